"""A RegressionEvoked goes through MNE unconverted."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_unfold as uf
from mne_unfold.simulation import simulate_face_house

KEY = "stimulus/stim_type[house]"


@pytest.fixture(scope="module")
def fit():
    raw, _ = simulate_face_house(60, sfreq=100, random_state=0)
    raw.info["bads"] = ["T7"]
    return uf.fit_raw(raw, {"stimulus": "1 + stim_type", "button": "1"})


@pytest.mark.parametrize(
    "method",
    [
        lambda e: e.apply_baseline((None, 0)),
        lambda e: e.filter(None, 20, method="iir"),
        lambda e: e.resample(50),
        lambda e: e.crop(0, 0.3),
        lambda e: e.pick(["Oz", "Cz"]),
        lambda e: e.set_eeg_reference(),
        lambda e: mne.set_bipolar_reference(e, "Oz", "Cz"),
        lambda e: e.interpolate_bads(),
        lambda e: mne.combine_evoked([e, e.copy().apply_baseline()], [1, -1]),
        lambda e: mne.grand_average([e, e]),
        lambda e: pickle.loads(pickle.dumps(e)),
    ],
)
def test_methods_give_what_a_plain_evoked_does(fit, method):
    before = fit[KEY].data
    plain = mne.EvokedArray(before.copy(), fit.info, -0.2, nave=30)
    result, expected = method(fit[KEY]), method(plain)
    assert isinstance(result, uf.RegressionEvoked)
    assert (result.event, result.term) == ("stimulus", "stim_type")
    assert result.ch_names == expected.ch_names
    assert_array_equal(result.data, expected.data)
    assert_array_equal(fit[KEY].data, before)


@pytest.mark.slow
def test_plots_and_report(fit):
    evoked = fit[KEY]
    for plot in evoked.plot, evoked.plot_joint, evoked.plot_topomap, evoked.plot_image:
        assert plot(show=False).axes
    effects = fit.effects("stimulus", {"stim_type": ["face", "house"]})
    assert mne.viz.plot_compare_evokeds(effects, picks="Oz", show=False)[0].axes
    report = mne.Report()
    report.add_evokeds(evoked, n_time_points=1)
    assert len(report)


def test_save_and_mixed_lists(fit, tmp_path):
    fit[KEY].save(tmp_path / "a-ave.fif")
    (back,) = mne.read_evokeds(tmp_path / "a-ave.fif")
    assert (back.comment, back.nave) == (KEY, 30)
    plain = fit[KEY].to_evoked()
    assert type(plain) is mne.EvokedArray and not hasattr(plain, "term")
    assert_allclose(
        mne.grand_average([back, plain], False, False).data, fit[KEY].data, rtol=1e-6
    )
    assert fit[KEY].pick("Oz").add_channels([plain.pick("Cz")]).ch_names == ["Oz", "Cz"]


@pytest.mark.slow
def test_apply_inverse(fit):
    evoked = fit[KEY].set_eeg_reference(projection=True)
    sphere = mne.make_sphere_model("auto", "auto", evoked.info)
    sources = mne.setup_volume_source_space(pos=40.0, sphere=sphere)
    forward = mne.make_forward_solution(evoked.info, None, sources, sphere)
    inverse = mne.minimum_norm.make_inverse_operator(
        evoked.info, forward, mne.make_ad_hoc_cov(evoked.info)
    )
    ours, plain = (
        mne.minimum_norm.apply_inverse(e, inverse) for e in (evoked, evoked.to_evoked())
    )
    assert np.abs(ours.data).max() > 0
    assert_array_equal(ours.data, plain.data)
