"""Everybody's overlap-corrected trials, as one Epochs."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.utils import verbose

from .._utils import (
    PathLike,
    check_count,
    listing,
    option,
    require_memory,
    unknown_name,
    warn,
)
from ..design import (
    DesignSpec,
    Event,
    Model,
    check_model,
    noise_gains,
    with_type_and_latency,
)
from ..exceptions import ChannelWarning, ParticipantWarning
from ..mixed import bad_for_anyone, check_alike, join_participants
from ..recording import Runs, channel_rows, pick_info
from ..results import RegressionFit, StudyNote, describe_masks, members_of, note_study
from ._fit import fit_study
from ._preprocess import Preprocess
from ._study import find_study
from ._worker import Outcome

_GAINS_TAKEN = 3  # each costs about as much as a fit


@verbose
def group_trials(
    recordings: Any,
    model: Model,
    event: str | int,
    *,
    baseline: tuple[float | None, float | None] | None = None,
    decim: int = 1,
    preprocess: Preprocess | None = None,
    out_dir: PathLike | None = None,
    n_jobs: int | None = None,
    on_error: str = "raise",
    task: str | None = None,
    session: str | Sequence[str] | None = None,
    processing: str | None = None,
    datatype: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    events: Mapping[str, Any] | None = None,
    participants: pd.DataFrame | PathLike | None = None,
    exclude: str | Sequence[str] | Mapping[str, str] = (),
    pool: bool = False,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> mne.EpochsArray:
    """Return the overlap-corrected trials of a whole study, for :func:`fit_mixed`.

    Each participant is fitted as by :func:`fit_group`, and gives their
    :meth:`RegressionFit.single_trials`.

    Parameters
    ----------
    recordings : list | dict | path-like
        As in :func:`fit_group`.
    model : dict
        As in :func:`fit_raw`. Give ``event`` every fixed effect of the mixed model
        that varies within participants, since only what is modelled is removed from
        neighbouring trials.
    event : str | int
        The name in ``model`` whose trials are wanted.
    baseline : (float | None, float | None) | None
        The interval whose mean is subtracted from each trial, as in MNE.
    decim : int
        Keep every so many samples. Filter below a third of the new rate in
        ``preprocess``, as for :meth:`mne.Epochs.decimate`.
    preprocess, out_dir, n_jobs, on_error, task, session, processing, datatype
        As in :func:`fit_group`, whose saved fits are reused. Trials are not saved.
    read_options, events, participants, exclude, pool, verbose
        As in :func:`fit_group`.
    **options
        ``tmin``, ``tmax`` and the other arguments of :func:`fit_raw`.

    Returns
    -------
    trials : mne.Epochs
        The metadata have every column that ``model`` can use, ``participant``, and the
        columns of the participants' table. A channel that is bad for anyone is marked
        as bad.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> trials = uf.group_trials(recordings, model, "word", drift="auto")
    >>> trials.metadata["participant"].nunique()
    8
    """
    entries = check_model(model)
    formulas = {k: v.formula for k, v in entries.items() if isinstance(v, Event)}
    if str(event) not in formulas:
        raise ValueError(unknown_name("event of the model called", event, formulas))
    if baseline is not None and np.array(baseline, dtype=object).shape != (2,):
        raise ValueError(
            f"baseline must be None or a pair such as (None, 0), got {baseline!r}."
        )
    cut = _Cut(str(event), baseline, check_count("decim", decim, 1))
    wanted = {
        "task": task,
        "session": session,
        "processing": processing,
        "datatype": datatype,
    }
    study = find_study(recordings, wanted, participants, exclude, events)
    trials: dict[str, mne.BaseEpochs] = {}

    def keep(outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        for outcome in outcomes:
            if outcome.trials is not None:
                if not trials:
                    _require_room(outcome.trials, len(study.sources))
                trials[outcome.name] = outcome.trials
            yield outcome

    collection = fit_study(
        study,
        model,
        options,
        preprocess=preprocess,
        out_dir=out_dir,
        n_jobs=n_jobs,
        on_error=on_error,
        read_options=read_options,
        events=events,
        pool=pool,
        cut_trials=cut,
        watch=keep,
    )
    joined = _join({name: trials.pop(name) for name in collection.fits}, study.table)
    designs = [item.design for item in members_of(collection).values()]
    methods = " ".join(describe_masks(designs))
    gain = _typical_gain(designs, str(event))
    note = StudyNote(collection.left_out, list(collection.failed), methods, gain)
    note_study(joined.info, note)
    return joined


@dataclass(frozen=True)
class _Cut:
    """Makes one participant's trials in the worker, so that only few are sent back."""

    event: str
    baseline: tuple[float | None, float | None] | None
    decim: int

    def __call__(self, fit: RegressionFit, raw: Runs) -> mne.BaseEpochs:
        trials = fit.single_trials(raw, self.event)
        # From the first sample on, which is how a formula's "latency" counts.
        trials.events[:, 0] -= (raw[0] if isinstance(raw, Sequence) else raw).first_samp
        if self.baseline is not None:
            trials.apply_baseline(tuple(self.baseline))
        return trials.decimate(self.decim) if self.decim > 1 else trials


def _typical_gain(designs: Sequence[DesignSpec], event: str) -> float:
    """Return the noise gain of an event's first coefficient, from a few designs."""
    if not designs[0].deconvolve:
        return 1.0
    key = designs[0].event_part(event).keys[0]
    some = designs[:: math.ceil(len(designs) / _GAINS_TAKEN)]
    return float(np.median([noise_gains(design)[key] for design in some]))


def _require_room(first: mne.BaseEpochs, n_participants: int) -> None:
    """Judge by the first participant: before ``preprocess`` ran, no size is known."""
    n_channels, n_times = len(first.ch_names), len(first.times)
    require_memory(
        8.0 * (n_participants + 1) * len(first) * n_channels * n_times,
        f"A study of {n_participants} participants with {len(first)} trials of "
        f"{n_channels} channels and {n_times} times",
        "Pass "
        + option("decim")
        + ", fewer "
        + option("picks")
        + ", or a shorter window.",
    )


def _join(named: dict[str, mne.BaseEpochs], people: pd.DataFrame) -> mne.EpochsArray:
    """Move the trials into one array. ``named`` is emptied, to free each in turn."""
    first = next(iter(named.values()))
    seen = dict.fromkeys(name for item in named.values() for name in item.ch_names)
    names = [n for n in seen if all(n in item.ch_names for item in named.values())]
    check_alike(named, names or first.ch_names)
    if absent := [name for name in seen if name not in names]:
        warn(
            f"Not every participant has {listing(absent)}, so they are left out. To "
            "keep them, add and interpolate them in preprocess.",
            ChannelWarning,
        )
    info = pick_info(first.info, names)
    info["bads"], info["subject_info"] = bad_for_anyone(named, names), None
    tables = {name: item.metadata for name, item in named.items()}
    table = _with_people(join_participants(tables), people)
    samples = np.concatenate([item.events[:, 0] for item in named.values()])
    table = with_type_and_latency(table, samples)
    drop_log = tuple(entry for item in named.values() for entry in item.drop_log)
    data, start = np.empty((len(table), len(names), len(first.times))), 0
    for name in list(named):
        item = named.pop(name)
        rows = channel_rows(item.ch_names, names)
        data[start : start + len(item)] = item.get_data(copy=False)[:, rows]
        start += len(item)
    codes, kinds = pd.factorize(table["description"], sort=True)
    joined = mne.EpochsArray(
        data,
        info,
        np.column_stack([np.arange(len(codes)), np.zeros_like(codes), codes + 1]),
        first.times[0],
        {kind: code + 1 for code, kind in enumerate(kinds)},
        metadata=table,
        selection=np.flatnonzero([not entry for entry in drop_log]),
        drop_log=drop_log,
        proj=False,
        verbose=False,
    )
    joined.baseline = first.baseline
    return joined


def _with_people(table: pd.DataFrame, people: pd.DataFrame) -> pd.DataFrame:
    """Add each trial's row of the participants' table."""
    people = people.drop(columns="participant", errors="ignore")
    if both := [name for name in people if name in table]:
        warn(
            f"The events and the participants' table both have {listing(both)}. The "
            f"participants' get a prefix, as in 'participant_{both[0]}'.",
            ParticipantWarning,
        )
        people = people.rename(columns={name: f"participant_{name}" for name in both})
    return table.join(people.loc[table["participant"]].reset_index(drop=True))
