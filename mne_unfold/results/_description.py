"""A fit in words and tables, for reprs and reports."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..design import DesignSpec, EventPart, Part, describe_model
from ..formula import SplineFactor
from ._baseline import describe_baselines
from ._estimates import Estimates
from ._marks import gaps_to_neighbours
from ._spectrum import Spectrum

_TRANSFORMS = {"amplitude": "amplitude", "power": "power", "log": "log power"}
MODE_WORDS = {"percent": "as a relative change", "db": "in dB"}


class EventOutline(NamedTuple):
    """What there is to show of one event type."""

    name: str
    covariates: list[str]
    n_coefficients: int
    has_splines: bool
    n_complete: int  # events whose whole window is usable
    neighbour: tuple[str, str] | None  # the nearest type and its side; None in epochs


def outline_events(estimates: Estimates) -> list[EventOutline]:
    """Outline each event type of a fit."""
    design = estimates.design
    return [
        EventOutline(
            part.name,
            list(part.covariates),
            len(part.names),
            any(isinstance(factor, SplineFactor) for factor in part.coding.factors),
            int(design.complete(part).sum()),
            None if design.from_epochs else _closest_neighbour(design, part),
        )
        for part in design.event_parts
    ]


def describe_fit(estimates: Estimates) -> tuple[str, pd.DataFrame]:
    """Return the heading and the table of a fit's repr."""
    design = estimates.design
    kind = "deconvolved" if design.deconvolve else "mass-univariate"
    heading = (
        f"{kind}, {len(design.keys)} coefficients, {estimates.info['nchan']} channels "
        f"{describe_sampling(estimates)}, "
    )
    if estimates.spectrum is None:
        heading += estimates.solver_info["method"]
    else:
        heading += describe_spectrum(estimates.spectrum)
    seconds = design.options["drift"]
    if seconds == "constant":
        heading += ", constant drift"
    elif seconds is not None:
        heading += f", {seconds:g} s drift"
    if estimates.baselines:
        heading += f", baseline {describe_baselines(design, estimates.baselines)}"
    if estimates.notices:
        heading += f", {len(estimates.notices)} warning(s)"
    table = describe_model(design)
    table["coefficients"] = [_abridged(part) for part in design.parts]
    return heading, table


def describe_spectrum(spectrum: Spectrum) -> str:
    """Give what was fitted at which frequencies, and its unit if that is relative."""
    freqs = spectrum.freqs
    text = f"{len(freqs)} frequencies from {freqs.min():g} to {freqs.max():g} Hz"
    if spectrum.transform is not None:
        text = f"{_TRANSFORMS[spectrum.transform]} at {text}"
    if spectrum.mode != "mean":
        text += f", {MODE_WORDS[spectrum.mode]}"
    return text


def describe_sampling(estimates: Estimates) -> str:
    """Give the rate, or the time step."""
    sfreq = estimates.design.sfreq
    if estimates.spectrum is None:
        return f"at {sfreq:g} Hz"
    # A decimated rate would seem too low for the frequencies beside it.
    return f"in time steps of {1000 / sfreq:.4g} ms"


def _abridged(part: Part) -> str:
    names = []
    for term, columns in part.term_columns.items():
        full = part.names[columns.start : columns.stop]
        names += full if len(full) <= 2 else [f"{term}[{len(full)} columns]"]
    return ", ".join(names)


def _closest_neighbour(design: DesignSpec, part: EventPart) -> tuple[str, str]:
    """Return the event type that is typically nearest, and on which side."""
    gaps = {}
    for other in design.event_parts:
        to_next, since_last = gaps_to_neighbours(part, other)
        gaps[other.name, "next"] = np.median(to_next)
        gaps[other.name, "previous"] = np.median(since_last)
    return min(gaps, key=gaps.__getitem__)
