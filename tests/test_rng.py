"""``rng`` stands beside every ``seed`` and ``random_state``."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mne_unfold as uf
from mne_unfold import simulation
from tests.helpers import make_events, make_raw
from tests.promises.interface import interface

OLD = {"seed", "random_state"}
MODEL, FIT = {"a": "x"}, {"missing": "marginal", "tmin": 0, "tmax": 0.05}
MIXED = "rare + x + (1 + rare | participant)"


def gappy():
    events = make_events()
    return make_raw(events.assign(x=events["x"].mask(events.index % 3 == 0)))


def waves(n=12):
    info = mne.create_info(["Cz"], 100.0, "eeg")
    noise = np.random.default_rng(0).normal(0.3, 1, (n, 1, 10))
    return [mne.EvokedArray(data, info) for data in noise]


def trials():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"participant": np.repeat(list("abcdefghij"), 12)})
    table["rare"] = np.tile([-0.5, 0.5], 60)
    table["x"] = np.where(table.index % 5, rng.normal(size=120), np.nan)
    info = mne.create_info(["Cz"], 100.0, "eeg")
    return mne.EpochsArray(rng.normal(size=(120, 1, 2)), info, metadata=table)


def mixed(**seed):
    return uf.fit_mixed(trials(), MIXED, missing="marginal", **seed)


def last(responses):
    return list(responses.values())[-1]


FITS = {
    "fit_raw": lambda **k: uf.fit_raw(gappy(), MODEL, **FIT, **k)["a/x"].data,
    "fit_epochs": lambda **k: (
        last(uf.fit_epochs(trials(), "x", missing="marginal", **k)).data
    ),
    "make_design": lambda **k: uf.make_design(
        gappy(), {"a": "x + y"}, **FIT, **k
    ).vif(),
    "fit_mixed": lambda **k: last(mixed(**k)).data,
    "simulation.simulate_raw": lambda **k: simulation.simulate_raw(
        make_events(), {}, sfreq=100, ch_names=["Cz"], noise=1, **k
    ).get_data(),
    "simulation.simulate_face_house": lambda **k: simulation.simulate_face_house(
        4, **k
    )[0].get_data(),
    "simulation.simulate_words": lambda **k: last(
        simulation.simulate_words(1, 4, **k)
    ).get_data(),
    "simulation.random_effect": lambda **k: simulation.random_effect("side", 1, **k)(
        make_events()
    ),
}
# These take it among their **options.
PASSING_ON = {
    "cross_validate": lambda **k: uf.cross_validate(gappy(), MODEL, **FIT, **k)["r2"],
    "fit_tfr": lambda **k: uf.fit_tfr(gappy(), MODEL, [20], **FIT, **k)["a/x"].data,
    "fit_group": lambda **k: uf.fit_group([gappy()], MODEL, **FIT, **k)["a/x"][0].data,
    "fit_group_tfr": lambda **k: (
        uf.fit_group_tfr([gappy()], MODEL, [20], **FIT, **k)["a/x"][0].data
    ),
    "group_trials": lambda **k: uf.group_trials(
        [gappy()], MODEL, "a", **FIT, **k
    ).get_data(),
}
FEW = {"n_permutations": 50}
TESTS = {
    "cluster_test": lambda **k: uf.cluster_test(waves(), **FEW, **k),
    "group_test": lambda **k: uf.group_test(waves(), **FEW, **k),
    "MixedFit.cluster_test": lambda **k: (fit := mixed(rng=0)).cluster_test(
        list(fit)[1], **FEW, **k
    ),
}


def test_every_public_signature():
    found = set()
    for name, arguments in interface().items():
        if name.startswith("mne_unfold.") and OLD & set(arguments or ()):
            assert arguments["rng"] == {"required": False, "default": "None"}, name
            found.add(name.removeprefix("mne_unfold."))
    assert found == {*FITS, *TESTS}  # so the tests below miss none


@pytest.mark.parametrize("name", FITS | PASSING_ON)
def test_rng_gives_what_the_older_name_gives(name):
    call = (FITS | PASSING_ON)[name]
    old = "seed" if name == "simulation.random_effect" else "random_state"
    with mne.use_log_level("error"):
        assert_array_equal(call(rng=3), call(**{old: 3}))
        assert not np.array_equal(call(rng=3), call(rng=4))
        assert_array_equal(*(call(rng=np.random.default_rng(3)) for _ in range(2)))
        with pytest.raises(TypeError, match=f"both rng and {old}"):
            call(rng=3, **{old: 0})


@pytest.mark.parametrize("name", TESTS)
def test_a_number_makes_a_generator_as_in_mne(name):
    def null(**seed):
        return TESTS[name](**seed).null_distribution

    with mne.use_log_level("error"):
        assert_array_equal(null(rng=3), null(seed=np.random.default_rng(3)))
        assert_array_equal(null(seed=3), null(rng=np.random.RandomState(3)))
        assert not np.array_equal(null(rng=3), null(seed=3))
        with pytest.raises(TypeError, match="both rng and seed"):
            null(rng=3, seed=3)


@pytest.mark.parametrize("name", ["rng", "seed"])
@pytest.mark.parametrize("n", [12, 24])
def test_the_permutations_are_those_of_mne(name, n):
    options = {"threshold": 1.0, "n_permutations": 100, name: 3}
    data = np.array([wave.data[0] for wave in waves(n)])
    expected = mne.stats.permutation_cluster_1samp_test(data, **options)[3]
    found = uf.cluster_test(waves(n), **options).null_distribution
    np.testing.assert_allclose(np.sort(found), np.sort(np.abs(expected)))


def test_a_saved_fit_is_reused_under_either_name(tmp_path):
    for name in "random_state", "rng":
        uf.fit_group([gappy()], MODEL, out_dir=tmp_path, **FIT, **{name: 3})
    assert len(list(tmp_path.glob("*.h5"))) == 1


@pytest.mark.parametrize("rng", [-1, "a", 0.5])
def test_what_is_no_seed_is_refused(rng):
    with pytest.raises((TypeError, ValueError), match="rng must be a seed"):
        uf.fit_raw(gappy(), MODEL, rng=rng)
