"""XDF files, written byte by byte, and the format's own examples."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import DroppedDataWarning, FileWarning
from mne_unfold.io._time_stamps import find_dropouts

EXAMPLES = Path(os.environ.get("XDF_EXAMPLES", "absent"))


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, name, kind, rate, stamps, values, unit="microvolts"):
    is_text = isinstance(values[0], str)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>"
        f"{'string' if is_text else 'float32'}</channel_format><desc>"
        f"<channels><channel><label>Cz</label><unit>{unit}</unit></channel>"
        "</channels></desc></info>"
    )
    samples = b"".join(
        struct.pack("<Bd", 8, stamp)
        + (
            bytes([1, len(value)]) + value.encode()
            if is_text
            else struct.pack("<f", value)
        )
        for stamp, value in zip(stamps, values, strict=True)
    )
    start = struct.pack("<I", number)
    content = chunk(2, start + header.encode())
    content += chunk(3, start + struct.pack("<BI", 4, len(stamps)) + samples)
    for time in stamps[0], stamps[-1]:
        content += chunk(4, start + struct.pack("<dd", time, 0))
    return content


def write(path, *streams):
    path.write_bytes(
        b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams)
    )
    return path


def session(path, lost=slice(0), rate=100.03, **options):
    """The samples count upwards, and each marker names the one that it fell on."""
    counts = np.arange(12_000)
    stamps = 9000 + counts / rate
    marked = counts[50::97]
    jittered = stamps + np.random.default_rng(0).uniform(-0.003, 0.003, len(stamps))
    kept = np.delete(counts, lost)
    return write(
        path / "a.xdf",
        stream(1, "amp", "EEG", 100, jittered[kept], kept, **options),
        stream(2, "task", "Markers", 0, stamps[marked], [str(n) for n in marked]),
    )


def assert_markers_on_their_samples(raw, fewest):
    table = uf.event_table(raw).query("description != 'boundary'")
    under = raw.get_data(units="uV")[0, np.round(100 * table["onset"]).astype(int)]
    assert len(table) >= fewest
    np.testing.assert_allclose(under, table["description"].astype(int))


def test_markers_follow_the_time_stamps_and_not_the_nominal_rate(tmp_path):
    raw = uf.read_recording(session(tmp_path))
    assert (
        raw.info["sfreq"] == 100 and "BAD boundary" not in raw.annotations.description
    )
    assert_markers_on_their_samples(raw, 124)


@pytest.mark.parametrize("length", [3, 40, 900])
def test_a_dropout_is_a_break(tmp_path, length):
    with pytest.warns(DroppedDataWarning, match="lie in a dropout"):
        raw = uf.read_recording(session(tmp_path, slice(4996, 4996 + length)))
    marks = raw.annotations
    assert marks.onset[marks.description == "BAD boundary"] == pytest.approx([49.96])
    assert_markers_on_their_samples(raw, 114)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("starts", [[100], [5000, 5100], range(300, 11_500, 310)])
def test_dropouts_near_the_start_near_each_other_and_throughout(tmp_path, starts):
    raw = uf.read_recording(session(tmp_path, np.add.outer(starts, range(12)).ravel()))
    marks = raw.annotations
    expected = (np.array(starts) - 12 * np.arange(len(starts))) / 100
    assert marks.onset[marks.description == "BAD boundary"] == pytest.approx(expected)
    assert_markers_on_their_samples(raw, 110)


@pytest.mark.parametrize("kind", ["stall", "chunks", "late chunks"])
def test_late_samples_are_no_dropout(kind):
    stamps = np.arange(60_000) / 500
    if kind == "stall":
        stamps[3000:3400] = stamps[3400]
    elif kind == "chunks":
        stamps = np.repeat(stamps[19::20], 20)
    else:
        stamps += np.repeat(np.random.default_rng(0).normal(0, 0.005, 3000), 20)
    assert find_dropouts(stamps, 500)[1] == [0, 60_000]


def test_a_wrong_rate_and_a_missing_unit_are_told(tmp_path):
    with pytest.warns(FileWarning, match="declares 100 Hz"):
        assert_markers_on_their_samples(
            uf.read_recording(session(tmp_path, rate=104)), 124
        )
    with pytest.warns(FileWarning, match="no unit"):
        uf.read_recording(session(tmp_path, unit=""))


def test_the_choice_among_streams(tmp_path):
    stamps = np.arange(500) / 100
    path = write(
        tmp_path / "a.xdf",
        *(stream(n, f"amp{n}", "EEG", 100, stamps, np.full(500, n)) for n in (1, 2)),
    )
    with pytest.raises(ValueError, match="several streams.*1: 'amp1'.*2: 'amp2'"):
        uf.read_recording(path)
    for wanted in "amp2", 2:
        raw = uf.read_recording(path, stream=wanted)
        np.testing.assert_allclose(raw.get_data(), 2e-6)


@pytest.mark.skipif(not EXAMPLES.is_dir(), reason="XDF_EXAMPLES names no folder")
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_formats_own_examples():
    import pyxdf

    for name, rate in ("minimal", 10), ("clock_resets", 100):
        path = EXAMPLES / f"{name}.xdf"
        raw = uf.read_recording(path)
        streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        markers, eeg = sorted(streams, key=lambda s: s["info"]["type"] == ["EEG"])
        assert raw.info["sfreq"] == rate
        np.testing.assert_allclose(raw.get_data(units="uV"), eeg["time_series"].T)
        table = uf.event_table(raw).query("description != 'boundary'")
        stamps = eeg["time_stamps"][np.round(rate * table["onset"]).astype(int)]
        errors = np.abs(stamps[:, None] - markers["time_stamps"]).min(axis=1)
        assert len(table) >= 0.85 * len(markers["time_stamps"])
        assert np.median(errors) < 1 / rate
