"""Single values of event tables: their names, and what counts as a number."""

import math
import numbers
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

# Missing in any column. The longer list applies only among numbers, so that a
# condition may be called "None" or "NA".
MISSING_WORDS = frozenset({"", "n/a", "nan"})
MISSING_AMONG_NUMBERS = MISSING_WORDS | {"na", "none", "null", "<na>", "#n/a", "[]"}

_NUMBER = re.compile(
    r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII
)


def is_missing(value: Any) -> bool:
    """Tell whether a value is None, NaN, NA or NaT."""
    return value is None or (pd.api.types.is_scalar(value) and bool(pd.isna(value)))


def as_number(value: Any) -> float | None:
    """Return the number that a value is or spells, or None."""
    if isinstance(value, numbers.Real | np.bool_):
        return float(value)
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        return float(value)
    return None


def label(value: Any) -> str:
    """Name a level or an event type: 2, 2.0 and "2" all read ``2``."""
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        number = float(value)
        whole = math.isfinite(number) and number.is_integer() and abs(number) < 1e16
        if whole:
            return str(int(number))
        # A float32 0.3 is 0.30000001192 by the time it has passed through MNE.
        single = np.float32(number) if 1e-4 < abs(number) < 1e6 else np.nan
        return str(single) if float(single) == number else f"{number:.12g}"
    return str(value)


def match_level(value: Any, levels: Collection[str]) -> str:
    """Name a level as ``levels`` do, where "01" is ``1`` unless it is a level."""
    number = as_number(value)
    is_spelled = label(value) not in levels and number is not None
    return label(number) if is_spelled and label(number) in levels else label(value)
