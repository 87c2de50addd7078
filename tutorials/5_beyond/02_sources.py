"""
Source estimates
================

**Where in the head does a coefficient come from?**

A coefficient is an :class:`mne.Evoked`, so MNE's inverse methods take it as it is. Only
its noise level needs care. We simulate two dipoles in a spherical head, which needs no
MRI: one responds more to targets, and the other to the button press that follows.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from mne.minimum_norm import apply_inverse, make_inverse_operator

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 2
montage = mne.channels.make_standard_montage("biosemi32")
info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
sphere = mne.make_sphere_model("auto", "auto", info)
space = mne.setup_volume_source_space(sphere=sphere, pos=15.0, exclude=20.0)
forward = mne.make_forward_solution(info, None, space, sphere)
positions = 1000 * (forward["source_rr"] - sphere["r0"])  # mm from the centre


def dipole(near):
    """Return the grid point nearest to a position, and its map if it points upward."""
    index = np.linalg.norm(positions - near, axis=1).argmin()
    return index, forward["sol"]["data"][:, 3 * index + 2]


visual, visual_map = dipole([30, -45, 30])
motor, motor_map = dipole([-35, 0, 50])

rng, n = np.random.default_rng(0), 300
onsets, target = np.cumsum(rng.uniform(0.8, 1.4, n)), rng.random(n) < 0.2
stimuli = {"onset": onsets, "description": "stimulus", "target": target.astype(int)}
presses = onsets[target] + rng.uniform(0.2, 0.6, target.sum())
buttons = {"onset": presses, "description": "button"}
responses = {  # in ampere-metres, since the maps are volts per ampere-metre
    "stimulus": Component(
        peak(0.2, 0.08),
        lambda rows: 20e-9 * (1 + rows["target"]),
        topography=visual_map,
    ),
    "button": Component(peak(0.05, 0.15), 60e-9, topography=motor_map, tmin=-0.1),
}
events = pd.concat([pd.DataFrame(stimuli), pd.DataFrame(buttons)])
raw = simulate_raw(events, responses, sfreq=100, noise=2e-6, noise_kind="white", rng=0)
raw.set_eeg_reference(projection=True)

# %%
# The noise level
# ---------------
# The noise is what the model leaves over. MNE divides its covariance by the response's
# ``nave``, as is right for an average. But a difference of conditions is noisier than
# the count of its targets suggests, and overlap adds to that.
# :meth:`~mne_unfold.RegressionFit.with_effective_nave` sets the number that is right.

model, key = {"stimulus": "1 + cat(target)", "button": "1"}, "stimulus/target[1]"
counted = uf.fit_raw(raw, model)
fit = counted.with_effective_nave()
print(f"nave is {counted[key].nave} by count, and {fit[key].nave:.0f} in effect")

noise = mne.compute_raw_covariance(fit.residuals(raw))
inverse = make_inverse_operator(fit.info, forward, noise)
sources = {key: apply_inverse(evoked, inverse) for key, evoked in fit.items()}

# %%
# dSPM is in units of the noise, so before the stimulus its root mean square should be
# 1.

for name, evoked in {"count": counted[key], "effective": fit[key]}.items():
    before = apply_inverse(evoked, inverse).crop(None, 0).data
    print(f"{name}: {np.sqrt(np.mean(before**2)):.2f}")

# %%
# The sources
# -----------
# Each map is the largest value along the vertical axis, seen from above. The cross is
# the true dipole. With 32 electrodes, dSPM blurs each source, and misses it by a step
# or two of the grid.

averaged = uf.fit_raw(raw, {"stimulus": model["stimulus"]}, deconvolve=False)
panels = {
    "Target effect, 0.2 s": (sources[key], 0.2, visual),
    "Button, 0.05 s": (sources["button/Intercept"], 0.05, motor),
}
figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), layout="constrained")
for ax, (title, (estimate, time, true)) in zip(axes, panels.items(), strict=True):
    values = estimate.data[:, estimate.time_as_index(time, use_rounding=True)[0]]
    order = values.argsort()
    points = ax.scatter(*positions[order, :2].T, 230, values[order], marker="s", vmin=0)
    ax.plot(*positions[true, :2], "r+", ms=12, mew=2)
    ax.set(title=title, xlabel="Right (mm)", ylabel="Front (mm)", aspect=1)
    ax.set(xlim=(-90, 90), ylim=(-90, 90))
    figure.colorbar(points, label="dSPM")
    miss = np.linalg.norm(positions[values.argmax()] - positions[true])
    print(f"{title}: the peak is {miss:.0f} mm from the dipole")

# %%
# Only targets are answered, so averaging takes the motor source for an effect of
# targets.

estimates = {
    "deconvolution": (sources[key], "#0072B2"),
    "averaging": (
        apply_inverse(averaged.with_effective_nave()[key], inverse),
        "#D55E00",
    ),
}
figure, axes = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
for ax, (title, index) in zip(
    axes, {"visual": visual, "motor": motor}.items(), strict=True
):
    for name, (estimate, color) in estimates.items():
        ax.plot(estimate.times, estimate.data[index], color=color, label=name)
    ax.set(title=f"Target effect at the {title} dipole", xlabel="Time (s)")
axes[0].set_ylabel("dSPM")
axes[0].legend()

# %%
# What to conclude
# ----------------
# Overlap misleads in source space as it does on the scalp, and the same fit removes it.
# Use ``with_effective_nave`` for dSPM, sLORETA and whitened plots. It assumes noise
# that is white in time, as ours is; for a test, use replicates or a group.
