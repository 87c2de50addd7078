"""How much data each participant has, and how good they are."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._utils import option, warn
from ..design import count_cells, name_of_cell, usable_share
from ..exceptions import ParticipantWarning
from ._estimates import Estimates

QUALITY_COLUMNS = ("seconds", "usable", "fewest_trials", "noise")
_COUNT_COLUMNS = ["participant", "event", "condition", "recorded", "usable"]
_FEW = 5  # trials
_NOISY = 3  # times the median participant
_MOST_NAMED = 8

Members = Mapping[str, Estimates]


def count_trials(members: Members) -> pd.DataFrame:
    """Return a row for each participant and each cell that anybody has."""
    rows = []
    for part in next(iter(members.values())).design.event_parts:
        counts = {
            name: count_cells(item.design, item.design.event_part(part.name))
            for name, item in members.items()
        }
        cells = sorted(set().union(*counts.values()))
        names = {cell: name_of_cell(part, cell) for cell in cells}
        for name, own in counts.items():
            rows += [(name, part.name, names[c], *own.get(c, (0, 0))) for c in cells]
    order = {name: position for position, name in enumerate(members)}
    rows.sort(key=lambda row: order[row[0]])
    return pd.DataFrame(rows, columns=_COUNT_COLUMNS)


def quality_table(members: Members) -> pd.DataFrame:
    """Return a row for each participant."""
    designs = [item.design for item in members.values()]
    index = pd.Index(list(members), name="participant")
    fewest = count_trials(members).groupby("participant")["usable"].min()
    columns = (
        [sum(design.timeline.run_lengths) / design.sfreq for design in designs],
        [usable_share(design) for design in designs],
        pd.to_numeric(fewest.reindex(index)),
        [_noise(item, noise_type(members)) for item in members.values()],
    )
    return pd.DataFrame(dict(zip(QUALITY_COLUMNS, columns, strict=True)), index)


def noise_type(members: Members) -> str:
    """Return the channel type whose noise is given: the first fit's first."""
    return str(next(iter(members.values())).info.get_channel_types([0])[0])


def sparse_cells(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with hardly a trial, where most participants have many more."""
    usual = counts.groupby(["event", "condition"])["usable"].transform("median")
    is_sparse = (counts["usable"] < _FEW) & (counts["usable"] < usual / 2)
    return counts.assign(usual=usual)[is_sparse]


def standing_out(quality: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """Mark the values of `quality_table` that deserve a look."""
    marks = (
        quality["seconds"] < quality["seconds"].median() / 2,
        quality["usable"] < 0.5,
        quality.index.isin(sparse_cells(counts)["participant"]),
        quality["noise"] > _NOISY * quality["noise"].median(),
    )
    return pd.DataFrame(dict(zip(QUALITY_COLUMNS, marks, strict=True)))


def describe_sparse_cells(counts: pd.DataFrame) -> str:
    """Name each participant's emptiest cell among those that stand out."""
    rows = sparse_cells(counts).sort_values("usable", kind="stable")
    rows = rows.drop_duplicates("participant")
    named = [
        f"{row.participant} has {row.usable} usable {row.event!r} trial(s)"
        + ("" if row.condition == "all" else f" with {row.condition}")
        + f" (median {row.usual:g})"
        for row in rows[:_MOST_NAMED].itertuples()
    ]
    if len(rows) > _MOST_NAMED:
        named.append(f"{len(rows) - _MOST_NAMED} more have fewer than {_FEW}")
    return "; ".join(named)


def warn_of_few_trials(members: Members) -> None:
    """Name those who have hardly a trial in some cell."""
    named = describe_sparse_cells(count_trials(members))
    query = f"fewest_trials >= {_FEW}"
    if named:
        warn(
            f"{named}. Each participant weighs the same in the group's effect, however "
            "noisy. Nobody was excluded; to do so, use "
            + option("select", query, text=f"group.select({query!r})")
            + ".",
            ParticipantWarning,
        )


def _noise(estimates: Estimates, kind: str) -> float:
    """Return the median over the good channels of a type; NaN if it was not kept."""
    info = estimates.info
    is_counted = np.array(info.get_channel_types()) == kind
    is_counted &= ~np.isin(info.ch_names, info["bads"])
    noise = estimates.solver_info.get("noise")
    if noise is None or not is_counted.any():
        return np.nan
    return float(np.median(np.asarray(noise)[is_counted]))
