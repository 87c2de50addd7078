"""Public recordings for tutorials."""

from ._cueing import fetch_muse_cueing, read_muse_cueing
from ._eeglab import fetch_eeglab_tutorial
from ._eyelink import fetch_eyelink_recording
from ._muse import fetch_muse_oddball, read_muse_oddball

__all__ = [
    "fetch_eeglab_tutorial",
    "fetch_eyelink_recording",
    "fetch_muse_cueing",
    "fetch_muse_oddball",
    "read_muse_cueing",
    "read_muse_oddball",
]
