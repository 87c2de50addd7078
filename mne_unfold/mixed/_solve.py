"""Linear mixed models of many points that share one design."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._utils import progress, require_memory, thread_pool
from ._criterion import Sums
from ._matrices import Grouping, MixedDesign, indicators, outermost
from ._newton import minimise

_SINGULAR = 1e-3  # of the residual standard deviation
_BATCH = 2**21  # numbers in a thread's largest arrays
_ROUND = 16  # batches between updates of the progress bar

# From the indices of points to their (trials, points), and what rounding leaves of each
Reader = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class MixedSolution(NamedTuple):
    """The arrays of a fit. Each begins with the axis of the points.

    Coefficients belong to the columns ``orthonormal(fixed)``, where no sum cancels.
    """

    coefs: np.ndarray  # (p,)
    covariance: np.ndarray  # (p, p); 0 at a flat point
    sensitivity: np.ndarray  # (parameters, p, p); see `Optimum`
    deviations: np.ndarray  # of each random column, then of the residuals
    criterion: np.ndarray  # NaN at a flat point
    singular: np.ndarray
    converged: np.ndarray
    # (levels, p): each level's part in the coefficients' error, for the outermost
    # factors in turn. Single precision, as it is by far the largest.
    contributions: np.ndarray
    noise: np.ndarray  # (p, p): the part of the covariance that is due to the residuals


def require_mixed_memory(
    fixed: np.ndarray, groupings: Sequence[Grouping], n_points: int, advice: str
) -> None:
    """Refuse a model whose products or results cannot be held."""
    (n, p), levels = fixed.shape, [int(item.codes.max()) + 1 for item in groupings]
    widths = [[term.shape[1] for term in item.terms] for item in groupings]
    *others, largest = sorted(j * sum(q) for j, q in zip(levels, widths, strict=True))
    m = sum(others) + p
    require_memory(
        8.0 * m * (30 * m + 4 * largest),
        f"A mixed model with {sum(others) + largest:,} random effects",
        "Use fewer random slopes or grouping factors.",
    )
    n_parameters = sum(q * (q + 1) // 2 for own in widths for q in own)
    require_memory(
        n_points * p * (4.0 * sum(levels) + 8 * p * (n_parameters + 2)) + 64 * n * p,
        f"A mixed model of {p} coefficients at {n_points:,} channels and times",
        advice,
    )


def solve_mixed(
    fixed: np.ndarray,
    groupings: Sequence[Grouping],
    read: Reader,
    n_points: int,
    reml: bool,
) -> MixedSolution:
    """Fit each point. ``fixed`` has full rank; a point with NaN gets NaN."""
    design, codes = MixedDesign(fixed, groupings), [item.codes for item in groupings]
    members = [indicators(codes[at]) for at in outermost(codes)]
    p, n_levels = design.p, sum(item.shape[0] for item in members)
    out = MixedSolution(
        np.zeros((n_points, p)),
        np.zeros((n_points, p, p)),
        np.zeros((n_points, design.n_parameters, p, p)),
        np.zeros((n_points, sum(item.width for item in design.given) + 1)),
        np.full(n_points, np.nan),
        np.zeros(n_points, dtype=bool),
        np.ones(n_points, dtype=bool),
        np.zeros((n_points, n_levels, p), dtype=np.float32),
        np.zeros((n_points, p, p)),
    )
    # The REML criterion depends on the scale of the columns of X.
    offset = -2 * np.log(np.diag(design.to_original)).sum() if reml else 0.0
    freedom = design.n - p if reml else design.n

    def fit(points: np.ndarray) -> np.ndarray:
        # Least squares first, so that no offset or unit costs precision.
        data, rounding = read(points)
        plain = design.fixed.T @ data / design.n
        data -= design.fixed @ plain
        out.coefs[points] = plain.T
        scale = np.sqrt(np.einsum("np,np->p", data, data) / design.n)
        out.deviations[points[np.isnan(scale)]] = np.nan
        varies = scale > rounding
        if not varies.any():
            return points
        at, scale = points[varies], scale[varies]
        data = np.compress(varies, data, axis=1) / scale
        largest = (design.largest.matrix.T @ data).T
        sums = Sums(
            largest.reshape(len(at), design.largest.width, -1).copy(),
            (design.rest.T @ data).T.copy(),
        )
        model, out.converged[at], sensitivity = minimise(design, sums, reml)
        squared = scale[:, None, None] ** 2
        out.coefs[at] += model.coefs * scale[:, None]
        out.covariance[at] = model.covariance * squared
        out.sensitivity[at] = sensitivity * squared[:, None]
        out.criterion[at] = model.value + offset + 2 * freedom * np.log(scale)
        roots = [model.roots[design.factors.index(item)] for item in design.given]
        relative = [
            np.linalg.norm(item.to_original @ root, axis=2)
            for item, root in zip(design.given, roots, strict=True)
        ]
        residual = (np.sqrt(model.variance) * scale)[:, None]
        out.deviations[at] = np.hstack([*relative, np.ones((len(at), 1))]) * residual
        smallest = [np.linalg.eigvalsh(root)[:, 0] for root in roots]
        out.singular[at] = np.min(smallest, axis=0) < _SINGULAR

        parts = model.trial_weights()
        out.noise[at] = np.einsum("nap,nbp->pab", parts, parts) * residual[:, None] ** 2
        parts *= ((data - design.fixed @ model.coefs.T) * scale)[:, None]
        parts = parts.reshape(design.n, -1)
        by_level = np.vstack([item @ parts for item in members])
        out.contributions[at] = by_level.reshape(-1, p, len(at)).transpose(2, 0, 1)
        return points

    per_point = max(
        design.n * p // 2,
        6 * design.m**2,
        4 * design.largest.size * design.n_parameters,
    )
    size = int(np.clip(_BATCH // per_point, 1, 256))
    batches = np.array_split(np.arange(n_points), -(-n_points // size))

    def finished() -> Iterator[int]:
        with thread_pool() as run:
            for at in range(0, len(batches), _ROUND):
                yield from np.concatenate(run(fit, batches[at : at + _ROUND]))

    for _ in progress(finished(), "Mixed models", n_points):
        pass
    return out
