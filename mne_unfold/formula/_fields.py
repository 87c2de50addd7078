"""The columns of a table, as a formula would read them."""

import pandas as pd

from ..events import label
from ._covariates import typed_covariates


def describe_field(table: pd.DataFrame, name: str) -> str:
    """Return the range or the levels of a column, and how many values it lacks."""
    column = table[name]
    if not pd.api.types.is_numeric_dtype(column):
        column = typed_covariates(table, [name], [name])[name]
    values = column.dropna()
    if values.empty:
        return f"missing in all {len(column)}"
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > 8:
        found = f"numbers from {values.min():g} to {values.max():g}"
    else:
        counts = values.value_counts().sort_index()
        found = ", ".join(
            f"{label(value)} ({n})" for value, n in list(counts.items())[:8]
        )
        if len(counts) > 8:
            found += f", and {len(counts) - 8} more"
    return f"{found}; {len(column) - len(values)} missing"
