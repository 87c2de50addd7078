"""A recording that occurs twice is noticed by its content."""

import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import ParticipantWarning
from mne_unfold.recording import find_copies, signature_of
from tests.helpers import make_events, make_raw

MODEL, WINDOW = {"a": "1"}, {"tmin": 0, "tmax": 0.05}


def recording(seed):
    return make_raw(make_events(), seed=seed)


def test_a_copy_in_another_format_under_another_name(tmp_path):
    recording(0).save(tmp_path / "ann_raw.fif")
    recording(1).save(tmp_path / "bob_raw.fif")
    uf.export_raw_eeglab(tmp_path / "cem.set", recording(0))
    files = sorted(tmp_path.glob("*.*"))
    for _ in "fitted", "reused":
        with pytest.warns(ParticipantWarning, match="cem: .*same data as .*'ann'"):
            group = uf.fit_group(files, MODEL, out_dir=tmp_path / "fits", **WINDOW)
        assert ["same data" in str(item) for item in group.warnings] == [True]
    group = uf.fit_group(
        files, MODEL, exclude="ann", out_dir=tmp_path / "fits", **WINDOW
    )
    assert not group.warnings


@pytest.mark.parametrize("fit", [uf.fit_raw, uf.fit_tfr])
def test_a_copied_run(fit):
    runs = [recording(0), recording(1), recording(0).crop(0, 20).pick(["E1", "E0"])]
    options = {"freqs": [20], "n_cycles": 2} if fit is uf.fit_tfr else {}
    with pytest.warns(ParticipantWarning, match="Runs 0 and 2 hold the same data"):
        fit(runs, MODEL, **options, **WINDOW)


def test_flat_recordings_are_no_copies():
    flat = make_raw(data=np.zeros((2, 3000)))
    assert find_copies([signature_of(flat)] * 2) == {}


def test_no_two_real_recordings_are_taken_for_copies(cueing):
    paths = [path for own in cueing.values() for path in own]
    signatures = [signature_of(uf.datasets.read_muse_cueing(p)) for p in paths]
    assert find_copies(signatures) == {}
    assert find_copies([*signatures, signatures[7]]) == {len(paths): 7}
