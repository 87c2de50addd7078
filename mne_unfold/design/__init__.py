"""Designs: the matrices of a model's formulas, and its signals, placed in time.

A design is everything about a fit but the data. It knows nothing of solvers.
"""

from ._cells import count_cells, name_of_cell
from ._decimation import decimate, widen_masks
from ._design import Design, design_for, make_design, spec_of
from ._durations import Durations
from ._events import EventPart
from ._folds import time_blocks
from ._from_epochs import design_for_epochs, design_for_trials, epochs_table
from ._losses import blaming_masks, usable_share, usable_trials
from ._matlab_fields import with_type_and_latency
from ._model import Event, Model, Signal, check_model, naming, with_formula
from ._options import DriftOption, Events, Options
from ._padding import can_pad, padded, unpadded
from ._problem import check_has_data, make_problem, nan_spans, samples_of
from ._reuse import check_same_rate, on_other_recording, on_same_recording
from ._signals import SignalPart, warn_if_signal_is_cut
from ._spec import DesignSpec, Part, signal_channels
from ._summary import describe_model, noise_gains
from ._time_bases import FourierBasis, KernelBasis, SplineBasis
from ._timeline import Timeline
from ._window import Window, window_edges

__all__ = [
    "Design",
    "DesignSpec",
    "DriftOption",
    "Durations",
    "Event",
    "EventPart",
    "Events",
    "FourierBasis",
    "KernelBasis",
    "Model",
    "Options",
    "Part",
    "Signal",
    "SignalPart",
    "SplineBasis",
    "Timeline",
    "Window",
    "blaming_masks",
    "can_pad",
    "check_has_data",
    "check_model",
    "check_same_rate",
    "count_cells",
    "decimate",
    "describe_model",
    "design_for",
    "design_for_epochs",
    "design_for_trials",
    "epochs_table",
    "make_design",
    "make_problem",
    "name_of_cell",
    "naming",
    "nan_spans",
    "noise_gains",
    "on_other_recording",
    "on_same_recording",
    "padded",
    "samples_of",
    "signal_channels",
    "spec_of",
    "time_blocks",
    "unpadded",
    "usable_share",
    "usable_trials",
    "warn_if_signal_is_cut",
    "widen_masks",
    "window_edges",
    "with_formula",
    "with_type_and_latency",
]
