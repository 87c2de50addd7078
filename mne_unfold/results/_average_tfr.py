"""An AverageTFR that knows that it does not hold the ongoing level."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from mne.time_frequency import AverageTFRArray

from .._utils import python_only, warn
from ..exceptions import BaselineWarning

_DIVIDING = ("ratio", "logratio", "percent", "zlogratio")  # MNE's modes of a baseline


def _checking_mode(method: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(method)

    @wraps(method)
    def checked(self: Any, *args: Any, **kwargs: Any) -> Any:
        given = signature.bind(self, *args, **kwargs).arguments
        if given.get("baseline") is not None and given.get("mode") in _DIVIDING:
            warn(
                f"mode={given['mode']!r} divides {self.comment!r} by its own baseline, "
                "but this response is a change, and its baseline is not the ongoing "
                "level. The result can be off by any factor, and in its sign. Ask the "
                "fit instead, which knows that level: "
                + python_only("with_baseline(baseline, mode='percent')")
                + " or mode='db'.",
                BaselineWarning,
            )
        return method(self, *args, **kwargs)

    return checked


def _with_any_average(operator: Callable[..., Any]) -> Callable[..., Any]:
    """Let arithmetic take a plain AverageTFRArray, where MNE wants this very class."""

    @wraps(operator)
    def combined(self: Any, other: Any) -> Any:
        if type(other) is AverageTFRArray:
            other = other.copy()
            other.__class__ = type(self)
        return operator(self, other)

    return combined


class _CheckingMode:
    """MNE's method of the same name, with the check. Looking one up may load plots."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        method = _checking_mode(getattr(AverageTFRArray, self._name))
        return method.__get__(instance, owner)


class ChangeTFR(AverageTFRArray):
    """A time-frequency response that warns when MNE divides it by its baseline."""

    apply_baseline = _CheckingMode()
    plot = _CheckingMode()
    plot_joint = _CheckingMode()
    plot_topo = _CheckingMode()
    plot_topomap = _CheckingMode()

    __add__ = _with_any_average(AverageTFRArray.__add__)
    __iadd__ = _with_any_average(AverageTFRArray.__iadd__)
    __sub__ = _with_any_average(AverageTFRArray.__sub__)
    __isub__ = _with_any_average(AverageTFRArray.__isub__)
