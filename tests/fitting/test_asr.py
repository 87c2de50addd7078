"""The manual's recipe for artifact subspace reconstruction."""

import re

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw, true_response
from tests.test_package import ROOT


@pytest.mark.slow
def test_the_recipe_removes_blinks_and_keeps_the_response():
    rng = np.random.default_rng(0)
    tones = pd.DataFrame({"onset": np.cumsum(rng.uniform(0.4, 0.9, 180))})
    blinks = pd.DataFrame({"onset": rng.uniform(1, 110, 14)})
    events = pd.concat(
        [tones.assign(description="tone"), blinks.assign(description="b")]
    )
    wanted = Component(peak(0.2, 0.1), 4e-6, topography="Cz")
    responses = {
        "tone": wanted,
        "b": Component(peak(0.2, 0.15), 8e-4, topography="Fp1"),
    }
    options = {"sfreq": 128, "montage": "biosemi16", "noise": 5e-6, "rng": 0}
    raw = simulate_raw(events, responses, **options)
    page = (ROOT / "docs" / "artifacts.md").read_text("utf-8")
    namespace = {"uf": uf, "recordings": [raw], "model": {"tone": "1"}}
    recipe = re.findall(r"```python\n(.*?)```", page, re.S)[-1]
    exec(recipe.replace('"bids"', "recordings"), namespace)
    cleaned = namespace["group"]["tone/Intercept"][0]
    plain = uf.fit_raw(raw, {"tone": "1"}, drift="auto", verbose="error")
    truth = true_response(wanted, raw.info)

    def error(evoked):
        difference = mne.combine_evoked([evoked, truth], [1, -1])
        return difference.apply_baseline((None, 0)).get_data("Fp1").std()

    assert error(cleaned) < error(plain["tone/Intercept"]) / 4
    size = cleaned.apply_baseline((None, 0)).crop(0.17, 0.23).get_data("Cz").max()
    assert size == pytest.approx(4e-6, rel=0.3)
