"""What a coefficient compares, and at which values of the other predictors."""

from itertools import product

import numpy as np

from ..formula import Categorical, DesignMatrix, Factor, as_columns


def meaning_of(design: DesignMatrix, column: int) -> str:
    """Name a column, with the levels that it is compared with."""
    name = design.names[column]
    # A factor that has a column for every level is compared with nothing.
    compared = [
        _compared_with(factor, at)
        for factor, at, reduced in _parts_of(design, column)
        if isinstance(factor, Categorical) and reduced
    ]
    compared = list(filter(None, compared))
    if not compared:
        return name
    if len(design.coding.factors_at(column)) == 1:
        return f"{name} minus {compared[0]}"
    return f"{name} (relative to {' and '.join(compared)})"


def where_tested(design: DesignMatrix, column: int) -> tuple[list[int], str]:
    """Return the columns of what a term interacts with, and what their zero means.

    The words are empty if that is the average.
    """
    coding, held = design.coding, []
    own = set(map(coding.factors.index, coding.factors_at(column)))
    sets = [set(item.factors) for item in coding.terms]
    partners = set().union(*(item - own for item in sets if own < item))
    columns = [
        at
        for item in coding.terms
        if partners.intersection(item.factors)
        for at in design.term_columns[item.name]
    ]
    for index in sorted(partners):
        factor = coding.factors[index]
        if isinstance(factor, Categorical):
            if factor.state["coding"] == "treatment":  # the others sum to zero
                level = factor.state["levels"][factor.state["dropped"]]
                held.append(f"{factor.name} is {level!r}")
            continue
        values = factor.matrix(as_columns(design.covariates), factor.spans_intercept)
        if (np.abs(values.mean(axis=0)) > 1e-6 * values.std(axis=0)).any():
            held.append(f"{factor.name} is 0")
    return columns, " and ".join(held)


def _parts_of(
    design: DesignMatrix, column: int
) -> tuple[tuple[Factor, int, bool], ...]:
    """Return each factor of a column, which of its columns it takes, and if reduced."""
    coding = design.coding
    columns: list[tuple[tuple[Factor, int, bool], ...]] = []
    for item in coding.products():
        choices = []
        for index, reduced in item:
            factor = coding.factors[index]
            count = len(factor.labels(reduced))
            choices.append([(factor, at, reduced) for at in range(count)])
        columns += product(*choices)
    return columns[column]


def _compared_with(factor: Categorical, at: int) -> str:
    """Say what is subtracted in one of a factor's reduced columns."""
    state = factor.state
    levels = [f"{factor.name}[{level}]" for level in state["levels"]]
    if state["coding"] == "treatment":
        return levels[state["dropped"]]
    if state["coding"] == "sum":
        return "the mean of all levels"
    if state["coding"] == "poly":
        return ""
    if state["coding"] == "sliding" or at == 0:
        return levels[at]
    return f"the mean of {', '.join(levels[: at + 1])}"
