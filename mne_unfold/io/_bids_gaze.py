"""Fixations, saccades and blinks, from a BIDS run's physio and physioevents files."""

import gzip
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.io import BaseRaw
from mne.utils import logger

from .._utils import collecting_warnings, listing, message_of, option, warn
from ..events import add_gaze_covariates, plain_fields
from ..exceptions import EventWarning, FileWarning
from ._bids_files import BidsFile, parse_name
from ._tables import typed_cells
from ._text import split_tsv

EYES = ("left", "right", "cyclopean")
_KINDS = ("fixation", "saccade", "blink")
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}
_LONGEST = 10  # seconds; a longer typical fixation is in the unit of the time stamps

Sidecar = Mapping[str, Any]


def add_eye_events(raw: BaseRaw, file: BidsFile, eye: str | None) -> None:
    """Add one eye's events. Nobody may have asked for them, so a fault only warns."""
    try:
        table = _eye_events(file, eye)
    except (OSError, ValueError, LookupError, TypeError, EOFError) as error:
        if eye is not None:
            raise
        warn(
            f"The eye tracking of {file.path.name} is not read "
            f"({type(error).__name__}: "
            + message_of(error)
            + "). Its eye movements are not among the events.",
            FileWarning,
        )
        return
    if table is None:
        return
    tags = {tag for name in set(raw.annotations.description) for tag in name.split("/")}
    if tags & set(_KINDS):  # such as a fixation cross, which a model may already name
        table["description"] = "eye_" + table["description"]
        warn(
            f"events.tsv has {listing(sorted(tags & set(_KINDS)))} too, so the "
            "tracker's events are called 'eye_fixation', 'eye_saccade' and "
            "'eye_blink'. To leave them out, pass "
            + option("no_eye", text="eye=False")
            + ".",
            EventWarning,
        )
    table = table[table["onset"].between(0, raw.times[-1])]
    raw.annotations.append(
        table["onset"] + raw.first_time,
        table["duration"],
        table["description"].tolist(),
        extras=plain_fields(table),
    )


def _eye_events(file: BidsFile, eye: str | None) -> pd.DataFrame | None:
    by_eye: dict[str, tuple[Path, Path, Sidecar]] = {}
    for path in sorted(file.related_files()):
        if path.name.endswith("_physioevents.tsv.gz"):
            samples = path.with_name(path.name.replace("_physioevents.", "_physio."))
            sidecar = _sidecar(file, samples)
            if sidecar.get("PhysioType") == "eyetrack":
                by_eye.setdefault(
                    str(sidecar["RecordedEye"]).lower(), (path, samples, sidecar)
                )
    if eye is not None and eye not in by_eye:
        raise ValueError(
            option("eye", eye)
            + f" needs physioevents of that eye, but {file.path.name} has those of "
            f"{listing(by_eye)}."
        )
    if not by_eye:
        return None
    # Each eye lists the same movements, which a model must not count twice.
    eye = eye or next(name for name in ("cyclopean", *by_eye) if name in by_eye)
    path, samples, about = by_eye[eye]
    logger.info(f"Taking the eye movements of the {eye} eye from {path.name}")
    gaze = pd.read_csv(
        samples, sep="\t", header=None, na_values=["n/a"], encoding="utf-8-sig"
    )
    gaze = _named(gaze, about, samples)
    events, seconds = _read_events(path, _sidecar(file, path), gaze, about)
    if events.empty:
        return None
    screen = file.metadata("events").get("StimulusPresentation") or {}
    table = _with_covariates(events, gaze, about, screen).assign(eye=eye)
    return table.assign(onset=seconds + float(about["StartTime"]))


def _sidecar(file: BidsFile, path: Path) -> dict[str, Any]:
    entities, suffix, _ = parse_name(path.name)
    return BidsFile(file.path, file.root, entities).metadata(suffix)


def _named(table: pd.DataFrame, about: Sidecar, path: Path) -> pd.DataFrame:
    columns = about["Columns"]
    if table.shape[1] != len(columns):
        raise ValueError(
            f"{path.name} has {table.shape[1]} columns, and its sidecar names "
            f"{len(columns)}"
        )
    return table.set_axis(columns, axis=1)


def _read_events(
    path: Path, own: Sidecar, gaze: pd.DataFrame, about: Sidecar
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the events timed by the gaze's rows, and their seconds by its clock."""
    rows = split_tsv(gzip.decompress(path.read_bytes()).decode("utf-8-sig", "replace"))
    cells = _named(pd.DataFrame(rows, dtype=object), own, path)
    names = cells.get("trial_type", pd.Series("", cells.index))
    names = names.str.lower().str.removeprefix("bad_")
    cells, names = cells[names.isin(_KINDS)], names[names.isin(_KINDS)]
    table = pd.DataFrame({name: typed_cells(cells[name], ".") for name in cells})
    if table.empty:
        return table, np.zeros(0)
    if "blink" in table:  # a tracker takes the closing lid for a saccade
        is_blink = (names == "saccade") & (table["blink"] == 1)
        names = names.mask(is_blink, "blink") if "blink" not in set(names) else names
    sfreq, source = float(about["SamplingFrequency"]), own["OnsetSource"]
    onsets, per_second = table["onset"].to_numpy(float), sfreq
    positions, seconds = onsets, onsets / sfreq
    if source != "n/a":
        stamps = gaze[source].to_numpy(float)
        stated = _PER_SECOND.get((about.get(source) or {}).get("Units", ""))
        # Time stamps may be rounded, so the usual step is taken over many.
        lag = min(100, len(stamps) - 1)
        per_second = stated or np.median(stamps[lag:] - stamps[:-lag]) / lag * sfreq
        seconds = (onsets - stamps[0]) / per_second
        positions = np.interp(onsets, stamps, np.arange(len(stamps)), left=-1, right=-1)
    durations = table.get("duration", pd.Series(0.0, table.index))
    durations = durations.astype(float).fillna(0)
    unit = _PER_SECOND.get((own.get("duration") or {}).get("Units", ""))
    # The standard asks for seconds, and its own example has milliseconds.
    durations /= unit or (per_second if durations.median() > _LONGEST else 1)
    inside = (positions >= 0) & (positions < len(gaze))
    table = table.drop(
        columns=["trial_type", "message", "sample", "value"], errors="ignore"
    )
    table = table.assign(onset=positions / sfreq, duration=durations, description=names)
    return table[inside].reset_index(drop=True), seconds[inside]


def _with_covariates(
    events: pd.DataFrame, gaze: pd.DataFrame, about: Sidecar, screen: Sidecar
) -> pd.DataFrame:
    """Measure the movements: in degrees, if the sidecars describe the screen."""
    data = gaze[["x_coordinate", "y_coordinate"]].to_numpy(float).T.copy()
    unit = str((about.get("x_coordinate") or {}).get("Units", "")).lower()
    is_angle = unit.startswith(("deg", "rad", "°"))
    geometry: dict[str, Any] = {}
    origin, pixels = screen.get("ScreenOrigin"), screen.get("ScreenResolution")
    if is_angle and not unit.startswith("rad"):
        data = np.radians(data)
    if isinstance(origin, list) and "top" not in origin:  # then y is taken to point up
        data[1] *= -1
    if unit.startswith(("pix", "px")) and isinstance(pixels, list):
        corner = origin if isinstance(origin, list) else ["top", "left"]
        data[0] += pixels[0] * _share_before(corner, "left", "right")
        data[1] += pixels[1] * _share_before(corner, "top", "bottom")
        size, distance = screen.get("ScreenSize"), screen.get("ScreenDistance")
        if isinstance(size, list) and isinstance(distance, list | int | float):
            geometry = {
                "screen_size": size,
                "screen_distance": float(np.linalg.norm(distance)),
                "screen_resolution": pixels,
            }
    info = mne.create_info(["x", "y"], float(about["SamplingFrequency"]), "misc")
    tracker = mne.io.RawArray(data, info, verbose=False)
    kinds = {
        axis: ("eyegaze", "rad" if is_angle else "px", "left", axis) for axis in "xy"
    }
    mne.preprocessing.eyetracking.set_channel_types_eyetrack(tracker, kinds)
    # It needs both kinds, and replaces any columns of the file that have its names.
    lacking = [kind for kind in _KINDS[:2] if kind not in set(events["description"])]
    dummies = pd.DataFrame({"onset": 0.0, "duration": 0.0, "description": lacking})
    with collecting_warnings():
        table = add_gaze_covariates(
            tracker,
            pd.concat([events, dummies]) if lacking else events,
            eye="left",
            **geometry,
        )
    return table[: len(events)]


def _share_before(origin: list[str], first: str, last: str) -> float:
    """Return how much of the screen lies between its ``first`` edge and the origin."""
    if first in origin:
        return 0.0
    return 1.0 if last in origin else 0.5
