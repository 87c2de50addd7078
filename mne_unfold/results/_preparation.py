"""What was done to the data before the model met them, in sentences for a paper."""

from collections import Counter
from collections.abc import Iterable, Sequence

import mne
import numpy as np

from .._utils import spanset
from ..design import DesignSpec
from ..recording import highpass_of, lowpass_of, step_for, unit_of
from ._estimates import Estimates
from ._quality import count_trials

_MOST_CELLS = 12


def describe_signals(fits: Sequence[Estimates]) -> list[str]:
    """Give the filters, the reference and the bad channels, as the fits know them."""
    sentences = [_shared(map(_filters, fits))]
    if "eeg" in fits[0].info.get_channel_types():
        sentences.append(_shared(map(_reference, fits)))
    counts = [len(_artifact_projectors(fit.info)) for fit in fits]
    if any(counts):
        sentences.append(f"{span(counts)} signal-space projector(s) were applied.")
    counts = [len(fit.info["bads"]) for fit in fits]
    if any(counts):
        sentences.append(f"{span(counts)} channel(s){each(fits)} were marked as bad.")
    return sentences


def describe_masks(designs: Sequence[DesignSpec]) -> list[str]:
    """Give the thresholds, the drift, and how much was left out."""
    design, sentences = designs[0], []
    window = design.options["reject_window"]
    for name, sign in ("reject", "exceeded"), ("flat", "stayed below"):
        limits = design.options[name]
        if limits:
            shown = " or ".join(_amplitude(*limit) for limit in limits.items())
            sentences.append(
                f"Windows of {window:g} s, moved in steps of {step_for(window):g} s, "
                f"were excluded if their peak-to-peak amplitude {sign} {shown} in any "
                "good channel."
            )
    drifts = [item.options["drift"] for item in designs]
    if drifts[0] is not None:
        spacings = [seconds for seconds in drifts if isinstance(seconds, float)]
        kind = "A constant"
        if spacings:
            kind = (
                "A cubic B-spline with evenly spaced knots at most "
                f"{span(spacings, 'g')} s apart"
            )
        sentences.append(
            f"{kind} for each unbroken stretch of the recording was estimated together "
            "with the responses, as a nuisance term."
        )
    total = np.array([sum(item.timeline.run_lengths) for item in designs])
    lost = total - [spanset.size(item.usable) for item in designs]
    if lost.any():
        effect = "events whose window touched them were dropped"
        if design.deconvolve:
            effect = "their events stayed in the model"
        sentences.append(
            f"In all, {span(lost / design.sfreq, '.1f')} of "
            f"{span(total / design.sfreq, '.1f')} s{each(designs)} were left out as "
            f"unusable; {effect}."
        )
    elif not design.from_epochs:
        sentences.append("No part of the data was rejected.")
    return sentences


def describe_trials(fits: Sequence[Estimates]) -> list[str]:
    """Give the usable trials of each event type's cells."""
    counts = count_trials({str(at): fit for at, fit in enumerate(fits)})
    sentences = []
    for event, rows in counts.groupby("event", sort=False):
        cells = dict(list(rows.groupby("condition", sort=False)["usable"]))
        if len(cells) > _MOST_CELLS:
            cells = {f"each of {len(cells)} cells": rows["usable"]}
        parts = []
        for cell, usable in cells.items():
            text = span(usable)
            if usable.nunique() > 1:
                text += f" (median {usable.median():g})"
            parts.append(text if cell == "all" else f"{text} for {cell}")
        sentences.append(
            f"Usable trials of “{event}”{each(fits)} numbered {'; '.join(parts)}."
        )
    return sentences


def span(values: Iterable[float], style: str = "d") -> str:
    """Give a number, or the range of several."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(ordered[at], style) for at in (0, -1)))


def each(members: Sequence[object]) -> str:
    """Say that a number is each participant's, if there are several."""
    return " per participant" if len(members) > 1 else ""


def _shared(sentences: Iterable[str]) -> str:
    """Join each participant's sentence, and say how many it holds for."""
    counts = Counter(sentences)
    if len(counts) == 1:
        return f"{next(iter(counts))}."
    return " ".join(
        f"{text} in {n} participant(s)." for text, n in counts.most_common()
    )


def _filters(fit: Estimates) -> str:
    highpass, parts = highpass_of(fit.info), []
    lowpass = fit.solver_info.get("lowpass", lowpass_of(fit.info))
    if highpass.edge:
        design = ", ".join(f"{name}: {v}" for name, v in highpass.design.items())
        parts.append(f"high-pass filtered at {highpass.edge:.4g} Hz")
        parts[-1] += f" ({design})" if design else ""
    if lowpass:
        parts.append(f"low-pass filtered at {lowpass:.4g} Hz")
    if not parts:
        return "The data had no record of a filter"
    return f"The data were {' and '.join(parts)}"


def _reference(fit: Estimates) -> str:
    info = fit.info
    projectors = [item for item in info["projs"] if item["active"]]
    if len(projectors) > len(_artifact_projectors(info)) or _sums_to_zero(fit):
        return "The EEG was referenced to the average of the good channels"
    if info["custom_ref_applied"]:
        return "The EEG was re-referenced [name the channels]"
    return "The EEG kept the reference of the recording"


def _sums_to_zero(fit: Estimates) -> bool:
    """Tell an average reference, which MNE does not record, from the responses."""
    rows = mne.pick_types(fit.info, eeg=True)
    if len(rows) < 3 or fit.spectrum is not None:
        return False
    coefs = fit.coefs[:, rows]
    return bool(np.abs(coefs.mean(axis=1)).max() < 1e-5 * np.abs(coefs).max())


def _artifact_projectors(info: mne.Info) -> list[mne.Projection]:
    average = mne.io.constants.FIFF.FIFFV_PROJ_ITEM_EEG_AVREF
    return [p for p in info["projs"] if p["active"] and p["kind"] != average]


def _amplitude(kind: str, value: float) -> str:
    scale, unit = unit_of(kind)
    return f"{scale * value:g} {unit} ({kind})"
