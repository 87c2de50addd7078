"""The model that the --event flags spell. Names and formulas may both hold colons."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from .._utils import listing
from ..events import select_events
from ..formula import ParsedFormula

Entry = tuple[str, str]


def model_for(texts: Sequence[str], names: Iterable[pd.Series]) -> dict[str, str]:
    """Split each text where the events of the recordings allow it.

    ``names`` has those of each recording, and is followed only as far as needed.
    """
    known = pd.DataFrame({"description": pd.Series(dtype=str)})
    found: list[Entry | None] = [None] * len(texts)
    for more in names:
        known = pd.DataFrame({"description": sorted({*known["description"], *more})})
        found = [_split(text, known) for text in texts]
        if all(found):
            break
    entries = [
        entry or _plain_split(text) for entry, text in zip(found, texts, strict=True)
    ]
    counts = Counter(name for name, _ in entries)
    if twice := [name for name, count in counts.items() if count > 1]:
        raise ValueError(
            f"--event names {listing(twice)} twice. Join its terms with '+'."
        )
    return dict(entries)


def _plain_split(text: str) -> Entry:
    name, colon, formula = text.partition(": " if ": " in text else ":")
    return name.strip(), formula.strip() if colon else "1"


def _split(text: str, known: pd.DataFrame) -> Entry | None:
    """Return the longest name that exists and leaves a formula, else the whole text."""
    colons = [at for at, char in enumerate(text) if char == ":"]
    readings = [(text[:at].strip(), text[at + 1 :].strip()) for at in colons[::-1]]
    readings.append((text.strip(), "1"))
    named = [entry for entry in readings if _works(select_events, known, entry[0])]
    whole = [entry for entry in named if _works(ParsedFormula, entry[1], {})]
    return next(iter(whole or named), None)


def _works(function: Callable[..., Any], *arguments: Any) -> bool:
    try:
        function(*arguments)
    except ValueError:
        return False
    return True
