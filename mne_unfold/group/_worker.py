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
from ..io import or_without_sidecars, read_fit, read_recording
from ..results import Fit, RegressionFit, estimates_of, with_warnings
from ._fingerprint import fingerprint, recording_fingerprint
from ._preprocess import Preprocess, preprocessed

CutTrials = Callable[[RegressionFit, Any], mne.BaseEpochs]  # from a fit and its runs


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

    def __call__(self, name: str, sources: Sequence[Any], events: Any) -> Outcome:
        """Fit one participant; a failure is returned, so that it can be named."""
        with collecting_warnings() as messages, mne.use_log_level(self.log_level):
            try:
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
        if self.preprocess is not None:  # it may filter across a break
            return list(messages)
        return [item for item in messages if item.category is not BoundaryWarning]

    def _fit(
        self, name: str, sources: Sequence[Any], events: Any, reading: Mapping[str, Any]
    ) -> tuple[Any, bool, Any]:
        runs = [
            item if isinstance(item, BaseRaw) else read_recording(item, **reading)
            for item in sources
        ]
        saved, found = None, None
        if self.out_dir is not None:
            inputs = [
                self.fingerprint,
                name,
                events,
                [recording_fingerprint(run) for run in runs],
            ]
            # A fit from other inputs has another name, so it is never overwritten.
            stem = f"{file_stem(name)}_{fingerprint(inputs)[:12]}"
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
        if self.preprocess is not None:
            tables = events or [None] * len(runs)
            pairs = [
                preprocessed(
                    run.copy() if run is source else run, table, self.preprocess
                )
                for run, source, table in zip(runs, sources, tables, strict=True)
            ]
            runs = [run for run, _ in pairs]
            events = events and [table for _, table in pairs]
        threads = (
            None
            if self.n_workers == 1
            else max(joblib.cpu_count() // self.n_workers, 1)
        )
        raw = runs if len(runs) > 1 else runs[0]
        if isinstance(found, Fit):
            return found, True, raw
        options = {**self.options, "events": events, "n_jobs": threads}
        fit: Fit
        if self.wavelets is None:
            fit = fit_raw(raw, self.model, **options)
        else:
            del options["solver"]
            fit = fit_tfr(raw, self.model, **vars(self.wavelets), **options)
        # Those of reading and preprocessing belong to this participant's fit too.
        given = [n for n in self._relevant(held_warnings()) if _is_lasting(n)]
        fit = with_warnings(
            fit, list(dict.fromkeys([*given, *estimates_of(fit).notices]))
        )
        if saved is not None:
            fit.save(saved, overwrite=True)
        return fit, False, raw


def _is_lasting(notice: Notice) -> bool:
    """Tell a warning about the data from one about a library, or a line of the log."""
    return notice.category is not None and issubclass(notice.category, RuntimeWarning)
