"""The profiled REML or ML criterion and its derivatives, for a batch of points.

The criterion is that of Bates, Mächler, Bolker and Walker (2015), and its curvature the
average information of Gilmour, Thompson and Cullis (1995). In `MixedDesign`'s symbols,
and in units of the residual variance, the largest factor alone gives the trials the
covariance V1, with

    inv(V1) = I - sum_j Z1_j M_j Z1_j',    M_j = S inv(I + S A_j S) S.

What remains is dense but small. With R = W' inv(V1) W, and L the other factors' S
beside an identity for X,

    H = L R L + diag(1 for Z2, 0 for X),    K = L inv(H) L,
    P = inv(V1) - inv(V1) W K W' inv(V1),

    criterion = sum_j log|I + S A_j S| + log|H| + v (1 + log(2 pi y'Py / v)),

where v is n - p. ML takes v = n, and leaves X out of log|H| and of the traces.
"""

from typing import NamedTuple

import numpy as np

from ._matrices import MixedDesign


class Sums(NamedTuple):
    """All that the criterion needs of data whose mean square is 1."""

    largest: np.ndarray  # Z1'y, (points, q, levels)
    rest: np.ndarray  # W'y, (points, m)

    def take(self, points: np.ndarray) -> "Sums":
        """Return those of some points."""
        return Sums(self.largest[points], self.rest[points])


class Evaluation:
    """The model at one row of parameters per point. A failure has the value inf."""

    def __init__(
        self, design: MixedDesign, sums: Sums, parameters: np.ndarray, reml: bool
    ) -> None:
        self._design, n_points = design, len(parameters)
        self.roots = [
            factor.root(parameters[:, own])
            for factor, own in zip(design.factors, design.parameters, strict=True)
        ]
        self._freedom = design.n - design.p if reml else design.n
        n_random = design.m - design.p
        counted = design.m if reml else n_random

        root, grams = self.roots[0], design.class_grams
        identity = np.eye(len(grams))[:, :, None]
        inverse, log_dets = _small_inverse(identity + _between(root, grams[None]))
        shrink = _between(root, inverse)  # M
        self._keep = identity - np.einsum("abj,pbcj->pacj", grams, shrink)  # N = I - AM
        self._shrink = np.take(shrink, design.class_of, axis=-1)
        shrunk = _by_level(self._shrink, sums.largest).reshape(n_points, -1)
        self._reduced = design.sum_over_levels(-shrink)  # R
        self._reduced += design.gram
        right = sums.rest - shrunk @ design.cross

        system = self._scale(self._scale(self._reduced.copy()).mT.copy())  # H
        system.reshape(n_points, -1)[:, :: design.m + 1][:, :n_random] += 1
        lower, failed = _cholesky(system)
        log_det = 2 * np.log(np.diagonal(lower, 0, 1, 2)[:, :counted]).sum(axis=1)
        half = self._scale(_invert_lower(lower).mT.copy())
        self._inverse = half @ half.mT  # K
        self._traced = (
            self._inverse if reml else half[..., :counted] @ half[..., :counted].mT
        )
        solution = _times(self._inverse, right)
        squares = (
            design.n
            - np.vecdot(shrunk, sums.largest.reshape(n_points, -1))
            - np.vecdot(right, solution)
        )
        failed |= ~(squares > 0)
        self.variance = np.where(failed, 1, squares) / self._freedom
        self.value = (
            log_dets @ design.counts
            + log_det
            + self._freedom * (1 + np.log(2 * np.pi * self.variance))
        )
        self.value[failed] = np.inf
        self.coefs = solution[:, n_random:]
        self.covariance = (
            self._inverse[:, n_random:, n_random:] * self.variance[:, None, None]
        )

        # Z'Py of each factor. Z1_j' inv(V1) is N_j Z1_j'.
        self._keep_by_level = np.take(self._keep, design.class_of, axis=-1)
        left = sums.largest - (solution @ design.cross.T).reshape(sums.largest.shape)
        rest = right - _times(self._reduced, solution)
        self._scores = [_by_level(self._keep_by_level, left)] + [
            rest[:, span].reshape(n_points, factor.width, -1)
            for factor, span in zip(design.others, design.spans, strict=True)
        ]
        self._slopes = self._covariance_slopes()
        self.gradient = np.hstack(
            [
                factor.along(2 * slope @ root)
                for factor, slope, root in zip(
                    design.factors, self._slopes, self.roots, strict=True
                )
            ]
        )

    def curvature(self) -> np.ndarray:
        """Return the Hessian, with each trace of P V' P V' estimated from y.

        For a parameter i, V' P y is Z a_i, with a_i = (S S)' Z'Py in each level.
        """
        design, n_points = self._design, len(self.value)
        size, first = design.n_parameters, design.parameters[0]
        second_order = np.zeros((n_points, size, size))
        pull = np.empty((n_points, size))
        moves = []
        for factor, own, root, slope, score in zip(
            design.factors,
            design.parameters,
            self.roots,
            self._slopes,
            self._scores,
            strict=True,
        ):
            change = root[:, None] @ factor.directions
            moves.append((change + change.mT) @ score[:, None])
            pull[:, own] = np.einsum("piaj,paj->pi", moves[-1], score)
            # This keeps the curvature where S vanishes, and shows a saddle there.
            second_order[:, own, own] = factor.along(
                2 * slope[:, None] @ factor.directions
            )
        placed = np.zeros((n_points, size, design.m))
        for own, span, move in zip(
            design.parameters[1:], design.spans, moves[1:], strict=True
        ):
            placed[:, own, span] = move.reshape(*move.shape[:2], -1)
        kept = np.einsum("pbaj,pibj->piaj", self._keep_by_level, moves[0])
        weighted = np.einsum("abj,pibj->piaj", design.largest.grams, moves[0])
        flat = n_points, first.stop, -1
        through = placed @ self._reduced  # W' inv(V1) Z a
        through[:, first] = (
            kept.reshape(-1, design.largest.size) @ design.cross
        ).reshape(flat)
        products = through @ placed.mT
        products[:, :, first] = products[:, first].mT.copy()
        products[:, first, first] = kept.reshape(flat) @ weighted.reshape(flat).mT
        products -= through @ self._inverse @ through.mT
        variance = self.variance[:, None, None]
        products -= pull[:, :, None] * pull[:, None] / (variance * self._freedom)
        return products / variance + second_order

    def trial_weights(self) -> np.ndarray:
        """Return the (trials, p, points) whose sums with y are the coefficients."""
        design, n_points = self._design, len(self.value)
        columns = np.ascontiguousarray(
            self._inverse[:, :, -design.p :].T.swapaxes(0, 1)
        )
        columns = columns.reshape(design.m, -1)
        levels = (design.cross @ columns).reshape(
            design.largest.width, -1, design.p, n_points
        )
        shrunk = np.einsum("pabj,bjcp->ajcp", self._shrink, levels)
        weights = design.rest @ columns
        weights -= design.largest.matrix @ shrunk.reshape(design.largest.size, -1)
        return weights.reshape(design.n, design.p, n_points)

    def _covariance_slopes(self) -> list[np.ndarray]:
        """Return the slope by each S S: the levels' sum of Z'PZ - Z'Py y'PZ / s²."""
        design, keep = self._design, self._keep
        inner = design.class_grams * design.counts - np.einsum(
            "pabj,pcbj->pacj", design.sum_by_class(self._traced), keep
        )
        traces = [np.einsum("pabj,pbcj->pac", keep, inner)]
        for factor, span in zip(design.others, design.spans, strict=True):
            rows, q = self._reduced[:, span], factor.width
            own = rows[:, :, span].reshape(len(rows), q, factor.n_levels, q, -1)
            flat = len(rows), q, -1
            traces.append(
                np.einsum("pajbj->pab", own)
                - (rows @ self._traced).reshape(flat) @ rows.reshape(flat).mT
            )
        return [
            trace - score @ score.mT / self.variance[:, None, None]
            for trace, score in zip(traces, self._scores, strict=True)
        ]

    def _scale(self, matrices: np.ndarray) -> np.ndarray:
        """Multiply by L from the left, in place."""
        for root, span in zip(self.roots[1:], self._design.spans, strict=True):
            rows = matrices[:, span]
            rows[:] = (root @ rows.reshape(*root.shape[:2], -1)).reshape(rows.shape)
        return matrices


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def _by_level(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("pabj,pbj->paj", matrices, vectors)


def _between(root: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Return S A S for A of shape (points, q, q, classes)."""
    half = root[:, None] @ matrices
    return (root @ half.reshape(*root.shape[:2], -1)).reshape(half.shape)


def _small_inverse(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Invert positive definite (points, q, q, classes) by sweeps; add log|A|."""
    log_dets = np.zeros(matrices[:, 0, 0].shape)
    for at in range(matrices.shape[1]):
        column = matrices[:, at].copy()
        pivot = column[:, at].copy()
        log_dets += np.log(pivot)
        ratio = column / pivot[:, None]
        matrices -= column[:, :, None] * ratio[:, None]
        matrices[:, at] = matrices[:, :, at] = ratio
        matrices[:, at, at] = -1 / pivot
    return -matrices, log_dets


def _cholesky(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the factors, with an identity and a mark where rounding allows none."""
    try:
        return np.linalg.cholesky(matrices), np.zeros(len(matrices), dtype=bool)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.eye(matrices.shape[1])[None], np.ones(1, dtype=bool)
    lowers, failed = zip(*(_cholesky(item[None]) for item in matrices), strict=True)
    return np.concatenate(lowers), np.concatenate(failed)


def _invert_lower(lower: np.ndarray) -> np.ndarray:
    """Invert triangles in place, by halves: NumPy has no batched routine for them."""
    size = lower.shape[1]
    if size <= 8:
        lower[:] = np.linalg.inv(lower)
        return lower
    a, b = slice(size // 2), slice(size // 2, None)
    first, second = _invert_lower(lower[:, a, a]), _invert_lower(lower[:, b, b])
    lower[:, b, a] = -(second @ lower[:, b, a] @ first)
    return lower
