"""The demo: averaging and deconvolution against a known truth."""

from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure

import mne_unfold as uf

from ._output import Output

_WINDOW = {"tmin": -0.5, "tmax": 1.0}
_CHANNEL = "O2"
_BLUE, _RED, _GREEN = "#0072B2", "#D55E00", "#009E73"
Pair = tuple[mne.Evoked, mne.Evoked]  # faces, houses


def demo(args: Namespace) -> None:
    """Simulate the face/house experiment, fit it three ways, and compare."""
    folder = args.out or _default_folder(args.overwrite)
    output = Output(folder, ["demo.png", "report.html"], args.overwrite)
    print(
        "Simulating 600 faces and houses, each sorted by a button press. Only the "
        "N170\ntruly differs, but faces are answered sooner and are brighter.\n"
    )
    raw, truth = uf.simulation.simulate_face_house(600, noise=1e-6, rng=0)
    simple = {"stimulus": "1 + cat(stim_type)", "button": "1"}
    full = {**simple, "stimulus": "1 + cat(stim_type) + spl(luminance, 5)"}
    fit = partial(uf.fit_raw, raw, tmin=_WINDOW["tmin"], tmax=_WINDOW["tmax"])
    best = "Deconvolution + luminance spline"
    fits = {
        "Averaging": fit(simple, deconvolve=False),
        "Deconvolution": fit(simple, drift="auto"),
        best: fit(full, drift="auto"),
    }
    true = truth["face"], truth["house"]
    estimates = {}
    print(f"RMS distance from the truth at {_CHANNEL}, in µV")
    print(f"{'':34}{'responses':>10}{'face - house':>14}")
    for name, result in fits.items():
        effects = result.effects("stimulus", {"stim_type": ["face", "house"]})
        face, house = effects.values()
        estimates[name] = face, house
        errors = _waves((face, house)) - _waves(true)
        print(f"{name:34}{_rms(errors):10.2f}{_rms(errors[0] - errors[1]):14.2f}")
    print()
    output.write("demo.png", partial(_plot(estimates, true).savefig, dpi=130))
    report = uf.make_report(fits[best], raw)
    output.write("report.html", partial(report.save, open_browser=False))


def _default_folder(overwrite: bool) -> Path:
    """Return the first name that is free, or that may be overwritten."""
    folder, number = Path("mne-unfold-demo"), 1
    while folder.exists() and not overwrite:
        number += 1
        folder = Path(f"mne-unfold-demo-{number}")
    return folder


def _waves(pair: Pair) -> np.ndarray:
    return 1e6 * np.array([evoked.get_data(_CHANNEL)[0] for evoked in pair])


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _plot(estimates: Mapping[str, Pair], truth: Pair) -> Figure:
    figure, grid = plt.subplots(
        2, 3, figsize=(11, 5.6), sharex=True, sharey="row", layout="constrained"
    )
    times, true = truth[0].times, _waves(truth)
    dashed = {"color": "black", "linestyle": "--", "linewidth": 0.9}
    for (top, bottom), (name, pair) in zip(grid.T, estimates.items(), strict=True):
        face, house = _waves(pair)
        top.plot(times, face, color=_BLUE, label="face")
        top.plot(times, house, color=_RED, label="house")
        top.plot(times, true.T, **dashed, label=["truth", "_"])
        bottom.plot(times, face - house, color=_GREEN, label="estimate")
        bottom.plot(times, true[0] - true[1], **dashed, label="truth")
        top.set_title(name)
        for ax, what in (top, "Response"), (bottom, "Face minus house"):
            ax.set(xlabel="Time (s)", ylabel=f"{what} at {_CHANNEL} (µV)", xmargin=0)
            ax.spines[["top", "right"]].set_visible(False)
            for zero in ax.axhline, ax.axvline:
                zero(0, color="0.8", linewidth=0.8, zorder=0)
            ax.label_outer()
    for ax in grid[:, 0]:
        ax.legend(frameon=False, loc="lower left")
    return figure
