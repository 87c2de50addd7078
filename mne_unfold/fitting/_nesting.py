"""What a term adds to a model, whatever the coding of factors and the zero of numbers.

In ``a * x``, the columns of ``a`` give its effect where x is zero, and ``a:x`` can
stand in for them. So the terms that contain a tested one are first made orthogonal to
it and to the rest, across the events. This is the type II rule of an ANOVA.
"""

from collections.abc import Collection

import numpy as np
from scipy.linalg import null_space

from ..design import EventPart, Part
from ..formula import INTERCEPT

_HIGHEST_POWER = 4
_ROUNDING = 1e-7


def _covariates_of(part: EventPart) -> dict[str, set[str]]:
    """Return the covariates that each term reads."""
    factors = part.coding.factors
    return {
        term.name: {name for at in term.factors for name in factors[at].columns}
        for term in part.coding.terms
    }


def containing_terms(part: Part, term: str) -> list[str]:
    """Return the interactions and powers of a term; for an intercept, all others."""
    if not isinstance(part, EventPart):
        return []
    read = _covariates_of(part)
    return [
        other
        for other in read
        if read[term] < read[other]
        or (read[term] == read[other] and _is_power(part, other, term))
    ]


def _columns_of(part: Part, terms: Collection[str]) -> np.ndarray:
    """Mark the columns of some terms."""
    marked = np.zeros(len(part.names), dtype=bool)
    for term in terms:
        marked[part.term_columns[term]] = True
    return marked


def tested_directions(
    part: Part, terms: Collection[str], to_columns: np.ndarray
) -> np.ndarray:
    """Return an orthonormal basis of what only some terms span.

    It is in the orthonormal coordinates from which ``to_columns`` leads to the part's.
    With the intercept among the terms, that counts even if the formula has none.
    """
    spares_constant = INTERCEPT not in terms
    terms = [term for term in terms if term in part.term_columns]
    columns = np.linalg.inv(to_columns)
    columns /= np.linalg.norm(columns, axis=0)
    higher = {other for term in terms for other in containing_terms(part, term)}
    is_tested = _columns_of(part, terms)
    others = columns[:, ~is_tested & ~_columns_of(part, higher)]
    if isinstance(part, EventPart) and INTERCEPT not in part.term_columns:
        # In "0 + a", the levels hold the common response, which is no effect of a.
        values = part.values @ to_columns
        constant = np.linalg.lstsq(values, np.ones(len(values)))[0]
        if (
            spares_constant
            and len(part.names) > 1
            and np.allclose(values @ constant, 1)
        ):
            others = np.column_stack([others, constant / np.linalg.norm(constant)])
    free = null_space(others.T, _ROUNDING) if others.size else np.eye(len(columns))
    directions, sizes, _ = np.linalg.svd(
        free.T @ columns[:, is_tested], full_matrices=False
    )
    return free @ directions[:, sizes > 1e-11]


def _is_power(part: EventPart, term: str, base: str) -> bool:
    """Tell whether a term is a polynomial of another, as x² is of x."""
    if term == base or not _is_polynomial(part, term, base):
        return False
    # With only a few values, each is a polynomial of the other.
    is_later = part.term_columns[term].start > part.term_columns[base].start
    return is_later or not _is_polynomial(part, base, term)


def _is_polynomial(part: EventPart, term: str, base: str) -> bool:
    values, own = (part.values[:, part.term_columns[name]] for name in (base, term))
    if values.shape[1] != 1 or not values.std():
        return False
    powers = np.vander(
        (values[:, 0] - values.mean()) / values.std(), _HIGHEST_POWER + 1
    )
    error = own - powers @ np.linalg.lstsq(powers, own)[0]
    return bool(np.abs(error).max() <= 1e-11 * np.abs(own).max())
