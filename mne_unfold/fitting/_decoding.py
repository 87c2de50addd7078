"""Decoding a column of the event table from overlap-corrected trials.

A corrected trial holds the fit that corrected it. If training and test trials held the
same fit, a decoder would find that fit's noise in both. So each side gets its own.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.utils import verbose
from scipy.linalg import orth

from .._utils import check_count, option, require_memory, spanset, use_threads, warn
from ..design import Design, Event, EventPart, Model, check_model
from ..engine import Detrended, EventBlock, Problem, Residuals, Roughness, read_windows
from ..events import is_missing, label
from ..exceptions import DroppedDataWarning
from ..formula import factor_levels
from ..recording import Runs
from ..results import note_folds
from ._decoders import (
    area_above_chance,
    by_estimator,
    by_shrinkage,
    check_estimator,
    correlation,
)
from ._held_out import Folds

# What a block cannot tell between the target and other terms goes to those terms.
_RELUCTANCE = 1e-6
_FEW = 16  # trials, which mostly show that no channel is flat
_BATCH = 512  # trials that are read at once


@verbose
def decode(
    raw: Runs,
    model: Model | Design,
    event: str | int,
    target: str,
    *,
    estimator: Any = None,
    n_folds: int = 5,
    decim: int = 1,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> mne.EvokedArray:
    """Tell at each time how well single trials reveal a condition or a number.

    The recording is cut into contiguous blocks. Each block is deconvolved by itself,
    and so is the rest. The modelled responses to all other events leave each trial, as
    does all of its own that does not depend on ``target``. A decoder learns from the
    rest, and is scored on the block. It uses the good picked channels, and the trials
    with a whole window.

    Parameters
    ----------
    raw : mne.io.Raw | list of mne.io.Raw
        The recording or its runs.
    model : dict | Design
        As in :func:`fit_raw`. Only what it holds is removed, so include every event and
        covariate that differs with the target.
    event : str | int
        The name in the model of the events whose trials are decoded.
    target : str
        A column of the event table. It is added to the event's formula if that lacks
        it. It is a factor if the model codes it as one, or if it has two values.
        Trials that lack it are not decoded, even if ``missing`` imputes it.
    estimator : scikit-learn estimator | None
        A classifier for a factor, or a regressor for a number. It gets standardised
        channels. The default is linear discriminant analysis with Ledoit-Wolf
        shrinkage, or the same linear filter for a number.
    n_folds : int
        The number of blocks. More give higher scores, but skew them when there is no
        effect. For a one-sided test across participants, use 2.
    decim : int
        Decode only every so many samples.
    n_jobs, verbose
        As in :func:`fit_raw`.
    **options
        ``tmin``, ``tmax``, ``drift``, ``picks`` and the other arguments of
        :func:`fit_raw`. The fit is by least squares, and always has a level.

    Returns
    -------
    score : mne.Evoked
        One channel, whose chance level is zero. For a factor it is the area under the
        ROC curve minus 0.5, averaged over each level against the rest. For a number it
        is the correlation with the prediction. Blocks count by their trials.

    References
    ----------
    The scikit-learn manual, on ``sklearn.covariance.LedoitWolf``, describes the default
    shrinkage.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> score = uf.decode(raw, model, "stimulus", "stim_type", decim=5, drift="auto")
    >>> figure = score.plot()
    """
    decim = check_count("decim", decim, 1)
    with use_threads(n_jobs):
        folds = Folds.of(
            raw, _with_target(model, label(event), target), n_folds, options
        )
        trials = _Trials.of(folds, folds.design.event_part(event), target, decim)
        decoder = by_shrinkage
        if estimator is not None:
            check_estimator(estimator, target, trials.is_factor)
            decoder = partial(by_estimator, estimator)
        scored = [_score(trials, decoder, *sides) for sides in folds]
    found = [item for item in scored if item is not None]
    if len(found) < n_folds:
        said = (
            f"{n_folds - len(found)} of {n_folds} blocks cannot be scored, since they "
            f"or the rest lack usable trials that differ in {target!r}. Use fewer folds"
        )
        if not found:
            raise ValueError(said + "; conditions must alternate within a block.")
        warn(said + " to use all trials.", DroppedDataWarning)
    counts, scores = zip(*found, strict=True)
    name = "AUC - 0.5" if trials.is_factor else "correlation"
    info = mne.create_info([name], folds.design.sfreq / decim, "misc")
    note_folds(info, n_folds)
    return mne.EvokedArray(
        np.average(scores, axis=0, weights=counts)[None],
        info,
        folds.design.times(trials.part)[trials.lags[0]],
        comment=f"{trials.part.name}/{target}",
        nave=sum(counts),
        verbose=False,
    )


def _with_target(model: Model | Design, event: str, target: str) -> Model | Design:
    """Add the target to the event's formula, or neighbours would keep its effect."""
    if not isinstance(target, str):
        raise TypeError(
            f"target must name a column of the event table, got {target!r}."
        )
    if not isinstance(model, Mapping):
        return model
    entries = check_model(model)
    entry = entries.get(event)
    word = re.compile(rf"(?<![\w.]){re.escape(target)}(?![\w.(])")
    if isinstance(entry, Event) and not word.search(entry.formula):
        entries[event] = replace(entry, formula=f"{entry.formula} + `{target}`")
    return entries


def _added_by(part: EventPart, seen: pd.Series, is_factor: bool) -> np.ndarray:
    """Return the design matrix less its mean over the values that the target takes.

    What is left predicts nothing if the target has no effect, whatever the coding.
    """
    values = seen.unique()
    if not is_factor:
        values = np.quantile(seen, np.linspace(0.05, 0.95, 10), method="nearest")
    total = np.zeros_like(part.values)
    for value in values:
        covariates = part.covariates.copy()
        covariates.loc[:, seen.name] = value
        total += replace(part, covariates=covariates).values
    return part.values - total / len(values)


@dataclass(frozen=True, eq=False)
class _Trials:
    """The whole trials of one event, and how to cut them from a block."""

    folds: Folds
    part: EventPart
    starts: np.ndarray  # on the axis of the problem
    weights: np.ndarray  # what the target adds to their rows of the design matrix
    targets: np.ndarray
    is_factor: bool
    lags: np.ndarray  # positions in the window

    @classmethod
    def of(cls, folds: Folds, part: EventPart, target: str, decim: int) -> "_Trials":
        design = folds.design
        if target not in part.coding.columns or part.durations is not None:
            raise ValueError(
                f"To decode {target!r}, the formula of {part.name!r} must hold it, and "
                "the event can have no boxcar or stretch. Change the model."
            )
        index, complete = design.parts.index(part), design.complete(part)
        starts = part.windows[complete, 0]
        block = folds.problem.expansion.blocks[index]
        if not design.deconvolve and isinstance(block, EventBlock):
            starts = block.starts
        # An imputed target serves the fit, but is nothing to learn or to be scored on.
        recorded = design.table.loc[part.covariates.index, target]
        is_known = ~recorded.map(is_missing).to_numpy(bool)
        starts, chosen = starts[is_known[complete]], complete & is_known
        column = part.covariates[target][chosen]
        is_factor = target in factor_levels(part) or column.nunique() == 2
        targets = (
            pd.factorize(column, sort=True)[0] if is_factor else column.to_numpy(float)
        )
        weights = (
            _added_by(part, column, is_factor) @ folds.inverse.across_columns[index]
        )
        lags = np.flatnonzero(part.window.lags % decim == 0)
        if not len(lags):
            raise ValueError(option("decim", decim) + " leaves no time of the window.")
        require_memory(
            32.0 * len(starts) * len(lags) * len(folds.names),
            f"Decoding {len(starts):,} trials",
            "Raise decim, or pick fewer channels.",
        )
        return cls(folds, part, starts, weights[chosen], targets, is_factor, lags)

    def inside(self, problem: Problem) -> np.ndarray:
        """Return the trials that lie wholly in a block."""
        n_lags = self.part.window.n_lags
        counts = spanset.count_between(
            problem.expansion.usable, self.starts, self.starts + n_lags
        )
        return np.flatnonzero(counts == n_lags)

    def is_flat(self, problem: Problem, chosen: np.ndarray) -> np.ndarray:
        """Mark the good channels that are constant within each of some trials."""
        is_flat = problem.good.copy()
        for first in range(0, len(chosen), _FEW):
            starts = self.starts[chosen[first : first + _FEW]]
            windows = read_windows(problem.samples, starts, self.part.window.n_lags)
            # A window of one sample says nothing, unless it is set beside others.
            windows = windows if windows.shape[2] > 1 else windows.swapaxes(1, 2)
            is_flat &= ~np.ptp(windows, axis=2).any(axis=1)
            if not is_flat.any():
                break
        return is_flat[problem.good]

    def corrected(self, problem: Problem, chosen: np.ndarray) -> np.ndarray:
        """Return (times, trials, channels): residuals plus the target's own terms."""
        folds, expansion = self.folds, problem.expansion
        index = folds.design.parts.index(self.part)
        basis = orth(self.weights.T, 1e-9)
        reluctance = Roughness(index, _RELUCTANCE * folds.scale * basis @ basis.T, None)
        system = folds.system(folds.equations(problem), reluctance)
        coefs = system.solve(problem.rhs, 1e-7)
        samples, responses = problem.samples, expansion.to_lags(coefs)
        if expansion.drift is not None:
            level = problem.drift_of_data - expansion.to_drift(coefs)
            samples = Detrended(samples, expansion.drift, level)
        residuals = Residuals(samples, expansion.blocks, responses)
        own = responses[index][:, self.lags][..., problem.good]
        trials = self.weights[chosen] @ own.swapaxes(0, 1)
        for first in range(0, len(chosen), _BATCH):
            batch = slice(first, first + _BATCH)
            windows = read_windows(
                residuals, self.starts[chosen[batch]], self.part.window.n_lags
            )
            trials[:, batch] += windows[..., self.lags][problem.good].T
        return trials


def _score(
    trials: _Trials, decoder: Any, training: Problem, held: Problem
) -> tuple[int, np.ndarray] | None:
    """Return a block's number of trials and its score, if it can have one."""
    known, unseen = trials.inside(training), trials.inside(held)
    classes = np.unique(trials.targets[known])
    if trials.is_factor:  # a level that was not learned cannot be told
        unseen = unseen[np.isin(trials.targets[unseen], classes)]
    targets = trials.targets[unseen]
    if min(len(classes), len(np.unique(targets))) < 2:
        return None
    first, second = trials.corrected(training, known), trials.corrected(held, unseen)
    mean, spread = first.mean(axis=1, keepdims=True), first.std(axis=1, keepdims=True)
    # A flat channel's trials hold only rounding error, which must not be magnified.
    spread[..., trials.is_flat(training, known)] = np.inf
    for side in first, second:
        side -= mean
        side /= np.where(spread > 0, spread, 1)
    scores = decoder(first, trials.targets[known], second, trials.is_factor)
    if trials.is_factor:
        return len(unseen), area_above_chance(scores, classes, targets)
    return len(unseen), correlation(scores, targets)
