"""Event tables: to and from annotations, from triggers, gaze and neighbours.

It knows nothing of models.
"""

from ._align import align_events
from ._epochs import make_epochs
from ._gaze import add_gaze_covariates
from ._link import link_events
from ._merge import rows_in_log
from ._sessions import LABEL_COLUMNS, with_labels
from ._table import (
    check_inside,
    check_table,
    event_table,
    plain_fields,
    select_events,
    set_event_table,
    warn_if_duplicated,
)
from ._triggers import annotate_triggers, biosemi_status, check_trigger_options
from ._values import (
    MISSING_AMONG_NUMBERS,
    MISSING_WORDS,
    as_number,
    is_missing,
    label,
    match_level,
)

__all__ = [
    "LABEL_COLUMNS",
    "MISSING_AMONG_NUMBERS",
    "MISSING_WORDS",
    "add_gaze_covariates",
    "align_events",
    "annotate_triggers",
    "as_number",
    "biosemi_status",
    "check_inside",
    "check_table",
    "check_trigger_options",
    "event_table",
    "is_missing",
    "label",
    "link_events",
    "make_epochs",
    "match_level",
    "plain_fields",
    "rows_in_log",
    "select_events",
    "set_event_table",
    "warn_if_duplicated",
    "with_labels",
]
