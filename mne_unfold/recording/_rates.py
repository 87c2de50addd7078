"""Sampling rates that were measured, and so differ in a late decimal."""

from typing import Any

import mne
import numpy as np

_ROUGHLY = 1e-3  # beyond this, two rates are not meant to be one


def is_same_rate(rate: float, other: float, n_samples: float) -> bool:
    """Tell whether two rates put a time of so many samples on the same one."""
    error = abs(rate / other - 1)
    return error < _ROUGHLY and error * n_samples < 0.5


def are_same_times(times: np.ndarray, others: np.ndarray, step: float) -> bool:
    """Tell whether two axes have the same samples, at rates that hardly differ."""
    if len(times) != len(others):
        return False
    allowed = np.clip(_ROUGHLY * np.abs(others), 0.01 * step, 0.5 * step)
    return bool((np.abs(times - others) <= allowed).all())


def describe_rates(rate: float, other: float) -> tuple[str, str]:
    """Give two rates with the digits that tell them apart."""
    digits = next((n for n in range(6, 17) if f"{rate:.{n}g}" != f"{other:.{n}g}"), 6)
    return f"{rate:.{digits}g} Hz", f"{other:.{digits}g} Hz"


def info_with(info: mne.Info, **fields: Any) -> mne.Info:
    """Return a copy with other values of the fields that MNE does not let be set."""
    return mne.Info.from_json_dict({**info.to_json_dict(), **fields})
