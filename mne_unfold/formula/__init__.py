"""The formula language: text and a table in, a labelled design matrix out.

It parses, codes factors and splines, treats missing values, and builds the grids of
effects. It knows nothing of time or recordings.
"""

from ._circles import centre
from ._coding import INTERCEPT, Coding, ParsedFormula, Term, columns_of, factor_columns
from ._covariates import (
    MISSING_POLICIES,
    central_value,
    handle_missing,
    log_missing,
    typed_covariates,
)
from ._custom import same_custom_basis
from ._effects import (
    OutOfRangeError,
    circular_periods,
    effect_grid,
    factor_levels,
    fitted_range,
    typical_values,
    warn_if_extrapolated,
    warn_if_masked_events_stand_apart,
)
from ._expression import FACTOR_FUNCTIONS, QUOTED, Functions
from ._factors import Categorical, Factor, SplineFactor, as_columns
from ._fields import describe_field
from ._limits import TooLargeError
from ._matrix import DesignMatrix, make_design_matrix
from ._parse import check_brackets, pointing, without_response
from ._splines import Spline
from ._terms import full_rank_coding
from ._translate import MisreadError

__all__ = [
    "FACTOR_FUNCTIONS",
    "INTERCEPT",
    "MISSING_POLICIES",
    "QUOTED",
    "Categorical",
    "Coding",
    "DesignMatrix",
    "Factor",
    "Functions",
    "MisreadError",
    "OutOfRangeError",
    "ParsedFormula",
    "Spline",
    "SplineFactor",
    "Term",
    "TooLargeError",
    "as_columns",
    "central_value",
    "centre",
    "check_brackets",
    "circular_periods",
    "columns_of",
    "describe_field",
    "effect_grid",
    "factor_columns",
    "factor_levels",
    "fitted_range",
    "full_rank_coding",
    "handle_missing",
    "log_missing",
    "make_design_matrix",
    "pointing",
    "same_custom_basis",
    "typed_covariates",
    "typical_values",
    "warn_if_extrapolated",
    "warn_if_masked_events_stand_apart",
    "without_response",
]
