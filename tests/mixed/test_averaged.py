"""Terms inside interactions, slopes of items, and the first stage's error."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

import mne_unfold as uf
from mne_unfold.exceptions import InferenceWarning
from tests.helpers import assert_close, make_raw
from tests.mixed.helpers import as_epochs, make_data, make_table

QUICK = {"n_permutations": 20, "rng": 0, "picks": "E0"}


@pytest.fixture(scope="module")
def fits():
    """``a`` has the effect 2 µV where b is left, and none where it is right."""
    table = make_table(12, 24)
    table["a"] = np.where(table["item"] % 2, "on", "off")
    table["b"] = np.where(table["item"] % 12 < 4, "left", "right")
    effect = 2e-6 * ((table["a"] == "on") & (table["b"] == "left")).to_numpy()
    data = 0.1 * make_data(table, (1, 2), items=0) + effect[:, None, None]
    formula = "a * cat(b, ref='{}') + (1 + a * b | participant)"
    epochs = as_epochs(table, data)
    return [uf.fit_mixed(epochs, formula.format(ref)) for ref in ("left", "right")]


def test_averaged_tests_do_not_depend_on_the_reference(fits):
    tests = [fit.test("word/a", averaged=True) for fit in fits]
    assert_close(tests[0].stat.data, tests[1].stat.data, 1e-3)
    np.testing.assert_allclose(tests[0].estimate.data, 1e-6, rtol=0.1)
    assert "a=on minus a=off, averaged over b" in tests[0].description
    corrected = [fit.cluster_test("word/a", averaged=True, **QUICK) for fit in fits]
    assert_close(corrected[0].stat.data, corrected[1].stat.data, 1e-3)
    curve = corrected[1].waveforms("E0")
    assert set(curve["curve"]) == {"a=on minus a=off"}
    assert_close(curve["value"], tests[0].estimate.data[0], 1e-3)
    with pytest.raises(TypeError, match="tests a term"):
        fits[0].test({"word/a[on]": 1}, averaged=True)


def test_a_simple_effect_says_where_it_is_taken(fits, caplog, tmp_path):
    mne.utils.logger.addHandler(caplog.handler)
    try:
        fits[0].test("word/a:b"), fits[0].test("word/a", averaged=True)
        assert not caplog.text
        fits[0].test("word/a").save(tmp_path / "test.h5")
    finally:
        mne.utils.logger.removeHandler(caplog.handler)
    assert "where b is 'left'" in caplog.text and "averaged=True" in caplog.text
    assert "where b is 'left'" in repr(uf.read_fit(tmp_path / "test.h5"))
    result = fits[1].cluster_test("word/a", **QUICK)
    assert (
        "where b is &#x27;right&#x27;"
        in uf.make_report(fits[1], tests=[result]).html[0]
    )


def test_a_missing_slope_of_items(tmp_path):
    rng = np.random.default_rng(0)
    person, item, primed = np.indices((12, 12, 2)).reshape(3, -1)
    table = pd.DataFrame({"participant": person, "item": item, "primed": primed - 0.5})
    table["length"] = item % 5
    slopes = rng.normal(size=(12, 1, 150))[item] * (primed[:, None, None] - 0.5)
    epochs = as_epochs(table, slopes + rng.normal(size=slopes.shape))
    formula = "primed + length + (1 + primed | participant) + (1{} | item)"
    uf.fit_mixed(epochs, formula.format("")).save(tmp_path / "fit.h5")
    with pytest.warns(InferenceWarning, match=r"within each 'item'.*a \| item"):
        lacking = uf.read_fit(tmp_path / "fit.h5").test("word/primed")
    whole = uf.fit_mixed(epochs, formula.format(" + primed"))
    assert np.mean(whole.test("word/primed").p.data < 0.05) < 0.09
    assert np.mean(lacking.p.data < 0.05) > 0.15
    with pytest.warns(InferenceWarning, match="within each 'participant'") as caught:
        whole.test("word/length")
    assert len(caught) == 1  # it belongs to items, which need no slope of it


def alike_people(gaps, spread=0.0):
    rng, raws = np.random.default_rng(0), {}
    for name in range(10):
        samples = 100 + np.cumsum(rng.integers(*gaps, 150))
        train = np.bincount(samples, minlength=samples.max() + 100)
        data = np.convolve(train, spread * rng.normal() * np.hanning(62)[1:-1])
        data += gaussian_filter1d(rng.normal(size=len(data)), 3)
        table = pd.DataFrame({"onset": samples / 100, "description": "word"})
        raws[f"sub-{name}"] = make_raw(table, data=data[None])
    trials = uf.group_trials(
        raws, {"word": "1"}, "word", tmin=0, tmax=0.6, verbose="error"
    )
    return uf.fit_mixed(trials, "1 + (1 | participant)")


def test_the_first_stage_error_is_not_taken_for_people():
    with pytest.warns(InferenceWarning, match="error of the first stage"):
        crowded = alike_people((20, 25)).random_sd["participant/Intercept"]
    apart = alike_people((70, 75)).random_sd["participant/Intercept"]
    assert crowded.data.mean() > 3 * apart.data.mean()
    real = alike_people((20, 25), spread=2).random_sd["participant/Intercept"]
    assert real.data.max() == pytest.approx(2, rel=0.5)
