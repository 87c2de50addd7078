"""The waveforms of a tested term: its coefficients, or the response at its levels."""

from collections.abc import Sequence

import numpy as np

from ..events import label
from ..formula import INTERCEPT, DesignMatrix, factor_levels
from ._between import Between
from ._waves import Waves, condition_waves, kept


def term_waves(
    samples: Sequence[np.ndarray], conditions: Sequence[str], design: Between
) -> Waves:
    """Keep the (participants, channels, ...) of each condition of a `group_test`."""
    matrix, tested, k = design.coded, list(design.tested), len(samples)
    if matrix.names == [INTERCEPT]:
        return condition_waves(samples, conditions)
    names = _names(matrix, tested, design.meaning)
    rows = dict(zip(names, np.eye(len(matrix.names))[tested], strict=True))
    levels = {}
    # The other columns stay at their means, so that levels differ by what is tested.
    # Those that it interacts with are zero, as in the test; that needs an intercept.
    has_levels = k <= 2 and (INTERCEPT in matrix.names or not design.held)
    if has_levels:
        where = f" where {design.where}" if design.where else ""
        for name, own in _levels(matrix, tested).items():
            row = matrix.values.mean(axis=0)
            row[list(design.held)] = 0
            row[tested] = own
            levels[name + where] = row
    if levels and len(tested) > 1:
        rows = {}
    mixes = {"": np.array([1.0, -1.0][:k])}
    if k > 2:
        prefixes = [f"{name} less the mean: " for name in conditions]
        mixes = dict(zip(prefixes, np.eye(k) - 1 / k, strict=True))
    solve = np.linalg.pinv(matrix.values)
    curves = [
        (prefix + name, row @ solve, mix, name in rows)
        for name, row in (levels | rows).items()
        for prefix, mix in mixes.items()
    ]
    leaves = np.eye(len(matrix.values)) - matrix.values @ solve
    return Waves(kept(samples), "regression", {"curves": curves, "leaves": leaves})


def mixed_waves(
    matrix: DesignMatrix,
    name: str,
    rows: np.ndarray,
    data: np.ndarray,
    freedom: int,
    curves: Sequence[str] = (),
) -> Waves:
    """Keep (1 + levels, rows, channels, times): estimates, then contributions.

    ``curves`` names the rows, unless they are coefficients.
    """
    tested = np.flatnonzero(rows.any(axis=0)).tolist()
    levels = _levels(matrix, tested) if len(rows) > 1 and not curves else {}
    if curves:
        mixes = dict(zip(curves, np.eye(len(rows)), strict=True))
    elif levels:
        mean = matrix.values[:, tested].mean(axis=0)
        mixes = {f"{key} less the mean": own - mean for key, own in levels.items()}
    else:
        names = _names(matrix, tested, name) if len(rows) == len(tested) else [name]
        mixes = dict(zip(names, np.eye(len(rows)), strict=True))
    # An F pools the errors of its rows, and one curve has only its share of them.
    settings = {"mixes": list(mixes.items()), "freedom": max(freedom / len(rows), 1)}
    return Waves(data[:, :, :, None], "contributions", settings)


def _names(matrix: DesignMatrix, tested: list[int], single: str) -> list[str]:
    kinds = [factor.kind for factor in matrix.coding.factors_at(tested[0])]
    names = [single] if len(tested) == 1 else [matrix.names[at] for at in tested]
    if "numeric" in kinds:
        return [f"{name}, per unit" for name in names]
    return names


def _levels(matrix: DesignMatrix, tested: list[int]) -> dict[str, np.ndarray]:
    """Return a whole term's columns at the levels, or three values, of a predictor."""
    factors = matrix.coding.factors_at(tested[0])
    names = {name for factor in factors for name in factor.columns}
    if len(names) != 1 or tested not in map(list, matrix.term_columns.values()):
        return {}
    (name,) = names
    column = matrix.covariates[name]
    if levels := factor_levels(matrix).get(name):
        shown = {label(level): level for level in levels}
    elif len(tested) > 1:
        values = column.quantile([0.1, 0.5, 0.9], interpolation="nearest")
        shown = {f"{value:.4g}": value for value in values}
    else:
        return {}
    return {
        f"{name}={key}": matrix.values[np.argmax(column == value), tested]
        for key, value in shown.items()
    }
