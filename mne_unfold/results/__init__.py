"""Fits, collections of them, what they predict, and their file format.

It knows nothing of how they were fitted.
"""

from ._collection import (
    FitCollection,
    common_values,
    comparable_keys,
    comparable_responses,
    describe_misfits,
    first_design,
)
from ._comparability import find_misfits
from ._description import (
    REFERENCES,
    EventOutline,
    describe_fit,
    methods_paragraph,
    outline_events,
)
from ._determined import UndeterminedError, check_determined
from ._estimates import Estimates
from ._evoked import (
    RegressionEvoked,
    is_deconvolved,
    mark_deconvolved,
    name_response,
    participant_of,
    start_at,
)
from ._fit import RegressionFit, estimates_of
from ._matching import (
    NAME_HEADER,
    are_in_order,
    are_numbered,
    bare_name,
    find_names,
    participant_rows,
)
from ._participants import choose_participants, find_participants
from ._prediction import prediction_for, select_columns
from ._stack import bad_in_any, stack
from ._storage import (
    describe_table,
    read_description,
    rebuild_estimates,
    rebuild_table,
    require_functions,
    write_description,
    written_by,
)
from ._tfr import TFRCollection, fit_of_bands
from ._tidy import tidy_table, tidy_tables

__all__ = [
    "NAME_HEADER",
    "REFERENCES",
    "Estimates",
    "EventOutline",
    "FitCollection",
    "RegressionEvoked",
    "RegressionFit",
    "TFRCollection",
    "UndeterminedError",
    "are_in_order",
    "are_numbered",
    "bad_in_any",
    "bare_name",
    "check_determined",
    "choose_participants",
    "common_values",
    "comparable_keys",
    "comparable_responses",
    "describe_fit",
    "describe_misfits",
    "describe_table",
    "estimates_of",
    "find_misfits",
    "find_names",
    "find_participants",
    "first_design",
    "fit_of_bands",
    "is_deconvolved",
    "mark_deconvolved",
    "methods_paragraph",
    "name_response",
    "outline_events",
    "participant_of",
    "participant_rows",
    "prediction_for",
    "read_description",
    "rebuild_estimates",
    "rebuild_table",
    "require_functions",
    "select_columns",
    "stack",
    "start_at",
    "tidy_table",
    "tidy_tables",
    "write_description",
    "written_by",
]
