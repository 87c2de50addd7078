"""When the triggers of a stim channel become the events of a recording."""

from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import logger

from .._utils import collecting_warnings, option, warn_all
from ..events import annotate_triggers, biosemi_status
from ..recording import annotation_times, is_break, is_event, to_samples


def add_triggers(raw: BaseRaw, options: dict[str, Any], has_table: bool) -> None:
    """Annotate BioSemi's pauses, and the triggers that no event stands for."""
    is_off = options["stim_channel"] is False
    is_asked = not is_off and any(value is not None for value in options.values())
    is_open = not (is_off or is_asked or has_table) and "stim" in raw
    found = None
    if is_asked or is_open:
        with collecting_warnings() as notices:
            found = annotate_triggers(raw, **options)
        triggers = found[is_event(found.description.tolist())]
        if is_asked or _are_unlisted(triggers, raw):
            warn_all(notices)
            _replace_namesakes(raw.annotations, triggers)
    if status := biosemi_status(raw):
        # Spare a pass through the file if the one above has read this channel.
        if found is None or is_asked or raw.get_channel_types().count("stim") > 1:
            with collecting_warnings():
                found = annotate_triggers(raw, status)
        _add_pauses(raw, found[is_break(found.description.tolist())])


def _replace_namesakes(marks: mne.Annotations, triggers: mne.Annotations) -> None:
    codes = set(triggers.description.tolist())
    if same := [row for row, name in enumerate(marks.description) if name in codes]:
        marks.delete(same)
    if len(triggers):
        marks.append(triggers.onset, triggers.duration, triggers.description)


def _add_pauses(raw: BaseRaw, pauses: mne.Annotations) -> None:
    """Add those that are not marked yet; a table may have rounded one."""
    marks = raw.annotations
    own = marks.onset[is_break(marks.description.tolist())]
    is_marked = np.abs(pauses.onset[:, None] - own) < 1.5 / raw.info["sfreq"]
    if len(new := pauses[~is_marked.any(axis=1)]):
        marks.append(new.onset, new.duration, new.description)


def _are_unlisted(triggers: mne.Annotations, raw: BaseRaw) -> bool:
    """Tell whether the annotations are comments, rather than these very triggers."""
    own = annotation_times(raw)
    own = own[is_event(own["description"]) & ~is_break(own["description"])]
    if own.empty:
        return True
    sfreq, codes = raw.info["sfreq"], set(triggers.description.tolist())
    near = to_samples(triggers.onset - raw.first_time, sfreq)[:, None] + [-1, 0, 1]
    tags = {tag for name in own["description"].unique() for tag in name.split("/")}
    coincide = np.isin(to_samples(own["onset"], sfreq), near).sum()
    if len(own) < len(triggers) and coincide <= len(own) / 2 and not tags & codes:
        return True
    if len(triggers):
        logger.info(
            f"The annotations are used, not the {len(triggers)} triggers of the stim "
            "channel. To add these, pass " + option("stim_channel") + "."
        )
    return False
