"""What can be found wrong with a study before any recording is read."""

import inspect
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import check_option, listing, message_of, resolve_rng, unknown_name
from ..design import Event, Options, Signal, naming, window_edges
from ..events import check_table
from ..fitting import fit_raw
from ..formula import ParsedFormula
from ..solvers import as_solver


def fit_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return all the options of `fit_raw` that a study passes on."""
    defaults = {
        name: parameter.default
        for name, parameter in inspect.signature(fit_raw).parameters.items()
        if name not in ("raw", "model", "events", "n_jobs", "verbose")
    }
    for name in given.keys() - defaults.keys():
        raise TypeError(unknown_name("argument", name, defaults))
    options = {**defaults, **given}
    # Under one name, so that a saved fit is reused whichever the user wrote.
    options["random_state"] = resolve_rng(
        options.pop("rng"), "random_state", options["random_state"]
    )
    Options(**{f.name: options[f.name] for f in fields(Options) if f.name in options})
    as_solver(options["solver"])
    for name in "deconvolve", "proj":
        check_option(name, options[name], (True, False))
    for name in "reject", "flat":
        _check_thresholds(name, options[name])
    seed = options["random_state"]
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state must be a seed of 0 or more, or a Generator, got {seed!r}."
        ) from None
    if isinstance(
        seed, np.random.Generator | np.random.RandomState | np.random.BitGenerator
    ):
        # A shared generator would make the draws depend on who is fitted first.
        options["random_state"] = int(rng.integers(2**31))
    return options


def check_entries(
    entries: Mapping[str, Event | Signal], options: Mapping[str, Any]
) -> None:
    """Refuse a formula that does not parse, and a window that is none."""
    for name, entry in entries.items():
        with naming(name):
            if isinstance(entry, Event):
                ParsedFormula(entry.formula, entry.functions or {})
                if entry.stretch is not None and entry.tmax is None:
                    raise ValueError(
                        "participants' median durations differ, so their stretched "
                        "responses would too. Give a typical duration in seconds: "
                        f"Event(stretch={entry.stretch!r}, tmax=...)."
                    )
            window_edges(entry, options["tmin"], options["tmax"])


def event_tables(
    events: Any, sources: Mapping[str, Sequence[Any]]
) -> dict[str, list[pd.DataFrame]]:
    """Return the checked table of each run, by participant; none without ``events``."""
    if events is None:
        return {}
    if not isinstance(events, Mapping) or set(map(str, events)) != set(sources):
        raise ValueError(
            f"events must be a dict with a table for each of {listing(sources)}."
        )
    checked = {}
    for key, item in events.items():
        name = str(key)
        if item is None:  # this one's annotations serve
            continue
        tables = list(item) if isinstance(item, list | tuple) else [item]
        if len(tables) != len(sources[name]):
            raise ValueError(
                f"events[{name!r}] has {len(tables)} table(s) for "
                f"{len(sources[name])} run(s). Give a list with one table per run."
            )
        try:
            checked[name] = [check_table(table) for table in tables]
        except (TypeError, ValueError) as error:
            raise type(error)(f"events[{name!r}]: " + message_of(error)) from None
    return checked


def _check_thresholds(name: str, thresholds: Any) -> None:
    if thresholds is None:
        return
    if not isinstance(thresholds, Mapping):
        raise TypeError(
            f"{name} takes a dict such as dict(eeg=250e-6), got {thresholds!r}."
        )
    known = mne.io.get_channel_type_constants()
    for kind, value in thresholds.items():
        if kind not in known:
            raise ValueError(f"{name}: {unknown_name('channel type', kind, known)}")
        if not isinstance(value, numbers.Real) or not float(value) >= 0:
            raise ValueError(f"{name}[{kind!r}] must be 0 or more, got {value!r}.")
