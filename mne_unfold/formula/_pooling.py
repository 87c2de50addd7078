"""One coding for all participants, learned from the events of the whole study."""

import ast
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._utils import option, warn
from ..exceptions import ExtrapolationWarning
from ._coding import Coding, ParsedFormula, Pool
from ._custom import call_that_learns
from ._expression import SPLINE_FUNCTIONS, Expression, Functions
from ._factors import Categorical, Factor, SplineFactor, as_columns, learn_factor
from ._matrix import DesignMatrix

_MAX_KEPT = 10_000  # events, since every fit carries them
# A straight line reaches it where the study's mean leaves an even spread of own values.
_NOTABLE_GAIN = 2.0
_NULL = 1e-9  # of the largest singular value


class UncodedFormula(ParsedFormula):
    """Checks a participant's events, but places no knots and gives no columns."""

    def fit(self, covariates: pd.DataFrame) -> Coding:
        """Refuse what no pooled coding could take either."""
        for expression in self.read(covariates)[0]:
            if expression.function in SPLINE_FUNCTIONS:
                spline = SplineFactor(expression, {"transforms": {}})
                spline.variables(as_columns(covariates))
            else:
                learn_factor(expression, covariates)
        return ParsedFormula("1", {}).fit(covariates)


class PooledFormula(ParsedFormula):
    """Gives a participant the study's knots, centres and scales.

    The levels of factors stay their own. Whoever lacks one is then found to be not
    comparable, where the study's levels would give them a column without events.
    """

    def __init__(self, study: Coding, functions: Functions) -> None:
        super().__init__(study.text, functions)
        self.study = study

    def learn(self, expression: Expression, covariates: pd.DataFrame) -> Factor:
        """Return the study's factor, or one with levels on the study's transforms."""
        shared = next(
            item
            for item in self.study.factors
            if item.expression.code == expression.code
        )
        if isinstance(shared, Categorical):
            return learn_factor(expression, covariates, shared.state["transforms"])
        return shared

    def fit(self, covariates: pd.DataFrame) -> Coding:
        """Return the coding, with those of the study's events that it can code."""
        coding, pool = super().fit(covariates), self.study.pool
        assert pool is not None
        events = pool.events
        for factor in coding.factors:
            if isinstance(factor, Categorical):
                events = events[factor.knows(as_columns(events))]
        return replace(coding, pool=pool._replace(events=events))


def pool_coding(formula: ParsedFormula, tables: Sequence[pd.DataFrame]) -> Coding:
    """Learn a coding from everybody's complete covariates. Each event counts once."""
    joined = pd.concat(tables, ignore_index=True)
    # In an order of their own, so that not even rounding depends on who comes first.
    ordered = joined.sort_values(list(joined), ignore_index=True)
    has_custom = any(item.custom_calls() for item in formula.expressions)
    coding = formula.fit(joined if has_custom else ordered)
    for factor in coding.factors:
        call = call_that_learns(factor, [as_columns(table) for table in tables])
        if call is not None:
            raise ValueError(
                f"{ast.unparse(call)} gives an event a value that depends on the "
                "participant's other events, which "
                + option("pool", True)
                + " cannot make the same for all. Pass what it learns from the data "
                "(knots, a mean) as fixed arguments, or compute it as a column of the "
                "event table."
            )
    if len(ordered) > _MAX_KEPT:
        rows = (np.arange(_MAX_KEPT) + 0.5) * len(ordered) / _MAX_KEPT
        ordered = ordered.iloc[rows.astype(int)].reset_index(drop=True)
    return replace(coding, pool=Pool(ordered, len(tables)))


def uncovered_spline(study: Coding, own: pd.DataFrame) -> str | None:
    """Say which of the study's splines a participant's events leave partly open."""
    assert study.pool is not None
    for factor in study.factors:
        if not isinstance(factor, SplineFactor):
            continue
        sizes = np.linalg.svd(factor.matrix(as_columns(own), False), compute_uv=False)
        count = np.count_nonzero(sizes > _NULL * sizes[0])
        if count < factor.state["size"]:
            return (
                f"their {len(own)} events determine only {count} of the "
                f"{factor.state['size']} functions of {factor.name} on the study's "
                f"knots, as {_ranges(factor, own, study.pool.events)}"
            )
    return None


def warn_if_pool_extrapolates(matrix: DesignMatrix, used: np.ndarray) -> None:
    """Warn if the study's average of a predictor lies beyond a participant's events."""
    pool, own = matrix.coding.pool, matrix.covariates[used]
    if pool is None:
        return
    for factor in matrix.coding.factors:
        if isinstance(factor, Categorical) or not _reaches_beyond(factor, own, pool):
            continue
        gain = _noise_gain(factor, own, pool.events)
        if gain <= _NOTABLE_GAIN:
            continue
        size = "not determined by their data"
        if np.isfinite(gain):
            size = f"{gain:.1f} times as noisy as that over their own events"
        warn(
            f"In {matrix.name!r}, {_ranges(factor, own, pool.events)}. The study's "
            f"average of {factor.name} is therefore extrapolated, and {size}. It "
            "enters the coefficients that are centred on it, such as the intercept, "
            f"and effects() that do not name {' and '.join(factor.columns)}. Compare "
            "effects() at values within common_range().",
            ExtrapolationWarning,
        )


def _reaches_beyond(factor: Factor, own: pd.DataFrame, pool: Pool) -> bool:
    if isinstance(factor, SplineFactor):  # it can also miss the middle
        return True
    return any(
        not pool.events[name].between(own[name].min(), own[name].max()).all()
        for name in factor.columns
        if own[name].dtype == float
    )


def _noise_gain(factor: Factor, own: pd.DataFrame, study: pd.DataFrame) -> float:
    """Return the standard error at the study's mean, over that at one's own.

    With d the way from one mean of the columns to the other, and C their covariance
    over one's own events, it is sqrt(1 + d' inv(C) d).
    """
    columns, everybody = (
        factor.matrix(as_columns(table), factor.spans_intercept)
        for table in (own, study)
    )
    mean, units = columns.mean(axis=0), everybody.std(axis=0)
    units[units == 0] = 1
    centred = (columns - mean) / units / np.sqrt(len(columns))
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    if len(sizes) < len(mean) or sizes[-1] <= _NULL * sizes[0]:
        return np.inf
    way = directions @ ((everybody.mean(axis=0) - mean) / units) / sizes
    return float(np.sqrt(1 + way @ way))


def _ranges(factor: Factor, own: pd.DataFrame, study: pd.DataFrame) -> str:
    return ", and ".join(
        f"{name} runs from {own[name].min():.4g} to {own[name].max():.4g} for them and "
        f"from {study[name].min():.4g} to {study[name].max():.4g} in the study"
        for name in factor.columns
        if own[name].dtype == float
    )
