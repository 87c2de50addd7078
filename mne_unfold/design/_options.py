"""The options of a design, and their defaults."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from .._utils import Seed, check_option, listing, option, resolve_rng
from ..formula import MISSING_POLICIES
from ..recording import REJECT_WINDOW, Thresholds

Events: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | None


DriftOption = Literal["auto", "constant"] | float | None
_LONGEST_WINDOW = 60  # seconds; more is a number of milliseconds


@dataclass(frozen=True)
class Options:
    """The arguments of `make_design`. Public signatures take their defaults here."""

    tmin: float = -0.2
    tmax: float = 0.8
    events: Events = None
    missing: str = "raise"
    reject: Thresholds = None
    flat: Thresholds = None
    reject_by_annotation: bool = True
    random_state: Seed = None
    proj: bool = True
    drift: DriftOption = None
    reject_window: float = REJECT_WINDOW

    def __post_init__(self) -> None:
        check_option("missing", self.missing, MISSING_POLICIES)
        window = self.reject_window
        is_number = isinstance(window, numbers.Real) and not isinstance(window, bool)
        if not is_number or not 0 < window <= _LONGEST_WINDOW:
            raise ValueError(
                option("reject_window", text="reject_window")
                + f" must be seconds, above 0 and at most {_LONGEST_WINDOW}, such as "
                f"0.5; got {window!r}."
            )
        drift = self.drift
        if isinstance(drift, numbers.Real) and not isinstance(drift, bool):
            is_known = 0 < float(drift) < np.inf
        else:
            is_known = drift is None or (
                isinstance(drift, str) and drift in ("auto", "constant")
            )
        if not is_known:
            raise ValueError(
                "drift must be None, 'auto', 'constant', or the seconds between the "
                f"knots of a spline, such as 5; got {drift!r}."
            )

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> Self:
        """Take a function's ``**options``."""
        known = [*(field.name for field in fields(cls)), "rng"]
        if unknown := given.keys() - known:
            raise TypeError(
                f"Unknown argument {listing(unknown)}. Known: {listing(known)}."
            )
        options = dict(given)
        options["random_state"] = resolve_rng(
            options.pop("rng", None), "random_state", options.get("random_state")
        )
        return cls(**options)

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], events: Events) -> Self:
        """Invert `to_json`, which keeps no table."""
        kept = {name: saved[name] for name in saved if name != "from_annotations"}
        return cls(**kept, events=events)

    def to_json(self) -> dict[str, Any]:
        """Return what a fit keeps of them, as plain values."""
        seed, drift = self.random_state, self.drift
        return {
            "tmin": float(self.tmin),
            "tmax": float(self.tmax),
            "from_annotations": self.events is None,
            "missing": self.missing,
            "reject_by_annotation": bool(self.reject_by_annotation),
            "reject_window": float(self.reject_window),
            "proj": self.proj,
            "drift": float(drift) if isinstance(drift, numbers.Real) else drift,
            "random_state": int(seed) if isinstance(seed, int | np.integer) else None,
            "reject": _plain_thresholds(self.reject),
            "flat": _plain_thresholds(self.flat),
        }


def _plain_thresholds(limits: Thresholds) -> Thresholds:
    """Turn numbers into floats. The search for artifacts refuses anything else."""
    if not isinstance(limits, Mapping):
        return limits
    return {
        kind: float(limit) if isinstance(limit, numbers.Real) else limit
        for kind, limit in limits.items()
    }
