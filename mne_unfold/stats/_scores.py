"""From maps of a statistic to a score per point, such as TFCE or a cluster's mass."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from .._utils import has_numba, run_compiled, unknown_name, warn
from ..exceptions import OptionWarning
from . import _components

Threshold = dict[str, float] | float | str
Scorer = Callable[[np.ndarray], np.ndarray]  # (maps, points), in and out

_TFCE_STEP = 0.2  # in t
_POWERS = {"h_power": 2.0, "e_power": 0.5}
# Higher points count as this high, so that they need not coarsen the steps of others.
_MAX_STEPS = 1_000_000
_FINEST_STEP = 1e-4


def lattice(adjacency: Any, lengths: Sequence[int]) -> sparse.csr_array:
    """Return the graph of a flattened (channels, *lengths).

    Neighbours differ along one axis: by adjacent channels, or by one step.
    """
    graph = sparse.csr_array(sparse.csr_array(adjacency) != 0, dtype=np.int8)
    for length in lengths:
        graph = sparse.kronsum(sparse.eye_array(length, k=1, dtype=np.int8), graph)
    upper = sparse.triu(graph + graph.T, k=1) != 0
    return sparse.csr_array(upper + upper.T)


def check_threshold(given: Any, name: str, critical: float) -> Threshold:
    """Return the steps of TFCE, "max", or the value of ``name`` that clusters."""
    if isinstance(given, Mapping):
        return _check_steps(given)
    if isinstance(given, str) and given == "tfce":
        return {"start": 0.0, "step": _TFCE_STEP}
    if isinstance(given, str) and given == "max":
        return given
    if given is None:
        return critical
    if not isinstance(given, numbers.Real) or not 0 < abs(float(given)) < np.inf:
        raise ValueError(
            f"threshold must be 'tfce', 'max', a {name} value, None or a dict, got "
            f"{given!r}."
        )
    if abs(float(given)) <= 0.1:
        warn(
            f"threshold={given} is taken as a {name} value. For p = 0.05, pass "
            "threshold=None.",
            OptionWarning,
        )
    return abs(float(given))


def make_scorer(threshold: Threshold, graph: sparse.csr_array, tail: int) -> Scorer:
    """Return a function that scores maps as :mod:`mne.stats` does, in one pass each.

    Scores are never negative. It releases the GIL, so threads can share it.
    """
    if isinstance(threshold, str):  # as in MNE, the largest is taken of both signs
        return np.abs
    # Unsigned, so that numba need not allow for negative indices.
    edges = graph.indptr.astype(np.uint32), graph.indices.astype(np.uint32)
    if not isinstance(threshold, dict):
        return partial(_masses, threshold, edges, tail)
    steps = _POWERS | threshold
    by_extent = np.arange(graph.shape[0] + 1.0) ** steps["e_power"]
    return partial(_enhanced, steps, by_extent, edges, tail)


def _masses(threshold: float, edges: tuple, tail: int, maps: np.ndarray) -> np.ndarray:
    signs = np.sign(maps) * (_heights(maps, tail) > threshold)
    return run_compiled(
        _loops().weigh, np.ascontiguousarray(maps), signs.astype(np.int32, "C"), *edges
    )


def _enhanced(
    steps: dict[str, float],
    by_extent: np.ndarray,
    edges: tuple,
    tail: int,
    maps: np.ndarray,
) -> np.ndarray:
    start, step = steps["start"], steps["step"]
    levels = np.ceil((_heights(maps, tail) - start) / step).clip(0, _MAX_STEPS)
    heights = start + step * np.arange(levels.max())
    # As in MNE, each step stands for the strip below it.
    strips = heights ** steps["h_power"] * np.diff(heights, prepend=0)
    signed = np.copysign(levels, maps).astype(np.int32, "C")
    return run_compiled(
        _loops().enhance, signed, *edges, np.r_[0, strips.cumsum()], by_extent
    )


def _loops() -> ModuleType:
    if has_numba():
        from . import _kernels

        return _kernels
    return _components


def _heights(maps: np.ndarray, tail: int) -> np.ndarray:
    return tail * maps if tail else np.abs(maps)


def _check_steps(given: Mapping[str, Any]) -> dict[str, float]:
    known = ["start", "step", *_POWERS]
    for key in given:
        if key not in known:
            warn(
                f"{unknown_name('TFCE parameter', key, known)} It is ignored.",
                OptionWarning,
            )
    steps = {key: given[key] for key in known if key in given}
    finite = all(
        isinstance(v, numbers.Real) and math.isfinite(v) for v in steps.values()
    )
    if not finite or "start" not in steps or abs(steps.get("step", 0)) < _FINEST_STEP:
        raise ValueError(
            f"A threshold for TFCE needs a 'start' and a 'step' of at least "
            f"{_FINEST_STEP:g}, as in dict(start=0, step=0.2); got {dict(given)}."
        )
    return {key: abs(value) for key, value in steps.items()}
