"""Bases over the lags of a response."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._utils import check_count, require_memory
from ..formula import Spline

_MAX_FUNCTIONS = 5_000


@dataclass(frozen=True)
class SplineBasis:
    """Model a response with cubic B-splines on evenly spaced knots.

    Parameters
    ----------
    n : int
        The number of splines over the window, at least 4.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> smooth = uf.SplineBasis(30)
    >>> model = {"stimulus": "1", "button": uf.Event("1", basis=smooth)}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    """

    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_count("n", self.n, 4))

    def _matrix(self, times: np.ndarray) -> np.ndarray:
        _check_size(self, self.n, times)
        return Spline(tuple(np.linspace(times[0], times[-1], self.n - 2)))(times)


@dataclass(frozen=True)
class FourierBasis:
    """Model a response with a constant and the first sines and cosines.

    Parameters
    ----------
    n_harmonics : int
        The number of sine and cosine pairs. The window is one period of the first.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> smooth = uf.FourierBasis(15)
    >>> model = {"stimulus": "1", "button": uf.Event("1", basis=smooth)}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    """

    n_harmonics: int

    def __post_init__(self) -> None:
        count = check_count("n_harmonics", self.n_harmonics, 1)
        object.__setattr__(self, "n_harmonics", count)

    def _matrix(self, times: np.ndarray) -> np.ndarray:
        _check_size(self, 2 * self.n_harmonics + 1, times)
        turn = np.linspace(0, 2 * np.pi, len(times), endpoint=False)
        phases = np.outer(turn, np.arange(1, self.n_harmonics + 1))
        return np.column_stack([np.ones(len(times)), np.cos(phases), np.sin(phases)])


class KernelBasis:
    """Model a response with known shapes, such as a pupil or haemodynamic response.

    Parameters
    ----------
    array_or_function : array | callable
        The shapes, as an array of shape (n_lags,) or (n_lags, n_shapes), or a function
        that takes the lags in seconds and returns such an array.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> shape = uf.KernelBasis(uf.simulation.peak(0.17, 0.05))
    >>> model = {"stimulus": uf.Event("1", basis=shape), "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    """

    def __init__(
        self, array_or_function: ArrayLike | Callable[[np.ndarray], ArrayLike]
    ) -> None:
        self._kernel = (
            array_or_function
            if callable(array_or_function)
            else np.array(array_or_function, dtype=float)
        )

    def __repr__(self) -> str:
        if callable(self._kernel):
            return f"KernelBasis({getattr(self._kernel, '__name__', 'function')})"
        return f"KernelBasis(array of shape {self._kernel.shape})"

    def _matrix(self, times: np.ndarray) -> np.ndarray:
        given = self._kernel(times.copy()) if callable(self._kernel) else self._kernel
        matrix = np.array(given, dtype=float)
        if matrix.ndim not in (1, 2) or len(matrix) != len(times) or not matrix.size:
            raise ValueError(
                f"{self!r} has shape {matrix.shape}, but the window from {times[0]:g} "
                f"to {times[-1]:g} s has {len(times)} lags. Give one row per lag, or a "
                "function of time."
            )
        matrix = matrix.reshape(len(times), -1)
        _check_size(self, matrix.shape[1], times)
        if not np.isfinite(matrix).all():
            raise ValueError(
                f"{self!r} is NaN or infinite at some lags from {times[0]:g} to "
                f"{times[-1]:g} s. Make it finite there, for example 0 before the "
                "event."
            )
        norms = np.linalg.norm(matrix, axis=0)
        if not norms.all() or np.linalg.matrix_rank(matrix / norms, 1e-9) < len(norms):
            raise ValueError(
                f"The shapes of {self!r} are zero or combinations of one another in "
                "this window. Keep only independent ones."
            )
        return matrix


TimeBasis = SplineBasis | FourierBasis | KernelBasis


def _check_size(basis: TimeBasis, n_functions: int, times: np.ndarray) -> None:
    if n_functions > len(times):
        raise ValueError(
            f"{basis!r} has {n_functions} functions, but the window has only "
            f"{len(times)} lags. Use at most that many, or basis=None."
        )
    if n_functions > _MAX_FUNCTIONS:
        raise ValueError(
            f"{basis!r} has {n_functions:,} functions, and the limit is "
            f"{_MAX_FUNCTIONS:,}. Use fewer, or basis=None."
        )
    require_memory(
        24.0 * n_functions * len(times),
        f"{basis!r} on {len(times):,} lags",
        "Use fewer.",
    )


def basis_matrix(basis: TimeBasis, times: np.ndarray) -> np.ndarray:
    """Return the functions of a basis at some lags, one column each."""
    return basis._matrix(times)
