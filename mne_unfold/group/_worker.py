"""The fit of one participant, as it runs in a worker."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import mne
from mne.io import BaseRaw

from .._utils import (
    Notice,
    collecting_warnings,
    file_stem,
    held_warnings,
    message_of,
    warn_all,
)
from ..design import Event, Signal
from ..exceptions import BoundaryWarning
from ..fitting import Wavelets, fit_raw, fit_tfr
from ..formula import warn_if_pool_extrapolates
from ..io import or_without_sidecars, read_fit, read_recording
from ..results import (
    Fit,
    RegressionFit,
    estimates_of,
    read_file,
    with_warnings,
    write_file,
)
from ..solvers import Solver
from ._fingerprint import fingerprint, recording_fingerprint
from ._preprocess import Preprocess, preprocessed

CutTrials = Callable[[RegressionFit, Any], mne.BaseEpochs]  # from a fit and its runs
# From the runs, the model and the options to plain values and arrays
Summarise = Callable[[Any, Mapping[str, Event | Signal], Mapping[str, Any]], dict]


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
    cut_trials: CutTrials | None = None
    summarise: Summarise | None = None  # in place of fitting; its name is in its file's
    solvers: Mapping[str, Solver] = field(default_factory=dict)  # by name, if pooled

    def __call__(self, name: str, sources: Sequence[Any], events: Any) -> Outcome:
        """Fit one participant; a failure is returned, so that it can be named."""
        with collecting_warnings() as messages, mne.use_log_level(self.log_level):
            try:
                if self.summarise is not None:
                    summarise = partial(self._summarise, name, sources, events)
                    return or_without_sidecars(summarise, sources, self.read_options)
                attempt = partial(self._fit, name, sources, events)
                fit, reused, raw = or_without_sidecars(
                    attempt, sources, self.read_options
                )
                trials = self.cut_trials(fit, raw) if self.cut_trials else None
            except Exception as error:
                kinds = (
                    FileNotFoundError,
                    OSError,
                    ValueError,
                    TypeError,
                    MemoryError,
                    ImportError,
                )
                kind = next(
                    (kind for kind in kinds if isinstance(error, kind)), RuntimeError
                )
                # A library's KeyError says only the key, which needs its quotes.
                said = str(error) if isinstance(error, KeyError) else message_of(error)
                text = f"{type(error).__name__}: " + said
                return Outcome(
                    name,
                    None,
                    False,
                    self._relevant(messages),
                    text,
                    kind,
                    traceback.format_exc(),
                )
        return Outcome(name, fit, reused, self._relevant(messages), trials=trials)

    def _relevant(self, messages: Sequence[Notice]) -> list[Notice]:
        # The command's filter stops at breaks; any other may run across them.
        is_safe = getattr(self.preprocess, "stops_at_breaks", False)
        if self.preprocess is not None and not is_safe:
            return list(messages)
        return [item for item in messages if item.category is not BoundaryWarning]

    def _summarise(
        self, name: str, sources: Sequence[Any], events: Any, reading: Mapping[str, Any]
    ) -> Outcome:
        assert self.summarise is not None
        runs, saved = _read(sources, reading), None
        if self.out_dir is not None:
            stem, kind = self._stem(name, runs, events), self.summarise.__name__
            saved = self.out_dir / "pooling" / f"{stem}-{kind}.h5"
            with suppress(FileNotFoundError, ValueError):  # a damaged file is made anew
                found = read_file(saved, lambda content, _: content["summary"])
                return Outcome(name, reused=True, summary=found)
        raw, events = self._prepared(runs, sources, events)
        summary = self.summarise(raw, self.model, self._options(name, events))
        if saved is not None:
            saved.parent.mkdir(exist_ok=True)
            content = {"kind": "summary for pooling", "summary": summary}
            write_file(saved, content, overwrite=True)
        return Outcome(name, summary=summary)

    def _fit(
        self, name: str, sources: Sequence[Any], events: Any, reading: Mapping[str, Any]
    ) -> tuple[Any, bool, Any]:
        runs, saved, found = _read(sources, reading), None, None
        if self.out_dir is not None:
            stem = self._stem(name, runs, events)
            saved = self.out_dir / f"{stem}-{'tfr' if self.wavelets else 'fit'}.h5"
            entries = [item for item in self.model.values() if isinstance(item, Event)]
            functions = {
                k: v for item in entries for k, v in (item.functions or {}).items()
            }
            with suppress(FileNotFoundError, ValueError):  # a damaged file is made anew
                found = read_fit(saved, functions=functions)
        if isinstance(found, Fit):  # or the last run of a script would look clean
            warn_all(estimates_of(found).notices)
        if isinstance(found, Fit) and self.cut_trials is None:
            return found, True, None
        raw, events = self._prepared(runs, sources, events)
        if isinstance(found, Fit):
            return found, True, raw
        options = self._options(name, events)
        fit: Fit
        if self.wavelets is None:
            fit = fit_raw(raw, self.model, **options)
        else:
            del options["solver"]
            fit = fit_tfr(raw, self.model, **vars(self.wavelets), **options)
        design = estimates_of(fit).design
        for part in design.event_parts:
            warn_if_pool_extrapolates(part, design.used(part))
        # Those of reading and preprocessing belong to this participant's fit too.
        given = [n for n in self._relevant(held_warnings()) if _is_lasting(n)]
        fit = with_warnings(
            fit, list(dict.fromkeys([*given, *estimates_of(fit).notices]))
        )
        if saved is not None:
            fit.save(saved, overwrite=True)
        return fit, False, raw

    def _stem(self, name: str, runs: Sequence[BaseRaw], events: Any) -> str:
        """Name a file after all its inputs, so that no other one is overwritten."""
        recordings = [recording_fingerprint(run) for run in runs]
        inputs = [self.fingerprint, name, events, recordings]
        return f"{file_stem(name)}_{fingerprint(inputs)[:12]}"

    def _prepared(
        self, runs: list[BaseRaw], sources: Sequence[Any], events: Any
    ) -> tuple[Any, Any]:
        """Return the recording or its runs, and the tables, after ``preprocess``."""
        if self.preprocess is not None:
            tables = events or [None] * len(runs)
            pairs = [
                preprocessed(
                    run.copy() if run is source else run, table, self.preprocess
                )
                for run, source, table in zip(runs, sources, tables, strict=True)
            ]
            runs[:] = [run for run, _ in pairs]  # in place, which frees the old ones
            events = events and [table for _, table in pairs]
        return runs if len(runs) > 1 else runs[0], events

    def _options(self, name: str, events: Any) -> dict[str, Any]:
        threads = None
        if self.n_workers > 1:
            threads = max(joblib.cpu_count() // self.n_workers, 1)
        solver = self.solvers.get(name, self.options["solver"])
        return {**self.options, "solver": solver, "events": events, "n_jobs": threads}


def _read(sources: Sequence[Any], reading: Mapping[str, Any]) -> list[BaseRaw]:
    return [
        item if isinstance(item, BaseRaw) else read_recording(item, **reading)
        for item in sources
    ]


def _is_lasting(notice: Notice) -> bool:
    """Tell a warning about the data from one about a library, or a line of the log."""
    return notice.category is not None and issubclass(notice.category, RuntimeWarning)
