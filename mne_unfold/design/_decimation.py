"""A design for slow, smooth data: wider masks, and a coarser time axis."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d

from .._utils import option, spanset, warn
from ..exceptions import OptionWarning
from ._durations import Durations
from ._events import EventPart
from ._spec import DesignSpec, Part
from ._timeline import Timeline
from ._window import Window

_MOST_ROUNDING = 0.05


def widen_masks(design: DesignSpec, reach: int) -> DesignSpec:
    """Lose also the samples within ``reach`` of an unusable one, a break or an end."""
    inner = spanset.merge(design.usable + np.array([reach, -reach]))
    return design.losing("the wavelet's length", spanset.subtract(design.usable, inner))


def decimate(design: DesignSpec, factor: int) -> DesignSpec:
    """Keep every ``factor``-th sample of each stretch; onsets go to the nearest."""
    if factor == 1:
        return design
    old = design.timeline
    edges = np.r_[0, np.cumsum(-(-np.diff(old.edges) // factor))]
    run_ends = edges[np.searchsorted(old.edges, np.cumsum(old.run_lengths))]
    new = Timeline(
        tuple(np.diff(run_ends, prepend=0).tolist()), edges, old.gap // factor + 3
    )

    def moved(positions: np.ndarray, shift: int = factor // 2) -> np.ndarray:
        piece = old.piece_of(positions)
        into_piece = positions - old.pieces[piece, 0]
        return new.pieces[piece, 0] + (into_piece + shift) // factor

    def coarser(part: Part) -> Part:
        kept = part.window.lags % factor == 0
        basis = None if part.window.basis is None else part.window.basis[kept]
        if not kept.any() or (
            basis is not None and np.linalg.matrix_rank(basis) < basis.shape[1]
        ):
            raise ValueError(
                option("decim", factor)
                + f" leaves {part.name!r} {kept.sum()} lags, too few for its window "
                "and time basis. Use a smaller " + option("decim", text="decim") + "."
            )
        first = int(part.window.lags[kept][0]) // factor
        window = Window(first, int(kept.sum()), basis, part.window.basis_name)
        if isinstance(part, EventPart):
            onsets, dropped = moved(part.onsets), moved(part.dropped_onsets)
            durations = None
            if part.durations is not None:
                sfreq, room = design.sfreq / factor, new.room_after(onsets)
                durations = replace(part.durations, sfreq=sfreq, room=room)
                if durations.kind == "boxcar":
                    _check_rounding(part.name, factor, part.durations, durations)
            return replace(
                part,
                window=window,
                onsets=onsets,
                dropped_onsets=dropped,
                durations=durations,
            )
        # Each kept sample stands for its neighbours, so the response keeps its scale.
        summed = convolve1d(part.signal.T, np.bartlett(2 * factor + 1), mode="constant")
        signal = np.concatenate(
            [summed[:, start:stop:factor] for start, stop in old.pieces], axis=1
        )
        return replace(
            part, window=window, signal=new.spread(signal).T, gaps=spanset.merge()
        )

    lost = {
        cause: spanset.merge(moved(spanset.intersect(spans, old.pieces), factor - 1))
        for cause, spans in design.lost.items()
    }
    parts, positions = [coarser(part) for part in design.parts], moved(design.positions)
    return replace(
        design,
        parts=parts,
        positions=positions,
        sfreq=design.sfreq / factor,
        timeline=new,
        lost=lost,
    )


def _check_rounding(name: str, factor: int, fine: Durations, coarse: Durations) -> None:
    """Warn if a boxcar's size changes, as its response is per second of it."""
    change = np.abs(coarse.samples * factor - fine.samples).sum() / fine.samples.sum()
    if change > _MOST_ROUNDING:
        warn(
            option("decim", factor)
            + f" rounds the durations of {name!r} by {change:.0%} on average, which "
            "changes the size of its response. Use a smaller "
            + option("decim", text="decim")
            + ".",
            OptionWarning,
        )
