"""Compiled loops, on the platforms that numba has wheels for."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from mne.utils import logger

_MOST_FUNCTIONS = 8  # that one loop calls


@cache
def has_numba() -> bool:
    """Tell whether loops can be compiled. Each also has a NumPy form."""
    try:
        import numba  # noqa: F401
    except ImportError as error:
        logger.info(
            f"numba cannot be loaded ({error}), so tests and some fits are "
            "slower. Their results are the same."
        )
        return False
    return True


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a function at its first call, and keep the code on disk if that works."""
    import numba

    try:
        return numba.njit(function, nogil=True, cache=True, **options)
    except RuntimeError:  # no folder can be written to
        return numba.njit(function, nogil=True, **options)


def run_compiled(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a compiled function, even if its cache folder is full.

    numba keeps what it has compiled before it fails to save that, so each further try
    gets one function further.
    """
    for _ in range(_MOST_FUNCTIONS):
        with suppress(OSError):
            return function(*arguments)
    return function(*arguments)
