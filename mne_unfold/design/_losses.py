"""What masks cost a design: how much data, and whether it can still be fitted."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .._utils import Spans, listing, option, solver_option, spanset, warn
from ..engine import InverseGram, NotConvergedError, NotEstimableError
from ..exceptions import DroppedDataWarning
from ._events import EventPart
from ._spec import CAUSES, DesignSpec

_MOST = 0.5  # of the modelled samples
_SHORT_WINDOW = 0.5  # seconds
_THRESHOLDS = ("reject", "flat")
_CAUSE_WORDS = {"annotation": "BAD annotations", "nan": "NaN"}


def wanted_samples(design: DesignSpec) -> Spans:
    """Return the recorded samples that the model covers, masked or not."""
    recorded = spanset.merge(design.timeline.pieces)
    if len(design.event_parts) < len(design.parts):  # a signal covers them all
        return recorded
    windows = spanset.merge(*(part.windows for part in design.event_parts))
    return spanset.intersect(windows, recorded)


def usable_share(design: DesignSpec) -> float:
    """Return the share of those samples that enter the fit."""
    wanted = left = wanted_samples(design)
    if not design.deconvolve:  # a window is used whole or not at all
        left = spanset.merge(*(p.windows[design.used(p)] for p in design.event_parts))
    return spanset.size(spanset.intersect(left, design.usable)) / spanset.size(wanted)


def usable_trials(design: DesignSpec, part: EventPart) -> np.ndarray:
    """Mark the events that enter the fit with at least half of their window."""
    n_usable = spanset.count_between(design.usable, *part.windows.T)
    return design.used(part) & (2 * n_usable >= np.diff(part.windows)[:, 0])


def warn_if_most_is_rejected(design: DesignSpec, blame: Mapping[str, float]) -> None:
    """Warn if the thresholds take most of the data.

    ``blame`` has the share of the rejected windows that each channel alone caused.
    """
    wanted = spanset.subtract(wanted_samples(design), design.lost["annotation"])
    rejected = spanset.merge(*(design.lost[cause] for cause in _THRESHOLDS))
    n_lost = spanset.size(spanset.intersect(wanted, rejected))
    n_wanted = spanset.size(wanted)
    worst = max(blame, key=blame.__getitem__)
    has_culprit = len(blame) > 1 and blame[worst] > 0.5
    # To lose all is an error of the fit, which cannot tell whose fault it is.
    if n_lost <= _MOST * n_wanted or (n_lost == n_wanted and not has_culprit):
        return
    message = (
        f"Rejection by amplitude masks {n_lost / n_wanted:.0%} of the modelled data "
        f"({n_lost / design.sfreq:.0f} of {n_wanted / design.sfreq:.0f} s), so the "
        "responses are noisy, and stand for only a part of the recording. "
    )
    if has_culprit:
        message += (
            f"{worst!r} alone causes {blame[worst]:.0%} of that: mark it as bad if it "
            "is broken. "
        )
    warn(message + _how_to_reject_less(design), DroppedDataWarning)


@contextmanager
def blaming_masks(design: DesignSpec) -> Iterator[None]:
    """Replace the error of a design that is sound but for what is masked in it."""
    try:
        yield
    except ValueError:
        reason = _what_masks_break(design)
        if reason is None:
            raise
        raise ValueError(reason) from None


def _what_masks_break(design: DesignSpec) -> str | None:
    causes = [cause for cause in CAUSES if len(design.lost.get(cause, ()))]
    error = _refusal(design) if causes else None
    if not isinstance(error, NotEstimableError):
        return None
    by_threshold = [cause for cause in causes if cause in _THRESHOLDS]
    for suspects in filter(None, [by_threshold, causes]):
        others = {c: spans for c, spans in design.lost.items() if c not in suspects}
        if _refusal(replace(design, lost=others)) is None:
            return _describe_breakage(design, suspects, error)
    return None


def _refusal(design: DesignSpec) -> Exception | None:
    """Return why least squares would fail on a design, if it would."""
    try:
        InverseGram(design.expansion(), "auto", 1)
    except (ValueError, NotConvergedError, MemoryError) as error:
        return error
    return None


def _what_is_lacking(design: DesignSpec, error: NotEstimableError) -> str:
    keys = np.array(design.keys)[error.involved].tolist()
    if error.cause != "lags" or error.lags is None:
        return f"Too few usable samples remain for {listing(keys, 8)}. "
    part = next(part for part in design.parts if keys[0] in part.keys)
    times = design.times(part)[error.lags]
    return (
        f"So no usable sample reaches {len(times)} lag(s) between {times[0]:.4g} and "
        f"{times[-1]:.4g} s of {listing(keys, 8)}, which a shorter window may avoid. "
    )


def _describe_breakage(
    design: DesignSpec, causes: list[str], error: NotEstimableError
) -> str:
    n_lost = spanset.size(spanset.merge(*(design.lost[cause] for cause in causes)))
    counts = [
        f"{usable_trials(design, part).sum()} of {len(part.onsets)} {part.name!r}"
        for part in design.event_parts
    ]
    words = " and ".join(_CAUSE_WORDS.get(cause, cause) for cause in causes)
    n_recorded = sum(design.timeline.run_lengths)
    message = (
        f"The design cannot be estimated, because {n_lost / design.sfreq:.1f} of "
        f"{n_recorded / design.sfreq:.1f} s are masked by {words}. "
    )
    if counts:
        message += f"That leaves {', '.join(counts)} events. "
    message += _what_is_lacking(design, error) + "The model itself is sound. "
    if set(causes) & set(_THRESHOLDS):
        return message + _how_to_reject_less(design)
    return message + "Mask less, merge rare levels, or leave this recording out."


def _how_to_reject_less(design: DesignSpec) -> str:
    advice = "Raise the threshold"
    if design.options["reject_window"] > _SHORT_WINDOW:
        advice = (
            option("reject_window", _SHORT_WINDOW)
            + " masks less around each artifact. Or raise the threshold"
        )
    return (
        advice
        + " (100 µV is 100e-6), or limit the pull of artifacts with "
        + solver_option("Robust()", "solver=")
        + " instead."
    )
