"""Judging a model by data that it has not seen."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from mne.utils import verbose

from .._utils import (
    Spans,
    check_count,
    listing,
    message_of,
    progress,
    spanset,
    use_threads,
    warn,
)
from ..design import (
    Design,
    DesignSpec,
    EventPart,
    Model,
    Options,
    blaming_masks,
    check_has_data,
    make_problem,
    time_blocks,
)
from ..engine import Block, Residuals, Samples, SignalBlock, chunks, window_batches
from ..exceptions import DesignWarning, DroppedDataWarning
from ..formula import INTERCEPT
from ..recording import Runs
from ..solvers import ElasticNet, Ridge, Solver, SolverLike, as_solver, solve
from ._fit import prepare
from ._nesting import containing_terms
from ._solve import (
    check_request,
    checking_offsets,
    good_channels,
    screen,
    with_level_for,
)

# The pairs of data (0) and residuals (1) whose products are summed.
_LEFT, _RIGHT = [0, 1, 0], [0, 1, 1]


class _Sums(NamedTuple):
    """Per channel, over the held-out windows of one part."""

    error: np.ndarray  # squared residuals
    total: np.ndarray  # squared deviations from the mean of all windows
    data_variance: np.ndarray  # within a window, on average
    error_variance: np.ndarray
    correlation: np.ndarray  # of the data with the prediction


@verbose
def cross_validate(
    raw: Runs,
    model: Model | Design,
    *,
    n_folds: int = 5,
    cut_at: str | int | None = None,
    partial: bool = False,
    picks: Any = None,
    deconvolve: bool = True,
    solver: SolverLike = "auto",
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Score a model on held-out blocks of time.

    Each fold is fitted without its block, any cross-validated penalty included. Knots,
    levels and imputed values are shared. The scores are over the events whose whole
    window is usable and held out; for a :class:`Signal`, over all held-out samples.
    The window of an event with ``boxcar`` or ``stretch`` follows its duration.
    A drift is estimated anew in the held-out block, and is in neither data nor error.

    Parameters
    ----------
    raw : mne.io.Raw | list of mne.io.Raw
        The recording or its runs.
    model : dict | Design
        As in :func:`fit_raw`.
    n_folds : int
        The number of contiguous blocks. They are cut at a break if one is near, or
        else between events.
    cut_at : str | int | None
        Begin blocks only at events of this type.
    partial : bool
        Whether to refit without each term, for its partial R². That is below zero for a
        useless term, so it cannot be tested against zero; :func:`unique_variance` can.
    picks, deconvolve, solver, n_jobs, verbose
        As in :func:`fit_raw`. Without deconvolution, each window is predicted by its
        own event's response alone, as an average would.
    **options
        ``tmin``, ``tmax`` and the other arguments of :func:`make_design`.

    Returns
    -------
    scores : pandas.DataFrame
        ``fold``, ``event``, ``channel``, and ``r2`` (one minus squared error over
        squared deviation from the mean), ``rov`` (the mean variance of a window minus
        that of its residual, in squared SI units; Burns et al., 2013) and
        ``rov_normalized`` (that as a share of the variance), and ``r`` (Pearson's
        correlation of the data with the whole model's prediction). They are NaN where a
        fold has no such event, or if the solver cannot fit the rest without it. With
        ``partial``, there is a row per ``term``, and ``partial_r2`` is
        the share of the error without the term that it removes.

    References
    ----------
    Burns, Bigdely-Shamlo, Smith, Kreutz-Delgado and Makeig (2013). Comparison of
    averaging and regression techniques for estimating event related potentials.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> scores = uf.cross_validate(raw, model, drift="auto")
    >>> by_channel = scores.groupby(["event", "channel"])["r2"].mean()
    """
    solver = as_solver(solver)
    n_folds = check_count("n_folds", n_folds, 2)
    with use_threads(n_jobs):
        design, read, info = prepare(
            raw, model, picks, deconvolve, Options.from_keywords(options)
        )
        check_request(design, info, solver)
        design, names = screen(with_level_for(solver, design), read, info)
        samples, good = read(names), good_channels(info, names)
        checking_offsets(design, read, info, names).warn()
        if partial:
            _warn_if_partial_misleads(design, solver)
        tables, failures = {}, {}
        blocks = time_blocks(design, n_folds, cut_at)
        for fold, ends in enumerate(progress(blocks, "Folds")):
            held_out = spanset.merge(ends)
            scores = _score_fold(design, held_out, samples, good, solver, partial)
            try:
                with blaming_masks(design):
                    tables[fold] = pd.concat(
                        pd.DataFrame(
                            {"fold": fold, **labels, "channel": names, **columns}
                        )
                        for labels, columns in scores
                    )
            except ValueError as error:
                failures[fold] = (
                    f"With fold {fold} of {n_folds} held out: " + message_of(error)
                )
    return _with_failed_folds(tables, failures)


def _with_failed_folds(
    tables: dict[int, pd.DataFrame], failures: Mapping[int, str]
) -> pd.DataFrame:
    """Join the scores, with NaN for the folds without which there is no fit."""
    if not tables:
        raise ValueError(failures[0])
    if failures:
        warn(
            f"The scores of fold(s) {list(failures)} are NaN. An event, level or "
            "feature occurs only there, so the rest cannot predict it. To score all, "
            "leave that one out of the model. " + next(iter(failures.values())),
            DroppedDataWarning,
        )
    empty = next(iter(tables.values())).copy()
    scores = empty.columns.drop(["fold", "event", "term", "channel"], errors="ignore")
    empty[scores] = np.nan
    tables = tables | {fold: empty.assign(fold=fold) for fold in failures}
    return pd.concat([tables[fold] for fold in sorted(tables)], ignore_index=True)


def _warn_if_partial_misleads(design: DesignSpec, solver: Solver) -> None:
    unsettled = [
        part.term_key(term)
        for part in design.event_parts
        for term in part.term_columns
        if containing_terms(part, term) and (term != INTERCEPT or _has_far_zero(part))
    ]
    if unsettled:
        warn(
            f"The partial_r2 of {listing(unsettled)} depends on the reference levels "
            "and on where covariates are zero, because other terms can stand in for "
            "it. unique_variance does not depend on those.",
            DesignWarning,
        )
    if isinstance(solver, Ridge | ElasticNet) and len(design.terms) > 1:
        warn(
            "Under a penalty, partial_r2 credits a useless term that resembles a "
            "useful one, since two copies are shrunk less than one. Use "
            "unique_variance.",
            DesignWarning,
        )


def _has_far_zero(part: EventPart) -> bool:
    """Tell whether a column of numbers has its mean further from 0 than it spreads."""
    values = part.values[:, [len(np.unique(column)) > 2 for column in part.values.T]]
    return bool((np.abs(values.mean(axis=0)) > values.std(axis=0)).any())


def _score_fold(
    design: DesignSpec,
    block: Spans,
    samples: Samples,
    good: np.ndarray,
    solver: Solver,
    partial: bool,
) -> Iterator[tuple[dict[str, str], dict[str, np.ndarray]]]:
    training = design.losing("held out", block)
    held = design.losing("training", spanset.subtract(design.usable, block))
    check_has_data(training)
    problem = make_problem(training, samples, good)
    test, test_samples = held.expansion(), held.rows(samples)

    def sums_without(term: str | None, indices: list[int]) -> list[_Sums]:
        coefs = np.zeros((test.n_unknowns, samples.n_channels))
        keep = ~np.isin(design.keys, [] if term is None else design.terms[term])
        if keep.any():
            reduced = problem if term is None else problem.without_term(term)
            coefs[keep[test.column_of_unknown()]] = solve(solver, reduced).coefs
        residuals = Residuals(
            test_samples, test.blocks, test.to_lags(coefs), test.drift
        )
        return [_sums(test.blocks[index], test.usable, residuals) for index in indices]

    for index, full in enumerate(sums_without(None, list(range(len(design.parts))))):
        part, rov = design.parts[index], full.data_variance - full.error_variance
        scores = {
            "r2": 1 - _ratio(full.error, full.total),
            "rov": rov,
            "rov_normalized": _ratio(rov, full.data_variance),
            "r": full.correlation,
        }
        if not partial:
            yield {"event": part.name}, scores
            continue
        for term in part.term_columns:
            (reduced,) = sums_without(part.term_key(term), [index])
            gain = 1 - _ratio(full.error, reduced.error)
            yield {"event": part.name, "term": term}, {**scores, "partial_r2": gain}


def _sums(block: Block, usable: Spans, residuals: Residuals) -> _Sums:
    """Sum over a block's complete windows; for a signal, all samples are one window."""
    if not isinstance(block, SignalBlock):
        ends = block.starts, block.stops
        is_complete = spanset.count_between(usable, *ends) == ends[1] - ends[0]
        windows = np.column_stack(ends)[is_complete]
        batches = [windows[at] for at in window_batches(residuals, windows[:, 0])]
    else:
        batches = [spanset.clip(usable, *ends) for ends in chunks(residuals, usable)]
    if not batches:
        return _Sums(*np.full((5, residuals.n_channels), np.nan))
    moments = np.concatenate([_moments(residuals, batch) for batch in batches], axis=-1)
    counts = np.diff(np.concatenate(batches)).ravel()
    means, scatter = moments[:2], moments[2:]  # (series or pairs, channels, windows)
    grand = np.average(means, axis=-1, weights=counts)
    apart = means - grand[..., None]
    data, error, mixed = scatter.sum(axis=-1) + apart[_LEFT] * apart[_RIGHT] @ counts
    within = np.array([data, error]) / counts.sum()
    if not isinstance(block, SignalBlock):
        within = (scatter[:2] / counts).mean(axis=-1)
    is_flat = data <= counts.sum() * residuals.rounding(int(batches[0][0, 0]))
    data[is_flat] = within[0, is_flat] = 0
    predicted = data - 2 * mixed + error
    predicted[~(predicted > 1e-13 * data)] = 0  # what rounding leaves of a constant
    r = _ratio(data - mixed, np.sqrt(data.clip(0) * predicted.clip(0))).clip(-1, 1)
    return _Sums(error + grand[1] ** 2 * counts.sum(), data, within[0], within[1], r)


def _moments(residuals: Residuals, windows: np.ndarray) -> np.ndarray:
    """Return per window the means of data and residuals, then each pair's scatter."""
    first, last = int(windows[0, 0]), int(windows[:, 1].max())
    edges, counts = np.unique(windows - first), np.diff(windows).ravel()
    begin, end = np.searchsorted(edges, windows - first).T
    outside = np.flatnonzero(~spanset.to_mask(spanset.merge(windows), first, last))
    moments = np.empty((5, residuals.n_channels, len(windows)))
    running = np.zeros((5, len(edges)))
    channels = zip(*residuals.read_for_score(first, last), strict=True)
    for out, pair in zip(moments.swapaxes(0, 1), channels, strict=True):
        # The shift keeps the precision under a large offset.
        data, error = (series - series[0] for series in pair)
        data[outside] = error[outside] = 0
        powers = data, error, data**2, error**2, data * error
        pieces = [np.add.reduceat(power, edges[:-1]) for power in powers]
        np.cumsum(pieces, axis=1, out=running[:, 1:])
        sums = running[:, end] - running[:, begin]
        out[:2] = sums[:2] / counts + [series[:1] for series in pair]
        out[2:] = sums[2:] - sums[_LEFT] * sums[_RIGHT] / counts
    return moments


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)
