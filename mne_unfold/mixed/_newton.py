"""Newton's method on the criterion of a mixed model, for a batch of points at once."""

from typing import NamedTuple

import numpy as np

from ._criterion import Evaluation, Sums
from ._matrices import MixedDesign

_TOLERANCE = 1e-7  # of the criterion: what a further step promises
_ROUNDING = 1e-4  # as much, where no step gains anything
_QUICK_STEPS, _EXACT_STEPS, _HALVINGS = 20, 80, 16
_FLAT = 1e-4  # curvature, in units of a parameter's own size, that counts as none
_LARGEST_ROOT = 1e4  # beyond, rounding swamps the residuals
_DIFFERENCE = 1e-5


class Optimum(NamedTuple):
    """Where the search ended, and how the model changes around there."""

    model: Evaluation
    converged: np.ndarray
    # (points, parameters, p, p): the change in the coefficients' covariance for one
    # standard error along each axis of the parameters' uncertainty
    sensitivity: np.ndarray


def minimise(design: MixedDesign, sums: Sums, reml: bool) -> Optimum:
    """Find each point's variances.

    Steps use the average information while they can. The exact Hessian, which the
    degrees of freedom need anyway, then confirms a minimum or carries on.
    """
    search = _Search(design, sums, reml)
    n_points, size = search.parameters.shape
    active = np.arange(n_points)
    for _ in range(_QUICK_STEPS):
        step, promise = search.newton_step(active, search.curvature[active])
        going = promise > _TOLERANCE
        active = active[going][search.descend(active[going], step[going])]
        if not len(active):
            break
    converged = np.zeros(n_points, dtype=bool)
    sensitivity = np.zeros((n_points, size, design.p, design.p))
    active = np.arange(n_points)
    for _ in range(_EXACT_STEPS):
        hessian, sensitivity[active] = search.differentiate(active)
        step, promise = search.newton_step(active, hessian)
        converged[active] = promise < _ROUNDING
        going = promise > 10 * _TOLERANCE
        active = active[going][search.descend(active[going], step[going])]
        if not len(active):
            break
    model = Evaluation(design, sums, search.parameters, reml)
    largest = np.abs(search.parameters).max(axis=1)
    return Optimum(model, converged & (largest < _LARGEST_ROOT / 2), sensitivity)


class _Search:
    """The best parameters so far. Methods take the indices of the points to work on."""

    def __init__(self, design: MixedDesign, sums: Sums, reml: bool) -> None:
        self._design, self._sums, self._reml = design, sums, reml
        self.parameters = _start(design, sums)
        model = Evaluation(design, sums, self.parameters, reml)
        self._value, self._gradient = model.value, model.gradient
        self._covariance, self.curvature = model.covariance, model.curvature()

    def newton_step(
        self, points: np.ndarray, hessian: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a step downhill, and the gain that it promises."""
        values, axes = self._axes(points, hessian)
        slope = np.einsum("pik,pi->pk", axes, self._gradient[points])
        step = -slope / np.maximum(np.abs(values), _FLAT)
        # A zero variance has no slope even if it is a maximum, so leave by curvature.
        leave = np.copysign(np.maximum(np.abs(step), 0.3), step)
        step = np.where(values < -10 * _FLAT, leave, step)
        promise = -(slope * step + values * step**2 / 2).sum(axis=1)
        return np.einsum("pik,pk->pi", axes, step.clip(-1.5, 1.5)), promise

    def descend(self, points: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Take as much of each step as lowers the criterion; mark those that moved."""
        moved = np.zeros(len(points), dtype=bool)
        for halving in range(_HALVINGS):
            if moved.all():
                break
            left = np.flatnonzero(~moved)
            at = points[left]
            trial = self._positive(self.parameters[at] + step[left] / 2**halving)
            model = self._evaluate(at, trial)
            moved[left] = better = model.value < self._value[at]
            for kept, new in (
                (self.parameters, trial),
                (self._value, model.value),
                (self._gradient, model.gradient),
                (self._covariance, model.covariance),
                (self.curvature, model.curvature()),
            ):
                kept[at[better]] = new[better]
        return moved

    def differentiate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the Hessian, from differences of gradients, and the sensitivity."""
        steps, rows, changes = _DIFFERENCE * self._sizes(points), [], []
        for at, step in enumerate(steps.T):
            trial = self.parameters[points]
            trial[:, at] += step
            model = self._evaluate(points, trial)
            rows.append((model.gradient - self._gradient[points]) / step[:, None])
            change = model.covariance - self._covariance[points]
            changes.append(change / step[:, None, None])
        hessian = np.stack(rows, axis=1)
        hessian = (hessian + hessian.mT) / 2
        values, axes = self._axes(points, hessian)
        # The criterion is -2 log likelihood, so the covariance is twice its inverse.
        errors = np.sqrt(2 / np.where(values > 10 * _FLAT, values, np.inf))
        return hessian, np.einsum("pik,ipab->pkab", axes * errors[:, None], changes)

    def _evaluate(self, points: np.ndarray, parameters: np.ndarray) -> Evaluation:
        return Evaluation(self._design, self._sums.take(points), parameters, self._reml)

    def _axes(
        self, points: np.ndarray, hessian: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return principal curvatures, and axes as long as the parameters are large."""
        sizes = self._sizes(points)
        values, axes = np.linalg.eigh(hessian * sizes[:, None] * sizes[:, :, None])
        return values, axes * sizes[:, :, None]

    def _sizes(self, points: np.ndarray) -> np.ndarray:
        """Return each parameter's scale: its variances, with a level's own noise."""
        design, sizes = self._design, []
        for factor, own in zip(design.factors, design.parameters, strict=True):
            root = factor.root(self.parameters[points, own])
            spread = np.sqrt(np.vecdot(root, root) + factor.n_levels / design.n)
            both = np.sqrt(spread[:, None] * spread[:, :, None])
            sizes.append(factor.along(both) / factor.directions.sum(axis=(1, 2)))
        return np.hstack(sizes)

    def _positive(self, parameters: np.ndarray) -> np.ndarray:
        """Give each S positive eigenvalues, which leaves S S as it is."""
        design = self._design
        for factor, own in zip(design.factors, design.parameters, strict=True):
            values, axes = np.linalg.eigh(factor.root(parameters[:, own]))
            values = np.minimum(np.abs(values), _LARGEST_ROOT)
            parameters[:, own] = factor.along(axes * values[:, None] @ axes.mT)
        return parameters


def _start(design: MixedDesign, sums: Sums) -> np.ndarray:
    """Return moment estimates of independent variances, kept away from zero."""
    starts = []
    scores = [sums.largest, *(sums.rest[:, span] for span in design.spans)]
    for factor, score in zip(design.factors, scores, strict=True):
        score = score.reshape(len(score), factor.width, -1)
        counts = np.einsum("aaj->aj", factor.grams)
        noise = counts.sum(axis=1)
        excess = np.maximum(np.vecdot(score, score) - noise, 0.1 * noise)
        root = np.sqrt(excess / np.vecdot(counts, counts))
        starts.append(factor.along(root[:, None] * np.eye(factor.width)))
    return np.hstack(starts)
