"""The one interface of all solvers."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._utils import fits_in_memory, option, require_memory
from ..engine import REDUCE_MODEL, InverseGram, Problem, Shape, least_bytes
from ._diagnosis import naming_terms
from ._noise import residual_noise

ROUGHLY = 1e-4  # the tolerance of a check
# From X'y of other data, and a channel whose penalty to use, to their coefficients
Respond = Callable[[np.ndarray, int], np.ndarray]


class Solution(NamedTuple):
    """What a solver finds."""

    coefs: np.ndarray  # (unknowns, channels)
    info: dict[str, Any]  # for ``solver_info``; it names the "method"
    per_channel: tuple[str, ...] = ()  # the entries of ``info`` with a row per channel
    inverse: InverseGram | None = None  # of G, if it was needed, for further checks
    respond: Respond | None = None  # the same fit as a linear map, for further checks
    may_leak: bool = False  # whether a penalty acts, of which no warning was given yet


class Solver:
    """A way to estimate coefficients. ``str`` gives its name in ``solver_info``.

    Users hold some solvers, so the hooks are private, and only this module calls them.
    """

    # Each "method" that it reports, with its words in a methods paragraph.
    _methods: ClassVar[Mapping[str, str]] = {}
    # Whether its estimate is unbiased and linear in the data.
    _is_least_squares: ClassVar[bool] = False
    # The methods that answer even where the data leave coefficients open.
    _allow_singular: ClassVar[Collection[str]] = ()
    # Whether it takes the bulk of skewed data, and not their mean, for their level.
    _needs_level: ClassVar[bool] = False

    def _memory(self, shapes: Sequence[Shape], n_channels: int) -> float:
        """Return the bytes that it needs beyond the data and the coefficients."""
        return least_bytes(shapes, n_channels)

    def _solve(self, problem: Problem) -> Solution:
        raise NotImplementedError


def solve(solver: Solver, problem: Problem) -> Solution:
    """Run a solver, and complete its account."""
    with naming_terms(problem):
        return completed(solver._solve(problem), solver, problem)


def completed(solution: Solution, solver: Solver, problem: Problem) -> Solution:
    """Add what every solver's account has."""
    info = {
        "solver": str(solver),
        "n_iterations": 0,
        "converged": True,
        "condition": None,
        **solution.info,
        "n_unknowns": problem.expansion.n_unknowns,
        "noise": residual_noise(problem, solution.coefs, solver._is_least_squares),
    }
    respond, inverse = solution.respond, solution.inverse
    if respond is None and inverse is not None:
        respond = partial(_roughly_solved, inverse)
    per_channel = (*solution.per_channel, "noise")
    return solution._replace(info=info, per_channel=per_channel, respond=respond)


def _roughly_solved(inverse: InverseGram, rhs: np.ndarray, channel: int) -> np.ndarray:
    return inverse.solve(rhs, ROUGHLY)


def needs_level(solver: Solver) -> bool:
    """Tell whether a solver is right only if a level is fitted beside the responses."""
    return solver._needs_level


def require_solver_memory(
    solver: Solver, shapes: Sequence[Shape], n_channels: int
) -> None:
    """Refuse a model that a solver cannot fit in the memory there is."""
    n_unknowns = sum(shape.n_columns * shape.n_functions for shape in shapes)
    n_lagged = sum(shape.n_columns * shape.n_lags for shape in shapes)
    needed, least = solver._memory(shapes, n_channels), least_bytes(shapes, n_channels)
    advice = REDUCE_MODEL
    if needed > least and fits_in_memory(least):
        advice = (
            option("solver", "auto")
            + f" needs only {least / 1e9:,.2f} GB. Or: "
            + advice
        )
    require_memory(
        needed + 32 * n_lagged * n_channels,
        f"A fit of {n_unknowns:,} unknowns and {n_channels} channels ({solver})",
        advice,
    )


def is_least_squares(method: str) -> bool:
    """Tell whether a fit that reports this method is an ordinary least-squares fit."""
    return _reporting(method, Solver)._is_least_squares


def allows_singular(method: str) -> bool:
    """Tell whether a fit by this method may hold coefficients that nothing supports."""
    return method in _reporting(method, Solver)._allow_singular


def describe_method(method: str) -> str:
    """Return the words for a method, to follow "estimated by"."""
    return _reporting(method, Solver)._methods.get(method, method)


def _reporting(method: str, base: type[Solver]) -> type[Solver]:
    """Find the solver behind a method: a saved fit keeps only that name."""
    for kind in base.__subclasses__():
        found = _reporting(method, kind)
        if method in found._methods:
            return found
    return base
