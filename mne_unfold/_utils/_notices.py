"""Holding back a thread's warnings, and keeping a record of those that it gives."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from mne.utils import logger

from .. import exceptions
from ._wording import Message, message_of


class Notice(NamedTuple):
    """A warning as data. One that only goes to MNE's log has no category."""

    message: str
    category: type[Warning] | None

    def prefixed(self, text: str) -> "Notice":
        """Return the notice with some words before it, such as whose it is."""
        return Notice(text + self.message, self.category)


_HELD: ContextVar[list[Notice] | None] = ContextVar("held", default=None)
_RECORDED: ContextVar[list[Notice] | None] = ContextVar("recorded", default=None)


def hold(notice: Notice) -> bool:
    """Keep a warning if this thread collects them, and tell whether it does."""
    held = _HELD.get()
    if held is None:
        return False
    # MNE logs its warnings too, if the log is a file.
    if all(notice.message != other.message for other in held):
        held.append(notice)
    return True


def record(notice: Notice) -> None:
    """Add a warning to the record, if this thread keeps one."""
    recorded = _RECORDED.get()
    if recorded is not None and notice not in recorded:
        recorded.append(notice)


def held_warnings() -> list[Notice]:
    """Return what this thread has collected so far."""
    return list(_HELD.get() or ())


def _portable(category: type[Warning]) -> type[Warning]:
    """Return the nearest class that exists in any process, as a library's may not."""
    modules = "builtins", exceptions.__name__
    return next(kind for kind in category.__mro__ if kind.__module__ in modules)


class _Diversion:
    """Sends warnings to `hold`. Its hooks are global, so the last user removes them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._hooks = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._install()
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._hooks.close()

    def _install(self) -> None:
        show = warnings.showwarning

        def divert(message: Any, category: Any, *more: Any, **named: Any) -> None:
            text = message_of(message) if isinstance(message, Warning) else message
            if not hold(Notice(text, _portable(category))):
                show(message, category, *more, **named)

        def passes(entry: logging.LogRecord) -> bool:
            if entry.levelno != logging.WARNING:
                return True
            text = entry.msg if isinstance(entry.msg, Message) else entry.getMessage()
            return not hold(Notice(text, None))

        self._hooks.enter_context(warnings.catch_warnings())
        warnings.showwarning = divert
        # Whether a warning is an error, or a repetition, is settled when it is shown.
        warnings.filters = [
            rule if rule[0] == "ignore" else ("always", *rule[1:])
            for rule in warnings.filters
        ]
        warnings.simplefilter("always", append=True)
        logger.addFilter(passes)
        self._hooks.callback(logger.removeFilter, passes)


_DIVERSION = _Diversion()


@contextmanager
def collecting_warnings() -> Iterator[list[Notice]]:
    """Hold back this thread's warnings. `warn_all` gives them later, or elsewhere."""
    held: list[Notice] = []
    # They enter a record only if they are given after all.
    holding, recording = _HELD.set(held), _RECORDED.set(None)
    try:
        with _DIVERSION:
            yield held
    finally:
        _HELD.reset(holding)
        _RECORDED.reset(recording)


@contextmanager
def recording_warnings() -> Iterator[list[Notice]]:
    """List the warnings that the package gives, whether or not the user sees them."""
    recorded: list[Notice] = []
    token = _RECORDED.set(recorded)
    try:
        yield recorded
    finally:
        _RECORDED.reset(token)
