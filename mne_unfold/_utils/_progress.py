"""Progress bars that follow MNE's log level."""

import logging
from collections.abc import Iterable, Iterator
from typing import TypeVar

from mne.utils import logger
from tqdm.auto import tqdm

T = TypeVar("T")
_DELAY = 2.0  # seconds of work before a bar appears


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Iterate, with a bar once the work proves slow."""
    silent = logger.getEffectiveLevel() > logging.INFO
    yield from tqdm(items, label, total, leave=False, delay=_DELAY, disable=silent)
