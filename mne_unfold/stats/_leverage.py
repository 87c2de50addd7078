"""Participants who lie far from the others on the predictors.

A fit bends towards such a participant. Most of their noise then leaves their own
residual, and a part of it enters everybody else's. Flipping those residuals one by one
cancels what adds up in the data, so the draws come out too small: 40% false positives
if that participant is also four times as noisy. Weighting them by their noise in the
fit of the other terms gives their noise back to them.
"""

from collections.abc import Sequence

import numpy as np

from .._utils import warn
from ..exceptions import InferenceWarning

_FAR = 2  # times the mean leverage, the usual mark of a high one
_NOISIER = 2  # times the others' variance, from which on it matters
_LEFT_OUT = 1e-6  # a weight; not zero, so that a small group still has its own mean
_DOMINANT = 0.9  # of the tested effect's variance; from here on, up to 14% were false


def residuals_to_flip(nuisance: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return residuals that each hold their own participant's noise.

    ``nuisance`` is an orthonormal basis of the other terms. Without a noisy participant
    far out on those, the residuals stay as they are.
    """
    leverage = (nuisance**2).sum(axis=1)
    far = leverage > _FAR * leverage.mean()
    if not far.any():
        return residuals
    variances = _relative_variances(nuisance, residuals, far)
    if variances.max() < _NOISIER:
        return residuals
    leaves = _residual_maker(nuisance, 1 / variances)
    # A residual keeps 1 - leverage of its variance. Give the far ones the usual share.
    kept = np.diag(leaves).clip(_LEFT_OUT)
    gains = np.where(far, np.sqrt((1 - leverage.mean()) / kept).clip(1), 1)
    return np.tensordot(gains[:, None] * leaves, residuals, 1)


def warn_if_one_decides(
    matrix: np.ndarray, n_tested: int, data: np.ndarray, names: Sequence[str], term: str
) -> None:
    """Name a participant who is nearly all of the noise in the last columns' effect."""
    basis = np.linalg.qr(matrix)[0]
    leverage = (basis**2).sum(axis=1)
    # Whoever is alone in their level has no residual, and is told of as a small group.
    far = (leverage > _FAR * leverage.mean()) & (leverage < 1 - _LEFT_OUT)
    if not far.any():
        return
    variances = _relative_variances(basis, data, far)
    parts = basis[:, -n_tested:] * np.sqrt(variances)[:, None]
    # Each one's share in the variance, along the direction in which that is largest.
    shares = far * (np.linalg.qr(parts)[0] ** 2).sum(axis=1)
    who = shares.argmax()
    if shares[who] > _DOMINANT:
        warn(
            f"The test of {term!r} rests on {names[who]!r}, who lies far from the "
            f"others on the predictors (leverage {leverage[who]:.2f}) and makes "
            f"{shares[who]:.0%} of the effect's variance. False positives can then be "
            "two or three times as frequent as p says. Test again without them, or "
            "with the ranks of the predictor.",
            InferenceWarning,
        )


def _residual_maker(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the matrix that turns data into the residuals of a weighted fit."""
    weighted = basis.T * weights
    return np.eye(len(basis)) - basis @ np.linalg.solve(weighted @ basis, weighted)


def _relative_variances(
    basis: np.ndarray, data: np.ndarray, far: np.ndarray
) -> np.ndarray:
    """Return how many times the others' variance the far ones have; at least 1.

    It is judged by how badly the others predict them, with all points counting alike.
    """
    leaves = _residual_maker(basis, np.where(far, _LEFT_OUT, 1))
    squares = (np.tensordot(leaves, data, 1) ** 2).sum(axis=1)  # (participants, points)
    expected = (leaves**2).sum(axis=1)  # if all have the variance 1
    usual = squares[~far].sum(axis=0) / expected[~far].sum()
    varies = usual > 1e-20 * (data**2).mean(axis=(0, 1))
    if not varies.any():
        return np.ones(len(basis))
    found = (squares[:, varies] / usual[varies]).mean(axis=1)
    excess = (found - expected) / np.diag(leaves).clip(1e-3) ** 2
    return np.where(far, 1 + excess.clip(0, 1 / _LEFT_OUT), 1)
