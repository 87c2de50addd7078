"""Telling a copy of a recording by its samples, whatever its name or format."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from .._utils import warn
from ..exceptions import ParticipantWarning
from ._channels import channel_rows, pick_channels

_FIRST, _LENGTH = 50, 50  # samples
_FEWEST = 4  # windows that must agree, and not be flat
_ROUNDING = 1e-3  # what saving in another format changes


def signature_of(source: BaseRaw | mne.BaseEpochs) -> np.ndarray:
    """Return how much the data change between samples, in a few short windows.

    Each window lies twice as far from the start as the last, so reading them is quick,
    and a copy that was cut short still has the first ones.
    """
    rows = channel_rows(source.ch_names, pick_channels(source.info, None))
    if isinstance(source, BaseRaw):
        windows = [
            source.get_data(rows, start, start + _LENGTH, verbose=False)
            for start in _doubling(_FIRST, source.n_times - _LENGTH)
        ]
    else:
        data = source.get_data(copy=False, verbose=False)
        windows = [data[at - 1, rows] for at in _doubling(1, len(data))]
    return np.array([_roughness(window) for window in windows])


def find_copies(signatures: Sequence[np.ndarray]) -> dict[int, int]:
    """Return the position of each copy, with that of the first that has its data."""
    longest = max(map(len, signatures), default=0)
    table = np.full((len(signatures), longest), np.nan)
    for row, signature in zip(table, signatures, strict=True):
        row[: len(signature)] = signature
    copies = {}
    for later, own in enumerate(table):
        gaps = np.abs(table[:later] - own)  # NaN where either has no such window
        differ = (gaps > _ROUNDING * own).any(axis=1)
        n_alike = ((gaps <= _ROUNDING * own) & (own > 0)).sum(axis=1)
        is_same = ~differ & (n_alike >= _FEWEST)
        if is_same.any():
            copies[later] = int(is_same.argmax())
    return copies


def warn_of_copied_runs(runs: Sequence[BaseRaw | mne.BaseEpochs]) -> None:
    """Tell of runs that would count twice in one fit."""
    if len(runs) < 2:
        return
    copies = find_copies([signature_of(run) for run in runs])
    for later, earlier in copies.items():
        warn(
            f"Runs {_name(runs, earlier)} and {_name(runs, later)} hold the same "
            "data, so their events count more than once, and errors come out too "
            "small. Leave one out.",
            ParticipantWarning,
        )


def _name(runs: Sequence[BaseRaw | mne.BaseEpochs], at: int) -> str:
    run = runs[at]
    file = run.filenames[0] if isinstance(run, BaseRaw) else run.filename
    return str(at) + ("" if file is None else f" ({Path(file).name})")


def _doubling(first: int, last: int) -> list[int]:
    return [first * 2**n for n in range(40) if first * 2**n <= last]


def _roughness(window: np.ndarray) -> float:
    finite = np.where(np.isfinite(window), window, 0)
    return float(np.linalg.norm(np.diff(finite)))
