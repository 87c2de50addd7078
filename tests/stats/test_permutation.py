"""The scores, the draws and the p-values under every test."""

import subprocess
import sys
from functools import partial

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import mne_unfold as uf
from mne_unfold._utils import _progress
from mne_unfold.stats._scores import lattice, make_scorer
from tests.stats.helpers import noise, responses

CHAIN = sparse.eye_array(2, k=1)
STEPS = {"start": 0, "step": 0.2}


def clusters_above(values, height, graph, tail):
    for sign in [tail] if tail else [1, -1]:
        inside = np.flatnonzero(sign * values > height)
        count, labels = connected_components(graph[np.ix_(inside, inside)])
        yield from (inside[labels == label] for label in range(count))


@given(
    seed=st.integers(0, 10**6),
    shape=st.lists(st.integers(1, 4), min_size=2, max_size=3),
    tail=st.sampled_from([0, 1, -1]),
    start=st.sampled_from([0, 0.75]),
    powers=st.sampled_from([(2, 0.5), (1, 2), (0, 1)]),
)
def test_scores_follow_their_definitions(seed, shape, tail, start, powers):
    rng = np.random.default_rng(seed)
    adjacency = np.triu(rng.random((shape[0],) * 2) < 0.4)
    places = np.indices(shape).reshape(len(shape), -1)
    steps = np.abs(places[1:, :, None] - places[1:, None]).sum(axis=0)
    near = (adjacency | adjacency.T)[np.ix_(places[0], places[0])]
    graph = np.where(places[0][:, None] == places[0], steps == 1, near & (steps == 0))
    assert_array_equal((built := lattice(adjacency, shape[1:])).toarray(), graph)
    values = np.round(8 * rng.normal(size=len(graph))) / 4  # with ties, also on steps
    enhanced, masses = np.zeros((2, len(values)))
    for height in np.arange(start, np.abs(values).max(), 0.5):
        strip = height ** powers[0] * (0.5 if height > start else start)
        for cluster in clusters_above(values, height, graph, tail):
            enhanced[cluster] += strip * len(cluster) ** powers[1]
    for cluster in clusters_above(values, 1, graph, tail):
        masses[cluster] = abs(values[cluster].sum())
    tfce = {"start": start, "step": 0.5, "h_power": powers[0], "e_power": powers[1]}
    assert_allclose(make_scorer(tfce, built, tail)(values[None])[0], enhanced, 1e-12)
    assert_allclose(make_scorer(1.0, built, tail)(values[None])[0], masses, 1e-12)


@pytest.mark.parametrize("tail", [0, 1])
@pytest.mark.parametrize(
    ("n", "seed"),
    [(5, int), (6, int), (20, np.random.default_rng), (21, int), (70, int)],
)
def test_a_seed_gives_mnes_flips(n, seed, tail):
    data, options = noise(n) + 0.3, {"n_permutations": 32, "tail": tail}
    result = uf.cluster_test(responses(data), adjacency=CHAIN, seed=seed(4), **options)
    _, _, p, null = mne.stats.spatio_temporal_cluster_1samp_test(
        data.transpose(0, 2, 1), STEPS, adjacency=CHAIN, seed=seed(4), **options
    )
    assert_allclose(result.null_distribution, null, 1e-12)
    assert_array_equal(result.p.T.ravel(), p)


@pytest.mark.parametrize(("sizes", "equal_var"), [((3, 3), True), ((6, 11), False)])
def test_a_seed_gives_mnes_shuffles_and_ties(sizes, equal_var):
    groups = noise(sizes[0]) + 4, noise(sizes[1], 1)
    options = {"n_permutations": 40, "adjacency": CHAIN, "seed": 1}
    result = uf.cluster_test(
        *map(responses, groups), paired=False, equal_var=equal_var, **options
    )
    _, _, p, null = mne.stats.spatio_temporal_cluster_test(
        [group.transpose(0, 2, 1) for group in groups],
        STEPS,
        stat_fun=partial(mne.stats.ttest_ind_no_p, equal_var=equal_var),
        **options,
    )
    assert_allclose(result.null_distribution, null, 1e-12)
    assert_array_equal(result.p.T.ravel(), p)


@pytest.mark.parametrize("threshold", ["tfce", None])
def test_two_tails_do_not_depend_on_the_sign(threshold):
    first, second = noise(10, channels=20), noise(10, 1, channels=20)
    results = [
        uf.cluster_test(
            responses(sign * first),
            responses(sign * second),
            paired=False,
            threshold=threshold,
            seed=0,
        )
        for sign in (1, -1)
    ]
    assert_allclose(results[0].null_distribution, results[1].null_distribution)


def test_threads_and_progress_change_nothing(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0)
    test = partial(uf.cluster_test, responses(noise(12, channels=300)), seed=0)
    quiet = test(n_permutations=100, n_jobs=1)
    assert not capsys.readouterr().err
    shown = test(n_permutations=100, n_jobs=2, verbose=True)
    assert "Permutations" in capsys.readouterr().err
    assert_array_equal(quiet.null_distribution, shown.null_distribution)


@pytest.mark.slow
def test_the_compiler_waits_for_a_test():
    script = (
        "import sys, mne_unfold as uf; uf.cluster_test, uf.viz.plot_cluster_test; "
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_p_that_cannot_be_reached():
    five = uf.cluster_test(responses(noise(5) + 9), n_permutations="all")
    assert five.p.min() == five.smallest_p == 1 / 16 and "too few" in repr(five)
    for ask in five.mask, five.clusters:
        with pytest.warns(RuntimeWarning, match="too few participants.* 0.0625"):
            ask()
    assert five.mask(0.1).any()
    six = uf.cluster_test(responses(noise(6) + 9))
    assert six.mask().any()
    with pytest.warns(RuntimeWarning, match="too few participants to reach p <= 0.01"):
        six.mask(0.01)
    groups = responses(noise(3) + 9), responses(noise(3, 1))
    with pytest.warns(RuntimeWarning, match="no p below 0.1"):
        uf.cluster_test(*groups, paired=False).mask()
    with pytest.warns(RuntimeWarning, match="With 10 permutations"):
        uf.cluster_test(responses(noise(12) + 9), n_permutations=10).mask()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_permutations": 0}, "n_permutations must be a whole number"),
        ({"threshold": {"step": 0.2}}, "needs a 'start' and a 'step'"),
        ({"threshold": {"start": 0, "step": 0}}, "'step' of at least"),
        ({"threshold": "cluster"}, "threshold must be 'tfce', 'max', a t value"),
        ({"tmin": 100, "tmax": 200}, "run from 0 to 0.19 s"),
        ({"fmin": 8}, "these are Evoked"),
        ({"adjacency": np.eye(3)}, "2 channels are tested"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        uf.cluster_test(responses(noise(8)), **options)


def test_bad_responses_and_doubtful_options():
    evokeds = responses(noise(8))
    with pytest.warns(RuntimeWarning, match="tmax=300, the window reaches outside"):
        uf.cluster_test(evokeds, tmin=0, tmax=300)
    uf.cluster_test(evokeds, tmin=-0.004, tmax=np.inf)
    with pytest.warns(RuntimeWarning, match="Did you mean 'e_power'"):
        uf.cluster_test(evokeds, threshold=STEPS | {"epower": 1})
    with pytest.raises(TypeError, match="Got list of list"):
        uf.cluster_test([evokeds] * 3)
    evokeds[3].data[1, 4] = np.nan
    with pytest.raises(ValueError, match="NaN.* number 3 does, in '1'"):
        uf.cluster_test(evokeds)
