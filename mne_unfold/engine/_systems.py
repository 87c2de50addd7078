"""Solving (G + penalty) b = rhs, by Cholesky or by conjugate gradients."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg

from .._utils import fits_in_memory, limit_blas, option, progress, thread_pool
from ._errors import NotConvergedError, SingularError
from ._expansion import Expansion
from ._gram import gram_matrix
from ._penalty import NO_PENALTY, Penalty
from ._preconditioner import Preconditioner
from ._sizing import choose_method, matrix_bytes
from ._toeplitz import GramOperator

TOLERANCE = 1e-10
MAX_ITERATIONS = 3000
_SINGULAR = 1e13  # condition number
_CHANNELS_PER_TASK = 32


class NormalEquations:
    """G in the form that suits its size, for any number of penalties."""

    def __init__(
        self, expansion: Expansion, method: str, n_channels: int, n_solves: int = 1
    ) -> None:
        self.expansion, self._n_solves = expansion, n_solves
        self.may_fall_back = method == "auto"
        self.method = choose_method(expansion, n_channels, n_solves, method)

    @cached_property
    def operator(self) -> GramOperator:
        """G as FFT products."""
        return GramOperator(self.expansion)

    @cached_property
    def _kept_matrix(self) -> np.ndarray:
        return gram_matrix(self.expansion, upper_only=True)

    def matrix(self) -> np.ndarray:
        """Return the upper triangle of G, in an array that the caller may overwrite."""
        if self._n_solves > 1 and self.method == "cholesky":
            return self._kept_matrix.copy()
        return gram_matrix(self.expansion, upper_only=True)

    def system(self, penalty: Penalty = NO_PENALTY) -> "System":
        """Prepare to solve with a penalty."""
        return System(self, penalty)


class System:
    """One linear system, which turns to Cholesky if it may and CG falls short."""

    def __init__(self, equations: NormalEquations, penalty: Penalty) -> None:
        self._equations, self._penalty = equations, penalty
        self.largest_variance = np.nan  # of any direction, once it is diagnosed
        kind = _Cholesky if equations.method == "cholesky" else _ConjugateGradients
        self._solver: _Cholesky | _ConjugateGradients = kind(equations, penalty)

    @property
    def info(self) -> dict[str, str | int]:
        """The method in use, and the iterations of its last solve."""
        return {"method": self._solver.name, "n_iterations": self._solver.n_iterations}

    def solve(self, rhs: np.ndarray, tolerance: float | None = None) -> np.ndarray:
        """Return the solution for each column of ``rhs``."""
        try:
            return self._solver.solve(rhs, tolerance)
        except NotConvergedError as error:
            self._fall_back(error)
            return self._solver.solve(rhs)

    def diagnose(self, scale: np.ndarray | None = None) -> tuple[float, np.ndarray]:
        """Check the rank; return the condition number and the weakest direction.

        Both are estimates, for the unknowns multiplied by ``scale``.
        """
        size = self._equations.expansion.n_unknowns
        scale = np.ones((size, 1)) if scale is None else scale[:, None]
        probe = np.random.default_rng(0).standard_normal((size, 1))
        try:
            self._solver.check_rank(probe / scale, scale)
        except (NotConvergedError, SingularError) as error:
            self._fall_back(error)
            return self.diagnose(scale[:, 0])
        inverse, weakest = _power(
            lambda x: scale * self.solve(scale * x, 1e-3), probe, 2
        )
        largest, _ = _power(
            lambda x: self._before_drift(x / scale) / scale, probe + 1, 4
        )
        if not largest * inverse < _SINGULAR:
            raise SingularError(weakest / scale)
        self.largest_variance = inverse
        return largest * inverse, weakest / scale

    def _before_drift(self, coefs: np.ndarray) -> np.ndarray:
        """Multiply by G with its drift: what is left without may be all rounding."""
        product, expansion = self._solver.apply(coefs), self._equations.expansion
        if expansion.drift is not None:
            # NumPy's threads would go on spinning, and slow SciPy's next solve.
            with limit_blas(1):
                product += expansion.from_drift(expansion.to_drift(coefs))
        return product

    def _fall_back(self, error: Exception) -> None:
        shapes = self._equations.expansion.shapes
        if (
            isinstance(self._solver, _Cholesky)
            or not self._equations.may_fall_back
            or not fits_in_memory(matrix_bytes(shapes))
        ):
            raise error
        self._solver = _Cholesky(self._equations, self._penalty)


class _Cholesky:
    name = "cholesky"
    n_iterations = 0

    def __init__(self, equations: NormalEquations, penalty: Penalty) -> None:
        self._equations, self._penalty = equations, penalty
        self._factor = _factorize(self._matrix())

    def _matrix(self) -> np.ndarray:
        gram = self._equations.matrix()
        self._penalty.add_to(self._equations.expansion, gram)
        return gram

    def solve(self, rhs: np.ndarray, tolerance: float | None = None) -> np.ndarray:
        if self._factor is None:
            raise SingularError(self._null_direction())
        if rhs.shape[1:] == (1,):  # LAPACK's routine for many is slow for one
            half = linalg.blas.dtrsv(self._factor, rhs[:, 0], lower=1)
            return linalg.blas.dtrsv(self._factor, half, lower=1, trans=1)[:, None]
        return linalg.cho_solve((self._factor, True), rhs, check_finite=False)

    def apply(self, coefs: np.ndarray) -> np.ndarray:
        half = linalg.blas.dtrmv(self._factor, coefs[:, 0], lower=1, trans=1)
        return linalg.blas.dtrmv(self._factor, half, lower=1)[:, None]

    def check_rank(self, probe: np.ndarray, scale: np.ndarray) -> None:
        """Do nothing: a singular matrix fails in `solve`, or by its condition."""

    def _null_direction(self) -> np.ndarray:
        """Find a random null vector, by inverse iteration on a shifted matrix."""
        gram = self._matrix()
        diagonal = np.einsum("ii->i", gram)
        sizes, expansion = diagonal.copy(), self._equations.expansion
        if expansion.drift is not None:
            sizes += (expansion.from_drift() ** 2).sum(axis=1)
        weights = np.where(sizes > 0, sizes, sizes.max() or 1)[:, None]
        diagonal += 1e-9 * weights[:, 0]
        factor = _factorize(gram)
        probe = np.random.default_rng(0).standard_normal(weights.shape) / weights**0.5
        if factor is None:
            return probe
        return _power(
            lambda x: linalg.cho_solve((factor, True), weights * x), probe, 3
        )[1]


def _factorize(gram: np.ndarray) -> np.ndarray | None:
    """Overwrite a matrix with its Cholesky factor; None if it has none."""
    factor, failed = linalg.lapack.dpotrf(gram.T, lower=1, clean=0, overwrite_a=1)
    return None if failed else factor


class _ConjugateGradients:
    name = "cg"

    def __init__(self, equations: NormalEquations, penalty: Penalty) -> None:
        self._operator, self._penalty = equations.operator, penalty
        self._preconditioner = Preconditioner(self._operator, penalty)
        self._tolerance = TOLERANCE
        self.n_iterations = 0
        # Past this, a factorisation would have been quicker.
        can_factorize = equations.may_fall_back and fits_in_memory(
            matrix_bytes(equations.expansion.shapes)
        )
        patience = max(equations.expansion.n_unknowns**2 // 200_000, 60)
        self._max_iterations = (
            min(patience, MAX_ITERATIONS) if can_factorize else MAX_ITERATIONS
        )

    def apply(self, coefs: np.ndarray) -> np.ndarray:
        product = self._operator @ coefs
        self._penalty.apply(self._operator.expansion, coefs, product)
        return product

    def solve(self, rhs: np.ndarray, tolerance: float | None = None) -> np.ndarray:
        n_tasks = 2 * -(-rhs.shape[1] // (2 * _CHANNELS_PER_TASK))
        parts = np.array_split(rhs, min(n_tasks, rhs.shape[1]), axis=1)
        with thread_pool() as run:
            solved = run(lambda part: self._iterate(part, tolerance), parts)
        self.n_iterations = max(count for _, count in solved)
        return np.concatenate([solution for solution, _ in solved], axis=1)

    def check_rank(self, probe: np.ndarray, scale: np.ndarray) -> None:
        """See whether a known vector comes back: CG converges on singular G too."""
        rhs = self.apply(probe)
        for tolerance, accepted in (TOLERANCE, 1e-7), (1e-14, 1e-5):
            self._tolerance = tolerance  # later solves keep the one that was needed
            error = self.solve(rhs) - probe
            if np.abs(error * scale).max() < accepted:
                return
        raise SingularError(error)

    def _iterate(
        self, rhs: np.ndarray, tolerance: float | None
    ) -> tuple[np.ndarray, int]:
        size = np.abs(rhs).max(axis=0)
        residual = rhs / np.where(size > 0, size, 1)
        solution = np.zeros_like(residual)
        direction = self._preconditioner @ residual
        energy = dots(residual, direction)
        target = (tolerance or self._tolerance) ** 2 * energy
        steps = progress(iter(range(self._max_iterations)), "Conjugate gradients")
        for iteration in steps:
            active = energy > target
            if not active.any():
                return solution * size, iteration
            product = self.apply(direction)
            curvature = dots(direction, product)
            if not (curvature[active] > 0).all():
                flattest = np.argmin(np.where(active, curvature, 1))
                raise SingularError(direction[:, [flattest]])
            step = np.divide(energy, curvature, np.zeros_like(energy), where=active)
            solution += step * direction
            product *= step
            residual -= product
            preconditioned = self._preconditioner @ residual
            previous, energy = energy, dots(residual, preconditioned)
            direction *= np.divide(
                energy, previous, np.zeros_like(energy), where=active
            )
            direction += preconditioned
            del product, preconditioned  # the next product is a fit's peak of memory
        raise NotConvergedError(
            f"Conjugate gradients did not converge in {self._max_iterations} "
            "iterations: the design is badly conditioned. Use "
            + option("solver", "cholesky")
            + " if memory allows, or a smaller model."
        )


def _power(
    apply: Callable[[np.ndarray], np.ndarray], vector: np.ndarray, n_steps: int
) -> tuple[float, np.ndarray]:
    """Estimate the largest eigenvalue and its vector by power iteration."""
    for _ in range(n_steps):
        vector = apply(vector / np.linalg.norm(vector))
    return float(np.linalg.norm(vector)), vector


def dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the inner product of each pair of columns."""
    return np.einsum("ic,ic->c", left, right)
