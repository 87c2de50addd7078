"""One number per response: amplitudes and latencies."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import check_option, listing, log_warning, option, warn
from ..exceptions import UndefinedValueWarning
from ..recording import channel_rows
from ..results import Collection, Response, comparable_responses, is_replicate, start_at
from ._names import names_of
from ._points import frequency_band, good_channels, overhang, time_window
from ._stack import check_evokeds, is_tfr, time_step

_KINDS = ("mean", "peak", "peak_latency", "area_latency")


def measure(
    responses: Response | Sequence[Response] | Mapping[Any, Any],
    tmin: float | None,
    tmax: float | None,
    *,
    picks: Any = None,
    kind: str = "mean",
    mode: str = "abs",
    fmin: float | None = None,
    fmax: float | None = None,
) -> pd.DataFrame:
    """Measure an amplitude or a latency on the mean of some channels.

    Parameters
    ----------
    responses : mne.Evoked | mne.time_frequency.AverageTFR | list | dict
        One response or a list, such as ``group[key]``, or a dict of either, such as
        ``group.effects(...)``. Of a fit or a collection, each coefficient is measured.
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
    fmin, fmax : float | None
        The frequencies to average first, in Hz, of time-frequency responses. None is
        the lowest or the highest.

    Returns
    -------
    table : pandas.DataFrame
        ``observation``, the participant's name or else the position in the list;
        ``condition``, the key in the dict or else the response's comment; and
        ``value``, in SI units. It is NaN, with a warning, if the window has nothing of
        the asked sign. Where the responses are those of named participants,
        ``participant`` has their names once more.
    """
    check_option("kind", kind, _KINDS)
    modes = ["abs", "pos", "neg"] if "peak" in kind else ["abs", "pos", "neg", "intg"]
    check_option("mode", mode, modes)
    lists = _as_lists(responses)
    channels = _channels(list(lists.values()), picks)
    rows, undefined, at_edge, are_participants = [], [], [], True
    for key, evokeds in lists.items():
        window = time_window(evokeds[0], tmin, tmax)
        band = frequency_band(evokeds[0], fmin, fmax)
        beyond = overhang(evokeds[0], tmin, tmax)
        if beyond:
            raise ValueError(f"{beyond} Give times in seconds, within it.")
        if len(window) < 2 and kind.endswith("latency"):
            raise ValueError(
                f"A latency needs two or more samples, and tmin={tmin} to tmax={tmax} "
                "has one. Widen the window."
            )
        names = names_of(evokeds)
        if not names or any(map(is_replicate, names)):
            are_participants = False
        for name, evoked in zip(names or range(len(evokeds)), evokeds, strict=True):
            condition = evoked.comment if key is None else key
            where = f"{name}: {condition}" if condition else str(name)
            wave = _mean_wave(evoked, channels, band, window, where)
            value, latency = _measured(wave, kind, mode)
            rows.append((name, condition, value))
            if np.isnan(value):
                undefined.append(where)
            if latency in (wave.times[0], wave.times[-1]):
                at_edge.append(where)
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
    table = pd.DataFrame(rows, columns=["observation", "condition", "value"])
    if are_participants:
        table["participant"] = table["observation"]
    return table


def _as_lists(responses: Any) -> dict[Any, Any]:
    """Return a list of responses for each condition; one without a name is None."""
    if isinstance(responses, Collection):
        responses = comparable_responses(responses)
    if not isinstance(responses, Mapping):
        responses = {None: responses}
    single = mne.Evoked | mne.time_frequency.AverageTFR
    return {
        key: [item] if isinstance(item, single) else item
        for key, item in responses.items()
    }


def _channels(lists: list[Any], picks: Any) -> list[str]:
    """Check the responses, and return the channels that are averaged in all."""
    if not lists:
        raise ValueError("There is nothing to measure: the dict is empty.")
    for evokeds in lists:
        check_evokeds(evokeds, allow_tfr=True)
        if differing := set(evokeds[0].ch_names) ^ set(lists[0][0].ch_names):
            raise ValueError(
                f"The conditions differ in the channels {listing(sorted(differing))}. "
                "Give all the same ones, with mne.equalize_channels."
            )
    names = good_channels([evoked for evokeds in lists for evoked in evokeds], picks)
    first = lists[0][0]
    types = first.info.get_channel_types(
        channel_rows(first.ch_names, names), unique=True
    )
    if len(types) > 1:
        raise ValueError(
            f"Channels of the types {listing(types)} cannot be averaged. Choose one "
            "with " + option("picks") + "."
        )
    return names


def _mean_wave(
    response: Response,
    channels: list[str],
    band: np.ndarray | None,
    window: np.ndarray,
    where: str,
) -> mne.Evoked:
    data = response.data[channel_rows(response.ch_names, channels)][..., window]
    if band is not None:
        data = data[:, band].mean(axis=1)
    finite = np.isfinite(data).all(axis=1)
    if not finite.all():
        raise ValueError(
            f"The response {where!r} holds NaN or infinity in "
            f"{listing(np.array(channels)[~finite], 5)}. Mark those channels as bad."
        )
    info, first = mne.create_info(1, _rate(response)), response.times[window[0]]
    wave = mne.EvokedArray(data.mean(axis=0)[None], info, first, verbose=False)
    return start_at(wave, first)


def _rate(response: Response) -> float:
    return 1 / time_step(response) if is_tfr(response) else response.info["sfreq"]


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
