"""Public recordings for tutorials."""

from ._eeglab import fetch_eeglab_tutorial

__all__ = ["fetch_eeglab_tutorial"]
