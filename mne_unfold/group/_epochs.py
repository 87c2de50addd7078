"""Participants whose data are Epochs, and not continuous recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import entities_in, in_natural_order, listing, option
from ..design import Event, Signal
from ..events import LABEL_COLUMNS
from ..fitting import fit_epochs
from ..io import holds_epochs
from ..recording import event_seconds, loaded_epochs, warn_of_copied_runs
from ..results import RegressionFit

ALL_EPOCHS = "epochs"  # the event of a bare formula
_FOR_RECORDINGS = ("reject", "flat", "drift")


def are_epochs(sources: Mapping[str, Sequence[Any]]) -> bool:
    """Tell a study of Epochs from one of recordings, and refuse a mixture."""
    kinds = {holds_epochs(run): name for name, runs in sources.items() for run in runs}
    if len(kinds) > 1:
        raise ValueError(
            f"{kinds[True]!r} has Epochs and {kinds[False]!r} a continuous recording. "
            "Only the latter can be corrected for overlap, so their fits would differ "
            "by that. Pass recordings for all, or Epochs for all (make_epochs)."
        )
    return True in kinds


def options_for_epochs(given: Mapping[str, Any], events: Any) -> dict[str, Any]:
    """Refuse what needs a recording. Without a window, the epochs count whole."""
    refused = [name for name in _FOR_RECORDINGS if given.get(name) is not None]
    if given.get("deconvolve"):
        refused.append("deconvolve")
    if refused:
        raise ValueError(
            f"{listing(refused)} cannot be used on Epochs, which are fitted as by "
            "fit_epochs, without correction for overlap. Leave it out and use "
            "epochs.drop_bad in preprocess, or pass the continuous recordings."
        )
    if events is not None:
        raise ValueError(
            option("events")
            + " is for continuous recordings. The predictors of Epochs are the "
            "columns of their metadata, so put them there."
        )
    return {name: given.get(name) for name in ("tmin", "tmax")}


def joined_epochs(
    runs: Sequence[mne.BaseEpochs], window: Mapping[str, float | None]
) -> mne.BaseEpochs:
    """Return a person's runs as one, with the columns that continuous runs get."""
    warn_of_copied_runs(runs)
    if any(end is not None for end in window.values()):
        runs = [run.copy().crop(**window) for run in runs]
    labelled = [_labelled(run, at, len(runs)) for at, run in enumerate(runs)]
    if len(runs) == 1:
        return labelled[0]
    # Each file numbers its own events, and MNE wants one code for a name.
    names = dict.fromkeys(name for run in labelled for name in run.event_id)
    codes = {name: code for code, name in enumerate(names, 1)}
    for run in labelled:
        new = {old: codes[name] for name, old in reversed(run.event_id.items())}
        run.events[:, 2] = [new[code] for code in run.events[:, 2]]
        run.event_id = {name: codes[name] for name in run.event_id}
        run.set_annotations(None)
    bads = {name for run in labelled for name in run.info["bads"]}
    for run in labelled:
        run.info["bads"] = [name for name in run.ch_names if name in bads]
    joined = mne.concatenate_epochs(labelled, verbose=False)
    return _with_ordered_labels(joined)


def model_for_epochs(
    model: Mapping[str, Event | Signal], epochs: mne.BaseEpochs
) -> dict[str, Event | Signal]:
    """Let the event of a bare formula select all epochs."""
    entry = model.get(ALL_EPOCHS)
    if not isinstance(entry, Event) or entry.types or ALL_EPOCHS in epochs.event_id:
        return dict(model)
    present = set(epochs.events[:, 2])
    types = [name for name, code in epochs.event_id.items() if code in present]
    return {**model, ALL_EPOCHS: replace(entry, types=tuple(types))}


def fit_own_epochs(
    epochs: mne.BaseEpochs,
    model: Mapping[str, Event | Signal],
    options: Mapping[str, Any],
) -> RegressionFit:
    """Call `fit_epochs` with those of a study's options that it has."""
    names = "picks", "missing", "solver", "random_state", "n_jobs"
    return fit_epochs(
        epochs,
        model_for_epochs(model, epochs),
        **{name: options[name] for name in names},
    )


def _with_ordered_labels(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Make the labels levels, because a session is one even if it is called "2"."""
    table = epochs.metadata
    for name in table.columns.intersection(list(LABEL_COLUMNS)):
        if all(isinstance(item, str) for item in table[name]):
            levels = sorted(table[name].unique(), key=in_natural_order)
            table[name] = pd.Categorical(table[name], levels)
    return epochs


def _labelled(run: mne.BaseEpochs, position: int, n_runs: int) -> mne.BaseEpochs:
    entities = entities_in(Path(run.filename or "").name)
    labels = {k: entities[key] for k, key in LABEL_COLUMNS.items() if key in entities}
    if n_runs == 1 and not labels:
        return run
    run = loaded_epochs(run).copy()
    table = pd.DataFrame({"onset": event_seconds(run)})
    if run.metadata is not None:
        table = run.metadata.reset_index(drop=True)
    added: dict[str, Any] = {"run": np.full(len(run), position)} if n_runs > 1 else {}
    added |= labels
    with mne.use_log_level("warning"):
        run.metadata = table.assign(
            **{k: v for k, v in added.items() if k not in table}
        )
    return run
