"""Responses as one long table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ._estimates import Estimates, Response
from ._evoked import is_replicate


def tidy_fit(estimates: Estimates) -> pd.DataFrame:
    """Return the table of all coefficients."""
    responses = {key: estimates.coefficient(key) for key in estimates.columns}
    return tidy_table(responses, estimates)


def tidy_table(
    responses: Mapping[str, Response], estimates: Estimates | None = None
) -> pd.DataFrame:
    """Return one row per response, channel, frequency and time.

    An AverageTFR does not know its event and its term, so ``estimates`` may tell them.
    """
    tables = []
    for key, response in responses.items():
        event = getattr(response, "event", None) or ""
        term = getattr(response, "term", None) or ""
        if estimates is not None:
            event, term = estimates.columns[key][0].name, estimates.term_of(key)
        axes = {"channel": np.array(response.ch_names, object)}
        if response.data.ndim == 3:
            axes["freq"] = response.freqs
        axes["time"] = response.times
        grids = np.meshgrid(*axes.values(), indexing="ij")
        columns = {
            "event": event,
            "term": term,
            "coefficient": key.removeprefix(f"{event}/"),
            **{name: grid.ravel() for name, grid in zip(axes, grids, strict=True)},
            "value": response.data.ravel(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def tidy_tables(
    by_fit: Mapping[str, Mapping[str, Response]], estimates: Estimates | None = None
) -> pd.DataFrame:
    """Return the tables of several fits, with their names in the column ``fit``."""
    tables = {name: tidy_table(own, estimates) for name, own in by_fit.items()}
    table = pd.concat(tables, names=["fit"]).reset_index(0).reset_index(drop=True)
    if not any(map(is_replicate, by_fit)):
        table["participant"] = table["fit"]
    return table
