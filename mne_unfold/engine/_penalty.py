"""Quadratic penalties on the coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._expansion import Expansion


class Roughness(NamedTuple):
    """The penalty ``kron(across_columns, across_lags)`` on one block."""

    block: int
    across_columns: np.ndarray
    across_lags: np.ndarray | None  # on the lag axis; None is the identity

    def times(self, factor: float) -> "Roughness":
        """Return the penalty scaled by ``factor``."""
        return self._replace(across_columns=factor * self.across_columns)

    def across_functions(self, expansion: Expansion) -> np.ndarray | None:
        """Return the factor over the block's time basis; None is the identity."""
        basis = expansion.blocks[self.block].basis
        if basis is None:
            return self.across_lags
        if self.across_lags is None:
            return basis.T @ basis
        return basis.T @ (self.across_lags @ basis)


@dataclass(frozen=True, eq=False)
class Penalty:
    """The matrix that is added to G: a diagonal plus roughness terms."""

    diagonal: np.ndarray | None = None
    roughness: Sequence[Roughness] = ()

    def apply(self, expansion: Expansion, coefs: np.ndarray, out: np.ndarray) -> None:
        """Add the penalty's product with ``coefs`` to ``out``."""
        if self.diagonal is not None:
            out += self.diagonal[:, None] * coefs
        for term in self.roughness:
            part = expansion.split(coefs)[term.block]
            if (across := term.across_functions(expansion)) is not None:
                part = across @ part
            product = term.across_columns @ part.reshape(len(part), -1)
            out[expansion.slices[term.block]] += product.reshape(-1, coefs.shape[1])

    def roughness_diagonal(self, expansion: Expansion) -> np.ndarray:
        """Return what the roughness terms add to the diagonal of G."""
        diagonal = np.zeros(expansion.n_unknowns)
        for term in self.roughness:
            across = term.across_functions(expansion)
            size = expansion.blocks[term.block].n_functions
            diagonal[expansion.slices[term.block]] += np.kron(
                term.across_columns.diagonal(),
                np.ones(size) if across is None else across.diagonal(),
            )
        return diagonal

    def add_to(self, expansion: Expansion, gram: np.ndarray) -> None:
        """Add the penalty to a dense G."""
        if self.diagonal is not None:
            gram[np.diag_indices_from(gram)] += self.diagonal
        for term in self.roughness:
            size = expansion.blocks[term.block].n_functions
            across = term.across_functions(expansion)
            across = np.eye(size) if across is None else across
            part = expansion.slices[term.block]
            own = gram[part, part]
            for p, q in np.argwhere(term.across_columns):
                rows = slice(p * size, (p + 1) * size)
                columns = slice(q * size, (q + 1) * size)
                own[rows, columns] += term.across_columns[p, q] * across


NO_PENALTY = Penalty()
