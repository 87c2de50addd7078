"""Huber regression, with least absolute deviations as its limit.

Reweighting would need a new G per channel and step. Instead the loss is minimised by
L-BFGS with inv(G) as its starting curvature, so that one factorisation serves all
channels and each step is one pass over the data.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .._utils import check_option, progress, spanset, warn
from ..engine import (
    InverseGram,
    Problem,
    clip_residuals,
    dots,
)
from ..exceptions import ConvergenceWarning
from ._diagnosis import checked_inverse
from ._interface import Solution, Solver

MAX_PASSES = 1000
_HUBER = 1.345  # robust standard deviations; 95% efficient under Gaussian noise
_LAD = 0.01
THRESHOLDS = {"huber": _HUBER, "lad": _LAD}
# The thresholds by which each loss is approached, with their tolerances. These are a
# root mean square in standard errors; the largest error is up to five times that.
_STAGES = {"huber": [(_HUBER, 2e-3)], "lad": [(0.2, 0.1), (0.05, 0.05), (_LAD, 0.05)]}
_MAD_TO_SD = 1 / 0.6744897501960817
_MEMORY = 8


@dataclass(frozen=True)
class Robust(Solver):
    """Limit the pull of large residuals, such as undetected artifacts.

    Without a ``drift``, a deconvolution fits ``drift="constant"``. Blinks have one
    sign, so the level between them is not zero, and would pass for a response.

    Parameters
    ----------
    loss : "huber" | "lad"
        Huber's loss, which turns linear at 1.345 robust standard deviations of each
        channel, or least absolute deviations, rounded off within 0.01 of them.

    References
    ----------
    The statsmodels manual, Robust linear models:
    https://www.statsmodels.org/stable/rlm.html

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> solver = uf.Robust()
    >>> fit = uf.fit_raw(raw, model, drift="auto", solver=solver)
    """

    loss: str = "huber"

    _methods: ClassVar = {
        "huber": "robust regression with Huber's loss",
        "lad": "least absolute deviations",
    }
    _needs_level: ClassVar = True

    def __post_init__(self) -> None:
        check_option("loss", self.loss, ("huber", "lad"))

    def _solve(self, problem: Problem) -> Solution:
        inverse = checked_inverse(problem)
        coefs, scale, n_passes = _minimise(problem, inverse, self.loss)
        if n_passes >= MAX_PASSES:
            warn(
                f"The robust fit did not converge in {n_passes} passes, so the "
                "coefficients are inexact. Mask the largest artifacts, or use a "
                "smaller model.",
                ConvergenceWarning,
            )
        info = {
            "condition": inverse.condition,
            "method": self.loss,
            "n_iterations": n_passes,
            "converged": n_passes < MAX_PASSES,
            "scale": scale,
        }
        return Solution(coefs, info, ("scale",), inverse)


def is_robust(method: str) -> bool:
    """Tell whether a fit that reports this method is one of `Robust`."""
    return method in THRESHOLDS


class _Evaluation(NamedTuple):
    loss: np.ndarray
    gradient: np.ndarray
    inliers: np.ndarray  # share of samples within the threshold
    power: np.ndarray  # mean square of the clipped residuals
    scale: np.ndarray  # robust standard deviation of the residuals


class _Step(NamedTuple):
    step: np.ndarray
    change: np.ndarray  # of the gradient
    inverse: np.ndarray  # of their product


class _Minimiser:
    """Lowers each channel's loss, in the coordinates of an `InverseGram`.

    A drift is robust too. Its coordinates follow the unknowns; they include the drift
    of X b, which makes the two orthogonal.
    """

    def __init__(
        self, problem: Problem, inverse: InverseGram, drift_only: bool = False
    ) -> None:
        self._samples, self._inverse = problem.samples, inverse
        self._drift_only = drift_only
        self._n_rows = spanset.size(inverse.expansion.rows)
        self._n_unknowns = inverse.expansion.n_unknowns
        # Residuals this small are rounding error, of the data or of their offset.
        size = np.sqrt(np.abs(problem.squares) / self._n_rows)
        offset = np.linalg.norm(problem.drift_of_data, axis=0) / np.sqrt(self._n_rows)
        self.floor = 1e-9 * size + 1e-12 * offset + np.finfo(float).tiny ** 0.25
        self._passes = progress(iter(range(1, 2 * MAX_PASSES)), "Robust fit")
        self.n_passes = 0

    def evaluate(
        self, coefs: np.ndarray, threshold: np.ndarray, channels: np.ndarray
    ) -> _Evaluation:
        """Pass over some channels; the arguments have a column for each of these."""
        self.n_passes = next(self._passes)
        expansion = self._inverse.expansion
        coefs, level = np.split(coefs, [self._n_unknowns])
        if expansion.drift is not None:
            level = level - expansion.to_drift(coefs)
        sums = clip_residuals(
            expansion, self._samples, channels, coefs, level, threshold
        )
        gradient = -sums.products
        if self._drift_only:
            gradient[: self._n_unknowns] = 0
        scale = np.maximum(_MAD_TO_SD * sums.median, self.floor[channels])
        inliers, power = 1 - sums.outliers / self._n_rows, sums.squares / self._n_rows
        return _Evaluation(sums.loss, gradient, inliers, power, scale)

    def descend(
        self,
        coefs: np.ndarray,
        threshold: np.ndarray,
        tolerance: np.ndarray | float,
        channels: np.ndarray | None = None,
    ) -> np.ndarray:
        """Move ``coefs`` to within ``tolerance`` standard errors of the minimum.

        It returns the new scale of the channels. A channel leaves the passes as soon as
        it is done, so that one with many artifacts does not hold up the others.
        """
        n_channels = coefs.shape[1]
        left = asked = np.arange(n_channels) if channels is None else channels
        gain = np.broadcast_to(tolerance, n_channels) ** 2 * len(coefs)
        state = self.evaluate(coefs[:, left], threshold[left], left)
        scale, length = np.zeros(n_channels), np.ones(len(left))
        history: list[_Step] = []
        while True:
            scale[left] = state.scale
            direction = self._direction(state, history)
            variance = np.maximum(state.power, self.floor[left] ** 2)
            variance /= state.inliers.clip(1e-3)
            active = -dots(state.gradient, direction) > gain[left] * variance
            if not active.any() or self.n_passes >= MAX_PASSES:
                return scale[asked]
            step = (direction * length)[:, active]
            if not active.all():
                left, length = left[active], length[active]
                state = _Evaluation(*(item[..., active] for item in state))
                history = [_Step(*(a[..., active] for a in old)) for old in history]
            trial = self.evaluate(coefs[:, left] + step, threshold[left], left)
            change = trial.gradient - state.gradient
            curvature = dots(step, change)
            inverse = np.divide(1, curvature, np.zeros(len(left)), where=curvature > 0)
            history = [*history, _Step(step, change, inverse)][-_MEMORY:]
            # The loss is convex, so a slope that still falls proves a gain that
            # rounding would hide in the loss itself.
            better = (trial.loss < state.loss) | (dots(trial.gradient, step) <= 0)
            coefs[:, left] += step * better
            state = _Evaluation(
                *(np.where(better, *pair) for pair in zip(trial, state, strict=True))
            )
            length = np.where(better, np.minimum(3 * length, 1), length / 3)

    def _direction(self, state: _Evaluation, history: list[_Step]) -> np.ndarray:
        """Return the next step, by the two-loop recursion of L-BFGS."""
        direction, weights = -state.gradient, []
        for step, change, inverse in reversed(history):
            weights.append(inverse * dots(step, direction))
            direction = direction - weights[-1] * change
        solved = direction[: self._n_unknowns]
        if not self._drift_only:
            solved = self._inverse.system.solve(solved, 1e-3)
        of_drift = direction[self._n_unknowns :]
        direction = np.r_[solved, of_drift] / state.inliers.clip(1e-3)
        for (step, change, inverse), weight in zip(
            history, reversed(weights), strict=True
        ):
            direction += (weight - inverse * dots(change, direction)) * step
        return direction


def _minimise(
    problem: Problem, inverse: InverseGram, loss: str
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the coefficients, each channel's robust noise level, and the passes."""
    minimiser = _Minimiser(problem, inverse)
    solved = inverse.system.solve(inverse.transform(problem.rhs))
    coefs = np.r_[solved, problem.drift_of_data]
    left = np.arange(coefs.shape[1])
    scale = minimiser.evaluate(coefs, np.full(len(left), np.inf), left).scale
    # The noise level is estimated anew as the artifacts lose their hold on the fit.
    change, final = np.ones(len(left)), _STAGES[loss][-1][1]
    while len(left) and minimiser.n_passes < MAX_PASSES:
        tolerance = change.clip(final, 0.3)
        new = minimiser.descend(coefs, _HUBER * scale, tolerance, left)
        change[left] = np.maximum(abs(new / scale[left] - 1), tolerance[left] / 100)
        scale[left] = new
        left = left[change[left] > final]
    for threshold, allowed in _STAGES[loss]:
        minimiser.descend(coefs, threshold * scale, allowed)
    return inverse.restore(coefs[: len(solved)]), scale, minimiser.n_passes


def robust_drift(
    problem: Problem, inverse: InverseGram, scale: np.ndarray, loss: str
) -> np.ndarray:
    """Return the coordinates of the drift alone, for residuals of a known scale."""
    minimiser = _Minimiser(problem, inverse, drift_only=True)
    coefs = np.r_[np.zeros_like(problem.rhs), problem.drift_of_data]
    for threshold, tolerance in [(_HUBER, 0.01), *_STAGES[loss]]:
        tolerance = max(tolerance, 0.01)  # standard errors; an interval needs no more
        minimiser.descend(coefs, threshold * scale, tolerance)
    return coefs[len(problem.rhs) :]
