"""The inverse of G, with a checked rank, in coordinates that keep it accurate."""

from collections.abc import Callable

import numpy as np

from .._utils import limit_blas
from ._errors import NotEstimableError, SingularError
from ._expansion import Expansion, decompose, join
from ._gram import lag_energy
from ._lasting import Block
from ._systems import NormalEquations, System

_DEPENDENT = 1e-10  # ratio of singular values below which columns count as dependent


class InverseGram:
    """The inverse of G.

    Normal equations square the condition number, and a covariate far from zero, such
    as a time stamp, is nearly parallel to the intercept. So each block's columns and
    time basis are made orthonormal first. ``expansion``, and the arguments of
    ``system``, are in those coordinates; `restore` leads back.
    """

    def __init__(self, original: Expansion, method: str, n_channels: int) -> None:
        self.original = original
        self.condition, self.weakest = 1.0, self._no_columns()
        self.across_columns = [
            self._orthonormalize(*item) for item in enumerate(original.blocks)
        ]
        bases, across_functions = zip(
            *map(_orthonormal_basis, original.blocks), strict=True
        )
        self._transforms = list(zip(self.across_columns, across_functions, strict=True))
        check_lags_reached(original)
        with limit_blas(1):
            self.expansion = original.recombined(self.across_columns, bases)
        self.system = NormalEquations(self.expansion, method, n_channels).system()
        condition, weakest = diagnose(self.system, original, restore=self.restore)
        if condition > self.condition:
            self.condition, self.weakest = condition, weakest

    def solve(self, rhs: np.ndarray, tolerance: float | None = None) -> np.ndarray:
        """Return inv(G) rhs, all in the original coordinates."""
        return self.restore(self.system.solve(self.transform(rhs), tolerance))

    def transform(self, rhs: np.ndarray) -> np.ndarray:
        """Return X'y in the orthonormal coordinates."""
        return self._transform(rhs, transpose=True)

    def restore(self, coefs: np.ndarray) -> np.ndarray:
        """Return coefficients in the original coordinates."""
        return self._transform(coefs, transpose=False)

    # NumPy's and SciPy's BLAS each keep their threads spinning after a call, so waking
    # one for a small product slows the other's factorisation.
    @limit_blas(1)
    def _transform(self, coefs: np.ndarray, transpose: bool) -> np.ndarray:
        parts = []
        for part, (columns, functions) in zip(
            self.original.split(coefs), self._transforms, strict=True
        ):
            part = np.tensordot(columns.T if transpose else columns, part, 1)
            if functions is not None:
                part = (functions.T if transpose else functions) @ part
            parts.append(part)
        return join(parts)

    def _no_columns(self) -> np.ndarray:
        return np.zeros(self.original.column_slices[-1].stop, dtype=bool)

    @limit_blas(1)
    def _orthonormalize(self, index: int, block: Block) -> np.ndarray:
        involved, columns = self._no_columns(), self.original.column_slices[index]
        if not len(block.values):
            involved[columns] = True
            raise NotEstimableError("lags", involved, np.arange(block.n_lags))
        norms, singular, directions = decompose(block.values)
        dependent = singular <= _DEPENDENT * singular[0]
        if dependent.any():
            involved[columns] = np.linalg.norm(directions[dependent], axis=0) > 1e-6
            raise NotEstimableError("columns", involved)
        condition = (singular[0] / singular[-1]) ** 2
        if condition > self.condition:
            involved[columns] = np.abs(directions[-1]) > 0.1
            self.condition, self.weakest = float(condition), involved
        return directions.T / singular / (block.weight * norms[:, None])


@limit_blas(1)
def _orthonormal_basis(block: Block) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Return an orthonormal time basis, and what leads back from it."""
    if block.basis is None:
        return None, None
    basis, triangle = np.linalg.qr(block.basis)
    return basis, np.linalg.inv(triangle)


def diagnose(
    system: System,
    expansion: Expansion,
    scale: np.ndarray | None = None,
    restore: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> tuple[float, np.ndarray]:
    """Return the condition number and the worst determined columns, or refuse."""
    try:
        condition, direction = system.diagnose(scale)
    except SingularError as error:
        involved = _columns_in(expansion, restore(error.direction), 1e-3)
        raise NotEstimableError("overlap", involved) from None
    return condition, _columns_in(expansion, restore(direction), 0.1)


def check_lags_reached(expansion: Expansion) -> None:
    """Refuse a design in which no usable sample informs some coefficient."""
    for block, columns, energy in zip(
        expansion.blocks, expansion.column_slices, lag_energy(expansion), strict=True
    ):
        # A time basis may bridge such lags; if it cannot, the rank test tells.
        if block.basis is None and not energy.all():
            involved = np.zeros(expansion.column_slices[-1].stop, dtype=bool)
            involved[columns] = ~energy.all(axis=1)
            lags = np.flatnonzero(~energy.all(axis=0))
            raise NotEstimableError("lags", involved, lags)


def _columns_in(
    expansion: Expansion, direction: np.ndarray, share: float
) -> np.ndarray:
    """Mark the columns that carry a direction in the space of coefficients."""
    weights = np.concatenate(
        [
            np.linalg.norm(part, axis=(1, 2)) * np.linalg.norm(block.values, axis=0)
            for block, part in zip(
                expansion.blocks, expansion.to_lags(direction), strict=True
            )
        ]
    )
    if not weights.any():  # it lies in columns that are all zero
        weights = np.bincount(expansion.column_of_unknown(), np.abs(direction[:, 0]))
    return weights >= share * weights.max()
