"""A channel that stays at some value counts as one that stays at zero."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from tests.helpers import make_raw
from tests.null_studies import WINDOW, trials

MODEL = {"stimulus": "1 + kind", "press": "1"}


def with_channel(values):
    raw, events = trials(0, effect=1.5)
    data = raw.get_data()
    data[2] = values(data[2])
    return uf.set_event_table(make_raw(data=data), events)


@pytest.fixture(scope="module")
def pair():
    return with_channel(lambda y: 0), with_channel(lambda y: 327.67)


@pytest.mark.filterwarnings("ignore::mne_unfold.exceptions.PenaltyWarning")
@pytest.mark.parametrize("drift", ["constant", 5])
@pytest.mark.parametrize(
    "solver",
    [uf.Ridge(), uf.Ridge(per_term=True), uf.Smooth(lags=True), uf.ElasticNet()],
    ids=repr,
)
def test_it_has_no_say_in_a_penalty(solver, drift, pair):
    options = {"solver": solver, "drift": drift, "verbose": "error", **WINDOW}
    zero, stuck = (uf.fit_raw(raw, MODEL, **options) for raw in pair)
    assert stuck.solver_info["alpha"] == pytest.approx(zero.solver_info["alpha"])
    for key in zero:
        assert_allclose(stuck[key].data, zero[key].data, atol=1e-8)


@pytest.mark.parametrize("jitter", [0, 1e-6, 1e-2])
def test_nor_in_the_fold_where_it_is_stuck(jitter):
    def chosen(raw):
        options = {"solver": uf.Ridge(), "drift": 5, "verbose": "error", **WINDOW}
        return uf.fit_raw(raw, MODEL, **options).solver_info

    def stuck_at_first(y):
        return np.where(np.arange(len(y)) < len(y) // 4, 3 + jitter * y, 3 + y)

    sound, stuck = chosen(with_channel(np.array)), chosen(with_channel(stuck_at_first))
    assert stuck["cv_error"].max() < 1
    # At worst, one channel of three has nothing explained.
    assert 0 < stuck["cv_error"].min() - sound["cv_error"].min() < 1 / 3
    assert stuck["alpha"] < 3 * sound["alpha"]


@pytest.mark.parametrize("drift", ["constant", 5])
def test_it_has_no_scores_and_changes_no_decoder(drift, pair):
    options = {"drift": drift, **WINDOW}
    zero, stuck = (uf.decode(raw, MODEL, "stimulus", "kind", **options) for raw in pair)
    assert_allclose(stuck.data, zero.data, atol=1e-12)
    score = uf.fit_raw(pair[1], MODEL, **options).score(pair[1])
    assert score.isna().tolist() == [False, False, True]
    zero, stuck = (uf.cross_validate(raw, MODEL, **options) for raw in pair)
    for column in "r2", "r", "rov_normalized":
        assert_allclose(stuck[column], zero[column], atol=1e-9)
