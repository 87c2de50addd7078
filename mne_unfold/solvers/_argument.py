"""From the ``solver`` argument to a `Solver`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils import listing, python_only
from ._custom import Custom
from ._interface import Solver
from ._least_squares import METHODS, LeastSquares

SolverLike = str | Solver | Callable[..., np.ndarray]


def as_solver(given: Any) -> Solver:
    """Return the solver that an argument stands for, or refuse it."""
    if isinstance(given, Solver):
        return given
    if isinstance(given, str) and given in METHODS:
        return LeastSquares(given)
    if callable(given) and not isinstance(given, type):
        return Custom(given)
    raise ValueError(
        f"solver must be one of {listing(METHODS)}, "
        + python_only("Ridge(), ElasticNet(), Smooth(), Robust()")
        + f" (with the brackets) or a function, got {given!r}."
    )
