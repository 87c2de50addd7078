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

from .._utils import check_count, option, require_memory, spanset, use_threads, warn
from ..design import Design, Event, EventPart, Model, check_model
from ..engine import Detrended, Problem, Residuals, Roughness, read_windows
from ..events import label
from ..exceptions import DroppedDataWarning
from ..formula import factor_levels
from ..recording import Runs
from ._decoders import (
    area_above_chance,
    by_estimator,
    by_shrinkage,
    check_estimator,
    correlation,
)
from ._held_out import Folds
from ._nesting import columns_of_terms, covariates_of

# What a block cannot tell between the target and other terms goes to those terms.
_RELUCTANCE = 1e-6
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
    do its own terms without ``target``. A decoder learns from the rest, and is scored
    on the block. It uses the good picked channels, and the trials with a whole window.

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
    estimator : scikit-learn estimator | None
        A classifier for a factor, or a regressor for a number. It gets standardised
        channels. The default is linear discriminant analysis with Ledoit-Wolf
        shrinkage, or the same linear filter for a number.
    n_folds : int
        The number of blocks.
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

    Examples
    --------
    >>> score = decode(raw, {"stimulus": "1"}, "stimulus", "stim_type", drift="auto")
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
    return mne.EvokedArray(
        np.average(scores, axis=0, weights=counts)[None],
        mne.create_info([name], folds.design.sfreq / decim, "misc"),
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


@dataclass(frozen=True, eq=False)
class _Trials:
    """The whole trials of one event, and how to cut them from a block."""

    folds: Folds
    part: EventPart
    starts: np.ndarray  # on the axis of the problem
    values: np.ndarray  # their rows of the design matrix
    is_target: np.ndarray  # by column
    targets: np.ndarray
    is_factor: bool
    lags: np.ndarray  # positions in the window

    @classmethod
    def of(cls, folds: Folds, part: EventPart, target: str, decim: int) -> "_Trials":
        design = folds.design
        terms = [term for term, read in covariates_of(part).items() if target in read]
        if not terms or part.durations is not None:
            raise ValueError(
                f"To decode {target!r}, the formula of {part.name!r} must hold it, and "
                "the event can have no boxcar or stretch. Change the model."
            )
        complete, column = design.complete(part), part.covariates[target]
        is_factor = target in factor_levels(part) or column.nunique() == 2
        targets = (
            pd.factorize(column, sort=True)[0] if is_factor else column.to_numpy(float)
        )
        starts = part.windows[complete, 0]
        if not design.deconvolve:
            starts = folds.problem.expansion.blocks[design.parts.index(part)].starts
        lags = np.flatnonzero(part.window.lags % decim == 0)
        if not len(lags):
            raise ValueError(option("decim", decim) + " leaves no time of the window.")
        require_memory(
            32.0 * len(starts) * len(lags) * len(folds.names),
            f"Decoding {len(starts):,} trials",
            "Raise decim, or pick fewer channels.",
        )
        is_target = columns_of_terms(part, terms)
        return cls(
            folds,
            part,
            starts,
            part.values[complete],
            is_target,
            targets[complete],
            is_factor,
            lags,
        )

    def inside(self, problem: Problem) -> np.ndarray:
        """Return the trials that lie wholly in a block."""
        n_lags = self.part.window.n_lags
        counts = spanset.count_between(
            problem.expansion.usable, self.starts, self.starts + n_lags
        )
        return np.flatnonzero(counts == n_lags)

    def corrected(self, problem: Problem, chosen: np.ndarray) -> np.ndarray:
        """Return (times, trials, channels): residuals plus the target's own terms."""
        folds, expansion = self.folds, problem.expansion
        index = folds.design.parts.index(self.part)
        to_columns = folds.inverse.across_columns[index][self.is_target]
        basis, _ = np.linalg.qr(to_columns.T)
        reluctance = Roughness(index, _RELUCTANCE * folds.scale * basis @ basis.T, None)
        coefs = folds.system(folds.equations(problem), reluctance).solve(
            problem.rhs, 1e-7
        )
        samples, responses = problem.samples, expansion.to_lags(coefs)
        if expansion.drift is not None:
            level = problem.drift_of_data - expansion.to_drift(coefs)
            samples = Detrended(samples, expansion.drift, level)
        residuals = Residuals(samples, expansion.blocks, responses)
        weights = self.values[:, self.is_target] @ to_columns
        own = responses[index][:, self.lags][..., problem.good]
        trials = weights[chosen] @ own.swapaxes(0, 1)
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
    for side in first, second:
        side -= mean
        side /= np.where(spread > 0, spread, 1)
    scores = decoder(first, trials.targets[known], second, trials.is_factor)
    if trials.is_factor:
        return len(unseen), area_above_chance(scores, classes, targets)
    return len(unseen), correlation(scores, targets)
