"""The participants' table of a study: matching its rows by name, and choosing some."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils import listing, unknown_name, warn
from ..events import MISSING_WORDS, is_missing, label
from ..exceptions import DroppedDataWarning, ParticipantWarning

NAME_HEADER = re.compile(r"(participant|subject|subj|sub)([-_. ]?id)?|id", re.I)


def participant_rows(
    table: pd.DataFrame | None,
    everyone: Sequence[str],
    *,
    but: Sequence[str] = (),
    complete: bool = True,
) -> pd.DataFrame:
    """Return a copy with one row per name, in that order, indexed by the names.

    Unless the table must be ``complete``, someone without a row gets missing values.
    """
    names = [name for name in everyone if name not in but]
    index = pd.Index(names, name="participant")
    if table is None:
        return pd.DataFrame(index=index)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            "participants must be a DataFrame with a row per participant, got "
            f"{type(table).__name__}."
        )
    listed, table = _split_names(table, names)
    if listed is None:
        order = everyone if len(table) == len(everyone) else names
        return _by_position(table, order).set_axis(order).loc[names].set_axis(index)
    table = table.reset_index(drop=True)
    found = zip(everyone, _matches(everyone, listed), strict=True)
    rows = {name: at for name, at in found if name not in but}
    # A row that was pasted twice does no harm.
    if twice := [n for n, at in rows.items() if _differ(table.loc[at])]:
        raise ValueError(
            f"The participants' table has rows that differ for {listing(twice, 5)}. "
            "Keep one each."
        )
    if absent := [name for name, at in rows.items() if not at]:
        message = (
            f"The participants' table has no row for {listing(absent, 5)}; it lists "
            f"{listing(listed, 5)}. Add them under these names, or leave them out with "
            "exclude=."
        )
        if complete:
            raise ValueError(message)
        if len(table.columns):
            warn(f"{message} Their values count as missing.", ParticipantWarning)
    return table.reindex([at[0] if at else -1 for at in rows.values()]).set_axis(index)


def find_participants(wanted: Any, names: Sequence[str]) -> list[str]:
    """Return the participants that one name, or several, stand for."""
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    asked = [label(item) for item in (wanted if several else [wanted])]
    found = []
    for item, at in zip(asked, _matches(asked, names), strict=True):
        if not at:
            raise ValueError(unknown_name("participant", item, names))
        if len(at) > 1:
            raise ValueError(
                f"{item!r} may be any of {listing(names[i] for i in at)}. Spell it out."
            )
        found.append(names[at[0]])
    return list(dict.fromkeys(found))


def choose_participants(table: pd.DataFrame, which: Any) -> list[str]:
    """Return those whom names, a mask or a query select, for a ``select`` method."""
    user = inspect.stack(0)[2].frame  # whose variables a query names with "@"
    if not (names := _chosen(table, which, {**user.f_globals, **user.f_locals})):
        raise ValueError(f"{which!r} selects nobody. Check the participants' values.")
    return names


def _chosen(table: pd.DataFrame, which: Any, variables: Mapping[str, Any]) -> list[str]:
    names = list(table.index)
    if isinstance(which, str):
        is_name = which in names or re.fullmatch(r"[\w-]+", which)
        if which in table or not is_name:
            return _query(table, which, variables)
    elif isinstance(which, Iterable):
        values = list(which)
        if values and all(isinstance(item, bool | np.bool_) for item in values):
            mask = pd.Series(which if isinstance(which, pd.Series) else values)
            if not isinstance(which, pd.Series) and len(mask) == len(names):
                mask.index = table.index
            chosen = participant_rows(mask.to_frame("chosen"), names)["chosen"]
            return list(table.index[chosen])
        which = values
    return find_participants(which, names)


def _query(table: pd.DataFrame, query: str, variables: Mapping[str, Any]) -> list[str]:
    try:
        mask = table.eval(query, engine="python", local_dict=dict(variables))
    except Exception as error:  # pandas passes on whatever the expression raises
        raise ValueError(
            f"{query!r} is neither a participant nor a query that works ({error}). The "
            f"table has the columns {listing(table.columns)}; quote text, as in "
            "\"group == 'old'\"."
        ) from None
    if not isinstance(mask, pd.Series) or not pd.api.types.is_bool_dtype(mask):
        raise ValueError(
            f"{query!r} is not true or false of each participant. Write a comparison, "
            "such as 'age > 30'."
        )
    code = re.sub(r"'[^']*'|\"[^\"]*\"", "", query)
    # Those columns whose gaps the query does not ask about itself.
    used = [
        name
        for name in table
        if re.search(rf"(?<![\w@]){re.escape(str(name))}\b", code)
        and not re.search(rf"{re.escape(str(name))}`?\.(is|not)(na|null)", code)
    ]
    gaps = table[used].map(lambda v: is_missing(v) or str(v).lower() in MISSING_WORDS)
    if (unknown := gaps.any(axis=1)).any():
        warn(
            f"{listing(table.index[unknown], 5)} have a missing value in "
            f"{listing(gaps.columns[gaps.any()])}, so {query!r} leaves them out.",
            DroppedDataWarning,
        )
    return list(table.index[mask.fillna(False) & ~unknown])


def _split_names(
    table: pd.DataFrame, names: Sequence[str]
) -> tuple[list[str] | None, pd.DataFrame]:
    """Return the names of the rows, if they have any, and the other columns."""

    def n_found(values: Iterable[Any]) -> int:
        return sum(map(bool, _matches(names, [label(value) for value in values])))

    counts_rows = pd.api.types.is_integer_dtype(table.index) and not table.index.name
    candidates: dict[Any, Any] = {} if counts_rows else {None: table.index}
    for header, column in table.items():
        is_text = not pd.api.types.is_numeric_dtype(column)
        if NAME_HEADER.fullmatch(str(header).strip()) or (
            is_text and n_found(column) > len(names) / 2
        ):
            candidates[header] = column
    if not candidates:
        return None, table
    best = max(candidates, key=lambda header: n_found(candidates[header]))
    # The index takes this name, and a query could not tell the two apart.
    rest = table.loc[:, [header not in (best, "participant") for header in table]]
    return [label(value) for value in candidates[best]], rest


def _differ(rows: pd.DataFrame) -> bool:
    return len(rows) > 1 and bool((rows.map(str).nunique() > 1).any())


def _by_position(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    advice = "Put their names into a column 'participant_id'."
    if len(table) != len(names):
        raise ValueError(
            f"The participants' table has {len(table)} rows without names, for "
            f"{len(names)} participants. {advice}"
        )
    numbers = [name.removeprefix("participant ") for name in names]
    if numbers != [str(number) for number in range(len(names))]:
        warn(
            "The participants' table has no names, so its rows are taken to be "
            f"{listing(names, 3)}, in this order. {advice}",
            ParticipantWarning,
        )
    return table.copy()


def _matches(names: Sequence[str], listed: Sequence[str]) -> list[list[int]]:
    """Find each name in a list: as it is spelled, or else as it may be meant."""
    exact, loose = defaultdict(list), defaultdict(list)
    for position, item in enumerate(listed):
        exact[item].append(position)
        if item not in names:  # "01" is not "1" where both take part
            loose[bare_name(item)].append(position)
    return [exact.get(name) or loose.get(bare_name(name), []) for name in names]


def bare_name(name: str) -> str:
    """Spell "sub-01", "sub-01_task-a", "01" and the 1 of a spreadsheet alike."""
    name = re.sub(r"^sub-([^_]+)(_[a-z]+-.*)?$", r"\1", name.strip().casefold())
    return re.sub(r"^0+(?=\d+$)", "", name)
