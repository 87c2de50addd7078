"""The warnings of the fits, and who was left out of a study."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from ._page import FINDINGS, QUALITY, Page, folded, paragraph


def add_warnings(page: Page, given: Sequence[Warning]) -> None:
    """Show the first warning of each kind, with the others folded below it."""
    kinds: dict[str, dict[str, None]] = defaultdict(dict)
    for item in given:
        kinds[type(item).__name__][str(item)] = None
    if not kinds:
        return
    html = ""
    for kind, (first, *others) in kinds.items():
        html += f"<p class='mb-1'><b>{escape(kind)}</b>: {escape(first)}</p>"
        if others:
            more = "".join(map(paragraph, others))
            html += folded(f"{len(others)} more of this kind", more)
    box = f"<div class='alert alert-warning mathjax_ignore'>{html}</div>"
    page.add_html(QUALITY, "Warnings", box)


def point_to_warnings(page: Page, given: Sequence[Warning]) -> None:
    """Say above the findings that there are warnings, which may undo them."""
    kinds = ", ".join(dict.fromkeys(type(item).__name__ for item in given))
    if kinds:
        text = f"Read the warnings under “{QUALITY}” before relying on this: {kinds}."
        page.add_cautions(FINDINGS, [text])


def add_left_out(page: Page, left_out: Mapping[str, str]) -> None:
    """Give each reason once, after the names of those that it holds for."""
    items = "".join(
        f"<li><b>{escape(', '.join(names))}</b>: {escape(reason)}</li>"
        for reason, names in _by_reason(left_out).items()
    )
    html = f"<ul class='mathjax_ignore'>{items}</ul>"
    page.add_html(QUALITY, "Left out", html if items else paragraph("Nobody."))


def describe_left_out(left_out: Mapping[str, str], failed: Iterable[str]) -> str:
    """Return a sentence of the methods. Why a fit failed is for the list alone."""
    short = {**left_out, **dict.fromkeys(failed, "could not be fitted")}
    parts = [f"{', '.join(who)} ({why})" for why, who in _by_reason(short).items()]
    return f"Left out were {'; '.join(parts)}." if parts else "Nobody was left out."


def _by_reason(left_out: Mapping[str, str]) -> dict[str, list[str]]:
    names = defaultdict(list)
    for name, reason in left_out.items():
        names[reason].append(name)
    return names
