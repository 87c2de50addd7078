"""The channels, frequencies and times that are taken from a set of responses."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import sparse

from .._utils import listing, require_memory, warn
from ..exceptions import ChannelWarning, OptionWarning
from ..recording import channel_rows, pick_channels, pick_info
from ..results import Response, bad_in_any, start_at
from ._adjacency import channel_adjacency, given_adjacency
from ._stack import is_tfr, time_step

Limits = tuple[float | None, float | None]


@dataclass(frozen=True, eq=False)
class Points:
    """A grid of (channels, times) or (channels, frequencies, times)."""

    info: mne.Info
    times: np.ndarray
    freqs: np.ndarray | None
    indices: tuple[np.ndarray, ...]  # into the responses, for the axes after channels
    montage: mne.Info  # all channels, so that distant picks do not become neighbours
    nave: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.info["nchan"], *map(len, self.indices))

    def take(self, responses: Sequence[Response]) -> np.ndarray:
        """Return the data as (observations, *shape)."""
        require_memory(
            48.0 * len(responses) * np.prod(self.shape),
            f"A test of {len(responses)} responses of shape {self.shape}",
            "Test fewer channels, frequencies or times, or decimate.",
        )
        names, data = self.info.ch_names, np.empty((len(responses), *self.shape))
        for index, response in enumerate(responses):
            rows = channel_rows(response.ch_names, names)
            data[index] = response.data[np.ix_(rows, *self.indices)]
            finite = np.isfinite(data[index]).reshape(len(names), -1).all(axis=1)
            if not finite.all():
                raise ValueError(
                    f"The responses hold NaN or infinity: number {index} does, in "
                    f"{listing(np.array(names)[~finite], 5)}. Mark those channels as "
                    "bad, or crop them."
                )
        return data

    def adjacency(self, given: Any, is_needed: bool = True) -> sparse.csr_array:
        """Return the neighbours of each channel: the user's, or the montage's."""
        if given is None:
            return channel_adjacency(self.montage, self.info.ch_names, is_needed)
        return given_adjacency(given, self.info.ch_names)

    def response(self, values: np.ndarray, comment: str) -> Response:
        """Return a value per point as an Evoked or an AverageTFR."""
        data, info = values.reshape(self.shape), self.info.copy()
        info["subject_info"] = None  # the first participant's
        if self.freqs is not None:
            return mne.time_frequency.AverageTFRArray(
                info, data, self.times, self.freqs, nave=self.nave, comment=comment
            )
        first = self.times[0]
        evoked = mne.EvokedArray(data, info, first, comment, self.nave, verbose=False)
        return start_at(evoked, first)


def select_points(
    responses: Sequence[Response], picks: Any, times: Limits, freqs: Limits, nave: int
) -> Points:
    """Choose from checked responses; ``nave`` is that of the results."""
    first = responses[0]
    info = pick_info(first.info, good_channels(responses, picks))
    montage = first.info.copy()
    montage["bads"] = bad_in_any(responses)
    window = time_window(first, *times)
    if beyond := overhang(first, *times):
        warn(f"{beyond} Only the times within it are tested.", OptionWarning)
    band = frequency_band(first, *freqs)
    if band is None:
        return Points(info, first.times[window], None, (window,), montage, nave)
    return Points(
        info, first.times[window], first.freqs[band], (band, window), montage, nave
    )


def good_channels(responses: Sequence[Response], picks: Any) -> list[str]:
    """Return the picked channels that are bad in no response."""
    bads, picked = bad_in_any(responses), pick_channels(responses[0].info, picks)
    names = [name for name in picked if name not in bads]
    if not names:
        raise ValueError(
            f"{listing(picked)} are all bad in some response. Interpolate them."
        )
    always = set.intersection(*(set(item.info["bads"]) for item in responses))
    if partly := [name for name in picked if name in bads and name not in always]:
        warn(
            f"{listing(partly)} are bad in some responses, and are left out of all. To "
            "keep them, use interpolate_bads() on each response first.",
            ChannelWarning,
        )
    return names


def time_window(
    response: Response, tmin: float | None, tmax: float | None
) -> np.ndarray:
    """Return the samples from the one nearest ``tmin`` to the one nearest ``tmax``."""
    low, high = _limits("tmin", tmin, "tmax", tmax)
    times, half = response.times, time_step(response) / 2
    window = np.flatnonzero((times >= low - half) & (times < high + half))
    if not len(window):
        raise ValueError(
            f"No time lies between tmin={tmin} and tmax={tmax}; the responses run from "
            f"{times[0]:g} to {times[-1]:g} s."
        )
    return window


def overhang(response: Response, tmin: float | None, tmax: float | None) -> str:
    """Say whether a window reaches beyond a response by a sample or more."""
    times, slack = response.times, 0.99 * time_step(response)
    beyond = [
        f"{name}={value:g}"
        for name, value in (("tmin", tmin), ("tmax", tmax))
        if value is not None
        and np.isfinite(value)
        and not times[0] - slack <= value <= times[-1] + slack
    ]
    if not beyond:
        return ""
    return (
        f"With {' and '.join(beyond)}, the window reaches outside the response, which "
        f"runs from {times[0]:g} to {times[-1]:g} s."
    )


def frequency_band(
    response: Response, fmin: float | None, fmax: float | None
) -> np.ndarray | None:
    """Return the frequencies in rising order, as neighbours must be; None for none."""
    if not is_tfr(response):
        if (fmin, fmax) != (None, None):
            raise ValueError(
                "fmin and fmax select from time-frequency responses, and these are "
                "Evoked. Leave them out."
            )
        return None
    freqs = response.freqs
    low, high = _limits("fmin", fmin, "fmax", fmax)
    band = np.flatnonzero((freqs >= low * (1 - 1e-9)) & (freqs <= high * (1 + 1e-9)))
    if not len(band):
        raise ValueError(
            f"No frequency lies between fmin={fmin} and fmax={fmax}; the responses "
            f"have {', '.join(f'{freq:g}' for freq in freqs)} Hz."
        )
    return band[np.argsort(freqs[band])]


def _limits(low_name: str, low: Any, high_name: str, high: Any) -> tuple[float, float]:
    for name, value in (low_name, low), (high_name, high):
        if value is not None and not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number or None, got {value!r}.")
    return -np.inf if low is None else low, np.inf if high is None else high
