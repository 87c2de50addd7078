import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_unfold as uf
from mne_unfold.simulation import simulate_face_house
from tests.stats.helpers import INFO


def observations(n, seed, effect=1.5, info=INFO):
    data = np.random.default_rng(seed).normal(size=(n, info["nchan"], 12))
    data[:, 8:11, 4:8] += effect
    return [mne.EvokedArray(1e-6 * item, info, -0.02) for item in data]


def test_stack_and_standard_error():
    evokeds = observations(5, 0)
    expected = np.array([evoked.data.T for evoked in evokeds])
    evokeds[2].reorder_channels(INFO.ch_names[::-1])
    assert_array_equal(uf.stack_evokeds(evokeds), expected)
    evokeds[1].info["bads"] = ["Oz"]
    error = uf.standard_error(evokeds)
    assert_allclose(error.data, stats.sem(expected).T)
    assert (error.kind, error.info["bads"]) == ("standard_error", ["Oz"])
    with pytest.raises(ValueError, match="'Oz' are bad in some.* interpolate_bads"):
        uf.stack_evokeds(evokeds)
    with pytest.raises(ValueError, match="differ in their times"):
        uf.stack_evokeds([evokeds[0], evokeds[3].shift_time(0.01)])
    with pytest.raises(ValueError, match="differ in the channels 'Cz'"):
        uf.standard_error([evokeds[0], evokeds[4].drop_channels("Cz")])
    with pytest.raises(TypeError, match="takes a list of Evoked"):
        uf.standard_error(evokeds[0])


@pytest.mark.parametrize("tail", [0, 1, -1])
@pytest.mark.parametrize("threshold", ["tfce", 2.0])
@pytest.mark.parametrize("kind", ["one", "paired", "independent"])
def test_equals_mne_stats(kind, threshold, tail):
    sign = -1 if tail == -1 else 1
    first, second = (
        observations(10, 0, 2 * sign),
        observations(10 if kind == "paired" else 8, 1, 0),
    )
    options = {"n_permutations": 50, "seed": 3, "tail": tail}
    result = uf.cluster_test(
        first,
        None if kind == "one" else second,
        threshold=threshold,
        paired=kind == "paired",
        **options,
    )
    # The lower tail is the upper tail of the mirror image.
    a, b = sign * uf.stack_evokeds(first), sign * uf.stack_evokeds(second)
    options["tail"] = abs(tail)
    options["adjacency"] = mne.channels.find_ch_adjacency(INFO, "eeg")[0]
    options["threshold"] = {"start": 0, "step": 0.2} if threshold == "tfce" else 2.0
    if kind == "independent":
        t = stats.ttest_ind(a, b).statistic
        options["stat_fun"] = mne.stats.ttest_ind_no_p
        direct = mne.stats.spatio_temporal_cluster_test([a, b], **options)
        if threshold != "tfce" and not tail:
            # MNE's null lacks the negative clusters; its mirror image supplies them.
            mirrored = mne.stats.spatio_temporal_cluster_test([-a, -b], **options)
            null = np.maximum(direct[3], mirrored[3])
            masses = [abs(direct[0][cluster].sum()) for cluster in direct[1]]
            direct = *direct[:2], [np.mean(null >= mass - 1e-9) for mass in masses]
    else:
        data = a - b if kind == "paired" else a
        t = stats.ttest_1samp(data, 0).statistic
        direct = mne.stats.spatio_temporal_cluster_1samp_test(data, **options)
    expected = np.ones(t.shape)
    for cluster, p in zip(direct[1], direct[2], strict=True):
        expected[cluster] = p
    assert_array_equal(result.p, expected.T)
    assert_allclose(result.t.data, sign * t.T)
    assert result.mask()[8:11, 4:8].mean() > 0.5 > 10 * result.mask()[:8].mean()


def test_windows_picks_bads_and_plots():
    evokeds = observations(10, 0)
    evokeds[3].info["bads"] = ["Fz"]
    with pytest.warns(RuntimeWarning, match="'Fz' are bad in some"):
        result = uf.cluster_test(evokeds, tmin=0, tmax=0.05, n_permutations=50, seed=0)
    assert result.p.shape == (15, 6) and result.t.times[0] == 0
    assert result.t.plot_image(mask=result.mask(), scalings=1, show=False).axes
    assert result.t.plot_topomap(0.03, mask=result.mask(), scalings=1, show=False).axes
    assert result.plot(show=False).axes and "TFCE" in repr(result)
    assert_array_equal(
        result.to_data_frame().query("channel == 'Oz'")["p"],
        result.p[result.t.ch_names.index("Oz")],
    )
    apart = uf.cluster_test(evokeds, picks=["Oz", "O1", "Fp1"], n_permutations=10)
    assert apart.adjacency.toarray().tolist() == [[1, 1, 0], [1, 1, 0], [0, 0, 1]]


def test_channels_without_positions_units_and_flat_channels():
    evokeds = observations(10, 0, info=mne.create_info(12, 100, "misc"))
    options = {"n_permutations": 50, "seed": 0}
    for evoked in evokeds:
        evoked.data[0] = 0
    result = uf.cluster_test(evokeds, **options)
    assert_array_equal(result.adjacency.toarray(), np.eye(12))
    assert not result.t.data[0].any() and result.mask()[8:11].any()
    scaled = [mne.combine_evoked([evoked], [2.0**40]) for evoked in evokeds]
    assert_array_equal(uf.cluster_test(scaled, **options).p, result.p)
    assert not uf.cluster_test(evokeds, threshold=50, **options).mask().any()
    with pytest.warns(RuntimeWarning, match="have no position"):
        uf.cluster_test(
            observations(5, 0, info=mne.create_info(12, 100, "eeg")), **options
        )
    with pytest.raises(ValueError, match="paired=False"):
        uf.cluster_test(evokeds, evokeds[:5])


@pytest.mark.slow
def test_a_study_in_which_only_reaction_times_differ():
    def p_values(face_effect, **options):
        recordings = [
            simulate_face_house(
                100,
                face_effect=face_effect,
                luminance_effect=0,
                sfreq=50,
                random_state=seed,
            )[0]
            for seed in range(20)
        ]
        model = {"stimulus": "1 + stim_type", "button": "1"}
        fits = uf.fit_group(recordings, model, tmin=-0.3, tmax=0.8, **options)
        return uf.cluster_test(
            fits["stimulus/stim_type[house]"], n_permutations=100, seed=0
        )

    assert p_values(0, deconvolve=False).p.min() <= 0.01
    assert not p_values(0).mask().any()
    found = p_values(-3e-6).to_data_frame().query("p <= 0.05")
    assert found["time"].between(0.12, 0.22).all()
    assert {"PO4", "O2", "P4"} <= set(found["channel"])
    assert not {"Fp1", "Fz", "F7", "T7"} & set(found["channel"])


def test_one_participants_replicates():
    raw, _ = simulate_face_house(200, sfreq=50, luminance_effect=0, random_state=0)
    fit = uf.fit_raw(raw, {"stimulus": "1 + stim_type", "button": "1"}, tmin=-0.3)
    result = uf.cluster_test(
        fit.replicates(raw)["stimulus/stim_type[house]"], n_permutations=100, seed=0
    )
    best = result.to_data_frame().nlargest(1, "t").iloc[0]
    assert (
        best["channel"] in ("PO4", "O2", "P4")
        and 0.15 < best["time"] < 0.19
        and best["p"] <= 0.01
    )
