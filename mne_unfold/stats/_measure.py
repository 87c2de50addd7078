"""One number per response: amplitudes and latencies."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._utils import listing, log_warning, warn
from ..events import as_number
from ..exceptions import InferenceWarning, UndefinedValueWarning
from ..results import is_replicate
from ._measures import Measure
from ._windows import Windows, labels_for, take_windows

_OWN_COLUMNS = ("observation", "condition", "value")


def measure(
    responses: Any,
    tmin: float | None,
    tmax: float | None,
    *,
    picks: Any = None,
    kind: str = "mean",
    mode: str = "abs",
    fmin: float | None = None,
    fmax: float | None = None,
    fraction: float = 0.5,
) -> pd.DataFrame:
    """Measure an amplitude or a latency on the mean of some channels.

    Peaks and latencies of single participants are noisy, and noise makes peaks larger.
    :func:`measure_average` takes them from the mean, with an interval.

    Parameters
    ----------
    responses : mne.Evoked | mne.time_frequency.AverageTFR | mne.Epochs | list | dict
        One response or a list, such as ``group[key]``, or a dict of either, such as
        ``group.effects(...)``. Of a fit or a collection, each coefficient is measured,
        and of Epochs or an EpochsTFR each trial.
    tmin, tmax : float | None
        The window, in seconds, with the samples nearest to both ends. None is the end
        of the response.
    picks : str | array-like | slice | None
        The channels to average, of one type. Those that are bad in any response are
        left out of all.
    kind : str
        "mean" is the mean amplitude, and "area" the integral over time. "peak" and
        "peak_latency" are the signed amplitude and the time of the most extreme sample.
        "local_peak" and "local_peak_latency" take the most extreme one that exceeds
        all within 10 ms, and is not at an edge of the window. "area_latency" is the
        time by which ``fraction`` of the area is reached. "onset_latency" is the last
        time before the peak at which the response crosses ``fraction`` of it,
        interpolated between samples.
    mode : "abs" | "pos" | "neg" | "intg"
        Whether peaks and areas of both signs count, or of one. "intg" is the signed
        area. The mean is always signed.
    fmin, fmax : float | None
        The frequencies to average first, in Hz, of time-frequency responses. None is
        the lowest or the highest.
    fraction : float
        The share of the area, or of the peak, for those two latencies.

    Returns
    -------
    table : pandas.DataFrame
        ``observation``, the participant's name or else the position in the list;
        ``condition``, the key in the dict or else the response's comment; and
        ``value``, in SI units. It is NaN, with a warning, if the window has no such
        value. Named participants have their names once more, in ``participant``.
        Effects add a column for each predictor, and trials their metadata. A predictor
        that is itself called ``condition`` becomes ``condition_level``.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> table = uf.measure(group.effects("word", "rare"), 0.3, 0.5, picks="Pz")
    >>> list(table)
    ['observation', 'condition', 'value', 'participant', 'rare']
    """
    how = Measure(kind, mode, fraction)
    times, freqs = (tmin, tmax), (fmin, fmax)
    entries = take_windows(responses, picks, times, freqs, how.fewest_samples).entries
    table = pd.concat([_rows(item, how) for item in entries], ignore_index=True)
    labels = np.concatenate([labels_for(e.conditions, e.names) for e in entries])
    warn_if_undefined(labels[table["value"].isna()], how)
    if how.has_peak:
        at_edge = [
            np.isin(how.peaks(e.waves, e.times), (0, len(e.times) - 1)) for e in entries
        ]
        log_peaks_at_edge(labels[np.concatenate(at_edge)])
    names = [name for item in entries for name in item.names or ()]
    if any(name and is_replicate(name) for name in names):
        _warn_of_replicates(how)
    elif len(names) == len(table) and all(names):
        table["participant"] = table["observation"]
    if all(item.metadata is not None for item in entries):
        added = pd.concat([item.metadata for item in entries], ignore_index=True)
    else:
        added = _predictors(table["condition"])
    renamed = {name: f"{name}_level" for name in table}
    return pd.concat([table, added.rename(columns=renamed)], axis=1)


def warn_if_undefined(labels: Iterable[str], how: Measure) -> None:
    """Tell of the waveforms that have no such value."""
    labels = list(labels)
    advice = "Check the sign and the baseline."
    if how.kind == "onset_latency":
        advice += " An onset needs a window that begins before it."
    if labels:
        warn(
            f"{listing(labels, 5)} have no {how.kind} with mode={how.mode!r} in this "
            f"window, so their value is NaN. {advice}",
            UndefinedValueWarning,
        )


def log_peaks_at_edge(labels: Iterable[str]) -> None:
    """Tell of peaks that may be none."""
    labels = list(labels)
    if labels:
        log_warning(
            f"The peak of {listing(labels, 5)} lies on an edge of the window, so it "
            "may be the flank of another. Widen the window, or measure the mean."
        )


def _rows(entry: Windows, how: Measure) -> pd.DataFrame:
    observations = entry.names or range(len(entry.waves))
    columns = observations, entry.conditions, how.of(entry.waves, entry.times)
    return pd.DataFrame(dict(zip(_OWN_COLUMNS, columns, strict=True)))


def _warn_of_replicates(how: Measure) -> None:
    if not how.is_linear:
        warn(
            f"Each replicate is a pseudo-value, far noisier than the fit, so its "
            f"{how.kind} is mostly that of noise. Neither their mean nor their spread "
            "is right. Use measure_average, which measures their mean and gives an "
            "interval.",
            InferenceWarning,
        )


def _predictors(conditions: pd.Series) -> pd.DataFrame:
    """Return a column per predictor, if all are named as effects are: "a=1, b=x"."""
    settings = {}
    for key in conditions.unique():
        pairs = [item.partition("=") for item in re.split(r", (?=[^,=]+=)", str(key))]
        settings[key] = {name: value for name, equals, value in pairs if equals}
    names = {tuple(setting) for setting in settings.values()}
    if len(names) > 1 or any("/" in name or "[" in name for name in names.pop()):
        return pd.DataFrame(index=conditions.index)
    table = pd.DataFrame([settings[key] for key in conditions], conditions.index)
    for name, column in table.items():
        numbers = column.map(as_number)
        if numbers.notna().all() and numbers.nunique() == column.nunique():
            table[name] = pd.to_numeric(column)
    return table
