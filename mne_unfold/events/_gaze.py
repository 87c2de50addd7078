"""Covariates of saccades and fixations, from the gaze channels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from mne.io import BaseRaw
from mne.io.constants import FIFF

from .._utils import listing, option, warn
from ..exceptions import ChannelWarning, EventWarning
from ..recording import annotation_times, check_raw, segment_edges, to_samples
from ._table import check_inside, check_table, event_table, select_events

_EYES = {-1: "left", 1: "right"}  # as MNE codes them in loc[3]; loc[4] has the axis
_EYE_EEG_BLINKS = {"L_blink": "left", "R_blink": "right"}
_MAX_GAP = 0.02  # seconds from a saccade's end to the fixation that it leads to


def add_gaze_covariates(
    raw: BaseRaw,
    table: pd.DataFrame | None = None,
    *,
    eye: str | None = None,
    screen_size: Sequence[float] | None = None,
    screen_distance: float | None = None,
    screen_resolution: Sequence[int] | None = None,
    saccade: str = "saccade",
    fixation: str = "fixation",
) -> pd.DataFrame:
    """Give saccades and fixations their amplitude, direction and position.

    Parameters
    ----------
    raw : mne.io.Raw
        A recording with ``eyegaze`` channels in pixels from the top left, or in
        radians right of and below the centre, as MNE's ``convert_units`` gives them.
        It is not changed.
    table : pandas.DataFrame | None
        Its events. By default, ``event_table(raw)``.
    eye : "left" | "right" | None
        Keep this eye's saccades, fixations and blinks only. A binocular recording
        lists each once per eye, and a fit must not count it twice. None keeps both.
        The ``BAD_blink`` spans of ``raw`` leave a fit whichever eye they belong to.
    screen_size : (float, float) | None
        The width and height of the screen, in metres.
    screen_distance : float | None
        From the eyes to the screen's centre, in metres.
    screen_resolution : (int, int) | None
        The width and height in pixels. With all three, results are in degrees.
    saccade, fixation : str
        The descriptions of the two kinds of event.

    Returns
    -------
    table : pandas.DataFrame
        A copy with these columns, which are NaN where gaze was lost (NaN, or pixel
        0, 0 as EYE-EEG writes it):

        - both kinds, and blinks: ``eye``;
        - saccades: ``amplitude``, ``direction`` (0 to 360 degrees; 0 is rightward and
          90 upward), ``x_start``, ``y_start``, ``x_end`` and ``y_end``;
        - fixations: the mean position ``x`` and ``y``, and ``saccade_amplitude``,
          ``saccade_direction`` and ``saccade_duration`` of the incoming saccade.

        Positions are pixels as recorded, or degrees right of and above the centre.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw = uf.read_recording(uf.datasets.fetch_eyelink_recording())
    >>> table = uf.add_gaze_covariates(raw, eye="left")
    >>> amplitudes = table.query("description == 'saccade'")["amplitude"]
    """
    check_raw(raw)
    table = event_table(raw) if table is None else check_table(table)
    channels, sfreq = _gaze_channels(raw), raw.info["sfreq"]
    if eye is not None and eye not in channels:
        raise ValueError(f"eye is {eye!r}, but the recording has {listing(channels)}.")
    geometry = _geometry(screen_size, screen_distance, screen_resolution)
    is_saccade = select_events(table, saccade)
    is_fixation = select_events(table, fixation)
    moves = is_saccade | is_fixation
    check_inside(table["onset"].to_numpy()[moves], sfreq, raw.n_times)
    eyes = _eye_of_events(raw, table, moves, channels, eye)
    first = to_samples(table["onset"], sfreq).clip(0, raw.n_times - 1)
    # An event lasts through its last sample.
    last = to_samples(table["onset"] + table["duration"], sfreq) - 1
    last = last.clip(first, raw.n_times - 1)
    edges = np.union1d(
        segment_edges(annotation_times(raw), sfreq, raw.n_times),
        segment_edges(table, sfreq, raw.n_times),
    )
    segment = np.searchsorted(edges, first, "right")
    found = []
    for name in [eye] if eye else channels:
        gaze = _Gaze(raw, channels[name], geometry)
        saccades = np.flatnonzero(is_saccade & (eyes == name))
        saccades = saccades[np.argsort(first[saccades], kind="stable")]
        fixations = np.flatnonzero(is_fixation & (eyes == name))
        moved = gaze.movements(first[saccades], last[saccades]).set_axis(saccades)
        rested = gaze.positions(first[fixations], last[fixations]).set_axis(fixations)
        before = np.r_[-1, saccades][np.searchsorted(first[saccades], first[fixations])]
        incoming = moved.assign(duration=table["duration"]).reindex(before)
        is_close = first[fixations] - last[before] <= _MAX_GAP * sfreq + 1
        follows = is_close & (segment[before] == segment[fixations])
        for column in "amplitude", "direction", "duration":
            rested[f"saccade_{column}"] = np.where(follows, incoming[column], np.nan)
        found += [moved.assign(eye=name), rested.assign(eye=name)]
    added = pd.concat(found)
    shared = [column for column in added if column in table]
    taken = [column for column in shared if table[column][moves].notna().any()]
    if taken:
        warn(
            f"Replacing the values of {listing(taken)} for saccades and fixations.",
            EventWarning,
        )
    for column in added:
        values = added[column].reindex(table.index)
        table[column] = (
            values.where(moves, table[column]) if column in table else values
        )
    blinks = ~moves & (eyes != "")
    table["eye"] = table["eye"].mask(blinks & table["eye"].isna(), eyes)
    return table[(eyes == "") | (eyes == eye) | (eye is None)].reset_index(drop=True)


class _Gaze:
    """One eye's position, on the screen and as a direction if that is known."""

    def __init__(self, raw: BaseRaw, names: list[str], geometry: Any) -> None:
        data = raw.get_data(names, verbose=False)
        unit = raw.info["chs"][raw.ch_names.index(names[0])]["unit"]
        # In both units y points down. On the plane, in viewing distances, it points up.
        self._on_plane = unit == FIFF.FIFF_UNIT_RAD or geometry is not None
        if unit == FIFF.FIFF_UNIT_RAD:
            data = np.tan(data) * [[1], [-1]]
        else:
            data[:, ~data.any(axis=0)] = np.nan
            if ((data < 0).sum(axis=1) > 0.25 * np.isfinite(data).sum(axis=1)).all():
                warn(
                    f"{listing(names)} are often negative, so they are not pixels from "
                    "the top left, and positions will be wrong. If they were high-pass "
                    "filtered, call add_gaze_covariates first, or filter with "
                    + option("picks")
                    + ".",
                    ChannelWarning,
                )
            if geometry is not None:
                centre, per_pixel = geometry
                data = (data - centre) * per_pixel * [[1], [-1]]
        self._data = data

    def movements(self, first: np.ndarray, last: np.ndarray) -> pd.DataFrame:
        start, end = self._data[:, first], self._data[:, last]
        (x0, y0), (x1, y1) = self._report(start), self._report(end)
        if not self._on_plane:
            amplitude, right, up = np.hypot(x1 - x0, y1 - y0), x1 - x0, y0 - y1
        else:
            a, b = (np.vstack([at, np.ones(len(first))]).T for at in (start, end))
            sine = np.linalg.norm(np.cross(a, b), axis=1)
            amplitude = np.degrees(np.arctan2(sine, (a * b).sum(axis=1)))
            right, up = end - start
        direction = np.degrees(np.arctan2(up, right)) % 360
        ends = {"x_start": x0, "y_start": y0, "x_end": x1, "y_end": y1}
        return pd.DataFrame({"amplitude": amplitude, "direction": direction, **ends})

    def positions(self, first: np.ndarray, last: np.ndarray) -> pd.DataFrame:
        seen = np.isfinite(self._data)
        sums, counts = (
            np.pad(np.cumsum(item, axis=1), [(0, 0), (1, 0)])
            for item in (np.where(seen, self._data, 0), seen)
        )
        n_seen = counts[:, last + 1] - counts[:, first]
        x, y = self._report(
            (sums[:, last + 1] - sums[:, first]) / np.where(n_seen, n_seen, np.nan)
        )
        return pd.DataFrame({"x": x, "y": y})

    def _report(self, points: np.ndarray) -> np.ndarray:
        return np.degrees(np.arctan(points)) if self._on_plane else points


def _gaze_channels(raw: BaseRaw) -> dict[str, list[str]]:
    """Return the names of each eye's x and y channels."""
    by_place = {
        (channel["loc"][3], channel["loc"][4]): channel["ch_name"]
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
        if kind == "eyegaze" and channel["coil_type"] == FIFF.FIFFV_COIL_EYETRACK_POS
    }
    channels = {
        name: [by_place[code, -1], by_place[code, 1]]
        for code, name in _EYES.items()
        if (code, -1) in by_place and (code, 1) in by_place
    }
    if not channels:
        raise ValueError(
            f"None of the channels {listing(raw.ch_names, 8)} is marked as an eye's x "
            "and y position. Mark them with "
            "mne.preprocessing.eyetracking.set_channel_types_eyetrack."
        )
    return channels


def _eye_of_events(
    raw: BaseRaw,
    table: pd.DataFrame,
    moves: np.ndarray,
    channels: dict[str, list[str]],
    eye: str | None,
) -> np.ndarray:
    """Return the eye of each movement and blink; "" for other rows, or if unknown."""
    default = eye or (next(iter(channels)) if len(channels) == 1 else "")
    by_channel = {
        channel["ch_name"]: _EYES.get(channel["loc"][3])
        for channel in raw.info["chs"]
        if channel["kind"] == FIFF.FIFFV_EYETRACK_CH
    }
    eyes = []
    for is_move, description, names in zip(
        moves,
        table["description"],
        table.get("ch_names", [()] * len(table)),
        strict=True,
    ):
        tied = names if isinstance(names, tuple | list) else ()
        sides = {by_channel.get(name) for name in tied} - {None}
        side = sides.pop() if len(sides) == 1 else None
        if is_move:
            eyes.append(side or default)
        elif "blink" in description.lower():
            eyes.append(side or _EYE_EEG_BLINKS.get(description, ""))
        else:
            eyes.append("")
    if n_unknown := (np.array(eyes)[moves] == "").sum():
        raise ValueError(
            f"{n_unknown} saccades and fixations do not say which eye they belong to, "
            "and the recording has both. Choose one with eye='left' or eye='right'."
        )
    return np.array(eyes)


def _geometry(size: Any, distance: Any, resolution: Any) -> Any:
    """Return the screen's centre in pixels, and a pixel's size in viewing distances."""
    if size is None and distance is None and resolution is None:
        return None
    are_pairs = np.shape(size) == np.shape(resolution) == (2,)
    complete = are_pairs and isinstance(distance, int | float)
    if not complete or not (np.r_[size, distance, resolution] > 0).all():
        raise ValueError(
            "Degrees need screen_size=(width, height) and screen_distance in metres, "
            f"and screen_resolution=(width, height) in pixels; got {size}, {distance} "
            f"and {resolution}."
        )
    pixels = np.array(resolution, dtype=float)[:, None]
    return pixels / 2, np.array(size)[:, None] / pixels / distance
