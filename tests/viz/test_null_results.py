"""What the figures and the notes of a test say if it finds nothing."""

import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import PowerWarning
from tests.stats.helpers import noise, responses
from tests.viz.layout import assert_readable

PLOTS = ["plot", "plot_clusters"]


def title(result, plot, **options):
    figure = getattr(result, plot)(show=False, **options)
    assert_readable(figure)
    return figure.axes[0].get_title()


@pytest.mark.parametrize("plot", PLOTS)
def test_the_p_is_that_of_the_whole_test(plot):
    """One channel has the largest t, and the other the largest cluster."""
    spread = np.resize([1.0, -1.0], 10)[:, None, None] * np.ones((2, 20))
    data = noise(10)
    data[:, 0, 3] = 1.2 + spread[:, 0, 3]
    data[:, 1, 5:15] = 0.4 + spread[:, 1, 5:15]
    result = uf.cluster_test(responses(data), threshold=1.0, rng=0)
    first, second = result.p.min(axis=1)
    assert 0.05 < second < first and result.stat.data.argmax() == 3
    assert f"lowest p found: {second:.2g})" in title(result, plot)
    both = f"here: {first:.2g}; in the whole test: {second:.2g})"
    assert both in title(result, plot, picks="0")


@pytest.mark.parametrize("plot", PLOTS)
@pytest.mark.parametrize(
    ("n", "count", "words"),
    [(4, 100, "Too few participants"), (10, 10, "Too few permutations")],
)
def test_a_test_that_could_find_nothing_says_so(plot, n, count, words):
    result = uf.cluster_test(responses(noise(n) + 20), n_permutations=count, rng=0)
    with pytest.warns(PowerWarning):
        assert words in title(result, plot)
    assert "Too few" not in title(result, plot, alpha=0.2)


def test_notes_keep_what_a_reader_must_know(tmp_path):
    few = responses(noise(4), "eeg")
    uf.group_test(few, verbose="error").save(tmp_path / "test.h5")
    result = uf.read_fit(tmp_path / "test.h5")
    too_few, alone, warned = result.notes
    assert "no p below 0.125" in too_few and "have no position" in warned
    assert "No tested channel has neighbours" in alone
    assert "no channel has neighbours" in repr(result)
    some = responses(noise(8, channels=3))
    (note,) = uf.cluster_test(some, adjacency=np.eye(3, k=2)).notes
    assert note.startswith("'1' have no neighbours")
    assert uf.cluster_test(some, adjacency=np.eye(3, k=1)).notes == ()
    assert uf.cluster_test(some, threshold="max").notes == ()
    assert uf.cluster_test(some, picks="0").notes == ()
