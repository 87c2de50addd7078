"""Lists of Evoked as arrays, with their channels and times checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np

from .._utils import listing
from ..recording import are_same_times, pick_info
from ..results import (
    RegressionFit,
    Response,
    bad_in_any,
    kind_of,
    participant_of,
    stack,
    start_at,
)


def stack_evokeds(evokeds: Sequence[mne.Evoked]) -> np.ndarray:
    """Stack responses as :mod:`mne.stats` wants them.

    Parameters
    ----------
    evokeds : list of mne.Evoked
        One per participant or replicate, with the same times, channels and bad
        channels. Channels are matched by name.

    Returns
    -------
    data : array, shape (n_observations, n_times, n_channels)
        With the channels in the order of the first.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> uf.stack_evokeds(group["word/rare"]).shape
    (10, 101, 32)
    """
    check_evokeds(evokeds)
    bads = [set(evoked.info["bads"]) for evoked in evokeds]
    if differing := set.union(*bads) - set.intersection(*bads):
        raise ValueError(
            f"{listing(sorted(differing))} are bad in some responses only, so the "
            "array would mix bad data with good. Use interpolate_bads() on each, or "
            "drop these channels from all."
        )
    return stack(evokeds, evokeds[0].ch_names)


def standard_error(evokeds: Sequence[mne.Evoked]) -> mne.Evoked:
    """Return the standard error of the mean of some responses.

    Apply any baseline, filter or reference to the responses first: none of them can be
    applied to a standard error.

    Parameters
    ----------
    evokeds : list of mne.Evoked
        One per participant or replicate.

    Returns
    -------
    standard_error : mne.Evoked
        A channel that is bad in any response is marked as bad.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> error = uf.standard_error(fit.replicates(raw)["button/Intercept"])
    >>> figure = error.plot()
    """
    check_evokeds(evokeds, fewest=2)
    names = evokeds[0].ch_names
    spread = stack(evokeds, names).std(axis=0, ddof=1).T / np.sqrt(len(evokeds))
    first, info = evokeds[0], pick_info(evokeds[0].info, names)
    info["bads"] = bad_in_any(evokeds)
    if len(set(map(participant_of, evokeds))) > 1:
        info["subject_info"] = None
    error = mne.EvokedArray(
        spread,
        info,
        first.times[0],
        first.comment,
        len(evokeds),
        "standard_error",
        verbose=False,
    )
    return start_at(error, first.times[0])


def check_evokeds(evokeds: Any, fewest: int = 1, allow_tfr: bool = False) -> None:
    """Refuse anything but a list of responses on the same channels and times."""
    kinds = [mne.Evoked]
    if allow_tfr:
        kinds.append(mne.time_frequency.AverageTFR)
    is_list = isinstance(evokeds, list | tuple)
    if not is_list or not any(all(isinstance(e, k) for e in evokeds) for k in kinds):
        raise TypeError(
            f"Got {_described(evokeds)}, but this takes a list of "
            f"{' or of '.join(k.__name__ for k in kinds)}, such as collection[key] or "
            f"fit.replicates(raw)[key].{_advice(evokeds)}"
        )
    if len(evokeds) < fewest:
        raise ValueError(f"This needs {fewest} or more responses, got {len(evokeds)}.")
    first = evokeds[0]
    for index, evoked in enumerate(evokeds):
        if differing := set(evoked.ch_names) ^ set(first.ch_names):
            raise ValueError(
                f"Responses 0 and {index} differ in the channels "
                f"{listing(sorted(differing))}. Give all the same ones, with "
                "mne.equalize_channels, or average intracranial contacts by region, "
                "with mne.channels.combine_channels."
            )
        if not are_same_times(evoked.times, first.times, time_step(first)):
            axes = [
                f"{e.times[0]:g} to {e.times[-1]:g} s at {1 / time_step(e):.7g} Hz"
                for e in (first, evoked)
            ]
            raise ValueError(
                f"Responses 0 and {index} differ in their times: {' and '.join(axes)}. "
                "Crop and resample them alike."
            )
        if is_tfr(first):
            _check_tfr(first, evoked, index)


def is_tfr(response: Response) -> bool:
    """Tell a time-frequency response from an Evoked."""
    return not isinstance(response, mne.Evoked)


def time_step(response: Response) -> float:
    """Return the time between samples, which a decimated TFR's info may not know."""
    times = response.times
    if is_tfr(response) and len(times) > 1:
        return float(times[1] - times[0])
    return 1 / response.info["sfreq"]


def _described(given: Any) -> str:
    if not isinstance(given, list | tuple):
        return type(given).__name__
    inside = dict.fromkeys(type(item).__name__ for item in given)
    return f"{type(given).__name__} of {' and '.join(inside)}"


def _advice(given: Any) -> str:
    """Tell what was probably meant."""
    if kind_of(given) == "mixed fit":
        return " A mixed model has its own cluster_test."
    if isinstance(given, mne.Evoked | RegressionFit):
        return " One fit has no spread to go by; its replicates have."
    if isinstance(given, Mapping):
        return (
            f" Choose one of its keys, {listing(given, 4)}; group_test compares the "
            "lists of a dict."
        )
    if isinstance(given, list | tuple) and isinstance(given[0], list | tuple):
        return (
            " To compare two lists, call cluster_test(first, second); for more, "
            "group_test({'a': first, 'b': second, 'c': third})."
        )
    return ""


def _check_tfr(first: Response, tfr: Response, index: int) -> None:
    if np.iscomplexobj(tfr.data) or tfr.data.ndim != 3:
        raise ValueError(
            f"Response {index} holds {tfr.data.dtype} of shape {tfr.data.shape}, but a "
            "test needs one real number per channel, frequency and time, such as power."
        )
    if len(tfr.freqs) != len(first.freqs) or not np.allclose(tfr.freqs, first.freqs):
        raise ValueError(
            f"Responses 0 and {index} differ in their frequencies: {first.freqs} and "
            f"{tfr.freqs} Hz. Compute them alike."
        )
