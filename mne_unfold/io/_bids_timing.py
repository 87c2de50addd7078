"""What the sidecar of a BIDS recording says of its time axis."""

import numpy as np
from mne.io import BaseRaw

from .._utils import warn
from ..events import as_number
from ..exceptions import FileWarning
from ..recording import annotation_times, describe_rates, is_same_rate, segment_edges
from ._bids_files import BidsFile
from ._pauses import add_breaks


def apply_timing(raw: BaseRaw, file: BidsFile) -> None:
    """Mark the joints of an epoched recording, and tell of what cannot be marked."""
    about, sfreq = file.metadata(file.datatype), raw.info["sfreq"]
    stated = as_number(about.get("SamplingFrequency"))
    if stated and not is_same_rate(stated, sfreq, 0):
        theirs, own = describe_rates(stated, sfreq)
        warn(
            f"The sidecar of {file.path.name} states {theirs}, and the file {own}, "
            "which is used. Check that the onsets of events.tsv suit the file.",
            FileWarning,
        )
    kind = str(about.get("RecordingType")).lower()
    if kind not in ("epoched", "discontinuous"):
        return
    if len(segment_edges(annotation_times(raw), sfreq, raw.n_times)) > 2:
        return
    length = round((as_number(about.get("EpochLength")) or 0) * sfreq)
    # Converters count an epoch with or without its last sample.
    fitting = [
        n for n in (length, length + 1, length - 1) if n > 1 and not raw.n_times % n
    ]
    if kind == "epoched" and fitting:
        add_breaks(raw, np.arange(fitting[0], raw.n_times, fitting[0]) / sfreq)
        return
    warn(
        f"The sidecar calls {file.path.name} {kind}, but neither markers nor an "
        "EpochLength that divides it say where its joints are. Responses are fitted "
        "across them. Add a 'boundary' row to events.tsv at each.",
        FileWarning,
    )
