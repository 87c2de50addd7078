"""What trials, and scores of them, remember of the fit that made them.

It stands in the description of their info, which MNE keeps through its methods and in
FIF files. These lines are data, so their words are fixed.
"""

import json
import re
from typing import NamedTuple

import mne

_FORMULA = "mne-unfold corrected overlap with the formula "
_STUDY = "mne-unfold took the trials from the study "
_EVENT = "mne-unfold cut the trials of the event "
_FOLDS = "mne-unfold decoded these trials in so many folds: "


def note_origin(info: mne.Info, event: str, formula: str | None) -> None:
    """Record the event's name in the model, and the formula that corrected overlap."""
    lines = [] if formula is None else [_FORMULA + json.dumps(formula)]
    lines.append(_EVENT + json.dumps(event))
    if info["description"]:
        lines.append(info["description"])
    info["description"] = "\n".join(lines)


class StudyNote(NamedTuple):
    """What a report must say of the study that some trials come from."""

    left_out: dict[str, str]  # with the reason
    failed: list[str]
    methods: str  # of the participants' own fits
    noise_gain: float  # of the event's mean response, typical of the participants


def note_study(info: mne.Info, note: StudyNote) -> None:
    """Record who is not among the trials, and how the others were fitted."""
    line = _STUDY + json.dumps(json.dumps(note))
    info["description"] = "\n".join(filter(None, [info["description"], line]))


def study_of_trials(info: mne.Info) -> StudyNote | None:
    """Return that record, unless the trials were put together by hand."""
    noted = _noted(info, _STUDY)
    return None if noted is None else StudyNote(*json.loads(noted))


def first_stage_of(info: mne.Info) -> str | None:
    """Return the formula that the overlap of some trials was corrected with."""
    return _noted(info, _FORMULA)


def event_of_trials(info: mne.Info) -> str | None:
    """Return the name that the event of some trials had in the model."""
    return _noted(info, _EVENT)


def note_folds(info: mne.Info, n_folds: int) -> None:
    """Record in how many folds a decoder's score was found."""
    info["description"] = _FOLDS + json.dumps(str(n_folds))


def folds_of_score(info: mne.Info) -> int:
    """Return that number; 0 for anything but a decoder's score."""
    return int(_noted(info, _FOLDS) or 0)


def _noted(info: mne.Info, words: str) -> str | None:
    found = re.search(words + r'("(?:[^"\\]|\\.)*")', info["description"] or "")
    return json.loads(found[1]) if found else None
