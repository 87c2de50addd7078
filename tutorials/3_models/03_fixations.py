"""
Fixation-related potentials
===========================

**Does the brain respond differently to a fixated target, or do the eyes just move
differently?**

In free viewing, fixations follow each other every 250 ms or so, and each evokes a
lambda response that depends on the saccade before it. In this simulation, targets are
reached by shorter saccades and are looked at for longer. They also evoke a true P300.

With a real recording, :func:`~mne_unfold.add_gaze_covariates` makes such a table from
the gaze channels, as in :doc:`../2_recordings/03_eye_tracking`.
"""

# %%
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
rng, n = np.random.default_rng(0), 5000
target = rng.random(n) < 0.25
durations = 0.08 + rng.gamma(5, 0.03, n) + 0.1 * target
events = pd.DataFrame(
    {
        "onset": 1 + np.cumsum(durations) - durations,
        "description": "fixation",
        "object": np.where(target, "target", "other"),
        "amplitude": 0.5 + rng.gamma(3, np.where(target, 0.7, 1.5)),
        "direction": rng.uniform(0, 360, n),
        "x": rng.uniform(-15, 15, n),
        "y": rng.uniform(-10, 10, n),
    }
)


def lambda_size(rows):
    upward = np.sin(np.radians(rows["direction"]))
    central = np.exp(-(rows["x"] ** 2 + rows["y"] ** 2) / 100)
    return 1e-6 * (3 * np.log1p(rows["amplitude"]) + upward + 2 * central)


response = [
    Component(peak(0.09, 0.04), lambda_size),
    Component(peak(0.4, 0.15), lambda rows: 2e-6 * (rows["object"] == "target")),
]
raw = simulate_raw(
    events,
    {"fixation": response},
    sfreq=125,
    ch_names=["Oz"],
    noise=3e-6,
    rng=0,
)

# %%
# The effect of a target, by averaging and by a model with the eye movement in it.
# ``circspl`` is a spline whose ends meet, and ``2dspl`` a surface.

formula = (
    "1 + cat(object) + spl(amplitude, 5) + circspl(direction, 5, 0, 360) + 2dspl(x, "
    "y, 4)"
)
fit = uf.fit_raw(raw, {"fixation": formula})
averages = uf.fit_raw(raw, {"fixation": "1 + cat(object)"}, deconvolve=False)
uf.viz.plot_coefficients(fit, keys=["Intercept", "object"], compare=averages)

# %%
# The nuisance effects are results in their own right.

uf.viz.plot_effects(fit, "fixation", "amplitude")

# %%
uf.viz.plot_circular_effect(fit, "fixation", "direction", time=(0.08, 0.1))

# %%
uf.viz.plot_effect_surface(fit, "fixation", "x", "y", time=(0.08, 0.1))

# %%
# What to conclude
# ----------------
# The averaged difference has an early dip, from the shorter saccades, and later
# ripples, from the next fixation coming later. The model leaves only the P300. In
# eye-tracking studies, correct for both overlap and saccade amplitude.
