"""A decoder per time, and its score. Trials are (times, trials, channels)."""

from typing import Any

import numpy as np
from scipy.special import log_softmax

from .._utils import import_extra


def by_shrinkage(
    training: np.ndarray, targets: np.ndarray, test: np.ndarray, is_factor: bool
) -> np.ndarray:
    """Return (times, trials, classes or 1) by shrinkage LDA; for a number, its like."""
    if is_factor:
        design = np.equal.outer(targets, np.unique(targets)).astype(float)
    else:
        design = np.column_stack([np.ones(len(targets)), targets - targets.mean()])
    patterns = np.linalg.pinv(design) @ training
    noise = training - design @ patterns
    spread = noise.std(axis=1, keepdims=True)
    spread[spread < 1e-12] = 1  # a flat channel; the others have been standardised
    patterns, noise = patterns / spread, noise / spread
    weights = np.linalg.solve(_shrunk_covariance(noise), patterns.swapaxes(1, 2))
    scores = (test / spread) @ weights
    if not is_factor:
        return scores[..., 1:]
    offsets = np.einsum("tkc,tck->tk", patterns, weights)[:, None] / 2
    scores -= offsets
    if scores.shape[2] == 2:  # the difference does not saturate
        return scores - scores[..., ::-1]
    return log_softmax(scores, axis=2)


def _shrunk_covariance(noise: np.ndarray) -> np.ndarray:
    """Return Ledoit and Wolf's estimate at each time."""
    _, n_trials, n_channels = noise.shape
    sample = noise.swapaxes(1, 2) @ noise / n_trials
    level = np.einsum("tcc->t", sample) / n_channels
    squares = (sample**2).sum(axis=(1, 2))
    lengths = np.einsum("tnc,tnc->tn", noise, noise)  # squared, of each trial
    error = ((lengths**2).mean(axis=1) - squares) / n_trials
    distance = squares - n_channels * level**2
    share = (error / distance.clip(1e-300)).clip(1e-6, 1)[:, None, None]
    target = level.clip(1e-12)[:, None, None] * np.eye(n_channels)
    return (1 - share) * sample + share * target


def by_estimator(
    estimator: Any,
    training: np.ndarray,
    targets: np.ndarray,
    test: np.ndarray,
    is_factor: bool,
) -> np.ndarray:
    """Return (times, trials, classes or 1) by a scikit-learn estimator."""
    base = import_extra("sklearn.base", "scikit-learn", "An estimator")
    scores = []
    for known, unseen in zip(training, test, strict=True):
        fitted = base.clone(estimator).fit(known, targets)
        if is_factor and hasattr(fitted, "decision_function"):
            found = fitted.decision_function(unseen)
            scores.append(
                np.column_stack([-found, found]) if found.ndim == 1 else found
            )
        elif is_factor and hasattr(fitted, "predict_proba"):
            scores.append(fitted.predict_proba(unseen))
        elif is_factor:
            scores.append(np.equal.outer(fitted.predict(unseen), np.unique(targets)))
        else:
            scores.append(fitted.predict(unseen).reshape(-1, 1))
    return np.array(scores, dtype=float)


def check_estimator(estimator: Any, target: str, is_factor: bool) -> None:
    """Refuse a classifier for a number, and anything else for a factor."""
    base = import_extra("sklearn.base", "scikit-learn", "An estimator")
    if not hasattr(estimator, "fit") or base.is_classifier(estimator) != is_factor:
        what = "a factor" if is_factor else "a number"
        needed = "classifier" if is_factor else "regressor"
        raise TypeError(
            f"{target!r} is {what}, so estimator must be a scikit-learn {needed}, got "
            f"{estimator!r}. Numbers are a factor if the model has cat({target})."
        )


def area_above_chance(
    scores: np.ndarray, classes: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Return the AUC of each class against the rest, on average, less 0.5."""
    from scipy.stats import rankdata  # slow to load, and no plain fit needs it

    ranks, areas = rankdata(scores, axis=1), []
    for index, level in enumerate(classes):
        is_own = targets == level
        if is_own.any():
            apart = ranks[:, is_own, index].mean(1) - ranks[:, ~is_own, index].mean(1)
            areas.append(apart / len(targets))
    return np.mean(areas, axis=0)


def correlation(scores: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return Pearson's r at each time; 0 where the scores are constant."""
    scores, targets = scores[..., 0] - scores.mean(axis=1), targets - targets.mean()
    sizes = np.linalg.norm(scores, axis=1) * np.linalg.norm(targets)
    return scores @ targets / np.where(sizes > 0, sizes, np.inf)
