"""Known responses, which show what a sum of coefficients means in one fit.

Suppose that the true response is 1 per unit of x. The intercept of "center(x)" then
reads the mean of x, and the slope of "scale(x)" its standard deviation. If such a
reading differs between participants, so does what is compared, though their responses
are the same. A probe is such a response, written without anything that a fit learns.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ._expression import Columns, as_numbers
from ._factors import Categorical, Factor, SplineFactor, as_columns, bounds_of
from ._matrix import DesignMatrix


class Probe(NamedTuple):
    """A response that is a function of some covariates."""

    name: str
    covariates: tuple[str, ...]
    learned: tuple[str, ...]  # those with knots, a centre or a scale from the events


@dataclass(frozen=True, eq=False)
class Probes:
    """The probes of a design matrix, as a least-squares fit takes them."""

    items: list[Probe]
    coefs: np.ndarray  # (columns, probes)
    spreads: np.ndarray  # the standard deviation of each
    covariance: np.ndarray  # of the coefficients, for one event's worth of unit noise

    @classmethod
    def of(cls, matrix: DesignMatrix) -> "Probes":
        """Fit the probes of all terms, on the events that `effects` averages over."""
        coding, data = matrix.coding, as_columns(matrix.averaged_over)
        n_events = len(matrix.averaged_over)
        found = dict(_of_terms(matrix, data))
        values = np.hstack(
            [coding.matrix(item, data, n_events) for item in coding.products()]
        )
        norms = np.linalg.norm(values, axis=0)
        norms[norms == 0] = 1
        inverse = np.linalg.pinv(values / norms, 1e-10) / norms[:, None]
        responses = np.reshape(list(found.values()), (len(found), n_events)).T
        covariance = n_events * inverse @ inverse.T
        return cls(list(found), inverse @ responses, responses.std(axis=0), covariance)

    def read(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what a sum of coefficients reads of each, and the scale of that."""
        reach = np.sqrt(max(weights @ self.covariance @ weights, 0))
        return weights @ self.coefs, reach * self.spreads


def is_learned(factor: Factor) -> bool:
    """Tell whether a factor's columns depend on how the events are distributed."""
    return bool(factor.state["transforms"]) or "means" in factor.state


def _of_terms(
    matrix: DesignMatrix, data: Columns
) -> Iterator[tuple[Probe, np.ndarray]]:
    factors = matrix.coding.factors
    plain = [_of_factor(factor, data) for factor in factors]
    for term in matrix.coding.terms:
        if not term.factors:
            continue
        own = [factors[index] for index in term.factors]
        covariates = _columns(own)
        learned = _columns([factor for factor in own if is_learned(factor)])
        for parts in product(*(plain[index].items() for index in term.factors)):
            names, values = zip(*parts, strict=True)
            yield (
                Probe(":".join(names), covariates, learned),
                reduce(np.multiply, values),
            )


def _columns(factors: list[Factor]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for item in factors for name in item.columns))


def _of_factor(factor: Factor, data: Columns) -> dict[str, np.ndarray]:
    """Return functions that the factor can follow, and that no fit has a say in."""
    expression, transforms = factor.expression, factor.state["transforms"]
    if not transforms and not isinstance(factor, SplineFactor):
        columns = factor.matrix(data, False).T
        return dict(zip(factor.labels(False), columns, strict=True))
    nodes = factor.inputs
    if transforms:
        nodes = [inner for node in nodes for inner in _untransformed(factor, node)]
    is_straight = expression.function in ("center", "scale") and len(transforms) == 1
    if expression.function == "poly" and not isinstance(factor, Categorical):
        is_straight = factor.state["size"] == 1
    probes: dict[str, np.ndarray] = {}
    for node in nodes:
        name = ast.unparse(node)
        found = as_numbers(expression.evaluate(node, data, transforms))
        values = found.reshape(len(found), -1)[:, 0]
        if expression.function == "circspl":
            angles = 2 * np.pi * values / np.ptp(bounds_of(expression))
            probes |= {f"cos({name})": np.cos(angles), f"sin({name})": np.sin(angles)}
            continue
        probes[name] = values
        if not is_straight:  # then the spread of the values counts too
            probes[f"({name})^2"] = values**2
    return probes


def _untransformed(factor: Factor, root: ast.expr) -> list[ast.expr]:
    """Return what goes into the innermost of center, scale and poly."""
    calls = [
        node
        for node in ast.walk(root)
        if isinstance(node, ast.Call)
        and ast.unparse(node) in factor.state["transforms"]
    ]
    if not calls:
        return [root] if factor.expression.columns(root) else []
    return [inner for call in calls for inner in _untransformed(factor, call.args[0])]
