"""The figure of a test's clusters."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_unfold as uf
from tests.stats.helpers import INFO, power, responses, tfrs
from tests.viz.layout import assert_readable

OPTIONS = {"n_permutations": 64, "seed": 0, "threshold": 6.0}
LONG = r"$\frac{$ stimulus_presentation/expectedness[highly unexpected continuation]"


def effect(n_channels=16, rows=(8, 9), size=8.0, seed=0):
    data = np.random.default_rng(seed).normal(size=(10, n_channels, 20))
    data[:, list(rows), 5:10] += size
    return data * 1e-6


def on_scalp(data, info=INFO):
    return [mne.EvokedArray(item, info, comment=LONG) for item in data]


def shaded(ax):
    return sorted({(p.get_x(), p.get_x() + p.get_width()) for p in ax.patches})


def marked(ax):
    return [line for line in ax.lines if line.get_marker() == "o"]


def test_a_cluster_is_drawn_with_its_band_times_and_channels():
    data = effect()
    figure = uf.cluster_test(on_scalp(data), **OPTIONS).plot_clusters()
    waves, scalp, _ = figure.axes
    means = data[:, 8:10].mean(axis=1) * 1e6
    assert_allclose(waves.lines[0].get_ydata(), means.mean(axis=0), atol=1e-5)
    x, y = waves.collections[0].get_paths()[0].vertices.T
    band = np.transpose([(y[x == t].min(), y[x == t].max()) for t in np.unique(x)])
    assert_allclose(band, stats.ttest_1samp(means, 0).confidence_interval(), atol=1e-5)
    assert_allclose(shaded(waves), [(0.045, 0.095)])
    x, y = marked(scalp)[0].get_xydata().T  # C4 and T8, towards the right ear
    assert 0 < x[0] < x[1] and np.allclose(y, [0, 0])
    assert waves.get_ylabel() == "µV" and scalp.get_title() == "0.05 to 0.09 s"
    assert_readable(figure)


def test_nothing_significant_marks_nothing():
    result = uf.cluster_test(on_scalp(effect(size=0)), **OPTIONS)
    waves, scalp, _ = result.plot_clusters().axes
    size = np.abs(result.t.data) * (result.p == result.p.min())
    strongest = INFO.ch_names[size.max(axis=1).argmax()]
    assert waves.get_title().startswith("Nothing at p ≤ 0.05")
    assert waves.get_title().endswith(strongest)
    assert not shaded(waves) and not any(len(m.get_xdata()) for m in marked(scalp))


def test_many_clusters_without_positions_get_bars_and_a_count():
    data = effect(14, rows=range(0, 12, 2))
    first, second = responses(data), responses(effect(14, size=0, seed=1))
    for evoked in first + second:
        evoked.rename_channels(lambda name: f"independent_component_number_{name}")
    result = uf.cluster_test(first, second, **OPTIONS)
    figure = result.plot_clusters(max_clusters=2)
    assert "The first 2 of 6 clusters" in figure.get_suptitle()
    row = result.t.ch_names.index(result.clusters()["peak_channel"][0])
    bars = figure.axes[1]
    (at,) = marked(bars)[0].get_ydata()
    assert bars.get_yticklabels()[at].get_text() == result.t.ch_names[row]
    assert_allclose(bars.patches[at].get_width(), result.t.data[row, 5:10].mean())
    assert_readable(figure)


def test_one_channel_or_picks_get_one_panel_with_every_span():
    data = effect(2, rows=[0])
    data[:, 0, 15:18] -= 8e-6
    evokeds = responses(data)
    alone = uf.cluster_test(evokeds, picks="0", **OPTIONS).plot_clusters()
    picked = uf.cluster_test(evokeds, **OPTIONS).plot_clusters(picks="0")
    for figure in alone, picked:
        (ax,) = figure.axes
        assert_allclose(shaded(ax), [(0.045, 0.095), (0.145, 0.175)])


def test_gradiometers_keep_their_sign():
    info = mne.create_info(32, 100.0, "grad")
    for index, channel in enumerate(info["chs"]):
        channel["loc"][:3] = INFO["chs"][index // 2]["loc"][:3]
    evokeds = on_scalp(effect(32, rows=[19], size=-8), info)
    result = uf.cluster_test(evokeds, adjacency=np.eye(32), **OPTIONS)
    waves, scalp, _ = result.plot_clusters().axes
    image = scalp.images[0].get_array()
    assert np.nanmin(image) < -15 and len(marked(scalp)[0].get_xdata()) == 1
    assert waves.get_ylabel() == "fT/cm"


def test_a_time_frequency_cluster_is_averaged_over_its_frequencies():
    data = power()
    figure = uf.cluster_test(tfrs(data), **OPTIONS).plot_clusters()
    waves, image = figure.axes[:2]
    expected = data[:, 8:10, 1:3].mean(axis=(0, 1, 2))
    assert_allclose(waves.lines[0].get_ydata(), expected, atol=1e-5)
    t = stats.ttest_1samp(data[:, 8:10], 0).statistic.mean(axis=0)
    assert_allclose(image.images[0].get_array(), t)
    assert waves.get_title().endswith("8 to 16 Hz")
    assert_readable(figure)


def test_a_result_without_responses_shows_its_statistic():
    full = uf.cluster_test(on_scalp(effect()), **OPTIONS)
    bare = uf.ClusterResult(full.t, full.p, 6.0, full.adjacency, full.null_distribution)
    _, axes = plt.subplots(1, 2)
    assert bare.plot_clusters(axes=axes) is axes[0].figure
    assert_allclose(axes[0].lines[0].get_ydata(), full.t.data[8:10].mean(axis=0))
    assert axes[0].get_ylabel() == "t"


def test_wrong_input_is_explained_and_leaves_no_figure():
    result = uf.cluster_test(on_scalp(effect()), **OPTIONS)
    for options, message in [
        ({"alpha": "Pz"}, "alpha must lie"),
        ({"ci": 95}, "ci must lie"),
        ({"max_clusters": 0}, "max_clusters must"),
        ({"picks": "Pzz"}, "Pzz"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.plot_clusters(**options)
    with pytest.raises(TypeError, match="plots the ClusterResult"):
        uf.viz.plot_clusters(result.t)
    assert not plt.get_fignums()


def test_a_cluster_off_the_map_gets_bars():
    info = INFO.copy()
    info["chs"][8]["loc"][:] = np.nan
    evokeds = on_scalp(effect(rows=[8]), info)
    result = uf.cluster_test(evokeds, adjacency=np.eye(16), **OPTIONS)
    _, bars = result.plot_clusters().axes
    assert bars.get_yticklabels()[marked(bars)[0].get_ydata()[0]].get_text() == "C4"


def test_one_tail_is_named_and_its_strongest_point_has_its_sign():
    data = effect()
    options = OPTIONS | {"threshold": None, "tail": -1}
    figure = uf.cluster_test(on_scalp(data), **options).plot_clusters()
    t = stats.ttest_1samp(data, 0).statistic
    channel, sample = np.unravel_index(t.argmin(), t.shape)
    assert "one-tailed, t < 0" in figure.get_suptitle()
    assert figure.axes[0].get_title().endswith(f"\n{INFO.ch_names[channel]}")
    assert figure.axes[1].get_title() == f"{sample / 100:g} s"
