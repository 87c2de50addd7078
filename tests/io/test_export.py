import csv
import os

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat, savemat

import mne_unfold as uf
from tests.helpers import assert_close, coefficients, make_events, make_raw, unfiltered

NAMES = {
    "csv": "a.csv",
    "fif": "a-ave.fif",
    "eeglab": "a.set",
    "unfold": "a.mat",
    "fieldtrip": "a.mat",
}


@pytest.fixture(scope="module")
def recording():
    events = make_events(**{"=1+1": 100, "../é左": 80})
    events["side"] = events["side"].map({"left": "-1", "right": "@право"})
    return make_raw(events).apply_function(lambda data: 1e-6 * data)


@pytest.fixture(scope="module")
def fit(recording):
    model = {"=1+1": "cat(side) + x", "../é左": uf.Event(tmin=-0.3, tmax=0.1)}
    return uf.fit_raw(recording, model, tmin=0, tmax=0.2)


@pytest.fixture(params=["fit", "effects", "single"])
def responses(request, fit):
    if request.param == "fit":
        return fit
    return fit.effects("=1+1", {"x": [2, 3]} if request.param == "effects" else None)


def test_csv(fit, tmp_path):
    uf.export_fit(tmp_path / "a.csv", fit)
    table = pd.read_csv(tmp_path / "a.csv", converters={"time": float, "value": float})
    pd.testing.assert_frame_equal(
        table[["time", "value"]],
        fit.to_data_frame()[["time", "value"]],
        check_exact=True,
    )
    assert table["event"].unique().tolist() == ["'=1+1", "../é左"]
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        assert not any(
            cell.startswith(("=", "@", "'-"))
            for row in csv.reader(file)
            for cell in row
        )


def test_fif(responses, tmp_path):
    uf.export_fit(tmp_path / "a-ave.fif", responses)
    back = {
        evoked.comment: evoked for evoked in mne.read_evokeds(tmp_path / "a-ave.fif")
    }
    assert list(back) == list(responses)
    assert_close(coefficients(back), coefficients(responses), 1e-6)


def test_eeglab(fit, tmp_path):
    uf.export_fit(tmp_path / "a.set", fit)
    for read in mne.read_epochs_eeglab, uf.read_epochs_eeglab:
        epochs = read(tmp_path / "a.set")
        assert list(epochs.event_id) == list(fit)
        for data, evoked in zip(epochs.get_data(), fit.values(), strict=True):
            inside = np.isfinite(data[0])
            assert_allclose(epochs.times[inside], evoked.times, atol=1e-9)
            assert_close(data[:, inside], evoked.data, 1e-6)


def test_one_response_stays_epoched_for_eeglab(fit, tmp_path):
    key = "../é左/Intercept"
    uf.export_fit(tmp_path / "a.set", {key: fit[key]})
    epochs = uf.read_epochs_eeglab(tmp_path / "a.set")
    assert list(epochs.event_id) == [key]
    assert_allclose(epochs.times, fit[key].times, atol=1e-9)
    assert_close(epochs.average().data, fit[key].data, 1e-6)


def test_fieldtrip(responses, tmp_path):
    uf.export_fit(tmp_path / "a.mat", responses, "fieldtrip")
    saved = [
        v
        for k, v in loadmat(tmp_path / "a.mat", simplify_cells=True).items()
        if k[0] != "_"
    ]
    for timelock, (key, evoked) in zip(saved, responses.items(), strict=True):
        assert (timelock["cfg"]["comment"], timelock["dimord"]) == (key, "chan_time")
        assert list(timelock["label"]) == evoked.ch_names
        assert_allclose(timelock["time"], evoked.times)
        assert_allclose(timelock["avg"], 1e6 * evoked.data)


def test_ufresult_round_trip(responses, tmp_path):
    uf.export_fit(tmp_path / "a.mat", responses)
    back = uf.read_ufresult(tmp_path / "a.mat")
    assert list(back) == list(responses)
    assert_close(coefficients(back), coefficients(responses), 1e-14)
    for ours, theirs in zip(responses.values(), back.values(), strict=True):
        assert (ours.nave, ours.event, ours.term) == (
            theirs.nave,
            theirs.event,
            theirs.term,
        )
        assert_allclose(ours.times, theirs.times)


def test_mass_univariate_fits_go_to_beta_nodc(recording, tmp_path):
    fit = uf.fit_raw(recording, {"=1+1": "x"}, deconvolve=False, picks="E0")
    for responses in fit, fit.effects("=1+1", {"x": 2}):
        uf.export_fit(tmp_path / "a.mat", responses, overwrite=True)
        fields = loadmat(tmp_path / "a.mat")["ufresult"].dtype.names
        assert "beta_nodc" in fields and "beta" not in fields
        assert_close(
            coefficients(uf.read_ufresult(tmp_path / "a.mat")), coefficients(responses)
        )
    with pytest.raises(ValueError, match="has no beta"):
        uf.read_ufresult(tmp_path / "a.mat", deconvolved=True)


@unfiltered
def test_matlabs_own_ufresult(shared, tutorial, tmp_path):
    fit = uf.fit_raw(
        tutorial, {"square": "1 + cat(position)", "rt": "1"}, tmin=-0.25, tmax=95 / 128
    )
    read = uf.read_ufresult(path := shared / "reference" / "ufresult.mat")
    assert [(k, e.nave, e.term) for k, e in read.items()] == [
        (k, e.nave, e.term) for k, e in fit.items()
    ]
    assert_close(coefficients(read), coefficients(fit), 1e-5)  # its solver is iterative
    assert_allclose(
        *([ch["loc"][:3] for ch in f["rt/Intercept"].info["chs"]] for f in (read, fit))
    )

    uf.export_fit(tmp_path / "a.mat", fit)
    ours, theirs = (loadmat(p)["ufresult"][0, 0] for p in (tmp_path / "a.mat", path))
    assert repr(ours["param"]) == repr(theirs["param"])
    for field in theirs["unfold"].dtype.names:
        mine, other = ours["unfold"][0, 0][field], theirs["unfold"][0, 0][field]
        assert (mine.shape, mine.dtype) == (other.shape, other.dtype)
        if other.dtype == float:
            assert_allclose(mine, other, atol=1e-3)
        elif field != "formula":
            assert repr(mine) == repr(other)
    with pytest.raises(ValueError, match="exactly one ufresult"):
        uf.read_ufresult(shared / "data" / "eeglab_data.set")


@pytest.mark.parametrize("picks", ["eeg", "E0"])
@pytest.mark.parametrize("formula", ["1", "1 + x"])
@pytest.mark.parametrize("layout", ["fourth axis", "with models", "structures"])
def test_a_group_in_one_ufresult(recording, tmp_path, picks, formula, layout):
    fit = uf.fit_raw(recording, {"=1+1": formula}, tmin=0, tmax=0.02, picks=picks)
    uf.export_fit(path := tmp_path / "a.mat", fit)
    result = loadmat(path)["ufresult"]
    fields = [name for name in result.dtype.names if name != "mne_unfold"]
    result = result[fields].astype([(name, object) for name in fields])
    betas = [k * result["beta"][0, 0] for k in (1, 2, 3)]  # as many as there are times
    if layout == "structures":
        result = np.tile(result, 3)
        for index, beta in enumerate(betas):
            result["beta"][0, index] = beta
    else:
        result["beta"][0, 0] = np.stack(betas, axis=-1)
    if layout == "with models":
        result["unfold"][0, 0] = np.tile(result["unfold"][0, 0], 3)
    savemat(path, {"group": result})
    for participant in None, 3:
        with pytest.raises(ValueError, match="3 participant.* participant=0 to 2"):
            uf.read_ufresult(path, participant=participant)
    last = uf.read_ufresult(path, participant=2)
    assert list(last) == list(fit)
    assert_close(coefficients(last), 3 * coefficients(fit))
    assert last["=1+1/Intercept"].nave == (1 if layout == "fourth axis" else 100)


def test_a_ufresult_with_its_axes_swapped(fit, tmp_path):
    uf.export_fit(path := tmp_path / "a.mat", fit)
    result = loadmat(path)["ufresult"]
    result["beta"][0, 0] = result["beta"][0, 0].transpose(1, 0, 2)
    savemat(path, {"ufresult": result})
    with pytest.raises(ValueError, match="not channels by 51 times"):
        uf.read_ufresult(path)


@pytest.mark.parametrize("fmt", [*NAMES, "save", "raw"])
def test_writers_are_atomic_and_ask_first(fit, recording, tmp_path, monkeypatch, fmt):
    path = tmp_path / NAMES.get(fmt, "a.set")
    writers = {
        "save": fit.save,
        "raw": lambda p, **k: uf.export_raw_eeglab(p, recording, **k),
    }
    write = writers.get(fmt, lambda p, **k: uf.export_fit(p, fit, fmt, **k))
    path.write_text("old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write(path)

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "fsync", interrupt)
        write(path, overwrite=True)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
    write(path, overwrite=True)
    assert path.stat().st_size > 1000 and list(tmp_path.iterdir()) == [path]


def test_mistakes(fit, tmp_path):
    with pytest.raises(ValueError, match="does not tell the format"):
        uf.export_fit(tmp_path / "a.h5", fit)
    with pytest.raises(ValueError, match="must end in -ave.fif"):
        uf.export_fit(tmp_path / "a.fif", fit)
    with pytest.raises(FileNotFoundError, match="Create it first"):
        uf.export_fit(tmp_path / "absent" / "a.csv", fit)
    with pytest.raises(TypeError, match="Got list, but export_fit takes"):
        uf.export_fit(tmp_path / "a.csv", [fit])


def test_a_collection_and_its_effects(tmp_path):
    raws = {
        f"s{seed}": make_raw(make_events(seed=seed), seed=seed) for seed in range(3)
    }
    raws["s1"].info["bads"] = ["E1"]
    group = uf.fit_group(raws, {"a": "side"}, tmax=0.1).with_baseline((None, 0))
    effects = group.effects("a", {"side": ["left", "right"]})
    right = effects["side=right"][2].data
    effects["side=right"].reverse()  # names count, not places
    for name in "e.csv", "e-ave.fif", "e.set", "e.mat":
        uf.export_fit(tmp_path / name, effects)
    uf.export_fit(tmp_path / "t.mat", effects, "fieldtrip")
    rows = pd.read_csv(tmp_path / "e.csv").groupby(["fit", "coefficient"])["value"]
    assert_close(rows.get_group(("s2", "side=right")), right.ravel())
    evoked = mne.read_evokeds(tmp_path / "e-ave.fif", "s2: side=right")
    assert_close(evoked.data, right, 1e-6)
    assert evoked.info["bads"] == ["E1"] and not evoked.info["subject_info"]
    assert effects["side=left"][0].info["subject_info"]["his_id"] == "s0"
    assert_close(uf.read_epochs_eeglab(tmp_path / "e.set").get_data()[5], right, 1e-6)
    assert_close(list(uf.read_ufresult(tmp_path / "e.mat").values())[5].data, right)
    uf.export_fit(tmp_path / "c.csv", group)
    assert_close(
        pd.read_csv(tmp_path / "c.csv")["value"], group.to_data_frame()["value"]
    )


def test_a_csv_tells_of_bad_channels(fit, tmp_path, capsys):
    evoked = next(iter(fit.values())).copy()
    for bads in [], ["E0"]:
        evoked.info["bads"] = bads
        with mne.use_log_level("warning"):
            uf.export_fit(tmp_path / "a.csv", {"a": evoked}, overwrite=True)
        assert ("does not mark them: 'E0'" in capsys.readouterr().out) == bool(bads)


def test_a_fieldtrip_freq_structure(tmp_path):
    options = {"n_cycles": 3, "tmin": -0.1, "tmax": 0.1, "scaling": "signal"}
    fit = uf.fit_tfr(make_raw(make_events()), {"a": "1"}, [30, 10, 20], **options)
    for mode, unit in ("mean", "V for EEG"), ("percent", "0.5 is +50%"), ("db", "dB"):
        changes, path = fit.with_baseline((None, 0), mode), tmp_path / f"{mode}.mat"
        uf.export_fit(path, changes, "fieldtrip")
        (freq,) = (
            v
            for v in loadmat(path, simplify_cells=True).values()
            if isinstance(v, dict)
        )
        tfr = changes["a/Intercept"]
        assert freq["dimord"] == "chan_freq_time" and unit in freq["cfg"]["unit"]
        assert list(freq["freq"]) == [10, 20, 30] and list(freq["label"]) == [
            "E0",
            "E1",
        ]
        assert np.array_equal(freq["time"], tfr.times)
        assert np.array_equal(freq["powspctrm"], tfr.data[:, [1, 2, 0]])
    evoked = mne.EvokedArray(tfr.data[:, 0], tfr.info)
    with pytest.raises(ValueError, match="only one has frequencies"):
        uf.export_fit(tmp_path / "both.csv", {"a": tfr, "b": evoked})
