"""The fit of one participant, as it runs in a worker."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import mne
import numpy as np
from mne.io import BaseRaw

from .._utils import (
    Notice,
    collecting_warnings,
    held_warnings,
    message_of,
    warn_all,
)
from ..design import Event, Signal
from ..events import set_event_table
from ..exceptions import BoundaryWarning
from ..fitting import Wavelets, fit_raw, fit_tfr
from ..formula import warn_if_pool_extrapolates
from ..io import (
    holds_epochs,
    or_without_sidecars,
    read_epochs,
    read_fit,
    read_recording,
)
from ..recording import loaded_epochs, signature_of
from ..results import (
    Fit,
    RegressionFit,
    estimates_of,
    read_file,
    with_warnings,
    write_file,
)
from ..solvers import Solver
from ._cache import Cache
from ._epochs import fit_own_epochs, joined_epochs
from ._preprocess import Preprocess, preprocessed
from ._reach import noting_opened_files

CutTrials = Callable[[RegressionFit, Any], mne.BaseEpochs]  # from a fit and its runs
# From the runs, the model and the options to plain values and arrays
Summarise = Callable[[Any, Mapping[str, Event | Signal], Mapping[str, Any]], dict]
# A worker's error is raised again as the first of these that it is.
_KEPT_ERRORS = (
    FileNotFoundError,
    OSError,
    ValueError,
    TypeError,
    MemoryError,
    ImportError,
)


@dataclass(frozen=True)
class Outcome:
    """What comes back from a worker."""

    name: str
    fit: Fit | None = None
    reused: bool = False
    warnings: Sequence[Notice] = ()
    error: str = ""  # may be a Message, whose parts survive pickling
    error_type: type[Exception] = RuntimeError
    trace: str = field(default="", repr=False)
    trials: mne.BaseEpochs | None = None
    summary: dict[str, Any] = field(default_factory=dict)  # in place of a fit
    value: Any = None  # of a recipe's function
    signatures: Sequence[np.ndarray] = ()  # of each run, by which copies are found


@dataclass(frozen=True, eq=False)
class Recipe:
    """What is done to every participant."""

    model: Mapping[str, Event | Signal]
    options: Mapping[str, Any]
    read_options: Mapping[str, Any]
    preprocess: Preprocess | None
    out_dir: Path | None
    fingerprint: str
    n_workers: int
    log_level: int
    wavelets: Wavelets | None = None  # for a time-frequency fit
    epochs_window: Mapping[str, float | None] | None = None  # if the data are Epochs
    cut_trials: CutTrials | None = None
    summarise: Summarise | None = None  # in place of fitting; its name is in its file's
    solvers: Mapping[str, Solver] = field(default_factory=dict)  # by name, if pooled
    function: Callable[[Any], Any] | None = None  # in place of fitting

    def __call__(self, name: str, sources: Sequence[Any], events: Any) -> Outcome:
        """Fit one participant; a failure is returned, so that it can be named."""
        with collecting_warnings() as messages, mne.use_log_level(self.log_level):
            try:
                if self.summarise is not None:
                    summarise = partial(self._summarise, name, sources, events)
                    return or_without_sidecars(summarise, sources, self.read_options)
                if self.function is not None:
                    outcome = self._apply(name, sources, events)
                else:
                    attempt = partial(self._fit, name, sources, events)
                    outcome = or_without_sidecars(attempt, sources, self.read_options)
            except Exception as error:
                outcome = _failure(name, error)
        return replace(outcome, warnings=self._relevant(messages))

    def _relevant(self, messages: Sequence[Notice]) -> list[Notice]:
        # The command's filter stops at breaks; any other may run across them.
        is_safe = getattr(self.preprocess, "stops_at_breaks", False)
        if self.preprocess is not None and not is_safe:
            return list(messages)
        return [item for item in messages if item.category is not BoundaryWarning]

    def _apply(self, name: str, sources: Sequence[Any], events: Any) -> Outcome:
        assert self.function is not None
        runs = _read(sources, self.read_options)
        signatures = [signature_of(run) for run in runs]
        if self.preprocess is None:  # which would copy them
            pairs = zip(runs, sources, strict=True)
            runs = [run.copy() if run is source else run for run, source in pairs]
        data, tables, _ = self._prepared(runs, sources, events)
        if tables:
            for run, table in zip(runs, tables, strict=True):
                set_event_table(run, table)
        return Outcome(name, value=self.function(data), signatures=signatures)

    def _summarise(
        self, name: str, sources: Sequence[Any], events: Any, reading: Mapping[str, Any]
    ) -> Outcome:
        assert self.summarise is not None
        runs, ending = _read(sources, reading), f"{self.summarise.__name__}.h5"
        cache = self._cache(name, runs, events, "pooling")
        if cache is not None:
            with suppress(FileNotFoundError, ValueError):  # a damaged file is made anew
                found = read_file(cache.to_read(ending), lambda s, _: s["summary"])
                return Outcome(name, reused=True, summary=found)
        data, events, opened = self._prepared(runs, sources, events)
        summary = self.summarise(data, self.model, self._options(name, events))
        if cache is not None:
            content = {"kind": "summary for pooling", "summary": summary}
            write_file(cache.to_write(ending, opened), content, overwrite=True)
        return Outcome(name, summary=summary)

    def _fit(
        self, name: str, sources: Sequence[Any], events: Any, reading: Mapping[str, Any]
    ) -> Outcome:
        runs = _read(sources, reading)
        ending = "tfr.h5" if self.wavelets else "fit.h5"
        signatures = [signature_of(run) for run in runs]
        cache = self._cache(name, runs, events)
        fit = None if cache is None else self._saved_fit(cache.to_read(ending))
        outcome = Outcome(name, fit, reused=fit is not None, signatures=signatures)
        if fit is not None and self.cut_trials is None:
            return outcome
        data, events, opened = self._prepared(runs, sources, events)
        if fit is None:
            fit = self._new_fit(data, self._options(name, events))
            if cache is not None:
                fit.save(cache.to_write(ending, opened), overwrite=True)
        trials = self.cut_trials(fit, data) if self.cut_trials else None
        return replace(outcome, fit=fit, trials=trials)

    def _saved_fit(self, path: Path) -> Any:
        entries = [item for item in self.model.values() if isinstance(item, Event)]
        functions = {
            k: v for item in entries for k, v in (item.functions or {}).items()
        }
        try:
            found = read_fit(path, functions=functions)
        except (FileNotFoundError, ValueError):  # a damaged file is made anew
            return None
        if not isinstance(found, Fit):
            return None
        warn_all(estimates_of(found).notices)  # or a script's last run would look clean
        return found

    def _new_fit(self, data: Any, options: dict[str, Any]) -> Any:
        fit: Fit
        if self.wavelets is None:
            fit = fit_data(data, self.model, options)
        else:
            del options["solver"]
            fit = fit_tfr(data, self.model, **vars(self.wavelets), **options)
        design = estimates_of(fit).design
        for part in design.event_parts:
            warn_if_pool_extrapolates(part, design.used(part))
        # Those of reading and preprocessing belong to this participant's fit too.
        given = [n for n in self._relevant(held_warnings()) if _is_lasting(n)]
        notices = dict.fromkeys([*given, *estimates_of(fit).notices])
        return with_warnings(fit, list(notices))

    def _cache(
        self, name: str, runs: Sequence[Any], events: Any, subfolder: str = ""
    ) -> Cache | None:
        if self.out_dir is None:
            return None
        return Cache(self.out_dir / subfolder, name, self.fingerprint, runs, events)

    def _prepared(
        self, runs: list[Any], sources: Sequence[Any], events: Any
    ) -> tuple[Any, Any, set[Path]]:
        """Return data and tables after ``preprocess``, and the files that it read."""
        tables, opened = list(events or [None] * len(runs)), set()
        preprocess = self.preprocess
        if preprocess is not None:
            for at, source in enumerate(sources):
                run = runs[at].copy() if runs[at] is source else runs[at]
                run.load_data()
                with noting_opened_files() as read:
                    # In place, which frees the old one.
                    runs[at], tables[at] = preprocessed(run, tables[at], preprocess)
                opened |= read
        if self.epochs_window is not None:
            return joined_epochs(runs, self.epochs_window), None, opened
        data = runs if len(runs) > 1 else runs[0]
        return data, tables if events else None, opened

    def _options(self, name: str, events: Any) -> dict[str, Any]:
        threads = None
        if self.n_workers > 1:
            threads = max(joblib.cpu_count() // self.n_workers, 1)
        solver = self.solvers.get(name, self.options["solver"])
        return {**self.options, "solver": solver, "events": events, "n_jobs": threads}


def fit_data(
    data: Any, model: Mapping[str, Event | Signal], options: Mapping[str, Any]
) -> RegressionFit:
    """Fit a recording, its runs, or epochs."""
    if isinstance(data, mne.BaseEpochs):
        return fit_own_epochs(data, model, options)
    return fit_raw(data, model, **options)


def _failure(name: str, error: Exception) -> Outcome:
    """Describe the error that is being handled, in values that can be pickled."""
    kinds = (kind for kind in _KEPT_ERRORS if isinstance(error, kind))
    # A library's KeyError says only the key, which needs its quotes.
    said = str(error) if isinstance(error, KeyError) else message_of(error)
    return Outcome(
        name,
        error=f"{type(error).__name__}: " + said,
        error_type=next(kinds, RuntimeError),
        trace=traceback.format_exc(),
    )


def _read(sources: Sequence[Any], reading: Mapping[str, Any]) -> list[Any]:
    runs = []
    for source in sources:
        if isinstance(source, mne.BaseEpochs):
            runs.append(loaded_epochs(source))
        elif isinstance(source, BaseRaw):
            runs.append(source)
        elif holds_epochs(source):
            runs.append(loaded_epochs(read_epochs(source, **reading)))
        else:
            runs.append(read_recording(source, **reading))
    return runs


def _is_lasting(notice: Notice) -> bool:
    """Tell a warning about the data from one about a library, or a line of the log."""
    return notice.category is not None and issubclass(notice.category, RuntimeWarning)
