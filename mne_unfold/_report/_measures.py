"""Sizes and latencies in a report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..recording import unit_of
from ._page import FINDINGS, Page

_NUMBERS = ["value", "low", "high"]
_MOST_ROWS = 28  # seven conditions, and all their pairs


def add_measures(page: Page, measures: Any) -> None:
    """Add each table of `measure_average`, in the units that papers use."""
    if measures is None:
        return
    tables = measures.values() if isinstance(measures, Mapping) else [None]
    if not all(
        {"condition", *_NUMBERS} <= set(getattr(t, "columns", ())) for t in tables
    ):
        raise TypeError(
            "measures takes a dict of the tables that measure_average returns, by "
            f"heading; got {type(measures).__name__} with something else."
        )
    for name, table in measures.items():
        scale, unit = _unit(table.attrs)
        value, low, high = (scale * table[column] for column in _NUMBERS)
        level = "interval"
        if "ci" in table.attrs:
            level = f"{100 * table.attrs['ci']:g}% interval"
        shown = pd.DataFrame(
            {
                unit: value.map(_rounded),
                level: low.map(_rounded) + " to " + high.map(_rounded),
            }
        ).set_axis(list(table["condition"]))
        note = ""
        if len(shown) > _MOST_ROWS:
            note = f"The first {_MOST_ROWS} of {len(shown)} rows."
        page.add(FINDINGS, str(name), note, shown[:_MOST_ROWS])
        page.add_cautions(FINDINGS, table.attrs.get("warnings", ()))


def _rounded(number: float) -> str:
    """Return three digits, but a latency of 1172 ms whole, and not as 1.17e+03."""
    return f"{number:.0f}" if 999 < abs(number) < 1e5 else f"{number:.3g}"


def _unit(about: Mapping[Any, Any]) -> tuple[float, str]:
    kind, channel_type = about.get("kind", ""), about.get("channel_type")
    if kind.endswith("latency"):
        return 1000.0, "ms"
    if channel_type is None:
        return 1.0, "value"
    scale, unit = unit_of(channel_type)
    return scale, f"{unit} s" if kind == "area" else unit
