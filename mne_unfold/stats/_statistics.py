"""Maps of t or F: for the data as observed, and for each draw under the null."""

from typing import Any, Protocol

import numpy as np
from scipy import special

from ._draws import shuffles, sign_flips
from ._leverage import residuals_to_flip
from ._spread import varying_points


class Statistic(Protocol):
    """What a permutation test needs to know of a design."""

    observed: np.ndarray  # (points,), finite
    freedom: tuple[int, int]  # of the effect and the error; t if the first is 1, else F
    width: int  # about how many numbers per point one draw holds at a time

    def draw(self, n_permutations: Any, tail: int, seed: Any) -> np.ndarray:
        """Return a row per draw, for one permutation fewer: the observed is one."""

    def maps(self, draws: np.ndarray) -> np.ndarray:
        """Return the finite (draws, points) of some rows. Threads call it at once."""

    def smallest_p(self, tail: int) -> float:
        """Return the least p that the observations allow, however many are drawn."""


class LinearTerm:
    """The t or F of the last ``n_tested`` columns of a linear model.

    A draw flips the signs of the residuals of the model without these columns, one
    sign per observation. So neither the variances of the observations nor the
    covariances of their repeated measures need be alike.

    ``data`` is (observations, measures, points). Sums of squares are pooled over the
    measures, which for orthonormal contrasts gives a repeated-measures ANOVA.
    """

    def __init__(
        self, data: np.ndarray, design: np.ndarray, n_tested: int, rounding: np.ndarray
    ) -> None:
        n, n_measures, _ = data.shape
        basis, triangle = np.linalg.qr(design)
        self._basis = basis * np.sign(np.diag(triangle))  # t has its coefficient's sign
        self._n_nuisance = design.shape[1] - n_tested
        self.freedom = n_tested * n_measures, (n - design.shape[1]) * n_measures
        self.width = design.shape[1] * n_measures
        nuisance = self._basis[:, : self._n_nuisance]
        self._residuals = _without(nuisance, data)
        error = _squares(_without(self._basis, self._residuals))
        self._residuals *= varying_points(np.sqrt(error / self.freedom[1]), rounding)
        self._total = _squares(self._residuals)
        self.observed = self._ratio(self._project(np.ones((1, n))), error)[0]
        self._residuals = residuals_to_flip(nuisance, self._residuals)
        self._total = _squares(self._residuals)

    def draw(self, n_permutations: Any, tail: int, seed: Any) -> np.ndarray:
        return sign_flips(len(self._basis), n_permutations, not tail, seed)

    def maps(self, draws: np.ndarray) -> np.ndarray:
        # Flips leave the total as it is, so the error is what the model leaves of it.
        fitted = self._project(draws)
        return self._ratio(fitted, self._total - _squares(fitted))

    def smallest_p(self, tail: int) -> float:
        # Also with one tail, where MNE's draws hold the observed signs once more.
        return 0.5 ** (len(self._basis) - 1)

    def _project(self, signs: np.ndarray) -> np.ndarray:
        """Return (draws, columns, measures, points)."""
        return np.tensordot(signs[:, None] * self._basis.T, self._residuals, 1)

    def _ratio(self, fitted: np.ndarray, error: np.ndarray) -> np.ndarray:
        variance = _above_rounding(error, self._total) / self.freedom[1]
        tested = fitted[:, self._n_nuisance :]
        if self.freedom[0] == 1:
            return tested[:, 0, 0] / np.sqrt(variance)
        return _squares(tested) / self.freedom[0] / variance


class TwoGroups:
    """Student's or Welch's t of two (observations, points). A draw shuffles them."""

    width = 4

    def __init__(
        self,
        first: np.ndarray,
        second: np.ndarray,
        equal_var: bool,
        rounding: np.ndarray,
    ) -> None:
        self._sizes, self._equal_var = (len(first), len(second)), equal_var
        self.freedom = 1, len(first) + len(second) - 2
        variances = first.var(axis=0, ddof=1), second.var(axis=0, ddof=1)
        self.varies = varying_points(np.sqrt(np.maximum(*variances)), rounding)
        both = np.concatenate([first, second])
        self._centred = (both - both.mean(axis=0)) * self.varies
        self._squared = self._centred**2
        self._total = self._squared.sum(axis=0)
        self.observed = self._t(
            self._centred[: len(first)].sum(axis=0),
            (len(first) - 1) * variances[0],
            (len(second) - 1) * variances[1],
        )

    def draw(self, n_permutations: Any, tail: int, seed: Any) -> np.ndarray:
        return shuffles(self._sizes, n_permutations, seed)

    def maps(self, draws: np.ndarray) -> np.ndarray:
        m, n = self._sizes
        sums, squares = draws @ self._centred, draws @ self._squared
        return self._t(sums, squares - sums**2 / m, self._total - squares - sums**2 / n)

    def smallest_p(self, tail: int) -> float:
        m, n = self._sizes
        return (2 if m == n and not tail else 1) / special.comb(m + n, m)

    def _t(self, sums: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Take the first group's sum, which the second's cancels, and their errors."""
        m, n = self._sizes
        if self._equal_var:
            variance = (first + second) * ((1 / m + 1 / n) / (m + n - 2))
        else:
            variance = first / (m * (m - 1)) + second / (n * (n - 1))
        floored = _above_rounding(variance, self._total / (m + n) ** 2)
        return sums * (1 / m + 1 / n) / np.sqrt(floored)


def _without(basis: np.ndarray, data: np.ndarray) -> np.ndarray:
    return data - np.tensordot(basis, np.tensordot(basis.T, data, 1), 1)


def _squares(values: np.ndarray) -> np.ndarray:
    """Sum over the two axes before that of the points."""
    return np.einsum("...ijk,...ijk->...k", values, values)


def _above_rounding(error: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Keep a difference positive. Where the total is 0, so is the numerator."""
    return np.maximum(error, np.where(total > 0, np.finfo(float).eps * total, 1))
