"""What all points of a mixed model share: its cross-products, in well-scaled units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

_SHARED_BYTES = 2**26  # for the products of the classes of levels


class Grouping(NamedTuple):
    """A grouping factor: each trial's level, and the columns of each random term."""

    codes: np.ndarray  # 0 to the number of levels, less one; each occurs
    terms: Sequence[np.ndarray]  # (trials, columns) of full rank; independent of others


class Scaled:
    """A grouping factor whose terms each have orthogonal columns of mean square 1.

    Its covariance, relative to the residual variance, is S @ S with a symmetric S that
    has a block per term. The parameters are the weights of ``directions`` in S. Unlike
    a Cholesky factor, S depends on no order, and stays regular where a variance is 0.
    """

    def __init__(self, grouping: Grouping) -> None:
        n, self.n_levels = len(grouping.codes), int(grouping.codes.max()) + 1
        pairs = [orthonormal(term) for term in grouping.terms]
        values = np.hstack([basis for basis, _ in pairs])
        self.to_original = linalg.block_diag(*(back for _, back in pairs))
        self.width = q = values.shape[1]
        self.size = q * self.n_levels
        columns = grouping.codes[:, None] + self.n_levels * np.arange(q)
        self.matrix = sparse.csr_array(
            (values.ravel(), columns.ravel(), q * np.arange(n + 1)), (n, self.size)
        )
        # (q, q, levels): levels come last throughout, as the long axis of each loop.
        self.grams = (self.matrix.T @ values).reshape(q, -1, q).transpose(0, 2, 1)
        term = np.repeat(np.arange(len(pairs)), [len(back) for _, back in pairs])
        rows, cols = np.nonzero(np.tril(term[:, None] == term))
        self.directions = np.zeros((len(rows), q, q))
        weights, at = np.where(rows == cols, 1, 0.5**0.5), np.arange(len(rows))
        self.directions[at, rows, cols] = self.directions[at, cols, rows] = weights

    def root(self, parameters: np.ndarray) -> np.ndarray:
        """Return S for each row of parameters."""
        return np.tensordot(parameters, self.directions, 1)

    def along(self, matrices: np.ndarray) -> np.ndarray:
        """Return the inner products of matrices with the directions."""
        return np.tensordot(matrices, self.directions, ((-2, -1), (1, 2)))


class MixedDesign:
    """The design y = X b + Z1 u + Z2 v + e, with W = [Z2 X].

    Z1 belongs to the ``largest`` factor, and Z2 to the ``others``. Level j of the
    largest has A_j = Z1_j' Z1_j and B_j = Z1_j' W. Levels with equal A are a class.
    """

    def __init__(self, fixed: np.ndarray, groupings: Sequence[Grouping]) -> None:
        self.n, self.p = fixed.shape
        self.fixed, self.to_original = orthonormal(fixed)
        self.given = [Scaled(item) for item in groupings]
        self.factors = sorted(self.given, key=lambda item: -item.size)
        self.largest, *self.others = self.factors
        self.spans = _slices([item.size for item in self.others])
        self.parameters = _slices([len(item.directions) for item in self.factors])
        self.n_parameters = self.parameters[-1].stop
        self.rest = sparse.hstack(
            [*(item.matrix for item in self.others), sparse.csr_array(self.fixed)],
            format="csr",
        )
        self.m = self.rest.shape[1]
        self.gram = (self.rest.T @ self.rest).toarray()
        self.cross = (self.largest.matrix.T @ self.rest).toarray()
        q, grams = self.largest.width, self.largest.grams
        rounded = grams.reshape(q * q, -1).T.round(9) + 0.0  # which turns -0.0 into 0.0
        _, first, self.class_of, self.counts = np.unique(
            rounded, return_index=True, return_inverse=True, return_counts=True, axis=0
        )
        self.class_grams = np.ascontiguousarray(grams[..., first])
        self._by_level = self.cross.reshape(q, -1, self.m)
        self._members = indicators(self.class_of)
        self._products = None
        if 8 * self.class_grams.size * self.m**2 <= _SHARED_BYTES:
            products = np.empty((q, q, len(first), self.m, self.m))
            for at in range(len(first)):
                own = self._by_level[:, self.class_of == at]
                products[:, :, at] = own.mT[:, None] @ own
            self._products = products.reshape(-1, self.m**2)

    def sum_over_levels(self, weights: np.ndarray) -> np.ndarray:
        """Return the sum of B_j' M B_j, for M of shape (points, q, q, classes)."""
        if self._products is not None:
            total = weights.reshape(len(weights), -1) @ self._products
            return total.reshape(-1, self.m, self.m)
        total = np.empty((len(weights), self.m, self.m))
        for at, own in enumerate(weights[..., self.class_of]):
            weighted = own.transpose(2, 0, 1) @ self._by_level.swapaxes(0, 1)
            total[at] = self.cross.T @ weighted.swapaxes(0, 1).reshape(-1, self.m)
        return total

    def sum_by_class(self, matrices: np.ndarray) -> np.ndarray:
        """Return each class's sum of B_j K B_j', as (points, q, q, classes)."""
        shape = len(matrices), *self.class_grams.shape
        if self._products is not None:
            flat = matrices.reshape(len(matrices), -1)
            return (flat @ self._products.T).reshape(shape)
        sums = np.empty(shape)
        for at, matrix in enumerate(matrices):
            left = (self.cross @ matrix).reshape(self._by_level.shape)
            each = np.vecdot(left[:, None], self._by_level).reshape(shape[1] ** 2, -1)
            sums[at] = (self._members @ each.T).T.reshape(shape[1:])
        return sums


def orthonormal(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return orthogonal columns of mean square 1, and T with columns @ T = those."""
    triangle = np.linalg.qr(columns, mode="r") / np.sqrt(len(columns))
    triangle *= np.sign(np.diag(triangle))[:, None]
    back = linalg.solve_triangular(triangle, np.eye(len(triangle)))
    return columns @ back, back


def indicators(codes: np.ndarray) -> sparse.csr_array:
    """Return the (levels, trials) matrix that sums within each level."""
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))


def outermost(codes: Sequence[np.ndarray]) -> list[int]:
    """Return the factors that are nested in no other; of equal ones, the first."""
    kept: list[int] = []
    for at in sorted(range(len(codes)), key=lambda at: codes[at].max()):
        n_levels = codes[at].max() + 1
        n_cells = [len(np.unique(codes[at] + n_levels * codes[k])) for k in kept]
        if n_levels not in n_cells:
            kept.append(at)
    return sorted(kept)


def _slices(sizes: Sequence[int]) -> list[slice]:
    stops = np.cumsum(sizes, dtype=int).tolist()
    return [slice(stop - size, stop) for stop, size in zip(stops, sizes, strict=True)]
