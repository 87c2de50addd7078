"""Reading and filtering recordings as the flags say."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd
from mne.io import BaseRaw

import mne_unfold as uf

from .._utils import collecting_warnings, message_of
from ..group import find_study
from ..io import (
    add_breaks_of,
    check_read_options,
    options_for_names,
)
from ..recording import pick_channels


def read_options(args: Namespace) -> dict[str, Any]:
    """Return the arguments of `read_recording` that flags have set."""
    if args.no_triggers and args.stim_channel:
        raise ValueError("--no-triggers and --stim-channel contradict. Give one.")
    has_table = getattr(args, "events", None) is not None
    is_decoded = args.stim_channel or args.masks or args.min_duration is not None
    is_off = args.no_triggers or (has_table and not is_decoded)
    options = {
        "bids": args.bids,
        "name_column": None if has_table else args.name_column,
        "stim_channel": False if is_off else args.stim_channel,
        "masks": args.masks,
        "min_duration": args.min_duration,
    }
    given = {name: value for name, value in options.items() if value is not None}
    given = check_read_options(dict(args.read_option) | given)
    names = [text.partition(":")[0].strip() for text in getattr(args, "event", ())]
    return options_for_names(given, names)


def selection(args: Namespace) -> dict[str, Any]:
    """Return the arguments that choose among a BIDS root's recordings."""
    names = "task", "session", "processing", "datatype"
    return {name: getattr(args, name) for name in names}


def read(
    args: Namespace, options: Mapping[str, Any]
) -> tuple[BaseRaw, pd.DataFrame | None]:
    """Return the recording, and the table that ``--events`` and ``--log`` make."""
    try:
        raw = uf.read_recording(args.recording, **options)
    except Exception as error:  # MNE's readers raise all kinds on a foreign file
        if args.debug or message_of(error).mentions("source"):
            raise
        raise ValueError(
            f"{args.recording} cannot be read as a recording: " + message_of(error)
        ) from None
    if args.events is None:
        return raw, _with_log(args, raw, None)
    names = "time_unit", "decimal", "encoding", "sheet", "name_column"
    given = {name: getattr(args, name) for name in names}
    table = uf.read_event_table(args.events, sfreq=raw.info["sfreq"], **given)
    return raw, _with_log(args, raw, table)


def _with_log(
    args: Namespace, raw: BaseRaw, table: pd.DataFrame | None
) -> pd.DataFrame | None:
    needed = args.log, args.log_event, args.log_on
    if not any([*needed, args.log_time]):
        return table
    if not all(needed):
        raise ValueError(
            "A log takes all of --log, --log-event and --log-on, as in: --log task.csv "
            "--log-event target --log-on value=trigger"
        )
    pairs = (text.partition("=") for text in args.log_on)
    on = {ours: theirs or ours for ours, _, theirs in pairs}
    table = uf.event_table(raw) if table is None else table
    return uf.merge_log(table, args.log, args.log_event, on, time=args.log_time)


def names_in_study(args: Namespace) -> Iterator[pd.Series]:
    """Yield the event names of each recording. The fit will tell of any trouble."""
    options = read_options(args)
    with collecting_warnings():
        study = find_study(args.root, selection(args), None, args.exclude)
    for file in chain(*study.sources.values()):
        try:
            with collecting_warnings():
                table = uf.event_table(uf.read_recording(file, **options))
        except Exception:
            if args.on_error == "raise":
                return
        else:
            yield table["description"]


class _Filter(partial[BaseRaw]):
    """A preprocess function for which the warning about boundaries does not hold."""

    stops_at_breaks = True


def preprocessing(args: Namespace) -> Callable[..., BaseRaw] | None:
    """Return the function that filters a recording, given its table if it has one."""
    if args.l_freq is None and args.h_freq is None:
        return None
    for flag, value in ("--l-freq", args.l_freq), ("--h-freq", args.h_freq):
        if value is not None and not value >= 0:
            raise ValueError(f"{flag} must be a frequency in Hz, got {value:g}.")
    return _Filter(
        _filter,
        band=(args.l_freq, args.h_freq),
        picks=args.picks,
        types=[kind for kind, _ in [*(args.reject or ()), *(args.flat or ())]],
    )


def _filter(
    raw: BaseRaw,
    table: pd.DataFrame | None = None,
    *,
    band: tuple[float | None, float | None],
    picks: Sequence[str] | None,
    types: Sequence[str],
) -> BaseRaw:
    """Filter every channel that the fit reads."""
    if table is not None:
        add_breaks_of(raw, table)
    # MNE notes the band in the info only if all data channels are filtered.
    names = {*pick_channels(raw.info, picks), *pick_channels(raw.info, None)}
    for projector in raw.info["projs"]:
        names.update(projector["data"]["col_names"])
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    chosen = [name for name, kind in kinds if name in names or kind in types]
    return uf.filter_raw(raw, *band, picks=chosen)
