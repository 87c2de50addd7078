"""Banded ridge regression: a penalty for each term."""

from collections.abc import Callable, Sequence

import numpy as np

from ..engine import NormalEquations, Penalty, Problem, diagnose
from ._interface import Solution
from ._penalised import (
    Choice,
    Penalised,
    Point,
    choose,
    chosen_amounts,
    fold_weights,
    given_amounts,
    held_out_errors,
    penalty_scale,
    responding,
)

_NEGLIGIBLE = 1e-9  # gain in the held-out error, as a share of the power


def solve_banded(
    solver: Penalised, grid: np.ndarray, problem: Problem, free: np.ndarray
) -> Solution:
    """Solve with each term's penalty, given or cross-validated."""
    expansion, diagonal = problem.expansion, penalty_scale(problem)
    terms = [term for block in problem.labels for term in block.terms]
    names, widths = [term.name for term in terms], [len(term.keys) for term in terms]
    term_of = np.repeat(np.arange(len(terms)), widths)[expansion.column_of_unknown()]
    if solver.alpha == "cv":
        alphas = np.array(solver.alphas or grid)

        def penalty(point: Point, of_fold: np.ndarray) -> Penalty:
            return Penalty(alphas[list(point)][term_of] * of_fold * fold_weights(free))

        folds = problem.folds(solver.n_folds, solver.cut_at)
        errors = held_out_errors(folds, alphas, penalty, "Ridge")
        choices = _search(errors, len(terms), len(alphas), problem.good, solver.rule)
        # Nothing is chosen for a term that has no penalty.
        named = {
            name: choices[at]
            for at, name in enumerate(names)
            if not free[term_of == at].all()
        }
        chosen, account = chosen_amounts(solver, alphas, named)
        by_name = dict(zip(named, chosen, strict=True))
        amounts = [by_name.get(name, 0.0) for name in names]
    else:
        amounts, account = given_amounts(problem, solver.alpha, names), {}
    equations = NormalEquations(expansion, "auto", problem.samples.n_channels)
    shares = np.array(amounts)[term_of] * ~free
    system = equations.system(Penalty(shares * diagonal))
    condition, _ = diagnose(system, expansion, scale=np.sqrt(diagonal * (1 + shares)))
    coefs = system.solve(problem.rhs)
    info = {**system.info, "condition": condition, "method": "ridge", **account}
    info["alpha"] = dict(zip(names, amounts, strict=True))
    return Solution(coefs, info, respond=responding(system), may_leak=True)


def _search(
    errors: Callable[[Sequence[Point]], np.ndarray],
    n_terms: int,
    n_alphas: int,
    good: np.ndarray,
    rule: str,
) -> list[Choice]:
    """Descend from the best shared penalty, until no term gains by another.

    Every term's line is searched from the same point, and the step is the best of
    their moves, alone or all together. So no term has an earlier say than another.
    """

    def best_of(points: Sequence[Point], rule: str = "min") -> Choice:
        return choose(errors(points), good, rule, per_channel=False)

    def line(point: Point, term: int) -> list[Point]:
        return [(*point[:term], at, *point[term + 1 :]) for at in range(n_alphas)]

    shared = [(at,) * n_terms for at in range(n_alphas)]
    current = shared[int(best_of(shared).best)]
    while True:
        lines = [line(current, term) for term in range(n_terms)]
        together = tuple(int(best_of(points).best) for points in lines)
        alone = [points[at] for points, at in zip(lines, together, strict=True)]
        moves = [current, together, *alone]
        step = best_of(moves)
        if not step.error[step.best] < step.error[0] - _NEGLIGIBLE:
            break
        current = moves[int(step.best)]
    choices = [best_of(points, rule) for points in lines]
    if rule == "min":  # a tie must not move several terms at once
        return [
            choice._replace(best=np.array(at))
            for choice, at in zip(choices, current, strict=True)
        ]
    return choices
