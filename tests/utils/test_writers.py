"""Every writer on a full disk, and the permissions of what it writes."""

import stat
import subprocess
import sys

import pytest

import mne_unfold as uf
from tests.helpers import make_events, make_raw

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")

FILLING = """
import resource, signal
from pathlib import Path
import mne, mne_unfold as uf

fit, raw = uf.read_fit("fit.h5"), mne.io.read_raw("a_raw.fif", verbose="error")
tfr = uf.fit_tfr(raw, {"a": "1"}, freqs=[20], n_cycles=2, verbose="error")
writers = {
    "b.h5": lambda name: fit.save(name, overwrite=True),
    "raw.set": lambda name: uf.export_raw_eeglab(name, raw, overwrite=True),
    "b-tfr.h5": lambda name: uf.export_fit(name, tfr, overwrite=True),
}
for name in "b.csv", "b-ave.fif", "b.set", "b.mat":
    writers[name] = lambda name: uf.export_fit(name, fit, overwrite=True)
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for name, write in writers.items():
    write(name)
    old, unlimited = Path(name).read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in len(old) // 10, len(old) * 9 // 10:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, unlimited[1]))
        try:
            write(name)
        except OSError:
            print("refused" if Path(name).read_bytes() == old else "damaged")
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
"""


@pytest.mark.slow
def test_a_full_disk_gives_an_oserror_and_leaves_the_old_file(tmp_path):
    raw = make_raw(make_events())
    raw.save(tmp_path / "a_raw.fif")
    uf.fit_raw(raw, {"a": "1 + x"}).save(tmp_path / "fit.h5")
    done = subprocess.run(
        [sys.executable, "-B", "-c", FILLING],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.split().count("refused") == 14
    assert not list(tmp_path.glob(".partial*"))


def test_permissions_are_the_old_files_or_the_folders(raw, tmp_path):
    fit, path = uf.fit_raw(raw, {"a": "1"}), tmp_path / "fit.h5"
    fit.save(path)
    (tmp_path / "plain").touch()
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode
    path.chmod(0o640)
    fit.save(path, overwrite=True)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
