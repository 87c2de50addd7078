"""Mixed models with few participants, or with nothing that varies between them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from tests.mixed.helpers import CROSSED, as_epochs, make_data, make_epochs, make_table


def test_a_channel_with_one_effect_in_everybody_adds_nothing_to_the_null():
    table = make_table()
    data = make_data(table, (2, 8))
    data[:, 1] = np.tile(data[:24, 1], (10, 1))  # everybody has the same trials
    data[:, 1] += 1e-6 * np.repeat(np.arange(10), 24)[:, None]
    fit = uf.fit_mixed(as_epochs(table, data), "c + (c | participant)")
    options = {"seed": 0, "n_permutations": 100}
    both = fit.cluster_test("word/c", adjacency=np.ones((2, 2)), **options)
    alone = fit.cluster_test("word/c", picks="E0", **options)
    assert not both.stat.data[1].any()
    assert_allclose(both.null_distribution, alone.null_distribution, rtol=1e-6)


def test_two_participants_without_a_random_term_warn():
    with pytest.warns(RuntimeWarning, match="from 2 participants, but no random term"):
        uf.fit_mixed(make_epochs(make_table(2)), "c + (1 | item)")


def test_a_term_of_several_between_columns_without_its_interaction_warns():
    table = make_table(9)
    table["site"] = np.repeat(list("uvw"), 3 * 24)
    fit = uf.fit_mixed(make_epochs(table), CROSSED + " + site")
    with pytest.warns(RuntimeWarning, match="has no interaction with their correlated"):
        fit.test("word/site")


def test_a_covariate_that_varies_only_by_rounding_needs_no_slope():
    table = make_table()
    table["age"] += np.random.default_rng(0).uniform(-0.005, 0.005, len(table))
    uf.fit_mixed(make_epochs(table), "age + (1 | participant)").test("word/age")
    table["age"] += table["c"]
    fit = uf.fit_mixed(make_epochs(table), "age + (1 | participant)")
    with pytest.warns(RuntimeWarning, match="no slope of it"):
        fit.test("word/age")


@pytest.mark.filterwarnings("ignore:.*no slope of it")
def test_an_f_has_two_degrees_of_freedom_if_one_of_its_t_has_fewer():
    # Level 'c' is one of three participants, which leaves it 1 df. Such a t has no
    # variance, so the F has no mean, and only an F on 2 df or fewer has none.
    table = make_table(3)
    table["f"] = np.where(table["c"] > 0, "a", "b")
    table.loc[table["participant"] == "p02", "f"] = "c"
    data = make_data(table, slope=0, items=0)
    data += 1e-5 * np.repeat([-1, 1, 0], 24)[:, None, None]
    fit = uf.fit_mixed(as_epochs(table, data), "f + (1 | participant)")
    assert_allclose(fit.test("word/f[c]").df.data, 1, atol=0.05)
    assert_allclose(fit.test("word/f").df.data, 2)


def test_the_search_ends_no_worse_than_a_model_within_it():
    epochs = make_epochs(make_table(6, 12, 0.8), shape=(1, 600), slope=0.2, items=0.2)
    full = uf.fit_mixed(epochs, "c + f + (c + f | participant) + (1 | item)")
    within = uf.fit_mixed(epochs, "c + f + (1 | participant) + (1 | item)")
    assert full.converged.all()
    assert (full.criterion <= within.criterion + 1e-4).all()
