"""An `mne.Report`, and the parts that every kind of report has."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from .._utils import html_table
from ..results import (
    REFERENCES,
    Estimates,
    EventOutline,
    UndeterminedError,
)
from ._methods import Paragraph

MAX_FIGURES = 12  # of one kind
Plot = tuple[str, Callable[..., Figure]]


class Page:
    """Takes plain text, and escapes all of it."""

    def __init__(self, title: str) -> None:
        self.report = mne.Report(title=escape(title), image_format="png", verbose=False)

    def add(
        self, section: str, name: str, note: str, table: pd.DataFrame | None = None
    ) -> None:
        """Add a paragraph, with a table below it."""
        html = _paragraph(note)
        if table is not None:
            html += f"<div class='table-responsive'>{html_table(table)}</div>"
        self.report.add_html(html, escape(name), section=section, tags=section.lower())

    def add_warnings(self, given: Iterable[Warning]) -> None:
        """Add each warning once, after the name of its class."""
        items = dict.fromkeys(
            f"<li><b>{escape(type(item).__name__)}</b>: {escape(str(item))}</li>"
            for item in given
        )
        if items:
            html = (
                "<div class='alert alert-warning mathjax_ignore'><p>The fit gave these "
                f"warnings.</p><ul class='mb-0'>{''.join(items)}</ul></div>"
            )
            self.report.add_html(html, "Warnings", tags="warnings")

    def add_plots(
        self,
        section: str,
        plots: Iterable[Plot],
        excused: type[Exception] = UndeterminedError,
    ) -> None:
        """Add figures. An ``excused`` error takes the place of its figure."""
        for name, plot in plots:
            try:
                with plt.ioff():
                    figure = plot(show=False)
            except excused as error:
                self.add(section, name, str(error))
                continue
            # Left to savefig, the layout would cost a second drawing.
            if (engine := figure.get_layout_engine()) is not None:
                engine.execute(figure)
                figure.set_layout_engine(None)
            self.report.add_figure(
                figure, escape(name), section=section, tags=section.lower()
            )
            plt.close(figure)

    def add_methods(self, *paragraphs: Paragraph) -> None:
        """Add the closing paragraphs, and their references."""
        cited = {key for paragraph in paragraphs for key in paragraph.citations}
        references = "".join(
            f"<li>{escape(reference)}</li>"
            for citation, reference in REFERENCES.items()
            if citation in cited
        )
        text = "".join(_paragraph(item.text) for item in paragraphs if item.text)
        self.report.add_html(f"{text}<ul>{references}</ul>", "Methods", tags="methods")


def coefficient_plots(fit: Any, estimates: Estimates) -> Sequence[Plot]:
    """Return the waveforms, each channel type's maps, and each signal's features."""
    waves = "Coefficients", partial(viz.plot_coefficients, fit)
    if estimates.spectrum is not None:  # the others have no axis for frequencies
        return [waves]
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
    return [waves, *maps, *features[:MAX_FIGURES]]


def effect_plots(fit: Any, events: Sequence[EventOutline]) -> Sequence[Plot]:
    """Return the response along each predictor."""
    plots: Mapping[str, Callable[..., Figure]] = {
        f"Effect of {name} on {event.name}": partial(
            viz.plot_effects, fit, event.name, name
        )
        for event in events
        for name in event.covariates
    }
    return list(plots.items())[:MAX_FIGURES]


def _paragraph(text: str) -> str:
    return f"<p class='mathjax_ignore'>{escape(text)}</p>"
