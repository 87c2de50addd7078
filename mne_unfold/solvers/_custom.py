"""A user's function as the solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..engine import Problem, explicit_problem
from ._equivalent import like_ridge
from ._interface import Solution, Solver


@dataclass(frozen=True)
class Custom(Solver):
    """A function of the explicit X and y, as MNE's linear_regression_raw takes."""

    function: Callable[..., Any]

    _methods: ClassVar = {"custom": "a custom solver"}
    _allow_singular: ClassVar = ("custom",)

    def __str__(self) -> str:
        return getattr(self.function, "__name__", None) or str(self.function)

    def _solve(self, problem: Problem) -> Solution:
        matrix, data = explicit_problem(problem.expansion, problem.samples)
        result = self.function(matrix, data)
        coefs = np.array(
            result.toarray() if sparse.issparse(result) else result, float, ndmin=2
        )
        expected = data.shape[1], matrix.shape[1]
        if coefs.shape != expected:
            raise ValueError(
                f"The solver returned an array of shape {coefs.shape}. Given X "
                "(samples, unknowns) and y (samples, channels), it must return "
                f"{expected}: channels by unknowns."
            )
        coefs = coefs.T[: problem.expansion.n_unknowns]
        respond = like_ridge(problem, coefs)
        return Solution(coefs, {"method": "custom"}, respond=respond, may_leak=True)
