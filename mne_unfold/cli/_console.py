"""How the command shows errors, warnings and MNE's log."""

import logging
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import mne
from mne.utils import logger

from .._utils import Message, message_of
from ..exceptions import BoundaryWarning
from ._flags import with_flags

_MISTAKES = ValueError, OSError, KeyError, MemoryError, ImportError


def show_error(error: Exception, args: Namespace) -> None:
    """Print an error in one message."""
    text = with_flags(message_of(error), args)
    if not isinstance(error, _MISTAKES):
        text = f"{type(error).__name__}: {text} (--debug shows where)"
    print(f"mne-unfold: error: {text}", file=sys.stderr)


@contextmanager
def showing_warnings(args: Namespace) -> Iterator[None]:
    """Print each warning in one message, and name flags there and in the log."""

    def show(message: Any, category: Any, *_: Any, **__: Any) -> None:
        if issubclass(category, BoundaryWarning):  # --l-freq stops at the breaks
            return
        said = message_of(message) if isinstance(message, Warning) else Message(message)
        print(f"mne-unfold: warning: {with_flags(said, args)}", file=sys.stderr)

    def reword(entry: logging.LogRecord) -> bool:
        if isinstance(entry.msg, Message):
            entry.msg = with_flags(entry.msg, args)
        return True

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        stack.enter_context(mne.use_log_level("info" if args.debug else "warning"))
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = show
        # On the handlers, so that what is only collected keeps its parts.
        for handler in logger.handlers:
            handler.addFilter(reword)
            stack.callback(handler.removeFilter, reword)
        yield
