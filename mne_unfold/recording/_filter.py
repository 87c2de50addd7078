"""Filtering that stops at the breaks of a recording."""

from typing import Any

import numpy as np
from mne.io import BaseRaw

from .._utils import listing, spanset, warn
from ..exceptions import ChannelWarning
from ._annotations import annotation_times, check_raw, segment_edges
from ._channels import channel_rows, pick_channels
from ._highpass import note_design

_MARK = "mne_unfold: do not filter across this"


def filter_raw(
    raw: BaseRaw,
    l_freq: float | None,
    h_freq: float | None,
    *,
    picks: Any = None,
    **kwargs: Any,
) -> BaseRaw:
    """Filter each segment between breaks by itself, in place.

    ``raw.filter`` runs across EEGLAB's boundaries and BrainVision's new segments, and
    so spreads the jump at each over many seconds. This stops at the very samples at
    which a fit does.

    A high-pass filter spreads each response beyond its window, so fit such data with
    ``drift="auto"``. A design other than MNE's default is noted in
    ``raw.info["description"]``, where the fit finds it.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is loaded if need be. If its breaks are in an event table,
        apply :func:`set_event_table` first.
    l_freq, h_freq : float | None
        The edges of the pass band, in Hz, as in :meth:`mne.io.Raw.filter`.
    picks : str | array-like | slice | None
        The channels. None is all but the stim channels, so EOG and pupil size too.
        Gaze positions lose their meaning under a high-pass; leave them out.
    **kwargs
        The other arguments of :meth:`mne.io.Raw.filter`.

    Returns
    -------
    raw : mne.io.Raw
        The same object.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> raw = uf.filter_raw(raw, None, 40)
    """
    check_raw(raw)
    if picks is None:
        types = zip(raw.ch_names, raw.get_channel_types(), strict=True)
        names = [name for name, kind in types if kind != "stim"]
    else:
        names = pick_channels(raw.info, picks)
    if not names:
        raise ValueError(
            f"There is nothing to filter: {listing(raw.ch_names)} is stim."
        )
    skipped = kwargs.pop("skip_by_annotation", "bad_acq_skip")
    kwargs |= {
        "l_freq": l_freq,
        "h_freq": h_freq,
        "skip_by_annotation": [_MARK, *np.atleast_1d(skipped).tolist()],
    }
    raw.load_data(verbose=kwargs.get("verbose"))
    edges = segment_edges(annotation_times(raw), raw.info["sfreq"], raw.n_times)
    breaks = np.column_stack([edges[1:-1]] * 2)
    rows = channel_rows(raw.ch_names, names)
    holed = {}  # the channels with NaN, as they are before the filter
    for row in rows.tolist():
        data = raw.get_data([row], verbose=False)[0]
        if not np.isfinite(data).all():
            holed[row] = data
    if holed:
        warn(
            f"{listing(raw.ch_names[row] for row in holed)} hold NaN, and are filtered "
            "from gap to gap, which distorts slow waves. Interpolate the gaps first, "
            "or leave these channels out of picks.",
            ChannelWarning,
        )
    with np.errstate(invalid="ignore"):
        _filter_between(raw, breaks, rows, kwargs)
    for row, data in holed.items():  # a filter spreads each NaN over many seconds
        raw[row] = data
        gaps = np.r_[breaks, spanset.from_mask(~np.isfinite(data))]
        if np.isfinite(data).any():
            _filter_between(raw, gaps, [row], {**kwargs, "verbose": "error"})
    note_design(raw.info, kwargs)
    return raw


def _filter_between(
    raw: BaseRaw, stops: np.ndarray, rows: Any, options: dict[str, Any]
) -> None:
    """Filter around [start, stop) pairs. MNE takes them as annotations only."""
    times = stops / raw.info["sfreq"]
    raw.annotations.append(times[:, 0] + raw.first_time, np.diff(times)[:, 0], _MARK)
    try:
        raw.filter(picks=rows, **options)
    finally:
        raw.annotations.delete(np.flatnonzero(raw.annotations.description == _MARK))
