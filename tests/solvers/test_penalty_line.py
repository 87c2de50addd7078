"""Penalties that share their steps give the errors of a factorisation for each."""

import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.engine import _penalty_line, _systems
from mne_unfold.solvers import _penalised
from tests.helpers import lagged, make_events, make_raw


@pytest.mark.filterwarnings("ignore::mne_unfold.exceptions.PenaltyWarning")
@pytest.mark.parametrize("most_vectors", [3, 24])
@pytest.mark.parametrize(
    ("formula", "solver"),
    [
        ("x + side", uf.Ridge(per_channel=True)),
        ("x + twin", uf.Ridge(alphas=np.logspace(-9, 9, 7))),
        ("tiny + side", uf.Ridge(center=True, shrink_intercepts=False)),
        ("x", uf.Ridge(per_term=True, alphas=[0.01, 0.1, 1, 10])),
        ("spl(x, 5)", uf.Smooth()),
        ("1", uf.Smooth(lags=True)),
    ],
    ids=str,
)
def test_the_errors_are_those_of_cholesky(formula, solver, most_vectors, monkeypatch):
    events = make_events(a=200)
    events["twin"] = events["x"] + 0.01 * events["y"]
    events["tiny"] = 1e-9 * events["x"]
    samples = np.round(100 * events["onset"]).astype(int)
    signal = lagged(3000, samples, events["x"], np.arange(11)) @ np.hanning(11)
    noise = np.random.default_rng(1).standard_normal((3, 3000))
    raw = make_raw(events, data=[[1e-13], [0], [1]] * (signal + noise))
    raw.annotations.append(7, 0.5, "BAD")

    def errors(method):
        monkeypatch.setattr(_systems, "choose_method", lambda *arguments: method)
        options = {"tmin": 0, "tmax": 0.1, "drift": 5, "verbose": "error"}
        fit = uf.fit_raw(raw, {"a": formula}, solver=solver, n_jobs=1, **options)
        found = fit.solver_info["cv_error"]
        return np.array(list(found.values()) if isinstance(found, dict) else found)

    lines = []

    def noting(*arguments):
        lines.append(arguments)
        return _penalty_line.solve_along(*arguments)

    monkeypatch.setattr(_penalty_line, "_MOST_VECTORS", most_vectors)
    monkeypatch.setattr(_penalised, "solve_along", noting)
    expected = errors("cholesky")
    assert not lines
    np.testing.assert_allclose(errors("cg"), expected, rtol=0, atol=1e-6)
    assert lines


@pytest.mark.parametrize("n_channels", [1, 3, 64, 307])
def test_each_channel_is_in_one_task(n_channels):
    channels = range(n_channels)
    tasks = [channels[task] for task in _penalty_line.line_tasks(3000, n_channels)]
    assert all(tasks) and [at for task in tasks for at in task] == list(channels)
    assert not _penalty_line.line_tasks(50_000, n_channels)
