"""The conditions of a study: values of the predictors at which effects are taken."""

import math
from functools import reduce
from typing import Any

import numpy as np
from scipy.linalg import helmert

import mne_unfold as uf

from ..formula import SplineFactor, factor_levels
from ..results import combine_responses, estimates_of, first_design

Lists = dict[str, list[Any]]
# For each factor of a term, how many values to take of its numeric predictors.
Counts = list[dict[str, int]]
_SHOWN, _MOST_TESTED = 5, 10  # values of a numeric predictor


def cells(group: uf.FitCollection, event: str) -> dict[str, list[Any]]:
    """Return the levels of all the factors of an event."""
    return factor_levels(first_design(group).event_part(event))


def spline_grids(group: uf.FitCollection, event: str) -> list[dict[str, list[Any]]]:
    """Return a grid for each spline of an event."""
    factors = first_design(group).event_part(event).coding.factors
    splines = [f.expression.columns() for f in factors if isinstance(f, SplineFactor)]
    return [
        {name: _values(group, event, name, _SHOWN) for name in names}
        for names in dict.fromkeys(map(tuple, splines))
    ]


def term_grids(group: uf.FitCollection, event: str) -> dict[str, Counts]:
    """Return the predictors behind each term, and behind each predictor's own name."""
    part = first_design(group).event_part(event)
    found: dict[str, Counts] = {}
    widths = dict.fromkeys(part.covariates, 0)
    for term in part.coding.terms:
        indices = sorted(term.factors)
        columns = [part.coding.factors[index].expression.columns() for index in indices]
        names = [name for own in columns for name in own]
        width = len(part.term_columns[term.name])
        if len(set(names)) == 1:
            widths[names[0]] += width
        if names and len(set(names)) == len(names):
            count = min(width + 1, _MOST_TESTED if len(names) == 1 else _SHOWN)
            found[term.name] = [dict.fromkeys(own, count) for own in columns]
            if all(len(own) == 1 for own in columns):
                found[":".join(names)] = found[term.name]
    for name, width in widths.items():  # "x" for spl(x), or for x + x^2
        found[name] = [{name: min(width + 1, _MOST_TESTED) if width else _SHOWN}]
    return found


def omnibus(group: uf.FitCollection, event: str, counts: Counts) -> list[Any] | Lists:
    """Return what `group_test` needs for the effect of a predictor, or an interaction.

    The contrasts are those of an analysis of variance on the grid of effects, so they
    do not depend on the coding or the knots. A single one is later minus earlier.
    """
    grid = {
        name: _values(group, event, name, count)
        for own in counts
        for name, count in own.items()
    }
    effects = list(group.effects(event, grid).values())
    sizes = [math.prod(len(grid[name]) for name in own) for own in counts]
    weights = reduce(np.kron, [-helmert(size) for size in sizes])
    if len(weights) > 1:
        # group_test takes Helmert contrasts of its conditions, which undoes this.
        weights = helmert(len(weights) + 1).T @ weights
    lists = {
        str(index): [combine_responses(own, row) for own in zip(*effects, strict=True)]
        for index, row in enumerate(weights)
    }
    return lists if len(lists) > 1 else lists["0"]


def _values(group: uf.FitCollection, event: str, name: str, count: int) -> list[Any]:
    """Return all levels, or quantiles of the values in everybody's range."""
    if levels := cells(group, event).get(name):
        return levels
    low, high = group.common_range(event, name)
    parts = [estimates_of(fit).design.event_part(event) for fit in group.fits.values()]
    seen = np.concatenate([part.covariates[name] for part in parts]).clip(low, high)
    values = np.quantile(seen, (np.arange(count) + 0.5) / count, method="nearest")
    digits = 2 - int(np.floor(np.log10(high - low or 1)))
    values = np.unique(values.round(digits).clip(low, high))
    return values.tolist() if len(values) > 1 else [low, high]
