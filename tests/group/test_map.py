"""Any function of a recording, over a study."""

import pytest

import mne_unfold as uf
from mne_unfold.exceptions import ParticipantWarning
from tests.helpers import make_raw


def test_runs_of_a_dataset_arrive_preprocessed(bids_root):
    found = uf.map_group(
        lambda runs: [run.n_times for run in runs],
        bids_root,
        preprocess=lambda raw: raw.crop(0, 9.99),
        exclude="sub-02",
    )
    assert found == {"sub-01": [1000, 1000], "sub-03": [1000, 1000]}


def test_a_failure_is_named_and_the_callers_recordings_stay():
    study = {"a": make_raw(), "b": make_raw(n_times=500, seed=1)}

    def last(raw):
        return raw.crop(20).n_times

    with pytest.raises(ValueError, match="Participant 'b' failed"):
        uf.map_group(last, study)
    with pytest.warns(ParticipantWarning, match="'b' failed"):
        assert uf.map_group(last, study, on_error="warn") == {"a": 1000}
    assert study["a"].n_times == 3000
    with pytest.raises(TypeError, match="recordings come second"):
        uf.map_group(study, last)
