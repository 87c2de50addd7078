"""Jackknife pseudo-values over blocks of time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils import check_count, listing, option, progress, require_memory, spanset
from ..design import DesignSpec, EventPart, Part, make_problem, samples_of, time_blocks
from ..engine import (
    Expansion,
    GramOperator,
    InverseGram,
    Residuals,
    Samples,
    correlate,
    correlate_with_drift,
)
from ..formula import SplineFactor
from ..recording import EpochChannels, loaded_epochs
from ..solvers import is_least_squares, is_robust, naming_terms, robust_shifts
from ._coverage import Blocks
from ._estimates import Estimates
from ._prediction import design_on

_FEWEST_BLOCKS = 3
# How many standard errors a robust fit may lie from its minimum
_UNSETTLED = {"huber": 0.05, "lad": 0.3}


def pseudo_values(
    estimates: Estimates, data: Any, n_blocks: int, cut_at: Any
) -> list[Estimates]:
    """Return ``b + K inv(G) X_k' e_k`` for each of K blocks, or its robust form."""
    design, coefs = estimates.design, estimates.coefs
    solver_info = estimates.solver_info
    samples = _fitted_samples(estimates, data)
    method = solver_info["method"]
    if not is_least_squares(method) and not is_robust(method):
        raise ValueError(
            "Replicates need a least-squares or a robust fit, and this one used "
            f"{solver_info['solver']}: they would not account for its bias. "
            "Fit with " + option("solver", "auto") + ", or test across participants."
        )
    n_blocks = check_count("n_blocks", n_blocks, _FEWEST_BLOCKS)
    require_memory(
        16.0 * n_blocks * coefs.size, f"{n_blocks} replicates", "Use fewer blocks."
    )
    problem = make_problem(design, samples, np.ones(samples.n_channels, dtype=bool))
    expansion, samples = problem.expansion, problem.samples
    blocks = problem.split(n_blocks, cut_at)
    parts = [
        Expansion(expansion.blocks, spanset.intersect(expansion.usable, rows))
        for rows in blocks
    ]
    _check_spread(design, parts)
    with naming_terms(problem):
        inverse = InverseGram(expansion, "auto", n_blocks * samples.n_channels)
    if is_robust(method):
        found = robust_shifts(problem, inverse, coefs, solver_info, blocks)
    else:
        found = map(inverse.solve, _scores(expansion, samples, coefs, parts))
    shifts = np.array(list(progress(found, "Replicates", n_blocks)))
    _check_same_data(coefs, shifts, method)
    if is_robust(method):  # it stops a little short of its minimum
        shifts -= shifts.mean(axis=0)
    cuts = [start for start, _ in time_blocks(design, n_blocks, cut_at)[1:]]
    behind = Blocks(design, cuts)
    behind.warn_if_few(_plain_coefficients(design))
    account = {"method": "replicate", "solver": "pseudo-values", "of": method}
    return [
        replace(
            estimates,
            coefs=coefs + n_blocks * shift,
            solver_info=account,
            blocks=behind,
        )
        for shift in shifts
    ]


def _check_same_data(coefs: np.ndarray, shifts: np.ndarray, method: str) -> None:
    """Refuse other data. Those that were fitted pull the fit no way, in sum."""
    left, rounding = np.abs(shifts.sum(axis=0)), 1e-5 * np.abs(coefs).max(axis=0)
    if is_robust(method):
        standard_error = np.sqrt((shifts**2).sum(axis=0).mean(axis=0))
        is_same = left.mean(axis=0) <= rounding + _UNSETTLED[method] * standard_error
    else:
        is_same = left.max(axis=0) <= rounding + 1e-3 * np.abs(shifts).max(axis=(0, 1))
    if not is_same[np.isfinite(coefs).all(axis=0)].all():
        raise ValueError(
            "These are not the data that were fitted: the recording was filtered, "
            "re-referenced or otherwise changed since. Pass it as it was, or fit again."
        )


def _scores(
    expansion: Expansion, samples: Samples, coefs: np.ndarray, parts: list[Expansion]
) -> Iterator[np.ndarray]:
    """Yield X_k' e_k, where both are without the drift of the whole fit."""
    if expansion.drift is None:  # this needs no residuals
        return (correlate(part, samples) - GramOperator(part) @ coefs for part in parts)
    responses = expansion.to_lags(coefs)
    errors = Residuals(samples, expansion.blocks, responses, expansion.drift)
    return (correlate_with_drift(expansion, errors, part.usable)[0] for part in parts)


def _fitted_samples(estimates: Estimates, data: Any) -> Samples:
    design, names = estimates.design, list(estimates.info.ch_names)
    if not design.from_epochs:
        _, recording = design_on(design, estimates.info, data, None)
        return samples_of(recording, design, names)
    samples = EpochChannels.of(loaded_epochs(data), names)
    if not np.array_equal(samples.pieces, design.timeline.pieces):
        raise ValueError(
            f"Got {len(samples.data)} epochs of {samples.data.shape[2]} samples, "
            f"which are not the {len(design.table)} that were fitted. Pass those."
        )
    return samples


def _check_spread(design: DesignSpec, blocks: list[Expansion]) -> None:
    """Refuse coefficients whose events fall into hardly any block."""
    present = [
        np.concatenate([b.values.any(axis=0) for b in item.blocks]) for item in blocks
    ]
    counts = dict(zip(design.keys, np.sum(present, axis=0).tolist(), strict=True))
    if rare := [key for key, count in counts.items() if count < _FEWEST_BLOCKS]:
        raise ValueError(
            f"The events behind {listing(rare)} lie in as few as "
            f"{min(counts.values())} of {len(blocks)} blocks, too few to estimate "
            "their uncertainty. Use more blocks, pool them with other events, or leave "
            "them out of the model."
        )


def _plain_coefficients(design: DesignSpec) -> dict[str, dict[Part, np.ndarray]]:
    """Return the weights of each coefficient that means something by itself."""
    responses: dict[str, dict[Part, np.ndarray]] = {}
    for part in design.parts:
        rows = dict(zip(part.keys, np.eye(len(part.keys)), strict=True))
        if isinstance(part, EventPart):
            for column, key in enumerate(part.keys):
                factors = part.coding.factors_at(column)
                if any(isinstance(factor, SplineFactor) for factor in factors):
                    del rows[key]
        responses |= {key: {part: row} for key, row in rows.items()}
    return responses
