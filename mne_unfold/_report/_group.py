"""The report of a study."""

from collections.abc import Mapping

import pandas as pd

from .._utils import listing, progress
from ..results import (
    Collection,
    UndeterminedError,
    members_of,
    outline_events,
)
from ..stats import ClusterResult
from ._methods import fit_methods
from ._outliers import ALIKE, FAR, FEWEST, compare_with_others, reasons
from ._page import Page, coefficient_plots, effect_plots
from ._tests import add_tests, describe_tests


def fill_group(
    page: Page, group: Collection, tests: Mapping[str, ClusterResult]
) -> None:
    """Describe who took part, their data, the grand averages and the tests."""
    estimates = list(members_of(group).values())
    events, who = outline_events(estimates[0]), _who(group)
    table = group.participants
    table["bad channels"] = [", ".join(item.info["bads"]) for item in estimates]
    page.add("Participants", "Participants", who, table)
    if group.failed:
        causes = pd.Series(group.failed).to_frame("cause")
        page.add("Participants", "Failed", "These have no fit.", causes)
    _add_losses(page, group)
    _add_outliers(page, group, [event.name for event in events])
    plots = [*coefficient_plots(group, estimates[0]), *effect_plots(group, events)]
    note = "Means over participants, in pointwise 95% confidence bands."
    if estimates[0].spectrum is not None:
        note = "Means over participants."
    page.add("Results", "Grand averages", note)
    # Participants need not share a range of a covariate, or a good channel.
    page.add_plots("Results", plots, ValueError)
    add_tests(page, tests)
    page.add_methods(fit_methods(*estimates, opening=who), describe_tests(tests))


def _who(group: Collection) -> str:
    text = f"The model was fitted to each of {len(group.fits)} participant(s)."
    if excluded := group.excluded:
        text += f" {len(excluded)} more were excluded ({listing(excluded)})."
    if failed := group.failed:
        text += f" {len(failed)} more could not be fitted ({listing(failed)})."
    return text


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
            "Participants",
            f"Data used and lost: {event}",
            "Times are seconds within the windows; causes that cost nobody anything "
            "are left out. The noise gain is how many times noisier the worst "
            "coefficient is than without overlap.",
            rows.droplevel("event"),
        )


def _add_outliers(page: Page, group: Collection, events: list[str]) -> None:
    name = "Outlying participants"
    if len(group.fits) < FEWEST:
        page.add("Participants", name, f"It takes {FEWEST} participants to tell.")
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
            page.add("Participants", f"{name}: {event}", str(error))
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
    verdict = f"Look at {'; '.join(found)}." if found else "Nobody stands out."
    page.add(
        "Participants",
        name,
        f"{verdict} Each mean response is compared with the median of the others, on "
        "the channels that are good in all. Distance and size are root mean squares, "
        f"with 1 for the median participant. Named are a distance above {FAR}, a size "
        f"below 1/{FAR**2}, and a negative correlation where the median is above "
        f"{ALIKE}. That is a reason to inspect a recording, not to exclude it.",
        pd.concat(tables, axis=1).round(2) if tables else None,
    )
