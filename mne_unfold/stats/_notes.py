"""What a reader of a test must be told, kept on its result."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from .._utils import recording_warnings

_Arguments = ParamSpec("_Arguments")
_Test = TypeVar("_Test", bound=Any)


def noting_warnings(test: Callable[_Arguments, _Test]) -> Callable[_Arguments, _Test]:
    """Add a test's warnings to the ``notes`` of its result, even silenced ones."""

    @wraps(test)
    def noted(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Test:
        with recording_warnings() as given:
            result = test(*args, **kwargs)
        notes = [*result.notes, *(notice.message for notice in given)]
        return replace(result, notes=tuple(dict.fromkeys(notes)))

    return noted
