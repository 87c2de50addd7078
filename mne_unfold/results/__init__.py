"""Fits, collections of them, what they predict, and their file format.

It knows nothing of how they were fitted.
"""

from ._baseline import Interval, describe_baselines
from ._collection import (
    ON_REQUEST,
    Collection,
    by_participants,
    common_values,
    comparable_keys,
    comparable_responses,
    first_design,
    members_of,
    responses_at,
    shares_channels,
    with_absent,
)
from ._collections import FitCollection, TFRCollection
from ._comparability import describe_misfits, find_misfits
from ._description import (
    EventOutline,
    describe_fit,
    outline_events,
)
from ._determined import UndeterminedError, check_determined
from ._estimates import Estimates, Response, name_of_contrast
from ._evoked import (
    RegressionEvoked,
    is_deconvolved,
    is_replicate,
    mark_deconvolved,
    name_response,
    participant_of,
    start_at,
)
from ._face import EvokedFit, Fit, estimates_of, with_warnings
from ._file import read_file, write_file
from ._fit import RegressionFit
from ._marks import Mark, combine_responses, marks_of, mean_response
from ._matching import (
    NAME_HEADER,
    are_in_order,
    are_numbered,
    bare_name,
    find_names,
    participant_rows,
)
from ._methods import REFERENCES, methods_paragraph
from ._participants import choose_participants, quality_in_query, why_not_selected
from ._people import person_of, positions_by_person, without_occasions
from ._prediction import prediction_for, select_columns
from ._preparation import describe_masks, describe_signals
from ._quality import (
    QUALITY_COLUMNS,
    describe_sparse_cells,
    noise_type,
    standing_out,
    warn_of_few_trials,
)
from ._result import Result, kind_of
from ._saved_values import (
    describe_response,
    describe_table,
    describe_warnings,
    rebuild_response,
    rebuild_table,
    rebuild_warnings,
)
from ._spectrum import Spectrum
from ._stack import bad_in_any, stack
from ._storage import rebuild_design, rebuild_estimates, require_functions
from ._tfr import TFRFit
from ._tidy import tidy_table, tidy_tables
from ._trial_notes import (
    StudyNote,
    event_of_trials,
    first_stage_of,
    folds_of_score,
    note_folds,
    note_study,
    study_of_trials,
)

__all__ = [
    "NAME_HEADER",
    "ON_REQUEST",
    "QUALITY_COLUMNS",
    "REFERENCES",
    "Collection",
    "Estimates",
    "EventOutline",
    "EvokedFit",
    "Fit",
    "FitCollection",
    "Interval",
    "Mark",
    "RegressionEvoked",
    "RegressionFit",
    "Response",
    "Result",
    "Spectrum",
    "StudyNote",
    "TFRCollection",
    "TFRFit",
    "UndeterminedError",
    "are_in_order",
    "are_numbered",
    "bad_in_any",
    "bare_name",
    "by_participants",
    "check_determined",
    "choose_participants",
    "combine_responses",
    "common_values",
    "comparable_keys",
    "comparable_responses",
    "describe_baselines",
    "describe_fit",
    "describe_masks",
    "describe_misfits",
    "describe_response",
    "describe_signals",
    "describe_sparse_cells",
    "describe_table",
    "describe_warnings",
    "estimates_of",
    "event_of_trials",
    "find_misfits",
    "find_names",
    "first_design",
    "first_stage_of",
    "folds_of_score",
    "is_deconvolved",
    "is_replicate",
    "kind_of",
    "mark_deconvolved",
    "marks_of",
    "mean_response",
    "members_of",
    "methods_paragraph",
    "name_of_contrast",
    "name_response",
    "noise_type",
    "note_folds",
    "note_study",
    "outline_events",
    "participant_of",
    "participant_rows",
    "person_of",
    "positions_by_person",
    "prediction_for",
    "quality_in_query",
    "read_file",
    "rebuild_design",
    "rebuild_estimates",
    "rebuild_response",
    "rebuild_table",
    "rebuild_warnings",
    "require_functions",
    "responses_at",
    "select_columns",
    "shares_channels",
    "stack",
    "standing_out",
    "start_at",
    "study_of_trials",
    "tidy_table",
    "tidy_tables",
    "warn_of_few_trials",
    "why_not_selected",
    "with_absent",
    "with_warnings",
    "without_occasions",
    "write_file",
]
