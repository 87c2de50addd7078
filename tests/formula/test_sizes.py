"""The limits in docs/limits.md. Without them, most of these would not end."""

import json

import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.design import spec_of
from mne_unfold.formula import Coding
from tests.helpers import make_events, make_raw

NAMES = [f"v{index}" for index in range(20)]
EVENTS = make_events(a=200).join(
    pd.DataFrame(np.random.default_rng(0).normal(size=(200, 20)), columns=NAMES)
)
RAW = make_raw(EVENTS)
FORMULAS = [
    ("v0" + " + v0" * 10_000, "characters"),
    (f"I({'+'.join(['v0'] * 3000)})", "operations on one value"),
    ("(" * 3000 + "v0" + ")" * 3000, "levels of nesting"),
    (f"I({'-' * 3000}v0)", "levels of nesting"),
    (f"({'+'.join(NAMES)})**6", "terms"),
    ("*".join(NAMES), "factors in one term"),
    ("+".join([f"({'+'.join(NAMES[:10])})**6"] * 50), "multiplies out"),
    ("cat(v0):cat(v1):cat(v2)", "columns"),
    ("2dspl(v0, v1, 150)", "columns"),
    ("spl(v0, 1e9)", "splines of one variable"),
    (f"spl(v0, knots={list(range(-300, 300))})", "splines of one variable"),
]


@pytest.fixture(scope="module")
def fit():
    return uf.fit_raw(RAW, {"a": "v0 + v1 + spl(v2, 4)"}, tmin=0, tmax=0.01)


@pytest.mark.parametrize(("formula", "what"), FORMULAS, ids=lambda text: text[:20])
def test_formulas(formula, what):
    with pytest.raises(ValueError, match=what):
        uf.make_design(RAW, {"a": formula})


@pytest.mark.parametrize(
    ("formula", "width"),
    [
        (f"({'+'.join(NAMES[:10])})**6", 848),
        (":".join(f"cat({name} > 0)" for name in NAMES[:10]), 1024),
        ("abs(" * 99 + "v0" + ")" * 99, 2),
        ("cat(v0) * spl(v1, 10)", 2000),
    ],
    ids=lambda item: str(item)[:20],
)
def test_large_formulas_within_the_limits(formula, width):
    assert uf.make_design(RAW, {"a": formula}).matrix("a").shape == (200, width)


def test_a_long_sum_is_fitted_and_saved(tmp_path):
    formula = f"I({'+'.join(['v0'] * 249)})"
    uf.fit_raw(RAW, {"a": formula}, tmax=0).save(tmp_path / "sum-fit.h5")
    matrix = uf.read_fit(tmp_path / "sum-fit.h5").design.matrix("a")
    np.testing.assert_allclose(matrix.iloc[:, 1], 249 * EVENTS["v0"])


@pytest.mark.parametrize(
    ("change", "what"),
    [
        (lambda c: c.update(formula=FORMULAS[4][0]), "terms"),
        (lambda c: c["factors"][0].update(code=FORMULAS[1][0]), "operations"),
        (lambda c: c["factors"][0].update(code="-" * 9000 + "v0"), "operations"),
        (lambda c: c["factors"][0].update(code="v" * 10**6), "characters"),
        (lambda c: c["factors"][0].update(size=10**10), "columns"),
        (lambda c: c["factors"][2].update(knots=[list(range(9000))]), "splines"),
        (lambda c: c["terms"][3].update(products=[[[2, False]] * 9]), "columns"),
        (lambda c: c["terms"][3].update(products=[[[2, False]] * 30]), "factors"),
        (lambda c: c.update(terms=c["terms"] * 1000), "terms"),
    ],
)
def test_saved_formulas(fit, change, what, tmp_path, monkeypatch):
    saved = json.loads(json.dumps(spec_of(fit.design).parts[0].coding.to_json()))
    change(saved)
    monkeypatch.setattr(Coding, "to_json", lambda self: saved)
    fit.save(tmp_path / "fit.h5")
    with pytest.raises(ValueError, match=f"too many .*{what}"):
        uf.read_fit(tmp_path / "fit.h5")


def test_grids(fit):
    with pytest.raises(ValueError, match="300 x 300 x 300 points"):
        fit.effects("a", dict.fromkeys(NAMES[:3], np.linspace(-1, 1, 300)))
    with pytest.raises(ValueError, match="the limit is 100,000"):
        fit.effects("a", {"v0": range(10**12)})


@pytest.mark.parametrize("window", [{"tmax": 1e308}, {"tmin": -(10**400)}])
def test_windows(window):
    with pytest.raises(ValueError, match="longer than any recording"):
        uf.make_design(RAW, {"a": "1"}, **window)


def test_time_bases():
    model = {"a": uf.Event(tmax=25, basis=uf.SplineBasis(20_000))}
    with pytest.raises(ValueError, match="the limit is 5,000"):
        uf.make_design(make_raw(n_times=30_000, sfreq=1000), model, events=EVENTS)


def test_folds_and_blocks(fit):
    for request in (
        lambda: uf.cross_validate(RAW, {"a": "1"}, n_folds=10**9),
        lambda: uf.fit_raw(RAW, {"a": "1"}, solver=uf.Ridge(n_folds=10**9)),
        lambda: fit.replicates(RAW, 10**5),
    ):
        with pytest.raises(ValueError, match="the limit is 10,000"):
            request()


@pytest.mark.parametrize(
    ("freqs", "n_cycles", "message"),
    [
        ([10, 1e-5], 7, "7 cycles at 1e-05 Hz"),
        ([1e-320], 7, "inf samples"),
        ([10, 20], [3, np.inf], "inf cycles at 20 Hz"),
        ([10], 1e-9, "from 3 to"),
        (np.linspace(1, 40, 10**5), 7, "100,000 frequencies"),
        (np.linspace(0.002, 40, 1000), 7, "product of the two"),
    ],
)
def test_wavelets(freqs, n_cycles, message):
    with pytest.raises(ValueError, match=message):
        uf.fit_tfr(RAW, {"a": "1"}, freqs, n_cycles=n_cycles)
