"""Passes over the participants of a study: who is still in it, and what was said."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from mne.utils import logger

from .._utils import Notice, option, progress, warn, warn_all
from ..exceptions import ParticipantWarning
from ..recording import find_copies
from ..results import (
    Fit,
    by_participants,
    describe_misfits,
    estimates_of,
    find_misfits,
    with_warnings,
)
from ._scheduling import Jobs, run_jobs
from ._worker import Outcome, Recipe

Summaries = dict[str, dict[str, Any]]  # by participant
Watch = Callable[[Iterable[Outcome]], Iterable[Outcome]]


class Passes:
    """Runs recipes on whoever has not failed. On exit it gives each warning once."""

    def __init__(self, jobs: Jobs, n_jobs: int | None, on_error: str) -> None:
        self.jobs, self._n_jobs, self._on_error = dict(jobs), n_jobs, on_error
        self.failed: dict[str, str] = {}
        self.of_study: Sequence[Notice] = ()  # warnings that concern nobody alone
        self._warned: dict[str, Sequence[Notice]] = dict.fromkeys(jobs, ())
        self._misfits: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        warn_all([*by_participants(self._warned), *self.of_study])
        if self._misfits:
            message = describe_misfits(self._misfits) + " They are left out."
            warn(message, ParticipantWarning)

    def summarise(self, recipe: Recipe, label: str) -> Summaries:
        """Return everybody's summary. Its warnings are left for their fit to give."""
        return {item.name: item.summary for item in self._run(recipe, label, iter)}

    def map(self, recipe: Recipe) -> dict[str, Any]:
        """Return the value of the recipe's function for each, in the study's order."""
        done = {item.name: item for item in self._run(recipe, "Participants", iter)}
        copies = _copies({name: done[name].signatures for name in self.jobs})
        for name in self.jobs:
            self._warned[name] = done[name].warnings
            if name in copies:
                self._warned[name] = [*done[name].warnings, copies[name]]
        return {name: done[name].value for name in self.jobs}

    def fit(self, recipe: Recipe, watch: Watch) -> dict[str, Fit]:
        """Return the fits, in the study's order; if it goes on, the comparable ones."""
        finished, signatures = {}, {}
        for outcome in self._run(recipe, "Participants", watch):
            done = "reused the saved fit" if outcome.reused else "fitted"
            logger.info(f"{outcome.name}: {done}")
            assert outcome.fit is not None
            finished[outcome.name] = outcome.fit
            signatures[outcome.name] = outcome.signatures
            self._warned[outcome.name] = outcome.warnings
        for name, notice in _copies({n: signatures[n] for n in self.jobs}).items():
            self._warned[name] = [*self._warned[name], notice]
            notices = [*estimates_of(finished[name]).notices, notice]
            finished[name] = with_warnings(finished[name], notices)
        if self._on_error == "warn":
            misfits = find_misfits({n: estimates_of(finished[n]) for n in self.jobs})
            self._misfits |= misfits
            for name, reason in misfits.items():
                self._leave_out(name, reason)
        return {name: finished[name] for name in self.jobs}

    def fail(
        self,
        name: str,
        reason: str,
        kind: type[Exception] = ValueError,
        cause: Exception | None = None,
    ) -> None:
        """Stop the study, or go on without a participant."""
        message = f"Participant {name!r} failed. " + reason
        if self._on_error == "raise":
            raise kind(message) from cause
        warn(message, ParticipantWarning)
        self._leave_out(name, reason)

    def _leave_out(self, name: str, reason: str) -> None:
        self.failed[name] = reason
        del self.jobs[name]
        if not self.jobs:
            first = next(iter(self.failed.values()))
            raise RuntimeError("All participants failed. The first: " + first)

    def _run(self, recipe: Recipe, label: str, watch: Watch) -> Iterator[Outcome]:
        """Yield the outcomes of those who get through."""
        outcomes = watch(run_jobs(recipe, dict(self.jobs), self._n_jobs))
        for outcome in progress(outcomes, label, len(self.jobs)):
            if not outcome.error:
                yield outcome
                continue
            self._warned[outcome.name] = outcome.warnings
            cause = RuntimeError(f"In the worker:\n{outcome.trace}")
            self.fail(outcome.name, outcome.error, outcome.error_type, cause)


def _copies(signatures: Mapping[str, Sequence[np.ndarray]]) -> dict[str, Notice]:
    """Return a warning for each participant who has a recording of an earlier one."""
    owners = [name for name, own in signatures.items() for _ in own]
    found = find_copies([item for own in signatures.values() for item in own])
    return {
        owners[later]: Notice(
            f"A recording holds the same data as one of {owners[earlier]!r}, so that "
            "person counts more than once, and tests find too much. Check the files, "
            "or leave one of the two out with " + option("exclude") + ".",
            ParticipantWarning,
        )
        for later, earlier in found.items()
        if owners[later] != owners[earlier]
    }
