"""Warnings, and the wording of common errors."""

import difflib
import importlib
import numbers
from collections.abc import Iterable
from types import ModuleType
from typing import Any

from mne.utils import logger
from mne.utils import warn as _mne_warn

from ..exceptions import UnfoldWarning
from ._notices import Notice, hold, record
from ._wording import option


def warn(message: str, category: type[UnfoldWarning]) -> None:
    """Give a warning at the user's line."""
    warn_all([Notice(message, category)])


def warn_all(notices: Iterable[Notice]) -> None:
    """Give warnings that were held back, each in its own category."""
    for notice in notices:
        if notice.category is None:
            log_warning(notice.message)
            continue
        record(notice)
        if not hold(notice):
            ours = "mne", "mne_unfold"
            _mne_warn(notice.message, notice.category, "mne_unfold", ours)


def log_warning(message: str) -> None:
    """Put a caution about something that the user asked for into MNE's log."""
    logger.warning(message)


def listing(items: Iterable[Any], limit: int = 20) -> str:
    """Quote and join items, cutting a long list short."""
    shown = [repr(str(item)) for item in items]
    rest = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + rest if shown else "none"


def unknown_name(kind: str, name: Any, known: Iterable[Any]) -> str:
    """Say that a name does not exist, with the nearest one and all that do."""
    by_lower = {str(item).lower(): str(item) for item in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    available = listing(by_lower.values())
    return f"There is no {kind} {str(name)!r}.{hint} Available: {available}."


def check_option(name: str, value: Any, allowed: Iterable[Any]) -> None:
    """Refuse a value that is not one of the allowed ones."""
    options = list(allowed)
    if not any(type(value) is type(item) and value == item for item in options):
        choices = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {choices}, got {value!r}.")


def check_count(name: str, value: Any, minimum: int) -> int:
    """Return a whole number that is at least ``minimum``, or refuse it."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not float(value).is_integer() or value < minimum:
        raise ValueError(
            option(name, text=name)
            + f" must be a whole number of at least {minimum}, got {value!r}."
        )
    return int(value)


def import_extra(module: str, package: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say in one line how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {package}. Install it with: pip install {package}"
        ) from error


def check_ci(ci: Any) -> None:
    """Refuse a confidence level that is none."""
    if ci is not None and not (isinstance(ci, numbers.Real) and 0 < float(ci) < 1):
        raise ValueError(
            f"ci must lie between 0 and 1, such as 0.95, or be None; got {ci!r}."
        )


def rounded(value: float) -> str:
    """Give a size to two digits."""
    return f"{float(f'{value:.2g}'):,.10g}"
