"""A user's functions, which may look at other events than the one they code.

Nothing is known of them but what they return, so they are tried in changed company.
"""

import ast
from collections.abc import Callable, Sequence

import numpy as np

from ._expression import Columns
from ._factors import Factor

_AT_JOINTS = 0.1  # the share of events that may change where tables are joined


def at_new_values(
    factor: Factor,
    compute: Callable[[Columns], np.ndarray],
    data: Columns,
    fitted: Columns | None,
) -> np.ndarray:
    """Compute a factor's rows for new values, in the company of the fitted ones.

    A function may take its range from its input. If it takes more, such as a mean or
    the previous event, only the fitted events have a known value.
    """
    calls = factor.expression.custom_calls()
    if not fitted or not calls:
        return compute(data)
    n_fitted, n_new = (len(each[factor.columns[0]]) for each in (fitted, data))
    if not n_new % n_fitted and all(
        (data[name].reshape(-1, n_fitted) == fitted[name]).all()
        for name in factor.columns
    ):
        return np.concatenate([compute(fitted)] * (n_new // n_fitted))
    joined = _joined(factor, fitted, data)
    for call in calls:
        alone, together = _result(factor, call, fitted), _result(factor, call, joined)
        if alone is None:
            continue
        if (
            together is None
            or _differs(alone, together[:n_fitted]).any()
            or _follows_order(factor, call, joined)
        ):
            raise ValueError(
                f"{ast.unparse(call)} gives an event a value that depends on the other "
                "events, so it cannot be evaluated at new values. Pass what it learns "
                "from the data (knots, a mean) as fixed arguments, or compute it as a "
                "column of the event table."
            )
    return compute(joined)[n_fitted:]


def same_custom_basis(fits: Sequence[tuple[Factor, Columns]]) -> bool:
    """Tell whether the user's functions code alike in these fits, with their events."""
    (first, first_data), *others = fits
    for other, data in others:
        if first.state.get("dropped") != other.state.get("dropped"):
            return False
        try:
            if not (
                _holds_beside(first, first_data, other, data)
                and _holds_beside(other, data, first, first_data)
            ):
                return False
        except (ValueError, LookupError):  # it fails on the other's events
            return False
    return True


def call_that_learns(factor: Factor, tables: Sequence[Columns]) -> ast.Call | None:
    """Return a call that codes participants' events otherwise when they are joined."""
    joined = {
        name: np.concatenate([table[name] for table in tables])
        for name in factor.columns
    }
    for call in factor.expression.custom_calls():
        together = _result(factor, call, joined)
        alone = [_result(factor, call, table) for table in tables]
        rows = [item for item in alone if item is not None]
        if together is None or len(rows) < len(alone):
            continue
        if len({item.shape[1] for item in rows}) > 1:
            return call
        # A look at the neighbours changes the events at the joints, and no others.
        allowed = _AT_JOINTS if _follows_order(factor, call, joined) else 0
        if _differs(np.concatenate(rows), together).mean() > allowed:
            return call
    return None


def _holds_beside(factor: Factor, data: Columns, other: Factor, more: Columns) -> bool:
    """Tell whether the other fit's functions, knowing its events, code these alike."""
    functions, joined = other.expression.functions, _joined(factor, data, more)
    if not set(factor.expression.custom_functions()) <= functions.keys():
        return False
    stand_in = Factor(factor.expression.with_functions(functions), factor.state)
    for call in factor.expression.custom_calls():
        alone, together = _result(factor, call, data), _result(stand_in, call, joined)
        if alone is None:
            continue
        if together is None:
            return False
        together = together[: len(alone)]
        if call is factor.expression.tree and factor.kind == "numeric":
            # A shift, as from centring, leaves a slope as it is.
            alone, together = (a - np.median(a, axis=0) for a in (alone, together))
        # A look at the neighbours changes the events at the joint, but not the basis.
        allowed = _AT_JOINTS if _follows_order(factor, call, data) else 0
        if _differs(alone, together).mean() > allowed:
            return False
    return True


def _joined(factor: Factor, first: Columns, second: Columns) -> Columns:
    return {
        name: np.concatenate([first[name], second[name]]) for name in factor.columns
    }


def _result(factor: Factor, call: ast.Call, data: Columns) -> np.ndarray | None:
    """Return a call's row for each event; None if it gives something else."""
    result = np.asarray(
        factor.expression.evaluate(call, data, factor.state["transforms"])
    )
    if result.shape[:1] != data[factor.columns[0]].shape:
        return None
    result = result.reshape(len(result), -1)
    return result.astype(float) if result.dtype.kind in "biuf" else result


def _follows_order(factor: Factor, call: ast.Call, data: Columns) -> bool:
    result = _result(factor, call, data)
    assert result is not None
    order = np.random.default_rng(0).permutation(len(result))
    shuffled = {name: data[name][order] for name in factor.columns}
    found = _result(factor, call, shuffled)
    return found is None or bool(_differs(result[order], found).any())


def _differs(expected: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Mark the rows that differ by more than rounding."""
    if expected.shape != found.shape:
        return np.ones(len(expected), dtype=bool)
    if expected.dtype != float or found.dtype != float:
        return (expected != found).any(axis=1)
    scale = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    return ~np.isclose(found, expected, 0, 1e-10 * scale, equal_nan=True).all(axis=1)
