"""The corrected test of a mixed model, by flipping the signs of contributions.

An estimate is a weighted sum of trials, so its error is that sum of their marginal
residuals. Summed within the levels of one grouping factor, these are independent
contributions, and their squares estimate the error's variance. Crossed factors each
give such a set, and their variances add up, but each holds the trials' noise again.
"""

from typing import Any

import numpy as np
from mne.utils import logger

from .._utils import listing, require_memory, warn
from ..exceptions import InferenceWarning, PowerWarning
from ..stats import (
    ClusterResult,
    Limits,
    mixed_waves,
    permutation_test,
    select_points,
    sign_flips,
    too_few_participants,
)
from ._estimates import MixedEstimates
from ._hypothesis import Tested
from ._matrices import indicators, outermost

_FEW_LEVELS = 5  # with four, 10 to 13% false positives
_NEGLIGIBLE = 1e-9  # of a level's share in the tested effect
# The share of the repeated noise that is subtracted. All of it would leave a variance
# with fewer degrees of freedom than the draws have: 6 to 7% false positives in
# simulated studies with 12 participants or items. None gives 1% where noise dominates.
_DISCOUNT = 0.5
_COSTLY = 0.2  # degrees of freedom that fitting another column takes from the levels


def mixed_cluster_test(
    estimates: MixedEstimates,
    tested: Tested,
    picks: Any,
    times: Limits,
    **options: Any,
) -> ClusterResult:
    """Test that some weighted sums of coefficients are zero; see `MixedFit`."""
    rows = tested.rows
    grid = estimates.evoked(np.arange(len(estimates.solution.coefs), dtype=float), "")
    points = select_points([grid], picks, times, (None, None), grid.nave)
    statistic = Contributions(estimates, rows, points.take([grid]).astype(int).ravel())
    shown = statistic.shown.reshape(-1, len(rows), *points.shape)
    freedom = statistic.freedom[1]
    result = permutation_test(
        statistic,
        points,
        term=tested.name,
        description=tested.description,
        waves=mixed_waves(
            estimates.matrix, tested.meaning, rows, shown, freedom, tested.curves
        ),
        **options,
    )
    if result.smallest_p > 0.05:
        warn(too_few_participants(result.smallest_p, 0.05), PowerWarning)
    return result


class _Levels:
    """How one factor's levels share in the tested columns, by least squares."""

    def __init__(
        self, name: str, codes: np.ndarray, basis: np.ndarray, tested: np.ndarray
    ) -> None:
        members, columns = indicators(codes), basis @ tested.T
        # (levels, k, p): what a change of the coefficients takes from a contribution
        taken = np.stack([members @ (basis * c[:, None]) for c in columns.T], axis=1)
        taken /= len(codes)
        shares = taken @ tested.T  # (levels, k, k); their sum is the identity
        size = np.trace(shares, axis1=1, axis2=2)
        self.counts = size > _NEGLIGIBLE
        taken, self.shares, size = (x[self.counts] for x in (taken, shares, size))

        def left_by(fitted: np.ndarray) -> np.ndarray:
            """Return what a fit leaves of each variance: 1 - 1 / levels for a mean."""
            return 1 - (fitted**2).sum(axis=(1, 2)) / size

        self.left = left_by(taken)
        if self.left.min() < 1e-6:
            raise ValueError(
                f"The tested effect rests on a single level of {name!r}, so it cannot "
                "be told from that level's own response. Test an effect that several "
                "levels share."
            )
        ranks = np.linalg.matrix_rank(self.shares, _NEGLIGIBLE, hermitian=True)
        self.freedom = float(ranks @ self.left)
        self.n_effective = float(size.sum() ** 2 / (size**2).sum())

        # A draw fits the tested columns anew, and the others that compete with them,
        # as the intercept does with a difference between groups of levels.
        others = taken - self.shares @ tested
        costs, axes = np.linalg.eigh(
            np.einsum("gap,gaq,g->pq", others, others, 1 / size)
        )
        refit = np.concatenate([self.shares, others @ axes[:, costs > _COSTLY]], axis=2)
        self.weights = 1 / left_by(refit)
        weighted = refit * self.weights[:, None, None]
        values, axes = np.linalg.eigh(self.shares)
        inverse = (
            axes / np.where(values > _NEGLIGIBLE, values, np.inf)[:, None] @ axes.mT
        )
        # (2 * refitted, levels, k): from contributions to coefficients, and to the
        # products of what these take with the contributions
        self._rows = np.concatenate([inverse @ refit, weighted], 2).transpose(2, 0, 1)
        self._gram = np.einsum("gap,gaq->pq", weighted, refit)

    def refit(
        self, signs: np.ndarray, parts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each draw's sum of flipped parts, and the squares that a fit takes."""
        _, k, n_points = parts.shape
        rows = (signs[:, None, :, None] * self._rows).reshape(-1, len(parts) * k)
        both = (rows @ parts.reshape(-1, n_points)).reshape(len(signs), -1, n_points)
        coefs, products = np.split(both, 2, axis=1)
        return coefs[:, :k], (coefs * (2 * products - self._gram @ coefs)).sum(axis=1)


class Contributions:
    """The t of one weighted sum of coefficients, or the pooled F of several.

    Under the null the estimate is itself error, so it is handed back to the levels. A
    draw flips each level's contribution, adds them up, and divides by their own spread.
    With one factor and equal counts this is the one-sample t of the levels' effects,
    Welch's t between groups of levels, or the F of a repeated-measures ANOVA.
    """

    def __init__(
        self, estimates: MixedEstimates, rows: np.ndarray, points: np.ndarray
    ) -> None:
        solution, k = estimates.solution, len(rows)
        require_memory(
            16.0 * len(points) * solution.contributions.shape[1] * k,
            f"A test of {len(points):,} channels and times",
            "Test fewer of them, with picks, tmin and tmax.",
        )
        # Orthonormal in the design, so that F does not depend on the coding.
        tested, triangle = np.linalg.qr((rows @ estimates.to_original).T)
        tested = (tested * np.sign(np.diag(triangle))).T
        basis = estimates.matrix.values @ estimates.to_original
        names, codes = list(estimates.groups), list(estimates.groups.values())
        crossed = outermost(codes)
        logger.info(f"Flipping the levels of {listing(names[at] for at in crossed)}")
        self._sets = [_Levels(names[at], codes[at], basis, tested) for at in crossed]
        for at, item in zip(crossed, self._sets, strict=True):
            is_exact = len(crossed) == 1 and item.n_effective > 0.9 * len(item.left)
            if item.n_effective < _FEW_LEVELS and not is_exact:
                warn(
                    f"The tested effect rests on about {item.n_effective:.0f} levels "
                    f"of {names[at]!r}. With so few, the corrected test can find twice "
                    "as much as p says. Ask for a smaller p, or use test().",
                    InferenceWarning,
                )
        levels = np.flatnonzero(np.concatenate([item.counts for item in self._sets]))
        self._n_levels = len(levels)
        self._edges = np.cumsum([len(item.left) for item in self._sets])[:-1]

        parts = np.empty((len(levels), k, len(points)))
        for level, part in zip(levels, parts, strict=True):
            part[:] = tested @ solution.contributions[points, level].T
        left = np.concatenate([item.left for item in self._sets])
        parts /= np.sqrt(left)[:, None, None]
        self._parts = np.split(parts, self._edges)
        scaling, spreads = _discounted(
            np.stack([np.einsum("gap,gbp->pab", own, own) for own in self._parts]),
            _DISCOUNT * (len(crossed) - 1) * tested @ solution.noise[points] @ tested.T,
        )
        variance = spreads.sum(axis=0)
        # Rounding leaves contributions where the residuals cancel in every level.
        modelled = np.einsum(
            "ka,pab,kb->p", tested, solution.covariance[points], tested
        )
        varies = variance > 1e-10 * modelled
        variance[~varies] = np.inf
        estimate = tested @ solution.coefs[points].T
        # For plots: the estimates of `rows`, then the contributions to their errors.
        to_rows = rows @ estimates.to_original @ tested.T
        self.shown = np.empty((1 + len(levels), k, len(points)), np.float32)
        self.shown[0] = to_rows @ estimate
        for part, shown in zip(parts, self.shown[1:], strict=True):
            shown[:] = to_rows @ np.einsum("pab,bp->ap", scaling, part)
        estimate[:, ~varies] = 0
        self._total = np.zeros(len(points))
        for item, own, spread in zip(self._sets, self._parts, spreads, strict=True):
            returned = estimate * spread / variance
            for at, part in enumerate(own):
                part[:] = np.einsum("pab,bp->ap", scaling, part) * varies
                part /= np.sqrt(item.weights[at])
                part += item.shares[at] @ returned
                self._total += item.weights[at] * (part**2).sum(axis=0)
        fewest = min(item.freedom for item in self._sets)
        self.freedom: tuple[int, int] = k, max(round(fewest), 1)
        self.width = k
        self.observed = _ratio(estimate[None], variance[None])[0]

    def draw(self, n_permutations: Any, tail: int, seed: Any) -> np.ndarray:
        return sign_flips(self._n_levels, n_permutations, not tail, seed)

    def maps(self, draws: np.ndarray) -> np.ndarray:
        signs = np.split(draws, self._edges, axis=1)
        sums, taken = zip(
            *map(_Levels.refit, self._sets, signs, self._parts), strict=True
        )
        floor = np.where(self._total > 0, np.finfo(float).eps * self._total, 1)
        return _ratio(np.sum(sums, axis=0), np.maximum(self._total - sum(taken), floor))

    def smallest_p(self, tail: int) -> float:
        return 0.5 ** (self._n_levels - 1)


def _discounted(
    variances: np.ndarray, repeated: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrices that shrink all sets to the variance of the estimate.

    Also return the variance that each set then has, as (sets, points). The estimate's
    is never taken to be less than that of any one set.
    """
    axes = np.linalg.eigh(variances.sum(axis=0))[1]
    each = np.einsum("pak,spab,pbk->spk", axes, variances, axes).clip(0)
    total = each.sum(axis=0)
    once = total - np.einsum("pak,pab,pbk->pk", axes, repeated, axes)
    ratio = np.clip(once, each.max(axis=0), total) / np.where(total > 0, total, 1)
    return axes * np.sqrt(ratio)[:, None] @ axes.mT, (each * ratio).sum(axis=2)


def _ratio(sums: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return t or F from (draws, k, points) and the variance summed over k."""
    if sums.shape[1] == 1:
        return sums[:, 0] / np.sqrt(variance)
    return (sums**2).sum(axis=1) / variance
