"""What a test compared, kept so that it can be drawn for any set of channels.

The error of a mean over channels depends on how they covary, so it does not follow from
a map of errors. The observations are kept instead, and summarised when they are drawn.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..results import Response

# Its name, the weights of the observations and of the measures, and if it is tested.
Curve = tuple[str, np.ndarray, np.ndarray, bool]


class Wave(NamedTuple):
    """An estimate over time."""

    label: str
    value: np.ndarray
    error: np.ndarray
    freedom: Any  # a number, or one per time
    is_tested: bool  # against zero; the others are there for comparison


@dataclass(frozen=True, eq=False)
class Waves:
    """Observations, and how to summarise their (observations, measures, times)."""

    data: np.ndarray  # (observations, measures, channels, frequencies, times)
    summary: str  # one of _SUMMARIES
    settings: Mapping[str, Any]  # its arguments, as plain values and arrays

    def over(self, rows: np.ndarray, band: np.ndarray) -> list[Wave]:
        """Summarise the mean over some channels, and the frequencies marked."""
        total = sum(
            self.data[:, :, row][:, :, band].mean(axis=2, dtype=float) for row in rows
        )
        return _SUMMARIES[self.summary](np.divide(total, len(rows)), **self.settings)


def condition_waves(samples: Sequence[np.ndarray], labels: Sequence[str]) -> Waves:
    """Keep one or more (observations, channels, ...) of the same participants."""
    return Waves(kept(samples), "conditions", {"labels": list(labels)})


def group_waves(
    samples: Sequence[np.ndarray], labels: Sequence[str], equal_var: bool
) -> Waves:
    """Keep the (observations, channels, ...) of two independent groups."""
    settings = {"size": len(samples[0]), "labels": list(labels), "pooled": equal_var}
    return Waves(
        np.concatenate([kept([sample]) for sample in samples]), "groups", settings
    )


def labels_of(lists: Sequence[Sequence[Response]], noun: str) -> list[str]:
    """Name one or two lists by their responses' comments, if these tell them apart."""
    comments = [{response.comment for response in own} for own in lists]
    labels = [str(own.pop() or "") if len(own) == 1 else "" for own in comments]
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    return ["mean"] if len(lists) == 1 else [f"first {noun}", f"second {noun}"]


def kept(samples: Sequence[np.ndarray]) -> np.ndarray:
    """Stack measures in single precision, which halves what a result holds."""
    n, n_channels, *_, n_times = samples[0].shape
    data = np.stack(samples, axis=1, dtype=np.float32)
    return data.reshape(n, len(samples), n_channels, -1, n_times)


def _mean(label: str, data: np.ndarray, is_tested: bool) -> Wave:
    error = data.std(axis=0, ddof=1) / np.sqrt(len(data))
    return Wave(label, data.mean(axis=0), error, len(data) - 1, is_tested)


def _difference(labels: Sequence[str]) -> str:
    """Name the difference unlike either of its parts, since curves go by name."""
    return " minus ".join(labels) if "difference" in labels else "difference"


def _conditions(data: np.ndarray, labels: Sequence[str]) -> list[Wave]:
    k = len(labels)
    if k == 1:
        return [_mean(labels[0], data[:, 0], True)]
    # The test is blind to each participant's own level, so the bands are too. Taking
    # it out leaves (k - 1) / k of the variance, which is restored.
    levels = data.mean(axis=1, keepdims=True)
    within = data - levels + levels.mean(axis=0)
    waves = [_mean(label, within[:, at], False) for at, label in enumerate(labels)]
    waves = [wave._replace(error=wave.error * np.sqrt(k / (k - 1))) for wave in waves]
    if k == 2:
        waves.append(_mean(_difference(labels), data[:, 0] - data[:, 1], True))
    return waves


def _groups(
    data: np.ndarray, size: int, labels: Sequence[str], pooled: bool
) -> list[Wave]:
    first = _mean(labels[0], data[:size, 0], False)
    second = _mean(labels[1], data[size:, 0], False)
    m, n, a, b = size, len(data) - size, first.error**2, second.error**2
    freedom: Any = m + n - 2
    if pooled:
        variance = (m * (m - 1) * a + n * (n - 1) * b) / freedom * (1 / m + 1 / n)
    else:
        variance = a + b
        share = a / np.where(variance > 0, variance, 1)
        freedom = 1 / (share**2 / (m - 1) + (1 - share) ** 2 / (n - 1))
    value = first.value - second.value
    return [
        first,
        second,
        Wave(_difference(labels), value, np.sqrt(variance), freedom, True),
    ]


def _regressed(
    data: np.ndarray, curves: Sequence[Curve], leaves: np.ndarray
) -> list[Wave]:
    """Give each participant a variance of their own, as the test does (HC2).

    ``leaves`` turns data into residuals. The degrees of freedom are Satterthwaite's
    for that sum of squares, so a group's mean gets the band of its members alone.
    """
    waves, left = [], np.diag(leaves)
    for name, weights, mix, is_tested in curves:
        values = mix @ data
        # Someone who is fitted exactly has no residual to tell of their variance.
        shares = weights**2 / np.where(left > 1e-9, left, np.nan)
        shares[np.abs(weights) < 1e-9 * np.abs(weights).max()] = 0
        error = np.sqrt(shares @ (leaves @ values) ** 2)
        freedom = (shares @ left) ** 2 / (shares @ leaves**2 @ shares)
        waves.append(Wave(name, weights @ values, error, freedom, is_tested))
    return waves


def _summed(
    data: np.ndarray, mixes: Sequence[tuple[str, np.ndarray]], freedom: float
) -> list[Wave]:
    return [
        Wave(name, mix @ data[0], np.linalg.norm(mix @ data[1:], axis=0), freedom, True)
        for name, mix in mixes
    ]


# By the name that they have in a file.
_SUMMARIES: dict[str, Callable[..., list[Wave]]] = {
    "conditions": _conditions,
    "groups": _groups,
    "regression": _regressed,
    "contributions": _summed,
}
