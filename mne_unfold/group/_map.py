"""Any function of a recording, for every participant."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import joblib
import mne
from mne.utils import verbose

from .._utils import check_n_jobs, check_option
from ..io import check_read_options
from ._arguments import event_tables
from ._fit import check_preprocess, check_sources, level_of_workers
from ._passes import Passes
from ._preprocess import Preprocess
from ._study import find_study
from ._worker import Recipe


@verbose
def map_group(
    function: Callable[[Any], Any],
    recordings: Any,
    *,
    preprocess: Preprocess | None = None,
    n_jobs: int | None = None,
    on_error: str = "raise",
    task: str | None = None,
    session: str | Sequence[str] | None = None,
    processing: str | None = None,
    datatype: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    events: Mapping[str, Any] | None = None,
    exclude: str | Sequence[str] | Mapping[str, str] = (),
    verbose: bool | str | int | None = None,
) -> dict[str, Any]:
    """Call a function on each participant's recording.

    Parameters
    ----------
    function : callable
        It gets a preprocessed :class:`mne.io.Raw`, or a list of them for a participant
        with several runs. The caller's own objects are copied first.
    recordings, preprocess, n_jobs, task, session, processing, datatype
        As in :func:`fit_group`.
    on_error : "raise" | "warn"
        Whether a participant who fails stops the study, or is left out with a warning.
    read_options, exclude, verbose
        As in :func:`fit_group`.
    events : dict | None
        As in :func:`fit_group`. The tables become the recordings' annotations.

    Returns
    -------
    results : dict
        What the function returned for each participant, in the study's order.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> seconds = uf.map_group(lambda raw: raw.duration, recordings)
    >>> list(seconds)[:2]
    ['sub-01', 'sub-02']
    """
    if not callable(function):
        raise TypeError(
            f"function must be a function of a Raw, got {type(function).__name__}. The "
            "recordings come second."
        )
    check_option("on_error", on_error, ("raise", "warn"))
    check_n_jobs(n_jobs)
    check_preprocess(preprocess)
    wanted = {
        "task": task,
        "session": session,
        "processing": processing,
        "datatype": datatype,
    }
    study = find_study(recordings, wanted, None, exclude, events)
    tables = event_tables(study.without_excluded(events), study.sources)
    reading = check_read_options({} if read_options is None else read_options)
    check_sources(study.sources, reading, on_error)
    n_workers, level = joblib.effective_n_jobs(n_jobs), level_of_workers()
    recipe = Recipe(
        {}, {}, reading, preprocess, None, "", n_workers, level, function=function
    )
    jobs = {
        name: (name, runs, tables.get(name)) for name, runs in study.sources.items()
    }
    with mne.use_log_level(None), Passes(jobs, n_jobs, on_error) as passes:
        return passes.map(recipe)
