"""What the checks for invented effects add to a fit."""

import statistics
import time
from unittest import mock

import mne_unfold as uf
from mne_unfold.fitting._fit_check import FitCheck
from tests.benchmarks.measuring import begin, report
from tests.benchmarks.workloads import WORKLOADS

TARGET = 0.15


def added(raw, model, **options):
    """Return the processor time of the checks, as a share of the rest of the fit."""
    check, spent, shares = FitCheck.warn_of_all, [], []

    def timed(*args):
        start = time.process_time()
        check(*args)
        spent.append(time.process_time() - start)

    with mock.patch.object(FitCheck, "warn_of_all", timed):
        for _ in range(3):
            start = time.process_time()
            uf.fit_raw(raw, model, **options, verbose="error")
            shares.append(spent[-1] / (time.process_time() - start - spent[-1]))
    return statistics.median(shares)


def main():
    begin()
    for name in "reading", "faces", "rsvp":
        workload = WORKLOADS[name]()
        raw, model, window = workload.raw(), workload.model, workload.window
        splines = uf.SplineBasis(20)
        on_basis = {key: uf.Event(text, basis=splines) for key, text in model.items()}
        ridge = uf.Ridge(0.1, center=True, shrink_intercepts=False)
        shares = {
            "plain": added(raw, model, **window),
            "Ridge": added(raw, model, **window, solver=ridge),
            "time basis": added(raw, on_basis, **window),
        }
        with raw.info._unlock():  # filtering would take longer than all the fits
            raw.info["highpass"] = 0.1
        shares["0.1 Hz, no drift"] = added(raw, model, **window)
        for route, share in shares.items():
            report(f"{name}, {route}", f"{share:.1%}", share <= TARGET)


if __name__ == "__main__":
    main()
