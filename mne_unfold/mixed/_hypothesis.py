"""What a test of a mixed model tests, and what to say about that."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr

from .._utils import check_option, listing, log_warning, option, unknown_name, warn
from ..exceptions import InferenceWarning
from ..formula import hypothesis_of
from ..results import name_of_contrast
from ..stats import meaning_of, where_tested
from ._estimates import MixedEstimates


class Tested(NamedTuple):
    """Weighted sums of the coefficients, which are zero under the hypothesis."""

    name: str
    rows: np.ndarray
    meaning: str
    where: str = ""  # at which values of the predictors that it interacts with
    curves: Sequence[str] = ()  # the name of each row of an averaged term

    @property
    def description(self) -> str:
        """The test in words."""
        where = f" where {self.where}," if self.where else ""
        return f"test of {self.meaning}{where} in a mixed model"


def what_to_test(estimates: MixedEstimates, given: Any, averaged: bool) -> Tested:
    """Look up a key, a term or weights, and warn if the model is too simple for it."""
    check_option("averaged", averaged, (True, False))
    estimates.require_no_baseline("its tests")
    given = estimates.renamed(given)
    if averaged:
        tested = _averaged(estimates, given)
    elif isinstance(given, str):
        tested = _coefficients(estimates, given)
    elif isinstance(given, Mapping):
        row = estimates.fixed.rows_of(given)[estimates.matrix]
        if not row.any():
            raise ValueError(f"All weights are 0 in {given}, which tests nothing.")
        tested = Tested(name_of_contrast(given), row[None], name_of_contrast(given))
    else:
        raise TypeError(
            f"Name a coefficient or a term, or give a dict of weights; got {given!r}."
        )
    _warn_of_missing_terms(estimates, np.count_nonzero(tested.rows, axis=0) > 0)
    return tested


def _coefficients(estimates: MixedEstimates, name: str) -> Tested:
    matrix = estimates.matrix
    keys = {key: [at] for at, key in enumerate(matrix.keys)}
    terms = {matrix.term_key(t): list(at) for t, at in matrix.term_columns.items()}
    columns = (keys | terms).get(name)
    if columns is None:
        raise KeyError(unknown_name("coefficient or term", name, keys | terms))
    meaning = name
    # The name of a factor does not say which of its two levels is subtracted.
    if len(columns) == 1 and name not in keys:
        meaning = meaning_of(matrix, columns[0])
    where = where_tested(matrix, columns[0])[1]
    if where:
        log_warning(
            f"{name!r} is tested where {where}. For the term's average effect, as in "
            "an analysis of variance, pass " + option("averaged", True) + "."
        )
    return Tested(name, np.eye(len(keys))[columns], meaning, where)


def _averaged(estimates: MixedEstimates, name: Any) -> Tested:
    matrix = estimates.matrix
    if not isinstance(name, str):
        raise TypeError(
            option("averaged", True)
            + f" tests a term, but got {name!r}. Weights say themselves what is "
            "averaged, so leave it out."
        )
    used = np.ones(len(matrix.covariates), dtype=bool)
    hypothesis = hypothesis_of([(matrix, used)], name.removeprefix(f"{matrix.name}/"))
    rows = hypothesis.differences() @ hypothesis.rows(matrix, used)[:, 0]
    rows[np.abs(rows) < 1e-12 * np.abs(rows).max()] = 0
    # A grid may have more points than a spline has functions.
    weights = rows @ estimates.to_original
    triangle, order = qr(weights.T, mode="r", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    kept = np.sort(order[: np.sum(sizes > 1e-9 * sizes[0])])
    curves = [hypothesis.name_differences()[at] for at in kept]
    return Tested(name, rows[kept], hypothesis.describe(), curves=curves)


def _warn_of_missing_terms(estimates: MixedEstimates, columns: np.ndarray) -> None:
    names, people = np.array(estimates.matrix.names), estimates.participants
    slopes = {people: estimates.without_slope, **estimates.without_item_slope}
    for factor, lacking in slopes.items():
        if (columns & lacking).any():
            warn(
                f"{listing(names[columns & lacking], 5)} varies within each "
                f"{factor!r}, but the formula gives them no slope of it. If the effect "
                "differs between them, standard errors and pointwise p are too small. "
                f"Add it to their term, as in (1 + a | {factor}).",
                InferenceWarning,
            )
    lacking = columns & estimates.without_interaction
    if lacking.any():
        warn(
            f"{listing(names[lacking], 5)} differs between the levels of {people!r}, "
            "but has no interaction with their correlated random slopes. With so few "
            "of them, p is then too small. Add the interaction, as in a * group + "
            "(1 + a | participant).",
            InferenceWarning,
        )
