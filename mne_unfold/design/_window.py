"""The lags of a response."""

import numbers
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils import option
from ..engine import Shape
from ._model import Event, Signal
from ._time_bases import basis_matrix

_MAX_SECONDS = 1e9


@dataclass(frozen=True, eq=False)
class Window:
    """The lags of a response, in samples, and the basis over them."""

    first_lag: int
    n_lags: int
    basis: np.ndarray | None = None
    basis_name: str | None = None

    @property
    def lags(self) -> np.ndarray:
        """All lags."""
        return self.first_lag + np.arange(self.n_lags)

    def shape(self, n_columns: int) -> Shape:
        """Return the size of a block with this window."""
        n_functions = self.n_lags if self.basis is None else self.basis.shape[1]
        return Shape(n_columns, self.n_lags, n_functions)

    def to_lags(self, coefs: np.ndarray) -> np.ndarray:
        """Turn (..., functions, channels) into (..., lags, channels)."""
        return coefs if self.basis is None else self.basis @ coefs

    def around(self, onsets: np.ndarray) -> np.ndarray:
        """Return the [start, stop) pair for each onset."""
        return onsets[:, None] + self.first_lag + np.array([0, self.n_lags])


def window_edges(entry: Event | Signal, tmin: Any, tmax: Any) -> tuple[Any, Any]:
    """Return an entry's own edges or else the given ones, if they make a window."""
    tmin = tmin if entry.tmin is None else entry.tmin
    tmax = tmax if entry.tmax is None else entry.tmax
    for name, value in ("tmin", tmin), ("tmax", tmax):
        size: Any = abs(value) if isinstance(value, numbers.Real) else np.nan
        if not size < np.inf:
            raise ValueError(
                f"{name} must be a number of seconds, got {value!r}. For a window per "
                "event type, use Event(formula, tmin=..., tmax=...)."
            )
        if size > _MAX_SECONDS:  # it may overflow when it is rounded
            raise ValueError(
                f"{name} is {reprlib.repr(value)} s, which is longer than any "
                "recording. Give the window of a response, such as -0.2 to 0.8 s."
            )
    if tmin > tmax:
        raise ValueError(f"tmin ({tmin:g} s) is above tmax ({tmax:g} s). Swap them.")
    return tmin, tmax


def make_window(
    entry: Event | Signal, tmin: Any, tmax: Any, sfreq: float, n_times: int
) -> Window:
    """Round a window to samples, as `mne.Epochs` does, and evaluate its basis."""
    tmin, tmax = window_edges(entry, tmin, tmax)
    first, last = round(float(tmin) * sfreq), round(float(tmax) * sfreq)
    reach = max(abs(first), abs(last), last - first)
    if reach > max(30 * sfreq, n_times) or reach >= max(100 * sfreq, 10_000):
        start = option("tmin", tmin / 1e3, text=f"tmin={tmin / 1e3:g}")
        end = option("tmax", tmax / 1e3, text=f"tmax={tmax / 1e3:g}")
        raise ValueError(
            f"the window from {tmin:g} to {tmax:g} s reaches over {reach:,} samples of "
            f"a recording of {n_times / sfreq:g} s. tmin and tmax are in seconds; if "
            "these are milliseconds, write "
            + start
            + ", "
            + end
            + ". If not, lower the sampling rate."
        )
    if entry.basis is None:
        return Window(first, last - first + 1)
    basis = basis_matrix(entry.basis, np.arange(first, last + 1) / sfreq)
    return Window(first, last - first + 1, basis, repr(entry.basis))
