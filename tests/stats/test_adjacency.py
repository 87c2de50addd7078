"""Neighbours of every kind of sensor, from names or from positions."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.io.constants import FIFF
from numpy.testing import assert_array_equal
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

import mne_unfold as uf
from mne_unfold.exceptions import ChannelWarning
from mne_unfold.stats._adjacency import channel_adjacency
from tests.stats.helpers import INFO

FEW = {"n_permutations": 40, "rng": 0}


def placed(positions, kind):
    info = mne.create_info(len(positions), 100.0, kind)
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    return info


def joined(info):
    return channel_adjacency(info, info.ch_names).toarray() != 0


def evokeds(info):
    data = 1 + 0.5 * np.random.default_rng(0).normal(size=(8, info["nchan"], 2))
    return [mne.EvokedArray(1e-6 * item, info) for item in data]


def helmet(name):
    if name != "4D":
        return mne.channels.read_meg_canonical_info(name)
    positions = [channel["loc"][:3] for channel in helmet("ctf275")["chs"][:248]]
    info = placed(positions, "mag")
    info.rename_channels(lambda name: f"MEG {int(name) + 1:03}")
    for channel in info["chs"]:
        channel["coil_type"] = FIFF.FIFFV_COIL_MAGNES_MAG
    return info


@pytest.mark.parametrize(
    ("name", "kind", "step"),
    [
        ("4D", "mag", 1),
        ("ctf275", "mag", 2),  # MNE takes it for another system
        ("ctf275", "mag", 5),
        ("neuromag", "mag", 4),
        ("neuromag", "grad", 5),
    ],
)
def test_a_helmet_or_a_part_of_it_is_one_graph_of_close_sensors(name, kind, step):
    info = helmet(name)
    info = mne.pick_info(info, mne.pick_types(info, meg=kind, ref_meg=False)[::step])
    matrix = joined(info)
    assert connected_components(matrix)[0] == 1
    positions = [channel["loc"][:3] for channel in info["chs"]]
    apart = cdist(positions, positions)
    assert np.median(apart[matrix]) < np.quantile(apart, 0.2)


def test_a_template_that_fits_is_kept_and_renamed_pairs_share_neighbours():
    info = helmet("neuromag")
    info = mne.pick_info(info, mne.pick_types(info, meg="grad"))
    template, names = mne.channels.read_ch_adjacency("neuromag306planar")
    rows = [names.index(name.replace(" ", "")) for name in info.ch_names]
    expected = template.toarray()[np.ix_(rows, rows)] + np.eye(len(rows))
    assert_array_equal(joined(info), expected != 0)
    info.rename_channels(lambda name: f"G{name}")
    matrix = joined(info)
    assert connected_components(matrix)[0] == 1
    assert_array_equal(matrix[::2], matrix[1::2])


@settings(max_examples=15)
@given(st.integers(1, 5), st.integers(2, 5), st.integers(0, 99))
def test_a_grid_joins_each_contact_to_those_around_it(rows, columns, seed):
    """However it lies, and not to a second grid that is far away."""
    grid = np.c_[np.indices((rows, columns)).reshape(2, -1).T, np.zeros(rows * columns)]
    both = np.vstack([grid, grid + np.array([0, 0, 4])])
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    info = placed(0.01 * both @ turn + 0.03, "ecog")
    assert_array_equal(joined(info), cdist(both, both, "chebyshev") <= 1)


def test_a_shaft_bridges_a_bad_contact_but_not_one_that_is_unpicked():
    info = placed([[0.004 * at, 0.02, 0.03] for at in range(7)], "seeg")
    assert not channel_adjacency(info, ["2", "4"]).toarray()[0, 1]
    info["bads"] = ["3"]
    assert channel_adjacency(info, ["2", "4"]).toarray()[0, 1]


@pytest.mark.parametrize("kind", ["csd", "hbo", "misc"])
def test_any_type_on_the_scalp_is_triangulated_as_eeg_is(kind):
    info = placed([channel["loc"][:3] for channel in INFO["chs"]], kind)
    expected = mne.channels.find_ch_adjacency(INFO, "eeg")[0].toarray() != 0
    assert_array_equal(joined(info), expected)


def test_the_midline_is_a_chain():
    rows = mne.pick_channels(INFO.ch_names, ["Fz", "Cz", "Pz", "Oz"], ordered=True)
    matrix = joined(mne.pick_info(INFO, rows))
    assert np.diag(matrix, 1).all()


def test_bipolar_channels_in_one_place_are_neighbours():
    anodes, cathodes = ["Fp1", "Fp1", "C3", "Fp2", "C4"], ["F3", "T7", "P3", "F4", "P4"]
    bipolar = [
        mne.set_bipolar_reference(item, anodes, cathodes, drop_refs=False)
        for item in evokeds(INFO)
    ]
    for item in bipolar:
        item.drop_channels(INFO.ch_names).data += 3e-6
    result = uf.cluster_test(bipolar, **FEW)
    matrix = result.adjacency.toarray()
    assert_array_equal(matrix[0], matrix[1])
    assert len(result.clusters()) == 1 and result.plot_clusters(show=False).axes


def test_a_matrix_with_names_is_matched_by_name():
    matrix, names = mne.channels.find_ch_adjacency(INFO, "eeg")
    order = np.random.default_rng(0).permutation(16)
    pair = matrix[order][:, order], [names[at] for at in order]
    for picks in None, ["Oz", "O1", "Fp1"], ["O1", "Oz"]:
        ours = uf.cluster_test(evokeds(INFO), picks=picks, adjacency=pair, **FEW)
        default = uf.cluster_test(evokeds(INFO), picks=picks, **FEW)
        assert_array_equal(ours.adjacency.toarray(), default.adjacency.toarray())
    with pytest.raises(ValueError, match="adjacency has no row for 'Fp1'"):
        uf.cluster_test(evokeds(INFO), adjacency=(matrix[1:, 1:], names[1:]))
    with pytest.raises(ValueError, match="or a matrix and its names"):
        uf.cluster_test(evokeds(INFO), adjacency=(matrix, names[1:]))
    two = uf.cluster_test(evokeds(INFO), picks=[0, 1], adjacency=[[1, 1], [1, 1]])
    assert two.adjacency.sum() == 4


@pytest.mark.parametrize("kind", ["ecog", "seeg", "mag"])
def test_sensors_without_positions_warn_until_they_have_neighbours(kind):
    bare = evokeds(mne.create_info(3, 100.0, kind))
    with pytest.warns(ChannelWarning, match="have no position"):
        assert len(uf.cluster_test(bare, **FEW).clusters()) == 3
    assert len(uf.cluster_test(bare, adjacency=np.eye(3, k=1), **FEW).clusters()) == 1
