"""Two outlier detectors after Burns et al. (2013), for continuous data."""

from itertools import pairwise
from typing import Any

import mne
import numpy as np
import scipy  # scipy.stats loads on first use, which spares a fit 20 MB
from mne.io import BaseRaw
from mne.utils import verbose

from .._utils import progress, require_memory, spanset
from ._annotations import annotation_times, bad_spans, check_raw, segment_edges
from ._artifacts import to_annotations
from ._channels import pick_channels
from ._recording import Recording

_BATCH = 2**22  # values in a temporary array


@verbose
def annotate_low_probability(
    raw: BaseRaw,
    threshold: float = 2.1,
    *,
    window: float = 0.2,
    picks: Any = None,
    proj: bool = True,
    verbose: bool | str | int | None = None,
) -> mne.Annotations:
    """Find windows in which the data as a whole are improbable.

    The channels are sphered, and each sample gets a two-tailed p-value from its rank
    in its dimension. A window is marked if the mean of ``-log(p)`` over its samples and
    dimensions passes the threshold; on clean data that mean is about 1.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, best high-pass filtered. Bad channels, BAD spans and NaN samples
        are passed over. It is not changed.
    threshold : float
        The largest acceptable mean. The default is that of Burns et al. (2013).
    window : float
        The length of the window, in seconds. It moves sample by sample.
    picks : str | array-like | slice | None
        The channels. By default, the data channels.
    proj : bool
        Whether to apply pending projectors first, as :class:`mne.Epochs` does.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    annotations : mne.Annotations
        ``BAD_low_probability`` spans, on the time axis of ``raw.annotations``.

    References
    ----------
    Burns, Bigdely-Shamlo, Smith, Kreutz-Delgado and Makeig (2013). Comparison of
    averaging and regression techniques for estimating event related potentials.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> bad = uf.annotate_low_probability(raw)
    >>> _ = raw.annotations.append(bad.onset, bad.duration, bad.description)
    """
    data = _CleanData(raw, picks, proj, window, smallest=1)
    surprise = np.zeros(data.values.shape[1])
    for weights in progress(data.sphering, "Ranking"):
        ranks = scipy.stats.rankdata(weights @ data.values)
        p_values = 2 * np.minimum(ranks, len(ranks) + 1 - ranks) / (len(ranks) + 1)
        surprise -= np.log(p_values)
    running = np.r_[0, np.cumsum(surprise / len(data.sphering))]
    starts, at = data.windows(hop=1)
    means = (running[at + data.length] - running[at]) / data.length
    return data.annotations("BAD_low_probability", starts[means > threshold])


@verbose
def annotate_low_mir(
    raw: BaseRaw,
    threshold: float = -1.5,
    *,
    window: float = 2.0,
    overlap: float = 0.8,
    picks: Any = None,
    proj: bool = True,
    verbose: bool | str | int | None = None,
) -> mne.Annotations:
    """Find windows whose spatial structure departs from the recording's.

    The mutual information reduction (MIR) of a window is how much less its dimensions
    share after the whole recording's sphering than its channels did. Windows whose MIR
    has a z-score below the threshold are marked. The threshold is relative, so the
    default marks some 7 in 100 windows of clean data too; -3 marks hardly any.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, best high-pass filtered. Bad channels, BAD spans and NaN samples
        are passed over. It is not changed.
    threshold : float
        The lowest acceptable z-score. The defaults are those of Burns et al. (2013).
    window : float
        The length of the window, in seconds.
    overlap : float
        The share of a window that the next one repeats.
    picks : str | array-like | slice | None
        The channels, at least two. By default, the data channels.
    proj : bool
        Whether to apply pending projectors first, as :class:`mne.Epochs` does.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    annotations : mne.Annotations
        ``BAD_low_mir`` spans, on the time axis of ``raw.annotations``.

    References
    ----------
    Burns, Bigdely-Shamlo, Smith, Kreutz-Delgado and Makeig (2013). Comparison of
    averaging and regression techniques for estimating event related potentials.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> bad = uf.annotate_low_mir(raw)
    >>> _ = raw.annotations.append(bad.onset, bad.duration, bad.description)
    """
    if not 0 <= overlap < 1:
        raise ValueError(f"overlap must be from 0 to below 1, got {overlap!r}.")
    data = _CleanData(raw, picks, proj, window, smallest=10)
    if len(data.values) < 2:
        raise ValueError("Mutual information needs two good channels or more; got one.")
    starts, at = data.windows(hop=max(round(data.length * (1 - overlap)), 1))
    reductions = []
    n_batches = len(at) * data.length * len(data.values) // _BATCH + 1
    for batch in progress(np.array_split(at, n_batches), "Mutual information"):
        windows = data.values[:, batch[:, None] + np.arange(data.length)]
        # The sphering's log determinant is the same in all windows, and cancels in z.
        reductions.append(
            _entropy(windows) - _entropy(np.tensordot(data.sphering, windows, 1))
        )
    reduction = np.concatenate(reductions)
    low = reduction - reduction.mean() < threshold * reduction.std()
    return data.annotations("BAD_low_mir", starts[low])


def _entropy(windows: np.ndarray) -> np.ndarray:
    """Sum each window's entropies over dimensions of about unit variance."""
    # A faint ramp breaks the ties of quantised data, which have no finite entropy.
    ramp = np.linspace(0, 1e-2, windows.shape[-1])
    entropies = scipy.stats.differential_entropy(
        np.sort(windows) + ramp, axis=-1, method="vasicek"
    )
    return entropies.sum(axis=0)


class _CleanData:
    """The usable samples of the good channels, standardised, and their sphering."""

    def __init__(
        self, raw: BaseRaw, picks: Any, proj: bool, window: float, smallest: int
    ) -> None:
        check_raw(raw)
        self._raw, sfreq = raw, raw.info["sfreq"]
        self.length = round(window * sfreq)
        if not smallest <= self.length <= raw.n_times:
            raise ValueError(
                f"window is {window!r} s, or {self.length} samples, but must have from "
                f"{smallest} to {raw.n_times}. It is in seconds."
            )
        names = [n for n in pick_channels(raw.info, picks) if n not in raw.info["bads"]]
        if not names:
            raise ValueError("All picked channels are bad. Pick good ones.")
        require_memory(
            25.0 * len(names) * raw.n_times,
            "This detector",
            "Resample, or pick fewer channels.",
        )
        channels = Recording(raw, proj).channels(names)
        values = np.array(channels.read(0, raw.n_times), dtype=float)
        marks = annotation_times(raw)
        clean = np.isfinite(values).all(axis=0)
        clean &= ~spanset.to_mask(bad_spans(marks, sfreq, raw.n_times), 0, raw.n_times)
        self._clean = spanset.from_mask(clean)
        self._stretches = [
            span
            for ends in pairwise(segment_edges(marks, sfreq, raw.n_times))
            for span in spanset.clip(self._clean, *ends).tolist()
            if span[1] - span[0] >= self.length
        ]
        if not self._stretches:
            raise ValueError(
                f"No stretch of {window:g} s is free of BAD spans, NaN and breaks."
            )
        values = values if clean.all() else values[:, clean]
        values -= values.mean(axis=1, keepdims=True)
        spread = np.sqrt(np.einsum("ct,ct->c", values, values) / values.shape[1])
        if not spread.any():
            raise ValueError("All picked channels are constant. Pick others.")
        self.values = values[spread > 0]
        self.values /= spread[spread > 0, None]
        # The outliers themselves must not shape the sphering that is to expose them.
        power = np.einsum("ct,ct->t", self.values, self.values)
        typical = self.values.compress(power <= 9 * np.median(power), axis=1)
        variances, axes = np.linalg.eigh(typical @ typical.T / typical.shape[1])
        # A reference or ICA cleaning leaves dimensions that hold only rounding error.
        kept = variances > 1e-8 * variances[-1]
        self.sphering = (axes[:, kept] / np.sqrt(variances[kept])) @ axes[:, kept].T

    def windows(self, hop: int) -> tuple[np.ndarray, np.ndarray]:
        """Return where windows start in the recording, and in ``values``."""
        starts = np.concatenate(
            [
                np.r_[start : stop - self.length : hop, stop - self.length]
                for start, stop in self._stretches
            ]
        )
        return starts, spanset.count_between(self._clean, 0 * starts, starts)

    def annotations(self, description: str, starts: np.ndarray) -> mne.Annotations:
        """Return the given windows as annotations."""
        spans = spanset.merge(np.column_stack([starts, starts + self.length]))
        return to_annotations(self._raw, {description: spans})
