"""The factors of a formula: numbers, categories and splines.

Each learns what it needs (levels, knots, centring) from the events once, keeps it in a
``state`` of plain JSON values, and from then on treats any values the same way.
"""

import ast
import inspect
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from .._utils import check_option, listing, message_of, noun, unknown_name
from ..events import as_number, label, match_level
from ._contrasts import CODINGS, ORDERED, coding_matrix, log_assumed_order, trend_names
from ._expression import SPLINE_FUNCTIONS, Columns, Expression, as_numbers
from ._limits import check_limit
from ._splines import Spline, place_spline

_SIGNATURES = {
    "cat": lambda x, ref=None, levels=None, coding="treatment": None,
    "C": lambda x, contrasts=("treatment", None), levels=None: None,
    "spl": lambda x, n=None, knots=None, spacing="quantile": None,
    "circspl": lambda x, n=None, low=None, high=None, knots=None, spacing="quantile": (
        None
    ),
    "spl2d": lambda x, y, n=None, knots=None, spacing="quantile": None,
}


class Factor:
    """Plain numbers: one column, or several from ``poly`` or a user's function."""

    kind = "numeric"

    def __init__(self, expression: Expression, state: dict[str, Any]) -> None:
        self.expression, self.state = expression, state
        self.inputs = inputs_of(expression)
        self.columns = expression.columns()

    @property
    def name(self) -> str:
        """The factor's part in the name of a term."""
        return ast.unparse(self.inputs[0])

    @property
    def spans_intercept(self) -> bool:
        """Whether its columns can sum to a constant."""
        return "dropped" in self.state

    def labels(self, reduced: bool) -> list[str]:
        """Name its columns."""
        if self.state["size"] == 1:
            return [self.name]
        first = int(reduced or self.expression.function == "poly")
        return [f"{self.name}[{at + first}]" for at in range(len(self._kept(reduced)))]

    def matrix(self, data: Columns, reduced: bool) -> np.ndarray:
        """Return its columns; a reduced basis loses one and is centred."""
        matrix = self._full_matrix(data)
        if not reduced:
            return matrix
        return (matrix - self.state["means"])[:, self._kept(True)]

    def roughness(self, reduced: bool) -> np.ndarray | None:
        """Return the penalty on its coefficients, if it is a spline."""
        return None

    def learn(self, data: Columns, options: dict[str, Any]) -> None:
        """Fill the state from the fitted events."""
        matrix = self._full_matrix(data)
        self.state["size"] = matrix.shape[1]
        if self.expression.custom_functions() and 1 < matrix.shape[1] < len(matrix):
            # A user's basis that sums to a constant is treated as the splines are.
            norms = np.maximum(np.linalg.norm(matrix, axis=0), np.finfo(float).tiny)
            weights = np.linalg.lstsq(matrix / norms, np.ones(len(matrix)))[0]
            if np.abs(matrix / norms @ weights - 1).max() < 1e-9:
                needed = np.abs(weights) > 1e-6 * np.abs(weights).max()
                self.state["dropped"] = int(np.argmax(needed))
                self.state["means"] = matrix.mean(axis=0).tolist()

    def _kept(self, reduced: bool) -> np.ndarray:
        indices = np.arange(self.state["size"])
        return np.delete(indices, self.state["dropped"]) if reduced else indices

    def _values(self, node: ast.expr, data: Columns) -> np.ndarray:
        values = np.asarray(
            self.expression.evaluate(node, data, self.state["transforms"])
        )
        n_events = len(data[self.columns[0]]) if self.columns else None
        if values.ndim not in (1, 2) or len(values) != n_events:
            raise ValueError(
                f"{self.expression.code} must give one value or row per "
                + noun("event")
                + f", but gives an array of shape {values.shape}."
            )
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            wrong = ~np.isfinite(values.reshape(len(values), -1)).all(axis=1)
            seen = ", ".join(f"{c}={label(data[c][wrong][0])}" for c in self.columns)
            raise ValueError(
                f"{ast.unparse(node)} is NaN or infinite for {wrong.sum()} "
                + noun("event")
                + f"(s), such as the one with {seen}. Change the transform or drop the "
                + noun("events")
                + "."
            )
        return values

    def _numbers(self, node: ast.expr, data: Columns) -> np.ndarray:
        try:
            return as_numbers(self._values(node, data))
        except TypeError as error:
            raise ValueError(
                f"{self.expression.code} cannot be computed: {error}"
            ) from None

    def _full_matrix(self, data: Columns) -> np.ndarray:
        values = self._numbers(self.inputs[0], data)
        return values.reshape(len(values), -1)


class Categorical(Factor):
    """A factor with levels."""

    kind = "categorical"
    spans_intercept = True

    def labels(self, reduced: bool) -> list[str]:
        """Name its columns."""
        names = [self.state["levels"][at] for at in self._kept(reduced)]
        if reduced and self.state["coding"] == "poly":
            names = trend_names(self.state["size"])
        return [f"{self.name}[{name}]" for name in names]

    def matrix(self, data: Columns, reduced: bool) -> np.ndarray:
        """Return its columns: one per level, or reduced, those of its coding."""
        return self.level_rows(reduced)[self.codes(data)]

    def level_rows(self, reduced: bool) -> np.ndarray:
        """Return the row that an event of each level gets."""
        state = self.state
        if reduced:
            return coding_matrix(state["coding"], state["size"], state["dropped"])
        return np.eye(state["size"])

    def codes(self, data: Columns) -> np.ndarray:
        """Return the index of each event's level."""
        codes, seen = self._seen(data)
        levels = {level: at for at, level in enumerate(self.state["levels"])}
        for level in seen:
            if level not in levels:
                raise ValueError(unknown_name(f"{self.name} level", level, levels))
        return np.array([levels[level] for level in seen], dtype=int)[codes]

    def knows(self, data: Columns) -> np.ndarray:
        """Mark the events that have one of its levels."""
        codes, seen = self._seen(data)
        return np.isin(seen, self.state["levels"])[codes]

    def learn(self, data: Columns, options: dict[str, Any]) -> None:
        """Fill the state from the fitted events."""
        contrasts = options.get(
            "contrasts", (options.get("coding", "treatment"), options.get("ref"))
        )
        if not isinstance(contrasts, tuple):
            raise ValueError(
                f"C() takes contr.treatment or contr.sum, got {contrasts!r}. For the "
                "other codings, write cat(x, coding=...)."
            )
        coding, ref = contrasts
        check_option("coding", coding, CODINGS)
        if coding in ORDERED and ref is not None:
            raise ValueError(
                f"coding={coding!r} has no reference level, but ref={ref!r} is given "
                f"for {self.name}. Set the order with levels=[...] instead."
            )
        seen = set(self._seen(data)[1])
        levels = sorted(seen, key=_level_order)
        if options.get("levels") is not None:
            given = options["levels"]
            given = given if isinstance(given, list) else [given]
            levels = [match_level(item, seen) for item in given]
            if sorted(levels) != sorted(seen):
                absent, lacking = set(levels) - seen, ""
                if absent:
                    lacking = " No " + noun("event") + f" has {listing(absent)}."
                raise ValueError(
                    f"the levels given for {self.name} are {listing(levels)}, but the "
                    + noun("events")
                    + f" have {listing(sorted(seen, key=_level_order))}."
                    + lacking
                    + " List each level that occurs once."
                )
        if len(levels) < 2:
            raise ValueError(
                f"{self.name} is constant: its only level is {levels[0]!r}, so its "
                "effect cannot be estimated. Remove it from the formula."
            )
        if coding in ORDERED:
            is_given = options.get("levels") is not None
            log_assumed_order(self.name, coding, levels, is_given)
        if ref is None:  # formulaic's own sum coding leaves out the last level
            ref = levels[-1 if "contrasts" in options and coding == "sum" else 0]
        ref = match_level(ref, levels)
        if ref not in levels:
            raise ValueError(unknown_name(f"{self.name} level", ref, levels))
        dropped = levels.index(ref)
        self.state.update(
            levels=levels, size=len(levels), dropped=dropped, coding=coding
        )

    def _seen(self, data: Columns) -> tuple[np.ndarray, list[str]]:
        values = self._values(self.inputs[0], data)
        if values.ndim != 1:
            raise ValueError(
                f"{self.expression.code} needs one value per " + noun("event") + "."
            )
        codes, seen = pd.factorize(values)
        check_limit("columns", len(seen))
        return codes, [label(level) for level in seen]


class SplineFactor(Factor):
    """A spline of one variable, or the tensor product of two."""

    kind = "spline"

    @property
    def name(self) -> str:
        """The factor's part in the name of a term."""
        function = str(self.expression.function).replace("spl2d", "2dspl")
        return f"{function}({', '.join(map(ast.unparse, self.inputs))})"

    @cached_property
    def splines(self) -> list[Spline]:
        """The basis of each variable."""
        cyclic = self.expression.function == "circspl"
        return [Spline(tuple(knots), cyclic) for knots in self.state["knots"]]

    def roughness(self, reduced: bool) -> np.ndarray:
        """Return the integrated squared second derivative along each variable."""
        total = sum(
            reduce(np.kron, [s.gram(2 if s is bent else 0) for s in self.splines])
            for bent in self.splines
        )
        return np.asarray(total)[np.ix_(self._kept(reduced), self._kept(reduced))]

    def learn(self, data: Columns, options: dict[str, Any]) -> None:
        """Fill the state from the fitted events."""
        bounds = bounds_of(self.expression) if "low" in options else None
        if len(self.inputs) == 1:
            knots = [options["knots"]]
        else:
            knots = options["knots"] or [None, None]
        if len(knots) != len(self.inputs):
            raise ValueError(
                f"{self.expression.code} needs a list of knots per variable."
            )
        self.state["knots"] = []
        for (name, values), given in zip(self.variables(data), knots, strict=True):
            try:
                spline = place_spline(
                    values, options["n"], given, options["spacing"], bounds
                )
            except ValueError as error:
                raise ValueError(
                    f"{self.name}, on {name}: " + message_of(error)
                ) from None
            self.state["knots"].append(list(spline.knots))
        check_limit("columns", math.prod(spline.size for spline in self.splines))
        margins = self._margins(data)
        if len(margins) == 1:
            means, dropped = margins[0].mean(axis=0), 0
        else:
            first, second = margins
            means = first.T @ second / len(first)
            # A surface gives up its central function: a corner may hold hardly any
            # event, and the rest would then nearly sum to a constant.
            middle = np.array(means.shape) // 2
            dropped = int(np.ravel_multi_index(middle, means.shape))
        self.state.update(
            size=means.size, dropped=dropped, means=means.ravel().tolist()
        )

    def variables(self, data: Columns) -> list[tuple[str, np.ndarray]]:
        """Return the name and the values of each of its variables."""
        return [
            (ast.unparse(node), self._numbers(node, data).ravel())
            for node in self.inputs
        ]

    def _margins(self, data: Columns) -> list[np.ndarray]:
        margins = []
        for (name, values), spline in zip(
            self.variables(data), self.splines, strict=True
        ):
            low, high = spline.knots[0], spline.knots[-1]
            outside = np.abs(values - values.clip(low, high)) > 1e-9 * (high - low)
            if outside.any() and not spline.cyclic:
                raise ValueError(
                    f"{outside.sum()} value(s) of {name}, such as "
                    f"{values[outside][0]:g}, lie outside the range of {self.name}, "
                    f"{low:g} to {high:g}. Drop these "
                    + noun("events")
                    + ", or fit with wider knots."
                )
            margins.append(spline(values))
        return margins

    def _full_matrix(self, data: Columns) -> np.ndarray:
        return row_products(self._margins(data))


FACTOR_KINDS = {factor.kind: factor for factor in (Factor, Categorical, SplineFactor)}


def learn_factor(
    expression: Expression,
    covariates: pd.DataFrame,
    transforms: Mapping[str, Any] | None = None,
) -> Factor:
    """Return the factor that an expression stands for, fitted to the events.

    ``transforms`` is what center, scale and poly have already learned elsewhere.
    """
    _check_comparisons(expression, covariates)
    data = as_columns(covariates[expression.columns()])
    state: dict[str, Any] = {"transforms": dict(transforms or {})}
    options = {
        name: expression.evaluate(value, data, {})
        if isinstance(value, ast.AST)
        else value
        for name, value in _arguments(expression).items()
        if name not in ("x", "y")
    }
    node = inputs_of(expression)[0]
    if expression.function in SPLINE_FUNCTIONS:
        kind: type[Factor] = SplineFactor
    else:
        column = covariates[node.id] if isinstance(node, ast.Name) else None
        ordered = column is not None and isinstance(column.dtype, pd.CategoricalDtype)
        if column is not None and ordered and options.get("levels") is None:
            options["levels"] = (
                column.cat.remove_unused_categories().cat.categories.tolist()
            )
        is_text = np.asarray(expression.evaluate(node, data, {})).dtype.kind in "OU"
        kind = Categorical if is_text or options else Factor
    factor = kind(expression, state)
    factor.learn(data, options)
    return factor


def _check_comparisons(expression: Expression, covariates: pd.DataFrame) -> None:
    """Refuse ``size > 'small'`` where R would go by the order of the categories."""
    for node in ast.walk(expression.tree):
        if not isinstance(node, ast.Compare) or all(
            isinstance(op, ast.Eq | ast.NotEq | ast.In) for op in node.ops
        ):
            continue
        for side in node.left, *node.comparators:
            column = covariates.get(side.id) if isinstance(side, ast.Name) else None
            if column is None or column.dtype != "category":
                continue
            if not column.cat.categories.is_monotonic_increasing:
                raise ValueError(
                    f"{expression.code} would compare text by the alphabet, but "
                    f"{column.name} has the order {listing(column.cat.categories)}. "
                    f"List the levels: {column.name} %in% [...]."
                )


def inputs_of(expression: Expression) -> list[ast.expr]:
    """Return the parts of an expression that give one value per event."""
    arguments = _arguments(expression)
    return [arguments[name] for name in "xy" if name in arguments] or [expression.tree]


def bounds_of(expression: Expression) -> tuple[float, float]:
    """Return the bounds of a ``circspl``."""
    nodes = [_arguments(expression)[name] for name in ("low", "high")]
    if all(node is not None and not expression.columns(node) for node in nodes):
        low, high = (as_number(expression.evaluate(node, {}, {})) for node in nodes)
        if low is not None and high is not None and -np.inf < low < high < np.inf:
            return low, high
    raise ValueError(
        f"{expression.code} needs the bounds of the circle as numbers, lower first, as "
        "in circspl(angle, 5, 0, 360)."
    )


def as_columns(covariates: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the columns of a table as arrays."""
    return {name: np.asarray(covariates[name]) for name in covariates}


def row_products(matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Return all products of one column from each matrix, the last one fastest."""
    return reduce(
        lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), matrices
    )


def _arguments(expression: Expression) -> dict[str, Any]:
    """Match the arguments of cat() or a spline with their names."""
    call = expression.tree
    if not isinstance(call, ast.Call) or expression.function not in _SIGNATURES:
        return {}
    signature = inspect.signature(_SIGNATURES[expression.function])  # type: ignore[arg-type]
    try:
        bound = signature.bind(
            *call.args, **{str(k.arg): k.value for k in call.keywords}
        )
    except TypeError as error:
        raise ValueError(
            f"{expression.code} does not match {expression.function}{signature}: "
            f"{error}."
        ) from None
    bound.apply_defaults()
    return dict(bound.arguments)


def _level_order(level: str) -> tuple[bool, float, str]:
    number = as_number(level)
    return number is None, number or 0.0, level
