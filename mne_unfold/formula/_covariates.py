"""Covariates of one event type: their types, and their missing values."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from mne.utils import logger

from .._utils import listing, noun, option, unknown_name
from ..events import MISSING_AMONG_NUMBERS, MISSING_WORDS, as_number, label

MISSING_POLICIES = ("raise", "drop", "mean", "median", "marginal")
_MAX_IMPLICIT_LEVELS = 50
_TRUTH_WORDS = ("T", "F", "true", "false")  # any of them may be a column
_LINK_IT = option(
    "link_events",
    text=" If it belongs to another event type, copy it over with link_events.",
)


def typed_covariates(
    events: pd.DataFrame, columns: Sequence[str], factors: Collection[str]
) -> pd.DataFrame:
    """Return the columns as floats, booleans, text or categories, with NA for gaps."""
    typed = {}
    for name in columns:
        if name not in events:
            filled = [column for column in events if events[column].notna().any()]
            message = unknown_name("column", name, filled)
            if name in _TRUTH_WORDS:
                message += " For a truth value, write TRUE or FALSE."
            raise ValueError(message)
        typed[name] = column = _typed(events[name], name in factors)
        n_infinite = np.isinf(column).sum() if column.dtype == float else 0
        if n_infinite:
            raise ValueError(
                f"{name!r} is infinite in {n_infinite} of {len(column)} "
                + noun("events")
                + ". Correct these values, or set them to NaN and choose a "
                + option("missing")
                + " policy."
            )
    return pd.DataFrame(typed, events.index)


def handle_missing(
    covariates: pd.DataFrame,
    policy: str,
    factors: Collection[str],
    centre: Callable[[str, str], float],
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return complete covariates, and how many values each column lacked.

    ``centre(name, policy)`` gives the mean or median of a column.
    """
    counts = {name: int(n) for name, n in covariates.isna().sum().items() if n}
    if empty := [name for name, count in counts.items() if count == len(covariates)]:
        raise ValueError(
            f"{listing(empty)} is missing in all {len(covariates)} "
            + noun("events")
            + "."
            + _LINK_IT
        )
    if counts and policy == "raise":
        gaps = ", ".join(f"{name!r} in {count}" for name, count in counts.items())
        raise ValueError(
            f"values are missing: {gaps} of {len(covariates)} "
            + noun("events")
            + ". Fill them in, or pass "
            + option("missing", "mean")
            + ", 'median', 'marginal' or 'drop'."
        )
    complete = covariates.dropna() if policy == "drop" else covariates.copy()
    if not len(complete):
        raise ValueError(
            "every "
            + noun("event")
            + f" lacks one of {listing(counts)}, so "
            + option("missing", "drop")
            + " leaves none. Impute them instead."
        )
    for name in counts if policy != "drop" else ():
        observed = covariates[name].dropna()
        if policy == "marginal":
            fill: Any = rng.choice(np.asarray(observed), counts[name])
        elif name in factors or observed.dtype != float:
            fill = observed.mode().iloc[0]
        else:
            fill = centre(name, policy)
        complete.loc[covariates[name].isna(), name] = fill
    booleans = {name: bool for name in complete if complete[name].dtype == "boolean"}
    return complete.astype(booleans), counts


def central_value(
    values: np.ndarray, kind: str, period: tuple[float, float] | None = None
) -> float:
    """Return the mean or median; on a circle, that of 350° and 10° is 0°."""
    if period is None:
        return float(np.mean(values) if kind == "mean" else np.median(values))
    low, extent = period[0], period[1] - period[0]
    turns = np.exp(2j * np.pi * (values - low) / extent)
    angle = np.angle(turns.mean())
    if kind == "median":
        angle += np.median(np.angle(turns * np.exp(-1j * angle)))
    return float(low + angle / (2 * np.pi) % 1 * extent)


def _typed(column: pd.Series, is_factor: bool) -> pd.Series:
    if pd.api.types.is_bool_dtype(column) and column.dtype != "category":
        return column.astype("boolean")
    if pd.api.types.is_numeric_dtype(column):
        return column.astype(float)
    if pd.api.types.is_timedelta64_dtype(column):
        return column.dt.total_seconds()
    if pd.api.types.infer_dtype(column, skipna=True) == "boolean":
        return column.astype("boolean")
    codes, values = pd.factorize(column)
    words = [label(value).strip() for value in values]
    numbers = np.array([as_number(value) for value in values], dtype=float)
    among_numbers = np.array(
        [w.lower() in MISSING_AMONG_NUMBERS for w in words], dtype=bool
    )
    is_number, is_word = ~np.isnan(numbers), np.isnan(numbers) & ~among_numbers
    has_order = isinstance(column.dtype, pd.CategoricalDtype)
    # As levels, the codes "1.1" and "1.10" differ, though "2" and "2.0" do not.
    spellings = {re.sub(r"\.0+$", "", word) for word in np.array(words)[is_number]}
    are_codes = is_factor and len(spellings) > len(set(map(label, numbers[is_number])))
    if not is_word.any() and is_number.any() and not has_order and not are_codes:
        return pd.Series(np.r_[numbers, np.nan][codes], column.index)
    if not is_factor and not has_order:
        counts = np.bincount(codes[codes >= 0], minlength=len(words))
        _refuse_broken_numbers(
            str(column.name), np.array(words), counts, is_number, is_word
        )
    names = [None if word.lower() in MISSING_WORDS else word for word in words]
    text = pd.Series(
        np.array([*names, None], dtype=object)[codes], column.index, object
    )
    if not has_order:
        return text
    order = dict.fromkeys(label(level).strip() for level in column.cat.categories)
    return text.astype(pd.CategoricalDtype([name for name in order if name in names]))


def _refuse_broken_numbers(
    name: str,
    words: np.ndarray,
    counts: np.ndarray,
    is_number: np.ndarray,
    is_word: np.ndarray,
) -> None:
    """Keep a damaged numeric column from passing for a factor."""
    with_comma = [as_number(word.replace(",", ".")) is not None for word in words]
    numeric = is_number | np.array(with_comma, dtype=bool)
    wordy = is_word & ~numeric
    mostly = counts[numeric].sum() >= counts[wordy].sum() or numeric.sum() > wordy.sum()
    if numeric.any() and mostly:
        raise ValueError(
            f"{name!r} looks numeric, but {counts[is_word].sum()} of its values are "
            f"not numbers: {listing(words[is_word], 5)}. Correct them (a decimal "
            f"point, and 'n/a' for a gap), or write cat({name}) if it is a factor."
        )
    if len(words) > _MAX_IMPLICIT_LEVELS:
        raise ValueError(
            f"{name!r} is text with {len(words)} different values: "
            f"{listing(words, 5)}. Turn it into numbers, or write cat({name}) if it is "
            "a factor."
        )


def log_missing(name: str, counts: dict[str, int], policy: str, total: int) -> None:
    """Log what became of the missing values of each column."""
    for column, count in counts.items():
        action = "dropped" if policy == "drop" else f"imputed ({policy})"
        logger.info(
            f"{name}: {count} of {total} values of {column} are missing; {action}."
        )
