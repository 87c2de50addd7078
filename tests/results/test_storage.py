import io
import json
from pathlib import Path

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal

import mne_unfold as uf
from mne_unfold.design import spec_of
from mne_unfold.results._seal import seal
from tests.helpers import assert_close, coefficients, make_events, make_raw, unfiltered

VERSION_1 = Path(__file__).with_name("version-1-fit.h5")
FUNCTIONS = {"square": np.square}


def recording():
    """The data behind VERSION_1, free of random numbers so that it never changes."""
    index = np.arange(150)
    events = pd.DataFrame(
        {
            "onset": (index * 1237 % 1901 + 50) / 100,
            "description": np.where(index % 3, "wört/左", "press"),
            "x": index * 37 % 101 / 10,
            "y": np.where(index == 4, np.nan, index * 53 % 89 / 9),
            "angle": index * 97.0 % 360,
            "side": np.where(index % 7 < 3, "é", "=1+1"),
            "flag": index % 5 == 0,
        }
    )
    data = np.sin(np.arange(6000.0) ** 2 % 1009).reshape(3, 2000)
    raw = make_raw(events, data=data, types=["eeg", "eeg", "misc"], first_samp=10)
    raw.annotations.append([3, 9], [0.5, 0], ["BAD", "EDGE boundary"])
    raw.info["bads"] = ["E1"]
    return raw


def fit_everything(raw, **options):
    model = {
        "wört": uf.Event(
            "side * spl(x, 4) + circspl(angle, 3, 0, 360) + scale(y)", tmax=0.02
        ),
        "press": uf.Event(
            "cat(flag, coding='sum') + poly(x, 2) + square(angle)",
            basis=uf.SplineBasis(4),
            functions=FUNCTIONS,
        ),
        "signal": uf.Signal("E2", basis=uf.FourierBasis(1)),
    }
    return uf.fit_raw(raw, model, tmin=-0.01, tmax=0.05, missing="median", **options)


def outputs(fit, raw):
    return [
        coefficients(fit),
        coefficients(fit.effects("wört", {"x": [2, 7], "side": ["é"]})),
        coefficients(fit.effects("press", {"x": 3, "flag": True}, marginal="mean")),
        fit.predict(raw).get_data(),
        fit.predict(raw, events=uf.event_table(raw)[20:]).get_data(),
        fit.single_trials(raw, "press").get_data(),
        fit.design.summary().to_numpy(),
    ]


@pytest.mark.parametrize(
    "solver",
    [
        "auto",
        "cg",
        "lsmr",
        "pinv",
        uf.Ridge(per_channel=True),
        uf.ElasticNet(0.01),
        uf.Smooth(),
        uf.Robust(),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:.*intervals are too narrow")
def test_round_trip(solver, tmp_path):
    raw = recording()
    fit = fit_everything(raw, solver=solver, verbose="error")
    fit.save(tmp_path / "fit.h5")
    back = uf.read_fit(tmp_path / "fit.h5", functions=FUNCTIONS)
    assert_equal(outputs(back, raw), outputs(fit, raw))
    assert_equal(back.solver_info, fit.solver_info)
    assert mne.utils.object_diff(back.info, fit.info) == ""
    pd.testing.assert_frame_equal(spec_of(back.design).table, spec_of(fit.design).table)
    if isinstance(solver, str):
        assert_array_equal(
            *(coefficients(f.replicates(raw, 5).fits["block 2"]) for f in (back, fit))
        )


@unfiltered
@pytest.mark.filterwarnings("ignore:.*intervals are too narrow")
def test_epochs_eye_events_and_odd_columns(eyelink, tmp_path):
    table = uf.add_gaze_covariates(eyelink, eye="left").assign(day=pd.Timestamp(0))
    table["size"] = pd.Categorical(
        np.where(table["amplitude"] > 30, "big", "small"), ["small", "big"]
    )
    fit = uf.fit_raw(eyelink, {"saccade": "size"}, events=table, picks="pupil", tmax=0)
    epochs = fit.single_trials(eyelink, "saccade").shift_time(0.001)
    for original, data in (fit, eyelink), (uf.fit_epochs(epochs, "size"), epochs):
        original.save(tmp_path / "fit.h5", overwrite=True)
        back = uf.read_fit(tmp_path / "fit.h5")
        assert_array_equal(
            back["saccade/size[big]"].times, original["saccade/size[big]"].times
        )
        assert_array_equal(
            *(
                coefficients(f.replicates(data, 3).fits["block 1"])
                for f in (back, original)
            )
        )
        assert (
            spec_of(back.design)
            .table["ch_names"]
            .equals(spec_of(original.design).table["ch_names"])
        )


def test_a_version_1_file_opens_whole():
    """VERSION_1 is never to be written again."""
    raw, saved = recording(), uf.read_fit(VERSION_1, functions=FUNCTIONS)
    fresh = fit_everything(raw)
    assert list(saved) == list(fresh) and saved.info["bads"] == ["E1"]
    for old, new in zip(outputs(saved, raw), outputs(fresh, raw), strict=True):
        assert_close(np.nan_to_num(old), np.nan_to_num(new))


def test_custom_functions_are_asked_for_by_name():
    with pytest.raises(ValueError, match=r"functions=\{'square'"):
        uf.read_fit(VERSION_1)


@pytest.fixture
def saved(tmp_path):
    uf.fit_raw(make_raw(make_events()), {"a": "log(x)"}).save(
        path := tmp_path / "fit.h5"
    )
    return path


def test_a_newer_version(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="format version 99, from a newer mne-unfold"):
        uf.read_fit(saved)


def test_damaged_and_foreign_files(saved):
    content, coefs = saved.read_bytes(), uf.read_fit(saved)._estimates.coefs.tobytes()
    at = content.index(coefs[:16])
    for damaged in (
        content[: len(content) // 2],
        content[:at] + b"\1" * 8 + content[at + 8 :],
    ):
        saved.write_bytes(damaged)
        with pytest.raises(ValueError, match="truncated or damaged"):
            uf.read_fit(saved)
    h5py.File(saved, "w").close()
    for foreign in saved.read_bytes(), b"", b"onset,type":
        saved.write_bytes(foreign)
        with pytest.raises(ValueError, match="not a fit saved by mne-unfold"):
            uf.read_fit(saved)


def test_no_flipped_bit_passes(saved):
    content, rng = saved.read_bytes(), np.random.default_rng(0)
    # All of the header and of HDF5's own beginning, and some of the rest.
    for at in [*range(0, 1400, 3), *rng.integers(len(content), size=200)]:
        damaged = bytearray(content)
        damaged[at] ^= 1 << rng.integers(8)
        saved.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            uf.read_fit(saved)


def test_a_formula_in_a_file_is_not_run(saved, tmp_path):
    changed = io.BytesIO(saved.read_bytes())
    with h5py.File(changed, "r+") as file:
        content = json.loads(file["json"][()].tobytes())
        content["design"]["parts"][0]["coding"]["factors"][0]["code"] = (
            f"open({str(tmp_path / 'made')!r}, 'w')"
        )
        del file["json"]
        file["json"] = np.frombuffer(json.dumps(content).encode(), np.uint8)
    seal(changed)
    saved.write_bytes(changed.getvalue())
    with pytest.raises(ValueError, match="no formula function 'open'"):
        uf.read_fit(saved)
    assert not (tmp_path / "made").exists()
