"""Overlap-corrected induced responses."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.time_frequency import morlet
from mne.utils import verbose
from numpy.typing import ArrayLike

from .._utils import (
    check_count,
    check_option,
    fits_in_memory,
    recording_warnings,
    require_memory,
    use_threads,
)
from ..design import (
    Design,
    DesignSpec,
    Model,
    Options,
    blaming_masks,
    can_pad,
    check_has_data,
    decimate,
    make_problem,
    padded,
    unpadded,
    widen_masks,
)
from ..engine import Problem, Samples, least_bytes
from ..recording import USUAL_DRIFT, Runs, lowpass_of
from ..results import Estimates, Spectrum, TFRFit
from ..solvers import LeastSquares, Solution, solve, solve_if_well_determined
from ._fit import prepare
from ._fit_check import FitCheck
from ._morlet import TRANSFORMS, Transformed
from ._solve import Reader, check_request, good_channels, screen

_PADDING = 3  # standard deviations of the longest wavelet, at each end of a window
_MAX_FREQS = 2_000
_MAX_WAVELET = 1_000_000  # samples
_MAX_WAVELETS = 50_000_000  # samples of all, each padded to the longest


@verbose
def fit_tfr(
    raw: Runs,
    model: Model | Design,
    freqs: ArrayLike,
    *,
    transform: str = "amplitude",
    n_cycles: ArrayLike = 7,
    scaling: str = "wavelet",
    decim: int = 1,
    picks: Any = None,
    deconvolve: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> TFRFit:
    """Estimate overlap-corrected time-frequency responses.

    The model is fitted to the Morlet transform of each channel and frequency, which is
    computed piece by piece. Each segment between breaks has a constant offset, or with
    ``drift=seconds`` a spline, so the responses are changes from the ongoing level.
    Samples within half the longest wavelet of an unusable sample, a break or an end are
    left out. A wavelet spreads each response in time, so the windows are lengthened
    for the fit, and only the times that you ask for are returned.

    Parameters
    ----------
    raw : mne.io.Raw | list of mne.io.Raw
        The recording or its runs.
    model : dict | Design
        As in :func:`fit_raw`.
    freqs : array-like
        The frequencies, in Hz.
    transform : "amplitude" | "power" | "log"
        What is taken to add up across events. "power" is that of
        :func:`mne.time_frequency.tfr_array_morlet`, "amplitude" its square root, and
        "log" its base-10 logarithm.
    n_cycles : float | array-like
        The cycles of the wavelet, for all frequencies or for each.
    scaling : "wavelet" | "signal"
        The unit. "wavelet" is MNE's, whose wavelets all have the same energy. It is not
        volts: a sinusoid reads about ``0.53 * sqrt(n_cycles * sfreq / freq)`` times its
        amplitude. "signal" is the unit of the data: a steady sinusoid of 5 µV has the
        amplitude 5 µV and the power 25 µV², at any sampling rate, frequency and
        ``n_cycles``. Changes of "log" are the same in both.
    decim : int
        Keep every ``decim``-th sample of the transform. Onsets go to the nearest.
    picks, n_jobs, verbose
        As in :func:`fit_raw`.
    deconvolve : bool
        False fits each lag separately, with no offset: intercepts then hold the
        ongoing level too.
    **options
        ``tmin``, ``tmax`` and the other arguments of :func:`make_design`.

    Returns
    -------
    fit : TFRFit
        A dict with an :class:`~mne.time_frequency.AverageTFR` per coefficient, keyed
        as in :func:`fit_raw`. For changes in percent or dB, use its ``with_baseline``.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    The transform is that of :func:`mne.time_frequency.tfr_array_morlet`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_tfr(raw, model, [10, 20], n_cycles=3, decim=5, picks="Oz")
    >>> fit["stimulus/Intercept"].freqs.tolist()
    [10.0, 20.0]
    """
    wavelets = Wavelets(freqs, n_cycles, transform, scaling, decim)
    if options.get("drift") == "auto":  # no high-pass filter spreads an amplitude
        options["drift"] = USUAL_DRIFT
    with use_threads(n_jobs), recording_warnings() as given:
        prepared = prepare(
            raw, model, picks, deconvolve, Options.from_keywords(options)
        )
        estimates = _estimate(*prepared, wavelets)
    return TFRFit(replace(estimates, notices=tuple(given)))


class Wavelets:
    """The arguments that make a transform, checked as far as no recording is needed."""

    def __init__(
        self, freqs: Any, n_cycles: Any, transform: str, scaling: str, decim: int
    ) -> None:
        check_option("transform", transform, TRANSFORMS)
        check_option("scaling", scaling, ("wavelet", "signal"))
        self.freqs, self.n_cycles = np.array(freqs, float, ndmin=1), n_cycles
        self.transform, self.scaling = transform, scaling
        self.decim = check_count("decim", decim, 1)

    def sampled(self, sfreq: float) -> list[np.ndarray]:
        """Return the wavelet of each frequency."""
        wavelets = _wavelets(self.freqs, self.n_cycles, sfreq)
        if self.scaling == "wavelet":
            return wavelets
        return [
            wavelet / _gain(wavelet, freq / sfreq, self.transform)
            for wavelet, freq in zip(wavelets, self.freqs, strict=True)
        ]


def _estimate(
    full: DesignSpec, read: Reader, info: mne.Info, settings: Wavelets
) -> Estimates:
    """Fit the transform of the channels of ``info``."""
    freqs, decim, transform = settings.freqs, settings.decim, settings.transform
    wavelets = settings.sampled(full.sfreq)
    n_lagged = sum(shape.n_columns * shape.n_lags for shape in full.shapes) // decim
    require_memory(
        48.0 * n_lagged * info["nchan"] * len(freqs),
        f"A time-frequency fit of {n_lagged:,} unknowns",
        "Use a larger decim, fewer frequencies, or fewer channels.",
    )
    check_has_data(full)
    if full.deconvolve and full.drift is None:
        full = replace(full, options={**full.options, "drift": "constant"})
    full, names = screen(full, read, info)
    design = decimate(widen_masks(full, max(map(len, wavelets)) // 2), decim)
    check_request(design, info, LeastSquares())
    pieces = design.timeline.pieces
    samples = Transformed(read(names), full.usable, pieces, wavelets, decim, transform)
    # MNE's wavelets span ten standard deviations of their Gaussian.
    widths = np.array([len(wavelet) / 10 / decim for wavelet in wavelets])
    full_padding = int(_PADDING * widths.max()) if design.deconvolve else 0
    good = good_channels(info, names).repeat(len(freqs))
    with blaming_masks(design):
        solved = _solve_padded(design, samples, good, full_padding)
    wide, problem, solution, n_lags = solved
    if design.deconvolve:
        by_band = [name for name in names for _ in freqs]
        check = FitCheck(design, problem, solution, info, by_band)
        if n_lags < full_padding or not all(map(can_pad, design.parts)):
            check.warn_of_wavelet(np.tile(widths, len(names)))
        check.warn_of_edges(with_size=False)

    fitted = np.isin(info.ch_names, names)  # the others are bad, and hold NaN
    cropped = unpadded(wide, solution.coefs, design)
    coefs = np.full((len(cropped), info["nchan"], len(freqs)), np.nan)
    coefs[:, fitted] = cropped.reshape(len(coefs), len(names), -1)
    level = np.full(coefs.shape[1:], np.nan)
    level[fitted] = problem.level(solution.coefs).reshape(len(names), -1)
    n_cycles = np.resize(np.array(settings.n_cycles, float), len(freqs))
    spectrum = Spectrum(freqs, transform, settings.scaling, n_cycles, level)
    account = {**solution.info, "noise": np.full(coefs.shape[1:], np.nan)}
    account["noise"][fitted] = solution.info["noise"].reshape(len(names), -1)
    account["lowpass"] = lowpass_of(info)  # decimating overwrites the info's
    if decim > 1:  # only MNE may change the rate of an info
        empty = mne.EvokedArray(np.zeros((info["nchan"], decim)), info, verbose=False)
        info = empty.decimate(decim, verbose="error").info
    return Estimates(design, info, coefs, account, spectrum=spectrum)


def _solve_padded(
    design: DesignSpec, samples: Samples, good: np.ndarray, full_padding: int
) -> tuple[DesignSpec, Problem, Solution, int]:
    """Solve on the longest windows that the design determines well; add the padding."""
    plain = make_problem(design, samples, good)
    for n_lags in dict.fromkeys(full_padding // share for share in (1, 2, 4)):
        wide = padded(design, n_lags)
        n_lagged = sum(shape.n_columns * shape.n_lags for shape in wide.shapes)
        needed = least_bytes(wide.shapes, samples.n_channels)
        if not n_lags or not fits_in_memory(needed + 48.0 * n_lagged * len(good)):
            continue
        problem = make_problem(wide, samples, good)
        solution = solve_if_well_determined(problem, plain)
        if solution is not None:
            return wide, problem, solution, n_lags
    return design, plain, solve(LeastSquares(), plain), 0


def _wavelets(freqs: Any, n_cycles: Any, sfreq: float) -> list[np.ndarray]:
    freqs = np.array(freqs, float, ndmin=1)
    n_cycles = np.array(n_cycles, float, ndmin=1)
    if (
        freqs.ndim != 1
        or not len(freqs)
        or not ((freqs > 0) & (freqs < sfreq / 2)).all()
    ):
        raise ValueError(
            f"freqs must lie above 0 and below half the sampling rate, {sfreq / 2:g} "
            f"Hz; got {freqs}."
        )
    if n_cycles.shape not in ((1,), freqs.shape) or not (n_cycles > 0).all():
        raise ValueError(
            "n_cycles must be one positive number, or one for each of the "
            f"{len(freqs)} frequencies; got {n_cycles}."
        )
    with np.errstate(over="ignore"):  # MNE's wavelets span ten standard deviations
        lengths = 10 * n_cycles / (2 * np.pi * freqs) * sfreq
    if not 2 < lengths.min() <= lengths.max() <= _MAX_WAVELET:
        at = lengths.argmax() if lengths.max() > _MAX_WAVELET else lengths.argmin()
        raise ValueError(
            f"The wavelet of {np.resize(n_cycles, len(freqs))[at]:g} cycles at "
            f"{freqs[at]:g} Hz has {lengths[at]:.3g} samples, but must have from 3 to "
            f"{_MAX_WAVELET:,}. Check n_cycles, and that freqs are in Hz."
        )
    if len(freqs) > _MAX_FREQS or len(freqs) * lengths.max() > _MAX_WAVELETS:
        raise ValueError(
            f"Got {len(freqs):,} frequencies, with wavelets of up to "
            f"{lengths.max():,.0f} samples. The limits are {_MAX_FREQS:,} frequencies, "
            f"and {_MAX_WAVELETS:,} for the product of the two. Use fewer frequencies, "
            "or fit the lowest by themselves."
        )
    return morlet(sfreq, freqs, n_cycles, zero_mean=True)


def _gain(wavelet: np.ndarray, cycles_per_sample: float, transform: str) -> float:
    """Return the amplitude that a sinusoid of 1 reads, on average over its phase.

    A short wavelet, or one near half the sampling rate, passes some of the negative
    frequency too, and the reading then ripples.
    """
    turns = np.exp(2j * np.pi * cycles_per_sample * np.arange(len(wavelet)))
    wanted, mirrored = abs(wavelet @ turns.conj()) / 2, abs(wavelet @ turns) / 2
    if transform == "power":
        return float(np.hypot(wanted, mirrored))
    if transform == "log":
        return float(max(wanted, mirrored))
    phases = np.exp(2j * np.pi * np.arange(256) / 256)
    return float(np.abs(wanted + mirrored * phases).mean())
