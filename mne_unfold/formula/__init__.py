"""The formula language: text and a table in, a labelled design matrix out.

It parses, codes factors and splines, treats missing values, and builds the grids of
effects. It knows nothing of time or recordings.
"""

from ._circles import centre
from ._coding import (
    INTERCEPT,
    Coding,
    ParsedFormula,
    Pool,
    Term,
    columns_of,
    factor_columns,
)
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
from ._hypotheses import Hypothesis, hypothesis_of, minus_first, term_parts, values_of
from ._limits import TooLargeError
from ._matrix import DesignMatrix, make_design_matrix
from ._parse import check_brackets, pointing, without_response
from ._pooling import (
    PooledFormula,
    UncodedFormula,
    pool_coding,
    uncovered_spline,
    warn_if_pool_extrapolates,
)
from ._probes import Probes, is_learned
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
    "Hypothesis",
    "MisreadError",
    "OutOfRangeError",
    "ParsedFormula",
    "Pool",
    "PooledFormula",
    "Probes",
    "Spline",
    "SplineFactor",
    "Term",
    "TooLargeError",
    "UncodedFormula",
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
    "hypothesis_of",
    "is_learned",
    "log_missing",
    "make_design_matrix",
    "minus_first",
    "pointing",
    "pool_coding",
    "same_custom_basis",
    "term_parts",
    "typed_covariates",
    "typical_values",
    "uncovered_spline",
    "values_of",
    "warn_if_extrapolated",
    "warn_if_masked_events_stand_apart",
    "warn_if_pool_extrapolates",
    "without_response",
]
