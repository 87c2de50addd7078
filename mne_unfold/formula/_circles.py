"""Covariates on a circle: their period, their centre, and the arcs without events."""

import ast
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._covariates import central_value
from ._expression import Expression, as_numbers
from ._factors import as_columns, bounds_of, inputs_of

Bounds = tuple[float, float]


def column_periods(
    expressions: Sequence[Expression], covariates: pd.DataFrame
) -> dict[str, Bounds]:
    """Return one turn of each column that turns a ``circspl``, in the column's unit."""
    periods: dict[str, Bounds] = {}
    for expression in _circular(expressions):
        node = inputs_of(expression)[0]
        for name in expression.columns(node):
            found = (
                bounds_of(expression)
                if isinstance(node, ast.Name)
                else _period(expression, name, covariates)
            )
            if found and np.ptp(found) > np.ptp(periods.get(name, 0)):
                periods[name] = found
    return periods


def centre(
    expressions: Sequence[Expression], covariates: pd.DataFrame, name: str, kind: str
) -> float:
    """Return the mean or median of a column, on the circle of its ``circspl``."""
    values = covariates[name].dropna().to_numpy(float)
    if period := column_periods(expressions, covariates).get(name):
        value, extent = central_value(values, kind, period), period[1] - period[0]
        # Of the values that are whole turns apart, one among the events serves other
        # terms best.
        nearest = value + extent * round((values.mean() - value) / extent)
        return nearest if values.min() <= nearest <= values.max() else value
    for expression in _circular(expressions):
        if expression.columns(inputs_of(expression)[0]) == [name]:
            # The transform cannot be inverted, so the nearest event stands for it.
            low, high = bounds_of(expression)
            angles = _angles(expression, {name: values}, {})
            away = _wrapped(
                angles - central_value(angles, kind, (low, high)), high - low
            )
            return float(values[np.abs(away).argmin()])
    return central_value(values, kind)


@dataclass(frozen=True, eq=False)
class EmptyArcs:
    """The arcs of a circle that are too wide for its splines to bridge."""

    starts: np.ndarray
    widths: np.ndarray
    bounds: Bounds

    @classmethod
    def between(cls, angles: np.ndarray, bounds: Bounds, n_splines: int) -> "EmptyArcs":
        """Find them among the gaps between the angles of some events."""
        low, extent = bounds[0], bounds[1] - bounds[0]
        turns = np.unique(((angles - low) / extent).round(9) % 1)
        gaps = np.diff(turns, append=turns[:1] + 1)
        # A gap is bridged if it is no wider than a spline, or is the design's own step.
        widest = max(1.2 / n_splines, 2.05 * np.median(gaps)) if len(gaps) else 0
        empty = gaps > np.clip(widest, 1 / 12, 0.4)
        return cls(low + extent * turns[empty], extent * gaps[empty], bounds)

    def holding(self, angles: np.ndarray) -> np.ndarray:
        """Return the index of the arc that each angle lies in, or -1."""
        extent = self.bounds[1] - self.bounds[0]
        # Drawn angles never quite reach the ends of the arc that they are drawn from.
        margin = np.minimum(0.05 * (extent - self.widths.sum()), self.widths / 6)
        margin += 1e-8 * extent
        found = np.full(len(angles), -1)
        for index, start in enumerate(self.starts):
            along = (angles - start) % extent
            first, last = margin[index], self.widths[index] - margin[index]
            found[(along > first) & (along < last)] = index
        return found

    def describe(self, index: int) -> str:
        """Name an arc by its ends."""
        low, high = self.bounds
        end = low + (self.starts[index] + self.widths[index] - low) % (high - low)
        return f"from {self.starts[index]:.4g} round to {end:.4g}"


def _circular(expressions: Sequence[Expression]) -> list[Expression]:
    return [item for item in expressions if item.function == "circspl"]


def _angles(
    expression: Expression, data: dict[str, np.ndarray], state: dict[str, Any]
) -> np.ndarray:
    values = expression.evaluate(inputs_of(expression)[0], data, state)
    try:
        return np.ravel(as_numbers(values))
    except TypeError as error:
        raise ValueError(f"{expression.code} cannot be computed: {error}") from None


def _wrapped(difference: np.ndarray, extent: float) -> np.ndarray:
    return (difference + extent / 2) % extent - extent / 2


def _period(
    expression: Expression, name: str, covariates: pd.DataFrame
) -> Bounds | None:
    """Return a column's turn, if it moves the angle evenly, as a change of unit does.

    It is found by trial, so that it does not matter how the transform is written.
    """
    data = as_columns(covariates[expression.columns()].dropna())
    values, (low, high) = data[name], bounds_of(expression)
    if values.dtype != float or not len(values):
        return None
    extent = high - low
    state: dict[str, Any] = {}
    with suppress(ValueError, LookupError), np.errstate(all="ignore"):
        angles = _angles(expression, data, state)

        def moved(step: float) -> np.ndarray:
            shifted = _angles(expression, {**data, name: values + step}, state)
            return _wrapped(shifted - angles, extent)

        step = 1e-6 * (np.abs(values).max() or 1)
        slopes = moved(step) / step
        speed = np.median(np.abs(slopes))
        if not speed > 0:  # or NaN
            return None
        turn = float(f"{extent / speed:.8g}")
        if all(
            np.allclose(np.abs(moved(share * turn)), expected, 0, 1e-5 * extent)
            for share, expected in [(0.25, extent / 4), (1, 0)]
        ):
            at = np.argsort(values)[len(values) // 2]
            end = low if slopes[at] > 0 else high
            start = values[at] + (end - angles[at]) / np.copysign(speed, slopes[at])
            start = round(start / turn, 6) * turn + 0.0
            return float(start), float(start + turn)
    return None
