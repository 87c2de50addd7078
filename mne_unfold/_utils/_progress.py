"""Progress bars that follow MNE's log level."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from mne.utils import logger
from tqdm.auto import tqdm

T = TypeVar("T")
DELAY = 2.0  # seconds of work before a bar appears
_ON_TERMINALS: ContextVar[bool] = ContextVar("progress", default=False)


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Iterate, with a bar once the work proves slow."""
    silent: bool | None = logger.getEffectiveLevel() > logging.INFO
    if silent and _ON_TERMINALS.get():
        silent = None  # tqdm then asks whether there is a terminal
    if silent:
        yield from items
    else:
        yield from tqdm(items, label, total, leave=False, delay=DELAY, disable=silent)


@contextmanager
def always_showing_progress() -> Iterator[None]:
    """Show bars on a terminal although MNE's log is off, as it is for the command."""
    token = _ON_TERMINALS.set(True)
    try:
        yield
    finally:
        _ON_TERMINALS.reset(token)
