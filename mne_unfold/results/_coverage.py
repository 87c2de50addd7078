"""Whether the replicates of a response rest on enough blocks.

Overlap aside, a response is a weighted sum h'y of the events' data, and the replicates
estimate its variance by the sum over blocks of (h_k' e_k)². With Q an orthonormal basis
of the design matrix and S_k = Q_k' h_k, those terms have, under unit noise, the
covariance

    C = diag(|h_k|²) - S S'.

Its trace falls short of the true variance |h|² where few events pull the fit towards
themselves, and trace(C)² / |C|² is the effective number of blocks (Satterthwaite's
degrees of freedom). Together they foretell how often an interval covers the truth.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import stdtr, stdtrit

from .._utils import listing, spanset, warn
from ..design import DesignSpec, EventPart, Part
from ..engine import decompose
from ..exceptions import InferenceWarning

# Real noise costs a few points more, and what passes must cover 90%.
_LEAST_COVERAGE = 0.93


class Blocks:
    """The blocks of time behind a fit's replicates."""

    def __init__(self, design: DesignSpec, cuts: Sequence[int]) -> None:
        self._design, self.cuts, self._n_blocks = design, list(cuts), len(cuts) + 1
        self._sums: dict[Part, tuple[np.ndarray, np.ndarray]] = {}

    def warn_if_few(self, responses: Mapping[str, Mapping[Part, np.ndarray]]) -> None:
        """Warn of the responses, each a row of weights per part, that have too few."""
        found = {name: self.coverage(rows) for name, rows in responses.items()}
        if poor := {k: v for k, v in found.items() if v[0] < _LEAST_COVERAGE}:
            coverage, count = min(poor.values())
            warn(
                f"The events behind {listing(poor, 5)} lie in as few as {count:.0f} of "
                f"{self._n_blocks} blocks, in effect. With so few, their intervals are "
                f"too narrow: those of 95% cover about {coverage:.0%}. Pool rare "
                "levels, stay away from the ends of a covariate's range, or test "
                "across participants.",
                InferenceWarning,
            )

    def coverage(self, rows: Mapping[Part, np.ndarray]) -> tuple[float, float]:
        """Return what a 95% interval covers, and the effective number of blocks."""
        variances, pulls = np.zeros(self._n_blocks), []
        for part, row in rows.items():
            to_basis, grams = self._sums_of(part)
            weights = row @ to_basis  # h is Q @ weights
            pulls.append(grams @ weights)  # S
            variances += pulls[-1] @ weights
        pull = np.hstack(pulls)
        if not variances.sum() > 0:  # the response is zero, and certain
            return 1.0, self._n_blocks
        own = (pull**2).sum(axis=1)
        trace = variances.sum() - own.sum()
        if trace < 1e-9 * variances.sum():
            return 0.0, 1.0
        squares = variances @ (variances - 2 * own) + ((pull.T @ pull) ** 2).sum()
        n = self._n_blocks
        freedom = trace**2 / max(squares, trace**2 / n)
        reach = stdtrit(n - 1, 0.975) * np.sqrt(trace / variances.sum() * n / (n - 1))
        return float(2 * stdtr(freedom, reach) - 1), float(freedom + 1)

    def _sums_of(self, part: Part) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights of the columns that give Q, and Q_k'Q_k of each block."""
        if part not in self._sums:
            if isinstance(part, EventPart):
                used = self._design.used(part)
                middles = part.windows[used].sum(axis=1) // 2
                order = np.argsort(middles, kind="stable")  # durations may differ
                values, middles = part.values[used][order], middles[order]
            else:
                middles = spanset.to_samples(self._design.usable)
                values = part.signal[middles]
            norms, singular, directions = decompose(values)
            to_basis = directions.T / singular / norms[:, None]
            by_block = np.split(values @ to_basis, np.searchsorted(middles, self.cuts))
            self._sums[part] = to_basis, np.array([q.T @ q for q in by_block])
        return self._sums[part]
