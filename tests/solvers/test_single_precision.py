"""The elastic net tries its default penalties in single precision."""

from dataclasses import replace

import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.solvers import _elastic_net
from tests.helpers import lagged, make_events, make_raw


@pytest.mark.filterwarnings("ignore::mne_unfold.exceptions.PenaltyWarning")
@pytest.mark.filterwarnings("ignore:The elastic net did not converge")  # twin columns
@pytest.mark.parametrize("formula", ["x + side", "x + twin", "stamp"])
@pytest.mark.parametrize(
    "solver",
    [
        uf.ElasticNet(),
        uf.ElasticNet(l1_ratio=0.05),
        uf.ElasticNet(center=True, shrink_intercepts=False),
    ],
    ids=repr,
)
def test_the_errors_are_those_of_double_precision(formula, solver):
    events = make_events(a=200)
    events["twin"] = events["x"] + 0.01 * events["y"]
    events["stamp"] = 1e5 + events["onset"]
    samples = np.round(100 * events["onset"]).astype(int)
    signal = lagged(3000, samples, events["x"], np.arange(11)) @ np.hanning(11)
    noise = np.random.default_rng(1).standard_normal((2, 3000))
    raw = make_raw(events, data=1e-6 * (signal + noise))

    def account(solver):
        fit = uf.fit_raw(raw, {"a": formula}, tmin=0, tmax=0.1, drift=5, solver=solver)
        return fit.solver_info

    single = account(solver)
    double = account(replace(solver, alphas=single["alphas"]))
    np.testing.assert_allclose(single["cv_error"], double["cv_error"], atol=1e-5)
    # The descents stop at 1e-5, so either of two penalties that close may win.
    chosen = double["cv_error"][double["alphas"] == single["alpha"]].item()
    assert chosen - double["cv_error"].min() < 1e-5


@pytest.mark.filterwarnings("ignore:The elastic net did not converge")
@pytest.mark.parametrize(("mean", "expected"), [(0, np.float32), (25, np.float64)])
def test_nearly_parallel_columns_stay_in_double_precision(mean, expected, monkeypatch):
    signal, noise = np.random.default_rng(0).standard_normal((2, 3000))
    raw, used = make_raw(data=(signal + noise)[None]), []
    step = _elastic_net._Descent.step

    def noting(descent, *arguments):
        used.append(descent.reduced.gram.dtype)
        return step(descent, *arguments)

    monkeypatch.setattr(_elastic_net._Descent, "step", noting)
    options = {"tmin": 0, "tmax": 0.03, "solver": uf.ElasticNet(), "verbose": "error"}
    uf.fit_raw(raw, {"s": uf.Signal(signal + mean)}, **options)
    assert used[0] == expected
