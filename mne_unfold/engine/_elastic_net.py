"""The elastic net, by scikit-learn's coordinate descent on the normal equations."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from .._utils._messages import import_extra
from .._utils._progress import progress
from .._utils._resources import thread_pool
from ._expansion import Expansion
from ._gram import gram_matrix
from ._problem import Fold, Problem
from ._ridge import checked_diagonal, fold_diagonal

MAX_SWEEPS = 10_000
_CHANNELS_AT_ONCE = 8


class _Descent:
    """The problem with unit-norm columns and unit-norm data."""

    def __init__(
        self,
        expansion: Expansion,
        diagonal: np.ndarray,
        rhs: np.ndarray,
        energy: np.ndarray,
        l1_ratio: float,
    ) -> None:
        self._path = import_extra(
            "sklearn.linear_model", "scikit-learn", "ElasticNet"
        ).enet_path
        self._l1_ratio = l1_ratio
        self._norms, self._sizes = np.sqrt(diagonal), np.sqrt(energy)
        self._correlations = _correlations(rhs, diagonal, energy)
        self._gram = gram_matrix(expansion)
        self._gram /= self._norms
        self._gram /= self._norms[:, None]

    def __call__(
        self, alphas: np.ndarray, tolerance: float, channel: int
    ) -> tuple[np.ndarray, int]:
        """Return the coefficients for increasing penalties, and the most sweeps."""
        # Given G and X'y, scikit-learn reads only the shape of X and the norm of y.
        _, path, _, sweeps = self._path(
            np.zeros((1, len(self._gram)), order="F"),
            np.ones(1),
            l1_ratio=self._l1_ratio,
            alphas=alphas[::-1].copy(),
            precompute=self._gram,
            Xy=self._correlations[:, channel].copy(),
            check_input=False,
            return_n_iter=True,
            tol=tolerance,
            max_iter=MAX_SWEEPS,
        )
        return path[:, ::-1] * self._sizes[channel] / self._norms[:, None], max(sweeps)


def largest_useful_penalty(problem: Problem, l1_ratio: float) -> float:
    """Return the penalty at which every coefficient becomes zero."""
    diagonal = checked_diagonal(problem.expansion)
    largest = np.abs(_correlations(problem.rhs, diagonal, problem.energy)).max()
    return float(largest or 1) / l1_ratio


def solve_elastic_net(
    problem: Problem, alpha: np.ndarray, l1_ratio: float
) -> tuple[np.ndarray, int]:
    """Solve with each channel's penalty; also return the most sweeps taken."""
    diagonal = checked_diagonal(problem.expansion)
    descent = _Descent(
        problem.expansion, diagonal, problem.rhs, problem.energy, l1_ratio
    )
    solved = []
    with _quiet(), thread_pool() as run:
        for channels in progress(_batches(len(alpha)), "Elastic net"):
            solved += run(lambda at: descent(alpha[[at]], 1e-12, at), channels)
    return np.hstack([path for path, _ in solved]), max(sweeps for _, sweeps in solved)


def elastic_net_errors(
    folds: Sequence[Fold], alphas: np.ndarray, l1_ratio: float
) -> np.ndarray:
    """Return the held-out errors, as (folds, channels, penalties)."""
    n_channels = folds[0].rhs.shape[1]
    errors = np.empty((len(folds), n_channels, len(alphas)))
    tasks = [(at, batch) for at in range(len(folds)) for batch in _batches(n_channels)]
    with _quiet(), thread_pool() as run:
        for at, channels in progress(tasks, "Elastic net folds"):
            fold = folds[at]
            if channels.start == 0:
                diagonal = fold_diagonal(fold)
                descent = _Descent(
                    fold.expansion, diagonal, fold.rhs, fold.energy, l1_ratio
                )
            paths = run(partial(descent, alphas, 1e-6), channels)
            for channel, (path, _) in zip(channels, paths, strict=True):
                errors[at, channel] = fold.error(path, [channel])
    return errors


def _correlations(
    rhs: np.ndarray, diagonal: np.ndarray, energy: np.ndarray
) -> np.ndarray:
    return rhs / np.sqrt(diagonal)[:, None] / np.sqrt(np.where(energy > 0, energy, 1))


def _batches(n_channels: int) -> list[range]:
    starts = range(0, n_channels, _CHANNELS_AT_ONCE)
    return [range(at, min(at + _CHANNELS_AT_ONCE, n_channels)) for at in starts]


@contextmanager
def _quiet() -> Iterator[None]:
    """Hold back a warning per channel; the caller reports the sweeps once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Objective did not converge")
        yield
