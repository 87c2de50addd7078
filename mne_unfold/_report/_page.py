"""An `mne.Report` whose sections stand in one order, whatever fills them first."""

from base64 import b64encode
from collections.abc import Callable, Iterable
from html import escape
from io import BytesIO

import matplotlib.pyplot as plt
import mne
import pandas as pd
from matplotlib.figure import Figure

from .._utils import html_table
from ..results import REFERENCES, UndeterminedError
from ._methods import Paragraph

FINDINGS, QUALITY, METHODS, DETAILS = "Findings", "Data quality", "Methods", "Details"
MAX_FIGURES = 12  # of one kind
Plot = tuple[str, Callable[..., Figure]]


class Page:
    """Takes plain text, and escapes it once. MNE's templates escape the title."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._sections: dict[str, list[str]] = {
            name: [] for name in (FINDINGS, QUALITY, METHODS, DETAILS)
        }
        self._said: set[str] = set()

    def add(
        self, section: str, name: str, note: str, table: pd.DataFrame | None = None
    ) -> None:
        """Add a paragraph under a heading, with a table below it."""
        html = paragraph(note) if note else ""
        if table is not None:
            html += f"<div class='table-responsive'>{html_table(table)}</div>"
        self.add_html(section, name, html)

    def add_html(self, section: str, name: str, html: str) -> None:
        """Add what is escaped already. Among the details, it is folded."""
        if section == DETAILS:
            html = folded(name, html)
        elif name:
            html = f"<h5 class='mt-3 mathjax_ignore'>{escape(name)}</h5>{html}"
        self._sections[section].append(html)

    def add_cautions(self, section: str, messages: Iterable[str]) -> None:
        """Add the messages that the page has not given yet."""
        for message in dict.fromkeys(messages):
            if message not in self._said:
                self._said.add(message)
                html = f"<div class='alert alert-warning py-2'>{escape(message)}</div>"
                self._sections[section].append(
                    f"<div class='mathjax_ignore'>{html}</div>"
                )

    def add_plots(
        self,
        section: str,
        plots: Iterable[Plot],
        excused: type[Exception] = UndeterminedError,
    ) -> None:
        """Add figures. For an ``excused`` error, the details say why one is absent."""
        for name, plot in plots:
            try:
                with plt.ioff():
                    figure = plot(show=False)
            except excused as error:
                if str(error) not in self._said:
                    self._said.add(str(error))
                    self.add(DETAILS, f"No figure: {name}", str(error))
                continue
            self.add_html(section, name, _image(figure, name))

    def add_methods(self, *paragraphs: Paragraph) -> None:
        """Add paragraphs for a paper, and their references."""
        cited = {key for item in paragraphs for key in item.citations}
        references = "".join(
            f"<li>{escape(reference)}</li>"
            for citation, reference in REFERENCES.items()
            if citation in cited
        )
        text = "".join(paragraph(item.text) for item in paragraphs if item.text)
        self.add_html(METHODS, "", f"{text}<ul>{references}</ul>")

    def to_report(self) -> mne.Report:
        """Return the sections that have anything in them."""
        report = mne.Report(title=self._title, image_format="png", verbose=False)
        for name, parts in self._sections.items():
            if parts:
                report.add_html("".join(parts), name, tags=name.split()[-1].lower())
        return report


def paragraph(text: str) -> str:
    """Return plain text as HTML."""
    return f"<p class='mathjax_ignore'>{escape(text)}</p>"


def folded(summary: str, html: str) -> str:
    """Return HTML that opens at a click on some plain text."""
    return (
        f"<details class='mb-2 mathjax_ignore'><summary>{escape(summary)}</summary>"
        f"{html}</details>"
    )


def _image(figure: Figure, name: str) -> str:
    # Left to savefig, the layout would cost a second drawing.
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
        figure.set_layout_engine(None)
    picture = BytesIO()
    figure.savefig(picture, format="png", dpi=100)
    plt.close(figure)
    return (
        f"<img class='img-fluid d-block mx-auto mb-3' alt='{escape(name or 'Figure')}' "
        f"src='data:image/png;base64,{b64encode(picture.getvalue()).decode()}'>"
    )
