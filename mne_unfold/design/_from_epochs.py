"""The design of a mass-univariate model of epochs."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import warn
from ..exceptions import EventWarning
from ..formula import DesignMatrix
from ..recording import event_seconds
from ._events import EventPart, place_events, select_rows
from ._matlab_fields import with_type_and_latency
from ._model import Event, check_model, duration_of, event_types, formula_of, naming
from ._options import Options
from ._spec import DesignSpec
from ._timeline import Timeline
from ._window import Window, make_window


def design_for_epochs(
    epochs: mne.BaseEpochs, model: Any, missing: str, random_state: Any
) -> DesignSpec:
    """Return the mass-univariate design of a formula or a model on loaded epochs."""
    table = epochs_table(epochs)
    sfreq, n_times = float(epochs.info["sfreq"]), len(epochs.times)
    if isinstance(model, str | Event):
        types = tuple(table["description"].unique())
        entry = Event(model) if isinstance(model, str) else model
        name = types[0] if len(types) == 1 else "epochs"
        model = {name: replace(entry, types=entry.types or types)}
    first_lag, shift = _first_lag(epochs.times[0], sfreq)
    tmin, tmax = first_lag / sfreq, (first_lag + n_times - 1) / sfreq
    options = Options(tmin, tmax, missing=missing, random_state=random_state)
    positions = np.arange(len(epochs)) * n_times - first_lag
    source = with_type_and_latency(table, np.round(event_seconds(epochs) * sfreq))
    rng, parts = np.random.default_rng(random_state), []
    for name, item in check_model(model).items():
        with naming(name):
            if not isinstance(item, Event):
                raise ValueError(
                    "a Signal needs the continuous recording. Use fit_raw."
                )
            if lasts := duration_of(item):
                kind, column = lasts
                raise ValueError(
                    f"{kind}= needs the continuous recording. Use fit_raw, or make "
                    f"the duration a predictor, as in 'spl({column}, 5)'."
                )
            window = make_window(item, tmin, tmax, sfreq, n_times * len(epochs))
            if window.first_lag < first_lag or window.lags[-1] >= first_lag + n_times:
                raise ValueError(
                    f"its window ({item.tmin} to {item.tmax} s) leaves the epochs, "
                    f"which run from {tmin:g} to {tmax:g} s. Shorten it."
                )
            formula = formula_of(item)
            types = event_types(name, item)
            events = source.iloc[select_rows(table, types)]
            parts.append(
                place_events(
                    name, window, types, formula, events, positions, missing, rng
                )
            )
    total = len(epochs) * n_times
    return DesignSpec(
        parts,
        table,
        positions,
        sfreq,
        Timeline((total,), np.array([0, total]), gap=0),
        lost={},
        options=options.to_json(),
        deconvolve=False,
        from_epochs=True,
        time_shift=shift,
    )


def design_for_trials(
    matrix: DesignMatrix, tmin: float, n_times: int, sfreq: float, deconvolved: bool
) -> DesignSpec:
    """Return a design matrix as the design of trials that are laid end to end."""
    first_lag, shift = _first_lag(tmin, sfreq)
    positions = np.arange(len(matrix.covariates)) * n_times - first_lag
    part = EventPart(
        matrix.name,
        matrix.coding,
        matrix.covariates,
        matrix.n_missing,
        None,
        Window(first_lag, n_times),
        (matrix.name,),
        positions,
        positions[:0],
    )
    total = len(positions) * n_times
    return DesignSpec(
        [part],
        matrix.covariates,
        positions,
        sfreq,
        Timeline((total,), np.array([0, total]), gap=0),
        lost={},
        options=Options(tmin, tmin + (n_times - 1) / sfreq).to_json(),
        deconvolve=deconvolved,  # how the trials were made; nothing overlaps here
        from_epochs=True,
        time_shift=shift,
    )


def _first_lag(tmin: float, sfreq: float) -> tuple[int, float]:
    """Return the nearest sample, and the seconds by which a time lies beside it."""
    lag = round(tmin * sfreq)
    shift = float(tmin - lag / sfreq)
    return lag, shift if abs(shift * sfreq) > 1e-4 else 0.0


def epochs_table(epochs: mne.BaseEpochs) -> pd.DataFrame:
    """Return the columns that a formula can use, with a row per epoch."""
    names = {code: name for name, code in reversed(epochs.event_id.items())}
    table = pd.DataFrame(
        {
            "onset": event_seconds(epochs),
            "duration": 0.0,
            "description": "",
        }
    )
    if epochs.metadata is not None:
        table = table.assign(
            **epochs.metadata.rename(columns=str).reset_index(drop=True)
        )
    descriptions = [names[code] for code in epochs.events[:, 2]]
    if table["description"].tolist() not in (descriptions, [""] * len(table)):
        warn(
            "In a formula, 'description' is the name from event_id. The metadata "
            "column of that name is 'metadata_description'.",
            EventWarning,
        )
        table["metadata_description"] = table["description"]
    table["description"] = descriptions
    return table
