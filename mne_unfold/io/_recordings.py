"""Opening any recording with its events, breaks and bad spans."""

import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from mne.io import BaseRaw
from mne.utils import verbose

from .._utils import (
    check_option,
    collecting_warnings,
    message_of,
    option,
    python_only,
    source_option,
    warn,
    warn_all,
)
from ..events import check_trigger_options
from ..exceptions import FileWarning
from ._bids_events import UNNAMED, apply_events
from ._bids_files import BidsFile, is_bids_path, path_of_bids_path
from ._bids_gaze import EYES, add_eye_events
from ._bids_info import apply_sidecars
from ._bids_timing import apply_timing
from ._edf_channels import is_edf, rescale_to_volts, with_stim_channels
from ._formats import Reader, main_file
from ._pauses import open_with_pauses
from ._stim import add_triggers

T = TypeVar("T")


@verbose
def read_recording(
    source: Any,
    *,
    preload: bool = False,
    bids: bool = True,
    name_column: str | bool | None = None,
    stim_channel: str | Sequence[str] | bool | None = None,
    masks: int | Sequence[int] | None = None,
    min_duration: float | None = None,
    eye: str | bool | None = None,
    reader: Reader | None = None,
    verbose: bool | str | int | None = None,
    **kwargs: Any,
) -> BaseRaw:
    """Read a recording of any format, ready to fit.

    Its events come with all their fields, and its pauses are breaks. In a BIDS
    dataset, the events are those of ``events.tsv``, and the file keeps its own breaks
    and bad spans. :func:`fit_group` and the command line read through this function.

    Parameters
    ----------
    source : path-like | mne_bids.BIDSPath
        A file or folder that one of MNE's readers opens, or an XDF file.
    preload : bool
        Whether to load the samples. A fit streams them otherwise.
    bids : bool
        False reads a file in a BIDS dataset as if it had no sidecars.
    name_column : str | False | None
        The column of ``events.tsv`` that names the events. By default it is
        ``trial_type``, ``stim_type`` or ``value``, else as in :func:`read_event_table`.
        False tries only those three, and otherwise calls every event "n/a".
    stim_channel : str | list of str | False | None
        The channel whose triggers become events. None uses the usual one, unless
        ``events.tsv`` or the annotations stand for its triggers. False uses none.
    masks, min_duration
        As in :func:`annotate_triggers`. With these or a ``stim_channel``, the triggers
        are always decoded, and replace any events of the same name.
    eye : "left" | "right" | "cyclopean" | False | None
        Whose fixations, saccades and blinks to take from a BIDS run's ``physioevents``.
        None takes those of one eye, if there are any. False takes none.
    reader : callable | None
        The function that opens the path, if its name does not tell the format.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **kwargs
        Arguments of the format's reader, such as ``eog``. For XDF, ``stream`` is the
        name, type or number of the stream with the samples.

    Returns
    -------
    raw : mne.io.Raw
        The recording.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw = uf.read_recording(uf.datasets.fetch_eeglab_tutorial())
    >>> len(uf.event_table(raw))
    154
    """
    triggers = {
        "stim_channel": stim_channel,
        "masks": masks,
        "min_duration": min_duration,
    }
    check_read_options(
        {
            "preload": preload,
            "bids": bids,
            "name_column": name_column,
            "reader": reader,
            "eye": eye,
        }
        | triggers
    )
    path = _path_of(source) if reader is not None else main_file(_path_of(source))
    is_plain_edf = is_edf(path) and reader is None
    if is_plain_edf:
        kwargs = with_stim_channels(kwargs, stim_channel)
    raw, paused = open_with_pauses(path, reader, kwargs)
    # BTi's data file lies in a folder that has the BIDS name.
    file = (BidsFile.at(path) or BidsFile.at(path.parent)) if bids else None
    units, has_table = {}, False
    if file is not None:
        units = apply_sidecars(raw, file)
        has_table = apply_events(raw, file, name_column, paused)
        apply_timing(raw, file)
    elif eye:
        raise ValueError(
            option("eye", eye)
            + " chooses among a BIDS run's eye-tracking files, but none apply to "
            + source_option(path)
            + ". Leave it out."
        )
    if is_plain_edf and not kwargs.get("units"):
        rescale_to_volts(raw, path, units)
    if name_column and not has_table:
        raise ValueError(
            option("name_column", name_column)
            + " chooses a column of an event table, but no events.tsv applies to "
            + source_option(path)
            + ". Leave it out."
        )
    add_triggers(raw, triggers, has_table)
    if file is not None and eye is not False:
        add_eye_events(raw, file, str(eye) if eye else None)
    return raw.load_data() if preload else raw


def files_behind(source: Path) -> list[Path]:
    """Return a recording's file or folder, its companions, and its BIDS sidecars."""
    path = main_file(source.expanduser().absolute())
    stem = path.name.partition(".")[0]
    # Such as .eeg, .vmrk and .fdt, and the later parts of a split FIF file
    is_part = re.compile(rf"{re.escape(stem)}(-\d+)?\..*").fullmatch
    found = [path, *(item for item in path.parent.iterdir() if is_part(item.name))]
    file = BidsFile.at(path) or BidsFile.at(path.parent)
    return found if file is None else [*found, *file.related_files()]


def check_read_options(options: Any) -> dict[str, Any]:
    """Return arguments of `read_recording`, unless they suit no recording."""
    if not isinstance(options, Mapping):
        raise TypeError(
            "read_options must be a dict of read_recording's arguments, such as "
            + python_only("dict(masks=255)")
            + f", got {options!r}."
        )
    bound = inspect.signature(read_recording).bind("", **options)
    bound.apply_defaults()
    given = bound.arguments
    for name in "preload", "bids":
        check_option(name, given[name], (True, False))
    check_option("eye", given["eye"], (None, False, *EYES))
    if not isinstance(given["name_column"] or "", str):
        raise TypeError(
            option("name_column", text="name_column")
            + f" must be text, got {given['name_column']!r}."
        )
    if given["reader"] is not None and not callable(given["reader"]):
        raise TypeError(
            "reader must be a function such as mne.io.read_raw_egi, got "
            f"{given['reader']!r}."
        )
    decoding = given["masks"], given["min_duration"]
    if given["stim_channel"] is not False:
        check_trigger_options(given["stim_channel"], *decoding)
    elif any(value is not None for value in decoding):
        raise ValueError(
            option("masks", text="masks")
            + " and "
            + option("min_duration", text="min_duration")
            + " need triggers, which are turned off."
        )
    return dict(options)


def options_for_names(
    options: Mapping[str, Any], names: Iterable[str]
) -> dict[str, Any]:
    """Leave events unnamed for a model that calls them so, as mne-bids does."""
    return {**({"name_column": False} if UNNAMED in names else {}), **options}


def or_without_sidecars(
    attempt: Callable[[Mapping[str, Any]], T],
    sources: Sequence[Any],
    options: Mapping[str, Any],
) -> T:
    """Call ``attempt`` with reading options; if it fails, again with ``bids=False``.

    A model for the plain path of a file may be written for the names and fields in
    that file, which events.tsv need not have.
    """
    if (
        "bids" in options
        or options.get("name_column")
        or not any(map(_is_plain_path_in_bids, sources))
    ):
        return attempt(options)
    try:
        with collecting_warnings() as notices:
            return attempt(options)
    except (ValueError, KeyError) as error:
        try:
            with collecting_warnings() as others:
                result = attempt({**options, "bids": False})
        except Exception:
            raise error from error.__cause__
        notices = others
        warn(
            "The file's own events are used, and no BIDS sidecar, because events.tsv "
            "does not serve: "
            + message_of(error)
            + " Choose either with "
            + option("bids", text="the reading option bids=")
            + ".",
            FileWarning,
        )
        return result
    finally:
        warn_all(notices)


def _is_plain_path_in_bids(source: Any) -> bool:
    return isinstance(source, Path) and BidsFile.at(source) is not None


def _path_of(source: Any) -> Path:
    if is_bids_path(source):
        return path_of_bids_path(source)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"source must be a path or a BIDSPath, got {type(source).__name__}."
        )
    return Path(source).expanduser()
