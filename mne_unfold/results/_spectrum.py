"""The frequency axis of a fit, and its responses as changes from the ongoing level.

A response r is added to a level L, which deconvolution fits beside it. So r / L is the
relative change, and k log10(1 + r / L) the change in dB, where k is 10 for power and 20
for amplitude. A fit to log power has r = log10 of that ratio, and needs no level.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils import warn
from ..engine import column_norms
from ..exceptions import UndefinedValueWarning

MODES = ("mean", "percent", "db")
_DECIBELS = {"amplitude": 20, "power": 10, "log": 10}  # per factor of ten
_BATCH = 2**22  # values in a temporary array


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What a time-frequency fit has beyond others. Format 2 kept only ``freqs``."""

    freqs: np.ndarray
    transform: str | None = None
    scaling: str | None = None
    n_cycles: np.ndarray | None = None
    level: np.ndarray | None = None  # (channels, frequencies); 0 without deconvolution
    mode: str = "mean"


@dataclass(frozen=True, eq=False)
class Changes:
    """The responses of one event type or signal, in percent or in dB."""

    spectrum: Spectrum
    name: str
    responses: np.ndarray  # (columns, channels, frequencies, lags), less the baseline
    level: np.ndarray  # (channels, frequencies); the same for all its responses
    events: np.ndarray | None  # their design matrix; None if a response is per unit

    def of_prediction(self, row: np.ndarray) -> np.ndarray:
        """Return the response to an event that has this row of the design matrix."""
        if self._is_linear or self.events is None:
            return self.of_coefficients(row)
        changes = self._curved(np.tensordot(row, self._relative, 1))
        self._warn_if_undefined(changes)
        return changes

    def of_coefficients(self, weights: np.ndarray) -> np.ndarray:
        """Return a weighted sum of coefficients."""
        used = weights != 0
        return np.tensordot(weights[used], self._coefficients[used], 1)

    @property
    def _is_log(self) -> bool:
        return self.spectrum.transform == "log"

    @property
    def _is_linear(self) -> bool:
        return self.spectrum.mode == ("db" if self._is_log else "percent")

    @cached_property
    def _relative(self) -> np.ndarray:
        if self._is_log:
            return self.responses
        if (self.level <= 0).any():
            warn(
                f"The ongoing level of {self.name!r} is not above zero for "
                f"{np.sum(self.level <= 0)} of {self.level.size} channels and "
                "frequencies, so their changes are NaN. Drop flat channels, or fit "
                "with transform='log', which needs no level.",
                UndefinedValueWarning,
            )
        return self.responses / np.where(self.level > 0, self.level, np.nan)[..., None]

    @cached_property
    def _coefficients(self) -> np.ndarray:
        if self._is_linear or self.events is None:
            return self._slope * self._relative
        # The logarithm of a difference is no difference of logarithms. So each event's
        # whole response is converted, and the same model is fitted to those. For
        # factors this gives exactly the differences between the converted conditions.
        rows, counts = np.unique(self.events, axis=0, return_counts=True)
        root = np.sqrt(counts)
        norms = column_norms(rows * root[:, None])
        to_coefficients = np.linalg.pinv(rows * root[:, None] / norms) * root
        to_coefficients /= norms[:, None]
        coefficients = np.zeros(self.responses.shape)
        step = max(_BATCH // self.responses[0].size, 1)
        for first in range(0, len(rows), step):
            batch = slice(first, first + step)
            converted = self._curved(np.tensordot(rows[batch], self._relative, 1))
            coefficients += np.tensordot(to_coefficients[:, batch], converted, 1)
        self._warn_if_undefined(coefficients[0])
        return coefficients

    @property
    def _slope(self) -> float:
        """The factor of a linear conversion, and that of the others at the level."""
        decibels = _DECIBELS[str(self.spectrum.transform)]
        if self._is_log:
            return decibels if self.spectrum.mode == "db" else float(np.log(10))
        return decibels / float(np.log(10)) if self.spectrum.mode == "db" else 1.0

    def _curved(self, relative: np.ndarray) -> np.ndarray:
        if self._is_log:
            return 10**relative - 1
        ratio = np.where(relative > -1, 1 + relative, np.nan)
        return _DECIBELS[str(self.spectrum.transform)] * np.log10(ratio)

    def _warn_if_undefined(self, changes: np.ndarray) -> None:
        lost = np.isnan(changes) & ~np.isnan(self._relative[0])
        if lost.any():
            warn(
                f"At {lost.sum()} of {lost.size} points the model takes the "
                f"{self.spectrum.transform} after {self.name!r} to zero or below, "
                "which has no value in dB, so they are NaN. Use mode='percent', or fit "
                "with transform='log'.",
                UndefinedValueWarning,
            )
