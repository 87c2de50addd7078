"""Studies that exist only as Epochs, and patients with contacts of their own."""

import mne
import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import ChannelWarning, ParticipantWarning
from tests.helpers import assert_close, coefficients, make_events, make_raw


def epochs_of(seed, event="a"):
    raw = make_raw(make_events(seed=seed), seed=seed)
    return uf.make_epochs(raw, event, 0, 0.1, baseline=None)


@pytest.fixture
def study():
    return {f"sub-0{seed}": epochs_of(seed) for seed in range(1, 4)}


def test_objects_and_files_equal_fit_epochs(study, tmp_path):
    files = [tmp_path / f"{name}-epo.fif" for name in study]
    for file, epochs in zip(files, study.values(), strict=True):
        epochs.copy().save(file, fmt="double")
    for given in study, files:
        group = uf.fit_group(given, {"a": "x + side"})
        assert list(group.fits) == list(study)
        for name, epochs in study.items():
            expected = uf.fit_epochs(epochs, {"a": "x + side"})
            assert_close(coefficients(group.fits[name]), coefficients(expected))
    assert not any(epochs.preload for epochs in study.values())
    assert (
        group.trial_counts().groupby("participant")["usable"].sum().tolist()
        == [120] * 3
    )


def test_a_bare_formula_a_window_and_preprocess(study, tmp_path):
    def doubled(epochs):
        return epochs.apply_function(lambda x: 2 * x)

    for tmax in 0.05, 0.03:
        group = uf.fit_group(
            study, "1", preprocess=doubled, tmax=tmax, out_dir=tmp_path
        )
        expected = study["sub-01"].average().crop(None, tmax)
        assert_close(group["epochs/Intercept"][0].data, 2 * expected.data)


def test_other_metadata_are_fitted_anew(study, tmp_path):
    before = uf.fit_group(study, "x", out_dir=tmp_path)["epochs/x"][0].data
    epochs = study["sub-01"]
    epochs.metadata = epochs.metadata.assign(x=2 * epochs.metadata["x"])
    assert_close(
        uf.fit_group(study, "x", out_dir=tmp_path)["epochs/x"][0].data, before / 2
    )


def test_sessions_are_joined_and_are_a_predictor(tmp_path):
    for seed, (person, session) in enumerate(np.ndindex(2, 2)):
        epochs = epochs_of(seed, "ab"[session]).load_data()  # both have the code 1
        epochs.save(tmp_path / f"sub-{person}_ses-{session + 9}_epo.fif", fmt="double")
    group = uf.fit_group(sorted(tmp_path.iterdir()), "session")
    expected = epochs_of(1, "b").average().data - epochs_of(0).average().data
    assert_close(group["epochs/session[10]"][0].data, expected)
    group = uf.fit_group(sorted(tmp_path.iterdir()), {"b": "1"})
    assert_close(group["b/Intercept"][0].data, epochs_of(1, "b").average().data)


def test_epochs_can_be_pooled(study):
    solver = uf.Ridge(center=True, shrink_intercepts=False)
    group = uf.fit_group(study, "center(x)", pool=True, solver=solver)
    assert len({fit.solver_info["alpha"] for fit in group.fits.values()}) == 1
    group = uf.fit_group(study, "center(x)", pool=True)
    mean = np.mean([epochs.metadata["x"] for epochs in study.values()])
    expected = uf.fit_epochs(study["sub-01"], "x").effects("a", {"x": [mean]})
    assert_close(group["epochs/Intercept"][0].data, next(iter(expected.values())).data)


def test_copied_epochs_are_noticed(study):
    with pytest.warns(ParticipantWarning, match="same data as one of 'sub-02'"):
        uf.fit_group(study | {"copy": study["sub-02"]}, "1")


def test_what_needs_a_recording_is_refused(study, raw):
    with pytest.raises(ValueError, match="'drift' cannot be used on Epochs"):
        uf.fit_group(study, "1", drift="auto")
    with pytest.raises(ValueError, match="metadata"):
        uf.fit_group(study, "1", events=dict.fromkeys(study))
    with pytest.raises(ValueError, match="'more' a continuous"):
        uf.fit_group(study | {"more": raw}, {"a": "1"})
    with pytest.raises(TypeError, match="fit_mixed"):
        uf.group_trials(study, {"a": "1"}, "a")


def patient(seed, names, kind="seeg"):
    raw = make_raw(make_events(seed=seed), seed=seed, types=kind)
    return raw.rename_channels(dict(zip(raw.ch_names, names, strict=True)))


def test_patients_keep_their_own_contacts(tmp_path):
    raws = {"p1": patient(0, ["LA1", "LA2"]), "p2": patient(1, ["RH1", "RH2"])}
    group = uf.fit_group(raws, {"a": "side"}, tmin=0, tmax=0.05)
    group.save(tmp_path / "group.h5")
    for found in group, uf.read_fit(tmp_path / "group.h5"):
        for response, raw in zip(found["a/Intercept"], raws.values(), strict=True):
            alone = uf.fit_raw(raw, {"a": "side"}, tmin=0, tmax=0.05)["a/Intercept"]
            assert response.ch_names == raw.ch_names
            assert_close(response.data, alone.data)
    assert set(group.to_data_frame()["channel"]) == {"LA1", "LA2", "RH1", "RH2"}
    assert "contacts" in uf.make_report(group).html[0]
    with pytest.raises(ValueError, match="combine_channels"):
        uf.cluster_test(group["a/Intercept"])
    regions = [
        mne.channels.combine_channels(item, {"depth": [0, 1]})
        for item in group["a/Intercept"]
    ]
    assert uf.cluster_test(regions).stat.ch_names == ["depth"]


def test_contacts_of_one_name_are_doubted():
    raws = [patient(0, ["LA1", "LA2"]), patient(1, ["LA1", "RH2"])]
    with pytest.warns(ChannelWarning, match="need not lie in one place"):
        uf.fit_group(raws, {"a": "1"}, tmin=0, tmax=0.05)
