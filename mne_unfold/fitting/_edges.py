"""Noticing a response that is still under way where its window ends.

What lies beyond the window is not subtracted from the neighbouring events. A response
that is over ends at the level at which it began, so the step between its two edges
tells. A glance at the data gives the size that noise alone gives such a step.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._utils import option, spanset, warn
from ..engine import EventBlock, Problem
from ..exceptions import OverlapWarning
from ..results import Estimates
from ..solvers import Solution, constant_weights
from ._glance import located, scattered

_PLAINLY = 0.35  # of the response's range
_CERTAIN = 6  # standard errors, which a glance gives only roughly
_OVERLAPPING = 0.2  # of the events
_FEWEST_FITS, _BY_CHANCE = 6, 0.002
_N_SEGMENTS = 48
_FEWEST_LAGS = 10  # in a shorter window there is no waveform to judge


class Edge(NamedTuple):
    """An edge of a window at which a response is plainly not over."""

    block: int
    is_end: bool
    channel: int
    step: float  # in the unit of the data
    share: float  # of the response's range


def unfinished_edge(problem: Problem, solution: Solution) -> Edge | None:
    """Return the plainest such edge among those that reach into other windows."""
    expansion, found = problem.expansion, []
    responses = expansion.to_lags(solution.coefs)
    noise_of_steps = cache(partial(_noise_of_steps, problem))
    for at, block in enumerate(expansion.blocks):
        if not isinstance(block, EventBlock) or constant_weights(block) is None:
            continue
        waves = np.tensordot(block.values.mean(axis=0), responses[at], 1).T
        steps, shares, is_end = edge_steps(waves)
        overlaps = overlap_beyond(block, expansion.covered)
        suspects = problem.good & (shares > _PLAINLY) & overlaps[is_end.astype(int)]
        if not suspects.any():
            continue
        errors = noise_of_steps(block.n_lags) / np.sqrt(len(block.values))
        certainty = np.where(
            suspects, abs(steps) / np.where(errors > 0, errors, np.inf), 0
        )
        channel = int(certainty.argmax())
        if certainty[channel] < _CERTAIN:
            continue
        if certainty[channel] > _CERTAIN * _gain(problem, solution, at, channel):
            step, share = abs(steps[channel]), shares[channel]
            found.append(Edge(at, bool(is_end[channel]), channel, step, share))
    return max(found, key=lambda edge: edge.share, default=None)


def warn_if_study_is_cut_short(fits: Sequence[Estimates]) -> None:
    """Warn of an edge that is plain in the participants' mean, if not in any one."""
    first = fits[0]
    has_warned = any(n.category is OverlapWarning for fit in fits for n in fit.notices)
    if has_warned or len(fits) < _FEWEST_FITS or not first.design.deconvolve:
        return
    good = [set(fit.info.ch_names) - set(fit.info["bads"]) for fit in fits]
    names = [name for name in first.info.ch_names if all(name in own for own in good)]
    covered = spanset.merge(*(part.windows for part in first.design.event_parts))
    for part in first.design.event_parts:
        block = part.block()
        if not names or not isinstance(block, EventBlock):
            continue
        waves = np.array([_mean_response(fit, part.name, names) for fit in fits])
        steps, shares, is_end = edge_steps(waves.mean(axis=0))
        errors = edge_steps(waves)[0].std(axis=0, ddof=1) / np.sqrt(len(fits))
        critical = -stdtrit(len(fits) - 1, _BY_CHANCE / 2 / len(names))
        is_plain = (shares > _PLAINLY) & (abs(steps) > critical * errors)
        is_plain &= overlap_beyond(block, covered)[is_end.astype(int)]
        if is_plain.any():
            at = int(np.argmax(np.where(is_plain, abs(steps), 0)))
            size = f"in {names[at]!r} the participants' mean is off by "
            size += f"{shares[at]:.0%} of its range"
            times = first.design.times(part)
            warn(describe_edge(part.name, times, is_end[at], size), OverlapWarning)


def _mean_response(fit: Estimates, event: str, names: Sequence[str]) -> np.ndarray:
    part = fit.design.event_part(event)
    return np.tensordot(part.values.mean(axis=0), fit.responses(part, names), 1).T


def describe_edge(event: str, times: np.ndarray, is_end: bool, size: str) -> str:
    """Say that a response is not over, and what to do."""
    edge, name = (times[-1], "tmax") if is_end else (times[0], "tmin")
    state = "still" if is_end else "already"
    return (
        f"The response to {event!r} is {state} under way at the edge of its window, "
        f"{edge:.3g} s: {size}. What lies beyond stays in the neighbouring events, and "
        "makes conditions differ if their overlap does. Lengthen the window with "
        + option(name)
        + "."
    )


def edge_steps(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the step of (..., lags), its share of the range, and if the end is off."""
    width = max(waves.shape[-1] // 20, 1)
    first, last = waves[..., :width].mean(axis=-1), waves[..., -width:].mean(axis=-1)
    spans = np.ptp(waves, axis=-1)
    shares = abs(last - first) / np.where(spans > 0, spans, np.inf)
    if waves.shape[-1] < _FEWEST_LAGS:
        shares = 0 * shares
    return last - first, shares, abs(last) >= abs(first)


def overlap_beyond(block: EventBlock, covered: np.ndarray) -> np.ndarray:
    """Tell whether other windows often lie just before, and just after, a block's."""
    sides = block.starts - 1, block.stops
    shares = [spanset.contains(covered, samples).mean() for samples in sides]
    return np.array(shares) > _OVERLAPPING


def _noise_of_steps(problem: Problem, n_lags: int) -> np.ndarray:
    """Return each channel's root mean square step in windows at arbitrary times."""
    # Where a window may begin.
    usable = spanset.merge(problem.expansion.usable - [0, n_lags])
    if not len(usable):
        return np.full(problem.samples.n_channels, np.inf)
    starts, _ = located(usable, scattered(usable, _N_SEGMENTS))
    with np.errstate(invalid="ignore"):  # NaN may lie between the windows
        steps = [
            edge_steps(np.asarray(problem.samples.read(start, start + n_lags)))[0]
            for start in starts.tolist()
        ]
    finite = np.isfinite(steps)
    squares = np.where(finite, steps, 0) ** 2
    return np.sqrt(squares.sum(axis=0) / finite.sum(axis=0).clip(1))


def _gain(problem: Problem, solution: Solution, at: int, channel: int) -> float:
    """Return how many times noisier overlap makes a ramp over one block's window."""
    if solution.respond is None:
        return 1.0
    expansion = problem.expansion
    block, ramp = expansion.blocks[at], np.linspace(-1, 1, expansion.blocks[at].n_lags)
    weights = [np.zeros((b.n_columns, b.n_lags, 1)) for b in expansion.blocks]
    weights[at][..., 0] = np.outer(block.values.mean(axis=0), ramp)
    contrast = expansion.from_lags(weights)
    variance = float(np.sum(contrast * solution.respond(contrast, channel)))
    return max(variance * len(block.values) / float(ramp @ ramp), 1.0) ** 0.5
