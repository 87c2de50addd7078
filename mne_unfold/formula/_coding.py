"""A formula, fitted to the events of one type."""

import ast
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from .._utils import listing, warn
from ..exceptions import FileWarning
from ._custom import at_new_values
from ._expression import Columns, Expression, Functions
from ._factors import FACTOR_KINDS, Factor, inputs_of, learn_factor, row_products
from ._limits import TooLargeError, check_limit
from ._parse import parse_formula
from ._terms import Product, full_rank_coding

INTERCEPT = "Intercept"


class ParsedFormula:
    """A formula that is well formed and safe, before it meets any events."""

    def __init__(self, text: str, functions: Functions) -> None:
        self.text, self.functions = text, functions
        self.expressions = _read(text, functions)[0]
        self.columns = columns_of(self.expressions)

    def read(
        self, covariates: pd.DataFrame
    ) -> tuple[list[Expression], list[tuple[int, ...]]]:
        """Return its factors and terms, now that the columns of text are known."""
        text_columns = covariates.select_dtypes(exclude=["number", "bool"]).columns
        expressions, indices = _read(self.text, self.functions, text_columns)
        if set(columns_of(expressions)) - set(covariates):  # a term was subtracted
            expressions, indices = _read(self.text, self.functions)
        return expressions, indices

    def learn(self, expression: Expression, covariates: pd.DataFrame) -> Factor:
        """Return one of its factors."""
        return learn_factor(expression, covariates)

    def fit(self, covariates: pd.DataFrame) -> "Coding":
        """Learn levels, knots and centring from complete covariates."""
        expressions, indices = self.read(covariates)
        factors = [self.learn(item, covariates) for item in expressions]
        coded = full_rank_coding(
            indices,
            [item.state["size"] for item in factors],
            [item.spans_intercept for item in factors],
        )
        terms = [
            Term(":".join(factors[index].name for index in term) or INTERCEPT, products)
            for term, products in zip(indices, coded, strict=True)
        ]
        coding = Coding(self.text, factors, terms)
        for names in [term.name for term in terms], coding.names:
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(
                    f"{listing(twice)} would stand twice in the model, so the two "
                    "cannot be told apart. Keep one form of each predictor."
                )
        return coding


class Term(NamedTuple):
    """A term, as the products of factors whose columns it takes."""

    name: str
    products: Sequence[Product]

    @property
    def factors(self) -> list[int]:
        """The index of each of its factors, once."""
        return list(dict.fromkeys(i for item in self.products for i, _ in item))


class Pool(NamedTuple):
    """The study that a coding was learned from."""

    events: pd.DataFrame  # everybody's covariates, or an even sample of them
    n_participants: int


@dataclass(frozen=True, eq=False)
class Coding:
    """Turns covariates into the columns of a design matrix."""

    text: str
    factors: Sequence[Factor]
    terms: Sequence[Term]
    pool: Pool | None = None

    @property
    def expressions(self) -> list[Expression]:
        """The expression of each factor."""
        return [factor.expression for factor in self.factors]

    @property
    def columns(self) -> list[str]:
        """The covariates that it reads."""
        return columns_of(self.expressions)

    @property
    def custom_functions(self) -> list[str]:
        """The names of the user's functions that it calls."""
        called = (f.expression.custom_functions() for f in self.factors)
        return list(dict.fromkeys(name for names in called for name in names))

    @cached_property
    def names(self) -> list[str]:
        """The name of each coefficient."""
        return [
            ":".join(labels) or INTERCEPT
            for item in self.products()
            for labels in product(*self._labels(item))
        ]

    @cached_property
    def term_columns(self) -> dict[str, range]:
        """The coefficients of each term."""
        ranges, start = {}, 0
        for term in self.terms:
            width = sum(self._width(item) for item in term.products)
            ranges[term.name] = range(start, start + width)
            start += width
        return ranges

    def factors_at(self, column: int) -> list[Factor]:
        """Return the factors of the term that a column belongs to."""
        term = next(t for t in self.terms if column in self.term_columns[t.name])
        return [self.factors[index] for index in term.factors]

    def products(self) -> Iterator[Product]:
        """Yield the products of all terms, in the order of their columns."""
        return (item for term in self.terms for item in term.products)

    def matrix(
        self, item: Product, data: Columns, n_rows: int, fitted: Columns | None = None
    ) -> np.ndarray:
        """Return the columns of one product; ``fitted`` is needed for new values."""
        matrices = []
        for index, reduced in item:
            factor = self.factors[index]
            compute = partial(factor.matrix, reduced=reduced)
            matrices.append(at_new_values(factor, compute, data, fitted))
        return row_products(matrices) if matrices else np.ones((n_rows, 1))

    def roughness(self, term: Term) -> np.ndarray:
        """Return the penalty on a term's coefficients: zero unless it has a spline."""
        blocks = []
        for item in term.products:
            units = [np.eye(len(labels)) for labels in self._labels(item)]
            total = np.zeros((self._width(item),) * 2)
            for at, (index, reduced) in enumerate(item):
                if (penalty := self.factors[index].roughness(reduced)) is not None:
                    total += reduce(np.kron, [*units[:at], penalty, *units[at + 1 :]])
            blocks.append(total)
        return block_diag(*blocks)

    def to_json(self) -> dict[str, Any]:
        """Return everything but the user's functions and the pool as plain values."""
        return {
            "formula": self.text,
            "functions": self.custom_functions,
            "factors": [
                {"code": factor.expression.code, "kind": factor.kind, **factor.state}
                for factor in self.factors
            ],
            "terms": [term._asdict() for term in self.terms],
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any], functions: Functions) -> "Coding":
        """Invert `to_json`."""
        functions = {name: functions[name] for name in saved["functions"]}
        _check_saved_size(saved)
        factors = []
        for state in map(dict, saved["factors"]):
            expression = Expression(state.pop("code"), functions)
            factors.append(FACTOR_KINDS[state.pop("kind")](expression, state))
        coding = cls(saved["formula"], factors, [Term(**t) for t in saved["terms"]])
        _warn_if_read_otherwise(coding, functions)
        return coding

    def _labels(self, item: Product) -> list[list[str]]:
        return [self.factors[index].labels(reduced) for index, reduced in item]

    def _width(self, item: Product) -> int:
        return math.prod(map(len, self._labels(item)))


def columns_of(expressions: Sequence[Expression]) -> list[str]:
    """Return the covariates that any of the expressions reads."""
    return list(dict.fromkeys(name for item in expressions for name in item.columns()))


def factor_columns(expressions: Sequence[Expression]) -> set[str]:
    """Return the covariates that are declared to be factors."""
    declared = [item for item in expressions if item.function in ("cat", "C")]
    nodes = [inputs_of(item)[0] for item in declared]
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def _read(
    text: str, functions: Functions, text_columns: Collection[str] = ()
) -> tuple[list[Expression], list[tuple[int, ...]]]:
    """Return the factors of a formula, and each term as indices into them."""
    terms = parse_formula(text, functions, text_columns)
    codes = dict.fromkeys(code for term in terms for code in term)
    index = {code: at for at, code in enumerate(codes)}
    return (
        [Expression(code, functions) for code in codes],
        [tuple(index[code] for code in term) for term in terms],
    )


def _check_saved_size(saved: dict[str, Any]) -> None:
    factors = saved["factors"]
    # Code has spaces and brackets that the text may lack.
    check_limit("characters", sum(len(item["code"]) for item in factors) // 4)
    check_limit("terms", len(saved["terms"]))
    for factor in factors:
        check_limit("columns", factor["size"])
        for knots in factor.get("knots", ()):
            check_limit("splines of one variable", len(knots) - 1)
    width = 0
    for item in (item for term in saved["terms"] for item in term["products"]):
        check_limit("factors in one term", len(item))
        width += math.prod(max(factors[i]["size"] - bool(r), 1) for i, r in item)
        check_limit("columns", width)


def _warn_if_read_otherwise(coding: Coding, functions: Functions) -> None:
    """Warn if a saved formula was fitted with another meaning than it has today."""
    text_columns = [
        factor.name
        for factor in coding.factors
        if factor.kind == "categorical" and isinstance(factor.expression.tree, ast.Name)
    ]

    def trees(expressions: Sequence[Expression]) -> set[str]:
        return {ast.unparse(item.tree) for item in expressions} - set(text_columns)

    try:
        expressions, terms = _read(coding.text, functions, text_columns)
        has_same_factors = trees(expressions) == trees(coding.expressions)
        if has_same_factors and len(terms) == len(coding.terms):
            return
    except TooLargeError:
        raise
    except ValueError:
        pass
    warn(
        f"The formula {coding.text!r} was fitted by an earlier version, which did not "
        f"read it as R and MATLAB do. It has the columns {listing(coding.names)}, "
        "where & and | bind more tightly than comparisons, and cat() holds for its own "
        "term only. The fit keeps that meaning; for today's, fit again.",
        FileWarning,
    )
