"""What each epoch of an EEGLAB dataset is locked to, and whether it is marked."""

from collections import Counter
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from .._utils import warn
from ..exceptions import DroppedDataWarning, EventWarning, FileWarning

_UNKNOWN = "unknown"
# The fields of EEG.reject with a mark per epoch. ERPLAB's detectors set the first.
_METHODS = ("manual", "thresh", "const", "jp", "kurt", "freq")
_MARKS = (*(f"{on}rej{way}" for on in ("", "ica") for way in _METHODS), "rejglobal")

# The events of one epoch, each with its time in seconds.
Timed = list[tuple[float, dict[str, Any]]]


def events_by_epoch(
    events: list[dict[str, Any]], header: dict[str, Any]
) -> list[Timed]:
    """Sort events into their epochs."""
    sfreq, n_times = header["srate"], int(header["pnts"])
    by_epoch: list[Timed] = [[] for _ in range(int(header["trials"]))]
    for event in events:
        sample = event.pop("latency") - 1
        index = int(event.pop("epoch", None) or sample // n_times + 1) - 1
        if isinstance(event.get("duration"), int | float):
            event["duration"] /= sfreq
        if 0 <= index < len(by_epoch):
            by_epoch[index].append(
                ((sample - index * n_times) / sfreq + header["xmin"], event)
            )
    return by_epoch


def epoch_rows(by_epoch: list[Timed], header: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the type and fields of each epoch's time-locking event."""
    step, (first, last) = 1 / header["srate"], _window(header)
    zero = float(np.clip(0, first, last))

    def n_at_zero(timed: Timed) -> int:
        return sum(abs(time - zero) < step * (1 - 1e-6) for time, _ in timed)

    # pop_epoch leaves out the locking event if the window does. Exports from MNE put
    # it on the nearest sample.
    is_lost = abs(zero) > step / 2 and not all(map(n_at_zero, by_epoch))
    rows = []
    for timed in by_epoch:
        locking = {"type": _UNKNOWN}
        if timed and not is_lost:
            locking = min(timed, key=lambda item: abs(item[0] - zero))[1]
        others = {f"{e['type']}_latency": t for t, e in timed[::-1] if e is not locking}
        rows.append(others | locking)
    n_unsure = sum(
        # After resampling, the event may lie on the neighbouring sample.
        n_at_zero(timed) > 1 or not any(abs(t - zero) < 1.5 * step for t, _ in timed)
        for timed in by_epoch
    )
    if is_lost:
        warn(
            f"The epochs run from {first:g} to {last:g} s, so the file lacks their "
            f"events at time zero. They are called {_UNKNOWN!r}, and have no fields. "
            "To keep those, include time zero in pop_epoch, and crop the epochs here.",
            EventWarning,
        )
    elif n_unsure and any(by_epoch):
        warn(
            f"{n_unsure} of {len(rows)} epochs have no event or several at time zero. "
            "Each took the fields of the first that is nearest; check epochs.metadata.",
            EventWarning,
        )
    return rows


def rejection_marks(by_epoch: list[Timed], header: dict[str, Any]) -> np.ndarray:
    """Return why ERPLAB's averages would leave out each epoch; "" if they keep it."""
    reject: Any = header.get("reject")
    reasons = np.full(len(by_epoch), "", dtype=object)
    for field in _MARKS if isinstance(reject, dict) else ():
        saved = reject.get(field)
        marks = np.nan_to_num(np.ravel([] if saved is None else saved)) != 0
        if len(marks) == len(reasons):
            reasons[marks & (reasons == "")] = field
        elif marks.any():
            warn(
                f"EEG.reject.{field} has marks for {len(marks)} epochs, but there are "
                f"{len(reasons)}, so they are ignored. Mark the epochs again.",
                FileWarning,
            )
    first, last = _window(header)
    for index in np.flatnonzero(reasons == ""):
        for time, event in by_epoch[index]:
            if event["type"] == "boundary" and first < time < last:
                reasons[index] = "boundary"
            elif (
                event["type"] != "boundary"
                and "bini" in event
                and event.get("enable") == -1
            ):
                reasons[index] = "enable"  # ERPLAB's mark of an invalid event
    return reasons


def drop_marked_epochs(
    epochs: mne.BaseEpochs, reasons: np.ndarray, asked: bool
) -> None:
    """Drop the epochs that have a reason, which goes into the ``drop_log``."""
    counts = Counter(reason for reason in reasons[epochs.selection] if reason)
    if not counts:
        return
    causes = ", ".join(f"{reason}: {n}" for reason, n in counts.items())
    if counts.total() == len(epochs):
        raise ValueError(
            f"All {len(epochs)} epochs are marked for rejection ({causes}). Mark them "
            "again, or pass drop_marked=False to keep them."
        )
    message = (
        f"Dropped {counts.total()} of {len(epochs)} epochs that are marked for "
        f"rejection ({causes}). Pass drop_marked=False to keep them, or True to "
        "confirm."
    )
    if asked:
        logger.info(message)
    else:
        warn(message, DroppedDataWarning)
    for reason in counts:
        epochs.drop(reasons[epochs.selection] == reason, reason, verbose=False)


def _window(header: dict[str, Any]) -> tuple[float, float]:
    return header["xmin"], header["xmin"] + (header["pnts"] - 1) / header["srate"]
