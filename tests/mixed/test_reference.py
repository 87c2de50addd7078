"""Mixed models against lme4, lmerTest, and the textbook's dense formulas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import mne_unfold as uf
from mne_unfold.mixed import _matrices
from tests.mixed.helpers import CROSSED, as_epochs, make_data, make_epochs, make_table

OWN = Path(__file__).parent / "lme4"  # made by make.R there
FITS = pd.read_csv(OWN / "fits.csv")
WEAK_FITS = pd.read_csv(OWN / "weak_fits.csv")
TYPE_3 = pd.read_csv(OWN / "type3.csv")  # made by type3.R
pytestmark = pytest.mark.filterwarnings("ignore:.*no slope of it")


def compare(trials, rows, reml=True, unit=1.0):
    responses, formula = list(rows["response"].unique()), rows["formula"].iloc[0]
    epochs = as_epochs(trials, unit * trials[responses].to_numpy()[:, None])
    fit = uf.fit_mixed(epochs, formula, reml=reml)
    first = rows.groupby("response", sort=False).first()
    regular = ~first["singular"].to_numpy()
    shift = 2 * (len(trials) - reml * len(fit)) * np.log(unit)
    assert fit.converged.all()
    assert np.abs(fit.criterion[0] - shift - first["reml"]).max() < 1e-3
    for key, (_, own) in zip(fit, rows.groupby("coefficient", sort=False), strict=True):
        test = fit.test(key)
        assert (
            np.abs((fit[key].data[0] / unit - own["estimate"]) / own["se"]).max() < 0.01
        )
        assert_allclose(test.standard_error.data[0] / unit, own["se"], rtol=0.01)
        assert_allclose(test.df.data[0, regular], own["df"][regular], rtol=0.02)
        assert_allclose(
            np.log(test.p.data[0, regular]), np.log(own["p"][regular]), 0.02
        )
    last = fit.test(list(fit.terms)[-1])
    f = last.stat.data[0] ** (2 if last.stat.comment == "t" else 1)
    assert_allclose(f, first["last_term_F"], rtol=0.01)
    assert_allclose(last.df.data[0, regular], first["last_term_df"][regular], rtol=0.02)
    assert_allclose(
        fit.random_sd["residual"].data[0] / unit, first["residual_sd"], 1e-3
    )
    if "f ||" not in formula:  # where it is not determined
        sd = next(v for k, v in fit.random_sd.items() if k.startswith("participant/"))
        if "x ||" in formula:  # lme4 lists the last of these terms as "participant"
            sd = fit.random_sd["participant/x"]
        assert_allclose(sd.data[0] / unit, first["participant_sd"], atol=5e-3)
        assert list(fit.singular[0]) == list(first["singular"])
    return len(responses)


@pytest.mark.parametrize("unit", [1.0, 1e-6, 1e-14])
def test_the_48_fits_of_lmertest(shared, unit):
    trials = pd.read_csv(shared / "reference" / "mixed_trials.csv")
    fits = pd.read_csv(shared / "reference" / "mixed_lmertest.csv")
    counts = [compare(trials, rows, unit=unit) for _, rows in fits.groupby("formula")]
    assert sum(counts) == 48


@pytest.mark.parametrize("formula", TYPE_3["formula"].unique())
@pytest.mark.parametrize("coded", ["f", "cat(f, ref='c')", "cat(f, coding='helmert')"])
def test_averaged_terms_equal_the_type_3_table(formula, coded):
    trials = pd.read_csv(OWN / "trials.csv")
    trials["side"] = np.where(trials["c"] > 0, "right", "left")
    trials["part"] = "p" + trials["block"].astype(str)
    epochs = as_epochs(trials, trials[["y0", "y1", "y2"]].to_numpy()[:, None])
    fit = uf.fit_mixed(epochs, coded + formula[1:])
    for term, rows in TYPE_3[TYPE_3["formula"] == formula].groupby("term"):
        test = fit.test(f"word/{term}", averaged=True)
        f = test.stat.data[0] ** (2 if test.numerator_df == 1 else 1)
        assert test.numerator_df == rows["numerator_df"].iloc[0]
        assert_allclose(f, rows["F"], rtol=0.005, atol=1e-5)
        assert_allclose(test.df.data[0], rows["df"], rtol=0.005)


@pytest.mark.filterwarnings("ignore:.*are redundant")
@pytest.mark.parametrize("formula", FITS["formula"].unique())
def test_ml_nesting_three_factors_and_groups(formula):
    rows = FITS[FITS["formula"] == formula]
    compare(pd.read_csv(OWN / "trials.csv"), rows, bool(rows["by_reml"].iloc[0]), 1e-6)


@pytest.mark.parametrize("unit", [1.0, 1e-6, 1e-14])
@pytest.mark.parametrize("formula", WEAK_FITS["formula"].unique())
def test_variances_from_large_to_none(formula, unit):
    rows = WEAK_FITS[WEAK_FITS["formula"] == formula]
    trials = pd.read_csv(OWN / "weak_trials.csv")
    assert compare(trials, rows, bool(rows["by_reml"].iloc[0]), unit) == 12


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([0, 0.3, 30]), st.sampled_from([0, 1, 30]))
def test_no_search_on_the_dense_criterion_does_better(seed, slope, items):
    table = make_table(6, 10, 0.9, seed)
    y = 1e6 * make_data(table, (1, 1), seed, slope, items).ravel()
    fit = uf.fit_mixed(as_epochs(table, y[:, None, None]), CROSSED)
    x = np.column_stack([np.ones(len(y)), table["c"]])
    person, item = (
        np.equal.outer(*[table[name].to_numpy(object)] * 2)
        for name in ("participant", "item")
    )

    def criterion(theta):
        z = x @ [[theta[0], 0], [theta[1], theta[2]]]
        v = np.eye(len(y)) + person * (z @ z.T) + item * theta[3] ** 2
        weighted = np.linalg.solve(v, x)
        r = y - x @ np.linalg.solve(x.T @ weighted, weighted.T @ y)
        squares, freedom = r @ np.linalg.solve(v, r), len(y) - 2
        logs = np.linalg.slogdet(v)[1] + np.linalg.slogdet(x.T @ weighted)[1]
        return logs + freedom * (1 + np.log(2 * np.pi * squares / freedom))

    best = optimize.minimize(criterion, [1, 0.1, slope + 0.5, items + 0.5]).fun
    assert fit.converged.all() and abs(fit.criterion[0, 0] - best) < 1e-3


def test_levels_that_share_no_products_give_the_same_fit(monkeypatch):
    epochs, formula = make_epochs(), "x + (1 + x | participant) + (1 + x | item)"
    shared = uf.fit_mixed(epochs, formula)
    monkeypatch.setattr(_matrices, "_SHARED_BYTES", 0)
    alone = uf.fit_mixed(epochs, formula)
    assert_allclose(alone.criterion, shared.criterion, rtol=0, atol=1e-6)
    assert_allclose(alone.test("word/x").df.data, shared.test("word/x").df.data, 1e-3)


def test_offsets_and_units_of_data_and_predictors_change_no_test():
    table = make_table(kept=0.9)
    data, formula = make_data(table), "x + (1 + x | participant) + (1 | item)"
    plain = uf.fit_mixed(as_epochs(table, data), formula).test("word/x")
    moved = as_epochs(table.assign(x=1e3 * table["x"] + 1e8), data + 0.05)
    other = uf.fit_mixed(moved, formula).test("word/x")
    assert_allclose(other.stat.data, plain.stat.data, atol=1e-4)
    assert_allclose(other.df.data, plain.df.data, rtol=1e-3)
