"""A linear stand-in for a solver that is not linear, or not known.

A ridge with the penalty a has X'y - G b = a diag(G) b. So any solution tells which a
would have shrunk each of its columns as much.
"""

from functools import cache

import numpy as np

from ..engine import GramOperator, NormalEquations, Penalty, Problem, System
from ._interface import ROUGHLY, Respond
from ._penalised import penalty_scale

_NONE = 1e-6  # a penalty that is only rounding error
_MOST = 1e3


def like_ridge(problem: Problem, coefs: np.ndarray) -> Respond:
    """Return the ridge that shrinks a channel's columns as ``coefs`` are shrunk."""

    @cache
    def system(channel: int) -> System:
        amounts = _amounts(problem, coefs, channel)
        equations = NormalEquations(problem.expansion, "auto", 1)
        return equations.system(Penalty(amounts * penalty_scale(problem)))

    return lambda rhs, channel: system(channel).solve(rhs, ROUGHLY)


def _amounts(problem: Problem, coefs: np.ndarray, channel: int) -> np.ndarray:
    own, column = coefs[:, channel], problem.expansion.column_of_unknown()
    fitted = GramOperator(problem.expansion) @ own[:, None]
    pull = problem.rhs[:, channel] - fitted[:, 0]
    sizes = np.bincount(column, penalty_scale(problem) * own**2)
    amounts = np.bincount(column, pull * own) / np.where(sizes > 0, sizes, np.inf)
    # Noise lifts a column that is zero here above the threshold in others' data.
    amounts[sizes == 0] = amounts.max()
    return amounts.clip(_NONE, _MOST)[column]
