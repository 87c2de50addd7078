"""Penalties that do not depend on how the terms are coded.

Beside a treatment-coded factor, the column of a level is nearly the intercept's. Two
small coefficients are cheaper than one large one, so a penalty moves part of the common
response into the effect. Centring each term on those it contains ends that.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._utils import listing, solver_option, warn
from ..engine import Block, Problem, SignalBlock, TermLabels, column_norms, join
from ..exceptions import PenaltyWarning
from ._interface import Solution
from ._penalised import check_all_reached

_NULL = 1e-10  # share of a column's norm below which nothing of it is left
_NOTABLE_LEAK = 0.03  # of the common response


def solve_centred(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    """Solve on centred, orthonormal terms; return the coefficients of the model's."""
    transforms = [
        _centred_terms(block.values, labels.terms)
        if not isinstance(block, SignalBlock)
        else [np.eye(block.n_columns)]
        for block, labels in zip(problem.expansion.blocks, problem.labels, strict=True)
    ]

    def solve_checked(centred: Problem) -> Solution:
        check_all_reached(centred)
        return solve(centred)

    return solve_recombined(problem, transforms, solve_checked)


def solve_recombined(
    problem: Problem,
    transforms: Sequence[Sequence[np.ndarray]],
    solve: Callable[[Problem], Solution],
) -> Solution:
    """Solve on the columns of `Problem.recombined`, and lead back."""
    recombined = problem.recombined(transforms)
    solution = solve(recombined)
    weights = [np.hstack(own) for own in transforms]

    def restore(coefs: np.ndarray) -> np.ndarray:
        parts = zip(weights, recombined.expansion.split(coefs), strict=True)
        return join(np.tensordot(own, part, 1) for own, part in parts)

    def respond(rhs: np.ndarray, channel: int) -> np.ndarray:
        assert solution.respond is not None
        parts = zip(weights, problem.expansion.split(rhs), strict=True)
        moved = join(np.tensordot(own.T, part, 1) for own, part in parts)
        return restore(solution.respond(moved, channel))

    return solution._replace(
        coefs=restore(solution.coefs),
        inverse=None,
        respond=None if solution.respond is None else respond,
    )


def solve_with_intercepts(
    problem: Problem, solve: Callable[[Problem], Solution]
) -> Solution:
    """Solve with a column of ones wherever only several columns add up to one.

    In "0 + cat(a)" no single column is the common response. The added one makes X
    singular, but the penalty on the others decides between them.
    """
    transforms, is_needed = [], False
    for block, labels in zip(problem.expansion.blocks, problem.labels, strict=True):
        edges = np.cumsum([len(term.keys) for term in labels.terms])[:-1]
        own = np.split(np.eye(block.n_columns), edges, axis=1)
        constant = constant_weights(block)
        if constant is not None and not _are_constant(block).any():
            own[0] = np.column_stack([constant, own[0]])
            is_needed = True
        transforms.append(own)
    return solve_recombined(problem, transforms, solve) if is_needed else solve(problem)


def common_columns(problem: Problem) -> np.ndarray:
    """Mark the columns that hold the response which all events of a type share."""
    return np.concatenate([_are_constant(block) for block in problem.expansion.blocks])


def _are_constant(block: Block) -> np.ndarray:
    if isinstance(block, SignalBlock) or not len(block.values):
        return np.zeros(block.n_columns, dtype=bool)
    return np.ptp(block.values, axis=0) < 1e-9 * np.abs(block.values).max(axis=0)


def warn_if_leaking(
    problem: Problem, alpha: float | Mapping[str, float], name: str
) -> bool:
    """Warn if such a ridge turns a common response into an effect, and tell if so.

    This follows from the coding alone, so it holds however few the events are.
    """
    leaks = {}
    for block, labels in zip(problem.expansion.blocks, problem.labels, strict=True):
        if constant_weights(block) is None:
            continue
        # What the fit would predict, overlap aside, if all events evoked the same.
        columns = block.values / np.linalg.norm(block.values, axis=0)
        amounts = [
            alpha[term.name] if isinstance(alpha, Mapping) else alpha
            for term in labels.terms
            for _ in term.keys
        ]
        gram = columns.T @ columns + np.diag(amounts)
        predicted = columns @ np.linalg.lstsq(gram, columns.sum(axis=0))[0]
        has_levels = len(np.unique(predicted.round(9))) <= 20
        leak = np.ptp(predicted) if has_levels else 2 * predicted.std()
        if leak > _NOTABLE_LEAK:
            leaks[labels.name] = leak
    if leaks:
        warn(
            f"{name} makes a response that all {listing(leaks)} events share look like "
            f"an effect of their predictors, of about {max(leaks.values()):.0%} of its "
            "size, because these are not centred. A group test would find it. Use "
            + solver_option(f"{name}(center=True, shrink_intercepts=False)", "solver=")
            + ".",
            PenaltyWarning,
        )
    return bool(leaks)


def _centred_terms(values: np.ndarray, terms: Sequence[TermLabels]) -> list[np.ndarray]:
    """Return for each term the weights of all columns that give its centred ones.

    A term is made orthogonal to the constant, to terms of only some of its covariates,
    and to earlier terms of the same ones. Other terms keep their correlation with it,
    which is what a penalty is for.
    """
    unit = np.eye(values.shape[1])
    own = np.split(unit, np.cumsum([len(term.keys) for term in terms])[:-1], axis=1)
    constant = _constant(values)
    level = unit[:, :0] if constant is None else constant[:, None] / len(values) ** 0.5
    centred: dict[int, np.ndarray] = {}
    for at in sorted(range(len(terms)), key=lambda at: len(terms[at].covariates)):
        within = [
            w for i, w in centred.items() if terms[i].covariates <= terms[at].covariates
        ]
        parents = np.hstack([level, *within])
        weights = own[at] / np.linalg.norm(values @ own[at], axis=0)
        for _ in range(2):  # the second takes what rounding left of a large mean
            explained = np.linalg.lstsq(values @ parents, values @ weights)[0]
            weights = weights - parents @ explained
        basis, sizes, directions = np.linalg.svd(values @ weights, full_matrices=False)
        kept = sizes > _NULL
        orthonormal = weights @ (directions[kept].T / sizes[kept])
        centred[at] = orthonormal @ _pivoted(basis[:, kept])
    centred[0] = np.hstack([level, centred[0]])
    return [centred[at] for at in range(len(terms))]


def constant_weights(block: Block) -> np.ndarray | None:
    """Return the weights of a block's columns that give its events' common response."""
    if isinstance(block, SignalBlock) or not len(block.values):
        return None
    return _constant(block.values)


def _constant(values: np.ndarray) -> np.ndarray | None:
    """Return the weights of the columns that sum to 1 in every event, if any do."""
    if (values[:, 0] == 1).all():
        return np.eye(values.shape[1])[0]
    norms = column_norms(values)
    weights = np.linalg.lstsq(values / norms, np.ones(len(values)))[0] / norms
    return weights if np.abs(values @ weights - 1).max() < 1e-9 else None


def _pivoted(basis: np.ndarray) -> np.ndarray:
    """Return the rotation of an orthonormal basis into one that only its span decides.

    The lasso's penalty changes under a rotation. Each column here singles out the event
    that stands out most of what is left: the rarest level, or an end of a spline.
    """
    rest, rotation = basis.copy(), np.empty((basis.shape[1],) * 2)
    for column in rotation.T:
        leverage = np.einsum("ep,ep->e", rest, rest)
        event = np.argmax(leverage >= (1 - 1e-6) * leverage.max())  # the first of a tie
        column[:] = rest[event] / np.sqrt(leverage[event])
        rest -= np.outer(rest @ column, column)
    return rotation
