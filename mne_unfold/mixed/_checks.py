"""What a mixed model's columns say about its assumptions."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import collecting_warnings, listing, warn
from ..engine import column_norms, decompose
from ..exceptions import DesignWarning, InferenceWarning, OverlapWarning
from ..formula import DesignMatrix, ParsedFormula, as_columns, make_design_matrix
from ..results import study_of_trials
from ._estimates import MixedEstimates
from ._matrices import outermost
from ._random import RandomEffects

_PARTICIPANTS = re.compile(r"(participant|subject|subj|sub|pp)s?[_ .]?(id|nr)?", re.I)
_ENOUGH_PARTICIPANTS = 30  # for 6% pointwise false positives; see without_interaction
_ALIKE, _SHARED = 0.25, 0.25  # at a correlation of -0.3, 9% false positives
_SOME_OVERLAP = 1.2  # a noise gain
_LARGE_PART = 0.5  # of a standard deviation
_UNEXPLAINED = 0.05  # of a column's variance; splines with other knots leave less


def check_columns(fixed: DesignMatrix, random: Sequence[RandomEffects]) -> None:
    """Refuse columns that cannot be estimated, and warn of redundant random ones."""
    n, p = fixed.values.shape
    if n <= p:
        raise ValueError(
            f"There are {n} trials for {p} fixed coefficients. Use a smaller formula."
        )
    for matrix in fixed, *(term for item in random for term in item.terms):
        if keys := _collinear(matrix.values, matrix.keys):
            raise ValueError(
                f"The design cannot be estimated: {listing(keys)} are collinear across "
                "the trials. A predictor is constant, duplicates or combines others, "
                "or a combination of levels has no trial. Remove a predictor, merge "
                "levels, or use fewer splines."
            )
    for item in random:
        if keys := _collinear(item.values, item.keys):
            warn(
                f"{listing(keys)} are redundant, so their standard deviations cannot "
                "be told apart. As in lme4, || gives each level of a factor an effect, "
                "and leaves those correlated. Write | instead, or code the factor as "
                "numbers, such as -0.5 and 0.5.",
                DesignWarning,
            )
        if _explained(item.values, fixed.values, item.codes):
            raise ValueError(
                f"The fixed effects give each level of {item.name!r} its own "
                "coefficients, which leaves its random term nothing to explain. Make "
                "it either a fixed or a random factor."
            )


def participants_among(
    random: Sequence[RandomEffects], table: pd.DataFrame
) -> RandomEffects:
    """Return the factor named like participants, or else that with fewest levels."""
    for item in random:
        if _PARTICIPANTS.fullmatch(item.name):
            return item
    fewest = min(random, key=lambda item: item.codes.max())
    if "participant" not in table or table["participant"].nunique() < 2:
        return fewest
    people = pd.Series(pd.factorize(table["participant"])[0])
    for item in sorted(random, key=lambda item: -item.codes.max()):
        if (pd.Series(item.codes).groupby(people).nunique() == 1).all():
            return item
    warn(
        f"The trials are from {people.nunique()} participants, but no random term "
        "groups by them, so tests take their trials as independent and find too much. "
        "Add a term such as (1 + a | participant).",
        InferenceWarning,
    )
    return fewest


def without_slope(
    fixed: DesignMatrix, random: Sequence[RandomEffects], participants: RandomEffects
) -> np.ndarray:
    """Mark the fixed columns that vary within participants beyond their own slopes.

    An effect for each participant's levels of a term, ``(1 | participant:a)``, counts.
    """
    marked = _unexplained(fixed.values, participants.values, participants.codes) > 1e-6
    data = as_columns(fixed.covariates)
    for term in fixed.coding.terms:
        columns = fixed.term_columns[term.name]
        if marked[columns].any():
            # Not the term's own columns: a product is zero in several of its cells.
            levels = [
                fixed.coding.factors[at].matrix(data, False) for at in term.factors
            ]
            cells = np.column_stack([participants.codes, *levels])
            codes = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
            marked[columns] &= not any(_same_groups(codes, r.codes) for r in random)
    return marked


def without_item_slopes(
    fixed: DesignMatrix, random: Sequence[RandomEffects], participants: RandomEffects
) -> dict[str, np.ndarray]:
    """Return `without_slope` for each factor that is crossed with the participants.

    A property of participants is left out: their own differences are most of its error.
    """
    ones = np.ones((len(participants.codes), 1))
    within = _unexplained(fixed.values, ones, participants.codes) > 1e-6
    crossed = [random[at] for at in outermost([item.codes for item in random])]
    others = [item for item in crossed if not _is_nested(participants, item)]
    return {
        item.name: _varying_factors(fixed, participants, item)
        & within
        & without_slope(fixed, random, item)
        for item in others
    }


def _varying_factors(
    fixed: DesignMatrix, participants: RandomEffects, items: RandomEffects
) -> np.ndarray:
    """Mark the terms with a factor that is a property of neither side."""
    data, ones = as_columns(fixed.covariates), np.ones((len(items.codes), 1))
    varies = [
        all(
            (_unexplained(factor.matrix(data, False), ones, side.codes) > 1e-6).any()
            for side in (participants, items)
        )
        for factor in fixed.coding.factors
    ]
    marked = np.zeros(fixed.values.shape[1], dtype=bool)
    for term in fixed.coding.terms:
        marked[fixed.term_columns[term.name]] = any(varies[at] for at in term.factors)
    return marked


def _is_nested(inner: RandomEffects, outer: RandomEffects) -> bool:
    return bool((pd.Series(outer.codes).groupby(inner.codes).nunique() == 1).all())


def _same_groups(codes: np.ndarray, others: np.ndarray) -> bool:
    return np.array_equal(pd.factorize(codes)[0], pd.factorize(others)[0])


def without_interaction(fixed: DesignMatrix, participants: RandomEffects) -> np.ndarray:
    """Mark the between-participant columns that lack their product with a slope.

    Their estimates borrow from the slopes through an estimated correlation, whose own
    error no standard error here allows for. That matters with few participants.
    """
    values, codes = fixed.values, participants.codes
    marked = np.zeros(values.shape[1], dtype=bool)
    correlated = [term.values for term in participants.terms if len(term.names) > 1]
    if not correlated or codes.max() + 1 >= _ENOUGH_PARTICIPANTS:
        return marked
    between = _unexplained(values, np.ones((len(codes), 1)), codes) < 1e-6
    for at in np.flatnonzero(between & (np.ptp(values, axis=0) > 0)):
        products = values[:, [at]] * np.hstack(correlated)
        marked[at] = _unexplained(products, values, np.zeros_like(codes)).max() > 1e-6
    return marked


def warn_of_shared_order(
    fixed: DesignMatrix,
    random: Sequence[RandomEffects],
    participants: RandomEffects,
    table: pd.DataFrame,
    seconds: float,
) -> None:
    """Warn if items overlap the same neighbours in everybody, which resemble them.

    A neighbour's own response is then part of an item's, so items are not independent.
    """
    if not pd.api.types.is_numeric_dtype(table["onset"]):
        return
    people, onsets = participants.codes, table["onset"].to_numpy(float)
    order = np.lexsort((onsets, people))
    gaps = np.diff(onsets[order])
    close = (np.diff(people[order]) == 0) & (gaps > 0) & (gaps < seconds / 2)
    first, second = order[:-1][close], order[1:][close]
    values = pd.DataFrame(fixed.values)
    centred = (values - values.groupby(people).transform("mean")).to_numpy()
    squares = (centred**2).sum(axis=0)
    varies = squares > 1e-12 * (fixed.values**2).sum(axis=0)
    products = (centred[first] * centred[second]).sum(axis=0)
    alike = products / np.where(varies, squares, np.inf)
    keys = np.array(fixed.keys)[np.abs(alike) > _ALIKE]
    if not len(keys):
        return
    for item in random:
        pairs = np.column_stack([people[first], item.codes[first], item.codes[second]])
        pairs = np.unique(pairs[pairs[:, 1] != pairs[:, 2]], axis=0)
        counts = np.unique(pairs[:, 1:], axis=0, return_counts=True)[1]
        # How many people have each pair: all in one order, about one in random orders.
        shared = counts @ (counts - 1) / max(len(pairs), 1) / max(people.max(), 1)
        if shared > _SHARED and len(counts) < (item.codes.max() + 1) ** 2 / 4:
            warn(
                f"The participants had the levels of {item.name!r} in much the same "
                f"order, they overlap, and {listing(keys.tolist())} correlates by "
                f"{alike[np.abs(alike).argmax()]:.2f} between neighbours. Items are "
                "then not independent, and tests of it can find several times too "
                "much. Ask for a smaller p, or fit trials that lie further apart.",
                InferenceWarning,
            )


def warn_if_first_stage_lacks(
    formula: str,
    fixed: DesignMatrix,
    table: pd.DataFrame,
    functions: Mapping[str, Any],
) -> None:
    """Warn of fixed effects that no participant's deconvolution could represent."""
    people = pd.factorize(table.get("participant", np.zeros(len(table))))[0]
    try:
        with collecting_warnings(), mne.use_log_level("error"):
            parsed, rng = ParsedFormula(formula, functions), np.random.default_rng(0)
            rows = table.assign(**dict(fixed.covariates.items()))
            first = make_design_matrix("", parsed, rows, "median", rng).values
    except ValueError:  # its functions or columns are gone; compare names
        varies = fixed.covariates.groupby(people).nunique().max() > 1
        lacking = [name for name in varies.index[varies] if not _names(formula, name)]
    else:
        left = _unexplained(fixed.values, first, people) > _UNEXPLAINED
        lacking = [name for name, at in fixed.term_columns.items() if left[at].any()]
    if lacking:
        warn(
            f"Overlap was corrected with {formula!r}, which lacks {listing(lacking)}. "
            "So that effect of each neighbouring event is still in the trials, and can "
            "pass for their own. Add it to the model given to group_trials.",
            OverlapWarning,
        )


def warn_of_first_stage_error(estimates: MixedEstimates) -> None:
    """Warn if overlap makes the participants seem to differ.

    The error of a participant's deconvolved response is in all of their trials. The
    model expects that of a plain average, and takes the rest for their own response.
    """
    study, keys = study_of_trials(estimates.info), estimates.random_keys
    key = f"{estimates.participants}/Intercept"
    if study is None or key not in keys or not study.noise_gain > _SOME_OVERLAP:
        return
    deviations = estimates.solution.deviations
    # People differ where there is a response, which may be at few of the points.
    found = np.nanquantile(deviations[:, keys.index(key)], 0.8)
    residual = np.nanmedian(deviations[:, -1])
    n_trials = np.bincount(estimates.groups[estimates.participants])
    excess = residual * np.sqrt((study.noise_gain**2 - 1) * np.mean(1 / n_trials))
    if excess > _LARGE_PART * found > 0:
        warn(
            f"The standard deviations of {estimates.participants!r} include the error "
            "of the first stage, each participant's own deconvolution, which overlap "
            f"makes {study.noise_gain:.1f} times as noisy as an average. That explains "
            f"about {min(excess / found, 1) ** 2:.0%} of their variance, so do not "
            "report them as differences between people. Tests of fixed effects rightly "
            "count this error.",
            InferenceWarning,
        )


def _names(formula: str, column: str) -> bool:
    """Tell whether a formula has a column's whole name: "rt" is not in "start"."""
    return re.search(rf"(?<!\w){re.escape(column)}(?!\w)", formula) is not None


def _collinear(values: np.ndarray, keys: Sequence[str]) -> list[str]:
    _, sizes, axes = decompose(values)
    involved = np.linalg.norm(axes[sizes <= 1e-9], axis=0) > 1e-4
    return [key for key, marked in zip(keys, involved, strict=True) if marked]


def _explained(random: np.ndarray, fixed: np.ndarray, codes: np.ndarray) -> bool:
    """Tell whether the fixed columns span each level's random ones."""
    if codes.max() >= fixed.shape[1]:
        return False
    each = np.hstack([random * (codes == at)[:, None] for at in range(codes.max() + 1)])
    return bool(_unexplained(each, fixed, np.zeros_like(codes)).max() < 1e-12)


def _unexplained(values: np.ndarray, by: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return the share of each column's variance that fits within levels leave."""
    by, left = by / column_norms(by), np.zeros(values.shape[1])
    for rows in np.split(np.argsort(codes), np.bincount(codes).cumsum()[:-1]):
        fitted = by[rows] @ np.linalg.lstsq(by[rows], values[rows], rcond=1e-10)[0]
        left += ((values[rows] - fitted) ** 2).sum(axis=0)
    spread = values.var(axis=0) * len(values)
    return left / np.where(np.ptp(values, axis=0) > 0, spread, np.inf)
