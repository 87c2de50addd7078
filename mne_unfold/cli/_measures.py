"""What the --measure flags ask for."""

from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

import mne_unfold as uf

from .._utils import file_stem, message_of
from ..events import as_number
from ..formula import factor_levels
from ..io import write_csv
from ..results import first_design
from ..stats import Measure
from ._output import Writers, save_figure


class Request(NamedTuple):
    """One measure, written as ``[KIND[:MODE]] TMIN TMAX [CHANNEL ...]``."""

    kind: str
    mode: str
    tmin: float
    tmax: float
    picks: list[str] | None


def parse_measure(words: Sequence[str], args: Namespace) -> Request:
    """Refuse what is wrong before anything is fitted."""
    given, kind, mode = " ".join(words), "mean", ""
    if as_number(words[0]) is None and len(words) > 2:
        kind, _, mode = words[0].partition(":")
        words = words[1:]
    try:
        tmin, tmax = map(float, words[:2])
    except ValueError:
        raise ValueError(
            f"--measure {given} does not begin with two times in seconds, as in "
            "--measure 0.15 0.2 P8 PO8, or with a kind and then those."
        ) from None
    if not args.tmin <= tmin <= tmax <= args.tmax:
        raise ValueError(
            f"--measure {tmin:g} {tmax:g} is no interval within the window, "
            f"{args.tmin:g} to {args.tmax:g} s. Give its start and its end in seconds."
        )
    try:
        Measure(kind, mode or "abs", 0.5)
    except ValueError as error:
        raise ValueError(f"--measure {given}: " + message_of(error)) from None
    return Request(kind, mode or "abs", tmin, tmax, list(words[2:]) or None)


def files_of_measures(
    fits: uf.FitCollection,
    events: Sequence[str],
    requests: Sequence[Request],
    seed: int,
) -> tuple[Writers, dict[str, pd.DataFrame]]:
    """Return the files of each cell's measures, and their averages by heading."""
    writers: Writers = {}
    own, means, averages = [], [], {}
    for event in events if requests else ():
        levels = factor_levels(first_design(fits).event_part(event)) or None
        effects = fits.effects(event, levels)
        for request in requests:
            kind, mode, tmin, tmax, picks = request
            label = kind if mode == "abs" else f"{kind}:{mode}"
            channels = " ".join(picks or ["all"])
            where = {"event": event, "tmin": tmin, "tmax": tmax, "channels": channels}
            table = uf.measure(effects, **request._asdict())
            # A predictor may have the name of one of these columns.
            table = table.rename(columns={n: f"{n}_level" for n in [*where, "kind"]})
            own.append(table.assign(**where, kind=label))
            if len(fits.fits) > 1:
                average = uf.measure_average(effects, **request._asdict(), rng=seed)
                means.append(average.assign(**where, kind=label))
                what = kind.replace("_", " ")
                heading = f"{event}: {what} from {tmin:g} to {tmax:g} s at {channels}"
                if request.mode != "abs":
                    heading += f" ({request.mode})"
                averages[heading] = average
            plot = partial(uf.viz.plot_effects, fits, event, levels, picks or "data")
            name = f"amplitudes-{len(own)}-{file_stem(event)}.png"
            writers[name] = partial(save_figure, plot=plot, span=(tmin, tmax))
    for name, tables in ("amplitudes.csv", own), ("averages.csv", means):
        if tables:
            writers[name] = partial(
                write_csv, table=_predictors_last(pd.concat(tables))
            )
    return writers, averages


def _predictors_last(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the columns that every such file has in their places."""
    usual = (
        "observation condition value low high participant event tmin tmax channels kind"
    )
    first = [name for name in usual.split() if name in table]
    return table[[*first, *table.columns.drop(first)]]
