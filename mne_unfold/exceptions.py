"""The kinds of warning that mne-unfold gives.

Each is a :class:`RuntimeWarning`, so one kind can be silenced or made an error::

    import warnings
    from mne_unfold.exceptions import OffsetWarning

    warnings.simplefilter("error", OffsetWarning)
"""

__all__ = [
    "BaselineWarning",
    "ChannelWarning",
    "ConvergenceWarning",
    "DesignWarning",
    "DroppedDataWarning",
    "EventWarning",
    "ExtrapolationWarning",
    "FileWarning",
    "InferenceWarning",
    "MismatchWarning",
    "OffsetWarning",
    "OptionWarning",
    "OverlapWarning",
    "ParticipantWarning",
    "PenaltyWarning",
    "PowerWarning",
    "UndefinedValueWarning",
    "UnfoldWarning",
]


class UnfoldWarning(RuntimeWarning):
    """Any warning of mne-unfold. All the others are subclasses of it."""


class BaselineWarning(UnfoldWarning):
    """A baseline differs between participants, or has no meaning for a response."""


class ChannelWarning(UnfoldWarning):
    """A channel is bad, absent, without a position, or of a doubtful type."""


class ConvergenceWarning(UnfoldWarning):
    """An iterative fit stopped before it had found the solution."""


class DesignWarning(UnfoldWarning):
    """The events and predictors determine some responses poorly, or not at all."""


class DroppedDataWarning(UnfoldWarning):
    """Events, epochs, recordings or coefficients are left out of a result."""


class EventWarning(UnfoldWarning):
    """The times, names, durations or fields of events may not be what was meant."""


class BoundaryWarning(EventWarning):
    """``raw.filter`` would run across a recording's breaks.

    It is not public. The command and the group functions, which know whether and how a
    recording is filtered, tell it from other warnings by this class.
    """


class ExtrapolationWarning(UnfoldWarning):
    """A response is predicted for values of a predictor that were not fitted."""


class FileWarning(UnfoldWarning):
    """A file leaves its meaning open, or cannot hold something as it is."""


class InferenceWarning(UnfoldWarning):
    """An assumption of a test fails, so its p or its interval may be too small."""


class MismatchWarning(UnfoldWarning):
    """Things that are used together differ, such as a fit and its recording."""


class OffsetWarning(UnfoldWarning):
    """The data have a constant level that the model does not fit."""


class OptionWarning(UnfoldWarning):
    """The value of an argument, or a formula, may not mean what was intended."""


class OverlapWarning(UnfoldWarning):
    """The responses to neighbouring events are still in a result."""


class ParticipantWarning(UnfoldWarning):
    """A participant failed, counts twice, or is matched without a name."""


class PenaltyWarning(UnfoldWarning):
    """A penalty distorts the responses, or cross-validation found no good one."""


class PowerWarning(UnfoldWarning):
    """A test cannot find an effect, however large it is."""


class UndefinedValueWarning(UnfoldWarning):
    """A value does not exist for these data, and is NaN."""
