"""The baseline of a fit: which lags it covers, and the noise that it leaves."""

import numbers
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg

from .._utils import option, unknown_name
from ..design import DesignSpec, Part
from ..engine import InverseGram, unit_covariance
from ..events import label

Interval = tuple[float | None, float | None]
Baselines = Mapping[str, tuple[float, float]]  # by part; those not named have none
_ROUNDING = 1e-4  # samples
# Replicates share a design, and so the work.
_COVARIANCES: WeakKeyDictionary[DesignSpec, dict[Any, np.ndarray]] = WeakKeyDictionary()
_BY_EVENT = option(
    "with_baseline",
    "by event",
    text=" with_baseline also takes a dict with an interval per event.",
)


def check_baselines(design: DesignSpec, baseline: Any) -> Baselines:
    """Return the interval of each part that has one, with numbers for open ends."""
    parts = {part.name: part for part in design.parts}
    if not isinstance(baseline, Mapping):
        baseline = dict.fromkeys(parts, baseline)
    given = {label(name): interval for name, interval in baseline.items()}
    for name in given:
        if name not in parts:
            raise ValueError(
                "baseline: " + unknown_name("event or signal", name, parts)
            )
    return {
        name: _checked(design, part, given[name])
        for name, part in parts.items()
        if given.get(name) is not None
    }


def baseline_weights(
    design: DesignSpec, part: Part, baselines: Baselines
) -> np.ndarray:
    """Return the weight of each lag in the mean that is subtracted; all 0 for none."""
    times, slack = design.times(part), _ROUNDING / design.sfreq
    low, high = baselines.get(part.name, (np.inf, np.inf))
    inside = (times >= low - slack) & (times <= high + slack)
    return inside / max(inside.sum(), 1)


def response_covariance(design: DesignSpec, baselines: Baselines) -> np.ndarray:
    """Return `unit_covariance` of the responses after their baselines.

    A baseline is B = I - 1 w'. With S the covariance over lags of two columns and u
    the weights of a plain mean, the mean diagonal of B S B' is that of S, plus
    w'Sw - w'Su - u'Sw.
    """
    known, key = _COVARIANCES.setdefault(design, {}), tuple(baselines.items())
    if key in known:
        return known[key]
    inverse = InverseGram(design.expansion(), "auto", 256)
    covariance = unit_covariance(inverse)
    if baselines:
        parts = design.parts
        w = _on_unknowns(
            design, [baseline_weights(design, p, baselines) for p in parts]
        )
        lags = [part.window.n_lags for part in parts]
        u = _on_unknowns(design, [np.full(n, 1 / n) for n in lags])
        solved = inverse.solve(w)
        covariance = covariance + (w - u).T @ solved - solved.T @ u
    return known.setdefault(key, covariance)


def describe_baselines(design: DesignSpec, baselines: Baselines) -> str:
    """Give the intervals, with their events unless all have the same."""
    spans = {
        name: f"{low:.3g} to {high:.3g} s" for name, (low, high) in baselines.items()
    }
    if len(spans) == len(design.parts) and len(set(spans.values())) == 1:
        return next(iter(spans.values()))
    return " and ".join(f"{span} for “{name}”" for name, span in spans.items())


def _on_unknowns(design: DesignSpec, weights: list[np.ndarray]) -> np.ndarray:
    """Return (unknowns, columns), to weigh the lags of each column as its part's."""
    blocks = []
    for part, own in zip(design.parts, weights, strict=True):
        basis = part.window.basis
        blocks += [(own if basis is None else own @ basis)[:, None]] * len(part.names)
    return linalg.block_diag(*blocks)


def _checked(design: DesignSpec, part: Part, interval: Any) -> tuple[float, float]:
    ends = list(interval) if isinstance(interval, tuple | list | np.ndarray) else []
    if len(ends) != 2 or not all(
        end is None or (isinstance(end, numbers.Real) and np.isfinite(float(end)))
        for end in ends
    ):
        raise ValueError(
            "baseline must be two times in seconds, such as (-0.2, 0) or (None, 0), "
            f"or a dict of them by event; got {interval!r}."
        )
    first, last = design.times(part)[[0, -1]]
    low = float(first if ends[0] is None else ends[0])
    high = float(last if ends[1] is None else ends[1])
    step = 1 / design.sfreq  # MNE too forgives a sample, since windows are rounded
    if min(low, high) < first - step or max(low, high) > last + step:
        raise ValueError(
            f"The baseline from {low:g} to {high:g} s leaves the window of "
            f"{part.name!r}, {first:g} to {last:g} s. Give seconds within it, or fit a "
            "longer window." + _BY_EVENT
        )
    if low > high:
        raise ValueError(f"The baseline runs from {low:g} to {high:g} s. Swap them.")
    count = np.count_nonzero(baseline_weights(design, part, {part.name: (low, high)}))
    # As in MNE, one sample must be asked for: (None, 0) may be one by accident.
    fewest = 1 if ends[0] == ends[1] else 2
    if count < fewest:
        raise ValueError(
            f"The baseline {tuple(ends)} holds {count} sample(s) of {part.name!r}, "
            f"whose window is {first:g} to {last:g} s. Widen it; to subtract a single "
            "sample, give its time twice."
        )
    return low, high
