"""Regression-based EEG analysis for MNE-Python."""

import lazy_loader as _lazy

__version__ = "0.1.0"

# The names come from __init__.pyi and load on first use, as in MNE.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
