import mne
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import mne_unfold as uf
from mne_unfold.results import members_of, methods_paragraph
from tests.benchmarks import cueing as study
from tests.helpers import assert_close, dense_design, make_events, make_raw

WINDOW = {"tmin": 0, "tmax": 0.05}


def spiky(n_channels, seed=0, n_times=6000):
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((n_channels, n_times))
    data += 50 * (rng.random(data.shape) < 0.05) + rng.normal(0, 30, (n_channels, 1))
    return make_raw(make_events(n_times, a=400), data=1e-6 * data)


def test_standard_errors_are_those_of_statsmodels():
    raw = spiky(8)
    fit = uf.fit_raw(raw, {"a": "1"}, **WINDOW, solver=uf.Robust())
    ours = uf.standard_error(fit.replicates(raw)["a/Intercept"]).data
    matrix = sm.add_constant(dense_design(raw, {"a": ["one"]}, np.arange(6)))
    theirs = [sm.RLM(1e6 * row, matrix).fit().bse[1:] for row in raw.get_data()]
    assert 1e6 * ours.mean() == pytest.approx(np.mean(theirs), rel=0.07)


@pytest.mark.parametrize("drift", [None, 5])
@pytest.mark.parametrize("loss", ["huber", "lad"])
def test_intervals_cover_and_are_centred_on_the_fit(loss, drift):
    raw = spiky(24, n_times=3000)
    window = {"tmin": 0, "tmax": 0.1}
    fit = uf.fit_raw(raw, {"a": "1"}, **window, drift=drift, solver=uf.Robust(loss))
    replicates = fit.replicates(raw)["a/Intercept"]
    assert_close(mne.grand_average(replicates).data, fit["a/Intercept"].data)
    p = stats.ttest_1samp([item.data for item in replicates], 0).pvalue
    assert 0.91 < np.mean(p > 0.05) < 0.99


def test_other_data_are_refused():
    raw = spiky(2)
    fit = uf.fit_raw(raw, {"a": "1"}, **WINDOW, solver=uf.Robust())
    with pytest.raises(ValueError, match="not the data that were fitted"):
        fit.replicates(raw.copy().filter(None, 20))


def test_the_methods_name_the_robust_fit():
    raw = spiky(1)
    fit = uf.fit_raw(raw, {"a": "1"}, **WINDOW, solver=uf.Robust())
    text = methods_paragraph(*members_of(fit.replicates(raw)).values())
    assert "Huber" in text and "jackknife" in text


@pytest.mark.slow
def test_intervals_cover_on_blinks(cueing):
    rng, shares = np.random.default_rng(0), []
    for name in "sub-101", "sub-106", "sub-108", "sub-109":
        runs = [uf.datasets.read_muse_cueing(path) for path in cueing[name]]
        shares.append(study.covered(runs, study.ROBUST, rng)["points"])
    assert 0.92 < np.mean(shares) < 0.98
