"""From a design and data to coefficients, by any solver."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import mne
import numpy as np
from mne.utils import logger

from .._utils import listing, require_memory, spanset, warn
from ..design import (
    DesignSpec,
    SignalPart,
    blaming_masks,
    check_has_data,
    make_problem,
    warn_if_signal_is_cut,
)
from ..engine import InverseGram, NotConvergedError, NotEstimableError, Samples
from ..exceptions import ChannelWarning
from ..formula import warn_if_masked_events_stand_apart
from ..recording import nonfinite_spans
from ..results import Estimates, RegressionFit
from ..solvers import Solver, needs_level, require_solver_memory, solve
from ._fit_check import FitCheck
from ._offsets import OffsetCheck

Reader = Callable[[list[str]], Samples]  # the named channels, on the design's axis


def fit_design(
    design: DesignSpec, read: Reader, info: mne.Info, solver: Solver
) -> RegressionFit:
    """Fit the channels of ``info``."""
    check_request(design, info, solver)
    design = with_level_for(solver, design)
    names = list(info.ch_names)
    # X'y shows whether there are NaN to look for, which saves clean data a pass.
    # Without deconvolution it would miss those in windows that are dropped anyway.
    offsets = checking_offsets(design, read, info, names) if design.deconvolve else None
    if offsets is None or not np.isfinite(offsets.problem.rhs).all():
        design, names = screen(design, read, info)
        offsets = checking_offsets(design, read, info, names)
    _log(design, len(names))
    with blaming_masks(design):
        solution = solve(solver, offsets.problem)
    if not offsets.warn(solution.inverse):  # an offset bends all the responses
        FitCheck(design, offsets.problem, solution, info, names).warn_of_all(solver)
    for part in design.parts:
        if isinstance(part, SignalPart):
            warn_if_signal_is_cut(part, design.timeline, design.usable)
        else:
            warn_if_masked_events_stand_apart(part, design.used(part))
    fitted = np.isin(info.ch_names, names)
    solver_info = dict(solution.info)
    for name in solution.per_channel:
        solver_info[name] = _spread(solver_info[name], fitted)
    coefs = np.ascontiguousarray(_spread(solution.coefs.T, fitted).T)
    return RegressionFit(Estimates(design, info, coefs, solver_info))


def with_level_for(solver: Solver, design: DesignSpec) -> DesignSpec:
    """Give a design a constant drift, if the solver needs one and it has none."""
    return with_level(design) if needs_level(solver) else design


def with_level(design: DesignSpec) -> DesignSpec:
    """Give a deconvolution a constant drift, if it has none and can have one."""
    if not design.deconvolve or design.drift is not None:
        return design
    levelled = replace(design, options={**design.options, "drift": "constant"})
    if spanset.size(design.continuous().modelled) < spanset.size(design.usable):
        return levelled  # the samples between the windows tell the level
    try:
        InverseGram(levelled.expansion(), "auto", 1)
    except (NotEstimableError, NotConvergedError):
        return design  # its own columns add up to a level, or it fails either way
    return levelled


def checking_offsets(
    design: DesignSpec, read: Reader, info: mne.Info, names: list[str]
) -> OffsetCheck:
    """Return the problem of some channels, inside the check of its offsets."""
    problem = make_problem(design, read(names), good_channels(info, names))
    # Without deconvolution an offset only raises the intercept, as it does an average.
    return OffsetCheck(problem, info, names, design.deconvolve and not design.drift)


def check_request(design: DesignSpec, info: mne.Info, solver: Solver) -> None:
    """Refuse a fit that has no data or too little memory, before any work."""
    require_solver_memory(solver, design.shapes, len(info.ch_names))
    if design.drift is not None:
        n_lagged = sum(shape.n_columns * shape.n_lags for shape in design.shapes)
        require_memory(
            design.drift.n_functions * (24.0 * n_lagged + 48.0 * len(info.ch_names)),
            f"A drift of {design.drift.n_functions:,} functions",
            "Put its knots further apart, or use a smaller model.",
        )
    check_has_data(design)


def good_channels(info: mne.Info, names: Sequence[str]) -> np.ndarray:
    """Mark the channels that are not bad."""
    return ~np.isin(names, info["bads"])


def screen(
    design: DesignSpec, read: Reader, info: mne.Info
) -> tuple[DesignSpec, list[str]]:
    """Mask the NaN of good channels; also return the channels left to fit."""
    names, modelled = list(info.ch_names), design.continuous().modelled
    found = dict(zip(names, nonfinite_spans(read(names), design.usable), strict=True))
    good = {name: spans for name, spans in found.items() if name not in info["bads"]}
    shares = {
        name: spanset.size(spanset.intersect(spans, modelled)) / spanset.size(modelled)
        for name, spans in good.items()
    }
    if empty := [name for name, share in shares.items() if share == 1]:
        raise ValueError(
            f"{listing(empty)} is all NaN, which leaves no usable sample for any "
            "channel. Add it to info['bads'], or leave it out of picks."
        )
    if holed := [name for name, share in shares.items() if share > 0.5]:
        warn(
            f"{listing(holed)} is NaN in over half of the modelled samples, which are "
            "lost to every channel. To keep them, mark it as bad or leave it out of "
            "picks.",
            ChannelWarning,
        )
    design = design.losing_nan(list(good.values()))
    check_has_data(design)
    rows = design.usable if design.drift else design.continuous().modelled
    spoiled = [name for name in names if len(spanset.intersect(found[name], rows))]
    if spoiled == names:
        raise ValueError(
            f"{listing(names)} are all bad and hold NaN. Pick a good channel."
        )
    if spoiled:
        warn(
            f"The bad channel(s) {listing(spoiled)} hold NaN, so their coefficients "
            "are NaN. Drop or interpolate them.",
            ChannelWarning,
        )
    return design, [name for name in names if name not in spoiled]


def _spread(values: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Give the channels that were not fitted NaN."""
    spread = np.full((len(fitted), *values.shape[1:]), np.nan)
    spread[fitted] = values
    return spread


def _log(design: DesignSpec, n_channels: int) -> None:
    counts = [
        f"{design.used(part).sum()} of {len(part.onsets) + len(part.dropped_onsets)} "
        f"{part.name!r} events"
        for part in design.event_parts
    ]
    counts += [
        f"{spanset.size(spans) / design.sfreq:.1f} s masked by {cause}"
        for cause, spans in design.lost.items()
        if len(spans)
    ]
    heading = f"Fitting {len(design.keys)} coefficients to {n_channels} channels"
    logger.info(", ".join([heading, *counts]))
