import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from mne_unfold.design._folds import time_blocks
from mne_unfold.fitting import _cross_validation
from mne_unfold.simulation import Component, peak, simulate_raw
from tests.helpers import dense_design, dense_fit, lagged, make_events, make_raw

MODEL = {"a": "1 + x", "b": "1"}
WINDOW = {"tmin": 0, "tmax": 0.2}


def scores(data, errors):
    """From (channels, windows, samples) arrays."""
    total = ((data - data.mean(axis=(1, 2), keepdims=True)) ** 2).sum(axis=(1, 2))
    rov = (data.var(axis=2) - errors.var(axis=2)).mean(axis=1)
    r2 = 1 - (errors**2).sum(axis=(1, 2)) / total
    r = [
        np.corrcoef(seen.ravel(), predicted.ravel())[0, 1]
        for seen, predicted in zip(data, data - errors, strict=True)
    ]
    return np.column_stack([r2, rov, rov / data.var(axis=2).mean(axis=1), r])


@pytest.mark.filterwarnings("ignore:The partial_r2 of 'a/Intercept'")
@pytest.mark.parametrize("deconvolve", [True, False])
def test_scores_equal_explicit_refits(raw, deconvolve):
    raw.annotations.append(12, 0.5, "BAD")
    raw[:, 1210:1220] = np.nan
    data, usable = raw.get_data(), (np.arange(3000) < 1200) | (np.arange(3000) >= 1250)
    result = uf.cross_validate(
        raw, MODEL, n_folds=3, deconvolve=deconvolve, partial=True, **WINDOW
    )
    matrix = dense_design(raw, {"a": ["one", "x"], "b": ["one"]}, np.arange(21))
    events = uf.event_table(raw).query("description == 'a'")
    windows = np.round(events["onset"].to_numpy() * 100).astype(int)[
        :, None
    ] + np.arange(21)
    values = np.column_stack([np.ones(120), events["x"]])
    for fold, (start, stop) in enumerate(
        time_blocks(uf.make_design(raw, MODEL, **WINDOW)._spec, 3)
    ):
        held = (np.arange(3000) >= start) & (np.arange(3000) < stop)
        test, train = ((usable & part)[windows].all(axis=1) for part in (held, ~held))
        errors = []
        for n_columns in 2, 1:
            if deconvolve:
                columns = np.r_[: 21 * n_columns, 42:63]
                coefs = dense_fit(matrix[:, columns], data, usable & ~held)
                errors.append((data - (matrix[:, columns] @ coefs).T)[:, windows[test]])
            else:
                coefs = (
                    np.linalg.pinv(values[train, :n_columns]) @ data[:, windows[train]]
                )
                errors.append(data[:, windows[test]] - values[test, :n_columns] @ coefs)
        rows = result.query(f"fold == {fold} and event == 'a' and term == 'x'")
        assert_allclose(
            rows[["r2", "rov", "rov_normalized", "r"]],
            scores(data[:, windows[test]], errors[0]),
            atol=1e-9,
        )
        full, reduced = ((item**2).sum(axis=(1, 2)) for item in errors)
        assert_allclose(rows["partial_r2"], 1 - full / reduced, atol=1e-9)


def test_a_signal_is_scored_on_all_held_out_samples(raw):
    model, signal = {"s": uf.Signal("E1", **WINDOW)}, raw.get_data("E1")[0]
    result = uf.cross_validate(raw, model, n_folds=2)
    labels = ["fold", "event", "channel"]
    assert list(result) == [*labels, "r2", "rov", "rov_normalized", "r"]
    matrix, data = (
        lagged(3000, np.arange(3000), signal, np.arange(21)),
        raw.get_data("E0"),
    )
    errors = data - (matrix @ dense_fit(matrix, data, slice(1500, None))).T
    assert_allclose(
        result.iloc[:1, 3:],
        scores(data[:, None, :1500], errors[:, None, :1500]),
        atol=1e-9,
    )


def test_the_penalty_is_chosen_without_the_held_out_data(raw, monkeypatch):
    solve, found = _cross_validation.solve, []

    def spy(*args):
        found.append(solve(*args))
        return found[-1]

    monkeypatch.setattr(_cross_validation, "solve", spy)
    changed = raw.copy()
    changed[:, :500] = 100.0
    for recording in raw, changed:
        uf.cross_validate(
            recording, MODEL, n_folds=3, solver=uf.Ridge(), **WINDOW, verbose="error"
        )
    assert_allclose(found[3][1]["cv_error"], found[0][1]["cv_error"], rtol=1e-12)
    assert not np.allclose(found[4][1]["cv_error"], found[1][1]["cv_error"])


def test_regression_beats_averaging_on_a_rapid_stream():
    """Burns et al. (2013): bursts of 49 images at 12 per second."""
    bursts = 1 + np.arange(60) * 8.0
    images = (bursts[:, None] + np.arange(49) / 12).ravel()
    events = pd.DataFrame(
        {
            "onset": np.r_[images, bursts + 6],
            "description": ["image"] * len(images) + ["cue"] * 60,
        }
    )
    shape = [Component(peak(0.1, 0.03), 4e-6), Component(peak(0.3, 0.12), -3e-6)]
    raw = simulate_raw(
        events,
        {"image": shape, "cue": shape},
        sfreq=256,
        ch_names=["Oz"],
        noise=2e-6,
        random_state=0,
    )
    regression, averaging = (
        uf.cross_validate(
            raw, {"image": "1", "cue": "1"}, tmin=-0.125, tmax=0.875, deconvolve=flag
        ).set_index("event")["rov"]
        for flag in (True, False)
    )
    assert (regression["image"] > 1.2 * averaging["image"]).all()
    assert_allclose(regression["cue"], averaging["cue"], rtol=1e-6)


def test_a_level_in_one_fold_only_is_named():
    events = make_events().assign(
        side=lambda t: np.where(t["onset"] < 3, "early", "late")
    )
    with pytest.warns(RuntimeWarning, match=r"fold 0 of 5 held out.* 'a/side\[late\]'"):
        uf.cross_validate(make_raw(events), {"a": "side"}, **WINDOW)
