import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from tests.helpers import assert_close


def test_twenty_people_with_two_sessions(cueing):
    counts = {name: len(files) for name, files in cueing.items()}
    assert len(counts) == 20
    assert counts == dict.fromkeys(counts, 2) | {"sub-104": 3}


def test_a_recording_is_its_file(cueing):
    path = cueing["sub-106"][1]
    raw, rows = uf.datasets.read_muse_cueing(path), pd.read_csv(path)
    assert_close(raw.get_data(), 1e-6 * rows[raw.ch_names].to_numpy().T)
    table, markers = uf.event_table(raw), rows["Marker0"][rows["Marker0"] != 0]
    assert np.array_equal(np.round(table["onset"] * 256), markers.index)
    assert table["marker"].tolist() == markers.tolist()
    assert set(table["session"]) == {2}
    targets = table[table["description"] == "target"]
    cues = table.shift().loc[targets.index]
    follows = cues["description"] == "cue"
    is_cued = targets["side"] == cues["side"]
    assert is_cued[follows].equals((targets["validity"] == "valid")[follows])


def test_another_study_is_refused(shared):
    path = uf.datasets.fetch_muse_oddball(shared / "data", download=False)[0]
    with pytest.raises(ValueError, match="no recording of the Muse cueing study"):
        uf.datasets.read_muse_cueing(path)
