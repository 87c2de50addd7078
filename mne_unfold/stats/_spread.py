"""What the spread between observations says about a test's assumptions."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.utils import logger
from scipy import stats

from .._utils import log_warning, warn
from ..exceptions import InferenceWarning, PowerWarning

_STORED = 2 * np.finfo(np.float32).eps  # FIF files keep single precision
_COMPUTED = 1e-12  # what a reference or a baseline leaves of the values it cancels
_HARMLESS_INFLATION = 1.15  # of the variance of t
_BY_CHANCE = 0.002


def rounding_error(samples: Sequence[np.ndarray], info: mne.Info) -> np.ndarray:
    """Return the spread that rounding alone can cause at each point.

    Each sample has the shape (observations, channels, ...).
    """
    size = np.max([np.abs(sample).max(axis=0) for sample in samples], axis=0)
    by_channel = size.reshape(len(size), -1)
    largest = by_channel.max(axis=1)
    types = np.array(info.get_channel_types())
    for kind in set(types) - {"misc"}:  # whose channels need not share a unit
        largest[types == kind] = largest[types == kind].max()
    return np.maximum(_STORED * by_channel, _COMPUTED * largest[:, None]).ravel()


def varying_points(deviation: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    """Mark the points that can be tested; elsewhere t is a ratio of rounding errors."""
    varies = deviation > rounding
    if not varies.any():
        warn(
            "Nothing varies between the responses beyond what is tested, so there is "
            "no noise to test against, and every p is 1. Check that they are not "
            "copies of one response.",
            PowerWarning,
        )
    elif not varies.all():
        logger.info(
            f"Nothing varies at {np.sum(~varies)} of {varies.size} points, as at a "
            "reference. Their statistic is 0."
        )
    return varies


def check_variances(first: np.ndarray, second: np.ndarray, equal_var: bool) -> None:
    """Tell when the smaller of two (observations, points) is the noisier one.

    Something must vary at each of the points.
    """
    small, large = sorted([first, second], key=len)
    m, n = len(small), len(large)
    squares = [
        (g - g.mean(axis=0)) ** 2 * len(g) / (len(g) - 1) for g in (small, large)
    ]
    typical = np.concatenate(squares).mean(axis=0)
    if m == n or not typical.size:
        return
    # One noise level per observation, in which every point counts alike.
    levels = [(item / typical).mean(axis=1) for item in squares]
    a, b = (level.mean() for level in levels)
    pooled = ((m - 1) * a + (n - 1) * b) / (m + n - 2)
    if a / m + b / n < _HARMLESS_INFLATION * pooled * (1 / m + 1 / n):
        return
    # Participants differ in noise anyway. Cube roots of variances are nearly normal,
    # and a group of m has only m - 1 independent residuals.
    x, y = (np.cbrt(level) for level in levels)
    error = np.sqrt((m * x.var() + n * y.var()) / (m + n - 2) * (1 / (m - 1) + 1 / n))
    if x.mean() - y.mean() <= stats.t.isf(_BY_CHANCE, m + n - 2) * error:
        return
    ratio = f"{np.sqrt(a / b):.2g} times" if a < 1e4 * b else "over 100 times"
    found = f"The group of {m} has {ratio} the standard deviation of the group of {n}."
    better = "group_test(first + second, 'group', participants), which does not shuffle"
    if equal_var:
        warn(
            f"{found} With the larger variance in the smaller group, Student's t finds "
            "effects that are not there. Pass equal_var=False for Welch's t, or better "
            f"use {better}.",
            InferenceWarning,
        )
    else:
        log_warning(
            f"{found} Shuffling them gives too many false positives even with Welch's "
            f"t. Prefer {better}."
        )
