"""Solving (G + P) b = rhs for many penalties P that lie on one line.

Their solutions are nearly combinations of a few vectors. Each channel keeps the vectors
V that it has needed so far. For the next penalty, the best combination b = V c solves

    V'(G + P) V c = V'rhs,

which is small, and linear in the penalty's place on the line. If that leaves too large
a residual, the preconditioned residual joins V, as in a step of conjugate gradients.
So a step taken for one penalty serves all others.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ._penalty import Penalty
from ._preconditioner import Preconditioner
from ._systems import NormalEquations, dots

_MOST_VECTORS = 24
_SPACE_BYTES = 2**26  # of one task
_FEWEST_CHANNELS = 8  # in a task; with fewer, products with G are inefficient
_JITTER = 1e-12  # lets vectors coincide, or be zero as those of a flat channel are


def line_tasks(n_unknowns: int, n_channels: int) -> list[slice]:
    """Return the channels of each task; none if their vectors would be too large."""
    most = _SPACE_BYTES // (16 * _MOST_VECTORS * n_unknowns)
    if most < _FEWEST_CHANNELS:
        return []
    n_tasks = min(2 * -(-n_channels // (2 * most)), n_channels)
    edges = np.linspace(0, n_channels, n_tasks + 1).astype(int).tolist()
    return [slice(*ends) for ends in pairwise(edges)]


def solve_along(
    equations: NormalEquations,
    penalties: Sequence[Penalty],
    amounts: np.ndarray,
    rhs: np.ndarray,
    tolerance: float,
) -> Iterator[np.ndarray]:
    """Yield the solution under each penalty, which is linear in its amount.

    The amounts must be in order. Falling ones take the fewest steps.
    """
    sizes = np.abs(rhs).max(axis=0)  # squares of a tiny unit would underflow
    rhs = rhs / np.where(sizes > 0, sizes, 1)
    space = _Space(equations, (penalties[0], penalties[-1]), rhs)
    for penalty, amount in zip(penalties, amounts, strict=True):
        # Not one share and its complement: amounts may span many powers of ten.
        shares = np.abs(amounts[[-1, 0]] - amount) / np.ptp(amounts)
        preconditioner = Preconditioner(equations.operator, penalty)
        while True:
            coefs, product = space.best(shares)
            penalty.apply(equations.expansion, coefs, product)
            residual = rhs - product
            step = preconditioner @ residual
            if (dots(residual, step) <= tolerance**2 * dots(coefs, rhs)).all():
                break
            # If the steps do not suffice, the preconditioner is poor, and so is its
            # estimate of the error. A fresh start then ends nearer the solution.
            if space.size == _MOST_VECTORS:
                coefs = equations.system(penalty).solve(rhs, tolerance)
                break
            space.add(step)
        yield coefs * sizes


class _Space:
    """Each channel's vectors, and its small system at both ends of the line."""

    def __init__(
        self, equations: NormalEquations, ends: Sequence[Penalty], rhs: np.ndarray
    ) -> None:
        self._equations, self._ends, self._rhs = equations, ends, rhs
        n_unknowns, n_channels = rhs.shape
        self.size = 0
        self._vectors = np.empty((n_channels, _MOST_VECTORS, n_unknowns))
        self._products = np.empty_like(self._vectors)  # with G
        self._matrices = np.empty((2, n_channels, _MOST_VECTORS, _MOST_VECTORS))
        self._along = np.empty((n_channels, _MOST_VECTORS))  # V'rhs

    def add(self, vector: np.ndarray) -> None:
        """Take in one more vector for each channel."""
        at, product = self.size, self._equations.operator @ vector
        self.size += 1
        self._vectors[:, at], self._products[:, at] = vector.T, product.T
        self._along[:, at] = dots(vector, self._rhs)
        for penalty, matrix in zip(self._ends, self._matrices, strict=True):
            total = product.copy()
            penalty.apply(self._equations.expansion, vector, total)
            row = np.matvec(self._vectors[:, : self.size], total.T.copy())
            matrix[:, at, : self.size] = matrix[:, : self.size, at] = row

    def best(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return b and G b, for the penalty that has these shares of the two ends."""
        size = self.size
        low, high = self._matrices[..., :size, :size]
        matrix = shares[0] * low + shares[1] * high
        norms = np.sqrt(np.einsum("ckk->ck", matrix).clip(0))
        norms[norms == 0] = 1
        matrix = matrix / norms[:, None] / norms[..., None] + _JITTER * np.eye(size)
        along = self._along[:, :size] / norms
        weights = np.linalg.solve(matrix, along[..., None])[..., 0] / norms
        coefs = np.vecmat(weights, self._vectors[:, :size]).T.copy()
        return coefs, np.vecmat(weights, self._products[:, :size]).T.copy()
