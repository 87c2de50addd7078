"""Design rows for chosen values of the predictors."""

import ast
import math
from collections.abc import Iterator, Mapping, Sequence, Sized
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils import check_option, listing, require_memory, unknown_name, warn
from ..events import as_number, label, match_level
from ..exceptions import ExtrapolationWarning
from ._circles import EmptyArcs, centre, column_periods
from ._custom import at_new_values
from ._expression import Columns
from ._factors import Categorical, Factor, SplineFactor, as_columns
from ._matrix import DesignMatrix
from ._terms import Product

_BATCH = 2**22  # values in a temporary array
_MAX_POINTS = 100_000
_MASKED_REACH = 0.25  # of the range of the events that have data
_N_VALUES = 5  # of a numeric predictor that is given by its name alone

Fitted = tuple[DesignMatrix, np.ndarray]  # with the events that have data


class OutOfRangeError(ValueError):
    """A value of a predictor beyond those that were fitted."""


class EffectGrid(NamedTuple):
    """The points of a grid: their names, design rows, and the events like them."""

    names: list[str]
    rows: np.ndarray
    matches: list[np.ndarray]  # per point, the used events at its levels of the factors


def effect_grid(
    matrix: DesignMatrix,
    used: np.ndarray,
    values: Mapping[str, Any] | str | None,
    marginal: str,
    *,
    blank: bool = False,
) -> EffectGrid:
    """Return the average design row at each combination of ``values``.

    A point in an empty arc of a circle is refused, or with ``blank`` has a row of NaN.
    A predictor's name stands for its `typical_values`.
    """
    check_option("marginal", marginal, ("average", "mean"))
    if isinstance(values, str):
        values = {values: typical_values([(matrix, used)], values)}
    if not isinstance(values, Mapping | None):
        raise TypeError(
            "values must be a dict such as {'size': [1, 2]}, or the name of one "
            f"predictor, got {values!r}. The predictors of {matrix.name!r} are "
            f"{listing(matrix.covariates) or 'none'}."
        )
    axes = {
        name: _checked(matrix, used, name, given)
        for name, given in _listed(values or {}).items()
    }
    points = list(product(*axes.values()))
    require_memory(
        16.0 * len(points) * len(matrix.names),
        f"A grid of {len(points):,} points",
        "Ask for fewer values.",
    )
    grid = {
        name: np.array([point[i] for point in points]) for i, name in enumerate(axes)
    }
    others = matrix.averaged_over.drop(columns=list(axes))
    factors = factor_levels(matrix)
    held = []
    if marginal == "mean":
        held = others.columns.difference(_in_factors(matrix)).tolist()
        for name in held:
            others[name] = centre(
                matrix.coding.expressions, matrix.averaged_over, name, "mean"
            )
    in_empty_arc = _in_empty_arcs(matrix, used, grid, others, held, refuse=not blank)
    rows = np.hstack(
        [
            average_product(matrix, item, grid, others)
            for item in matrix.coding.products()
        ]
    )
    rows[in_empty_arc] = np.nan
    names, matches = [], []
    by_levels: dict[tuple[Any, ...], np.ndarray] = {}
    for point in points:
        setting = dict(zip(axes, point, strict=True))
        names.append(
            ", ".join(f"{k}={label(v)}" for k, v in setting.items()) or matrix.name
        )
        levels = tuple((k, v) for k, v in setting.items() if k in factors)
        if levels not in by_levels:
            same = [np.asarray(matrix.covariates[k] == v) for k, v in levels]
            by_levels[levels] = np.all([used, *same], axis=0)
        matches.append(by_levels[levels])
    return EffectGrid(names, rows, matches)


def factor_levels(matrix: DesignMatrix) -> dict[str, list[Any]]:
    """Return the values of each covariate that has levels, in the model's order."""
    order = {
        factor.name: factor.state["levels"]
        for factor in matrix.coding.factors
        if isinstance(factor, Categorical) and isinstance(factor.inputs[0], ast.Name)
    }
    levels = {}
    for name, column in matrix.covariates.items():
        if name in order or column.dtype != float:
            seen = {label(value): value for value in column.drop_duplicates().tolist()}
            levels[name] = [
                seen[key] for key in order.get(name, sorted(seen)) if key in seen
            ]
    return levels


def circular_periods(matrix: DesignMatrix) -> dict[str, tuple[float, float]]:
    """Return the bounds of the covariates that are circular, and so have no range."""
    factors, table = matrix.coding.factors, matrix.fitted_covariates
    periods = column_periods(
        matrix.coding.expressions, matrix.covariates if table is None else table
    )
    declared = {ast.unparse(factor.inputs[0]) for factor in _circles(matrix)}
    # In 'onset + circspl(onset %% 10, ...)', onset is no angle.
    straight = {
        name
        for factor in factors
        if factor.expression.function != "circspl"
        for name in factor.columns
    }
    return {k: v for k, v in periods.items() if k in declared or k not in straight}


def fitted_range(
    matrix: DesignMatrix, used: np.ndarray, name: str
) -> tuple[float, float]:
    """Return a covariate's range, without masked events far beyond the rest."""
    values = matrix.covariates[name].to_numpy(float)
    low, high = values[used].min(), values[used].max()
    reach = _MASKED_REACH * (high - low)
    near = values[(values >= low - reach) & (values <= high + reach)]
    return float(near.min()), float(near.max())


def shared_range(fits: Sequence[Fitted], name: str) -> tuple[float, float]:
    """Return the range that all fits cover. If there is none, its ends are crossed."""
    lows, highs = zip(*(fitted_range(*fit, name) for fit in fits), strict=True)
    return max(lows), min(highs)


def warn_if_masked_events_stand_apart(matrix: DesignMatrix, used: np.ndarray) -> None:
    """Warn where averaging over all events means extrapolating to masked ones."""
    if used.all():
        return
    unranged = [*factor_levels(matrix), *circular_periods(matrix)]
    for name in matrix.covariates.columns.difference(unranged):
        low, high = fitted_range(matrix, used, name)
        if n_apart := (~matrix.covariates[name].between(low, high)).sum():
            warn(
                f"{n_apart} {matrix.name!r} events have no usable data and {name} far "
                f"outside that of the rest, {low:g} to {high:g}. Knots, centring and "
                "the averages in effects() include them, and so extrapolate. Drop "
                "them from the event table.",
                ExtrapolationWarning,
            )


def warn_if_extrapolated(matrix: DesignMatrix) -> None:
    """Warn of covariates beyond the range that their coding was fitted to."""
    matrix.values  # noqa: B018  (splines and factors refuse such values)
    assert matrix.fitted_covariates is not None
    data, known = as_columns(matrix.covariates), as_columns(matrix.fitted_covariates)
    for factor in _circles(matrix):
        arcs = _empty_arcs(factor, _angles(factor, known))
        found = arcs.holding(_angles(factor, data, known))
        if n_inside := (found >= 0).sum():
            warn(
                f"{n_inside} {matrix.name!r} events lie in an arc of {factor.name} "
                f"that had no fitted event, {arcs.describe(found.max())}. Their "
                "responses are extrapolated.",
                ExtrapolationWarning,
            )
    periods = circular_periods(matrix)
    for name, fitted in matrix.fitted_covariates.items():
        if fitted.dtype != float or name in periods:
            continue
        is_inside = matrix.covariates[name].between(fitted.min(), fitted.max())
        if n_outside := (~is_inside).sum():
            warn(
                f"{n_outside} {matrix.name!r} events have {name} outside the fitted "
                f"range, {fitted.min():g} to {fitted.max():g}. Their responses are "
                "extrapolated.",
                ExtrapolationWarning,
            )


def _in_factors(matrix: DesignMatrix) -> list[str]:
    """Return the covariates that have no mean to be held at."""
    factors = [item for item in matrix.coding.factors if isinstance(item, Categorical)]
    return [
        *factor_levels(matrix),
        *(name for item in factors for name in item.columns),
    ]


def _circles(matrix: DesignMatrix) -> list[SplineFactor]:
    return [
        factor
        for factor in matrix.coding.factors
        if isinstance(factor, SplineFactor) and factor.splines[0].cyclic
    ]


def _angles(
    factor: SplineFactor, data: Columns, fitted: Columns | None = None
) -> np.ndarray:
    return at_new_values(factor, lambda d: factor.variables(d)[0][1], data, fitted)


def _empty_arcs(factor: SplineFactor, angles: np.ndarray) -> EmptyArcs:
    (spline,) = factor.splines
    return EmptyArcs.between(angles, (spline.knots[0], spline.knots[-1]), spline.size)


def _in_empty_arcs(
    matrix: DesignMatrix,
    used: np.ndarray,
    grid: Columns,
    others: pd.DataFrame,
    held: list[str],
    refuse: bool,
) -> np.ndarray:
    """Mark the points of a grid that put an angle where no event with data has one."""
    fitted = as_columns(matrix.covariates)
    marked = np.zeros(_n_points(grid), dtype=bool)
    for factor in _circles(matrix):
        chosen = [name for name in factor.columns if name in grid or name in held]
        if not chosen:
            continue
        arcs = _empty_arcs(factor, _angles(factor, fitted)[used])
        if not len(arcs.starts):
            continue
        marks = []
        for data, weights in _batches(matrix, [factor], grid, others):
            angles = _angles(factor, data, fitted)
            found = arcs.holding(angles)
            if refuse and (found >= 0).any():
                at = int(np.argmax(found >= 0))
                setting = ", ".join(
                    _describe_value(name, data[name], at, name in held)
                    for name in chosen
                )
                way_out = ", or marginal='average'" if chosen[0] in held else ""
                raise ValueError(
                    f"{setting} lies in an empty arc of {factor.name}: no fitted event "
                    f"has {ast.unparse(factor.inputs[0])} {arcs.describe(found[at])}, "
                    "so the fit says nothing there. Choose values where there are "
                    f"events{way_out}."
                )
            marks.append((found >= 0).reshape(-1, len(weights)).any(axis=1))
        marked |= np.concatenate(marks)
    return marked


def _describe_value(name: str, column: np.ndarray, at: int, is_mean: bool) -> str:
    if column.dtype != float:
        return f"{name}={label(column[at])}"
    text = f"{name}={column[at]:g}"
    return f"{text} (its mean)" if is_mean else text


def _require_predictor(matrix: DesignMatrix, name: str) -> None:
    if name not in matrix.covariates:
        raise ValueError(
            unknown_name(
                f"predictor of {matrix.name!r} called", name, matrix.covariates
            )
        )


def typical_values(fits: Sequence[Fitted], name: str) -> list[Any]:
    """Return all levels, or round values away from the sparse ends of the range."""
    matrix = fits[0][0]
    _require_predictor(matrix, name)
    if levels := factor_levels(matrix).get(name):
        return levels
    observed = pd.concat([own.covariates[name] for own, _ in fits])
    if period := circular_periods(matrix).get(name):
        low, high = period
        observed = low + (observed - low) % (high - low)
    else:
        low, high = shared_range(fits, name)
    if low > high:
        raise ValueError(
            f"No value of {name} is common to all fits: one starts at {low:g} and "
            f"another ends at {high:g}. Check its unit."
        )
    seen = np.unique(observed[observed.between(low, high)])
    if 1 < len(seen) <= _N_VALUES and _have_events(fits, name, seen).all():
        return seen.tolist()  # a code such as 0 and 1 has nothing in between
    first, last = observed.quantile([0.05, 0.95]).clip(low, high)
    if first == last:  # nearly all events have one value, which would show no effect
        first, last = low, high
    values = np.linspace(first, last, _N_VALUES)
    digits = 1 - int(np.floor(np.log10(np.ptp(values) or 1)))
    values = values.round(digits)
    # One that was rounded out of the range goes a step back, to stay a round number.
    values += 10.0**-digits * np.sign(values.clip(low, high) - values)
    values = np.unique(values.round(digits).clip(low, high))
    if _have_events(fits, name, values).all():
        return values.tolist()
    # Some lie in an empty arc of a circle, so spread them over the rest of it.
    digits = 2 - int(np.floor(np.log10(high - low or 1)))
    values = np.linspace(low, high, 360, endpoint=False)
    values = np.unique(values.round(digits).clip(low, high))
    values = values[_have_events(fits, name, values)]
    if not len(values):
        raise ValueError(
            f"There is no arc of {name} in which every fit has events. Check its unit, "
            "and the bounds of circspl."
        )
    shares = (np.arange(_N_VALUES) + 0.5) / _N_VALUES
    return np.unique(values[(shares * len(values)).astype(int)]).tolist()


def _have_events(fits: Sequence[Fitted], name: str, values: np.ndarray) -> np.ndarray:
    """Mark the values that lie in an empty arc of none of the fits."""
    empty = []
    for matrix, used in fits:
        others = matrix.averaged_over.drop(columns=name)
        empty.append(
            _in_empty_arcs(matrix, used, {name: values}, others, held=[], refuse=False)
        )
    return ~np.any(empty, axis=0)


def _listed(values: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return each axis of a grid as a list, unless the grid is too large."""
    axes, sizes = {}, []
    for name, given in values.items():
        is_sequence = isinstance(given, Sized) and getattr(given, "ndim", 1) > 0
        if np.isscalar(given) or not is_sequence:
            given = [given]
        axes[name] = list(islice(given, _MAX_POINTS))
        sizes.append(len(given))
    if math.prod(sizes) > _MAX_POINTS:
        raise ValueError(
            f"The grid has {' x '.join(f'{size:,}' for size in sizes)} points, and the "
            f"limit is {_MAX_POINTS:,}. Each is a whole response, so ask for fewer "
            "values, or vary one predictor at a time."
        )
    return axes


def _checked(
    matrix: DesignMatrix, used: np.ndarray, name: str, wanted: list[Any]
) -> list[Any]:
    """Return the requested values of one covariate, if the fit covers them."""
    _require_predictor(matrix, name)
    if not wanted or len({label(value) for value in wanted}) < len(wanted):
        raise ValueError(
            f"Give each value of {name} once, and at least one; got "
            f"{listing(map(label, wanted))}."
        )
    if (levels := factor_levels(matrix).get(name)) is not None:
        known = {label(level): level for level in levels}
        if isinstance(levels[0], bool):
            known |= {label(int(level)): level for level in levels}
        for value in wanted:
            if match_level(value, known) not in known:
                raise ValueError(
                    f"{name} has no level {label(value)!r}. The fitted levels are "
                    f"{listing(map(label, levels))}."
                )
        return [known[match_level(value, known)] for value in wanted]
    low, high = fitted_range(matrix, used, name)
    slack = np.inf if name in circular_periods(matrix) else 1e-9 * (high - low)
    for value in wanted:
        number = as_number(value)
        if (
            number is None
            or not np.isfinite(number)
            or not low - slack <= number <= high + slack
        ):
            raise OutOfRangeError(
                f"{name}={label(value)} is outside the fitted range, {low:g} to "
                f"{high:g}, where the fit says nothing. Choose values inside it."
            )
    return [as_number(value) for value in wanted]


def _n_points(grid: Columns) -> int:
    return max(map(len, grid.values()), default=1)


def average_product(
    matrix: DesignMatrix, item: Product, grid: Columns, others: pd.DataFrame
) -> np.ndarray:
    """Average one product's columns over the events, at each point of the grid."""
    coding, fitted = matrix.coding, as_columns(matrix.covariates)
    factors, parts = [coding.factors[index] for index, _ in item], []
    for data, weights in _batches(matrix, factors, grid, others):
        n_rows = max(map(len, data.values()), default=1)
        columns = coding.matrix(item, data, n_rows, fitted)
        parts.append(weights @ columns.reshape(-1, len(weights), columns.shape[1]))
    rows = np.concatenate(parts)
    return np.repeat(rows, _n_points(grid) // len(rows), axis=0)


def _batches(
    matrix: DesignMatrix, factors: Sequence[Factor], grid: Columns, others: pd.DataFrame
) -> Iterator[tuple[Columns, np.ndarray]]:
    """Yield the factors' columns for each case at some points, and the cases' shares.

    Cases are the distinct values of what the grid leaves free. There is one point only
    if the grid does not touch the factors.
    """
    needed = {name for factor in factors for name in factor.columns}
    free = [name for name in others if name in needed]
    cases, weights = {}, np.ones(1)
    if free and any(factor.expression.custom_calls() for factor in factors):
        # A user's function may look at the neighbours, so all stay, and in order.
        cases, weights = as_columns(others[free]), np.full(len(others), 1 / len(others))
    elif free:
        counts = others[free].value_counts(sort=False)
        counts = counts[counts > 0]
        cases = as_columns(counts.index.to_frame())
        weights = counts.to_numpy() / len(others)
    varied = {name: values for name, values in grid.items() if name in needed}
    n_points = _n_points(varied)
    step = max(_BATCH // (len(weights) * len(matrix.names)), 1)
    for first in range(0, n_points, step):
        count = min(step, n_points - first)
        data = {
            k: np.repeat(v[first : first + count], len(weights))
            for k, v in varied.items()
        }
        yield data | {k: np.tile(v, count) for k, v in cases.items()}, weights
