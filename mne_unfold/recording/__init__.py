"""A Raw as runs of samples: channels, breaks, unusable spans and artifact detectors.

It knows nothing of models.
"""

from ._annotations import (
    annotation_times,
    bad_spans,
    check_raw,
    first_sample_after,
    is_bad,
    is_break,
    is_event,
    make_annotations,
    segment_edges,
    to_samples,
    with_bad_spans_from_zero,
)
from ._artifacts import (
    REJECT_WINDOW,
    Thresholds,
    annotate_peak_to_peak,
    nonfinite_spans,
    peak_to_peak_spans,
    step_for,
)
from ._channels import channel_rows, pick_channels, pick_info, placed_channels, unit_of
from ._epochs import EpochChannels, event_seconds, loaded_epochs
from ._filter import filter_raw
from ._highpass import USUAL_DRIFT, Highpass, highpass_of, lowpass_of
from ._outliers import annotate_low_mir, annotate_low_probability
from ._projection import pick_projected_info, warn_if_picks_cut_projectors
from ._rates import are_same_times, describe_rates, info_with, is_same_rate
from ._recording import Recording, Runs
from ._signature import find_copies, signature_of, warn_of_copied_runs

__all__ = [
    "REJECT_WINDOW",
    "USUAL_DRIFT",
    "EpochChannels",
    "Highpass",
    "Recording",
    "Runs",
    "Thresholds",
    "annotate_low_mir",
    "annotate_low_probability",
    "annotate_peak_to_peak",
    "annotation_times",
    "are_same_times",
    "bad_spans",
    "channel_rows",
    "check_raw",
    "describe_rates",
    "event_seconds",
    "filter_raw",
    "find_copies",
    "first_sample_after",
    "highpass_of",
    "info_with",
    "is_bad",
    "is_break",
    "is_event",
    "is_same_rate",
    "loaded_epochs",
    "lowpass_of",
    "make_annotations",
    "nonfinite_spans",
    "peak_to_peak_spans",
    "pick_channels",
    "pick_info",
    "pick_projected_info",
    "placed_channels",
    "segment_edges",
    "signature_of",
    "step_for",
    "to_samples",
    "unit_of",
    "warn_if_picks_cut_projectors",
    "warn_of_copied_runs",
    "with_bad_spans_from_zero",
]
