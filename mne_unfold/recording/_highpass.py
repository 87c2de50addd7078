"""What is known of a recording's high-pass filter, and the drift that undoes it.

A high-pass filter subtracts a smoothed copy of the data. So it spreads each response
far beyond its window, where no coefficient can hold it. That copy is slow, and a
spline with close enough knots takes it up.
"""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import mne
import numpy as np

USUAL_DRIFT = 5.0  # seconds between knots
# In periods of the filter's edge. An IIR filter's copy has faster waves than an FIR's.
_FIR_SPACING, _IIR_SPACING = 0.4, 0.3
_CLOSEST = 0.4  # seconds; closer knots take the responses, and multiply the noise
_LOWEST = 0.01  # Hz; a lower edge acts on a fit as this one does
# An Info holds the edge only. Its description survives MNE's methods and FIF files.
_NOTE = "mne-unfold high-pass filtered with "
_DESIGN = (
    "method",
    "phase",
    "iir_params",
    "l_trans_bandwidth",
    "filter_length",
    "fir_window",
    "fir_design",
)


class Highpass(NamedTuple):
    """A filter: its edge in Hz, and how its design departs from MNE's default."""

    edge: float
    design: Mapping[str, Any]

    @property
    def is_causal(self) -> bool:
        """Whether it shifts phases, which also changes waves that no drift holds."""
        return not self.design.get("phase", "zero").startswith("zero")

    @property
    def spacing(self) -> float:
        """The seconds between the knots of ``drift="auto"``."""
        if not 0 < self.edge * _CLOSEST <= _FIR_SPACING * 1.01:
            return USUAL_DRIFT
        periods = _IIR_SPACING if self.design.get("method") == "iir" else _FIR_SPACING
        return float(f"{np.clip(periods / self.edge, _CLOSEST, USUAL_DRIFT):.3g}")

    def is_undone_by(self, drift: Any) -> bool:
        """Tell whether a drift is known to leave under 1% of what it spreads."""
        if not self.edge:
            return True
        if self.design or not isinstance(drift, float):
            return False
        return self.edge <= 1.01 and drift * self.edge <= 0.501

    def is_helped_beyond(self, drift: Any) -> bool:
        """Tell whether ``drift="auto"`` does plainly better than a drift."""
        if self.is_causal or self.edge > 1.01:
            return False
        if self.design.get("method") == "iir" and self.edge > 0.6:
            return False
        return not isinstance(drift, float) or drift > 1.01 * self.spacing

    @property
    def reach(self) -> float:
        """The seconds over which it spreads nearly all that it does."""
        return 2 / self.edge

    def spread(self, sfreq: float) -> np.ndarray:
        """Return what it adds to an impulse, which is at the middle sample."""
        edge = max(self.edge, _LOWEST)
        if not self.design:
            return -_smoothing_kernel(edge, sfreq)
        reach = round(4 * sfreq / edge)
        impulse = np.zeros(2 * reach + 1)
        impulse[reach] = 1
        options = {**self.design, "verbose": "error"}
        return mne.filter.filter_data(impulse, sfreq, edge, None, **options) - impulse


def highpass_of(info: mne.Info) -> Highpass:
    """Return the filter. Unless `note_design` says otherwise, it is MNE's default."""
    edge = float(info["highpass"] or 0)
    for text in re.findall(_NOTE + r"(\{.*\})", info["description"] or ""):
        try:
            noted = json.loads(text)
        except ValueError:  # someone has edited the description
            continue
        if noted.get("l_freq") == edge:
            return Highpass(edge, {k: noted[k] for k in _DESIGN if k in noted})
    return Highpass(edge, {})


def lowpass_of(info: mne.Info) -> float:
    """Return the edge of the low-pass filter, or 0 if there is no record of one."""
    edge = float(info["lowpass"] or 0)
    return edge if edge < 0.999 * info["sfreq"] / 2 else 0.0


def note_design(info: mne.Info, options: Mapping[str, Any]) -> None:
    """Record the arguments of a filter that has set the edge, unless they are usual."""
    design = {name: options[name] for name in _DESIGN if name in options}
    if not design or options["l_freq"] != info["highpass"]:
        return
    noted = {"l_freq": options["l_freq"], **design}
    line = _NOTE + json.dumps(noted, default=lambda array: array.tolist())
    info["description"] = "\n".join(filter(None, [info["description"], line]))


def _smoothing_kernel(edge: float, sfreq: float) -> np.ndarray:
    """Return the low-pass whose complement is MNE's default FIR filter.

    Asking MNE would load scipy.signal, which takes longer than most fits.
    """
    transition = min(max(edge / 4, 2), edge)
    reach = round(1.65 * sfreq / transition)
    times = np.arange(-reach, reach + 1) / sfreq
    kernel = np.sinc((2 * edge - transition) * times) * np.hamming(len(times))
    return kernel / kernel.sum()
