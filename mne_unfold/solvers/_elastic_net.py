"""The elastic net, by scikit-learn's coordinate descent on the normal equations."""

import numbers
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from .._utils import (
    import_extra,
    option,
    progress,
    require_memory,
    solver_option,
    thread_pool,
    warn,
)
from ..engine import Expansion, Fold, Problem, Shape, gram_matrix, matrix_bytes
from ..exceptions import ConvergenceWarning
from ._centring import warn_if_leaking
from ._equivalent import like_ridge
from ._intercepts import Reduced, has_only_intercepts, solve_shrunken
from ._interface import Solution
from ._penalised import (
    Penalised,
    channel_penalties,
    choose,
    fold_diagonal,
    penalty_scale,
)
from ._ridge import solve_ridge

MAX_SWEEPS = 10_000
_NEARLY = 0.9  # of the pull that moves a weight; taking these in saves a round
_PARALLEL = 0.99  # the cosine between two columns
_MOSTLY = 0.2  # of the weights; for more, copying their part of G does not pay


@dataclass(frozen=True, repr=False)
class ElasticNet(Penalised):
    """Shrink coefficients and set small ones to zero. Needs scikit-learn.

    With ``Z`` the columns and ``u`` the channel, each scaled to unit norm, it minimises
    ``|u - Z w|² / 2 + alpha * (l1_ratio * |w|₁ + (1 - l1_ratio) * |w|² / 2)``. That is
    scikit-learn's objective on ``Z`` and ``u`` with ``alpha / n_samples``.

    Parameters
    ----------
    alpha : float | "cv"
        The penalty, or "cv" to choose it by cross-validation over blocks of time.
    l1_ratio : float
        From 1, the lasso, to 0, :class:`Ridge`.
    alphas : sequence of float | None
        The penalties to try. By default, 20 from the one that leaves no coefficient
        down to a thousandth of it, stopping three steps past the best.
    n_folds, cut_at, rule, per_channel, center, shrink_intercepts
        As in :class:`Ridge`.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> solver = uf.ElasticNet(0.01, center=True, shrink_intercepts=False)
    >>> fit = uf.fit_raw(raw, model, drift="auto", solver=solver)
    """

    l1_ratio: float = 1.0
    _: KW_ONLY
    per_channel: bool = False
    center: bool = False
    shrink_intercepts: bool = True

    _methods: ClassVar = {"elastic net": "the elastic net on columns of unit norm"}
    _allow_singular: ClassVar = ("elastic net",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.l1_ratio, numbers.Real) or not 0 <= self.l1_ratio <= 1:
            raise ValueError(f"l1_ratio must be from 0 to 1, got {self.l1_ratio!r}.")

    def _memory(self, shapes: Sequence[Shape], n_channels: int) -> float:
        return matrix_bytes(shapes)

    def _solve(self, problem: Problem) -> Solution:
        is_free = not self.shrink_intercepts and has_only_intercepts(problem)
        if not self.l1_ratio or not self.alpha or is_free:
            return solve_ridge(problem, self)
        return solve_shrunken(
            problem, self.center, self.shrink_intercepts, self._solve_on_columns
        )

    def _solve_on_columns(self, problem: Problem, free: np.ndarray) -> Solution:
        ratio = float(self.l1_ratio)
        sums = penalty_scale(problem), problem.rhs, problem.energy
        correlations = _correlations(*sums)
        if free.any():  # of what the common responses leave
            correlations = _Descent(problem.expansion, *sums, ratio, free).reduced.rhs
        all_zero_from = float(np.abs(correlations).max() or 1) / ratio
        is_enough = partial(self._is_past_the_minimum, problem.good)
        # A sweep waits for G to come from memory, which single precision halves. Its
        # rounding is far below the default penalties, but may not be below a user's.
        precision = np.float32 if self.alphas is None else np.float64
        errors = partial(
            _errors, l1_ratio=ratio, is_enough=is_enough, free=free, precision=precision
        )
        chosen = channel_penalties(
            problem,
            self,
            self.per_channel,
            all_zero_from * np.logspace(-3, 0, 20),
            errors,
            free,
            all_zero_from,
        )
        descent = _Descent(problem.expansion, *sums, ratio, free)
        with _quiet():
            sweeps = descent.step(chosen.alpha, 1e-12)
        coefs = descent.coefs
        if sweeps >= MAX_SWEEPS:
            warn(
                f"The elastic net did not converge in {sweeps} sweeps, so the "
                "coefficients are inexact. Use a larger alpha or a smaller l1_ratio.",
                ConvergenceWarning,
            )
        has_warned = False
        if not self.center and self.shrink_intercepts:
            # The ridge that shrinks the largest coefficient about as much.
            alpha = np.median(chosen.alpha) * (1 - ratio + 1 / all_zero_from)
            has_warned = warn_if_leaking(problem, alpha, type(self).__name__)
        info = {
            "method": "elastic net",
            "n_iterations": int(sweeps),
            "converged": sweeps < MAX_SWEEPS,
            "l1_ratio": ratio,
            "channel_norm": _typical_norm(problem),
        }
        info |= chosen.info
        respond = like_ridge(problem, coefs)
        return Solution(
            coefs, info, chosen.per_channel, respond=respond, may_leak=not has_warned
        )

    def _is_past_the_minimum(self, good: np.ndarray, errors: np.ndarray) -> bool:
        """Tell whether the default grid has gone three steps past a real minimum."""
        choice = choose(errors, good, "min", self.per_channel)
        rising = choice.error[..., 0] > choice.error.min(axis=-1) + 1e-4
        return self.alphas is None and bool(np.all(rising & (choice.best >= 3)))


class _Descent:
    """The problem with unit-norm columns and unit-norm data."""

    def __init__(
        self,
        expansion: Expansion,
        diagonal: np.ndarray,
        rhs: np.ndarray,
        energy: np.ndarray,
        l1_ratio: float,
        free: np.ndarray,
        precision: type = np.float64,
    ) -> None:
        self._path = import_extra(
            "sklearn.linear_model", "scikit-learn", "ElasticNet"
        ).enet_path
        self._l1_ratio = l1_ratio
        self._norms, self._sizes = np.sqrt(diagonal), np.sqrt(energy)
        gram = gram_matrix(expansion)
        gram /= self._norms
        gram /= self._norms[:, None]
        self.reduced = Reduced(gram, _correlations(diagonal, rhs, energy), free)
        if precision is not np.float64 and _has_parallel_columns(self.reduced.gram):
            precision = np.float64
        self.reduced.gram = self.reduced.gram.astype(precision, copy=False)
        self.reduced.rhs = self.reduced.rhs.astype(precision, copy=False)
        self._weights = np.zeros_like(self.reduced.rhs)
        self._pull = self.reduced.rhs.copy()  # the residual's product with each column

    def step(self, alpha: np.ndarray, tolerance: float) -> int:
        """Go on from the last solutions to each channel's new penalty; count sweeps.

        Most weights stay zero, so the descent gets only the others, and those that
        would move. That is repeated until no weight that was left out would move.
        """
        gram, rhs, weights = self.reduced.gram, self.reduced.rhs, self._weights
        limit = alpha * self._l1_ratio
        included, sweeps = np.zeros(rhs.shape, bool), np.zeros(len(alpha), int)
        while True:
            wanted = (np.abs(self._pull) > limit) | (weights != 0)
            left = np.flatnonzero((wanted & ~included).any(axis=0))
            if not len(left):
                return int(sweeps.max())
            included |= wanted | (np.abs(self._pull) > _NEARLY * limit)
            included[:, included.mean(axis=0) > _MOSTLY] = True
            with thread_pool() as run:
                found = run(partial(self._descend, alpha, tolerance, included), left)
            sweeps[left] = np.maximum(sweeps[left], found)
            self._pull[:, left] = rhs[:, left] - gram @ weights[:, left]

    def _descend(
        self, alpha: np.ndarray, tolerance: float, included: np.ndarray, channel: int
    ) -> int:
        own, gram = np.flatnonzero(included[:, channel]), self.reduced.gram
        if len(own) < len(gram):
            gram = gram.take(own[:, None] * len(gram) + own)
        # Given G and X'y, scikit-learn reads only the shape of X and the norm of y.
        _, path, _, sweeps = self._path(
            np.zeros((1, len(own)), gram.dtype, order="F"),
            np.ones(1, gram.dtype),
            l1_ratio=self._l1_ratio,
            alphas=alpha[[channel]],
            precompute=gram,
            Xy=self.reduced.rhs[own, channel],
            coef_init=self._weights[own, channel],
            check_input=False,
            return_n_iter=True,
            tol=tolerance,
            max_iter=MAX_SWEEPS,
        )
        self._weights[own, channel] = path[:, 0]
        return int(sweeps[0])

    @property
    def coefs(self) -> np.ndarray:
        """The last solutions, in the original units."""
        weights = self.reduced.complete(self._weights)
        return weights * self._sizes / self._norms[:, None]


def _has_parallel_columns(gram: np.ndarray) -> bool:
    """Tell whether two columns differ so little that single precision would blur it."""
    norms = np.sqrt(gram.diagonal().clip(0))
    return any(
        (np.abs(row[:at]) > _PARALLEL * norms[at] * norms[:at]).any()
        for at, row in enumerate(gram)
    )


def _errors(
    folds: Sequence[Fold],
    alphas: np.ndarray,
    l1_ratio: float,
    is_enough: Callable[[np.ndarray], bool],
    free: np.ndarray,
    precision: type,
) -> np.ndarray:
    """Return the held-out errors, as (folds, channels, the largest penalties).

    The smallest penalties take by far the longest, so it stops on its way down to them
    once ``is_enough`` says so of the errors until then.
    """
    n_unknowns, n_channels = folds[0].rhs.shape
    require_memory(
        8.0 * len(folds) * n_unknowns**2,
        f"Cross-validating an elastic net of {n_unknowns:,} unknowns",
        "Give "
        + option("alpha", text="alpha")
        + ", or use "
        + solver_option("Ridge(center=True, shrink_intercepts=False)")
        + ".",
    )
    descents = []
    for fold in folds:
        sums = fold_diagonal(fold), fold.rhs, fold.energy
        descents.append(_Descent(fold.expansion, *sums, l1_ratio, free, precision))
    errors = np.empty((len(folds), n_channels, len(alphas)))
    with _quiet():
        for at in progress(range(len(alphas) - 1, -1, -1), "Elastic net folds"):
            alpha = np.full(n_channels, alphas[at])
            for fold, descent, out in zip(folds, descents, errors, strict=True):
                descent.step(alpha, 1e-5)
                out[:, at] = fold.error(descent.coefs)
            if is_enough(errors[..., at:]):
                break
    return errors[..., at:]


def _correlations(
    diagonal: np.ndarray, rhs: np.ndarray, energy: np.ndarray
) -> np.ndarray:
    return rhs / np.sqrt(diagonal)[:, None] / np.sqrt(np.where(energy > 0, energy, 1))


def _typical_norm(problem: Problem) -> float:
    """Return the median norm of the good channels, which the L1 part is relative to."""
    energy = problem.energy[problem.good] if problem.good.any() else problem.energy
    return float(np.sqrt(np.median(energy)))


@contextmanager
def _quiet() -> Iterator[None]:
    """Hold back a warning per channel; the caller reports the sweeps once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Objective did not converge")
        yield
