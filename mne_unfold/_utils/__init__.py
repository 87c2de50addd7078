"""Messages, files, threads, memory and sets of samples.

Every layer may use these. They know nothing of the method.
"""

from . import spanset
from ._compiling import compiled, has_numba, run_compiled
from ._entities import entities_in, in_natural_order
from ._files import (
    PathLike,
    atomic_write,
    clear_leftovers,
    existing_file,
    file_checksum,
    file_stem,
    require_room,
    writable_file,
    writable_folder,
)
from ._messages import (
    check_ci,
    check_count,
    check_option,
    import_extra,
    listing,
    log_warning,
    rounded,
    unknown_name,
    warn,
    warn_all,
)
from ._notices import Notice, collecting_warnings, held_warnings, recording_warnings
from ._progress import always_showing_progress, progress
from ._repr import TableRepr, html_table
from ._resources import (
    check_n_jobs,
    fits_in_memory,
    limit_blas,
    require_memory,
    thread_pool,
    use_threads,
)
from ._rng import Seed, resolve_rng
from ._wording import (
    Message,
    Option,
    message_of,
    noun,
    option,
    python_only,
    solver_option,
    source_option,
)
from .spanset import Spans

__all__ = [
    "Message",
    "Notice",
    "Option",
    "PathLike",
    "Seed",
    "Spans",
    "TableRepr",
    "always_showing_progress",
    "atomic_write",
    "check_ci",
    "check_count",
    "check_n_jobs",
    "check_option",
    "clear_leftovers",
    "collecting_warnings",
    "compiled",
    "entities_in",
    "existing_file",
    "file_checksum",
    "file_stem",
    "fits_in_memory",
    "has_numba",
    "held_warnings",
    "html_table",
    "import_extra",
    "in_natural_order",
    "limit_blas",
    "listing",
    "log_warning",
    "message_of",
    "noun",
    "option",
    "progress",
    "python_only",
    "recording_warnings",
    "require_memory",
    "require_room",
    "resolve_rng",
    "rounded",
    "run_compiled",
    "solver_option",
    "source_option",
    "spanset",
    "thread_pool",
    "unknown_name",
    "use_threads",
    "warn",
    "warn_all",
    "writable_file",
    "writable_folder",
]
