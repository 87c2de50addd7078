"""Responses as one long table."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd


def tidy_table(responses: Mapping[str, mne.Evoked]) -> pd.DataFrame:
    """Return one row per response, channel and time."""
    tables = []
    for key, evoked in responses.items():
        event = getattr(evoked, "event", None) or ""
        columns = {
            "event": event,
            "term": getattr(evoked, "term", None) or "",
            "coefficient": key.removeprefix(f"{event}/"),
            "channel": np.repeat(np.array(evoked.ch_names, object), len(evoked.times)),
            "time": np.tile(evoked.times, len(evoked.ch_names)),
            "value": evoked.data.ravel(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
