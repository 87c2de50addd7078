"""Noticing an offset in data that are fitted without a drift.

A glance at a few short segments finds the channels whose level stands out from their
noise. Responses raise the level too, so for the worst of these channels the regression
is extended by one column v: the channel's mean in each stretch. With u = X'v, that
column gets the coefficient

    share = (v'y - u' inv(G) X'y) / (v'v - u' inv(G) u),

which is near 1 for an offset, and near 0 if the responses explain the level. Leaving v
out shifts the coefficients by share * inv(G) u.
"""

from dataclasses import replace

import mne
import numpy as np

from .._utils import listing, option, rounded, spanset, warn
from ..engine import (
    Channels,
    EventBlock,
    Expansion,
    InverseGram,
    Problem,
    StretchBlock,
    correlate,
    dots,
)
from ..exceptions import OffsetWarning
from ..recording import unit_of
from ..solvers import inverse_if_any
from ._glance import glance

_N_CHECKED = 2  # channels


class OffsetCheck:
    """Solve its ``problem``, whose X'y shares the pass over the data; then `warn`."""

    def __init__(
        self, problem: Problem, info: mne.Info, names: list[str], is_needed: bool
    ) -> None:
        self._info, self._names = info, names
        self.problem, self._summed = problem, None
        if not is_needed:
            return
        self._suspects = glance(problem, info["sfreq"])
        if len(self._suspects.rows):
            self._summed = _Summed(problem, self._suspects.rows[:_N_CHECKED])
            self.problem = replace(problem, samples=self._summed)
            self.problem.rhs  # noqa: B018  (the one pass, which fills the sums)
            self._summed.is_summing = False

    def warn(self, inverse: InverseGram | None = None) -> bool:
        """Warn if an offset distorts the fit, and tell whether it does."""
        if self._summed is None:
            return False
        summed, expansion = self._summed, self.problem.expansion
        sums, counts = summed.sums, summed.counts
        _, spread, least, by_stretch = (item[:_N_CHECKED] for item in self._suspects)
        common = sums.sum(axis=0) / counts.sum()
        levels = np.where(by_stretch, sums / counts.clip(1)[:, None], common)
        energy = counts @ levels**2
        share, shift = np.ones(len(energy)), None
        matters = np.ones(len(energy), dtype=bool)
        inverse = inverse or inverse_if_any(self.problem)
        if inverse:
            products = correlate(expansion, _Levels(summed.pieces, levels))
            shift = inverse.solve(products)
            absorbed = dots(products, shift)
            free = energy - absorbed
            explained = dots(shift, self.problem.rhs[:, summed.rows])
            # Where windows fill all time evenly, nothing tells an offset from them.
            np.divide(energy - explained, free, share, where=free > 1e-8 * energy)
            # It must move the prediction by more than white noise would.
            matters = share**2 * absorbed > expansion.n_unknowns * spread**2
        size = share * np.sqrt(energy / counts.sum())
        found = matters & (share > 0.5) & (size > least)
        if not found.any():
            return False
        worst = int(found.argmax())
        name = self._names[summed.rows[worst]]
        scale, unit = unit_of(
            self._info.get_channel_types([self._info.ch_names.index(name)])[0]
        )
        effect = ""
        moved = 0.0 if shift is None else _on_mean_event(expansion, shift[:, [worst]])
        if moved:
            moved *= scale * share[worst]
            effect = f", and shifts a plain fit by up to {rounded(moved)} {unit}"
        cleared = summed.rows[~found]
        names = [self._names[row] for row in self._suspects.rows if row not in cleared]
        warn(
            f"The data have an offset in {listing(names, 6)}. In {name!r} it is about "
            f"{rounded(scale * size[worst])} {unit}{effect}, because the model has no "
            "constant. Fit it beside the responses with "
            + option("drift", "auto")
            + ".",
            OffsetWarning,
        )
        return True


class _Summed:
    """Passes samples on, and sums some channels' usable ones in each stretch."""

    def __init__(self, problem: Problem, rows: np.ndarray) -> None:
        self._source, self._usable = problem.samples, problem.expansion.usable
        self.n_channels, self.pieces = self._source.n_channels, self._source.pieces
        self.reads_views = self._source.reads_views
        self.rows, self.is_summing = rows, True
        self.sums = np.zeros((len(self.pieces), len(rows)))
        self.counts = np.zeros(len(self.pieces))

    def read(self, start: int, stop: int) -> Channels:
        data = self._source.read(start, stop)
        if self.is_summing:
            self._add_up(data, start, stop)
        return data

    def _add_up(self, data: Channels, start: int, stop: int) -> None:
        piece = np.searchsorted(self.pieces[:, 1], start, "right")
        spans = spanset.clip(self._usable, start, stop) - start
        edges = spans.ravel()[spans.ravel() < stop - start]
        with np.errstate(invalid="ignore"):
            for at, row in enumerate(self.rows):
                self.sums[piece, at] += np.add.reduceat(data[row], edges)[::2].sum()
        self.counts[piece] += spanset.size(spans)


class _Levels:
    """Channels that are constant in each stretch."""

    reads_views = True

    def __init__(self, pieces: np.ndarray, levels: np.ndarray) -> None:
        self.pieces, self._levels, self.n_channels = pieces, levels, levels.shape[1]

    def read(self, start: int, stop: int) -> Channels:
        level = self._levels[np.searchsorted(self.pieces[:, 1], start, "right")]
        return np.broadcast_to(level[:, None], (self.n_channels, stop - start))


def _on_mean_event(expansion: Expansion, coefs: np.ndarray) -> float:
    """Return the largest value of the response to any type's average event."""
    sizes = [
        np.abs(block.values.mean(axis=0) @ part[..., 0]).max()
        for block, part in zip(expansion.blocks, expansion.to_lags(coefs), strict=True)
        # The others' responses are per unit or per second.
        if isinstance(block, EventBlock | StretchBlock)
    ]
    return float(max(sizes, default=0))
