"""Events from the codes on a stim channel."""

import numbers
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.io import BaseRaw

from .._utils import listing, option, spanset, unknown_name, warn
from ..exceptions import EventWarning
from ..recording import channel_rows, check_raw, make_annotations

_CHUNK = 2**16  # samples
_LONGEST_TRANSITION = 2  # samples
# BioSemi's Status has the 16 trigger inputs below a bit that rises when saving starts.
_BIOSEMI_INPUTS, _BIOSEMI_START = 2**16 - 1, 2**16


class _Steps(NamedTuple):
    """A channel as the samples at which it changes, from 0, and its new values."""

    starts: np.ndarray
    codes: np.ndarray

    def merged(self) -> "_Steps":
        """Drop the steps that change nothing."""
        changes = np.r_[True, np.diff(self.codes) != 0]
        return _Steps(self.starts[changes], self.codes[changes])

    def masked(self, mask: int) -> "_Steps":
        return _Steps(self.starts, self.codes & mask).merged()


def annotate_triggers(
    raw: BaseRaw,
    stim_channel: str | Sequence[str] | None = None,
    *,
    masks: int | Sequence[int] | None = None,
    min_duration: float | None = None,
) -> mne.Annotations:
    """Turn the triggers of a stim channel into annotations, named by their codes.

    An event is a change that turns on some bit. Of BioSemi's ``Status`` channel, only
    the 16 trigger inputs count, and each restart after a pause becomes a break.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not changed, and need not be loaded.
    stim_channel : str | list of str | None
        The channel or channels. None chooses as :func:`mne.find_events` does.
    masks : int | list of int | None
        Sets of bits, each decoded by itself; the other bits are ignored. With
        ``[0x00FF, 0xFF00]``, a button on the upper byte keeps its code while a picture
        holds the lower one. Codes are not shifted: the first such button is ``256``.
    min_duration : float | None
        Codes that last less than this many seconds are no events. None drops only
        transitions: the codes of a single sample that appear on the way to a longer
        one, because trigger lines do not switch together. Either way, an event begins
        with the first line that switches. 0 keeps every code.

    Returns
    -------
    annotations : mne.Annotations
        The events, without duration, on the time axis of ``raw.annotations``.

    Examples
    --------
    >>> import mne
    >>> import mne_unfold as uf
    >>> info = mne.create_info(["STI"], 100, "stim")
    >>> raw = mne.io.RawArray([[0, 0, 3, 3, 0, 0, 5, 5, 0]], info)
    >>> uf.annotate_triggers(raw).description.tolist()
    ['3', '5']
    """
    check_raw(raw)
    check_trigger_options(stim_channel, masks, min_duration)
    sfreq = raw.info["sfreq"]
    shortest = None if min_duration is None else min_duration * sfreq - 1e-6
    events: dict[str, set[tuple[int, str]]] = {}
    pauses: set[tuple[int, str]] = set()
    for name, steps in _read_steps(raw, _channels(raw, stim_channel)).items():
        if name == biosemi_status(raw):
            restarts, _ = _onsets(steps.masked(_BIOSEMI_START))
            # The bit stays high for a second; if it flickers, it means something else.
            if not (np.diff(restarts) < sfreq).any():
                marks = "BAD boundary", "EDGE boundary"
                pauses = {(at, mark) for at in restarts.tolist() for mark in marks}
            steps = steps.masked(_BIOSEMI_INPUTS)
        if masks is None:
            groups = [_unsigned(steps, name)]
        else:
            groups = [steps.masked(mask) for mask in _as_list(masks)]
        events[name] = set()
        for group in groups:
            settled = _settled(group, raw.n_times, shortest)
            checks = _warn_if_active_low, _warn_if_codes_add_up, _warn_if_codes_vanish
            for check in checks:
                if check(settled, raw.n_times, name):
                    break  # one warning is enough
            samples, codes = (item.tolist() for item in _onsets(settled))
            events[name].update(zip(samples, map(str, codes), strict=True))
    _warn_if_channels_share_codes(events)
    rows = sorted(pauses.union(*events.values()))
    onsets = np.array([sample for sample, _ in rows]) / sfreq
    return make_annotations(raw, onsets, 0.0, [description for _, description in rows])


def check_trigger_options(stim_channel: Any, masks: Any, min_duration: Any) -> None:
    """Refuse arguments of `annotate_triggers` that suit no recording."""
    if stim_channel is not None and not _all_are(stim_channel, str):
        raise TypeError(
            f"stim_channel must be a channel's name or a list, got {stim_channel!r}."
        )
    if masks is not None:
        are_integers = _all_are(masks, numbers.Integral)
        if not are_integers or not all(0 < mask < 2**63 for mask in _as_list(masks)):
            raise ValueError(
                "masks must be positive integers, such as [0x00FF, 0xFF00], got "
                f"{masks!r}."
            )
        for one, other in combinations(_as_list(masks), 2):
            if one & other:
                raise ValueError(
                    f"The masks {one} and {other} share the bits of {one & other}, "
                    "whose triggers would count twice. Give each bit to one mask."
                )
    is_number = isinstance(min_duration, numbers.Real)
    if min_duration is not None and not (is_number and 0 <= min_duration < np.inf):
        raise ValueError(
            option("min_duration", text="min_duration")
            + f" must be 0 or more seconds, got {min_duration!r}."
        )


def biosemi_status(raw: BaseRaw) -> str | None:
    """Return the name of BioSemi's Status channel, if the recording may have one."""
    # EDF has 16 bits, and MNE turns their sign into what looks like a restart.
    if Path(raw.filenames[0] or "").suffix.lower() == ".edf":
        return None
    return next((name for name in _stim(raw) if name.lower() == "status"), None)


def _as_list(value: Any) -> list[Any]:
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return list(value) if is_many else [value]


def _all_are(value: Any, kind: Any) -> bool:
    items = _as_list(value)
    return bool(items) and all(isinstance(item, kind) for item in items)


def _stim(raw: BaseRaw) -> list[str]:
    types = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    return [name for name, kind in types if kind == "stim"]


def _channels(raw: BaseRaw, given: str | Sequence[str] | None) -> list[str]:
    if given is not None:
        for name in _as_list(given):
            if name not in raw.ch_names:
                known = dict.fromkeys([*_stim(raw), *raw.ch_names])
                raise ValueError(unknown_name("stim channel", name, known))
        return _as_list(given)
    configured = _configured_channels(raw)
    combined = [name for name in ("STI101", "STI 014") if name in raw.ch_names]
    if names := configured or combined[:1] or _stim(raw):
        return names
    raise ValueError(
        f"None of the channels {listing(raw.ch_names, 8)} is a stim channel. Name the "
        "one with the triggers as " + option("stim_channel") + "."
    )


def _configured_channels(raw: BaseRaw) -> list[str]:
    """Return the channels of MNE's stim settings, up to the first that is absent."""
    names = []
    name = mne.get_config("MNE_STIM_CHANNEL")
    while name in raw.ch_names:
        names.append(name)
        name = mne.get_config(f"MNE_STIM_CHANNEL_{len(names)}")
    return names


def _read_steps(raw: BaseRaw, names: Sequence[str]) -> dict[str, _Steps]:
    """Go through the recording once, however many channels there are."""
    pieces: dict[str, list[_Steps]] = {name: [] for name in names}
    rows = channel_rows(raw.ch_names, list(pieces))
    for start in range(0, raw.n_times, _CHUNK):
        stop = min(start + _CHUNK, raw.n_times)
        data = raw.get_data(rows, start, stop, verbose=False)
        for name, row in zip(pieces, data, strict=True):
            values = np.nan_to_num(row, posinf=0, neginf=0)
            # Cut as MNE does, but a calibrated 4.9999 is 5.
            codes = (values + 1e-3 * np.sign(values)).astype(np.int64)
            pieces[name].append(_Steps(np.arange(start, stop), codes).merged())
    return {
        name: _Steps(*map(np.concatenate, zip(*found, strict=True))).merged()
        for name, found in pieces.items()
    }


def _unsigned(steps: _Steps, name: str) -> _Steps:
    if steps.codes.min() < 0:
        warn(
            f"The stim channel {name!r} has negative codes, whose sign is dropped. If "
            "they come from its 16th bit, as on Neuromag systems, pass "
            + option("masks", 65535)
            + ".",
            EventWarning,
        )
    return _Steps(steps.starts, np.abs(steps.codes)).merged()


def _usual(steps: _Steps, n_times: int) -> tuple[int, float]:
    """Return the code that lasts longest in all, and its share of the time."""
    codes, index = np.unique(steps.codes, return_inverse=True)
    lengths = np.bincount(index, np.diff(steps.starts, append=n_times))
    return int(codes[lengths.argmax()]), lengths.max() / n_times


def _resting(steps: _Steps, n_times: int) -> int:
    """Return the code between triggers: 0, unless unused inputs stay high."""
    usual, _ = _usual(steps, n_times)
    has_its_bits = (steps.codes & usual) == usual
    return usual if (has_its_bits | (steps.codes == 0)).all() else 0


def _settled(steps: _Steps, n_times: int, shortest: float | None) -> _Steps:
    """Give each run of codes that are too short the code that follows it."""
    lengths = np.diff(steps.starts, append=n_times)
    rest, codes = _resting(steps, n_times), np.r_[steps.codes, steps.codes[-1]]
    short = lengths < (2 if shortest is None else shortest)
    short &= ~np.isin(steps.codes, (0, rest))
    short[0] = False  # it began before the recording
    for first, stop in spanset.from_mask(short).tolist():
        before, passing = codes[first - 1], codes[first:stop]
        after = codes[stop] if stop < len(lengths) else before
        only_falls = not (passing & ~before).any()
        is_transition = (
            len(passing) <= _LONGEST_TRANSITION
            and after != before
            and (after not in (0, rest) or only_falls)
        )
        if is_transition or shortest is not None:
            passing[:] = after
    return _Steps(steps.starts, codes[:-1]).merged()


def _onsets(steps: _Steps) -> tuple[np.ndarray, np.ndarray]:
    rises = (steps.codes[1:] & ~steps.codes[:-1]) != 0
    return steps.starts[1:][rises], steps.codes[1:][rises]


def _warn_if_active_low(steps: _Steps, n_times: int, name: str) -> bool:
    usual, share = _usual(steps, n_times)
    pulses = steps.codes[(steps.codes != usual) & (steps.codes != 0)]
    if share < 0.75 or not len(pulses) or (pulses & ~usual).any():
        return False
    warn(
        f"The stim channel {name!r} rests at {usual}, and its triggers turn bits off. "
        f"So its events mark where triggers end, and are called {usual}. Invert the "
        "channel and call annotate_triggers; for KIT, change the reader's slope.",
        EventWarning,
    )
    return True


def _warn_if_codes_add_up(steps: _Steps, n_times: int, name: str) -> bool:
    rest = _resting(steps, n_times)
    codes = steps.codes & ~rest
    before, after = codes[:-1], codes[1:]
    held, added = before & after, before ^ after
    on_top = (held != 0) & ((held == before) | (held == after))
    # A code may also follow another at once. Then the difference means nothing.
    returns = np.r_[before[:-1] == after[1:], False][: len(held)] & (held == before)
    sums = on_top & (np.isin(added, codes) | returns)
    if not sums.any():
        return False
    pairs = np.sort(np.column_stack([held, added])[sums], axis=1)
    (low, high), _ = Counter(map(tuple, pairs.tolist())).most_common(1)[0]
    used = int(np.bitwise_or.reduce(codes))
    lower = 2 ** int(pairs[:, 0].max()).bit_length() - 1
    masks = [low, high] if (pairs[:, 1] & lower).any() else [lower, used & ~lower]
    n_sums = len(np.unique(np.flatnonzero(sums) + (held == before)[sums]))
    warn(
        f"Triggers overlap {n_sums} time(s) on the stim channel {name!r}, so that "
        f"codes add up: {low} and {high} arrive as {low | high}. Such events get a "
        "wrong name or none. Decode each source's bits by themselves, with "
        + option("masks", masks, text=f"the reading option masks={masks}")
        + " or the like.",
        EventWarning,
    )
    return True


def _warn_if_codes_vanish(steps: _Steps, n_times: int, name: str) -> bool:
    """Warn of codes that last, but only turn bits off, as 10 does after 11."""
    before, after = steps.codes[:-1], steps.codes[1:]
    is_rest = np.isin(after, (0, _resting(steps, n_times)))
    lasts = np.diff(steps.starts, append=n_times)[1:] > _LONGEST_TRANSITION
    only_falls = (after & ~before) == 0
    lost = only_falls & ~is_rest & lasts
    if not lost.any():
        return False
    warn(
        f"On the stim channel {name!r}, {lost.sum()} code(s) follow another at once "
        f"and only turn bits off, as {after[lost][0]} after {before[lost][0]}. They "
        "give no event. If they are triggers of their own, take the events from "
        "mne.find_events(raw, consecutive=True), and pass them as a table.",
        EventWarning,
    )
    return True


def _warn_if_channels_share_codes(events: dict[str, set[tuple[int, str]]]) -> None:
    for one, other in combinations(events, 2):
        own = {code for _, code in events[one] - events[other]}
        if shared := own & {code for _, code in events[other] - events[one]}:
            warn(
                f"The stim channels {one!r} and {other!r} both have the code(s) "
                f"{listing(sorted(shared), 5)}, so their events get the same name. "
                "Choose one with " + option("stim_channel") + ".",
                EventWarning,
            )
            return
