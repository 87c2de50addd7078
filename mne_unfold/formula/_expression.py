"""The expressions inside a formula, checked and computed without ``eval``.

Formulas arrive in saved files, so they are data: only column names, literals,
arithmetic, comparisons and calls of known functions have a meaning. The code of an
expression has Python's precedence. Saved fits hold it, so its meaning must never
change: what users write is turned into it by `translate`.
"""

import ast
import copy
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
from formulaic import transforms

from .._utils import unknown_name
from ._limits import check_limit

Functions = Mapping[str, Callable[..., Any]]
Columns = Mapping[str, np.ndarray]

SPLINE_FUNCTIONS = ("spl", "circspl", "spl2d")
FACTOR_FUNCTIONS = ("cat", "C", *SPLINE_FUNCTIONS)
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in [
        "abs",
        "sign",
        "sqrt",
        "square",
        "exp",
        "exp2",
        "log",
        "log2",
        "log10",
        "log1p",
        "sin",
        "cos",
        "tan",
        "tanh",
        "arcsin",
        "arccos",
        "arctan",
        "arctan2",
        "hypot",
        "deg2rad",
        "rad2deg",
        "floor",
        "ceil",
        "round",
        "minimum",
        "maximum",
        "clip",
        "where",
    ]
} | {"I": lambda value: value, "exp10": lambda value: 10.0**value}
# These learn from the fitted events, and must treat new values the same way.
_STATEFUL = {
    "scale": transforms.scale,
    "center": transforms.center,
    "poly": transforms.poly,
}
_CONTRASTS = {
    "contr.treatment": "treatment",
    "Treatment": "treatment",
    "contr.sum": "sum",
    "Sum": "sum",
}
CONSTANT_NAMES = ("pi", "np.pi", *_CONTRASTS)
# What to write for the functions of R, mgcv, patsy and MATLAB that are absent here.
_INSTEAD = {
    name: advice
    for names, advice in {
        "bs ns s cr rcs bSpline pspline lo": "For a spline, write spl(x, 5).",
        "cc cp pbs cSplineDes": "For a cyclic spline, write circspl(x, 5, 0, 360).",
        "te ti t2": "For a surface, write 2dspl(x, y, 5).",
        "relevel ordered categorical": "Write cat(x, ref=...) or cat(x, levels=[...]).",
        "zscore standardize": "Write scale(x).",
        "mean sd std": "To centre or standardise, write center(x) or scale(x).",
        "pmin pmax min max": "Write minimum(x, y) or maximum(x, y).",
        "ceiling": "Write ceil(x).",
        "atan2": "Write arctan2(y, x).",
        "mod": "Write I(x %% y).",
        "ismember isin": "Write I(x %in% [1, 2]).",
        "as.numeric as.integer double": "Numbers and comparisons need no conversion.",
        "interaction": "Write a:b.",
        "not": "Write ! for 'not'.",
    }.items()
    for name in names.split()
}
BUILT_IN = (*FACTOR_FUNCTIONS, *_STATEFUL, *_ELEMENTWISE)
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.Invert: np.logical_not,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: np.isin,
}
QUOTED = r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""


class Expression:
    """One factor of a formula, such as ``x`` or ``spl(log(x), 5)``."""

    def __init__(self, code: str, functions: Functions) -> None:
        self.code, self.functions = code, dict(functions)
        self.tree = _parse(code)
        self._check(self.tree, outermost=True)

    @property
    def function(self) -> str | None:
        """The name of the outermost function, if the expression is a call."""
        return _name(self.tree.func) if isinstance(self.tree, ast.Call) else None

    def with_functions(self, functions: Functions) -> "Expression":
        """Return the same tree with other functions of the user's."""
        other = copy.copy(self)
        other.functions = dict(functions)
        return other

    def columns(self, node: ast.AST | None = None) -> list[str]:
        """Return the names of the columns that it reads."""
        return list(dict.fromkeys(self._columns(node or self.tree)))

    def custom_functions(self) -> list[str]:
        """Return the names of the user's functions that it calls."""
        called = [_name(call.func) for call in self.custom_calls()]
        return [name for name in self.functions if name in called]

    def custom_calls(self) -> list[ast.Call]:
        """Return the calls of the user's functions."""
        calls = (node for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        return [call for call in calls if _name(call.func) in self.functions]

    def evaluate(self, node: ast.AST, data: Columns, state: dict[str, Any]) -> Any:
        """Compute a part of the expression; ``state`` keeps what transforms learn."""
        try:
            with np.errstate(all="ignore"):  # the caller reports what is not finite
                return self._evaluate(node, data, state)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ValueError(f"{self.code} cannot be computed: {error}") from error

    def _columns(self, node: ast.AST) -> Iterator[str]:
        if isinstance(node, ast.Name | ast.Attribute):
            if not self._is_constant(node):
                yield _name(node)
            return
        for child in ast.iter_child_nodes(node):
            if child is not getattr(node, "func", None):
                yield from self._columns(child)

    def _is_constant(self, node: ast.AST) -> bool:
        if node is self.tree or getattr(node, "quoted", False):
            return False
        contrast = self.function == "C" and _name(node) in _CONTRASTS
        return contrast or _name(node) in ("pi", "np.pi")

    def _check(self, node: ast.AST, outermost: bool = False) -> None:
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call):
            name = _name(node.func).removeprefix("np.")
            allowed = bool(name) and all(keyword.arg for keyword in node.keywords)
            is_contrast = self.function == "C" and name in _CONTRASTS
            known = (
                name in BUILT_IN or _name(node.func) in self.functions or is_contrast
            )
            if allowed and not known and name in _INSTEAD:
                raise ValueError(
                    f"There is no formula function {name!r}. {_INSTEAD[name]}"
                )
            if allowed and not known:
                raise ValueError(
                    unknown_name("formula function", name, [*self.functions, *BUILT_IN])
                    + " Add your own with Event(functions=...)."
                )
            if name in FACTOR_FUNCTIONS and not outermost:
                raise ValueError(
                    f"{name}() cannot stand inside {self.code}. Put the transform "
                    f"inside it, as in {name}(log(x)), and write interactions with ':'."
                )
            children = [*node.args, *(keyword.value for keyword in node.keywords)]
        elif isinstance(node, ast.Attribute):
            allowed, children = self._is_constant(node), []
        elif isinstance(node, ast.Constant):
            allowed = isinstance(node.value, int | float | str | None)
        else:
            containers = ast.BinOp | ast.UnaryOp | ast.Compare | ast.List | ast.Tuple
            allowed = isinstance(node, containers | ast.Name | ast.Load)
        if not allowed and type(node) not in _OPERATORS:
            raise ValueError(
                f"{ast.unparse(node) or type(node).__name__!r} in {self.code} is not "
                "allowed. A formula may hold column names (in backticks if they have "
                "spaces), literals, arithmetic, comparisons and calls of known "
                "functions. Compute anything else as a column of the event table."
            )
        for child in children:
            self._check(child)

    def _evaluate(self, node: ast.AST, data: Columns, state: dict[str, Any]) -> Any:
        def value(child: ast.AST) -> Any:
            return self._evaluate(child, data, state)

        if isinstance(node, ast.Constant):
            return node.value
        if isinstance(node, ast.Name | ast.Attribute):
            if not self._is_constant(node):
                return data[_name(node)].copy()
            if _name(node) in _CONTRASTS:
                return _CONTRASTS[_name(node)], None
            return np.pi
        if isinstance(node, ast.List | ast.Tuple):
            return [value(item) for item in node.elts]
        if isinstance(node, ast.BinOp):
            operands = as_numbers(value(node.left)), as_numbers(value(node.right))
            return _apply(_OPERATORS[type(node.op)], *operands)
        if isinstance(node, ast.UnaryOp):
            return _OPERATORS[type(node.op)](as_numbers(value(node.operand)))
        if isinstance(node, ast.Compare):
            sides = [value(item) for item in (node.left, *node.comparators)]
            items = [i for s in sides for i in (s if isinstance(s, list) else [s])]
            if len({np.asarray(item).dtype.kind in "OU" for item in items}) > 1:
                raise TypeError("it compares text with numbers. Check the quotes.")
            tests = zip(node.ops, sides, sides[1:], strict=False)
            return reduce(
                operator.and_, (_apply(_OPERATORS[type(o)], a, b) for o, a, b in tests)
            )
        assert isinstance(node, ast.Call)
        name = _name(node.func)
        args = [value(item) for item in node.args]
        kwargs = {str(keyword.arg): value(keyword.value) for keyword in node.keywords}
        if name in self.functions:
            return np.asarray(self.functions[name](*args, **kwargs))
        name = name.removeprefix("np.")
        if name in _CONTRASTS:
            return _CONTRASTS[name], next(iter([*args, *kwargs.values()]), None)
        if name in _STATEFUL:
            if not args or any(key.startswith("_") for key in kwargs):
                raise TypeError(f"{name}() takes a column and public options only.")
            if name == "poly" and max([0, *args[1:2], kwargs.get("degree", 1)]) > 50:
                raise ValueError("the degree is above 50. Use spl() instead.")
            learned = _with_int_keys(state.get(ast.unparse(node), {}))
            args[0] = as_numbers(args[0])
            result = _STATEFUL[name](*args, **kwargs, _state=learned)
            state.setdefault(ast.unparse(node), _as_json(learned))
            return np.array(result, dtype=float)
        # NumPy would take a further argument as the array to write to.
        n_inputs = getattr(_ELEMENTWISE[name], "nin", len(args))
        if kwargs or len(args) != n_inputs:
            raise TypeError(f"{name}() takes {n_inputs} unnamed argument(s).")
        return _apply(_ELEMENTWISE[name], *args)


def check_nesting(tree: ast.AST) -> None:
    """Refuse a tree that is too deep to be walked by recursion."""
    level, depth = [tree], 0
    while level := [child for node in level for child in ast.iter_child_nodes(node)]:
        depth += any(isinstance(node, ast.expr) for node in level)
    check_limit("operations on one value", depth)


def _apply(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply an elementwise function, unless NumPy would make it an outer product."""
    shapes = [np.shape(operand) for operand in operands]
    largest = max(map(math.prod, shapes), default=1)
    if function is not np.isin and math.prod(np.broadcast_shapes(*shapes)) > largest:
        raise ValueError(
            f"it combines arrays of the shapes {shapes}. Write a product with a basis "
            "as an interaction, with ':'."
        )
    return function(*operands)


def as_numbers(value: Any) -> Any:
    """Return floats, on which no arithmetic can grow without bound."""
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"it needs numbers, and got {array.ravel().tolist()[:1]}.")
    return array.astype(float)[()]


def _parse(code: str) -> ast.expr:
    names: dict[str, str] = {}

    def replace(match: re.Match[str]) -> str:
        if match[0] == "^":
            return "**"
        if not match[0].startswith("`"):
            return match[0]
        alias = f"_quoted_{len(names)}_"
        names[alias] = match[0][1:-1]
        return alias

    try:
        tree = ast.parse(re.sub(rf"{QUOTED}|\^", replace, code), mode="eval").body
    except SyntaxError as error:
        raise ValueError(f"{code} does not parse: {error.msg}.") from None
    except (RecursionError, MemoryError):  # how Python's own parser gives up
        check_limit("operations on one value", 1000)
        raise
    check_nesting(tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id in names:
            node.id = names[node.id]
            node.quoted = True  # type: ignore[attr-defined]
    return tree


def _name(node: ast.AST) -> str:
    """Return a plain or dotted name, and nothing for any other node."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return f"{node.value.id}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


def _as_json(state: Any) -> Any:
    if isinstance(state, dict):
        return {str(key): _as_json(value) for key, value in state.items()}
    return np.asarray(state).tolist()


def _with_int_keys(state: Any) -> Any:
    if not isinstance(state, dict):
        return state
    return {int(k) if k.isdigit() else k: _with_int_keys(v) for k, v in state.items()}
