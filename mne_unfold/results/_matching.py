"""Which row of a table is whose. docs/studies.md gives the rule."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from .._utils import listing, option, warn
from ..events import label
from ..exceptions import ParticipantWarning

NAME_HEADER = re.compile(r"(participant|subject|subj|sub)([-_. ]?id)?|id", re.I)
_INDEX = "the index"  # stands beside the headers of the columns
_COUNTER = re.compile(r"^(participant|row) (?=\d+$)")


def participant_rows(
    table: pd.DataFrame | None,
    everyone: Sequence[str],
    *,
    but: Sequence[str] | None = None,
    complete: bool = True,
    keep_names: bool = False,
) -> pd.DataFrame:
    """Return a copy with one row per name, in that order, indexed by the names.

    Call the nameless "row 0", "row 1" and so on. ``but`` is the caller's ``exclude``.
    Unless the table must be ``complete``, someone without a row gets missing values.
    """
    names = [name for name in everyone if name not in (but or ())]
    index = pd.Index(names, name="participant")
    if table is None:
        return pd.DataFrame(index=index)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            option("participants", text="participants")
            + " must be a DataFrame with a row per participant, got "
            f"{type(table).__name__}."
        )
    labels = {_INDEX: list(map(label, table.index))}
    labels |= {header: list(map(label, column)) for header, column in table.items()}
    order = everyone if len(table) == len(everyone) else names
    header = _header_of_names(table, labels, everyone, order)
    if header is None:
        _check_positions(table, labels, order)
        rows = [[at] for at, name in enumerate(order) if name in index]
    else:
        repeated = index[index.duplicated()].unique()
        if len(repeated):
            raise ValueError(
                f"Several responses are those of {listing(repeated, 5)}, and would "
                "share a row. Give one per participant, under a name of their own."
            )
        found = dict(zip(everyone, find_names(everyone, labels[header]), strict=True))
        rows = [found[name] for name in names]
    if not keep_names:  # a query could not tell a column from the index of that name
        table = table.loc[:, [item not in (header, "participant") for item in table]]
    table = table.reset_index(drop=True)
    # A row that was pasted twice does no harm.
    twice = [n for n, at in zip(names, rows, strict=True) if _differ(table.loc[at])]
    if twice:
        raise ValueError(
            f"The participants' table has rows that differ for {listing(twice, 5)}. "
            "Keep one each."
        )
    absent = [name for name, at in zip(names, rows, strict=True) if not at]
    if absent:
        message = (
            f"The participants' table has no row for {listing(absent, 5)}; it lists "
            f"{listing(labels[header], 5)}. Add them under these names, or leave them"
        )
        message += " out." if but is None else " out with " + option("exclude") + "."
        if complete:
            raise ValueError(message)
        if len(table.columns):
            warn(message + " Their values count as missing.", ParticipantWarning)
    return table.reindex([at[0] if at else -1 for at in rows]).set_axis(index)


def find_names(names: Sequence[str], listed: Sequence[str]) -> list[list[int]]:
    """Find each name in a list: as it is spelled, or else as it may be meant."""
    exact, loose = defaultdict(list), defaultdict(list)
    for position, item in enumerate(listed):
        exact[item].append(position)
        if item not in names:  # "01" is not "1" where both take part
            loose[bare_name(item)].append(position)
    return [exact.get(name) or loose.get(bare_name(name), []) for name in names]


def bare_name(name: str) -> str:
    """Spell "sub-01", "sub-01_task-a", "01" and the 1.0 of a spreadsheet alike."""
    name = re.sub(r"^sub-([^_]+)(_[a-z]+-.*)?$", r"\1", name.strip().casefold())
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", name)


def are_numbered(names: Sequence[str]) -> bool:
    """Tell whether these are the numbers that the nameless are given."""
    counted = set(map(str, range(len(set(names)))))
    return all(map(_COUNTER.match, names)) or set(names) == counted


def are_in_order(names: Iterable[str]) -> bool:
    """Tell whether these only count from 0, anew where two lists were joined."""
    expected = 0
    for name in names:
        number = _COUNTER.sub("", name)
        if number not in ("0", str(expected)):
            return False
        expected = int(number) + 1
    return True


def _header_of_names(
    table: pd.DataFrame,
    labels: dict[Any, list[str]],
    everyone: Sequence[str],
    order: Sequence[str],
) -> Any:
    """Return what names the rows, or None if only their order is left to go by."""
    found = {header: find_names(everyone, items) for header, items in labels.items()}
    n_found = {header: sum(map(bool, rows)) for header, rows in found.items()}
    headers = [_INDEX] if _index_has_names(table) else []
    for header, column in table.items():
        is_text = not pd.api.types.is_numeric_dtype(column)
        has_most = is_text and n_found[header] > len(everyone) / 2
        if has_most or NAME_HEADER.fullmatch(str(header).strip()):
            headers.append(header)
    if not headers:
        headers = [h for h, items in labels.items() if _are_same(order, items)]
        # A column may be a rank, and an index with a 0 may be sorted row numbers.
        if _INDEX not in headers or "0" in labels[_INDEX] or table.index.has_duplicates:
            return None

    def merit(header: Any) -> tuple[int, int]:
        # Bare numbers agree by chance, and whole names do not.
        spelled_alike = set(everyone) & set(labels[header])
        return n_found[header], sum(not name.isdigit() for name in spelled_alike)

    best = max(headers, key=merit)
    has_all = all(find_names(order, labels[best])) and len(set(order)) == len(order)
    may_be_in_order = len(table) == len(order) or not n_found[best]
    if are_numbered(everyone) and not has_all and may_be_in_order:
        return None
    rivals = [h for h in headers if merit(h) == merit(best) and found[h] != found[best]]
    if rivals and has_all:
        warn(
            f"The rows of the participants' table are matched by {best!r}, but "
            f"{listing(rivals)} would match them otherwise. Keep only the right one, "
            "as a column 'participant_id'.",
            ParticipantWarning,
        )
    elif are_numbered(everyone) and not set(order) & set(labels[best]):
        warn(
            "The participants are only numbered from 0, and are taken to be those of "
            f"these numbers among {listing(labels[best], 3)}. Name them as the table "
            "does.",
            ParticipantWarning,
        )
    return best


def _check_positions(
    table: pd.DataFrame, labels: dict[Any, list[str]], names: Sequence[str]
) -> None:
    """Refuse or warn, unless neither side has anything but its order."""
    numbers = [bare_name(_COUNTER.sub("", name)) for name in names]
    agree = [h for h, items in labels.items() if list(map(bare_name, items)) == numbers]
    clues = [h for h in labels if h not in agree and _are_same(names, labels[h])]
    is_plain = are_in_order(labels[_INDEX]) and not _index_has_names(table)
    if not is_plain and _INDEX not in agree + clues:
        clues.append(_INDEX)
    if are_numbered(names):
        clues += [h for h, c in table.items() if h not in agree and _may_name(h, c)]
    doubt = "it has no names"
    advice = "Put their names into a column 'participant_id'."
    if clues and clues[0] == _INDEX:
        doubt = f"its index has {listing(labels[_INDEX], 3)}"
        advice += " If the index holds them, use .rename_axis('participant')."
    elif clues:
        doubt = f"its column {clues[0]!r} has {listing(labels[clues[0]], 3)}"
        advice += f" If {clues[0]!r} holds them, use .set_index({clues[0]!r})."
    if are_numbered(names):
        advice = (
            "Give both sides names: a column 'participant_id', and a dict of the "
            "recordings or fits, or each response's info['subject_info']['his_id']."
        )
    if len(table) != len(names):
        raise ValueError(
            f"The participants' table has {len(table)} rows for {len(names)} "
            f"participants, and not both have names to match. {advice}"
        )
    # That pandas counts from 0 confirms no name.
    is_confirmed = bool(set(agree) - {_INDEX}) or not is_plain
    if clues or not (is_confirmed or are_in_order(names)):
        warn(
            f"The participants' table is matched by position, and {doubt}. Its rows "
            f"are taken to be {listing(names, 3)}, in this order. {advice}",
            ParticipantWarning,
        )


def _index_has_names(table: pd.DataFrame) -> bool:
    return bool(table.index.name) or not pd.api.types.is_integer_dtype(table.index)


def _may_name(header: Any, column: pd.Series) -> bool:
    """Tell whether a column looks like names, where there are none to compare with."""
    if NAME_HEADER.fullmatch(str(header).strip()):
        return True
    if len(column) < 3 or column.map(label).duplicated().any():
        return False
    numbers = pd.to_numeric(column.map(label).astype(str), errors="coerce")
    if numbers.isna().all():
        return column.dtype.kind not in "mM"  # text, but no dates
    is_consecutive = numbers.sort_values().diff().iloc[1:].eq(1).all()
    return bool(is_consecutive) and not numbers.is_monotonic_increasing


def _are_same(names: Sequence[str], others: Sequence[str]) -> bool:
    return sorted(map(bare_name, names)) == sorted(map(bare_name, others))


def _differ(rows: pd.DataFrame) -> bool:
    return len(rows) > 1 and bool((rows.map(str).nunique() > 1).any())
