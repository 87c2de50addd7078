import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.group import _worker
from tests.helpers import assert_close, make_events, make_raw

FREQS = [10, 20, 30]
OPTIONS = {"n_cycles": 4, "decim": 2, "tmin": -0.2, "tmax": 0.4, "scaling": "signal"}


def bursts(seed):
    """A burst of 20 Hz in E0, 0.1 to 0.3 s after each event on the right."""
    events = make_events(seed=seed, a=60)
    raw = make_raw(events, n_channels=3, seed=seed)
    envelope = np.zeros(raw.n_times)
    for onset in events.query("side == 'right'")["onset"]:
        envelope[round(100 * onset) + 10 :][:20] += 3
    wave = envelope * np.sin(2 * np.pi * 20 * raw.times + seed)
    return raw.apply_function(lambda data: data + wave, "E0")


@pytest.fixture
def raws():
    return {f"s{seed}": bursts(seed) for seed in range(8)}


@pytest.mark.filterwarnings("ignore:.*have no position")
def test_it_is_fit_tfr_of_everyone_and_feeds_the_tests(raws):
    raws["s1"].reorder_channels(["E2", "E0", "E1"])
    table = pd.DataFrame({"age": np.arange(8.0)}, list(raws))
    group = uf.fit_group_tfr(raws, {"a": "side"}, FREQS, participants=table, **OPTIONS)
    right = group["a/side[right]"]
    alone = uf.fit_tfr(raws["s1"], {"a": "side"}, FREQS, **OPTIONS)["a/side[right]"]
    assert_close(right[1].data, alone.data[[1, 2, 0]])
    assert_close(right[1].times, alone.times)
    assert (right[1].nave, right[1].sfreq) == (alone.nave, 50)
    assert mne.grand_average(right).data.shape == (3, 3, 31)
    effects = group.effects("a", {"side": ["right", "left"]})
    for result in uf.cluster_test(right), uf.group_test(effects):
        best = result.clusters().iloc[0]
        assert (best["peak_channel"], best["peak_freq"]) == ("E0", 20)
        assert best["tmin"] < 0.2 < best["tmax"]
    assert uf.group_test(right, "age", group.participants).term == "age"
    last = 6  # noqa: F841
    chosen = group.select("age > @last").with_baseline((None, 0))
    (doubled,) = chosen.contrast({"a/side[right]": 2})
    assert_close(doubled.data, 2 * right[7].apply_baseline((None, 0)).data)
    assert "8 fits" in repr(group) and len(chosen.excluded) == 7


def test_resuming(raws, tmp_path, monkeypatch):
    raws = {name: raws[name] for name in ("s0", "s1")}
    raws["s1"].info["bads"] = ["E2"]
    options = {**OPTIONS, "out_dir": tmp_path}
    first = uf.fit_group_tfr(raws, {"a": "x"}, FREQS, **options).effects("a")["a"][1]
    uf.fit_group_tfr(raws, {"a": "x"}, FREQS, transform="log", **options)
    assert len(list(tmp_path.glob("*-tfr.h5"))) == 4
    monkeypatch.setattr(_worker, "fit_tfr", None)
    again = uf.fit_group_tfr(raws, {"a": "x"}, FREQS, **options).effects("a")["a"][1]
    assert_close(again.data, first.data)
    assert again.info["bads"] == ["E2"] and list(again.freqs) == FREQS


def test_participants_must_be_comparable(raws):
    with pytest.raises(ValueError, match="means something else in each fit"):
        uf.fit_group_tfr(raws, {"a": "spl(x, 4)"}, 20, **OPTIONS)["a/spl(x)[1]"]
    raws["s3"].resample(200)
    with pytest.raises(ValueError, match="'s3' differs in the sampling rate"):
        uf.fit_group_tfr(raws, {"a": "1"}, 20, **OPTIONS)
    with pytest.raises(ValueError, match="a frequency twice"):
        uf.fit_group_tfr(raws, {"a": "1"}, [20, 20])
    with pytest.raises(TypeError, match="Leave solver out"):
        uf.fit_group_tfr(raws, {"a": "1"}, 20, solver="ridge")
