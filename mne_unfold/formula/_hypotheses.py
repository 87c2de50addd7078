"""The hypothesis that a term has no effect, whatever its coding.

It is stated on predictions, as in an analysis of variance: the model is read at each
cell of the term's own predictors, and averaged over the other factors with equal
weights. Contrasts between those cells do not depend on reference levels or knots.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._utils import unknown_name
from ..events import label
from ._coding import INTERCEPT
from ._effects import (
    Fitted,
    average_product,
    effect_grid,
    factor_levels,
    shared_range,
    typical_values,
)
from ._factors import Categorical
from ._matrix import DesignMatrix
from ._terms import Product

_FEW, _MOST = 5, 10  # values of a numeric predictor, in an interaction and alone
# For each factor of a term, how many values to take of each of its predictors.
Counts = list[dict[str, int]]


@dataclass(frozen=True)
class Hypothesis:
    """The cells of a term. An axis is one of its factors, with a setting per level."""

    axes: Sequence[Sequence[Mapping[str, Any]]]
    averaged: Sequence[str]  # the factors that it interacts with

    @property
    def sizes(self) -> list[int]:
        """The number of levels on each axis."""
        return [len(axis) for axis in self.axes]

    @property
    def predictors(self) -> list[str]:
        """The names of what the cells set."""
        return [name for axis in self.axes for name in axis[0]]

    def levels(self, axis: int) -> list[str]:
        """Name the levels of an axis, as ``effects`` does."""
        return [
            ", ".join(f"{name}={label(value)}" for name, value in setting.items())
            for setting in self.axes[axis]
        ]

    def differences(self) -> np.ndarray:
        """Return (contrasts, cells): on each axis, each level minus the first."""
        return reduce(np.kron, map(minus_first, self.sizes), np.ones((1, 1)))

    def name_differences(self) -> list[str]:
        """Name each row of `differences`."""
        levels = map(self.levels, range(len(self.axes)))
        words = [[f"{own} minus {first}" for own in later] for first, *later in levels]
        return [" by ".join(own) or "mean" for own in product(*words)]

    def describe(self) -> str:
        """Say what is compared, and with one contrast, what is subtracted."""
        levels = [self.levels(axis) for axis in range(len(self.axes))]
        if not levels:
            text = "the mean response"
        elif max(self.sizes) == 2:
            text = " minus ".join(levels[0][::-1])
            for earlier, later in levels[1:]:
                text = f"({text}) at {later} minus the same at {earlier}"
        else:
            names = [_with_values(axis) for axis in self.axes]
            what = "the effect of" if len(names) == 1 else "the interaction of"
            text = f"{what} {' and '.join(names)}"
        if self.averaged:
            text += f", averaged over {' and '.join(self.averaged)}"
        return text

    def rows(
        self, matrix: DesignMatrix, used: np.ndarray, crossed: bool = False
    ) -> np.ndarray:
        """Return design rows as (cells, settings of the other factors, columns).

        Unless ``crossed``, there is one setting, which is their average.
        """
        coding = matrix.coding
        cells = [
            {name: setting[name] for setting in own for name in setting}
            for own in product(*self.axes)
        ]
        columns = [name for name in self.predictors if name in matrix.covariates]
        grid = {name: np.array([cell[name] for cell in cells]) for name in columns}
        # For its refusals, of values that this fit does not cover
        effect_grid(matrix, used, {k: pd.unique(v) for k, v in grid.items()}, "average")
        # A factor that is computed from a tested covariate follows that covariate.
        weights = {}
        for index, factor in enumerate(coding.factors):
            if isinstance(factor, Categorical) and not set(factor.columns) & set(grid):
                levels = np.array(factor.state["levels"])
                weights[index] = np.full((len(cells), len(levels)), 1 / len(levels))
                if factor.name in cells[0]:
                    weights[index] = 1.0 * np.equal.outer(
                        [cell[factor.name] for cell in cells], levels
                    )
        free = [i for i in weights if coding.factors[i].name not in cells[0]]
        rows = []
        for own in _each_setting(weights, free) if crossed else [weights]:
            blocks = [_columns(matrix, item, grid, own) for item in coding.products()]
            rows.append(
                np.hstack([np.resize(b, (len(cells), b.shape[1])) for b in blocks])
            )
        return np.stack(rows, axis=1)


def hypothesis_of(fits: Sequence[Fitted], term: str) -> Hypothesis:
    """Return the hypothesis for a term or predictor, on values that all fits cover."""
    matrix = fits[0][0]
    known = testable_terms(matrix)
    found = next((name for name in known if term_parts(name) == term_parts(term)), None)
    if found is None:
        keys = map(matrix.term_key, known)
        raise ValueError(unknown_name("term", matrix.term_key(term), keys))
    axes = []
    for counts in known[found]:
        values = [values_of(fits, name, count) for name, count in counts.items()]
        axes.append([dict(zip(counts, own, strict=True)) for own in product(*values)])
    tested = {name for counts in known[found] for name in counts}
    averaged: dict[str, None] = {}
    for item in matrix.coding.terms:
        factors = [matrix.coding.factors[index] for index in item.factors]
        if tested <= {name for f in factors for name in _predictors(matrix, f)}:
            averaged |= {name: None for f in factors for name in _predictors(matrix, f)}
    return Hypothesis(axes, [name for name in averaged if name not in tested])


def testable_terms(matrix: DesignMatrix) -> dict[str, Counts]:
    """Return the predictors behind each term, and behind each predictor's own name."""
    found: dict[str, Counts] = {INTERCEPT: []}
    widths = dict.fromkeys(matrix.covariates, 0)
    for term in matrix.coding.terms:
        factors = [matrix.coding.factors[index] for index in sorted(term.factors)]
        columns = [_predictors(matrix, factor) for factor in factors]
        names = [name for own in columns for name in own]
        width = len(matrix.term_columns[term.name])
        read = {name for factor in factors for name in factor.columns}
        if len(read) == 1:
            widths[read.pop()] += width
        if names and len(set(names)) == len(names):
            count = min(width + 1, _MOST if len(names) == 1 else _FEW)
            found[term.name] = [dict.fromkeys(own, count) for own in columns]
            if all(len(own) == 1 for own in columns):
                found[":".join(names)] = found[term.name]
    for name, width in widths.items():  # "x" for spl(x), or for x + x^2
        found[name] = [{name: min(width + 1, _MOST) if width else _FEW}]
    return found


def values_of(fits: Sequence[Fitted], name: str, count: int) -> list[Any]:
    """Return all levels, or quantiles of the values in everybody's range."""
    matrix = fits[0][0]
    if name not in matrix.covariates:
        computed = next(f for f in matrix.coding.factors if f.name == name)
        return list(computed.state["levels"])
    levels = factor_levels(matrix).get(name)
    if levels:
        return levels
    low, high = shared_range(fits, name)
    if low > high:
        return typical_values(fits, name)  # which refuses, unless it is an angle
    seen = np.concatenate([own.covariates[name] for own, _ in fits]).clip(low, high)
    values = np.quantile(seen, (np.arange(count) + 0.5) / count, method="nearest")
    digits = 2 - int(np.floor(np.log10(high - low or 1)))
    values = np.unique(values.round(digits).clip(low, high))
    return values.tolist() if len(values) > 1 else [low, high]


def minus_first(n_levels: int) -> np.ndarray:
    """Return the contrasts of each later level minus the first."""
    return np.eye(n_levels)[1:] - np.eye(n_levels)[:1]


def term_parts(term: str) -> list[str]:
    """Return a term's factors, in one order and spelling."""
    return sorted(re.sub(r"[\s`]", "", term).replace('"', "'").split(":"))


def _predictors(matrix: DesignMatrix, factor: Any) -> list[str]:
    """Return the covariates of a factor, or its own name if its levels are computed."""
    is_computed = (
        isinstance(factor, Categorical) and factor.name not in matrix.covariates
    )
    return [factor.name] if is_computed else list(factor.columns)


def _with_values(axis: Sequence[Mapping[str, Any]]) -> str:
    if len(axis[0]) > 1 or len(axis) > _FEW:
        return f"{' and '.join(axis[0])} ({len(axis)} values)"
    (name,) = axis[0]
    return f"{name} ({', '.join(label(setting[name]) for setting in axis)})"


def _each_setting(
    weights: Mapping[int, np.ndarray], free: Sequence[int]
) -> list[dict[int, np.ndarray]]:
    """Return the weights for each combination of the levels of some factors."""
    choices = [np.eye(weights[index].shape[1])[:, None] for index in free]
    return [
        {**weights, **dict(zip(free, own, strict=True))} for own in product(*choices)
    ]


def _columns(
    matrix: DesignMatrix,
    item: Product,
    grid: Mapping[str, np.ndarray],
    weights: Mapping[int, np.ndarray],
) -> np.ndarray:
    """Return a product's columns at each cell, with some factors at weighted levels."""
    factors = matrix.coding.factors
    rest = [(index, reduced) for index, reduced in item if index not in weights]
    others = matrix.averaged_over.drop(columns=list(grid))
    block = average_product(matrix, rest, dict(grid), others)
    # An axis for each factor, so that the columns come out in the product's order.
    widths = [len(factors[index].labels(reduced)) for index, reduced in item]
    shape = [
        1 if index in weights else n for (index, _), n in zip(item, widths, strict=True)
    ]
    block = block.reshape(-1, *shape)
    for axis, (index, reduced) in enumerate(item):
        if index in weights:
            factor = factors[index]
            assert isinstance(factor, Categorical)
            coded = factor.level_rows(reduced)
            shape = [n if at == axis else 1 for at, n in enumerate(widths)]
            block = block * (weights[index] @ coded).reshape(-1, *shape)
    return block.reshape(len(block), math.prod(widths))
