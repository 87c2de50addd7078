"""The functions that join a recording, a design and a solver into a result.

They know nothing of other programs' files.
"""

from ._cross_validation import cross_validate
from ._decoding import decode
from ._edges import warn_if_study_is_cut_short
from ._fit import fit_epochs, fit_raw
from ._tfr import Wavelets, fit_tfr
from ._unique import unique_variance

__all__ = [
    "Wavelets",
    "cross_validate",
    "decode",
    "fit_epochs",
    "fit_raw",
    "fit_tfr",
    "unique_variance",
    "warn_if_study_is_cut_short",
]
