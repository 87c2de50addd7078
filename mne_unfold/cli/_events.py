"""The events command, for one recording or for a BIDS dataset."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

import mne_unfold as uf

from .._utils import (
    Notice,
    collecting_warnings,
    listing,
    message_of,
    progress,
    warn_all,
)
from ..events import label
from ..formula import describe_field
from ..io import BidsFile, choose_bids_recordings, list_bids_recordings
from ..results import by_participants
from ._input import read, read_options, selection

_MOST_LEVELS = 8  # of a field whose levels everybody should have


def events(args: Namespace) -> None:
    """List event types, counts, fields and missing values."""
    source = args.recording.expanduser()
    if any(path.is_dir() for path in source.glob("sub-*")):
        _list_dataset(args)
    else:
        _list_recording(args)


def _list_recording(args: Namespace) -> None:
    raw, table = read(args, read_options(args))
    table = uf.event_table(raw) if table is None else table
    print(
        f"{args.recording}: {len(raw.ch_names)} channels, {raw.duration:.1f} s at "
        f"{raw.info['sfreq']:g} Hz, {len(table)} events"
    )
    for name, rows in table.groupby("description"):
        print(f"\n{name}: {_counted(len(rows), 'event')}")
        for field in _fields(rows):
            print(f"  {field}: {describe_field(rows, field)}")
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    stim = [name for name, kind in kinds if kind == "stim"]
    if stim:
        print(f"\nStim channels, for --stim-channel: {listing(stim)}")


def _list_dataset(args: Namespace) -> None:
    if args.events or args.log:
        flag = "--events" if args.events else "--log"
        raise ValueError(
            f"{flag} is the table of one recording, but {args.recording} is a BIDS "
            "root. Leave it out."
        )
    everything, wanted = list_bids_recordings(args.recording), selection(args)
    everyone = sorted({f"sub-{file.subject}" for file in everything})
    tasks = sorted({file.entities.get("task", "none") for file in everything})
    for task in tasks if args.task is None else [args.task]:
        with collecting_warnings():  # of those who lack it, who are listed below
            files, _ = choose_bids_recordings(everything, wanted | {"task": task})
        print(f"{args.recording}, task {task}: {_counted(len(files), 'recording')}")
        tables = _tables(files, args)
        print(f"  participants: {len(tables)}")
        _print_lacking("a readable recording", everyone, tables)
        sessions = defaultdict(set)
        for file in files:
            sessions[file.entities.get("ses")].add(f"sub-{file.subject}")
        for session in sorted(filter(None, sessions)):
            _print_lacking(f"session {session}", tables, sessions[session])
        if tables:
            _list_study(tables)
        print()


def _tables(files: Sequence[BidsFile], args: Namespace) -> dict[str, pd.DataFrame]:
    """Return each participant's events. A file that cannot be read stops nothing."""
    notices: dict[str, list[Notice]] = defaultdict(list)
    found, options = defaultdict(list), read_options(args)
    for file in progress(files, "Recordings", len(files)):
        name = f"sub-{file.subject}"
        with collecting_warnings() as given:
            try:
                found[name].append(uf.event_table(uf.read_recording(file, **options)))
            except Exception as error:  # MNE's readers raise all kinds
                print(f"  {file.path.name} cannot be read: {message_of(error)}")
        notices[name] += given
    warn_all(by_participants(notices))
    return {name: pd.concat(own) for name, own in found.items() if own}


def _list_study(tables: Mapping[str, pd.DataFrame]) -> None:
    table = pd.concat(tables).droplevel(1)
    for name, rows in table.groupby("description"):
        counts = rows.index.value_counts()
        each = " to ".join(map(str, dict.fromkeys([counts.min(), counts.max()])))
        print(f"\n{name}: {_counted(len(rows), 'event')}, {each} per participant")
        _print_lacking(str(name), tables, counts.index)
        for field in _fields(rows):
            print(f"  {field}: {describe_field(rows.reset_index(drop=True), field)}")
            values = rows[field].dropna().map(label)
            if not len(values):
                continue
            having = values.index.unique()
            _print_lacking(field, counts.index, having, indent=4)
            # A level that is one participant's own, such as their name, is not lacked.
            levels = sorted(values.unique())
            for level in levels if len(levels) <= _MOST_LEVELS else ():
                who = values.index[values == level].unique()
                if len(who) >= len(having) / 2:
                    _print_lacking(f"{field}={level}", having, who, indent=4)


def _print_lacking(
    what: str, everyone: Iterable[str], having: Iterable[str], indent: int = 2
) -> None:
    lacking = sorted(set(everyone) - set(having))
    if lacking:
        print(f"{' ' * indent}without {what}: {listing(lacking)}")


def _fields(rows: pd.DataFrame) -> pd.Index:
    fields = rows.columns.drop(["onset", "description", "ch_names"], errors="ignore")
    return fields if rows["duration"].any() else fields.drop("duration")


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
