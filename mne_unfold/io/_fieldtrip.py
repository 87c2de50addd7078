"""FieldTrip's structures of responses."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np

from ..results import Response, Spectrum
from ._eeglab_channels import VOLTAGES, eeglab_positions
from ._eeglab_write import matlab_names
from ._matlab import cell


def fieldtrip_variables(
    responses: Mapping[str, Response], spectrum: Spectrum | None
) -> dict[str, Any]:
    """Return a timelock or a freq structure per response, by its name in MATLAB."""
    names, variables = matlab_names(responses), {}
    for key, response in responses.items():
        cfg = {"comment": key, "nave": float(response.nave)}
        if isinstance(response, mne.Evoked):
            fields = _timelock(response)
        else:
            fields = _freq(response)
            cfg["unit"] = _describe_unit(spectrum)
        variables[names[key]] = {
            "label": cell(response.ch_names, column=True),
            "time": response.times,
            **fields,
            "cfg": cfg,
            **_electrodes(response.info),
        }
    return variables


def _timelock(evoked: mne.Evoked) -> dict[str, Any]:
    factors = np.where(np.isin(evoked.get_channel_types(), VOLTAGES), 1e6, 1.0)
    return {"avg": evoked.data * factors[:, None], "dimord": "chan_time"}


def _freq(tfr: Response) -> dict[str, Any]:
    # An AverageTFR does not know whether it holds amplitude, power or dB, and each
    # would need another factor. Unscaled, a fit and its effects have one unit.
    rising = np.argsort(tfr.freqs, kind="stable")
    return {
        "freq": np.asarray(tfr.freqs, float)[rising],
        "powspctrm": tfr.data[:, rising],
        "dimord": "chan_freq_time",
    }


def _describe_unit(spectrum: Spectrum | None) -> str:
    if spectrum is None or spectrum.transform is None:
        return "that of the fit, from data in SI units"
    name = "amplitude" if spectrum.transform == "amplitude" else "power"
    if spectrum.mode == "percent":
        return f"relative change of {name}; 0.5 is +50%"
    if spectrum.mode == "db":
        return "dB"
    if spectrum.transform == "log":
        name = "log10 of power"
    if spectrum.scaling == "wavelet":
        return f"{name}, in arbitrary wavelet units"
    unit = "V" if spectrum.transform == "amplitude" else "V^2"
    return f"{name}, in SI units ({unit} for EEG)"


def _electrodes(info: mne.Info) -> dict[str, Any]:
    """Return the field ``elec``, if any EEG channel has a position."""
    positions = eeglab_positions(info)
    if positions is None:
        return {}
    is_eeg = np.array(info.get_channel_types()) == "eeg"
    placed = np.isfinite(positions).all(axis=1) & is_eeg
    if not placed.any():
        return {}
    elec = {
        "label": cell(np.array(info.ch_names)[placed].tolist(), column=True),
        "elecpos": positions[placed],
        "chanpos": positions[placed],
        "unit": "mm",
        "coordsys": "als",
    }
    return {"elec": elec}
