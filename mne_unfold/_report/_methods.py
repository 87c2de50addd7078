"""Paragraphs of the methods, which carry the sources that they cite."""

from typing import NamedTuple

from ..results import Estimates, methods_paragraph


class Paragraph(NamedTuple):
    """Some text, and the keys of `REFERENCES` that it cites."""

    text: str
    citations: tuple[str, ...] = ()


def fit_methods(*fits: Estimates, opening: str = "") -> Paragraph:
    """Describe a fit, or those of all participants."""
    citations = ["Ehinger & Dimigen, 2019", "Gramfort et al., 2013"]
    for part in fits[0].design.event_parts:
        if part.durations and part.durations.kind == "stretch":
            citations.append("Hassall et al., 2022")
    return Paragraph(f"{opening} {methods_paragraph(*fits)}".strip(), tuple(citations))
