"""One cross-validated penalty for all participants of a study.

Each participant's held-out errors are shares of their own power, on a common grid. The
study's penalty is the best of their mean, so a noisy participant has no more say.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils import Notice, collecting_warnings, warn_all
from ..engine import Problem
from ._elastic_net import ElasticNet
from ._interface import Solution, Solver, solve
from ._penalised import Choice, Penalised, best_penalty, chosen_amounts, warn_at_edge

# A participant's "alpha", "alphas", "cv_error" and "cv_standard_error", with the names
# of their "channels" and "bads".
Account = Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class PooledPenalty(Solver):
    """The user's solver, with the penalty that the whole study chose."""

    solver: Penalised
    account: Mapping[str, Any]  # for ``solver_info``

    def __repr__(self) -> str:
        return repr(self.solver)

    def _solve(self, problem: Problem) -> Solution:
        alpha = self.account["alpha"]
        if not isinstance(alpha, np.ndarray):
            return self._solve_with(problem, alpha)
        amounts, counts = np.unique(alpha, return_counts=True)
        solutions: dict[float, Solution] = {}
        notices: dict[Any, Notice] = {}
        for amount in amounts[np.argsort(-counts, kind="stable")]:
            with collecting_warnings() as given:
                solutions[amount] = self._solve_with(problem, float(amount))
            for notice in given:  # each amount would repeat it, with another size
                notices.setdefault(notice.category, notice)
        warn_all(notices.values())
        own = [solutions[amount] for amount in alpha]
        coefs = np.column_stack([s.coefs[:, at] for at, s in enumerate(own)])
        usual = next(iter(solutions.values()))
        converged = all(item.info["converged"] for item in own)

        def respond(rhs: np.ndarray, channel: int) -> np.ndarray:
            of_channel = own[channel].respond
            assert of_channel is not None
            return of_channel(rhs, channel)

        return usual._replace(
            coefs=coefs,
            respond=respond,
            info={**usual.info, "converged": converged},
            per_channel=("alpha", "cv_error", "cv_standard_error"),
        )

    def _solve_with(self, problem: Problem, alpha: Any) -> Solution:
        solution = solve(replace(self.solver, alpha=alpha, alphas=None), problem)
        info = {**solution.info, **self.account, "solver": str(self)}
        return solution._replace(info=info)


def on_common_grid(solver: Solver) -> Penalised | None:
    """Return a solver that tries the same penalties in everybody, if it chooses one."""
    if not isinstance(solver, Penalised) or solver.alpha != "cv":
        return None
    if isinstance(solver, ElasticNet) and solver.l1_ratio and solver.alphas is None:
        # Its own grid follows the data. No correlation is above 1, so this tops them.
        grid = np.logspace(-4, 0, 25) / solver.l1_ratio
        return replace(solver, alphas=grid.tolist())
    return solver


def pool_penalty(solver: Solver, accounts: Mapping[str, Account]) -> dict[str, Solver]:
    """Return the solver of each participant."""
    assert isinstance(solver, Penalised)
    everybody = [accounts[name] for name in sorted(accounts)]
    first = everybody[0]
    if "cv_error" not in first:  # the model left nothing to penalise
        return dict.fromkeys(accounts, solver)
    alphas = np.asarray(first["alphas"])
    shared = {"alphas": alphas, "n_pooled": len(accounts)}
    if isinstance(first["cv_error"], Mapping):
        choices = {
            term: _choose([_curves(item, term) for item in everybody], solver.rule)
            for term in first["cv_error"]
        }
        amounts, chosen = chosen_amounts(solver, alphas, choices)
        alpha = {**first["alpha"], **dict(zip(choices, amounts, strict=True))}
        account = {**chosen, **shared, "alpha": alpha}
        return dict.fromkeys(accounts, PooledPenalty(solver, account))
    # With the common responses unpenalised, the top says that nothing has an effect.
    is_finding = not getattr(solver, "shrink_intercepts", True)
    edges = (0,) if is_finding else (0, len(alphas) - 1)
    if np.ndim(first["cv_error"]) == 1:
        choice = _choose([_curves(item, ...) for item in everybody], solver.rule)
        warn_at_edge(choice.error, edges, alphas, " for the study")
        account = {**shared, **_described(choice, alphas)}
        return dict.fromkeys(accounts, PooledPenalty(solver, account))
    by_channel = _by_channel(everybody, solver.rule)
    errors = np.array([choice.error for choice in by_channel.values()])
    warn_at_edge(errors, edges, alphas, " for the study")
    solvers: dict[str, Solver] = {}
    for name, item in accounts.items():
        own = [by_channel[channel] for channel in _fitted_channels(item)]
        choice = Choice(*map(np.array, zip(*own, strict=True)))
        solvers[name] = PooledPenalty(solver, {**shared, **_described(choice, alphas)})
    return solvers


def _by_channel(everybody: Sequence[Account], rule: str) -> dict[str, Choice]:
    """Choose for each channel, by those in whom it is good if there are any."""
    good: dict[str, list[np.ndarray]] = {}
    every: dict[str, list[np.ndarray]] = {}
    for item in everybody:
        for channel, row in _fitted_channels(item).items():
            every.setdefault(channel, []).append(_curves(item, row))
            if channel not in item["bads"]:
                good.setdefault(channel, []).append(_curves(item, row))
    return {name: _choose(good.get(name, every[name]), rule) for name in every}


def _fitted_channels(account: Account) -> dict[str, int]:
    """Return the row of each channel, but for the bad ones that hold NaN."""
    rows = np.flatnonzero(np.isfinite(account["alpha"]))
    return {account["channels"][row]: int(row) for row in rows}


def _curves(account: Account, key: Any) -> np.ndarray:
    return np.array([account["cv_error"][key], account["cv_standard_error"][key]])


def _choose(curves: Sequence[np.ndarray], rule: str) -> Choice:
    errors, spreads = np.moveaxis(np.array(curves), 1, 0)
    mean, spread = errors.mean(axis=0), np.linalg.norm(spreads, axis=0) / len(curves)
    return Choice(best_penalty(mean, spread, rule), mean, spread)


def _described(choice: Choice, alphas: np.ndarray) -> dict[str, Any]:
    alpha = alphas[choice.best]
    return {
        "alpha": alpha if np.ndim(alpha) else float(alpha),
        "cv_error": choice.error,
        "cv_standard_error": choice.standard_error,
    }
