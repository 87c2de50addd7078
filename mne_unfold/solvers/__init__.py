"""From a `Problem` to coefficients: one module per family, behind `Solver`.

Arrays in, arrays out. It knows nothing of MNE or pandas.
"""

from ._argument import SolverLike, as_solver
from ._centring import constant_weights
from ._diagnosis import checked_inverse, inverse_if_any, naming_terms
from ._elastic_net import ElasticNet
from ._interface import (
    Solution,
    Solver,
    allows_singular,
    describe_method,
    is_least_squares,
    needs_level,
    require_solver_memory,
    solve,
)
from ._least_squares import LeastSquares, solve_if_well_determined
from ._one_step import robust_shifts
from ._pooled import on_common_grid, pool_penalty
from ._ridge import Ridge
from ._robust import Robust, is_robust
from ._smooth import Smooth

__all__ = [
    "ElasticNet",
    "LeastSquares",
    "Ridge",
    "Robust",
    "Smooth",
    "Solution",
    "Solver",
    "SolverLike",
    "allows_singular",
    "as_solver",
    "checked_inverse",
    "constant_weights",
    "describe_method",
    "inverse_if_any",
    "is_least_squares",
    "is_robust",
    "naming_terms",
    "needs_level",
    "on_common_grid",
    "pool_penalty",
    "require_solver_memory",
    "robust_shifts",
    "solve",
    "solve_if_well_determined",
]
