"""Small recordings, and a slow dense regression to check fits against."""

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf

# For tests that rightly meet one of these warnings, and are about something else.
unfiltered = pytest.mark.filterwarnings("ignore:The data have an offset")
uncentred = pytest.mark.filterwarnings("ignore:.*these are not centred")
cut_short = pytest.mark.filterwarnings("ignore:.*under way at the edge of its window")
leaking = pytest.mark.filterwarnings("ignore:The penalty of .* makes up an effect")
summed_averages = pytest.mark.filterwarnings("ignore:.*this fit is mass-univariate")


def make_raw(events=None, n_times=3000, n_channels=2, sfreq=100.0, seed=0, **options):
    """White noise, or ``data``, with an event table as annotations."""
    data = options.pop("data", None)
    if data is None:
        data = np.random.default_rng(seed).standard_normal((n_channels, n_times))
    names = [f"E{index}" for index in range(len(data))]
    info = mne.create_info(names, sfreq, options.pop("types", "eeg"))
    raw = mne.io.RawArray(data, info, **options)
    return raw if events is None else uf.set_event_table(raw, events)


def make_events(n_times=3000, sfreq=100.0, seed=0, **counts):
    """Events on random samples, with covariates of every kind."""
    rng = np.random.default_rng(seed)
    counts = counts or {"a": 120, "b": 80}
    n = sum(counts.values())
    table = pd.DataFrame(
        {
            "onset": (rng.choice(n_times - 100, n, replace=False) + 50) / sfreq,
            "description": np.repeat(list(counts), list(counts.values())),
            "x": rng.uniform(1, 5, n),
            "y": rng.normal(size=n),
            "angle": rng.uniform(0, 360, n),
            "side": rng.choice(["left", "right"], n),
            "level": rng.integers(1, 4, n),
        }
    )
    return table.sort_values("onset", ignore_index=True)


def lagged(n_times, samples, values, lags, breaks=()):
    """The time-expanded matrix of one event type, entry by entry."""
    values = np.asarray(values, dtype=float).reshape(len(samples), -1)
    segment = np.searchsorted(np.sort(breaks), np.arange(n_times), side="right")
    matrix = np.zeros((n_times, values.shape[1], len(lags)))
    for sample, row in zip(samples, values, strict=True):
        for index, lag in enumerate(lags):
            if 0 <= sample + lag < n_times and segment[sample + lag] == segment[sample]:
                matrix[sample + lag, :, index] += row
    return matrix.reshape(n_times, -1)


def lasting(n_times, samples, lengths, values, lags, kind, sfreq, breaks=()):
    """The same for a boxcar or a stretch, with each event's length in samples."""
    values = np.asarray(values, dtype=float).reshape(len(samples), -1)
    segment = np.searchsorted(np.sort(breaks), np.arange(n_times), side="right")
    matrix = np.zeros((n_times, values.shape[1], len(lags)))
    for sample, n, row in zip(samples, lengths, values, strict=True):
        since = np.arange(n_times)[:, None] - sample
        if kind == "boxcar":
            weights = ((since >= lags) & (since < lags + max(n, 1))) / sfreq
        else:
            weights = (1 - np.abs(since * lags[-1] / n - lags)).clip(0)
            weights *= (since >= 0) & (since <= n)
        at = (segment == segment[sample]) & weights.any(axis=1)
        matrix[at] += row[:, None] * weights[at, None]
    return matrix.reshape(n_times, -1)


def dense_design(raw, columns, lags, breaks=()):
    """X for the annotations of a recording; ``columns`` maps an event to covariates."""
    table = uf.event_table(raw).assign(one=1.0)
    blocks = []
    for name, covariates in columns.items():
        rows = table[table["description"] == name]
        samples = np.round(rows["onset"] * raw.info["sfreq"]).astype(int)
        blocks.append(lagged(raw.n_times, samples, rows[covariates], lags, breaks))
    return np.hstack(blocks)


def dense_fit(matrix, data, usable=slice(None)):
    return np.linalg.lstsq(matrix[usable], data.T[usable], rcond=1e-10)[0]


def coefficients(fit):
    """All responses, as (unknowns, channels)."""
    return np.concatenate([evoked.data.T for evoked in fit.values()])


def assert_close(actual, expected, tolerance=1e-8):
    """Compare relative to the largest expected value."""
    assert np.shape(actual) == np.shape(expected)
    assert np.isfinite(actual).all()
    limit = tolerance * np.abs(expected).max()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=limit)
