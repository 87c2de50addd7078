"""A formula on the participants' table, as the design of a test of one term."""

from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from .._utils import Option, listing, log_warning, message_of, unknown_name, warn
from ..engine import decompose
from ..exceptions import InferenceWarning
from ..formula import (
    Categorical,
    Coding,
    DesignMatrix,
    ParsedFormula,
    as_columns,
    make_design_matrix,
    term_parts,
)
from ._meaning import meaning_of, where_tested

_SMALL_GROUP = 5  # beside one of twice the size, 7 to 11% false positives
_SINGULAR = 1e-10  # of the largest singular value, with columns of one length


class Between(NamedTuple):
    """A row per participant, with the tested columns last."""

    matrix: np.ndarray
    n_tested: int
    term: str
    meaning: str  # of a positive coefficient, if one column is tested
    coded: DesignMatrix  # in the formula's order
    tested: Sequence[int]  # its columns
    held: Sequence[int]  # the columns that are zero where an interacting term is tested
    where: str  # says so, unless that is at the average
    names: list[str]  # of the participants


def between_design(
    formula: ParsedFormula, table: pd.DataFrame, term: str | None
) -> Between:
    """Code a table that is indexed by what to call each participant."""
    design = _coded(formula, table)
    values = design.values
    _check_rank(values, design.names, formula.text)
    name, tested = _tested_columns(design.coding, term)
    own = set(map(design.coding.factors.index, design.coding.factors_at(tested[0])))
    held, where = where_tested(design, tested[0])
    if where:
        log_warning(
            f"{name!r} is tested where {where}. For its average effect, write "
            "center(x) for a number and cat(x, coding='sum') for a factor."
        )
    _warn_of_small_groups(design, own)
    others = [at for at in range(values.shape[1]) if at not in tested]
    meaning = meaning_of(design, tested[0]) if len(tested) == 1 else name
    ordered = values[:, [*others, *tested]]
    people = list(map(str, table.index))
    return Between(
        ordered, len(tested), name, meaning, design, tested, held, where, people
    )


def _coded(formula: ParsedFormula, table: pd.DataFrame) -> DesignMatrix:
    try:
        # Dropping shows who lacks a value, in any of its spellings.
        with mne.use_log_level("warning"):
            design = make_design_matrix(
                "participants",
                formula,
                table.reset_index(drop=True),
                "drop",
                np.random.default_rng(0),
            )
    except ValueError as error:
        message = message_of(error).worded(_for_participants)
        raise ValueError(f"In {formula.text!r} on participants: {message}") from None
    if design.n_missing:
        lacking = table.index.delete(design.covariates.index)
        raise ValueError(
            f"participants has a missing value in {listing(design.n_missing)} for "
            f"{listing(lacking, 5)}. Fill it in, or leave out their responses."
        )
    return design


def _for_participants(part: Option) -> str:
    """Word a part of a formula's refusal, where the rows are no events."""
    if part.name == "noun":
        return {"event": "participant", "events": "participants"}[part.text]
    if part.name == "link_events":
        return ""
    return part.text


def _check_rank(values: np.ndarray, names: list[str], text: str) -> None:
    n, width = values.shape
    if n <= width:
        raise ValueError(
            f"There are too few participants for {text!r}: {n}, for its {width} "
            "columns. Nothing is left to estimate the noise; use fewer terms."
        )
    _, sizes, rows = decompose(values)
    null = rows[sizes <= _SINGULAR * sizes[0]]
    if null.size:
        involved = np.array(names)[np.abs(null).max(axis=0) > 1e-6]
        raise ValueError(
            f"The design {text!r} is singular: among these participants, "
            f"{listing(involved)} are constant or follow from each other, so their "
            "effects cannot be told apart. Remove a term, or pool levels."
        )


def _tested_columns(coding: Coding, term: str | None) -> tuple[str, Sequence[int]]:
    """Find a term by its name or as it was written, or else a single column."""
    columns = coding.term_columns
    if term is None:
        return list(columns.items())[-1]
    if not isinstance(term, str):
        raise TypeError(f"term must be the name of one term, got {term!r}.")
    codes = [factor.expression.code for factor in coding.factors]
    for item in coding.terms:
        written = [codes[index] for index in item.factors] or ["1"]
        if term_parts(term) in (term_parts(item.name), term_parts(":".join(written))):
            return item.name, columns[item.name]
    if term in coding.names:
        return term, [coding.names.index(term)]
    raise ValueError(
        f"term={term!r} is not in the formula {coding.text!r}. "
        + unknown_name("term", term, dict.fromkeys([*columns, *coding.names]))
    )


def _warn_of_small_groups(design: DesignMatrix, own: set[int]) -> None:
    """Tell of a group that decides the test, though it has few signs to flip."""
    data = as_columns(design.covariates)
    for factor in (design.coding.factors[index] for index in sorted(own)):
        sizes = np.unique(factor.matrix(data, False), axis=0, return_counts=True)[1]
        is_group = isinstance(factor, Categorical) or len(sizes) == 2
        if is_group and sizes.min() <= min(_SMALL_GROUP, sizes.max() / 2):
            warn(
                f"A level of {factor.name} has only {sizes.min()} participants against "
                f"{sizes.max()} in another. With so few, false positives can be twice "
                "as frequent as p says. Pool levels, or ask for a smaller p.",
                InferenceWarning,
            )
