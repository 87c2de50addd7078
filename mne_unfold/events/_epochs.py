"""MNE's Epochs from an event table."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.io import BaseRaw

from .._utils import listing, option, spanset
from ..recording import (
    annotation_times,
    bad_spans,
    check_raw,
    is_event,
    segment_edges,
    to_samples,
)
from ._table import check_inside, check_table, event_table, select_events


def make_epochs(
    raw: BaseRaw,
    event: str | int,
    tmin: float = -0.2,
    tmax: float = 0.8,
    *,
    events: pd.DataFrame | None = None,
    **kwargs: Any,
) -> mne.Epochs:
    """Cut epochs around one event type, with the event table as metadata.

    Use it in place of ``mne.Epochs(raw, event_id="name")``, which in MNE 1.13 fails on
    a recording whose events have covariates.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not changed.
    event : str | int
        Selects by description, as a model's names do: exactly, or else by ``/`` tags.
    tmin, tmax : float
        The window, in seconds.
    events : pandas.DataFrame | None
        An event table to use instead of the annotations' events.
    **kwargs
        The other arguments of :class:`mne.Epochs`. Its default ``baseline`` is the time
        before the event, whereas a fit applies none.

    Returns
    -------
    epochs : mne.Epochs
        Those that would cross a break are dropped, with ``"BREAK"`` in ``drop_log``.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> epochs = uf.make_epochs(raw, "stimulus")
    >>> faces = epochs["stim_type == 'face'"].average()
    """
    check_raw(raw)
    if taken := kwargs.keys() & {"event_id", "metadata"}:
        raise TypeError(
            f"make_epochs sets {listing(taken)} itself. Choose the events with event=, "
            "and add columns to the table in " + option("events") + "."
        )
    table = event_table(raw) if events is None else check_table(events)
    sfreq, n_times = raw.info["sfreq"], raw.n_times
    rows = table[is_event(table["description"])]
    rows = rows[select_events(rows, event)]
    rows = rows.sort_values("onset", kind="stable", ignore_index=True)
    check_inside(rows["onset"].to_numpy(), sfreq, n_times)
    samples = to_samples(rows["onset"], sfreq)
    codes, names = pd.factorize(rows["description"], sort=True)
    epochs = mne.Epochs(
        raw,
        np.column_stack([samples + raw.first_samp, 0 * codes, codes + 1]),
        {name: code for code, name in enumerate(names, 1)},
        tmin,
        tmax,
        metadata=rows,
        **kwargs,
    )
    # MNE knows neither other programs' breaks nor the BAD rows of a table.
    marks = annotation_times(raw), table
    breaks = np.union1d(*(segment_edges(m, sfreq, n_times) for m in marks))[1:-1]
    first, last = samples + round(tmin * sfreq), samples + round(tmax * sfreq)
    reached = [np.minimum(first, samples), np.maximum(last, samples)]
    dropped = {"BREAK": np.not_equal(*np.searchsorted(breaks, reached, "right"))}
    if epochs.reject_by_annotation:
        bad = bad_spans(table, sfreq, n_times)
        dropped["BAD"] = spanset.count_between(bad, first, last + 1) > 0
    for reason, marked in dropped.items():
        to_drop = marked[epochs.selection]
        if to_drop.any():
            epochs.drop(to_drop, reason, verbose=kwargs.get("verbose"))
    return epochs
