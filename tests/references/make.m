% Simulates a recording, and stores what MATLAB unfold computes for it.
% Run in this folder: octave-cli make.m <a checkout of unfold>
%
% Its formula parser needs MATLAB, so event_columns supplies the columns that are not
% splines, and their names. Its uf_epoch needs EEGLAB, so the epochs are cut here too.
1;

function index = ismembc2(values, sorted)
  % A built-in of MATLAB that Octave lacks: the last place of each value, or 0.
  index = lookup(sorted, values, "m");
end

function value = nanmean(values)
  % Another one, needed for vectors only.
  value = mean(values(!isnan(values)));
end

function s = simulate()
  % A minute of three channels, in tenths of a microvolt.
  rand("state", 1);
  randn("state", 1);
  s.sfreq = 80;
  n = 80;
  square = 60 + cumsum(45 + 22 * rand(n, 1));
  pressed = rand(n, 1) > 0.1;
  rt = square + 16 + 26 * rand(n, 1) .^ 2;
  n_times = ceil(square(end)) + 80;
  % The windows of the first and the last event reach beyond the recording.
  rt = [8.3; rt(pressed); n_times - 12.2];
  none = nan(size(rt));
  % Latencies count from 1, and lie between samples.
  [s.latency, order] = sort([square; rt]);
  s.is_square = [true(n, 1); false(size(rt))](order);
  s.position = [1 + (rand(n, 1) > 0.6); none](order);
  s.size = [2 + randn(n, 1); none](order);
  s.contrast = [rand(n, 1) .^ 2; none](order);
  s.angle = [360 * rand(n, 1); none](order);

  data = 4 * randn(3, n_times);
  lags = 0:39;
  bump = @(at) exp(-((lags - at) / 4) .^ 2);
  for e = 1:numel(s.latency)
    if s.is_square(e)
      wave = 8 * sqrt(s.contrast(e)) * bump(8) + 3 * s.position(e) * bump(16) ...
        + (s.size(e) + 2 * cosd(s.angle(e))) * bump(26);
    else
      wave = -9 * bump(6);
    end
    at = round(s.latency(e)) + lags;
    inside = at <= n_times;
    data(:, at(inside)) += [1; -0.7; 0.4] * wave(inside);
  end
  % Two artifacts are so close that they merge, and the last is below the threshold.
  starts = [703, 1885, 2004, 3506, 4100];
  heights = [400, -350, 500, 300, 150];
  for k = 1:numel(starts)
    data(1 + mod(k, 3), starts(k) + (0:8)) += heights(k);
  end
  s.data = int16(10 * (data - mean(data, 2)));
  s.labels = {"Fz", "C3", "P4"};
  s.xyz = [60.7, 0, 59.5; 0, 63.2, 56.9; -55.9, -46.3, 44.2];
end

function EEG = as_eeglab(s)
  EEG = struct("data", double(s.data) / 10, "srate", s.sfreq, "trials", 1, "epoch", []);
  [EEG.nbchan, EEG.pnts] = size(s.data);
  EEG.xmin = 0;
  EEG.xmax = (EEG.pnts - 1) / EEG.srate;
  xyz = num2cell(s.xyz');
  EEG.chanlocs = struct("labels", s.labels, "type", "EEG", ...
    "X", xyz(1, :), "Y", xyz(2, :), "Z", xyz(3, :));
  EEG.event = struct("type", {"rt", "square"}(1 + s.is_square'), ...
    "latency", num2cell(s.latency'));
end

function EEG = event_columns(EEG, s)
  % square: 1 + cat(position) + size, and rt: 1
  u.formula = {"y~1+cat(position)+size", "y~1"};
  u.X = [s.is_square, s.position == 2, s.size, !s.is_square];
  u.X(isnan(u.X)) = 0;
  u.variabletypes = {"intercept", "categorical", "continuous", "intercept"};
  u.variablenames = {"(Intercept)", "position", "size", "2_(Intercept)"};
  u.colnames = {"(Intercept)", "position_2", "size", "2_(Intercept)"};
  u.cols2variablenames = 1:4;
  u.cols2eventtypes = [1, 1, 1, 2];
  u.eventtypes = {{"square"}, {"rt"}};
  u.splines = [];
  u.codingschema = "reference";
  EEG.unfold = u;
end

function EEG = keep_events(EEG, kept)
  EEG.event = EEG.event(kept);
  EEG.unfold.X = EEG.unfold.X(kept, :);
end

function EEG = expand(EEG, varargin)
  EEG = uf_timeexpandDesignmat(EEG, "timelimits", [-0.25, 0.5], varargin{:});
end

function result = solve(EEG)
  result = uf_condense(uf_glmfit(EEG, "method", "matlab"));
end

function values = in_volts(beta)
  % As (responses, channels, times).
  values = 1e-6 * permute(beta, [3, 1, 2]);
end

function [effects, spline] = spline_effects(EEG, s, name, values, at, varargin)
  % The response to a square at position 1 and of size 0, at values of a spline.
  [EEG, spline] = uf_designmat_spline(EEG, "name", name, "paramValues", values, ...
    varargin{:});
  EEG.unfold.X(!s.is_square, 5:end) = 0;
  result = uf_predictContinuous(solve(expand(EEG)), "deconv", 1, ...
    "predictAt", {[{name}, at], {"size", 0}});
  is_spline = strcmp({result.param.name}, name);
  effects = in_volts(result.beta(:, :, 1) + result.beta(:, :, is_spline));
end

unfold = argv(){1};
addpath(genpath(fullfile(unfold, "src")));
for folder = {"eeglab", "erplab", "lsmr", "luong_bruno"}
  addpath(fullfile(unfold, "lib", folder{1}));
end

s = simulate();
save("-v7", "recording.mat", "-struct", "s");
EEG = event_columns(as_eeglab(s), s);

stick = solve(expand(EEG));
r.times = stick.times;
r.stick = in_volts(stick.beta);

r.winrej = uf_continuousArtifactDetect(EEG, "amplitudeThreshold", 250);
r.rejected = in_volts(solve( ...
  uf_continuousArtifactExclude(expand(EEG), "winrej", r.winrej)).beta);

% On a time basis it empties the first rows of its matrix, so the first event is left out.
later = keep_events(EEG, 2:numel(EEG.event));
r.time_spline = in_volts(solve( ...
  expand(later, "method", "splines", "timeexpandparam", 12)).beta);
r.fourier = in_volts(solve( ...
  expand(later, "method", "fourier", "timeexpandparam", 7)).beta);

r.spline_at = [0.02, 0.2, 0.55, 0.9];
for spacing = {"quantile", "linear"}
  [r.([spacing{1}, "_effects"]), spline] = spline_effects(EEG, s, "contrast", ...
    s.contrast, {r.spline_at}, "nsplines", 6, "splinespacing", spacing{1});
  r.([spacing{1}, "_knots"]) = spline.knots;
end

r.circular_at = [0, 100, 215, 350];
[r.circular_effects, spline] = spline_effects(EEG, s, "angle", s.angle, ...
  {r.circular_at}, "nsplines", 5, "splinespacing", "linear", ...
  "splinefunction", "cyclical", "cyclical_bounds", [0, 360]);
r.circular_x = -30:15:390;
r.circular_basis = spline.splinefunction(r.circular_x, spline.knots);

epochs = keep_events(EEG, 2:numel(EEG.event) - 1);
samples = round(r.times' * s.sfreq) + round([epochs.event.latency]);
[epochs.pnts, epochs.trials] = size(samples);
epochs.data = reshape(EEG.data(:, samples), [EEG.nbchan, size(samples)]);
epochs.times = 1000 * r.times;
epochs = uf_glmfit_nodc(epochs);
r.mass_univariate = in_volts(uf_condense(epochs).beta_nodc);
save("-v7", "results.mat", "-struct", "r");

% As users save it, from the default solver.
ufresult = uf_condense(uf_glmfit(expand(EEG)));
ufresult.unfold = rmfield(ufresult.unfold, "Xdc");
ufresult.unfold.timebasis = full(ufresult.unfold.timebasis);
save("-v7", "ufresult.mat", "ufresult");

[status, commit] = system(sprintf("git -C '%s' rev-parse HEAD", unfold));
assert(status == 0, "The folder of unfold is not a git checkout.");
file = fopen("versions.txt", "w");
fprintf(file, "unfold %s\nGNU Octave %s\n", strtrim(commit), version());
fclose(file);
