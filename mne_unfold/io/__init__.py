"""Files of other programs: recordings, event tables, and exports of results."""

from ._bids_files import (
    BidsFile,
    choose_bids_recordings,
    is_bids_path,
    list_bids_recordings,
)
from ._eeglab_read import read_epochs_eeglab, read_raw_eeglab
from ._eeglab_write import export_raw_eeglab
from ._epochs import holds_epochs, read_epochs
from ._export import export_fit, write_csv
from ._logs import merge_log
from ._participants import read_participants
from ._pauses import add_breaks_of
from ._recordings import (
    check_read_options,
    files_behind,
    options_for_names,
    or_without_sidecars,
    read_recording,
)
from ._saved import read_fit
from ._tables import read_event_table
from ._ufresult import read_ufresult

__all__ = [
    "BidsFile",
    "add_breaks_of",
    "check_read_options",
    "choose_bids_recordings",
    "export_fit",
    "export_raw_eeglab",
    "files_behind",
    "holds_epochs",
    "is_bids_path",
    "list_bids_recordings",
    "merge_log",
    "options_for_names",
    "or_without_sidecars",
    "read_epochs",
    "read_epochs_eeglab",
    "read_event_table",
    "read_fit",
    "read_participants",
    "read_raw_eeglab",
    "read_recording",
    "read_ufresult",
    "write_csv",
]
