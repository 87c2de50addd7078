"""The compiled loops of a pass over one channel. Importing this loads numba.

`_clipping` and `_blocks` have the same in NumPy. A drift comes as the two arrays of
`Drift.polynomial_table`.
"""

from functools import partial

import numpy as np

from .._utils import compiled

# Sums may be reordered, so that they use vector instructions.
_vectorised = partial(compiled, fastmath={"reassoc", "contract"})


@_vectorised
def subtract_drift(
    series: np.ndarray, table: np.ndarray, cells: np.ndarray, moments: np.ndarray
) -> None:
    """Subtract each cell's polynomials, weighted by its moments."""
    for cell in range(len(cells)):
        first, last, at = cells[cell]
        values = series[first:last]
        for power in range(len(table)):
            weight, polynomial = moments[cell, power], table[power, at:]
            for t in range(len(values)):
                values[t] -= weight * polynomial[t]


@_vectorised
def add_moments(
    series: np.ndarray, table: np.ndarray, cells: np.ndarray, moments: np.ndarray
) -> None:
    """Add the products of a series with each cell's polynomials."""
    for cell in range(len(cells)):
        first, last, at = cells[cell]
        values = series[first:last]
        for power in range(len(table)):
            total, polynomial = 0.0, table[power, at:]
            for t in range(len(values)):
                total += values[t] * polynomial[t]
            moments[cell, power] += total


@_vectorised
def clip(
    series: np.ndarray, is_row: np.ndarray, limit: float
) -> tuple[float, float, float]:
    """Clip in place, zero what is not a row; return loss, outliers and squares."""
    products = outliers = squares = 0.0
    for t in range(len(series)):
        value = series[t] if is_row[t] else 0.0
        clipped = limit if value > limit else value
        clipped = -limit if clipped < -limit else clipped
        products += clipped * value
        squares += clipped * clipped
        outliers += 1.0 if clipped != value else 0.0
        series[t] = clipped
    return products - squares / 2, outliers, squares


@_vectorised
def convolve(
    series: np.ndarray, starts: np.ndarray, values: np.ndarray, responses: np.ndarray
) -> None:
    """Add X b to a series that holds all windows; b is (columns, lags)."""
    n_columns, n_lags = responses.shape
    for event in range(len(starts)):
        window, x = series[starts[event] :], values[event]
        # Four columns at a time, so that a window is read and written less often.
        for p in range(0, n_columns - 3, 4):
            a, b, c, d = x[p], x[p + 1], x[p + 2], x[p + 3]
            ra, rb = responses[p], responses[p + 1]
            rc, rd = responses[p + 2], responses[p + 3]
            for lag in range(n_lags):
                window[lag] += a * ra[lag] + b * rb[lag] + c * rc[lag] + d * rd[lag]
        for p in range(n_columns - n_columns % 4, n_columns):
            a, ra = x[p], responses[p]
            for lag in range(n_lags):
                window[lag] += a * ra[lag]


@_vectorised
def correlate(
    series: np.ndarray, starts: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    """Add X'y to (columns, lags), for a series that holds all windows."""
    n_columns, n_lags = out.shape
    n_events = len(starts)
    for e in range(0, n_events - 3, 4):
        wa, wb = series[starts[e] :], series[starts[e + 1] :]
        wc, wd = series[starts[e + 2] :], series[starts[e + 3] :]
        for p in range(n_columns):
            a, b = values[e, p], values[e + 1, p]
            c, d = values[e + 2, p], values[e + 3, p]
            row = out[p]
            for lag in range(n_lags):
                row[lag] += a * wa[lag] + b * wb[lag] + c * wc[lag] + d * wd[lag]
    for e in range(n_events - n_events % 4, n_events):
        wa = series[starts[e] :]
        for p in range(n_columns):
            a, row = values[e, p], out[p]
            for lag in range(n_lags):
                row[lag] += a * wa[lag]
