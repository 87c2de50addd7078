"""Files of epochs, which a study may have in place of recordings."""

import re
from pathlib import Path
from typing import Any

import mne

from ._eeglab_read import count_trials, read_epochs_eeglab

_FIF = re.compile(r"[-_]epo\.fif(\.gz)?$", re.IGNORECASE)


def holds_epochs(source: Any) -> bool:
    """Tell whether a source is Epochs, or a file of them from MNE or EEGLAB."""
    if not isinstance(source, Path):
        return isinstance(source, mne.BaseEpochs)
    if source.suffix.lower() != ".set":
        return _FIF.search(source.name) is not None
    try:
        return count_trials(source) > 1
    except Exception:  # whatever is wrong with the file, its reader will tell
        return False


def read_epochs(path: Path, **options: Any) -> mne.BaseEpochs:
    """Read a file for which `holds_epochs` is true."""
    if path.suffix.lower() == ".set":
        return read_epochs_eeglab(path, **options)
    return mne.read_epochs(path, **options)
