"""What is measured: a window of each response, on the mean of some channels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._utils import listing, option
from ..recording import channel_rows, loaded_epochs
from ..results import Collection, Response, comparable_responses
from ._names import names_of
from ._points import Limits, frequency_band, good_channels, overhang, time_window
from ._stack import check_evokeds


class Windows(NamedTuple):
    """The waveforms of one entry of a dict, or of a whole list."""

    waves: np.ndarray  # (observations, times)
    times: np.ndarray
    conditions: list[Any]  # of each observation
    names: list[str] | None
    metadata: pd.DataFrame | None  # of epochs


class Measured(NamedTuple):
    """All that a call measures."""

    entries: list[Windows]
    channels: list[str]
    channel_type: str


def take_windows(
    responses: Any, picks: Any, times: Limits, freqs: Limits, fewest: int
) -> Measured:
    """Check the responses, and cut windows of at least ``fewest`` samples."""
    given = _as_dict(responses)
    lists = {key: _as_list(item) for key, item in given.items()}
    channels, kind = _channels(list(lists.values()), picks)
    entries = []
    for key, own in lists.items():
        window, band = time_window(own[0], *times), frequency_band(own[0], *freqs)
        beyond = overhang(own[0], *times)
        if beyond:
            raise ValueError(f"{beyond} Give times in seconds, within it.")
        if len(window) < fewest:
            raise ValueError(
                f"A latency or an area needs two or more samples, and tmin={times[0]} "
                f"to tmax={times[1]} has one. Widen the window."
            )
        conditions = [item.comment if key is None else key for item in own]
        names, metadata = names_of(own), None
        data: Any
        if _are_trials(given[key]):
            data, conditions, metadata = _trials(given[key], channels, key)
        else:
            data = [item.data[channel_rows(item.ch_names, channels)] for item in own]
        labels = labels_for(conditions, names)
        waves = [
            _mean_wave(item[..., window], band, channels, where)
            for item, where in zip(data, labels, strict=True)
        ]
        entries.append(
            Windows(np.array(waves), own[0].times[window], conditions, names, metadata)
        )
    return Measured(entries, channels, kind)


def labels_for(conditions: list[Any], names: list[str] | None) -> list[str]:
    """Name each observation for a message."""
    pairs = zip(names or range(len(conditions)), conditions, strict=True)
    return [f"{name}: {own}" if own else str(name) for name, own in pairs]


def _as_dict(responses: Any) -> dict[Any, Any]:
    """Return what there is for each condition; one without a name is None."""
    if isinstance(responses, Collection):
        responses = comparable_responses(responses)
    if not isinstance(responses, Mapping):
        responses = {None: responses}
    if not responses:
        raise ValueError("There is nothing to measure: the dict is empty.")
    return {
        key: loaded_epochs(item) if isinstance(item, mne.BaseEpochs) else item
        for key, item in responses.items()
    }


def _are_trials(item: Any) -> bool:
    return isinstance(item, mne.BaseEpochs | mne.time_frequency.EpochsTFR)


def _as_list(item: Any) -> Any:
    """Return a list of responses. One stands for the channels and times of trials."""
    if isinstance(item, mne.BaseEpochs):
        stand_in = item[0].average("all")
    elif _are_trials(item):
        stand_in = item[0].average()
    else:
        is_single = isinstance(item, mne.Evoked | mne.time_frequency.AverageTFR)
        return [item] if is_single else item
    stand_in.info["subject_info"] = None
    return [stand_in]


def _trials(
    trials: Any, channels: list[str], key: Any
) -> tuple[np.ndarray, list[Any], pd.DataFrame]:
    names = {code: name for name, code in reversed(trials.event_id.items())}
    conditions = [names[code] if key is None else key for code in trials.events[:, 2]]
    metadata = trials.metadata
    if metadata is None:
        metadata = pd.DataFrame(index=range(len(conditions)))
    data = trials.get_data(channel_rows(trials.ch_names, channels))
    return data, conditions, metadata.reset_index(drop=True)


def _channels(lists: list[Any], picks: Any) -> tuple[list[str], str]:
    """Check the responses; return the channels that are averaged, and their type."""
    for evokeds in lists:
        check_evokeds(evokeds, allow_tfr=True)
        differing = set(evokeds[0].ch_names) ^ set(lists[0][0].ch_names)
        if differing:
            raise ValueError(
                f"The conditions differ in the channels {listing(sorted(differing))}. "
                "Give all the same ones, with mne.equalize_channels."
            )
    names = good_channels([evoked for evokeds in lists for evoked in evokeds], picks)
    first: Response = lists[0][0]
    rows = channel_rows(first.ch_names, names)
    types = first.info.get_channel_types(rows, unique=True)
    if len(types) > 1:
        raise ValueError(
            f"Channels of the types {listing(types)} cannot be averaged. Choose one "
            "with " + option("picks") + "."
        )
    return names, types[0]


def _mean_wave(
    data: np.ndarray, band: np.ndarray | None, channels: list[str], where: str
) -> np.ndarray:
    if band is not None:
        data = data[:, band].mean(axis=1)
    finite = np.isfinite(data).all(axis=1)
    if not finite.all():
        raise ValueError(
            f"The response {where!r} holds NaN or infinity in "
            f"{listing(np.array(channels)[~finite], 5)}. Mark those channels as bad."
        )
    return data.mean(axis=0)
