"""A drift against explicit columns in a dense regression."""

from itertools import pairwise
from unittest.mock import patch

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.linalg import block_diag, orth
from sklearn.linear_model import ElasticNet

import mne_unfold as uf
from mne_unfold.design import spec_of
from mne_unfold.design._folds import time_blocks
from mne_unfold.engine import _drift, _samples
from tests.helpers import assert_close, coefficients, lagged, make_events, make_raw

N, LAGS = 1200, np.arange(-2, 6)
MODEL, WINDOW = {"a": "1 + x", "b": "1"}, {"tmin": -0.02, "tmax": 0.05}


def drift_columns(drift, breaks=(), n_times=N):
    blocks = []
    for start, stop in pairwise([0, *sorted(breaks), n_times]):
        n = stop - start
        if drift == "constant":
            blocks.append(np.ones((n, 1)))
            continue
        knots = np.linspace(0, n, int(np.ceil(n / 100 / drift - 1e-9)) + 1)
        splines = BSpline.design_matrix(np.arange(n), np.pad(knots, 3, "edge"), 3)
        blocks.append(splines.toarray())
    return block_diag(*blocks)


def detrend(values, columns):
    basis = orth(columns / np.linalg.norm(columns, axis=0).clip(1e-300), 1e-12)
    return values - basis @ (basis.T @ values)


class Study:
    """A drifting recording, and its dense matrices."""

    def __init__(self, drift=2.5, seed=0, breaks=(500,), bad=((700, 30),)):
        rng, table = np.random.default_rng(seed), make_events(N, seed=seed, a=90, b=60)
        self.columns, self.options = (
            drift_columns(drift, breaks),
            {"drift": drift, **WINDOW},
        )
        blocks = [
            lagged(
                N, np.round(rows["onset"] * 100).astype(int), rows[names], LAGS, breaks
            )
            for name, names in (("a", ["one", "x"]), ("b", ["one"]))
            for rows in [
                table.assign(one=1.0).query(
                    "description == @name", local_dict={"name": name}
                )
            ]
        ]
        self.matrix = np.hstack(blocks)
        self.data = rng.normal(size=(N, 2)) + self.matrix @ rng.normal(size=(24, 2)) / 3
        self.data += self.columns @ rng.normal(30, 10, (self.columns.shape[1], 2))
        self.raw, self.usable = (
            make_raw(table, data=self.data.T.copy()),
            np.ones(N, bool),
        )
        self.raw.annotations.append(np.array(list(breaks)) / 100, 0, "EDGE boundary")
        for start, length in bad:
            self.raw.annotations.append(start / 100, length / 100, "BAD")
            self.usable[start : start + length] = False

    def fit(self, model=MODEL, **options):
        return uf.fit_raw(self.raw, model, **self.options, **options)

    def detrended(self, rows=True):
        """X and y without their drift, on the usable ones of some rows."""
        rows = self.usable & rows
        return [
            detrend(item[rows], self.columns[rows]) for item in (self.matrix, self.data)
        ]

    def blocks(self, fit, count):
        timeline = spec_of(fit.design).timeline
        positions = timeline.to_axis(np.arange(N))
        cuts = [start for start, _ in time_blocks(spec_of(fit.design), count)[1:]]
        return [np.searchsorted(cuts, positions, "right") == at for at in range(count)]


@pytest.mark.filterwarnings("ignore:.*events have no usable data")
@given(
    drift=st.sampled_from(["constant", 0.6, 2.5, 100]),
    seed=st.integers(0, 10**6),
    breaks=st.sets(st.integers(1, N - 1) | st.integers(598, 604), max_size=4),
    bad=st.lists(st.tuples(st.integers(0, N - 1), st.integers(1, 200)), max_size=4),
    solver=st.sampled_from(["cholesky", "cg", "pinv"]),
    cell=st.sampled_from([37, 2**13]),
)
@pytest.mark.slow
def test_it_equals_a_dense_fit(drift, seed, breaks, bad, solver, cell):
    study = Study(drift, seed, sorted(breaks), bad)
    signal = np.random.default_rng(seed + 1).normal(2, 1, N)
    cubic = uf.KernelBasis(basis := np.vander(LAGS, 3))
    shifted = lagged(N, np.arange(N), signal, LAGS, sorted(breaks))
    study.matrix = np.hstack([study.matrix, shifted @ basis])
    matrix, data = study.detrended()
    assume(len(data) > 500)
    with (
        patch.object(_drift, "_CELL", cell),
        patch.object(_samples, "CHUNK_SAMPLES", 97),
    ):
        fit = study.fit({**MODEL, "s": uf.Signal(signal, basis=cubic)}, solver=solver)
        residuals = fit.residuals(study.raw).get_data().T
    expected = np.linalg.lstsq(matrix, data)[0]
    assert_close(coefficients(fit), np.r_[expected[:-3], basis @ expected[-3:]])
    assert_close(residuals[study.usable], data - matrix @ expected, 1e-7)
    assert_close(fit.predict(study.raw).get_data().T, study.matrix @ expected)


@pytest.mark.parametrize("solver", ["cholesky", "cg"])
@pytest.mark.parametrize("n_left", [1, 3, 4, 5, 10])
def test_a_few_samples_in_a_masked_stretch(n_left, solver):
    """Their splines are nearly or wholly dependent; the cubics on them are not."""
    first = round(100 * make_events(N, a=90, b=60).query("onset > 8")["onset"].iloc[0])
    study = Study(4, bad=[(500, first - 500), (first + n_left, N)])
    island = np.zeros((N, 4))
    island[first : first + n_left] = np.vander(np.arange(n_left), 4)
    study.columns = np.hstack([study.columns[:, :5], island])
    fit = study.fit(solver=solver, verbose="error")
    assert_close(coefficients(fit), np.linalg.lstsq(*study.detrended())[0])
    assert np.abs(fit.residuals(study.raw).get_data()).max() < 50  # also under the mask


def by_numpy(matrix, data):
    return np.linalg.solve((matrix.T @ matrix).toarray(), matrix.T @ data).T


SOLVERS = [
    "auto",
    "cg",
    "lsmr",
    by_numpy,
    uf.Ridge(),
    uf.ElasticNet(),
    uf.Smooth(lags=True),
]


@pytest.mark.parametrize("drift", ["constant", 2.5])
@pytest.mark.parametrize("solver", [*SOLVERS, uf.Robust()], ids=lambda s: str(s)[:16])
def test_a_constant_added_to_a_stretch_changes_nothing(solver, drift):
    study = Study(drift)
    before = study.fit(solver=solver, verbose="error")
    if solver in SOLVERS[:4]:
        assert_close(coefficients(before), np.linalg.lstsq(*study.detrended())[0])
    expected = before.residuals(study.raw).get_data(), before.score(study.raw)
    study.raw[:, :] = study.data.T + np.where(np.arange(N) < 500, 1e4, -3e3)
    after = study.fit(solver=solver, verbose="error")
    assert_close(coefficients(after), coefficients(before))
    assert_close(after.residuals(study.raw).get_data(), expected[0])
    assert_close(after.score(study.raw), expected[1])


def test_it_is_never_penalised():
    study = Study()
    matrix, data = study.detrended()
    norms = np.linalg.norm(study.matrix[study.usable], axis=0)
    fit = study.fit(solver=uf.Ridge(0.5), verbose="error")
    gram = matrix.T @ matrix + 0.5 * np.diag(norms**2)
    assert_close(coefficients(fit), np.linalg.solve(gram, matrix.T @ data))
    fit, size = (
        study.fit(solver=uf.ElasticNet(0.05, 0.7), verbose="error"),
        np.linalg.norm(data[:, 0]),
    )
    net = ElasticNet(
        0.05 / len(data), l1_ratio=0.7, fit_intercept=False, tol=1e-13, max_iter=10**5
    )
    expected = net.fit(matrix / norms, data[:, 0] / size).coef_ * size / norms
    assert_close(coefficients(fit)[:, 0], expected, 1e-6)


def test_a_robust_fit_has_a_robust_drift():
    study = Study()
    study.data[::23] += 40
    study.raw[:, :] = study.data.T
    full = np.hstack([study.matrix, study.columns])[study.usable]
    expected = sm.RLM(study.data[study.usable, 0], full).fit().params[:24]
    assert_close(coefficients(study.fit(solver=uf.Robust()))[:, 0], expected, 1e-3)


def test_each_side_of_a_fold_has_its_own_drift():
    study, alphas = Study(), [1e-3, 0.1, 10]
    fit = study.fit(solver=uf.Ridge(alphas=alphas, n_folds=3), verbose="error")
    errors = []
    for held in study.blocks(fit, 3):
        (matrix, data), (test, target) = study.detrended(~held), study.detrended(held)
        diagonal = np.diag((study.matrix[study.usable & ~held] ** 2).sum(axis=0))
        for alpha in alphas:
            coefs = np.linalg.solve(
                matrix.T @ matrix + alpha * diagonal, matrix.T @ data
            )
            errors.append(((target - test @ coefs) ** 2).sum(0) / (target**2).sum(0))
    expected = np.reshape(errors, (3, 3, 2)).mean(axis=(0, 2))
    assert_allclose(fit.solver_info["cv_error"], expected, rtol=1e-7)


def test_cross_validation():
    study = Study(breaks=(), bad=())
    signal = np.random.default_rng(5).normal(size=N)
    study.matrix = lagged(N, np.arange(N), signal, LAGS)
    model = {"s": uf.Signal(signal)}
    scores = uf.cross_validate(study.raw, model, n_folds=3, **study.options)
    for fold, held in enumerate(study.blocks(study.fit(model), 3)):
        coefs = np.linalg.lstsq(*study.detrended(~held))[0]
        test, target = study.detrended(held)
        errors = target - test @ coefs
        expected = 1 - (errors**2).mean(axis=0) / target.var(axis=0)
        assert_close(scores[scores["fold"] == fold]["r2"], expected)
        r = np.corrcoef(target.T, (test @ coefs).T).diagonal(2)
        assert_close(scores[scores["fold"] == fold]["r"], r)


def test_what_a_drift_can_take_earns_no_score():
    rng = np.random.default_rng(0)
    info = mne.create_info(2, 100.0, "eeg")
    runs = [mne.io.RawArray(rng.normal(size=(2, 300)), info) for _ in range(20)]
    levels = [rng.normal(size=300) + 30 * rng.normal() for _ in runs]
    model = {"s": uf.Signal(levels, tmin=0, tmax=0)}
    scores = uf.cross_validate(runs, model, drift="constant")
    assert scores["r"].abs().max() < 0.1 and scores["r2"].max() < 0.01
    assert uf.fit_raw(runs, model, drift="constant").score(runs).max() < 0.002


@pytest.mark.filterwarnings("ignore:.*intervals")
def test_replicates():
    study = Study()
    fit, (matrix, data) = study.fit(), study.detrended()
    errors = data - matrix @ coefficients(fit)
    replicates = fit.replicates(study.raw, 10).fits.values()
    for block, replicate in zip(study.blocks(fit, 10), replicates, strict=True):
        shift = np.linalg.lstsq(matrix, errors * block[study.usable, None])[0]
        assert_close(coefficients(replicate), coefficients(fit) + 10 * shift)


def test_saved_streamed_and_in_runs(tmp_path):
    study = Study()
    fit, runs = study.fit(), []
    for index, ends in enumerate([(0, 4.99), (5, None)]):
        study.raw.copy().crop(*ends).save(tmp_path / f"{index}_raw.fif", fmt="double")
        runs.append(mne.io.read_raw(tmp_path / f"{index}_raw.fif"))
    for model in MODEL, uf.make_design(runs, MODEL, **study.options):
        found = uf.fit_raw(runs, model, **study.options)
        assert_close(coefficients(found), coefficients(fit))
    group = uf.fit_group({"p": runs}, MODEL, **study.options, out_dir=tmp_path / "fits")
    assert_close(coefficients(group.fits["p"]), coefficients(fit))
    saved = uf.read_fit(*(tmp_path / "fits").glob("*.h5"))
    assert list(saved) == ["a/Intercept", "a/x", "b/Intercept"]

    full = np.hstack([study.matrix, study.columns])
    coefs = np.linalg.lstsq(full[study.usable], study.data[study.usable])[0]
    alone = np.linalg.lstsq(study.columns[study.usable], study.data[study.usable])[0]
    errors, level = study.data - full @ coefs, study.data - study.columns @ alone
    found = np.hstack([run.get_data() for run in saved.residuals(runs)])
    assert_close(found.T, errors)  # under the short mask too
    rows = study.usable & study.matrix.any(axis=1)
    expected = 1 - (errors[rows] ** 2).mean(axis=0) / level[rows].var(axis=0)
    assert_close(saved.score(runs), expected)
    assert_close(fit.score(study.raw, events=uf.event_table(study.raw)), expected)
    trials = fit.single_trials(study.raw, "b")
    own = errors[trials.events[:, :1] + LAGS] + coefs[16:24]
    assert_close(trials.get_data(), own.transpose(0, 2, 1))


def test_nan_outside_all_windows():
    study = Study(bad=[(3, 4)])
    expected = coefficients(study.fit())
    study.raw.annotations.delete(study.raw.annotations.description == "BAD")
    study.raw[0, 3:7] = np.nan
    assert_close(coefficients(study.fit()), expected)
    study.raw.info["bads"] = ["E0"]
    with pytest.warns(RuntimeWarning, match="'E0' hold NaN"):
        assert np.isfinite(study.fit()["a/x"].data[1]).all()


@pytest.mark.parametrize("solver", ["cholesky", "cg"])
def test_a_response_that_is_a_drift_is_refused(solver):
    periodic = pd.DataFrame({"onset": np.arange(0, 30, 0.1), "description": "a"})
    for model in {"s": uf.Signal(np.full(3000, 3.0), tmax=0)}, {"a": "1"}:
        with pytest.raises(ValueError, match="The drift can also take"):
            uf.fit_raw(
                make_raw(periodic), model, tmin=0, tmax=0.09, drift=5, solver=solver
            )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drift": True}, "got True"),
        ({"drift": "linear"}, "got 'linear'"),
        ({"drift": -1}, "got -1"),
        ({"drift": 0.05}, "not a frequency"),
        ({"drift": 5, "deconvolve": False}, "baseline"),
    ],
)
def test_bad_input(raw, options, message):
    with pytest.raises(ValueError, match=message):
        uf.fit_raw(raw, MODEL, **options)
