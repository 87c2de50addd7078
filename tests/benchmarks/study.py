"""Twenty participants from disk, beside twenty single fits.

Run: python -m tests.benchmarks.study   (writes 5 GB of temporary files)
"""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import mne
from joblib.externals.loky import get_reusable_executor

import mne_unfold as uf

from . import workloads
from .measuring import begin, in_new_process, measure, report
from .scale import write_fif


def run(files, options):
    workload = workloads.reading()

    def one_by_one():
        return [
            uf.fit_raw(mne.io.read_raw(file), workload.model, **workload.window)
            for file in files
        ]

    group = partial(uf.fit_group, files, workload.model, **workload.window)
    function = one_by_one if options is None else partial(group, **options)
    used = measure(function, children=True)
    get_reusable_executor().shutdown()  # or this process waits for its idle workers
    return used._replace(result=None)


if __name__ == "__main__":
    begin()
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"sub-{index:02}_raw.fif" for index in range(20)]
        in_new_process(write_fif, workloads.reading(), files[0])
        for file in files[1:]:
            shutil.copy(files[0], file)
        single = in_new_process(run, files, None)
        report(
            "20 single fits", f"{single.seconds:.0f} s, {single.total_mb:.0f} MB in all"
        )
        saving = {"out_dir": Path(folder) / "fits"}
        cases = {"fit_group": {}, "  n_jobs=2": {"n_jobs": 2}, "  out_dir": saving}
        for label, options in cases.items():
            used = in_new_process(run, files, options)
            ratio = used.seconds / single.seconds
            text = (
                f"{used.seconds:.0f} s ({ratio:.2f} times), {used.total_mb:.0f} MB in "
                "all"
            )
            report(label, text, ratio <= 1.5 and used.total_mb < 2000)
