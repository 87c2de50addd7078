"""What a response owes to its own fit's events and penalty.

Equal responses come out differently if these differ, so a test between participants
looks at them. They stand in the description of the response's info, which MNE keeps
through its methods and in FIF files. That line is data, so its words are fixed.
"""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import mne
import numpy as np

from .._utils import spanset
from ..design import DesignSpec, EventPart, Part
from ..formula import Probes, factor_levels
from ..recording import channel_rows, highpass_of
from ._solver_settings import solver_flag
from ._stack import bad_in_any

_WORDS = "mne-unfold notes what this response owes to its own fit: "
_LINE = re.compile(_WORDS + r"(\{.*\})\n?")
_FARTHEST = 5.0  # seconds; events further apart hardly reach each other
_NOTABLE = 0.02  # of a mark's scale; a smaller difference is no cause for a warning


class Mark(NamedTuple):
    """A number that must not go with a tested term."""

    # "events": what the response reads of a probe. "alpha": a penalty. "threshold":
    # what the lasso takes away. "uneven": a covariate's mean, if shrinkage follows it.
    # "filtered", "shrunk" and "restricted": a time between events, if a high-pass
    # filter, a penalty or a time basis leaves overlap in the fit.
    kind: str
    part: str
    name: str
    value: float
    slack: float  # the difference that is too small to matter
    covariates: Sequence[str] = ()
    is_common: bool = False  # to all the points of its grid of effects

    @property
    def key(self) -> tuple[str, str, str]:
        """What it is the value of."""
        return self.kind, self.part, self.name


def event_marks(
    part: Part, probes: Probes, weights: np.ndarray, named: Collection[str] | None
) -> Iterator[Mark]:
    """Yield the readings that follow the events. ``named`` is for effects only."""
    for probe, value, scale in zip(probes.items, *probes.read(weights), strict=True):
        # A prediction is the same under any centre, and a coefficient averages nothing.
        free = list(probe.learned)
        if named is not None:
            free = [name for name in probe.covariates if name not in named]
        if free and abs(value) > 1e-6 * scale:
            is_common = bool(named) and len(free) == len(probe.covariates)
            slack = _NOTABLE * scale
            yield Mark("events", part.name, probe.name, value, slack, free, is_common)


def penalty_marks(
    design: DesignSpec,
    account: Mapping[str, Any],
    info: mne.Info,
    part: Part,
    weights: np.ndarray,
) -> Iterator[Mark]:
    """Yield the penalties that act on a sum of a part's coefficients."""
    if "alpha" not in account:
        return
    amounts = _amounts(account, info, part, weights)
    ratio = account.get("l1_ratio", 0)
    for name, amount in amounts.items():
        if ratio < 1:
            # A ridge keeps 1 / (1 + alpha), so the slack is that of the share it takes.
            slack = _NOTABLE * (1 + amount) ** 2
            yield Mark("alpha", part.name, name, amount, min(slack, 0.5 + amount / 2))
        if ratio and "channel_norm" in account:
            threshold = amount * ratio * account["channel_norm"] / _norm(design, part)
            yield Mark("threshold", part.name, name, threshold, _NOTABLE * threshold)
    if isinstance(part, EventPart) and _is_uneven(account):
        largest = max(amounts.values(), default=0)
        share = 1 if ratio else largest / (1 + largest)
        if share > _NOTABLE:
            yield from _means(part, _NOTABLE / share)


def overlap_marks(
    design: DesignSpec,
    account: Mapping[str, Any],
    info: mne.Info,
    part: EventPart,
    weights: np.ndarray,
) -> Iterator[Mark]:
    """Yield the times between events, if part of the neighbours stays in a response.

    A single fit cannot tell: there, it only adds to the response that all events share.
    """
    is_difference = (part.values[:, 0] == 1).all() and not weights[0]
    if not design.deconvolve or design.from_epochs or is_difference:
        return
    if not highpass_of(info).is_undone_by(design.options["drift"]):
        kind = "filtered"
    elif _shrinks_intercepts(account):
        kind = "shrunk"
    elif any(other.window.basis is not None for other in design.event_parts):
        kind = "restricted"
    else:
        return
    for other in design.event_parts:
        to_next, since_last = gaps_to_neighbours(part, other)
        sides = {"to the next": to_next, "since the last": since_last}
        for side, gaps in sides.items():
            seconds = float(np.minimum(gaps / design.sfreq, _FARTHEST).mean())
            name = f"the time {side} {other.name!r}"
            yield Mark(kind, part.name, name, seconds, _NOTABLE * seconds)


def gaps_to_neighbours(
    part: EventPart, other: EventPart
) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's samples to the next ``other`` and since the last, or inf."""
    onsets = np.r_[-np.inf, other.onsets, np.inf]
    following = onsets[np.searchsorted(onsets, part.onsets, "right")]
    preceding = onsets[np.searchsorted(onsets, part.onsets, "left") - 1]
    return following - part.onsets, part.onsets - preceding


def _shrinks_intercepts(account: Mapping[str, Any]) -> bool:
    if account["method"] == "smooth":
        return solver_flag(account, "lags")
    is_penalised = account["method"] in ("ridge", "elastic net")
    return is_penalised and solver_flag(account, "shrink_intercepts", default=True)


def note_marks(response: Any, marks: Sequence[Mark]) -> Any:
    """Write marks on a new response, in place of any that it has."""
    before = response.info["description"] or ""
    text = _LINE.sub("", before)
    if marks:
        noted = json.dumps({"of": response.comment, "marks": marks})
        text = _WORDS + noted + (f"\n{text}" if text else "")
    if text != before:
        response.info["description"] = text or None
    return response


def marks_of(response: Any) -> list[Mark]:
    """Return the marks of an Evoked or an AverageTFR; none if it is not ours."""
    found = _LINE.search(response.info["description"] or "")
    if found is None:
        return []
    with suppress(ValueError, LookupError, TypeError):  # anyone may edit a description
        noted = json.loads(found[1])
        marks = [Mark(*item) for item in noted["marks"]]
        if _is_difference(response.comment or "", noted["of"]):
            return [mark for mark in marks if not mark.is_common]
        return marks
    return []


def mean_response(responses: Sequence[Any]) -> Any:
    """Return the mean of one person's responses, each with the same weight."""
    mean = combine_responses(responses, [1 / len(responses)] * len(responses))
    marks = marks_of(mean)
    mean.comment = responses[0].comment
    return note_marks(mean, marks)


def combine_responses(responses: Sequence[Any], weights: Sequence[float]) -> Any:
    """Return a weighted sum of Evoked or of AverageTFR, with the marks of the sum."""
    summed: dict[tuple[str, str, str], Mark] = {}
    for response, weight in zip(responses, weights, strict=True):
        for mark in marks_of(response):
            if mark.kind == "events":  # a penalty does not cancel
                so_far = summed[mark.key].value if mark.key in summed else 0
                mark = mark._replace(value=so_far + weight * mark.value)
            summed[mark.key] = mark._replace(is_common=False)
    if isinstance(responses[0], mne.Evoked):
        combined = mne.combine_evoked(list(responses), list(weights))
    else:
        combined = responses[0].copy()
        names = combined.ch_names
        stacked = [item.data[channel_rows(item.ch_names, names)] for item in responses]
        combined.data = np.tensordot(weights, stacked, 1)
        combined.info["bads"] = bad_in_any(responses)
    return note_marks(combined, list(summed.values()))


def _is_difference(comment: str, first: str) -> bool:
    """Tell whether MNE subtracted other points of a grid from the point ``first``.

    `mne.combine_evoked` keeps the first info alone, and spells the sum in the comment.
    """
    predictor = first.partition("=")[0] + "="
    points = re.split(" [+-] ", comment)
    has_minus = " - " in comment or comment.startswith("-")
    is_grid = all(predictor in point for point in points)
    return has_minus and is_grid and len(set(points)) == len(points) > 1


def _amounts(
    account: Mapping[str, Any], info: mne.Info, part: Part, weights: np.ndarray
) -> dict[str, float]:
    alpha = account["alpha"]
    if isinstance(alpha, np.ndarray):
        fitted = np.isfinite(alpha)
        good = fitted & ~np.isin(info.ch_names, info["bads"])
        return {"": float(np.median(alpha[good if good.any() else fitted]))}
    if not isinstance(alpha, Mapping):
        return {"": float(alpha)}
    terms = [part.name]  # a signal is one term
    if isinstance(part, EventPart):
        pull = np.abs(weights) * np.linalg.norm(part.values, axis=0)
        terms = [
            part.term_key(term)
            for term, columns in part.term_columns.items()
            # Smoothing a centred spline leaves the other terms as they are.
            if account["method"] != "smooth" or pull[columns].max() > 1e-9 * pull.max()
        ]
    names = [term + end for term in terms for end in ("", " (lags)", " (features)")]
    return {name: float(alpha[name]) for name in names if name in alpha}


def _norm(design: DesignSpec, part: Part) -> float:
    """Return the length of a column of ones, by which a lasso's threshold falls."""
    if isinstance(part, EventPart):
        return float(np.sqrt(design.used(part).sum()))
    return float(np.sqrt(spanset.size(design.usable)))


def _is_uneven(account: Mapping[str, Any]) -> bool:
    """Tell whether the same alpha shrinks otherwise if the events are spread otherwise.

    Only one ridge on centred terms takes the same share of everything.
    """
    if account["method"] != "ridge":
        return account["method"] == "elastic net"
    is_even = solver_flag(account, "center") and _shrinks_intercepts(account)
    return not is_even or isinstance(account["alpha"], Mapping)


def _means(part: EventPart, slack: float) -> Iterator[Mark]:
    levels = factor_levels(part)
    for name, column in part.covariates.items():
        columns = {f"the mean of {name}": column}
        if name in levels:
            columns = {
                f"the share of {name}={level}": column == level
                for level in levels[name][1:]
            }
        for words, values in columns.items():
            mean, spread = float(values.mean()), float(values.std(ddof=0))
            yield Mark("uneven", part.name, words, mean, slack * spread, [name])
