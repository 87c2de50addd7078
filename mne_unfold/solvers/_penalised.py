"""What penalised solvers share: their options, and the choice of a penalty."""

import numbers
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from .._utils import (
    check_count,
    check_option,
    listing,
    progress,
    solver_option,
    thread_pool,
    warn,
)
from ..engine import (
    Fold,
    NormalEquations,
    NotEstimableError,
    Penalty,
    Problem,
    SignalBlock,
    System,
    check_lags_reached,
    gram_diagonal,
    line_tasks,
    solve_along,
)
from ..exceptions import PenaltyWarning
from ._interface import ROUGHLY, Respond, Solver

Point = tuple[int, ...]  # each penalty's place on the grid
CV_TOLERANCE = 1e-5  # its square enters the held-out error


@dataclass(frozen=True, repr=False)
class Penalised(Solver):
    """The options of a solver whose penalty is given or cross-validated."""

    alpha: Any = "cv"
    _: KW_ONLY
    alphas: Sequence[float] | None = None
    n_folds: int = 5
    cut_at: str | int | None = None
    rule: str = "min"

    @property
    def _takes_amounts_by_term(self) -> bool:
        return False

    def __post_init__(self) -> None:
        by_term = self._takes_amounts_by_term and isinstance(self.alpha, Mapping)
        for value in self.alpha.values() if by_term else [self.alpha]:
            is_amount = isinstance(value, numbers.Real) and 0 <= float(value) < np.inf
            is_cv = not by_term and isinstance(value, str) and value == "cv"
            if not is_amount and not is_cv:
                raise ValueError(
                    f"alpha must be 'cv' or a number of 0 or more, got {value!r}. A "
                    "grid to choose from goes into alphas=."
                )
        check_count("n_folds", self.n_folds, 2)
        for flag in (field for field in fields(self) if field.type is bool):
            value = getattr(self, flag.name)
            if not isinstance(value, int | np.bool_):
                raise ValueError(f"{flag.name} must be True or False, got {value!r}.")
        check_option("rule", self.rule, ("min", "1se"))
        if self.alphas is not None:
            grid = np.unique(np.asarray(self.alphas, dtype=float))
            if (
                self.alpha != "cv"
                or len(grid) < 2
                or not 0 < grid[0] < grid[-1] < np.inf
            ):
                raise ValueError(
                    "alphas must be two or more positive numbers, for alpha='cv'; got "
                    f"alphas={self.alphas!r} and alpha={self.alpha!r}."
                )
            object.__setattr__(self, "alphas", tuple(grid.tolist()))

    def __repr__(self) -> str:
        shown = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if field.name == "alpha" or getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


class Choice(NamedTuple):
    """The penalty that cross-validation picked, shared or per channel."""

    best: np.ndarray
    error: np.ndarray
    standard_error: np.ndarray


def choose(
    errors: np.ndarray, good: np.ndarray, rule: str, per_channel: bool
) -> Choice:
    """Pick from the (folds, channels, increasing penalties) array of errors."""
    if not per_channel:
        errors = errors[:, good if good.any() else slice(None)].mean(axis=1)
    mean = errors.mean(axis=0)
    spread = errors.std(axis=0, ddof=1) / np.sqrt(len(errors))
    return Choice(best_penalty(mean, spread, rule), mean, spread)


def best_penalty(mean: np.ndarray, spread: np.ndarray, rule: str) -> np.ndarray:
    """Return the place on the grid that a rule picks, from errors and their spread."""
    best = mean.argmin(axis=-1)
    if rule == "1se":
        limit = np.take_along_axis(mean + spread, best[..., None], axis=-1)
        best = mean.shape[-1] - 1 - (mean <= limit)[..., ::-1].argmax(axis=-1)
    return best


class Penalties(NamedTuple):
    """Each channel's penalty, and the account of its choice, as in a `Solution`."""

    alpha: np.ndarray
    info: dict[str, Any]
    per_channel: tuple[str, ...] = ()


def channel_penalties(
    problem: Problem,
    solver: Penalised,
    per_channel: bool,
    default_grid: np.ndarray,
    errors: Callable[[Sequence[Fold], np.ndarray], np.ndarray],
    free: np.ndarray,
    all_zero_from: float = np.inf,
) -> Penalties:
    """Return each channel's penalty, and the account of how it was chosen."""
    n_channels = problem.samples.n_channels
    if solver.alpha != "cv":
        amount = float(solver.alpha)
        return Penalties(np.full(n_channels, amount), {"alpha": amount})
    alphas = np.array(solver.alphas or default_grid)
    folds = problem.folds(solver.n_folds, solver.cut_at)
    choice = choose(errors(folds, alphas), problem.good, solver.rule, per_channel)
    alphas = alphas[-choice.error.shape[-1] :]  # the smallest may have been skipped
    # If the common responses stay, the top of the default grid says only that the
    # predictors have no effect, which is a finding.
    is_finding = free.any() and solver.alphas is None
    edges = (0,) if is_finding else (0, len(alphas) - 1)
    warn_at_edge(choice.error, edges, alphas, "", all_zero_from)
    alpha = alphas[choice.best]
    info = {
        "alpha": alpha if per_channel else float(alpha),
        "alphas": alphas,
        "cv_error": choice.error,
        "cv_standard_error": choice.standard_error,
    }
    by_channel = ("alpha", "cv_error", "cv_standard_error") if per_channel else ()
    return Penalties(np.full(n_channels, alpha), info, by_channel)


def given_amounts(problem: Problem, alpha: Any, names: Collection[str]) -> list[float]:
    """Return the amount of each named penalty, from a number or a dict."""
    if not isinstance(alpha, Mapping):
        return [float(alpha)] * len(names)
    if not problem.is_reduced and alpha.keys() != set(names):
        raise ValueError(
            f"alpha has amounts for {listing(alpha)}, but the penalties of this model "
            f"are {listing(names)}. Give one for each."
        )
    return [float(alpha[name]) for name in names]


def chosen_amounts(
    solver: Penalised, alphas: np.ndarray, choices: Mapping[str, Choice]
) -> tuple[list[float], dict[str, Any]]:
    """Return the amount of each named penalty, and the account of its choice."""
    # At the top of the default grid a term is straight or gone, which is a finding.
    edges = (0, len(alphas) - 1) if solver.alphas else (0,)
    for name, choice in choices.items():
        warn_at_edge(choice.error, edges, alphas, f" for {name!r}")
    amounts = [float(alphas[choice.best]) for choice in choices.values()]
    return amounts, {
        "alphas": alphas,
        "cv_error": {name: choice.error for name, choice in choices.items()},
        "cv_standard_error": {name: c.standard_error for name, c in choices.items()},
    }


def warn_at_edge(
    errors: np.ndarray,
    edges: Sequence[int],
    alphas: np.ndarray,
    what: str,
    all_zero_from: float = np.inf,
) -> None:
    """Warn if the least error lies at one of the given ends of the grid."""
    best = np.atleast_1d(errors.argmin(axis=-1))
    for edge in edges:
        count = np.count_nonzero(best == edge)
        if not count:
            continue
        where = f" in {count} of {len(best)} channels" if len(best) > 1 else ""
        found = f"The best penalty{what}{where} is {alphas[edge]:.3g}"
        if alphas[edge] >= all_zero_from * (1 - 1e-12):
            warn(
                f"{found}, at which every coefficient is zero: the model predicts no "
                "held-out data. Check the events and the window, or use "
                + solver_option("Ridge(center=True, shrink_intercepts=False)")
                + ".",
                PenaltyWarning,
            )
            continue
        meaning = "the model may explain nothing" if edge else "it may need no penalty"
        warn(
            f"{found}, at the edge of the grid from {alphas[0]:.3g} to "
            f"{alphas[-1]:.3g}: {meaning}. Widen the grid with alphas=.",
            PenaltyWarning,
        )


def check_all_reached(problem: Problem) -> None:
    """Refuse coefficients that a penalty would just set to zero."""
    check_lags_reached(problem.expansion)
    if not problem.diagonal.all():
        columns = problem.expansion.column_of_unknown()
        raise NotEstimableError("lags", np.bincount(columns, problem.diagonal == 0) > 0)


def penalty_scale(problem: Problem) -> np.ndarray:
    """Return diag(G), without the means of signals if a drift fits those."""
    expansion = problem.expansion
    if expansion.drift is None or not any(
        isinstance(block, SignalBlock) for block in expansion.blocks
    ):
        return problem.diagonal
    diagonal = gram_diagonal(expansion.without_levels())
    # A signal that is constant in each stretch has nothing else.
    return np.where(diagonal > 1e-20 * problem.diagonal, diagonal, problem.diagonal)


def fold_diagonal(fold: Fold) -> np.ndarray:
    """Return the same of a training set, in which a rare event may be absent."""
    diagonal = penalty_scale(fold.training)
    return np.where(diagonal > 0, diagonal, diagonal.max() or 1)


def fold_weights(free: np.ndarray) -> np.ndarray:
    """Return each unknown's share of a penalty; a trace keeps any fold solvable."""
    return np.where(free, 1e-9, 1.0)


def responding(system: System) -> Respond:
    """Return the map of a system that all channels share."""
    return lambda rhs, channel: system.solve(rhs, ROUGHLY)


def held_out_errors(
    folds: Sequence[Fold],
    alphas: np.ndarray,
    penalty: Callable[[Point, np.ndarray], Penalty],
    label: str,
) -> Callable[[Sequence[Point]], np.ndarray]:
    """Return the function from points to their errors: (folds, channels, points).

    ``penalty`` takes a point and a fold's diagonal, and must be linear in the point's
    ``alphas``. Each point is solved only once.
    """
    diagonals = [fold_diagonal(fold) for fold in folds]
    equations = [
        NormalEquations(fold.expansion, "auto", fold.rhs.shape[1], len(alphas))
        for fold in folds
    ]
    known: dict[Point, Sequence[np.ndarray]] = {}

    def errors(points: Sequence[Point]) -> np.ndarray:
        new = sorted(set(points) - known.keys())
        sides = list(zip(folds, equations, diagonals, strict=True))
        amounts = _amounts_on_line(new, alphas)
        by_fold = [
            fold_errors(fold, normal, [penalty(at, diagonal) for at in new], amounts)
            for fold, normal, diagonal in progress(sides, label)
        ]
        known.update(zip(new, zip(*by_fold, strict=True), strict=True))
        return np.stack([known[point] for point in points], axis=-1)

    return errors


def _amounts_on_line(points: Sequence[Point], alphas: np.ndarray) -> np.ndarray | None:
    """Return the one amount in which some points differ, if they lie on a line."""
    varying = {places for places in zip(*points, strict=True) if len(set(places)) > 1}
    return alphas[list(varying.pop())] if len(varying) == 1 else None


def fold_errors(
    fold: Fold,
    equations: NormalEquations,
    penalties: Sequence[Penalty],
    amounts: np.ndarray | None,
) -> list[np.ndarray]:
    """Return each channel's held-out error under each penalty.

    If the penalties are linear in rising ``amounts``, their solves share their work.
    """

    def error(penalty: Penalty) -> np.ndarray:
        return fold.error(equations.system(penalty).solve(fold.rhs, CV_TOLERANCE))

    def errors_along(channels: slice) -> list[np.ndarray]:
        assert amounts is not None
        line, rhs = (penalties[::-1], amounts[::-1]), fold.rhs[:, channels]
        solutions = solve_along(equations, *line, rhs, CV_TOLERANCE)
        return [fold.error(coefs, channels) for coefs in solutions][::-1]

    if equations.method == "cholesky":  # which has its own threads, and a large matrix
        return [error(penalty) for penalty in penalties]
    tasks = [] if amounts is None else line_tasks(*fold.rhs.shape)
    with thread_pool() as run:
        if tasks:
            return list(np.hstack(run(errors_along, tasks)))
        return run(error, penalties)
