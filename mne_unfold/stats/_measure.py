"""One number per response: amplitudes and latencies."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import check_option, listing, log_warning, warn
from ..exceptions import UndefinedValueWarning
from ..recording import channel_rows
from ..results import start_at
from ._names import names_of
from ._points import good_channels, overhang, time_window
from ._stack import check_evokeds

_KINDS = ("mean", "peak", "peak_latency", "area_latency")


def measure(
    responses: mne.Evoked | Sequence[mne.Evoked] | Mapping[Any, Any],
    tmin: float | None,
    tmax: float | None,
    *,
    picks: Any = None,
    kind: str = "mean",
    mode: str = "abs",
) -> pd.DataFrame:
    """Measure an amplitude or a latency on the mean of some channels.

    Parameters
    ----------
    responses : mne.Evoked | list of mne.Evoked | dict of either
        Such as ``group[key]`` or ``group.effects(...)``.
    tmin, tmax : float | None
        The window, in seconds, with the samples nearest to both ends. None is the end
        of the response.
    picks : str | array-like | slice | None
        The channels to average, of one type. Those that are bad in any response are
        left out of all.
    kind : "mean" | "peak" | "peak_latency" | "area_latency"
        The mean amplitude; the peak's amplitude, with its sign, or its time; or the
        time by which half the area is reached. All but the mean are those of
        ``mne.stats.erp``.
    mode : "abs" | "pos" | "neg" | "intg"
        Whether peaks and areas of both signs count, or of one. "intg" is the signed
        area. The mean is always signed.

    Returns
    -------
    table : pandas.DataFrame
        ``observation``, the participant's name or else the position in the list;
        ``condition``, the key in the dict or else the response's comment; and
        ``value``, in SI units. It is NaN, with a warning, if the window has nothing of
        the asked sign.
    """
    check_option("kind", kind, _KINDS)
    check_option("mode", mode, ["abs", "pos", "neg", *["intg"] * ("peak" not in kind)])
    given = responses if isinstance(responses, Mapping) else {None: responses}
    lists = {
        key: [item] if isinstance(item, mne.Evoked) else item
        for key, item in given.items()
    }
    channels = _channels(list(lists.values()), picks)
    rows, undefined, at_edge = [], [], []
    for key, evokeds in lists.items():
        window = time_window(evokeds[0], tmin, tmax)
        if beyond := overhang(evokeds[0], tmin, tmax):
            raise ValueError(f"{beyond} Give times in seconds, within it.")
        if len(window) < 2 and kind.endswith("latency"):
            raise ValueError(
                f"A latency needs two or more samples, and tmin={tmin} to tmax={tmax} "
                "has one. Widen the window."
            )
        names = names_of(evokeds) or range(len(evokeds))
        for name, evoked in zip(names, evokeds, strict=True):
            condition = evoked.comment if key is None else key
            where = f"{name}: {condition}" if condition else str(name)
            wave = _mean_wave(evoked, channels, window, where)
            value, latency = _measured(wave, kind, mode)
            rows.append((name, condition, value))
            undefined += [where] * bool(np.isnan(value))
            at_edge += [where] * (latency in (wave.times[0], wave.times[-1]))
    if undefined:
        warn(
            f"{listing(undefined, 5)} have no {kind} with mode={mode!r} in this "
            "window, so their value is NaN. Check the sign and the baseline.",
            UndefinedValueWarning,
        )
    if at_edge:
        log_warning(
            f"The peak of {listing(at_edge, 5)} lies on an edge of the window, so it "
            "may be the flank of another. Widen the window, or measure the mean."
        )
    return pd.DataFrame(rows, columns=["observation", "condition", "value"])


def _channels(lists: list[Any], picks: Any) -> list[str]:
    """Check the responses, and return the channels that are averaged in all."""
    if not lists:
        raise ValueError("There is nothing to measure: the dict is empty.")
    for evokeds in lists:
        check_evokeds(evokeds)
        if differing := set(evokeds[0].ch_names) ^ set(lists[0][0].ch_names):
            raise ValueError(
                f"The conditions differ in the channels {listing(sorted(differing))}. "
                "Give all the same ones, with mne.equalize_channels."
            )
    names = good_channels([evoked for evokeds in lists for evoked in evokeds], picks)
    first = lists[0][0]
    types = first.get_channel_types(channel_rows(first.ch_names, names), unique=True)
    if len(types) > 1:
        raise ValueError(
            f"Channels of the types {listing(types)} cannot be averaged. Choose one "
            "with picks=."
        )
    return names


def _mean_wave(
    evoked: mne.Evoked, channels: list[str], window: np.ndarray, where: str
) -> mne.Evoked:
    data = evoked.data[np.ix_(channel_rows(evoked.ch_names, channels), window)]
    if not (finite := np.isfinite(data).all(axis=1)).all():
        raise ValueError(
            f"The response {where!r} holds NaN or infinity in "
            f"{listing(np.array(channels)[~finite], 5)}. Mark those channels as bad."
        )
    info, first = mne.create_info(1, evoked.info["sfreq"]), evoked.times[window[0]]
    wave = mne.EvokedArray(data.mean(axis=0)[None], info, first, verbose=False)
    return start_at(wave, first)


def _measured(wave: mne.Evoked, kind: str, mode: str) -> tuple[float, float | None]:
    """Return the value, and the time of the peak if there is one."""
    values = wave.data[0]
    if kind == "mean":
        return float(values.mean()), None
    if not {"pos": values > 0, "neg": values < 0}.get(mode, values).any():
        return 0.0 if (kind, mode) == ("peak", "abs") else np.nan, None
    if kind == "area_latency":
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No area")  # told once, with the names
            area = mne.stats.erp.compute_frac_area_latency(wave, mode=mode)
        return float(area["fractional_area_latency"][0]), None
    peak = mne.stats.erp.compute_peak(wave, mode=mode).iloc[0]
    return float(peak["amplitude" if kind == "peak" else "latency"]), peak["latency"]
