"""The report of a study."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from .. import viz
from .._utils import listing, progress
from ..results import (
    Collection,
    UndeterminedError,
    describe_sparse_cells,
    members_of,
    outline_events,
    shares_channels,
    standing_out,
)
from ..stats import ClusterResult
from ._cautions import add_left_out, describe_left_out
from ._methods import fit_methods
from ._outliers import ALIKE, FAR, FEWEST, compare_with_others, reasons
from ._page import DETAILS, FINDINGS, QUALITY, Page
from ._responses import add_responses
from ._tests import describe_tests

_STANDING_OUT = {
    "seconds": "Under half the median length",
    "usable": "Under half usable",
    "noise": "Over three times the median noise",
}
_MOST_COLUMNS = 48


def fill_group(
    page: Page, group: Collection, tests: Mapping[str, ClusterResult]
) -> None:
    """Describe the tests, the grand averages, who took part, and their data."""
    estimates = list(members_of(group).values())
    if shares_channels(group):
        note = "Means over participants, in pointwise 95% confidence bands."
        if estimates[0].spectrum is not None:
            note = "Means over participants."
        # Participants need not share a range of a covariate, or a good channel.
        add_responses(page, group, estimates[0], note, bool(tests), ValueError)
    else:
        note = (
            "Each patient has contacts of their own, so there is no grand average. "
            "For one patient's responses, make a report of their fit."
        )
        page.add(FINDINGS, "The responses", note)
    _add_quality(page, group)
    if shares_channels(group):
        _add_outliers(page, group, [item.name for item in outline_events(estimates[0])])
    add_left_out(page, group.left_out)
    table = group.participants
    table["bad channels"] = [", ".join(item.info["bads"]) for item in estimates]
    page.add(DETAILS, "Participants", "", table)
    _add_losses(page, group)
    who = (
        f"The model was fitted to each of {len(group.fits)} participant(s). "
        + describe_left_out(group.left_out, group.failed)
    )
    page.add_methods(fit_methods(*estimates, opening=who), describe_tests(tests))


def _add_quality(page: Page, group: Any) -> None:
    quality, counts = group.quality, group.trial_counts()
    marked = standing_out(quality, counts)
    found = [
        f"{words}: {listing(marked.index[marked[column]], 12)}."
        for column, words in _STANDING_OUT.items()
        if marked[column].any()
    ]
    if marked["fewest_trials"].any():
        found.append(f"{describe_sparse_cells(counts)}.")
    page.add_plots(QUALITY, [("", partial(viz.plot_quality, group))])
    note = "Dashed lines are medians. " + " ".join(found)
    if found:
        note += " These are orange, and are all in the results."
    page.add(QUALITY, "", note)
    page.add(DETAILS, "Quality", "Noise is in SI units.", quality)
    if len(counts):
        cells = counts.set_index(["participant", "event", "condition"])["usable"]
        wide = cells.unstack(["event", "condition"], sort=False)
        page.add(DETAILS, "Usable trials", "", wide.iloc[:, :_MOST_COLUMNS])


def _add_losses(page: Page, group: Collection) -> None:
    fits = progress(group.fits.items(), "Summaries", len(group.fits))
    table = pd.concat(
        {name: fit.design.summary() for name, fit in fits}, names=["participant"]
    )
    causes = table.filter(like="lost_")
    lost = causes.sum(axis=1)
    table.insert(4, "share_lost", lost / (lost + table["seconds_modelled"]))
    table = table.drop(columns=causes.columns[~causes.any()])
    for event, rows in table.groupby("event", sort=False):
        page.add(
            DETAILS,
            f"Data used and lost: {event}",
            "Times are seconds within the windows; causes that cost nobody anything "
            "are left out. The noise gain is how many times noisier the worst "
            "coefficient is than without overlap.",
            rows.droplevel("event"),
        )


def _add_outliers(page: Page, group: Collection, events: list[str]) -> None:
    name = "Outlying participants"
    if len(group.fits) < FEWEST:
        return
    # Signals have coefficients, but no mean response.
    responses = {
        key: group[key]
        for key in group
        if not key.startswith(tuple(f"{event}/" for event in events))
    }
    for event in events:
        try:
            responses |= group.effects(event)
        except UndeterminedError as error:
            page.add(DETAILS, f"{name}: {event}", str(error))
    tables = {
        key: compare_with_others(evokeds).set_axis(group.participants.index)
        for key, evokeds in responses.items()
    }
    found = [
        f"{participant} ({key}: {reason})"
        for key, table in tables.items()
        for participant, reason in reasons(table).items()
        if reason
    ]
    verdict = f"Look at {'; '.join(found[:12])}." if found else "Nobody stands out."
    if len(found) > 12:
        verdict += f" {len(found) - 12} more are among the details."
    page.add(QUALITY, "", f"Responses that are unlike the others': {verdict}")
    page.add(
        DETAILS,
        name,
        "Each mean response is compared with the median of the others, on "
        "the channels that are good in all. Distance and size are root mean squares, "
        f"with 1 for the median participant. Named are a distance above {FAR}, a size "
        f"below 1/{FAR**2}, and a negative correlation where the median is above "
        f"{ALIKE}. That is a reason to inspect a recording, not to exclude it.",
        pd.concat(tables, axis=1).round(2) if tables else None,
    )
