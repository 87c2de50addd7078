"""Penalties that leave each event type's common response alone.

A shrunken response is not subtracted in full from its neighbours. What is left of it
then passes for an effect wherever the overlap differs between conditions.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg

from ..engine import Expansion, Problem, TermLabels
from ._centring import (
    common_columns,
    constant_weights,
    solve_centred,
    solve_with_intercepts,
)
from ._diagnosis import checked_inverse, naming_terms
from ._interface import Solution
from ._penalised import check_all_reached

_FLOOR = 1e-9  # of a unit diagonal; a fold may lack all events of a rare type


def solve_shrunken(
    problem: Problem,
    center: bool,
    shrink_intercepts: bool,
    solve: Callable[[Problem, np.ndarray], Solution],
) -> Solution:
    """Solve on the columns that the options ask for.

    ``solve`` also gets the unknowns that it must leave without a penalty.
    """

    def on_columns(own: Problem) -> Solution:
        free = np.zeros(own.expansion.n_unknowns, dtype=bool)
        if not shrink_intercepts:
            free = common_columns(own)[own.expansion.column_of_unknown()]
        return solve(own, free)

    check_all_reached(problem)
    if not shrink_intercepts:
        _check_intercepts(problem)
    if center:
        return solve_centred(problem, on_columns)
    if shrink_intercepts:
        return on_columns(problem)
    return solve_with_intercepts(problem, on_columns)


def has_only_intercepts(problem: Problem) -> bool:
    """Tell whether nothing is left to penalise if the common responses are not."""
    return bool(common_columns(problem).all())


def _check_intercepts(problem: Problem) -> None:
    """Refuse common responses that cannot be told apart, as no penalty settles them."""
    blocks, labels = [], []
    for block, own in zip(problem.expansion.blocks, problem.labels, strict=True):
        if constant_weights(block) is not None:
            blocks.append(replace(block, values=np.ones((len(block.values), 1))))
            labels.append(own._replace(terms=[TermLabels(own.name, [own.name], None)]))
    if blocks:
        expansion = Expansion(blocks, problem.expansion.usable, problem.expansion.drift)
        common = replace(problem, expansion=expansion, labels=labels)
        with naming_terms(common):
            checked_inverse(common)


class Reduced:
    """Normal equations without the unknowns that have no penalty.

    With f for those and p for the others, b_f = inv(G_ff) (r_f - G_fp b_p) whatever the
    penalty. What is left for b_p is G_pp - G_pf inv(G_ff) G_fp, and r_p likewise.
    """

    def __init__(self, gram: np.ndarray, rhs: np.ndarray, free: np.ndarray) -> None:
        """Take G and X'y of columns of about unit norm."""
        self._free, self.gram, self.rhs = free, gram, rhs
        if not free.any():
            return
        own = gram[np.ix_(free, free)] + _FLOOR * np.eye(free.sum())
        factor, mixed = linalg.cho_factor(own), gram[np.ix_(free, ~free)]
        self._slopes = linalg.cho_solve(factor, mixed)
        self._alone = linalg.cho_solve(factor, rhs[free])
        self.gram = gram[np.ix_(~free, ~free)] - mixed.T @ self._slopes
        self.rhs = rhs[~free] - mixed.T @ self._alone

    def complete(self, penalised: np.ndarray) -> np.ndarray:
        """Return all coefficients, given those that have a penalty."""
        if not self._free.any():
            return penalised
        coefs = np.empty((len(self._free), penalised.shape[1]))
        coefs[~self._free] = penalised
        coefs[self._free] = self._alone - self._slopes @ penalised
        return coefs
