"""One or more runs as a single recording, loaded or not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import object_diff

from .._utils import check_option, listing, warn
from ..engine import Channels
from ..exceptions import MismatchWarning
from ._annotations import check_raw
from ._channels import channel_rows
from ._projection import Projection, apply_pending, has_pending, project_alike
from ._rates import describe_rates, is_same_rate

Runs: TypeAlias = BaseRaw | Sequence[BaseRaw]
_PROJECTED_VALUES = 2**19  # read and projected at once
_MUST_MATCH: dict[str, Callable[[mne.Info], set[Any]]] = {
    "channel types": lambda info: set(
        zip(info.ch_names, info.get_channel_types(), strict=True)
    ),
    "projectors": lambda info: {
        f"{item['desc']}, {'applied' if item['active'] else 'not applied'}"
        for item in info["projs"]
    },
    "reference": lambda info: {"custom" if info["custom_ref_applied"] else "original"},
    "gradient compensation": lambda info: {f"grade {info.compensation_grade or 0}"},
}


class Recording:
    """Runs laid end to end. Channels are matched by name.

    With ``proj``, whatever is read has the pending projectors applied.
    """

    def __init__(self, raw: Runs, proj: bool) -> None:
        check_option("proj", proj, (True, False))
        self.is_list = isinstance(raw, list | tuple)
        self.runs: list[BaseRaw] = list(raw) if self.is_list else [raw]
        if not self.runs:
            raise ValueError("The list of runs is empty. Give at least one Raw.")
        for run in self.runs:
            check_raw(run)
        self.info = self.runs[0].info
        self.sfreq = float(self.info["sfreq"])
        self.rates = np.array([run.info["sfreq"] for run in self.runs])
        self.lengths = tuple(int(run.n_times) for run in self.runs)
        self.offsets = np.cumsum([0, *self.lengths])
        if len(self.runs) > 1:
            bads = {name for run in self.runs for name in run.info["bads"]}
            self.info = self.info.copy()
            self.info["bads"] = [name for name in self.info.ch_names if name in bads]
        self.check_rates(0)
        for index, run in enumerate(self.runs[1:], 1):
            self._check_run(index, run)
        self._projector = None
        if proj and has_pending(self.info):
            self._projector, self.info = apply_pending(self.info)

    def channels(self, names: Sequence[str]) -> "RecordingChannels":
        """Return a reader for the named channels."""
        projection = None
        if self._projector is not None:
            projection = Projection.of(self._projector, self.info, names)
        sources = names if projection is None else projection.sources
        rows = [channel_rows(run.ch_names, sources) for run in self.runs]
        pieces = np.column_stack([self.offsets[:-1], self.offsets[1:]])
        return RecordingChannels(self.runs, rows, pieces, len(names), projection)

    def info_of(self, run: BaseRaw) -> mne.Info:
        """Return the info of one run, as it is read."""
        return run.info if self._projector is None else apply_pending(run.info)[1]

    def check_rates(self, reach: int) -> None:
        """Refuse runs whose rates differ by half a sample within so many samples."""
        for index, rate in enumerate(self.rates):
            if not is_same_rate(rate, self.sfreq, reach):
                own, usual = describe_rates(rate, self.sfreq)
                raise ValueError(
                    f"Run {index} is sampled at {own} and run 0 at {usual}. Resample "
                    "them to one rate."
                )

    def _check_run(self, index: int, run: BaseRaw) -> None:
        has_meg = {"mag", "grad"} & set(self.info.get_channel_types())
        if has_meg and object_diff(run.info["dev_head_t"], self.info["dev_head_t"]):
            warn(
                f"The head position of run {index} differs from that of run 0, which "
                "the fit takes. Align them first, with "
                "mne.preprocessing.maxwell_filter.",
                MismatchWarning,
            )
        if differing := set(run.ch_names) ^ set(self.info.ch_names):
            raise ValueError(
                f"Runs 0 and {index} differ in the channels "
                f"{listing(sorted(differing))}. Give them the same ones, with "
                "mne.equalize_channels."
            )
        for what, describe in _MUST_MATCH.items():
            found, usual = describe(run.info), describe(self.info)
            if found != usual:
                raise ValueError(
                    f"Runs 0 and {index} differ in their {what}: "
                    f"{listing(sorted(found ^ usual), 4)}. Preprocess all runs alike."
                )
        if run.info["projs"] and not project_alike(
            self.info, run.info, self.info["bads"]
        ):
            raise ValueError(
                f"Runs 0 and {index} differ in the vectors of their projectors, "
                f"{listing(item['desc'] for item in run.info['projs'])}, so their "
                "responses are not comparable. Compute the projectors once, and add "
                "the same to every run."
            )


@dataclass(frozen=True, eq=False)
class RecordingChannels:
    """Channels of a recording as the engine's `Samples`, one piece per run."""

    runs: Sequence[BaseRaw]
    rows: Sequence[np.ndarray]
    pieces: np.ndarray
    n_channels: int
    projection: Projection | None

    @property
    def reads_views(self) -> bool:
        """Whether reading is free of copies."""
        return self.projection is None and all(run.preload for run in self.runs)

    def read(self, start: int, stop: int) -> Channels:
        """Return the data in a range inside one run."""
        if self.projection is None:
            return self._read(start, stop)
        # A chunk is sized for the wanted channels, which may be few of those needed.
        step = max(_PROJECTED_VALUES // len(self.projection.sources), 1)
        projected = np.empty((self.n_channels, stop - start))
        for at in range(0, stop - start, step):
            data = self._read(start + at, min(start + at + step, stop))
            projected[:, at : at + step] = self.projection.apply(data, self.n_channels)
        return projected

    def _read(self, start: int, stop: int) -> Channels:
        index = int(np.searchsorted(self.pieces[:, 1], start, side="right"))
        run, rows, offset = self.runs[index], self.rows[index], self.pieces[index, 0]
        start, stop = int(start - offset), int(stop - offset)
        # MNE's public readers all copy, which takes as long as the rest of a fit.
        loaded = getattr(run, "_data", None) if run.preload else None
        data: Channels
        if not isinstance(loaded, np.ndarray):
            data = run.get_data(rows, start, stop, verbose=False)
        elif (np.diff(rows) == 1).all():  # one array spares its users a copy too
            data = loaded[rows[0] : rows[-1] + 1, start:stop]
            data.flags.writeable = False
        else:
            data = [loaded[row, start:stop] for row in rows.tolist()]
        check_real(data[0])
        return data


def check_real(data: np.ndarray) -> None:
    """Refuse complex data."""
    if np.iscomplexobj(data):
        raise TypeError(
            "The data are complex. Fit their envelope (apply_hilbert with "
            "envelope=True), or use fit_tfr."
        )
