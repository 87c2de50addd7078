"""Unpenalised least squares, by any of its methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import lsmr

from .._utils import log_warning, option, progress, warn
from ..engine import (
    Expansion,
    InverseGram,
    Problem,
    Samples,
    Shape,
    column_norms,
    explicit_problem,
    gram_matrix,
    matrix_bytes,
    operator_bytes,
)
from ..exceptions import ConvergenceWarning
from ._diagnosis import (
    check_overlap,
    checked_inverse,
    inverse_if_any,
    is_far_noisier,
    is_well_determined,
)
from ._interface import Solution, Solver, completed

METHODS = ("auto", "cholesky", "cg", "lsmr", "pinv")
LSMR_ITERATIONS = 2000
_LSMR_GAVE_UP = (3, 6, 7)  # SciPy's codes: badly conditioned, or out of iterations
_NULL = 1e-13  # ratio of eigenvalues below which a direction counts as undetermined


@dataclass(frozen=True)
class LeastSquares(Solver):
    """Ordinary least squares, by one of `METHODS`."""

    method: str = "auto"

    _methods: ClassVar = {
        **dict.fromkeys(("cholesky", "cg", "lsmr"), "ordinary least squares"),
        "pinv": "minimum-norm least squares",
    }
    _allow_singular: ClassVar = ("pinv",)
    _is_least_squares: ClassVar = True

    def __str__(self) -> str:
        return self.method

    def _memory(self, shapes: Sequence[Shape], n_channels: int) -> float:
        dense, iterative = matrix_bytes(shapes), operator_bytes(shapes, n_channels)
        needed = {"cholesky": dense, "cg": iterative, "pinv": 4 * dense}
        return needed.get(self.method, min(dense, iterative))

    def _solve(self, problem: Problem) -> Solution:
        if self.method == "pinv":
            return _by_pseudo_inverse(problem)
        if self.method == "lsmr":
            return _by_lsmr(problem)
        return solve_least_squares(problem, self.method)


def solve_least_squares(problem: Problem, method: str = "auto") -> Solution:
    """Solve the normal equations."""
    return _by_inverse(problem, checked_inverse(problem, method))


def solve_if_well_determined(problem: Problem, smaller: Problem) -> Solution | None:
    """Solve as "auto" does, unless that fails or is far noisier than ``smaller``."""
    inverse = inverse_if_any(problem, problem.samples.n_channels)
    if inverse is None or not is_well_determined(inverse):
        return None
    if is_far_noisier(inverse, smaller):
        return None
    return completed(_by_inverse(problem, inverse), LeastSquares(), problem)


def _by_inverse(problem: Problem, inverse: InverseGram) -> Solution:
    coefs = inverse.solve(problem.rhs)
    info = {**inverse.system.info, "condition": inverse.condition}
    return Solution(coefs, info, inverse=inverse)


def _by_pseudo_inverse(problem: Problem) -> Solution:
    coefs, null, condition = _minimum_norm(problem)
    rank = len(coefs) - null.shape[1]
    info: dict[str, Any] = {"method": "pinv", "rank": rank, "condition": condition}
    if rank == len(coefs):
        return Solution(coefs, info, inverse=check_overlap(problem))
    log_warning(
        f"Only {rank} of {len(coefs)} unknowns are determined by the data; the "
        "coefficients are the shortest of many solutions."
    )
    return Solution(coefs, {**info, "undetermined": _by_block(problem, null)})


def _by_block(problem: Problem, null: np.ndarray) -> list[np.ndarray]:
    """Return per block the combinations of unit-norm columns that are free at a lag."""
    blocks, found = problem.expansion.blocks, []
    parts = [
        part * column_norms(block.values)[:, None, None]
        for block, part in zip(blocks, problem.expansion.to_lags(null), strict=True)
    ]
    sizes = np.sqrt(sum((part**2).sum(axis=(0, 1)) for part in parts))
    for part in parts:
        flat = (part / sizes).reshape(len(part), -1)
        shares, directions = np.linalg.eigh(flat @ flat.T)
        found.append(directions[:, shares > 1e-10])
    return found


def _minimum_norm(problem: Problem) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the shortest least-squares solution, the null space, and the condition."""
    # The rank is judged at unit norm, so that a small unit does not erase a covariate.
    diagonal, rhs = problem.diagonal, problem.rhs
    reached = diagonal > 0
    scale = np.where(reached, 1 / np.sqrt(np.where(reached, diagonal, 1)), 0)[:, None]
    gram = gram_matrix(problem.expansion)
    gram *= scale
    gram *= scale.T
    values, vectors = linalg.eigh(gram.T, overwrite_a=True, driver="evd")
    largest = values[-1]
    if problem.expansion.drift is not None:  # all that it left may be rounding error
        largest += np.sum((scale * problem.expansion.from_drift()) ** 2)
    kept = values > _NULL * largest
    null = np.where(scale > 0, scale, 1) * vectors[:, ~kept]
    if not kept.any():
        return np.zeros_like(rhs), null, np.inf
    basis = vectors[:, kept]
    coefs = scale * (basis @ (basis.T @ (scale * rhs) / values[kept, None]))
    if not kept.all():
        orthonormal, _ = np.linalg.qr(null)
        coefs -= orthonormal @ (orthonormal.T @ coefs)
    return coefs, null, float(values[-1] / values[kept][0])


def _by_lsmr(problem: Problem) -> Solution:
    inverse = checked_inverse(problem)
    coefs, count, n_short = _lsmr(inverse.expansion, problem.samples)
    if n_short:
        warn(
            f"LSMR did not converge for {n_short} channel(s) in {count} iterations, so "
            "their coefficients are inexact. Use " + option("solver", "auto") + ".",
            ConvergenceWarning,
        )
    info = {"method": "lsmr", "n_iterations": count, "converged": not n_short}
    info = {"condition": inverse.condition, **info}
    return Solution(inverse.restore(coefs), info, inverse=inverse)


def _lsmr(expansion: Expansion, samples: Samples) -> tuple[np.ndarray, int, int]:
    """Return the solution, the most iterations, and how many channels fell short."""
    matrix, data = explicit_problem(expansion, samples)
    coefs = np.zeros((expansion.n_unknowns, samples.n_channels))
    n_iterations = n_unconverged = 0
    for channel in progress(range(samples.n_channels), "LSMR"):
        if size := np.abs(data[:, channel]).max():
            solution, reason, count, *_ = lsmr(
                matrix,
                data[:, channel] / size,
                atol=1e-13,
                btol=1e-13,
                maxiter=LSMR_ITERATIONS,
            )
            coefs[:, channel] = solution[: len(coefs)] * size
            n_iterations = max(n_iterations, int(count))
            if reason in _LSMR_GAVE_UP:
                n_unconverged += 1
    return coefs, n_iterations, n_unconverged
