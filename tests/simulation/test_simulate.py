import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import welch

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_face_house, simulate_raw

EVENTS = pd.DataFrame({"onset": [0, 0.2, 0.2], "description": "a", "size": [1, 2, 3]})


def test_responses_add_up_and_are_cut_at_the_edges():
    component = Component([1, 10, 100], lambda rows: rows["size"], tmin=-0.1)
    raw = simulate_raw(
        EVENTS, {"a": component}, sfreq=10, duration=0.5, ch_names=["Cz"]
    )
    assert_allclose(raw.get_data()[0], [10, 105, 50, 500, 0])
    assert uf.event_table(raw)["size"].tolist() == [1, 2, 3]


def test_peaks_and_topographies():
    assert_allclose(
        peak(0.3, 0.1)(np.array([0.1, 0.25, 0.3, 0.4])), [0, 0.5, 1, 0], atol=1e-12
    )
    raw = simulate_raw(EVENTS, {"a": Component(peak(0.3, 0.1), topography="Oz")})
    sizes = raw.get_data(["Oz", "Pz", "Cz", "Fz"]).max(axis=1)
    assert (np.diff(sizes) < 0).all() and raw.get_montage() is not None


@pytest.mark.parametrize(("kind", "slope"), [("white", 0), ("pink", -1)])
def test_noise(kind, slope):
    data = simulate_raw(
        EVENTS, {}, duration=100, noise=2e-6, noise_kind=kind, random_state=0
    ).get_data()
    freqs, power = welch(data, 250, nperseg=1000)
    assert np.polyfit(np.log(freqs[4:-1]), np.log(power.mean(0)[4:-1]), 1)[
        0
    ] == pytest.approx(slope, abs=0.03)
    assert_allclose(data.std(axis=1), 2e-6)


def test_face_house_is_seeded_and_confounded():
    raw, again = (
        simulate_face_house(200, sfreq=50, random_state=1)[0] for _ in range(2)
    )
    assert_array_equal(raw.get_data(), again.get_data())
    table = uf.link_events(uf.event_table(raw), "stimulus", "button")
    face, house = (
        table.groupby("stim_type")[["button_lag", "luminance"]].mean().to_numpy()
    )
    assert face[0] < house[0] - 0.08 and face[1] > house[1] + 15


@pytest.mark.parametrize(
    ("response", "message"),
    [
        (Component([1], topography="Ozz"), "Did you mean 'Oz'"),
        (Component([1], np.nan), "NaN or infinite"),
        ([1, 2], "must be a Component"),
    ],
)
def test_mistakes(response, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate_raw(EVENTS, {"a": response})
