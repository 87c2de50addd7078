"""The figures of the responses themselves."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from .. import viz
from ..results import Estimates, EventOutline, UndeterminedError, outline_events
from ._page import DETAILS, FINDINGS, MAX_FIGURES, Page, Plot


def add_responses(
    page: Page,
    fit: Any,
    estimates: Estimates,
    note: str,
    has_tests: bool,
    excused: type[Exception] = UndeterminedError,
) -> None:
    """Add waveforms, effects and maps. Without tests, waves are the findings."""
    section = DETAILS if has_tests else FINDINGS
    page.add(section, "The responses", note)
    waves = "Coefficients", partial(viz.plot_coefficients, fit)
    page.add_plots(section, [waves], excused)
    page.add_plots(section, _effect_plots(fit, outline_events(estimates)), excused)
    if estimates.spectrum is None:  # these have no axis for frequencies
        page.add_plots(DETAILS, _map_plots(fit, estimates), excused)


def _map_plots(fit: Any, estimates: Estimates) -> list[Plot]:
    """Return each channel type's maps, and each signal's features."""
    design = estimates.design
    maps = [
        (f"Topographies ({kind})", partial(viz.plot_topographies, fit, ch_type=kind))
        for kind in dict.fromkeys(estimates.info.get_channel_types())
    ]
    features = [
        (f"Features of {part.name}", partial(viz.plot_features, fit, part.name))
        for part in design.parts
        if part not in design.event_parts and len(part.keys) > 1
    ]
    return [*maps, *features[:MAX_FIGURES]]


def _effect_plots(fit: Any, events: Sequence[EventOutline]) -> list[Plot]:
    """Return the response along each predictor."""
    plots: list[Plot] = [
        (
            f"Effect of {name} on {event.name}",
            partial(viz.plot_effects, fit, event.name, name),
        )
        for event in events
        for name in event.covariates
    ]
    return plots[:MAX_FIGURES]
