"""Ridge regression: (G + alpha diag(G)) b = X'y."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np

from .._utils import fits_in_memory, option, progress
from ..engine import (
    Fold,
    NormalEquations,
    Penalty,
    Problem,
    System,
    diagnose,
    gram_matrix,
    matrix_bytes,
)
from ._banded import solve_banded
from ._centring import warn_if_leaking
from ._intercepts import Reduced, has_only_intercepts, solve_shrunken
from ._interface import ROUGHLY, Solution
from ._least_squares import solve_least_squares
from ._penalised import (
    Penalised,
    channel_penalties,
    fold_diagonal,
    fold_errors,
    fold_weights,
    penalty_scale,
)

_GRID = np.logspace(-4, 3, 20)
_MANY = 12  # penalties, from which on one eigendecomposition beats a Cholesky for each


@dataclass(frozen=True, repr=False)
class Ridge(Penalised):
    """Shrink all coefficients: solve ``(G + alpha * diag(G)) b = X'y``.

    ``G`` is ``X'X``. The penalty acts on columns scaled to unit norm, so the unit of a
    covariate or of the data changes nothing. Beside a ``drift``, a signal's norm is
    taken without its mean. To compare conditions, write
    ``Ridge(center=True, shrink_intercepts=False)``.

    Parameters
    ----------
    alpha : float | dict | "cv"
        The penalty, or "cv" to choose it by cross-validation over blocks of time. With
        ``per_term``, also one per name in ``solver_info["alpha"]``.
    alphas : sequence of float | None
        The penalties to try. By default, 20 from 1e-4 to 1e3.
    n_folds : int
        The number of folds.
    cut_at : str | int | None
        Begin folds only at events of this type.
    rule : "min" | "1se"
        Take the penalty with the least held-out error, or the largest one within a
        standard error of it.
    per_channel : bool
        Whether each channel gets its own penalty. That distorts topographies.
    center : bool
        Whether to penalise each term centred, and free of its coding. Then neither a
        factor's reference level nor a covariate's zero changes a prediction, and no
        part of the common response passes for an effect. Use it for any model with
        predictors. The features of a :class:`Signal` stay as they are.
    per_term : bool
        Whether each term and each signal gets its own penalty (banded ridge). The
        features of one :class:`Signal` share theirs.
    shrink_intercepts : bool
        Whether the response that all events of a type share is penalised too. Part of
        it then stays in the neighbouring events, and passes for an effect wherever
        conditions differ in overlap. With False, that overlap is removed in full.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> solver = uf.Ridge(center=True, shrink_intercepts=False)
    >>> fit = uf.fit_raw(raw, model, drift="auto", solver=solver)
    """

    _: KW_ONLY
    per_channel: bool = False
    center: bool = False
    per_term: bool = False
    shrink_intercepts: bool = True

    _methods: ClassVar = {"ridge": "ridge regression on columns of unit norm"}
    _allow_singular: ClassVar = ("ridge",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.per_term and self.per_channel:
            raise ValueError(
                "Got both per_term and per_channel. Keep one, or fit the channels one "
                "by one with " + option("picks") + "."
            )

    @property
    def _takes_amounts_by_term(self) -> bool:
        return bool(self.per_term)

    def _solve(self, problem: Problem) -> Solution:
        return solve_ridge(problem, self, self.per_term)


def solve_ridge(problem: Problem, solver: Any, per_term: bool = False) -> Solution:
    """Fit a `Ridge`, or an `ElasticNet` like one; without a penalty, least squares."""
    is_free = not solver.shrink_intercepts and has_only_intercepts(problem)
    if solver.alpha == 0 or is_free:
        return solve_least_squares(problem)
    solve = (
        partial(solve_banded, solver, _GRID) if per_term else partial(_solve, solver)
    )
    solution = solve_shrunken(problem, solver.center, solver.shrink_intercepts, solve)
    if solver.center or not solver.shrink_intercepts:
        return solution
    alpha = solution.info["alpha"] if per_term else np.median(solution.info["alpha"])
    has_warned = warn_if_leaking(problem, alpha, type(solver).__name__)
    return solution._replace(may_leak=not has_warned)


def _solve(solver: Any, problem: Problem, free: np.ndarray) -> Solution:
    errors = partial(_errors, free=free)
    chosen = channel_penalties(problem, solver, solver.per_channel, _GRID, errors, free)
    expansion, alpha = problem.expansion, chosen.alpha
    values = np.unique(alpha)  # channels with the same penalty are solved together
    diagonal = penalty_scale(problem)
    equations = NormalEquations(
        expansion, "auto", len(alpha) // len(values), len(values)
    )

    @lru_cache(1)
    def system(value: float) -> System:
        return equations.system(Penalty(value * diagonal * ~free))

    def respond(rhs: np.ndarray, channel: int) -> np.ndarray:
        return system(alpha[channel]).solve(rhs, ROUGHLY)

    # The smallest penalty is the worst conditioned.
    condition, _ = diagnose(system(values[0]), expansion, scale=np.sqrt(diagonal))
    coefs = np.empty_like(problem.rhs)
    for value in values:
        coefs[:, alpha == value] = system(value).solve(problem.rhs[:, alpha == value])
    info = {**system(values[-1]).info, "condition": condition, "method": "ridge"}
    info |= chosen.info
    return Solution(coefs, info, chosen.per_channel, respond=respond, may_leak=True)


def _errors(folds: Sequence[Fold], alphas: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return the held-out errors, as (folds, channels, penalties)."""
    errors = [_errors_of(fold, alphas, free) for fold in progress(folds, "Ridge")]
    return np.array(errors).swapaxes(1, 2)


def _errors_of(fold: Fold, alphas: np.ndarray, free: np.ndarray) -> list[np.ndarray]:
    """Return one fold's errors for each penalty."""
    expansion, diagonal = fold.expansion, fold_diagonal(fold)
    equations = NormalEquations(expansion, "auto", fold.rhs.shape[1], len(alphas))
    if (
        equations.method != "cholesky"
        or len(alphas) < _MANY
        or not fits_in_memory(5 * matrix_bytes(expansion.shapes))
    ):
        scale = diagonal * fold_weights(free)
        penalties = [Penalty(alpha * scale) for alpha in alphas]
        return fold_errors(fold, equations, penalties, alphas)
    # On unit-norm columns G = V diag(e) V', so b = V diag(1 / (e + alpha)) V' X'y.
    norms, gram = np.sqrt(diagonal)[:, None], gram_matrix(expansion)
    gram /= norms
    gram /= norms.T
    reduced = Reduced(gram, fold.rhs / norms, free)
    values, vectors = np.linalg.eigh(reduced.gram)
    along = vectors.T @ reduced.rhs
    errors = []
    for alpha in alphas:
        penalised = vectors @ (along / (values.clip(0) + alpha)[:, None])
        errors.append(fold.error(reduced.complete(penalised) / norms))
    return errors
