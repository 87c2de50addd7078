"""Cubic spline bases of one variable, and where their knots go."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, CubicSpline

from .._utils import check_count, check_option
from ._limits import check_limit


@dataclass(frozen=True)
class Spline:
    """B-splines on ``knots``, or Wood's cyclic splines with their ends joined."""

    knots: tuple[float, ...]
    cyclic: bool = False

    @property
    def size(self) -> int:
        """The number of functions."""
        return len(self.knots) + (-1 if self.cyclic else 2)

    def __call__(self, values: np.ndarray, derivative: int = 0) -> np.ndarray:
        """Return the functions at ``values``, one column each."""
        unit = np.eye(self.size)
        if self.cyclic:
            closed = np.vstack([unit, unit[:1]])
            functions = CubicSpline(self.knots, closed, bc_type="periodic")
            return functions(values, derivative)
        return BSpline(np.pad(self.knots, 3, mode="edge"), unit, 3)(values, derivative)

    def gram(self, derivative: int) -> np.ndarray:
        """Integrate the products of derivatives, with the range taken as 1."""
        nodes, weights = np.polynomial.legendre.leggauss(4)  # exact for these
        knots = np.array(self.knots)
        widths, extent = np.diff(knots)[:, None], knots[-1] - knots[0]
        points = (knots[:-1, None] + widths * (nodes + 1) / 2).ravel()
        values = self(points, derivative) * extent**derivative
        return values.T @ (values * (widths * weights / 2 / extent).reshape(-1, 1))


def place_spline(
    values: np.ndarray,
    n: Any,
    knots: Any,
    spacing: str,
    bounds: tuple[float, float] | None = None,
) -> Spline:
    """Return the spline for these values; it is cyclic if it has ``bounds``."""
    check_option("spacing", spacing, ("quantile", "linear"))
    if knots is not None:
        return _given(values, n, knots, bounds)
    smallest = 3 if bounds else 4
    if isinstance(n, int | float):
        check_limit("splines of one variable", n)
    n = check_count("The number of splines", 5 if n is None else n, smallest)
    if bounds:
        values = bounds[0] + (values - bounds[0]) % (bounds[1] - bounds[0])
    distinct = np.unique(values)

    def attempt(size: int, how: str) -> Spline | None:
        if size > len(distinct):
            return None
        ends = bounds or (distinct[0], distinct[-1])
        shares = np.linspace(0, 1, size + (1 if bounds else -2))
        placed = (
            np.quantile(values, shares, method="hazen")
            if how == "quantile"
            else np.interp(shares, [0, 1], ends)
        )
        placed[[0, -1]] = ends
        if np.diff(placed).min() <= 1e-9 * (ends[1] - ends[0]):
            return None
        return Spline(tuple(placed.tolist()), cyclic=bool(bounds))

    def works(size: int, how: str) -> bool:
        spline = attempt(size, how)
        return spline is not None and np.linalg.matrix_rank(spline(distinct)) == size

    if spline := attempt(n, spacing):
        return spline
    cause = (
        f"{n} splines need {n} distinct values, and there are {len(distinct)}"
        if n > len(distinct)
        else f"so many values are tied that knots coincide for {n} splines"
    )
    sizes = range(min(n - 1, len(distinct), 100), smallest - 1, -1)
    largest = next((size for size in sizes if works(size, spacing)), None)
    fixes = [] if largest is None else [f"n={largest}"]
    if works(n, "linear"):
        fixes.append("spacing='linear'")
    fixes.append("a factor (cat) or a linear term")
    raise ValueError(f"{cause}. What would work: {', or '.join(fixes)}.")


def _given(
    values: np.ndarray, n: Any, knots: Any, bounds: tuple[float, float] | None
) -> Spline:
    placed = np.asarray(knots, dtype=float)
    if (
        placed.ndim != 1
        or not np.isfinite(placed).all()
        or (np.diff(placed) <= 0).any()
    ):
        raise ValueError(f"knots must be a list of increasing numbers, got {knots}.")
    low, high = bounds or (values.min(), values.max())
    if bounds:
        if placed.min(initial=low) < low or placed.max(initial=high) > high:
            raise ValueError(
                f"the knots {knots} must lie between {low:g} and {high:g}."
            )
        placed = np.union1d(placed, bounds)
        check_count("The number of knots, with both bounds,", len(placed), 4)
    elif len(placed) < 2 or placed[0] > low or placed[-1] < high:
        raise ValueError(
            f"the knots {knots} do not enclose the values, which run from {low:g} to "
            f"{high:g}. Include both ends of the range among the knots."
        )
    spline = Spline(tuple(placed.tolist()), cyclic=bool(bounds))
    check_limit("splines of one variable", spline.size)
    if n is not None and n != spline.size:
        raise ValueError(
            f"{len(placed)} knots, ends included, give {spline.size} splines, but n is "
            f"{n}. Leave n out."
        )
    return spline
