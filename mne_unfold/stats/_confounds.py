"""Whether participants' fits differ with a tested term in more than their responses."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import helmert, orth
from scipy.special import fdtrc

from .._utils import option, solver_option, warn
from ..events import label
from ..exceptions import InferenceWarning
from ..results import Mark, Response, marks_of
from ._between import Between

# For all marks together. It is below 5%, since penalties are far from normal.
_FALSE_ALARMS = 0.02
_MOST_GROUPS = 6
_UNSHRUNK = "Ridge(center=True, shrink_intercepts=False)"


class _Series(NamedTuple):
    """One mark in all participants."""

    mark: Mark
    values: np.ndarray
    slack: float


def warn_if_term_is_confounded(
    conditions: Sequence[Sequence[Response]], design: Between
) -> None:
    """Warn of penalties, centres and scales that go with the term of a `group_test`."""
    factors = design.coded.coding.factors_at(design.tested[0])
    names = list(dict.fromkeys(name for item in factors for name in item.columns))
    if names:
        groups = _groups(design.coded.covariates[names])
        _warn(conditions, design.matrix, design.n_tested, groups, repr(design.term))


def warn_if_groups_are_confounded(
    first: Sequence[Response], second: Sequence[Response]
) -> None:
    """Warn of penalties, centres and scales that differ between two groups."""
    is_first = np.arange(len(first) + len(second)) < len(first)
    matrix = np.column_stack([np.ones(len(is_first)), is_first])
    groups = {"in the first group": is_first, "in the second": ~is_first}
    _warn([[*first, *second]], matrix, 1, groups, "the group")


def _warn(
    conditions: Sequence[Sequence[Response]],
    matrix: np.ndarray,
    n_tested: int,
    groups: dict[str, np.ndarray],
    term: str,
) -> None:
    varying = [item for item in _series(conditions) if np.ptp(item.values) > item.slack]
    if not varying:
        return
    matrix = matrix / np.linalg.norm(matrix, axis=0)
    whole, others = orth(matrix), matrix[:, :-n_tested]
    rest = orth(others) if others.size else others
    if not np.allclose(rest @ rest.sum(axis=0), 1):  # it is a test against zero
        return
    found: list[_Series] = []
    for item in varying:
        p, size = _test(item.values, whole, rest)
        differs = p * len(varying) < _FALSE_ALARMS and size > item.slack
        if differs and item.mark.kind in ("alpha", "threshold"):
            # Penalties are skewed, and one large one in a small group is no pattern.
            ranks = pd.Series(item.values).rank().to_numpy()
            differs = _test(ranks, whole, rest)[0] < 0.05
        if differs and not any(_explains(other.mark, item.mark) for other in found):
            found.append(item)
    for mark, values, _ in found:
        sizes = [f"{values[rows].mean():.3g} {who}" for who, rows in groups.items()]
        warn(_message(mark, " and ".join(sizes), term), InferenceWarning)


def _test(
    values: np.ndarray, whole: np.ndarray, rest: np.ndarray
) -> tuple[float, float]:
    """Return a term's p and the range of its effect, from bases with and without it."""
    values = values - values.mean()
    fitted = whole @ (whole.T @ values)
    effect = fitted - rest @ (rest.T @ values)
    n_tested, n_free = whole.shape[1] - rest.shape[1], len(values) - whole.shape[1]
    noise = max(np.sum((values - fitted) ** 2), 1e-12 * values @ values) / n_free
    p = fdtrc(n_tested, n_free, effect @ effect / n_tested / noise)
    return float(p), float(np.ptp(effect))


def _explains(told: Mark, mark: Mark) -> bool:
    """Tell whether a mark adds nothing to one that is told of, as x:side to x."""
    return told.kind == mark.kind and set(told.covariates) <= set(mark.covariates)


def _series(conditions: Sequence[Sequence[Response]]) -> Iterator[_Series]:
    """Yield the marks of what is tested: of several conditions, their differences."""
    noted = [
        [{mark.key: mark for mark in marks_of(response)} for response in condition]
        for condition in conditions
    ]
    everyone = [own for condition in noted for own in condition]
    for key, mark in {k: v for own in everyone for k, v in own.items()}.items():
        # A reading or a penalty of zero is not noted.
        values = np.array(
            [[own[key].value if key in own else 0 for own in row] for row in noted]
        )
        slack = float(np.median([own[key].slack for own in everyone if key in own]))
        if mark.kind == "uneven":  # a mean that is not noted is unknown
            values = values[[all(key in own for own in row) for row in noted]]
        if mark.kind == "events" and len(values) > 1:
            values = np.sqrt(2) * helmert(len(values)) @ values
        for row in np.unique(values, axis=0):
            yield _Series(mark, row, slack)


def _groups(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the participants of each level of a term, or of a number's two halves."""
    words = []
    for name, column in table.items():
        if column.dtype == float and column.nunique() > _MOST_GROUPS:
            middle = min(column.median(), column[column < column.max()].max())
            sides = f"{name} above {middle:.3g}", f"{name} up to {middle:.3g}"
            words.append(np.where(column > middle, *sides).tolist())
        else:
            words.append([f"{name}={label(value)}" for value in column])
    cells = np.array([", ".join(own) for own in zip(*words, strict=True)])
    return {f"for {cell}": cells == cell for cell in sorted(set(cells))}


def _message(mark: Mark, sizes: str, term: str) -> str:
    pool = option("pool", True)
    ridge = solver_option(_UNSHRUNK, "solver=")
    covariates = " and ".join(mark.covariates)
    invented = "Equal responses can therefore differ in this test."
    if mark.kind == "events":
        return (
            f"The distribution of {covariates} in the {mark.part!r} events differs "
            f"with {term}, and each participant's response is centred, scaled or "
            "averaged on their own events. A true response of 1 per unit of "
            f"{mark.name} would read {sizes}. {invented} Fit the whole study in one "
            "call with "
            + pool
            + f", or test effects() at named values of {covariates}."
        )
    ways_out = {
        "filtered": (
            "high-pass filter",
            "with " + option("drift", "auto") + ", best on unfiltered data",
        ),
        "shrunk": ("penalty", "with " + ridge),
        "restricted": ("time basis", "without a time basis"),
    }
    if mark.kind in ways_out:
        cause, advice = ways_out[mark.kind]
        return (
            f"In the {mark.part!r} events, {mark.name} differs with {term}: in seconds "
            f"it is {sizes}. The {cause} leaves part of the neighbouring responses in "
            f"each fit. {invented} Fit " + advice + "."
        )
    if mark.kind == "alpha":
        which = f" of {mark.name!r}" if mark.name else ""
        return (
            f"The participants' own penalties{which} differ with {term}: alpha is on "
            f"average {sizes}, so some are shrunk more. {invented} Fit the whole study "
            "in one call with " + pool + ", or give all the same alpha."
        )
    if mark.kind == "threshold":
        return (
            f"The lasso's penalty on {mark.part!r} differs with {term}: it takes about "
            f"{sizes} (SI units) off a response. {invented} It follows each "
            "participant's noise and number of events, even with the same alpha, so "
            + pool
            + " does not end that by itself. Use it with "
            + ridge
            + ", or fit without a penalty."
        )
    return (
        f"In the {mark.part!r} events, {mark.name} differs with {term}: it is {sizes}. "
        "What this penalty takes from a response depends on that, even with the same "
        f"alpha. {invented} Fit without a penalty, or with "
        + ridge
        + " and "
        + pool
        + "."
    )
