"""Choosing channels by name, type or position."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from mne.defaults import DEFAULTS

from .._utils import listing, option, unknown_name


def pick_channels(
    info: mne.Info, picks: Any, predictors: Sequence[str] = ()
) -> list[str]:
    """Return the names of the channels to fit; ``predictors`` only if asked for."""
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))

    def pick(what: Any) -> list[str]:
        # By number, because MNE refuses to choose between a type and a channel of the
        # same name, such as "pupil".
        numbered = mne.create_info(len(types), 1.0, list(types.values()))
        probe = mne.EvokedArray(np.zeros((len(types), 1)), numbered, verbose=False)
        return [
            info.ch_names[int(row)] for row in probe.pick(what, verbose=False).ch_names
        ]

    def of_type(kind: str) -> list[str]:
        try:
            return [] if kind.isdigit() else pick(kind)
        except ValueError:  # there are none
            return []

    if picks is not None:
        given = np.atleast_1d(picks).tolist()
        if not given or not isinstance(given[0], str):
            return pick(picks)
        if all(item in types for item in given):
            return list(dict.fromkeys(given))
        found = {item: [item] if item in types else of_type(item) for item in given}
        for item in given:
            is_type = item in ("meg", *mne.io.get_channel_type_constants())
            if not found[item] and not (is_type and any(found.values())):
                known = [*dict.fromkeys(types.values()), *types]
                raise ValueError(unknown_name("channel or channel type", item, known))
        return [
            name for name in types if any(name in names for names in found.values())
        ]
    names = of_type("data")
    for candidates in names, [name for name in types if types[name] != "stim"]:
        if chosen := [name for name in candidates if name not in predictors]:
            return chosen
    raise ValueError(
        f"There is no channel to fit: {listing(types)} are stim channels or "
        "predictors. Name one with " + option("picks") + "."
    )


def pick_info(info: mne.Info, names: Sequence[str]) -> mne.Info:
    """Return a copy of ``info`` with the named channels, in their order."""
    return mne.pick_info(info, channel_rows(info.ch_names, names), verbose=False)


def channel_rows(available: Sequence[str], names: Sequence[str]) -> np.ndarray:
    """Return the index of each name."""
    position = {name: row for row, name in enumerate(available)}
    for name in names:
        if name not in position:
            raise ValueError(unknown_name("channel", name, available))
    return np.array([position[name] for name in names], dtype=int)


def placed_channels(info: mne.Info) -> set[str]:
    """Return the channels that have a position."""
    return {ch["ch_name"] for ch in info["chs"] if np.nan_to_num(ch["loc"][:3]).any()}


def unit_of(kind: str) -> tuple[float, str]:
    """Return MNE's display factor and unit for a channel type."""
    if kind in ("pupil", "eyegaze"):  # trackers record these in units of their own
        return 1.0, "AU"
    return DEFAULTS["scalings"].get(kind, 1.0), DEFAULTS["units"].get(kind, "AU")
