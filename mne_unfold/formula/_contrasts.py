"""The codings of a factor: what its coefficients compare."""

from collections.abc import Sequence

import numpy as np
from formulaic.transforms import contrasts

from .._utils import listing, log_warning
from ..events import as_number

# These go by the order of the levels, and have no reference.
ORDERED = {
    "sliding": contrasts.DiffContrasts(backward=True),
    # Scaled, so that a coefficient is the difference itself and not a share of it.
    "helmert": contrasts.HelmertContrasts(reverse=True, scale=True),
    "poly": contrasts.PolyContrasts(),
}
CODINGS = ("treatment", "sum", *ORDERED)
_TRENDS = {1: "linear", 2: "quadratic", 3: "cubic"}


def coding_matrix(coding: str, size: int, reference: int) -> np.ndarray:
    """Return a row per level, and a column per coefficient beside an intercept."""
    if coding in ORDERED:
        return np.asarray(ORDERED[coding].get_coding_matrix(list(range(size))), float)
    matrix = np.delete(np.eye(size), reference, axis=1)
    if coding == "sum":
        matrix[reference] = -1
    return matrix


def trend_names(size: int) -> list[str]:
    """Name the polynomial trends over so many levels."""
    return [_TRENDS.get(degree, f"degree {degree}") for degree in range(1, size)]


def log_assumed_order(
    name: str, coding: str, levels: Sequence[str], is_given: bool
) -> None:
    """Tell of an order or a spacing of the levels that nobody has chosen."""
    numbers = [as_number(level) for level in levels]
    if len(levels) < 3:
        return
    if None in numbers:
        if not is_given:
            log_warning(
                f"coding={coding!r} takes the levels of {name} in alphabetical order: "
                f"{listing(levels)}. For another, write cat({name}, levels=[...])."
            )
        return
    steps = np.diff(np.array(numbers, dtype=float))
    if coding == "poly" and not np.allclose(steps, steps[0]):
        log_warning(
            f"coding='poly' takes the levels of {name} as evenly spaced, though they "
            f"are {listing(levels)}. For trends over these values, write "
            f"poly({name}, {len(levels) - 1})."
        )
