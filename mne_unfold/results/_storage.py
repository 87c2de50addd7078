"""Designs and coefficients as the plain values and arrays of a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._utils import listing
from ..design import (
    DesignSpec,
    Durations,
    EventPart,
    Part,
    SignalPart,
    Timeline,
    Window,
)
from ..formula import Coding, Pool
from ._coverage import Blocks
from ._estimates import Estimates
from ._file import UnreadableError
from ._saved_values import (
    describe_table,
    describe_warnings,
    rebuild_table,
    rebuild_warnings,
)
from ._spectrum import Spectrum

# What held in the releases that had no such option.
_OPTIONS_OF_OLD_FILES = {"proj": False, "drift": None, "reject_window": 2.0}


def describe_estimates(estimates: Estimates) -> dict[str, Any]:
    """Return all that a fit holds but its design, which replicates share."""
    spectrum, blocks = estimates.spectrum, estimates.blocks
    return {
        "info": estimates.info.to_json_dict(),
        "coefficients": [estimates.coefs_of(part) for part in estimates.design.parts],
        "solver_info": dict(estimates.solver_info),
        "covariance": estimates.covariance,
        "baselines": list(estimates.baselines.items()),
        "spectrum": None if spectrum is None else vars(spectrum),
        "block_cuts": None if blocks is None else blocks.cuts,
        "warnings": describe_warnings(estimates.notices),
    }


def describe_design(design: DesignSpec) -> dict[str, Any]:
    """Return the model, and where it lies in the recording."""
    return {
        "sfreq": design.sfreq,
        "options": dict(design.options),
        "deconvolve": design.deconvolve,
        "from_epochs": design.from_epochs,
        "time_shift": design.time_shift,
        "run_lengths": design.timeline.run_lengths,
        "edges": design.timeline.edges,
        "gap": design.timeline.gap,
        "lost": dict(design.lost),
        "table": describe_table(design.table),
        "positions": design.positions,
        "parts": [_describe_part(part) for part in design.parts],
    }


def _describe_part(part: Part) -> dict[str, Any]:
    common = {
        "name": part.name,
        "keys": part.keys,
        "first_lag": part.window.first_lag,
        "n_lags": part.window.n_lags,
        "basis": part.window.basis,
        "basis_name": part.window.basis_name,
        "n_missing": list(part.n_missing.items()),
    }
    if isinstance(part, SignalPart):
        own = {"channels": part.channels, "features": part.features, "gaps": part.gaps}
        return {"kind": "signal", **common, **own, "signal": part.signal}
    return {
        "kind": "event",
        **common,
        "types": part.types,
        "coding": part.coding.to_json(),
        "pool": _describe_pool(part.coding.pool),
        "covariates": describe_table(part.covariates),
        "onsets": part.onsets,
        "dropped_onsets": part.dropped_onsets,
        "durations": part.durations and vars(part.durations),
    }


def _describe_pool(pool: Pool | None) -> dict[str, Any] | None:
    if pool is None:
        return None
    return {"events": describe_table(pool.events), "participants": pool.n_participants}


def require_functions(needed: Sequence[str], functions: Mapping[str, Any]) -> None:
    """Refuse to read a model without the user's functions that it calls."""
    absent = [name for name in needed if name not in functions]
    if absent:
        raise UnreadableError(
            f"The model calls your own function(s) {listing(absent)}, and files hold "
            f"no code. Pass them again: read_fit(fname, functions={{{absent[0]!r}: "
            "...})."
        )


def rebuild_design(saved: dict[str, Any], functions: Mapping[str, Any]) -> DesignSpec:
    """Invert `describe_design`."""
    needed = [
        name
        for p in saved["parts"]
        for name in p.get("coding", {}).get("functions", ())
    ]
    require_functions(needed, functions)
    return DesignSpec(
        [_rebuild_part(part, functions) for part in saved["parts"]],
        rebuild_table(saved["table"]),
        saved["positions"],
        saved["sfreq"],
        Timeline(tuple(saved["run_lengths"]), saved["edges"], saved["gap"]),
        saved["lost"],
        {**_OPTIONS_OF_OLD_FILES, **saved["options"]},
        saved["deconvolve"],
        saved["from_epochs"],
        saved["time_shift"],
    )


def rebuild_estimates(saved: dict[str, Any], design: DesignSpec) -> Estimates:
    """Invert `describe_estimates`."""
    info = mne.Info.from_json_dict(saved["info"])
    spectrum = Spectrum(**saved["spectrum"]) if saved["spectrum"] else None
    points = [info["nchan"]]
    if spectrum is not None:
        points.append(len(spectrum.freqs))
    coefs = [
        own.reshape(shape.n_columns * shape.n_functions, *points)
        for own, shape in zip(saved["coefficients"], design.shapes, strict=True)
    ]
    cuts = saved["block_cuts"]
    return Estimates(
        design,
        info,
        np.concatenate(coefs),
        saved["solver_info"],
        saved["covariance"],
        None if cuts is None else Blocks(design, cuts),
        {name: (low, high) for name, (low, high) in saved["baselines"]},
        spectrum,
        rebuild_warnings(saved["warnings"]),
    )


def _rebuild_part(saved: dict[str, Any], functions: Mapping[str, Any]) -> Part:
    name, n_missing = saved["name"], dict(saved["n_missing"])
    window = Window(
        saved["first_lag"], saved["n_lags"], saved["basis"], saved["basis_name"]
    )
    if saved["kind"] == "signal":
        # Version 1 had one feature, from one channel or none.
        channels = tuple(filter(None, saved.get("channels", [saved.get("channel")])))
        signal = saved["signal"].reshape(len(saved["signal"]), -1)
        features, gaps = tuple(saved.get("features", ())), saved["gaps"]
        return SignalPart(name, window, channels, signal, gaps, n_missing, features)
    coding, pool = Coding.from_json(saved["coding"], functions), saved.get("pool")
    if pool is not None:
        events = rebuild_table(pool["events"])
        coding = replace(coding, pool=Pool(events, pool["participants"]))
    return EventPart(
        name,
        coding,
        rebuild_table(saved["covariates"]),
        n_missing,
        None,
        window,
        tuple(saved["types"]),
        saved["onsets"],
        saved["dropped_onsets"],
        Durations(**saved["durations"]) if saved.get("durations") else None,
    )
