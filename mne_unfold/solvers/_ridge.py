"""Ridge regression: (G + alpha diag(G)) b = X'y."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from .._utils import fits_in_memory, option, progress
from ..engine import (
    Fold,
    NormalEquations,
    Penalty,
    Problem,
    diagnose,
    gram_matrix,
    matrix_bytes,
)
from ._banded import solve_banded
from ._centring import solve_centred, warn_if_leaking
from ._interface import Solution
from ._least_squares import solve_least_squares
from ._penalised import (
    CV_TOLERANCE,
    Penalised,
    channel_penalties,
    check_all_reached,
    fold_diagonal,
)

_GRID = np.logspace(-4, 3, 20)
_MANY = 12  # penalties, from which on one eigendecomposition beats a Cholesky for each


@dataclass(frozen=True, repr=False)
class Ridge(Penalised):
    """Shrink all coefficients: solve ``(G + alpha * diag(G)) b = X'y``.

    ``G`` is ``X'X``. The penalty acts on columns scaled to unit norm, so the unit of a
    covariate or of the data changes nothing.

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
    """

    _: KW_ONLY
    per_channel: bool = False
    center: bool = False
    per_term: bool = False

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
        if not self.per_term or self.alpha == 0:
            return solve_ridge(problem, self, self.per_channel, self.center)
        check_all_reached(problem)
        if self.center:
            return solve_centred(problem, partial(solve_banded, self, _GRID))
        solution = solve_banded(self, _GRID, problem)
        warn_if_leaking(problem, solution.info["alpha"], type(self).__name__)
        return solution


def solve_ridge(
    problem: Problem, solver: Penalised, per_channel: bool, center: bool
) -> Solution:
    """Fit a ridge regression; without a penalty, that is least squares."""
    if not solver.alpha:
        return solve_least_squares(problem)
    check_all_reached(problem)
    if center:
        return solve_centred(problem, partial(_solve, solver, per_channel))
    solution = _solve(solver, per_channel, problem)
    warn_if_leaking(problem, np.median(solution.info["alpha"]), type(solver).__name__)
    return solution


def _solve(solver: Penalised, per_channel: bool, problem: Problem) -> Solution:
    chosen = channel_penalties(problem, solver, per_channel, _GRID, _errors)
    coefs, info = _solve_with(problem, chosen.alpha)
    info |= {"method": "ridge", **chosen.info}
    return Solution(coefs, info, chosen.per_channel)


def _solve_with(problem: Problem, alpha: np.ndarray) -> tuple[np.ndarray, dict]:
    """Solve with each channel's penalty."""
    expansion, values = problem.expansion, np.unique(alpha)
    diagonal = problem.diagonal
    equations = NormalEquations(
        expansion, "auto", len(alpha) // len(values), len(values)
    )
    coefs = np.empty_like(problem.rhs)
    info: dict = {}
    for value in values:
        system = equations.system(Penalty(value * diagonal))
        if not info:  # the smallest penalty is the worst conditioned
            condition, _ = diagnose(system, expansion, scale=np.sqrt(diagonal))
        coefs[:, alpha == value] = system.solve(problem.rhs[:, alpha == value])
        info = info or {**system.info, "condition": condition}
    return coefs, info


def _errors(folds: Sequence[Fold], alphas: np.ndarray) -> np.ndarray:
    """Return the held-out errors, as (folds, channels, penalties)."""
    errors = np.empty((len(folds), folds[0].rhs.shape[1], len(alphas)))
    for at, index in progress(list(np.ndindex(len(folds), len(alphas))), "Ridge"):
        if index == 0:
            path = _path(folds[at], alphas)
        errors[at, :, index] = folds[at].error(next(path))
    return errors


def _path(fold: Fold, alphas: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the solution on a fold's training rows for each penalty."""
    expansion, diagonal = fold.expansion, fold_diagonal(fold)
    equations = NormalEquations(expansion, "auto", fold.rhs.shape[1], len(alphas))
    if (
        equations.method != "cholesky"
        or len(alphas) < _MANY
        or not fits_in_memory(5 * matrix_bytes(expansion.shapes))
    ):
        for alpha in alphas:
            system = equations.system(Penalty(alpha * diagonal))
            yield system.solve(fold.rhs, CV_TOLERANCE)
        return
    norms, gram = np.sqrt(diagonal)[:, None], gram_matrix(expansion)
    gram /= norms
    gram /= norms.T
    values, vectors = np.linalg.eigh(gram)
    vectors /= norms
    along = vectors.T @ fold.rhs
    for alpha in alphas:
        yield vectors @ (along / (values.clip(0) + alpha)[:, None])
