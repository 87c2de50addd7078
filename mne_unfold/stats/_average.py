"""The size or the latency of a mean response, with its interval."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Seed, check_ci, listing, recording_warnings, resolve_rng, warn
from ..exceptions import InferenceWarning
from ..results import Collection, Response, are_numbered, comparable_responses
from ._intervals import (
    Estimate,
    estimate,
    interval,
    resampling_weights,
    student_interval,
)
from ._measure import log_peaks_at_edge, warn_if_undefined
from ._measures import Measure
from ._names import align, describe_strangers, names_of
from ._sessions import once_per_person
from ._stack import check_evokeds
from ._windows import Windows, take_windows

_FEWEST = 10  # observations, below which resampling is too optimistic
_INFLATED = 0.75  # standard errors that resampling adds to an amplitude

Lists = dict[Any, list[Response]]


def measure_average(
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
    ci: float = 0.95,
    rng: Seed = None,
) -> pd.DataFrame:
    """Measure the mean over participants or replicates, with a confidence interval.

    The mean is far less noisy than each response, so this is the way to report a peak
    or a latency. Intervals come from resampling participants or replicates. Those of a
    mean amplitude or a signed area are Student's.

    Parameters
    ----------
    responses : list | dict of list | FitCollection | TFRCollection
        An Evoked or an AverageTFR per participant or replicate, or such a list for each
        condition, as ``effects`` returns. Conditions are paired by name. Those that
        share no participant are independent groups.
    tmin, tmax, picks, kind, mode, fmin, fmax, fraction
        As in :func:`measure`. Choose the window and channels before you see the data.
    ci : float
        The level of the intervals.
    rng : int | numpy.random.Generator | None
        The seed of the resampling.

    Returns
    -------
    table : pandas.DataFrame
        ``condition``, and ``value``, ``low`` and ``high`` in SI units. Each pair of
        conditions adds a row ``"first - second"``. If a mean does not stand out from
        its noise, it warns, and a latency's interval is the whole window.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> effects = group.effects("word", "rare")
    >>> table = uf.measure_average(effects, 0.3, 0.5, picks="Pz")
    >>> list(table["condition"])
    ['rare=-0.5', 'rare=0.5', 'rare=-0.5 - rare=0.5']
    """
    how = Measure(kind, mode, fraction)
    check_ci(ci)
    if ci is None:
        raise ValueError(
            "ci must be a level such as 0.95. For no interval, use measure."
        )
    generator = np.random.default_rng(resolve_rng(rng, "seed", None))
    lists, cohorts = _in_cohorts(_as_lists(responses))
    measured = take_windows(
        lists, picks, (tmin, tmax), (fmin, fmax), how.fewest_samples
    )
    entries = dict(zip(lists, measured.entries, strict=True))
    sizes = {cohorts[key]: len(own) for key, own in lists.items()}
    weights = {at: resampling_weights(n, generator) for at, n in sizes.items()}
    found = {
        key: estimate(how, item.waves, item.times, weights[cohorts[key]], generator)
        for key, item in entries.items()
    }
    own = {key: how.of(item.waves, item.times) for key, item in entries.items()}
    rows, intervals = [], {}
    for key, item in found.items():
        ends = interval(how, item, ci)
        if how.is_linear:
            ends = student_interval([own[key]], ci)
        elif how.is_latency:
            ends = _within(how, ends, entries[key].times)
        intervals[key] = ends
        rows.append((key, item.value, *ends))
    for first, second in combinations(found, 2):
        difference = found[first].minus(found[second])
        ends = interval(how, difference, ci)
        if how.is_linear:
            samples = [own[first], own[second]]
            is_paired = cohorts[first] == cohorts[second]
            ends = student_interval(
                [np.subtract(*samples)] if is_paired else samples, ci
            )
        elif found[first].limits or found[second].limits or np.isinf(ends).any():
            a, b = intervals[first], intervals[second]
            ends = a[0] - b[1], a[1] - b[0]  # the widest that the two allow
        rows.append((f"{first} - {second}", difference.value, *ends))
    with recording_warnings() as given:
        _warn(how, found)
    if how.has_peak:
        log_peaks_at_edge(key for key in entries if _peaks_at_edge(how, entries[key]))
    table = pd.DataFrame(rows, columns=["condition", "value", "low", "high"])
    is_evoked = not hasattr(next(iter(lists.values()))[0], "freqs")
    table.attrs = {
        "kind": kind,
        "ci": ci,
        "warnings": [str(notice.message) for notice in given],
        "channel_type": measured.channel_type if is_evoked else None,
    }
    return table


def _within(
    how: Measure, ends: tuple[float, float], times: np.ndarray
) -> tuple[float, float]:
    """Keep a latency's interval in its window."""
    low, high = np.clip(ends, times[0], times[-1])
    if how.kind == "area_latency" and np.isfinite(high):  # its value is the next sample
        high = times[np.searchsorted(times, high)]
    return float(low), float(high)


def _peaks_at_edge(how: Measure, entry: Windows) -> bool:
    """Tell whether the mean has its peak on the first or the last sample."""
    (at,) = how.peaks(entry.waves.mean(axis=0, keepdims=True), entry.times)
    return at in (0, len(entry.times) - 1)


def _as_lists(responses: Any) -> Lists:
    if isinstance(responses, Collection):
        responses = comparable_responses(responses)
    if not isinstance(responses, Mapping):
        check_evokeds(responses, fewest=2, allow_tfr=True)
        return {responses[0].comment or "mean": list(responses)}
    for own in responses.values():
        check_evokeds(own, fewest=2, allow_tfr=True)
    return {key: list(own) for key, own in responses.items()}


def _in_cohorts(lists: Lists) -> tuple[Lists, dict[Any, int]]:
    """Align the conditions of the same people; also number each condition's cohort."""
    cohorts: list[Lists] = []
    for key, own in lists.items():
        same = next(
            (c for c in cohorts if _are_paired(next(iter(c.values())), own)), None
        )
        if same is None:
            cohorts.append({key: own})
        else:
            same[key] = own
    aligned: dict[Any, Any] = {}
    numbers: dict[Any, int] = {}
    for number, cohort in enumerate(cohorts):
        conditions = align(cohort)
        conditions, _ = once_per_person(conditions, names_of(conditions[0]))
        aligned |= dict(zip(cohort, conditions, strict=True))
        numbers |= dict.fromkeys(cohort, number)
    return {key: aligned[key] for key in lists}, numbers


def _are_paired(first: list[Response], second: list[Response]) -> bool:
    names = names_of(first), names_of(second)
    if all(own and not are_numbered(own) for own in names):
        return not describe_strangers(first, second)
    # Pairing by position is valid for independent groups too, if it can be done.
    return len(first) == len(second)


def _warn(how: Measure, found: Mapping[Any, Estimate]) -> None:
    warn_if_undefined([k for k, item in found.items() if np.isnan(item.value)], how)
    defined = {key: item for key, item in found.items() if not np.isnan(item.value)}
    unclear = [key for key, item in defined.items() if item.limits is not None]
    if unclear:
        result = "its value is mostly noise, and its interval reaches zero"
        if how.is_latency:
            result = "its interval is the whole window"
        warn(
            f"The mean of {listing(unclear, 5)} has no peak that stands out from its "
            f"noise, with mode={how.mode!r} in this window, so {result}. Check the "
            "window, the sign and the baseline, or measure the mean amplitude.",
            InferenceWarning,
        )
    if how.is_linear:
        return
    inflated = [
        key
        for key, item in defined.items()
        if not (how.is_latency or item.limits)
        and abs(item.inflation) > _INFLATED * np.nanstd(item.draws) > 0
        and abs(item.inflation) > 1e-9 * abs(item.value)
    ]
    if inflated:
        share = max(abs(found[key].inflation / found[key].value) for key in inflated)
        warn(
            f"Noise enlarges the {how.kind} of {listing(inflated, 5)}, by about "
            f"{share:.0%} or more, so its interval may miss the truth. Narrow the "
            "window to the component, or measure the mean amplitude.",
            InferenceWarning,
        )
    n = min(item.n for item in found.values())
    if n < _FEWEST:
        warn(
            f"With {n} participants or replicates, the interval of a {how.kind} is too "
            f"narrow. It takes about {_FEWEST}; that of the mean amplitude holds for "
            "any number.",
            InferenceWarning,
        )
