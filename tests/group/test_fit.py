import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import joblib
import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info

import mne_unfold as uf
from mne_unfold.group import _worker
from tests.helpers import assert_close, coefficients, make_events, make_raw

MODEL = {"a": "cat(level) + x", "b": "1"}
WINDOW = {"tmin": 0, "tmax": 0.2}


def all_coefficients(collection):
    return np.array([coefficients(fit) for fit in collection.fits.values()])


def one_by_one(files):
    return np.array(
        [coefficients(uf.fit_raw(mne.io.read_raw(f), MODEL, **WINDOW)) for f in files]
    )


def test_paths_raws_and_runs(files):
    group = uf.fit_group(files, MODEL, **WINDOW)
    assert list(group.fits) == ["s0", "s1", "s2", "s3"]
    assert_array_equal(all_coefficients(group), one_by_one(files))
    raws = [mne.io.read_raw(file, preload=True) for file in files]
    mixed = uf.fit_group({1: [str(files[0]), raws[1]], 2: raws[2]}, MODEL, **WINDOW)
    assert_close(
        coefficients(mixed.fits["1"]),
        coefficients(uf.fit_raw(raws[:2], MODEL, **WINDOW)),
    )
    doubled = uf.fit_group(
        raws,
        MODEL,
        **WINDOW,
        preprocess=lambda raw: raw.apply_function(lambda x: 2 * x),
    )
    assert_close(all_coefficients(doubled), 2 * all_coefficients(group))
    assert_array_equal(raws[0].get_data(), mne.io.read_raw(files[0]).get_data())


@pytest.mark.slow
def test_bids(bids_root):
    options = {**WINDOW, "missing": "mean"}
    group = uf.fit_group(bids_root, MODEL, task="look", **options)
    assert list(group.fits) == ["sub-01", "sub-02", "sub-03"]
    assert group.fits["sub-02"].design.summary().loc["a", "values_imputed"] == 2
    runs = [make_raw(make_events(seed=seed), seed=seed) for seed in (2, 3)]
    expected = uf.fit_raw(runs, MODEL, **options)["b/Intercept"].data
    assert_close(group["b/Intercept"][1].data, 1e-5 * expected, 0.05)
    paths = mne_bids.find_matching_paths(bids_root, extensions=".set")
    assert_close(
        all_coefficients(uf.fit_group(sorted(paths, key=str), MODEL, **options)),
        all_coefficients(group),
    )
    with pytest.raises(ValueError, match="no task 'lok'. Did you mean 'look'"):
        uf.fit_group(bids_root, MODEL, task="lok")
    with pytest.raises(ValueError, match="not a BIDS root"):
        uf.fit_group(bids_root / "sub-01", MODEL)


@pytest.mark.slow
def test_failures_and_warnings_name_the_participant(files):
    recordings = {
        "fine": files[0],
        "gone": "absent.fif",
        "short": make_raw(make_events().query("level < 3"), seed=9),
        "also": files[1],
    }
    with pytest.raises(FileNotFoundError, match="'gone' failed.* does not exist"):
        uf.fit_group(recordings, MODEL, **WINDOW)
    with pytest.warns(RuntimeWarning) as caught:
        group = uf.fit_group(recordings, MODEL, **WINDOW, on_error="warn")
    assert len(caught) == 2 and list(group.fits) == ["fine", "also"]
    assert (
        list(group.failed) == ["gone", "short"] and "lacks '3'" in group.failed["short"]
    )
    del recordings["gone"]
    with pytest.raises(ValueError, match="'short' lacks '3'"):
        uf.fit_group(recordings, MODEL, **WINDOW)
    tables = {"p": make_events().assign(x=lambda t: t["x"].mask(t.index < 9))}
    with pytest.warns(RuntimeWarning, match="^p: Dropped"):
        uf.fit_group({"p": files[0]}, MODEL, events=tables, missing="drop", n_jobs=2)
    with pytest.raises(TypeError, match="no argument 'tmx'. Did you mean 'tmax'"):
        uf.fit_group(files, MODEL, tmx=1)


def scale(raw, factor):
    raw.apply_function(lambda data: factor * data)


def test_a_saved_fit_is_reused_only_if_nothing_changed(files, tmp_path, monkeypatch):
    fitted = []
    monkeypatch.setattr(
        _worker, "fit_raw", lambda *a, **k: fitted.append(1) or uf.fit_raw(*a, **k)
    )

    def count(model=MODEL, recordings=None, **options):
        fitted.clear()
        recordings = recordings or {"../p": files[0], "q": files[1]}
        uf.fit_group(
            recordings, model, out_dir=tmp_path / "out", **{**WINDOW, **options}
        )
        return len(fitted)

    assert (count(), count(), count(missing="raise")) == (2, 0, 0)
    assert sorted(path.name[:2] for path in (tmp_path / "out").iterdir()) == [
        "p_",
        "q_",
    ]
    next((tmp_path / "out").iterdir()).write_bytes(b"damaged")
    assert count() == 1
    assert (
        count({"a": "x"})
        == count(tmax=0.1)
        == count(solver=uf.Ridge(1, center=True))
        == count(solver=uf.Ridge(2, center=True))
        == 2
    )
    assert [count(preprocess=partial(scale, factor=f)) for f in (2, 3, 2)] == [2, 2, 0]
    raw = mne.io.read_raw(files[1], preload=True)
    for change in (
        lambda: scale(raw, 2),
        lambda: raw.annotations.append(1, 1, "BAD"),
        lambda: raw.annotations.extras[0].update(x=2.0),
    ):
        change()
        raw.save(files[1], overwrite=True)
        assert count() == 1
        assert [count(recordings={"r": raw}) for _ in range(2)] == [1, 0]


def die_once(raw, marker):
    """Kill the process at the third participant, the first time."""
    if Path(raw.filenames[0]).name != "s2_raw.fif":
        return
    try:
        marker.mkdir()
    except FileExistsError:
        return
    except FileNotFoundError:  # its folder is absent, so it dies every time
        pass
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.slow
class TestKilled:
    def test_a_run(self, files, tmp_path):
        script = f"""
import pathlib, functools, mne_unfold as uf
from tests.group.test_fit import MODEL, WINDOW, die_once
step = functools.partial(die_once, marker=pathlib.Path({str(tmp_path / "died")!r}))
files, folder = {list(map(str, files))}, {str(tmp_path / "out")!r}
uf.fit_group(files, MODEL, preprocess=step, out_dir=folder, **WINDOW)
"""
        run = partial(
            subprocess.run,
            [sys.executable, "-c", script],
            capture_output=True,
            text=True,
        )
        assert run().returncode == -signal.SIGKILL
        finished = {
            path: path.stat().st_mtime_ns for path in (tmp_path / "out").iterdir()
        }
        assert len(finished) == 2
        assert run().stdout.count("reused the saved fit") == 2
        assert all(path.stat().st_mtime_ns == time for path, time in finished.items())
        saved = [
            coefficients(uf.read_fit(path))
            for path in sorted((tmp_path / "out").iterdir())
        ]
        assert_close(saved, one_by_one(files), 1e-13)

    def test_a_worker(self, files, tmp_path):
        step = partial(die_once, marker=tmp_path / "died")
        group = uf.fit_group(
            files, MODEL, **WINDOW, preprocess=step, n_jobs=2, out_dir=tmp_path / "out"
        )
        assert (tmp_path / "died").exists()
        assert_close(all_coefficients(group), one_by_one(files), 1e-13)

    def test_a_participant_who_always_kills_the_worker(self, files, tmp_path):
        step = partial(die_once, marker=tmp_path / "absent" / "died")
        with pytest.warns(RuntimeWarning, match="'s2' failed. Its worker died"):
            group = uf.fit_group(
                files[1:], MODEL, **WINDOW, preprocess=step, n_jobs=2, on_error="warn"
            )
        assert list(group.fits) == ["s1", "s3"]


def record_worker(raw):
    threads = max(library["num_threads"] for library in threadpool_info())
    raw.info["description"] = f"{os.getpid()} {threads}"


@pytest.mark.slow
def test_dask_cluster(files, tmp_path):
    import dask
    from distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=tmp_path, **local
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        group = uf.fit_group(
            files, MODEL, **WINDOW, preprocess=record_worker, out_dir=tmp_path / "out"
        )
        step = partial(die_once, marker=tmp_path / "absent" / "died")
        with pytest.warns(RuntimeWarning, match="'s2' failed. Its worker died"):
            uf.fit_group(files[1:3], MODEL, **WINDOW, preprocess=step, on_error="warn")
    workers = [fit.info["description"].split() for fit in group.fits.values()]
    assert all(int(pid) != os.getpid() and threads == "1" for pid, threads in workers)
    assert_close(all_coefficients(group), one_by_one(files), 1e-13)


def test_a_reused_fit_warns_as_it_did(tmp_path):
    raws = {"p": make_raw(make_events()), "q": make_raw(make_events(), seed=1)}
    raws["q"].apply_function(lambda data: data + 100)
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="q: The data have an offset") as said:
            uf.fit_group(raws, {"a": "1"}, out_dir=tmp_path)
        assert len(said) == 1
    assert [path.suffix for path in tmp_path.iterdir()] == [".h5", ".h5"]
