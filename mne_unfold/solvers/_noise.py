"""How much a fit leaves unexplained."""

import numpy as np

from .._utils import spanset
from ..engine import GramOperator, Problem, dots


def residual_noise(problem: Problem, coefs: np.ndarray, is_exact: bool) -> np.ndarray:
    """Return each channel's standard deviation of the residuals, from the fit's sums.

    |y - X b|² is y'y - 2 b'X'y + b'G b. For an exact least-squares fit, G b is X'y.
    """
    expansion = problem.expansion
    fitted = problem.rhs if is_exact else GramOperator(expansion) @ coefs
    squares = problem.squares - dots(coefs, 2 * problem.rhs - fitted)
    freedom = spanset.size(expansion.rows) - expansion.n_unknowns
    freedom -= len(problem.drift_of_data)
    if freedom < 1:
        return np.full(len(squares), np.nan)
    return np.sqrt(squares.clip(0) / freedom)
