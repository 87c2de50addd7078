"""A regression problem, and its folds for choosing a penalty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._utils import Spans, spanset
from ._detrended import ROUNDING
from ._expansion import Expansion
from ._gram import gram_diagonal
from ._products import correlate_with_drift, without_drift
from ._samples import Samples, sum_of_squares
from ._toeplitz import GramOperator

_STUCK = 1e-3  # a channel's power in one fold, as a share of that in the others


class TermLabels(NamedTuple):
    """Adjacent columns of a block that belong together."""

    name: str
    keys: Sequence[str]  # of its columns
    roughness: Callable[[], np.ndarray] | None  # the curvature of its splines, if any
    covariates: frozenset[str] = frozenset()  # that it is a function of
    has_features: bool = False  # whether its columns are a signal's, in their order


class BlockLabels(NamedTuple):
    """What the columns and the lags of a block stand for."""

    name: str
    terms: Sequence[TermLabels]
    times: np.ndarray  # of its lags, in seconds

    @property
    def keys(self) -> list[str]:
        """The name of each column."""
        return [key for term in self.terms for key in term.keys]


@dataclass(frozen=True, eq=False)
class Problem:
    """X and y, with all that a solver may need to know about them."""

    expansion: Expansion
    samples: Samples
    good: np.ndarray  # the channels that have a say in a shared penalty
    split: Callable[[int, Any], list[Spans]]  # rows by block of time
    labels: Sequence[BlockLabels]
    is_reduced: bool = False  # whether a term of the user's model was taken out

    @property
    def keys(self) -> list[str]:
        """The name of each column, over all blocks."""
        return [key for block in self.labels for key in block.keys]

    @cached_property
    def diagonal(self) -> np.ndarray:
        """The diagonal of X'X."""
        return gram_diagonal(self.expansion)

    @cached_property
    def on_lags(self) -> "Problem":
        """The problem without its time bases, from the same pass over the data."""
        return replace(self, expansion=self.expansion.on_lags())

    @cached_property
    def _sums(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if not self.expansion.has_basis:
            squares = np.zeros(self.samples.n_channels)
            rhs, drift = correlate_with_drift(
                self.expansion, self.samples, None, squares
            )
            with np.errstate(invalid="ignore"):  # the caller looks for NaN
                # The drift's coordinates are those of an orthonormal basis.
                return rhs, drift, squares - (drift**2).sum(axis=0)
        free = self.on_lags
        with np.errstate(invalid="ignore"):
            rhs = self.expansion.from_lags(free.expansion.split(free.rhs))
        return rhs, free.drift_of_data, free.squares

    @property
    def rhs(self) -> np.ndarray:
        """X'y."""
        return self._sums[0]

    @property
    def drift_of_data(self) -> np.ndarray:
        """The coordinates of each channel's drift; without a drift, none."""
        return self._sums[1]

    @property
    def squares(self) -> np.ndarray:
        """`energy` without a pass of its own. A huge offset costs it some digits."""
        return self._sums[2]

    @cached_property
    def energy(self) -> np.ndarray:
        """The sum of squares of each channel, without its drift."""
        if self.expansion.drift is None:  # then `squares` loses no digits
            return self.squares
        samples = without_drift(self.samples, self.expansion.drift)
        energy = sum_of_squares(samples, self.expansion.rows)
        rounding = ROUNDING**2 * (self.drift_of_data**2).sum(axis=0)
        return np.where(energy <= rounding, 0, energy)

    def level(self, coefs: np.ndarray) -> np.ndarray:
        """Return the mean of the drift that goes with some coefficients, or zeros."""
        drift = self.expansion.drift
        if drift is None:
            return np.zeros(self.samples.n_channels)
        return drift.mean(self.drift_of_data - self.expansion.to_drift(coefs))

    def part(self, rows: Spans) -> "Problem":
        """Return the problem on some rows only."""
        return replace(self, expansion=self.expansion.within(rows))

    def without_term(self, name: str) -> "Problem":
        """Return the problem that lacks one term, but not its last."""
        labels = [
            block._replace(terms=[term for term in block.terms if term.name != name])
            for block in self.labels
        ]
        labels = [block for block in labels if block.terms]
        keep = np.isin(self.keys, [key for block in labels for key in block.keys])
        expansion = self.expansion.select_columns(keep)
        return replace(self, expansion=expansion, labels=labels, is_reduced=True)

    def recombined(self, transforms: Sequence[Sequence[np.ndarray]]) -> "Problem":
        """Return the problem on new columns: per block and term, (old, new) weights."""
        labels = [
            block._replace(
                terms=[
                    term._replace(keys=[term.name] * weights.shape[1])
                    for term, weights in zip(block.terms, own, strict=True)
                ]
            )
            for block, own in zip(self.labels, transforms, strict=True)
        ]
        expansion = self.expansion.recombined([np.hstack(own) for own in transforms])
        return replace(self, expansion=expansion, labels=labels)

    def folds(self, n_folds: int, cut_at: Any) -> list["Fold"]:
        """Cut it into contiguous folds."""
        blocks = self.split(n_folds, cut_at)
        parts = [self.part(rows) for rows in blocks]
        sizes = [[max(spanset.size(part.expansion.rows), 1)] for part in parts]
        powers = np.array([part.energy for part in parts]) / sizes
        folds = []
        for at, (rows, part) in enumerate(zip(blocks, parts, strict=True)):
            usual = np.median(np.delete(powers, at, axis=0), axis=0)
            folds.append(Fold(self, rows, part, is_stuck=powers[at] <= _STUCK * usual))
        return folds


class Fold:
    """Sums over the training rows, and the error on the held-out ones.

    Each side has its own drift, so with one their sums do not add up to the whole's.
    """

    def __init__(
        self, problem: Problem, rows: Spans, held: Problem, is_stuck: np.ndarray
    ) -> None:
        self._problem, self._held = problem, held
        # Any prediction of a stuck channel is huge beside its power, and would outvote
        # all other channels. So it has no say.
        self._measure = np.where(is_stuck, np.inf, held.energy)
        self._gram = GramOperator(self._held.expansion)
        self.expansion = problem.expansion.without(rows)
        self.training = replace(problem, expansion=self.expansion)
        self._is_additive = self.expansion.drift is None
        self.rhs = (
            problem.rhs - self._held.rhs if self._is_additive else self.training.rhs
        )

    @property
    def energy(self) -> np.ndarray:
        """The sum of squares of each channel over the training rows."""
        if not self._is_additive:
            return self.training.energy
        return (self._problem.energy - self._held.energy).clip(0)

    def error(self, coefs: np.ndarray, channels: slice = slice(None)) -> np.ndarray:
        """Return the held-out squared error as a share of the held-out power."""
        rhs = self._held.rhs[:, channels]
        explained = (coefs * (2 * rhs - self._gram @ coefs)).sum(axis=0)
        return 1 - explained / self._measure[channels]
