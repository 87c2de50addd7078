"""Choosing participants by their names, a mask, or a query on their table."""

import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils import listing, unknown_name, warn
from ..events import MISSING_WORDS, is_missing, label
from ..exceptions import DroppedDataWarning
from ._matching import find_names, participant_rows
from ._quality import QUALITY_COLUMNS


def _find_participants(wanted: Any, names: Sequence[str]) -> list[str]:
    """Return the participants that one name, or several, stand for."""
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    asked = [label(item) for item in (wanted if several else [wanted])]
    found = []
    for item, at in zip(asked, find_names(asked, names), strict=True):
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
    names = _chosen(table, which, {**user.f_globals, **user.f_locals})
    if not names:
        raise ValueError(f"{which!r} selects nobody. Check the participants' values.")
    return names


def quality_in_query(which: Any, table: pd.DataFrame) -> list[str]:
    """Return the columns of ``quality`` that a query needs. The table's own win."""
    if not isinstance(which, str) or which in table.index:
        return []
    return [
        name for name in QUALITY_COLUMNS if name not in table and _mentions(which, name)
    ]


def why_not_selected(which: Any) -> str:
    """Give the query that left somebody out, if it was one."""
    is_query = isinstance(which, str) and re.search(r"[\s<>=]", which)
    return f"not selected by {which}" if is_query else "not selected"


def _mentions(query: str, name: Any) -> bool:
    code = re.sub(r"'[^']*'|\"[^\"]*\"", "", query)
    return re.search(rf"(?<![\w@]){re.escape(str(name))}\b", code) is not None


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
    return _find_participants(which, names)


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
    # Those columns whose gaps the query does not ask about itself.
    used = [
        name
        for name in table
        if _mentions(query, name)
        and not re.search(rf"{re.escape(str(name))}`?\.(is|not)(na|null)", query)
    ]
    gaps = table[used].map(lambda v: is_missing(v) or str(v).lower() in MISSING_WORDS)
    unknown = gaps.any(axis=1)
    if unknown.any():
        warn(
            f"{listing(table.index[unknown], 5)} have a missing value in "
            f"{listing(gaps.columns[gaps.any()])}, so {query!r} leaves them out.",
            DroppedDataWarning,
        )
    return list(table.index[mask.fillna(False) & ~unknown])
