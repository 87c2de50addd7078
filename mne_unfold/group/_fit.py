"""Fitting one model to every participant."""

import logging
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import joblib
import mne
import pandas as pd
from mne.io import BaseRaw
from mne.utils import logger, verbose

from .._utils import (
    PathLike,
    check_n_jobs,
    check_option,
    clear_leftovers,
    warn,
    writable_folder,
)
from .._version import __version__
from ..design import Event, Model, check_model
from ..exceptions import FileWarning
from ..fitting import Wavelets, warn_if_study_is_cut_short
from ..io import check_read_options, options_for_names
from ..results import (
    FitCollection,
    TFRCollection,
    estimates_of,
    members_of,
    warn_of_few_trials,
    with_absent,
)
from ._arguments import check_entries, event_tables, fit_options
from ._epochs import ALL_EPOCHS, are_epochs, options_for_epochs
from ._fingerprint import fingerprint
from ._passes import Passes, Watch
from ._pooling import pooled_recipe
from ._preprocess import Preprocess
from ._scheduling import is_remote
from ._study import Study, find_study
from ._worker import CutTrials, Recipe


@verbose
def fit_group(
    recordings: Any,
    model: Model | str,
    *,
    preprocess: Preprocess | None = None,
    out_dir: PathLike | None = None,
    n_jobs: int | None = None,
    on_error: str = "raise",
    task: str | None = None,
    session: str | Sequence[str] | None = None,
    processing: str | None = None,
    datatype: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    events: Mapping[str, Any] | None = None,
    participants: pd.DataFrame | PathLike | None = None,
    exclude: str | Sequence[str] | Mapping[str, str] = (),
    pool: bool = False,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> FitCollection:
    """Fit one model to each participant of a study.

    It runs on joblib, and so on a Dask cluster under
    ``joblib.parallel_config(backend="dask")``. Only the recordings in work are in
    memory.

    Parameters
    ----------
    recordings : list | dict | path-like
        Paths, :class:`mne.io.Raw` objects or ``BIDSPath`` objects, with a list of them
        for a participant with several runs; a dict names the participants. Or the root
        of a BIDS dataset, whose ``events.tsv`` columns become covariates. The BIDS runs
        and sessions of one subject are fitted together, as are files in a list whose
        names differ in the session or the run. Files are read with
        :func:`read_recording`. Epochs and their files are fitted as by
        :func:`fit_epochs`, without correction for overlap.
    model : dict | str
        As in :func:`fit_raw`. For Epochs it may be one formula, whose keys then begin
        with ``epochs/``.
    preprocess : callable | None
        Called in the worker with each loaded run. It returns a Raw (or Epochs), or
        changes it in place. The caller's own objects are copied first.
    out_dir : path-like | None
        A folder in which each fit is saved as it finishes. A rerun reuses one only if
        recording, events, model, options and ``preprocess`` are the same: its code,
        all that this refers to or imports, and the files that it reads. Where that
        cannot be told, everybody is fitted anew, with a warning.
    n_jobs : int | None
        The number of participants to fit at once. They share the cores among them.
    on_error : "raise" | "warn"
        Whether a participant who fails, or is not comparable to the others, stops the
        study or is listed in ``failed``.
    task : str | None
        The task, if a BIDS root has several.
    session : str | list of str | None
        The sessions of a BIDS root to fit, such as "01". None is all.
    processing : str | None
        The ``proc`` or ``desc`` label, if a BIDS root has several versions of a
        recording. "none" is the version without one.
    datatype : "eeg" | "meg" | "ieeg" | "nirs" | None
        The kind of recording, if a BIDS root has several of the task.
    read_options : dict | None
        Arguments of :func:`read_recording`, such as ``dict(masks=255)``.
    events : dict | None
        Each participant's event table, or list of them, by name. Onsets are times in
        the recording before ``preprocess``, and follow if it crops or resamples.
    participants : pandas.DataFrame | path-like | None
        A row per participant, or a TSV, CSV or XLSX file of them, for
        :attr:`FitCollection.participants`. Rows are matched by the names in the index
        or in a column such as ``participant_id``, where "sub-01", "01" and 1 are the
        same. By default it is the ``participants.tsv`` of a BIDS dataset.
    exclude : str | list of str | dict
        What to leave out, unread: participants such as ``"sub-01"``, sessions or runs
        such as ``"sub-01_run-2"``, or files by name. A dict gives the reason for each,
        which the report repeats.
    pool : bool
        With True, one penalty, and one set of centres, scales, knots and default values
        for ``effects``, taken from the whole study. Otherwise each participant has
        their own, which can make groups with the same response differ. The recordings
        are read once more for the covariates, and once more to choose a penalty.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        ``tmin``, ``tmax`` and the other arguments of :func:`fit_raw`.

    Returns
    -------
    collection : FitCollection
        The fits, in the order of ``recordings``.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> len(group["word/rare"])
    10
    """
    wanted = {
        "task": task,
        "session": session,
        "processing": processing,
        "datatype": datatype,
    }
    return fit_study(
        find_study(recordings, wanted, participants, exclude, events),
        model,
        options,
        preprocess=preprocess,
        out_dir=out_dir,
        n_jobs=n_jobs,
        on_error=on_error,
        read_options=read_options,
        events=events,
        pool=pool,
    )


def fit_study(
    study: Study,
    model: Any,
    options: dict[str, Any],
    wavelets: Wavelets | None = None,
    *,
    preprocess: Preprocess | None = None,
    out_dir: PathLike | None = None,
    n_jobs: int | None = None,
    on_error: str = "raise",
    read_options: Mapping[str, Any] | None = None,
    events: Mapping[str, Any] | None = None,
    pool: bool = False,
    cut_trials: CutTrials | None = None,
    watch: Watch = iter,
) -> Any:
    """Fit everyone's recording, or with ``wavelets`` its transform.

    It returns a `FitCollection`, or else a `TFRCollection`.
    The outcomes pass through ``watch``, with what ``cut_trials`` made of each fit.
    """
    check_option("on_error", on_error, ("raise", "warn"))
    check_option("pool", pool, (True, False))
    check_n_jobs(n_jobs)
    sources = study.sources
    window = None
    if are_epochs(sources):
        _require_plain_fit(sources, wavelets is None and cut_trials is None)
        window = options_for_epochs(options, events)
        options = {k: v for k, v in options.items() if k not in window}
        if isinstance(model, str | Event):
            model = {ALL_EPOCHS: model}
    tables = event_tables(study.without_excluded(events), sources)
    reading = check_read_options({} if read_options is None else read_options)
    check_sources(sources, reading, on_error)
    recipe = _recipe(
        model, options, reading, preprocess, out_dir, joblib.effective_n_jobs(n_jobs)
    )
    if window is not None:
        mark = fingerprint([recipe.fingerprint, window])
        recipe = replace(recipe, epochs_window=window, fingerprint=mark)
    if wavelets is not None:
        mark = fingerprint([recipe.fingerprint, wavelets])
        recipe = replace(recipe, wavelets=wavelets, fingerprint=mark)
    jobs = {name: (name, runs, tables.get(name)) for name, runs in sources.items()}
    passes = Passes(jobs, n_jobs, on_error)
    # The log level is global, and threads that each restore it may leave it changed.
    with mne.use_log_level(None), passes:
        fits: Any = None
        # Pooled values are to come from just those who end up in the study, so it
        # starts anew whenever somebody is left out.
        while fits is None:
            final = pooled_recipe(recipe, passes) if pool else recipe
            if final is None:
                continue
            n_fitted = len(passes.jobs)
            fits = passes.fit(replace(final, cut_trials=cut_trials), watch)
            if final is not recipe and len(fits) < n_fitted:
                fits = None
    if wavelets is None:
        warn_if_study_is_cut_short([estimates_of(fit) for fit in fits.values()])
    failed = passes.failed
    kind = FitCollection if wavelets is None else TFRCollection
    collection = kind(
        fits,
        {name: str(failed[name]) for name in sources if name in failed},
        participants=study.table.loc[list(fits)],
        excluded=study.excluded,
    )
    if cut_trials is None:  # a mixed model weighs each participant by their trials
        warn_of_few_trials(members_of(collection))
    return with_absent(collection, study.absent)


def _require_plain_fit(sources: Mapping[str, Any], is_plain: bool) -> None:
    if not is_plain:
        raise TypeError(
            f"{next(iter(sources))!r} has Epochs, but this needs continuous "
            "recordings. Epochs go into fit_group, or as a dict into fit_mixed."
        )


def check_sources(
    sources: Mapping[str, Sequence[Any]], reading: Mapping[str, Any], on_error: str
) -> None:
    """Refuse missing files, and reading options for what has been read."""
    for name, runs in sources.items():
        if reading and any(isinstance(run, BaseRaw | mne.BaseEpochs) for run in runs):
            raise ValueError(
                f"read_options applies to files, but {name!r} is given as a Raw or as "
                "Epochs. Pass its path, or read it yourself and leave read_options out."
            )
        # A cluster's workers may see files that this process does not.
        for run in runs if on_error == "raise" and not is_remote() else ():
            if isinstance(run, Path) and not run.exists():
                raise FileNotFoundError(
                    f"Participant {name!r} failed. {run} does not exist. Check the "
                    "name and folder."
                )


def _recipe(
    model: Model,
    options: dict[str, Any],
    reading: dict[str, Any],
    preprocess: Preprocess | None,
    out_dir: PathLike | None,
    n_workers: int,
) -> Recipe:
    """Check what can be checked before any recording is read."""
    options, entries = fit_options(options), check_model(model)
    check_entries(entries, options)
    types = [
        getattr(entry, "types", None) or (name,) for name, entry in entries.items()
    ]
    reading = options_for_names(reading, chain(*types))
    check_preprocess(preprocess)
    folder, mark = None, ""
    if out_dir is not None:
        folder = writable_folder(out_dir).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        for used in folder, folder / "pooling":
            clear_leftovers(used)
        versions = [__version__, mne.__version__]
        try:
            mark = fingerprint([entries, options, reading, preprocess, versions])
        except Exception as error:  # pickling a user's object can raise anything
            warn(
                "No saved fit can be reused, because preprocess or the model depends "
                f"on something that cannot be compared between runs ({error}). To "
                "resume, look it up beforehand, and let preprocess use the result.",
                FileWarning,
            )
            mark = uuid.uuid4().hex
    level = level_of_workers()
    return Recipe(entries, options, reading, preprocess, folder, mark, n_workers, level)


def check_preprocess(preprocess: Any) -> None:
    """Refuse anything but a function or None."""
    if preprocess is not None and not callable(preprocess):
        raise TypeError(f"preprocess must be a function of a Raw, got {preprocess!r}.")


def level_of_workers() -> int:
    """Return a log level with one line per participant, unless for debugging."""
    level = logger.getEffectiveLevel()
    return logging.WARNING if level == logging.INFO else level
