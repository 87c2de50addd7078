"""The manual's recipe for a cluster test in source space."""

import re

import mne
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw
from tests.helpers import make_events
from tests.test_package import ROOT


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_recipe_finds_the_source_and_no_other_effect():
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    sphere = mne.make_sphere_model("auto", "auto", info)
    src = mne.setup_volume_source_space(sphere=sphere, pos=25.0, exclude=20.0)
    points = src[0]["rr"][src[0]["vertno"]]
    # Points with a normal each, as a cortical surface has them
    upward = {"rr": points, "nn": np.tile([0.0, 0, 1], (len(points), 1))}
    forward = mne.make_forward_solution(
        info, None, mne.setup_volume_source_space(pos=upward), sphere
    )
    source = points[:, 2].argmax()
    wave = Component(
        peak(0.1, 0.05),
        lambda rows: 3e-8 * rows["y"],
        topography=forward["sol"]["data"][:, 3 * source + 2],
    )
    fits = []
    for seed in range(8):
        events = make_events(a=100, seed=seed)
        raw = simulate_raw(events, {"a": wave}, sfreq=100, noise=2e-6, rng=seed)
        raw.set_eeg_reference(projection=True)
        fits.append(uf.fit_raw(raw, {"a": "x + y"}, tmin=0, tmax=0.2, drift="auto"))
    inverse = mne.minimum_norm.make_inverse_operator(
        fits[0].info, forward, mne.make_ad_hoc_cov(info), fixed=True, depth=None
    )
    page = (ROOT / "docs" / "prediction.md").read_text("utf-8")
    recipe = re.findall(r"```python\n(.*?)```", page, re.S)[-1]
    for key, has_effect in ("a/y", True), ("a/x", False):
        names = {"mne": mne, "np": np, "inverses": [inverse] * 8}
        names["adjacency"] = coo_array(cdist(points, points) < 0.026)
        names["effects"] = [fit[key] for fit in fits]
        exec(recipe, names)
        found = [
            own
            for own, p in zip(names["clusters"], names["p"], strict=True)
            if p < 0.05
        ]
        assert any(source in vertices for _, vertices in found) == has_effect
