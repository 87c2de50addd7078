"""Trials of participants and items, as epochs."""

import mne
import numpy as np
import pandas as pd

from mne_unfold.mixed import mixed_estimates_of
from mne_unfold.mixed._cluster import Contributions
from mne_unfold.mixed._hypothesis import what_to_test

CROSSED = "1 + c + (1 + c | participant) + (1 | item)"


def as_epochs(table, data, kind="eeg"):
    """``data`` is (trials, channels, times)."""
    names = [f"E{index}" for index in range(data.shape[1])]
    info = mne.create_info(names, 100.0, kind)
    return mne.EpochsArray(data, info, event_id={"word": 1}, metadata=table)


def make_table(n_participants=10, n_items=24, kept=1.0, seed=0):
    """``c`` and ``f`` belong to items, ``age`` and ``old`` to participants."""
    rng = np.random.default_rng(seed)
    participant, item = np.divmod(np.arange(n_participants * n_items), n_items)
    table = pd.DataFrame(
        {
            "participant": [f"p{number:02}" for number in participant],
            "item": item,
            "c": item % 2 - 0.5,
            "f": np.array(list("abc"))[item % 3],
            "x": rng.uniform(1, 5, len(item)),
            "age": 20.0 + participant**2,
            "old": participant < 4,
        }
    )
    return table[rng.random(len(table)) < kept].reset_index(drop=True)


def make_data(table, shape=(2, 4), seed=0, slope=0.8, items=0.6):
    """Volts, without a fixed effect."""
    rng = np.random.default_rng(seed)

    def by(column):
        codes = pd.factorize(table[column])[0]
        return rng.normal(size=(codes.max() + 1, *shape))[codes]

    slopes = slope * by("participant") * table["c"].to_numpy()[:, None, None]
    noise = rng.normal(size=(len(table), *shape))
    return 1e-6 * (by("participant") + slopes + items * by("item") + noise)


def make_epochs(table=None, **options):
    table = make_table(kept=0.9) if table is None else table
    return as_epochs(table, make_data(table, **options))


def statistic(fit, key):
    estimates = mixed_estimates_of(fit)
    points = np.arange(fit.singular.size)
    return Contributions(estimates, what_to_test(estimates, key, False).rows, points)
