"""Tables, responses and warnings as the plain values and arrays of a file."""

import inspect
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import mne
import numpy as np
import pandas as pd

from .. import exceptions
from .._utils import Message, Notice, Option
from ..events import is_missing
from ._estimates import Response
from ._evoked import start_at

_KEPT_TYPES = re.compile(r"object|boolean|string|(U?Int|Float)\d+")


def describe_response(response: Response) -> dict[str, Any]:
    """Return an Evoked or an AverageTFR."""
    is_evoked = isinstance(response, mne.Evoked)
    return {
        "info": response.info.to_json_dict(),
        "data": response.data,
        "times": response.times,
        "freqs": None if is_evoked else response.freqs,
        "nave": response.nave,
        "comment": response.comment,
    }


def rebuild_response(saved: dict[str, Any]) -> Response:
    """Invert `describe_response`."""
    info = mne.Info.from_json_dict(saved["info"])
    data, times = saved["data"], saved["times"]
    details = {"nave": saved["nave"], "comment": saved["comment"]}
    if saved["freqs"] is not None:
        kind = mne.time_frequency.AverageTFRArray
        return kind(info, data, times, saved["freqs"], **details)
    evoked = mne.EvokedArray(data, info, times[0], **details, verbose=False)
    return start_at(evoked, times[0])


def describe_warnings(notices: Sequence[Notice]) -> list[dict[str, Any]]:
    """Return the name of each warning's class, and the parts of its message."""
    return [
        {"category": category and category.__name__, "parts": Message(message).parts}
        for message, category in notices
    ]


def rebuild_warnings(saved: list[dict[str, Any]]) -> tuple[Notice, ...]:
    """Invert `describe_warnings`."""
    # Not only the public classes: the command tells its warnings apart by them too.
    known: dict[str, Any] = dict(inspect.getmembers(exceptions, inspect.isclass))
    notices = []
    for item in saved:
        parts = [p if isinstance(p, str) else Option(*p) for p in item["parts"]]
        category = known.get(item["category"], RuntimeWarning)
        notices.append(Notice(Message(*parts), category))
    return tuple(notices)


def describe_table(table: pd.DataFrame) -> dict[str, Any]:
    """Return a table as plain values and arrays."""
    columns = []
    for name, column in table.items():
        described: dict[str, Any] = {"name": name, "dtype": column.dtype.name}
        if isinstance(column.dtype, pd.CategoricalDtype):
            described["categories"] = [_plain(item) for item in column.cat.categories]
            described["ordered"] = bool(column.cat.ordered)
        is_array = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
        values = (
            column.to_numpy()
            if is_array
            else [_plain(item) for item in column.tolist()]
        )
        columns.append({**described, "values": values})
    return {"index": table.index.to_numpy(), "columns": columns}


def rebuild_table(saved: dict[str, Any]) -> pd.DataFrame:
    """Invert `describe_table`."""
    columns = {}
    for column in saved["columns"]:
        values, dtype = column["values"], None
        if isinstance(values, list):
            values = [
                tuple(item) if isinstance(item, list) else item for item in values
            ]
            if "categories" in column:
                dtype = pd.CategoricalDtype(
                    column["categories"], column.get("ordered", False)
                )
            elif _KEPT_TYPES.fullmatch(column["dtype"]):
                dtype = column["dtype"]
        series = pd.Series(values, saved["index"], dtype)
        if column["dtype"].startswith(("datetime64", "timedelta64")):
            series = _as_times(series, column["dtype"])
        name = column["name"]  # JSON has no tuples, such as a pivot table's headers
        columns[tuple(name) if isinstance(name, list) else name] = series
    return pd.DataFrame(columns, saved["index"])


def _as_times(texts: pd.Series, dtype: str) -> pd.Series:
    """Return dates or durations, which as text would compare letter by letter."""
    if dtype.startswith("timedelta64"):
        return pd.to_timedelta(texts.astype(object)).astype(dtype)
    has_zone = "," in dtype
    dates = pd.to_datetime(texts.astype(object), format="ISO8601", utc=has_zone)
    with suppress(TypeError):  # in a zone that is unknown here, they stay in UTC
        dates = dates.astype(dtype)
    return dates


def _plain(value: Any) -> Any:
    """Return a cell as JSON; what has no type there, such as a date, is text."""
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if is_missing(value):
        return None
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float) else str(value)
