"""Random terms, as lme4 writes them: ``(1 + a | g)``, ``(a || g:h)``, ``(1 | g/h)``."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils import listing, option, unknown_name
from ..events import MISSING_WORDS, as_number
from ..formula import (
    QUOTED,
    Coding,
    DesignMatrix,
    Functions,
    MisreadError,
    ParsedFormula,
    Term,
    centre,
    check_brackets,
    columns_of,
    factor_columns,
    full_rank_coding,
    handle_missing,
    log_missing,
    make_design_matrix,
    pointing,
    typed_covariates,
    without_response,
)

_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_GROUPS = re.compile(rf"\s*(?:{_NAME})\s*(?:[:/]\s*(?:{_NAME})\s*)*")


class RandomTerm(NamedTuple):
    """What varies, between the combinations of which columns."""

    formula: ParsedFormula
    columns: tuple[str, ...]
    correlated: bool


class RandomEffects(NamedTuple):
    """All random terms of one grouping factor."""

    name: str
    codes: np.ndarray  # each trial's level
    terms: list[DesignMatrix]  # independent of each other

    @property
    def keys(self) -> list[str]:
        """The key of each column."""
        return [key for term in self.terms for key in term.keys]

    @property
    def values(self) -> np.ndarray:
        """The columns of all terms."""
        return np.hstack([term.values for term in self.terms])


@dataclass(frozen=True, eq=False)
class MixedFormula:
    """A formula with random terms, before it meets any trials."""

    fixed: ParsedFormula
    random: Sequence[RandomTerm]

    @classmethod
    def parse(cls, formula: str, functions: Functions) -> "MixedFormula":
        """Take the random terms out of a formula."""
        if not isinstance(formula, str):
            raise TypeError(
                "formula must be text such as '1 + a + (1 + a | participant)', got "
                f"{type(formula).__name__}."
            )
        text = fixed = without_response(formula)
        random: list[RandomTerm] = []
        try:
            check_brackets(text)
            for start, bar, stop in _random_spans(text):
                correlated = text[bar + 1] != "|"
                inner = ParsedFormula(text[start + 1 : bar], functions)
                after_bars = bar + 1 if correlated else bar + 2
                groups = _groups(text, after_bars, stop - 1)
                random += [RandomTerm(inner, item, correlated) for item in groups]
                before = re.sub(r"\+(\s*)$", r" \1", fixed[:start])
                fixed = before + " " * (stop - start) + fixed[stop:]
        except MisreadError as error:
            raise ValueError(pointing(text, *error.args)) from None
        parsed = ParsedFormula(re.sub(r"^\s*\+", "", fixed).strip() or "1", functions)
        if not random:
            raise ValueError(
                f"{formula!r} has no random term. Add one such as (1 | participant), "
                "or use fit_epochs."
            )
        return cls(parsed, random)

    def code(
        self, name: str, table: pd.DataFrame, missing: str, rng: np.random.Generator
    ) -> tuple[DesignMatrix, list[RandomEffects]]:
        """Return the fixed and the random columns, for the same rows of a table."""
        grouping = [column for term in self.random for column in term.columns]
        levels = _levels(table, list(dict.fromkeys(grouping)), missing)
        formulas = [self.fixed, *(term.formula for term in self.random)]
        expressions = [item for formula in formulas for item in formula.expressions]
        factors = factor_columns(expressions)
        typed = typed_covariates(
            table.loc[levels.index], columns_of(expressions), factors
        )
        complete, n_missing = handle_missing(
            typed, missing, factors, partial(centre, expressions, typed), rng
        )
        log_missing(name, n_missing, missing, len(typed))
        rows = table.loc[complete.index].assign(**dict(complete.items()))
        fixed = make_design_matrix(name, self.fixed, rows, "raise", rng)
        found: dict[frozenset[str], RandomEffects] = {}
        for formula, columns, correlated in self.random:
            codes = levels.loc[rows.index].groupby(list(columns)).ngroup().to_numpy()
            effects = found.setdefault(
                frozenset(columns), RandomEffects(":".join(columns), codes, [])
            )
            matrix = make_design_matrix(effects.name, formula, rows, "raise", rng)
            effects.terms.extend([matrix] if correlated else _apart(matrix))
        for effects in found.values():
            _check_effects(effects)
        return replace(fixed, n_missing=n_missing), list(found.values())


def _random_spans(text: str) -> Iterator[tuple[int, int, int]]:
    """Yield where each random term begins, has its bar, and ends."""
    plain = re.sub(QUOTED, lambda match: "q" * len(match[0]), text)
    opened: list[tuple[int, bool]] = []  # where, and whether it holds code
    bar = None
    for at, char in enumerate(plain):
        if char in "([{":
            is_call = char != "(" or re.search(r"[\w.]\s*$", plain[:at]) is not None
            opened.append((at, is_call))
        elif char == "|" and not any(is_call for _, is_call in opened):
            if len(opened) != 1:
                problem = "A random term stands in one pair of brackets: (1 | item)."
                raise MisreadError(at, problem)
            bar = at if bar is None else bar
        elif char in ")]}":
            start, _ = opened.pop()
            if bar is not None and not opened:
                before, after = plain[:start].rstrip(), plain[at + 1 :].lstrip()
                if before[-1:] not in ("", "+") or after[:1] not in ("", "+", "-"):
                    raise MisreadError(start, "Join a random term to the rest by +.")
                if not plain[start + 1 : bar].strip():
                    raise MisreadError(bar, "Write what varies, as in (1 | item).")
                yield start, bar, at + 1
                bar = None


def _groups(text: str, start: int, stop: int) -> list[tuple[str, ...]]:
    """Return the columns of each grouping factor; ``g/h`` is ``g`` and ``g:h``."""
    if not _GROUPS.fullmatch(text, start, stop):
        raise MisreadError(
            start,
            "After the bar comes a column, g:h for the combinations of two, or g/h for "
            "h within g. Give crossed factors a term each: (1 | g) + (1 | h).",
        )
    groups = []
    columns: list[str] = []
    for token in [*re.findall(rf"{_NAME}|/", text[start:stop]), "/"]:
        if token == "/":
            groups.append(tuple(dict.fromkeys(columns)))
        else:
            columns.append(token.strip("`"))
    return groups


def _levels(table: pd.DataFrame, columns: list[str], missing: str) -> pd.DataFrame:
    """Return a code per grouping column, for the rows that have all of them."""
    codes = {}
    for name in columns:
        if name not in table:
            raise ValueError(unknown_name("grouping column", name, table))
        column = _spelt_alike(table[name].astype(object))
        blank = column.astype(str).str.strip().str.lower().isin(MISSING_WORDS)
        codes[name] = pd.factorize(column.mask(blank))[0]
        count = (codes[name] < 0).sum()
        can_drop = missing == "drop" and count < len(table)
        if count and not can_drop:
            raise ValueError(
                f"The grouping column {name!r} is missing in {count} of {len(table)} "
                "trials, and a level cannot be imputed. Fill them in, or pass "
                + option("missing", "drop")
                + "."
            )
    levels = pd.DataFrame(codes, table.index)
    return levels[(levels >= 0).all(axis=1)]


def _spelt_alike(column: pd.Series) -> pd.Series:
    """Make "11" the level 11, as one word in a file turns all its numbers into text."""
    values = column.dropna().unique()
    numbers = {as_number(item) for item in values if not isinstance(item, str)} - {None}
    texts = [item for item in values if isinstance(item, str)]
    spelt = {item: as_number(item) for item in texts if as_number(item) in numbers}
    return column.map(lambda item: spelt.get(item, item)) if spelt else column


def _apart(matrix: DesignMatrix) -> list[DesignMatrix]:
    """Return each term as if it were written alone, after ``0 +``, as lme4 does."""
    factors, matrices = matrix.coding.factors, []
    sizes = [item.state["size"] for item in factors]
    spanning = [item.spans_intercept for item in factors]
    for term in matrix.coding.terms:
        (products,) = full_rank_coding([tuple(term.factors)], sizes, spanning)
        coding = Coding(term.name, factors, [Term(term.name, products)])
        matrices.append(replace(matrix, coding=coding))
    return matrices


def _check_effects(effects: RandomEffects) -> None:
    name, n = effects.name, len(effects.codes)
    n_levels, width = effects.codes.max() + 1, len(effects.keys)
    if n_levels < 2:
        raise ValueError(
            f"The grouping factor {name!r} has one level, so nothing can vary between "
            "its levels. Remove its term, or add the other levels' trials."
        )
    if n_levels == n:
        raise ValueError(
            f"The grouping factor {name!r} has as many levels as there are trials, "
            f"{n}, so its effect is the residual. Remove its term, or give trials that "
            "belong together the same label."
        )
    if twice := [key for key, count in Counter(effects.keys).items() if count > 1]:
        raise ValueError(
            f"{listing(twice)} stands in more than one random term. Write it once; a "
            f"slope without an intercept is (0 + a | {name})."
        )
    for matrix in effects.terms:
        if constant := _constant_within(matrix.values, matrix.term_columns, effects):
            raise ValueError(
                f"{listing(constant)} does not vary within any level of {name!r}, so "
                "no level has a slope of it. Take it out of this random term; it can "
                "stay a fixed effect."
            )
    if n_levels * width >= n:
        raise ValueError(
            f"{name!r} has {width} random effects for each of {n_levels} levels, and "
            f"there are only {n} trials, so they cannot be told from the residuals. "
            "Use fewer random slopes."
        )


def _constant_within(
    values: np.ndarray, terms: Mapping[str, range], effects: RandomEffects
) -> list[str]:
    """Return the terms that differ between levels only; the intercept does neither."""
    first = np.unique(effects.codes, return_index=True)[1][effects.codes]
    spread = np.ptp(values, axis=0)
    varies = np.abs(values - values[first]).max(axis=0) > 1e-10 * spread
    return [
        name for name, at in terms.items() if spread[at].any() and not varies[at].any()
    ]
