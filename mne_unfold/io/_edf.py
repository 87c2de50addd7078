"""The pauses of EDF+D and BDF+D files, which MNE does not see.

Such a file stores only the records that were acquired, and times its annotations by
the clock. The first annotation list of each record says when that record began.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from .._utils import listing, source_option, warn
from ..exceptions import DroppedDataWarning
from ..recording import is_bad

_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_BYTES_BEFORE_COUNTS = 216  # per signal: label, transducer, unit, ranges, filters


@dataclass(frozen=True, eq=False)
class PausedFile:
    """When the records of a file began, and its annotations, from the first record."""

    starts: np.ndarray
    length: float  # of a record, in seconds
    annotations: pd.DataFrame

    @classmethod
    def read(cls, path: Path, encoding: str) -> Self | None:
        """Return None unless the header declares a discontinuous recording."""
        with path.open("rb") as file:
            header = file.read(256)
            if header[192:197] not in (b"EDF+D", b"BDF+D"):
                return None
            length, n_signals = float(header[244:252]), int(header[252:256])
            signals = file.read(256 * n_signals)
            labels = np.frombuffer(signals, "S16", n_signals)
            counts = np.frombuffer(
                signals, "S8", n_signals, _BYTES_BEFORE_COUNTS * n_signals
            )
            width = 3 if header[0] == 255 else 2
            edges = np.cumsum([0, *map(int, counts)]) * width
            notes = [
                (int(edges[index]), int(edges[index + 1] - edges[index]))
                for index, label in enumerate(labels)
                if label.strip() in (b"EDF Annotations", b"BDF Annotations")
            ]
            size, starts, rows = int(edges[-1]), [], []
            for record in range(file.tell(), path.stat().st_size - size + 1, size):
                lists = []
                for offset, n_bytes in notes:
                    file.seek(record + offset)
                    lists += _TAL.findall(file.read(n_bytes))
                starts.append(float(lists[0][0]) if lists else np.nan)
                rows += [
                    (float(onset), float(duration or 0), text.decode(encoding))
                    for onset, duration, texts in lists
                    for text in texts.split(b"\x14")
                    if text
                ]
        if not starts or np.isnan(starts).any() or (np.diff(starts) <= 0).any():
            raise ValueError(
                source_option(path)
                + " is discontinuous (EDF+D), but its records lack rising start times, "
                "so its pauses cannot be found. Export it again."
            )
        table = pd.DataFrame(rows, columns=["onset", "duration", "description"])
        table["onset"] -= starts[0]
        return cls(np.array(starts) - starts[0], length, table)

    def breaks(self, sfreq: float) -> np.ndarray:
        """Return the stored time of the first sample after each pause."""
        gaps = np.abs(np.diff(self.starts) - self.length) > 0.5 / sfreq
        return (np.flatnonzero(gaps) + 1) * self.length

    def loses_time(self, sfreq: float) -> bool:
        """Tell whether the gaps matter: each, or all of them added up."""
        lost = self.starts - self.length * np.arange(len(self.starts))
        return bool(len(self.breaks(sfreq)) or np.abs(lost).max() > 0.5 / sfreq)

    def stored_times(self, times: np.ndarray, sfreq: float) -> np.ndarray:
        """Turn clock times into times of the samples; NaN where there are none."""
        record, within = self._locate(times, sfreq)
        inside = (within >= -0.5 / sfreq) & (within < self.length - 0.5 / sfreq)
        # Start times are rounded, which leaves slivers between adjacent records.
        follows = np.r_[np.diff(self.starts) - self.length <= 0.5 / sfreq, False]
        inside |= follows[record] & (within >= 0)
        return np.where(inside, np.round(record * self.length + within, 9), np.nan)

    def to_stored(self, table: pd.DataFrame, sfreq: float) -> pd.DataFrame:
        """Return a table in clock time on the axis of the samples."""
        onset = table["onset"].to_numpy(float)
        first, last = (
            self._nearest(times, sfreq) for times in (onset, onset + table["duration"])
        )
        lost = np.isnan(self.stored_times(onset, sfreq))
        lost &= ~(is_bad(table["description"]) & (last > first))
        if lost.any():
            warn(
                f"{lost.sum()} annotation(s) lie in a pause of this EDF+D recording, "
                f"or outside it ({listing(table['description'][lost].unique(), 3)}). "
                "They are dropped.",
                DroppedDataWarning,
            )
        moved = table.assign(onset=first, duration=(last - first).clip(0).round(9))
        return moved[~lost]

    def _locate(self, times: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
        times = np.asarray(times, dtype=float)
        after = np.searchsorted(self.starts, times + 0.5 / sfreq, side="right")
        record = np.maximum(after - 1, 0)
        return record, times - self.starts[record]

    def _nearest(self, times: np.ndarray, sfreq: float) -> np.ndarray:
        record, within = self._locate(times, sfreq)
        return np.round(record * self.length + within.clip(0, self.length), 9)
