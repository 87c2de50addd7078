"""Roughness penalties, each with an amount of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from ..engine import (
    Expansion,
    Fold,
    NormalEquations,
    Penalty,
    Problem,
    Roughness,
    System,
    decompose,
    diagnose,
    lag_energy,
)
from ._centring import solve_recombined
from ._diagnosis import check_overlap
from ._interface import Solution
from ._penalised import (
    Choice,
    Penalised,
    Point,
    choose,
    chosen_amounts,
    given_amounts,
    held_out_errors,
    responding,
)

_MAX_SWEEPS = 4
_EXACT_TRACE = 3000  # unknowns
_N_PROBES = 64


@dataclass(frozen=True, repr=False)
class Smooth(Penalised):
    """Penalise the curvature of each spline, so that its size stops mattering.

    Write ``spl(x, 12)``, and each term gets the smoothness that predicts best. A large
    amount leaves a straight line. ``solver_info["edf"]`` has the effective number of
    coefficients of each term.

    Parameters
    ----------
    alpha : float | dict | "cv"
        The amount, one per name in ``solver_info["alpha"]``, or "cv" to choose each by
        cross-validation. An amount of 1 takes about half of a spline's freedom.
    alphas : sequence of float | None
        The amounts to try. By default, 17 from 1e-3 to 1e5.
    n_folds, cut_at, rule
        As in :class:`Ridge`.
    lags : bool
        Whether to penalise each term's curvature over time too.
    features : bool
        Whether to penalise the curvature across the features of each :class:`Signal`
        that has three or more. They should be in order, and share one unit.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + spl(luminance, 8)", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto", solver=uf.Smooth(1))
    """

    _: KW_ONLY
    lags: bool = False
    features: bool = False

    _methods: ClassVar = {"smooth": "least squares with a penalty on curvature"}

    @property
    def _takes_amounts_by_term(self) -> bool:
        return True

    def _solve(self, problem: Problem) -> Solution:
        if self.lags:
            return self._solve_on_columns(problem)
        transforms = _orthonormal_where_free(problem, self.features)
        if transforms is None:
            solution = self._solve_on_columns(problem)
        else:
            solution = solve_recombined(problem, transforms, self._solve_on_columns)
        return solution._replace(inverse=check_overlap(problem))

    def _solve_on_columns(self, problem: Problem) -> Solution:
        places, penalties = _roughness(problem, self.lags, self.features)
        has_features = any(f"{name} (features)" in penalties for name in places)
        if self.features and not has_features and not problem.is_reduced:
            raise ValueError(
                "Smooth(features=True) needs a Signal with three or more features, and "
                "the model has none. Give them as one Signal, or leave features out."
            )
        if not penalties and not problem.is_reduced:
            raise ValueError(
                "Smooth has nothing to penalise: the model has no spl, circspl or "
                "2dspl. Add one, or use Smooth(lags=True) to smooth over time."
            )
        amounts, chosen = self._amounts(problem, penalties)
        penalty = _scaled(list(penalties.values()), amounts)
        system, condition = _checked_system(problem, penalty)
        coefs = system.solve(problem.rhs)
        info: dict[str, Any] = {**system.info, "condition": condition}
        freedom = _freedom(problem.expansion, system, penalty)
        by_block = problem.expansion.split(freedom)
        info |= {
            "method": "smooth",
            "alpha": dict(zip(penalties, amounts, strict=True)),
            **chosen,
            "edf": {
                key: float(by_block[block][columns].mean(axis=1).sum())
                for key, (block, columns) in places.items()
            },
            "edf_total": float(freedom.sum()),
        }
        return Solution(coefs, info, respond=responding(system), may_leak=True)

    def _amounts(
        self, problem: Problem, penalties: Mapping[str, Roughness]
    ) -> tuple[list[float], dict[str, Any]]:
        """Return the amount of each penalty, and the account of how it was chosen."""
        if self.alpha != "cv":
            return given_amounts(problem, self.alpha, penalties), {}
        alphas = np.array(self.alphas or np.logspace(-3, 5, 17))
        folds = problem.folds(self.n_folds, self.cut_at)
        choices = _search_amounts(
            problem, folds, list(penalties.values()), alphas, self.rule
        )
        return chosen_amounts(self, alphas, dict(zip(penalties, choices, strict=True)))


def _orthonormal_where_free(
    problem: Problem, features: bool
) -> list[list[np.ndarray]] | None:
    """Return `Problem.recombined`'s weights, if unpenalised columns nearly coincide.

    A time stamp is nearly the intercept, and the normal equations would lose it. With
    no penalty on either, any basis of the two gives the same fit.
    """
    transforms, is_needed = [], False
    for block, labels in zip(problem.expansion.blocks, problem.labels, strict=True):
        widths = [len(term.keys) for term in labels.terms]
        is_free = [
            not (features and term.has_features)
            and (term.roughness is None or not term.roughness().any())
            for term in labels.terms
        ]
        free, weights = np.repeat(is_free, widths), np.eye(block.n_columns)
        if free.any() and len(block.values):
            norms, singular, directions = decompose(block.values[:, free])
            if 1e-10 < singular[-1] / singular[0] < 1e-3:
                weights[np.ix_(free, free)] = directions.T / singular / norms[:, None]
                is_needed = True
        transforms.append(np.split(weights, np.cumsum(widths)[:-1], axis=1))
    return transforms if is_needed else None


def _roughness(
    problem: Problem, lags: bool, features: bool
) -> tuple[dict[str, tuple[int, range]], dict[str, Roughness]]:
    """Return the block and the columns of each term, and the penalties by name."""
    expansion, places, penalties = problem.expansion.without_levels(), {}, {}
    for block, labels in enumerate(problem.labels):
        start = 0
        for term in labels.terms:
            columns = range(start, start + len(term.keys))
            places[term.name] = block, columns
            start = columns.stop
            matrix = None if term.roughness is None else term.roughness()
            if matrix is not None and matrix.any():
                penalties[term.name] = _across_spline(expansion, block, columns, matrix)
            if features and term.has_features and len(columns) > 2:
                bends = np.diff(np.eye(len(columns)), 2, axis=0)
                penalties[f"{term.name} (features)"] = _across_spline(
                    expansion, block, columns, bends.T @ bends
                )
            if lags and len(labels.times) > 2:
                name = f"{term.name} (lags)"
                penalties[name] = _across_lags(expansion, block, columns)
    return places, penalties


def _across_spline(
    expansion: Expansion, block: int, columns: range, matrix: np.ndarray
) -> Roughness:
    """Scale a spline's penalty so that an amount of 1 takes about half its freedom."""
    eigenvalues = np.linalg.eigvalsh(matrix)
    typical = np.exp(np.log(eigenvalues[eigenvalues > 1e-13 * eigenvalues[-1]]).mean())
    energy = lag_energy(expansion)[block][columns].mean()
    return _embed(expansion, block, columns, matrix * energy / typical, None)


def _across_lags(expansion: Expansion, block: int, columns: range) -> Roughness:
    """Return the penalty on second differences over lags, at unit-norm columns."""
    differences = np.diff(np.eye(expansion.blocks[block].n_lags), 2, axis=0)
    energy = lag_energy(expansion)[block][columns].mean(axis=1)
    return _embed(
        expansion, block, columns, np.diag(energy), differences.T @ differences
    )


def _freedom(expansion: Expansion, system: System, penalty: Penalty) -> np.ndarray:
    """Return the effective freedom of each unknown."""
    # The diagonal of inv(G + S) G: exact when small, from random signs otherwise.
    n = expansion.n_unknowns
    exact = n <= _EXACT_TRACE and system.info["method"] == "cholesky"
    signs = np.random.default_rng(0).choice([-1, 1], (n, _N_PROBES))
    probes = np.eye(n) if exact else signs / np.sqrt(_N_PROBES)
    penalised = np.zeros_like(probes)
    penalty.apply(expansion, probes, penalised)
    return 1 - (probes * system.solve(penalised, 1e-6)).sum(axis=1)


def _checked_system(problem: Problem, penalty: Penalty) -> tuple[System, float]:
    """Return the penalised system and its condition, if it has a unique solution."""
    expansion = problem.expansion
    equations = NormalEquations(expansion, "auto", problem.samples.n_channels)
    system = equations.system(penalty)
    diagonal = problem.diagonal + penalty.roughness_diagonal(expansion)
    scale = np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1))
    return system, diagnose(system, expansion, scale=scale)[0]


def _search_amounts(
    problem: Problem,
    folds: Sequence[Fold],
    terms: Sequence[Roughness],
    alphas: np.ndarray,
    rule: str,
) -> list[Choice]:
    """Choose each term's amount in turn, until none changes."""
    start = int(np.abs(np.log(alphas)).argmin())
    _checked_system(problem, _scaled(terms, alphas[[start] * len(terms)]))

    def penalty(point: Point, diagonal: np.ndarray) -> Penalty:
        # The floor keeps a training set solvable that lacks a rare event.
        return Penalty(1e-8 * diagonal, _scaled(terms, alphas[list(point)]).roughness)

    errors = held_out_errors(folds, alphas, penalty, "Smooth")
    current = [start] * len(terms)
    for _ in range(_MAX_SWEEPS):
        before = current.copy()
        choices: list[Choice] = []
        for at in range(len(terms)):
            line = [(*current[:at], i, *current[at + 1 :]) for i in range(len(alphas))]
            choices.append(choose(errors(line), problem.good, rule, per_channel=False))
            current[at] = int(choices[-1].best)
        if current == before:
            break
    return choices


def _scaled(
    terms: Sequence[Roughness], amounts: Sequence[float] | np.ndarray
) -> Penalty:
    return Penalty(
        None, [term.times(a) for term, a in zip(terms, amounts, strict=True)]
    )


def _embed(
    expansion: Expansion,
    block: int,
    columns: range,
    matrix: np.ndarray,
    over_lags: np.ndarray | None,
) -> Roughness:
    full = np.zeros((expansion.blocks[block].n_columns,) * 2)
    full[np.ix_(columns, columns)] = matrix
    return Roughness(block, full, over_lags)
