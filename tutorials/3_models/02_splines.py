"""
Splines and automatic smoothness
================================

**How do I model an effect whose shape I do not know?**

Here the P1 rises steeply with the contrast of a grating, then levels off.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 2
rng = np.random.default_rng(0)
onsets = np.cumsum(rng.uniform(0.2, 0.6, 400))
events = pd.DataFrame(
    {"onset": onsets, "description": "grating", "contrast": rng.uniform(0, 100, 400)}
)


def saturating(contrast):
    return 8e-6 * contrast**2 / (contrast**2 + 25**2)


p1 = Component(peak(0.12, 0.08), lambda rows: saturating(rows["contrast"]))
raw = simulate_raw(
    events, {"grating": p1}, sfreq=100, ch_names=["Oz"], noise=4e-6, rng=0
)
window = {"tmin": 0, "tmax": 0.3}

# %%
# ``spl(contrast, 5)`` replaces the covariate by five smooth bumps. A weighted sum of
# them can take almost any gentle shape.

uf.viz.plot_spline_bases(
    uf.make_design(raw, {"grating": "1 + spl(contrast, 5)"}, **window)
)

# %%
# Too few splines miss the shape, and too many follow the noise.
# :class:`~mne_unfold.Smooth` takes many, and penalises their curvature by the amount
# that best predicts held-out data.

many = {"grating": "1 + spl(contrast, 15)"}
fits = {
    "A line": uf.fit_raw(raw, {"grating": "1 + contrast"}, **window),
    "15 splines": uf.fit_raw(raw, many, **window),
    "15 splines, Smooth": (
        smooth := uf.fit_raw(raw, many, **window, solver=uf.Smooth())
    ),
}

grid = np.linspace(1, 99, 50)
figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    effects = fit.effects("grating", {"contrast": grid}).values()
    ax.plot(grid, [1e6 * evoked.crop(0.12, 0.12).data.item() for evoked in effects])
    ax.plot(grid, 1e6 * saturating(grid), "k--")
    ax.set(title=name, xlabel="Contrast (%)")
axes[0].set_ylabel("P1 (µV)")
axes[0].legend(["estimate", "truth"])

# %%
# The effective degrees of freedom say how much flexibility the data supported.

print(f"{smooth.solver_info['edf']['grating/spl(contrast)']:.1f} of 14")
uf.viz.plot_penalty_curve(smooth)

# %%
uf.viz.plot_effect_image(smooth, "grating", "contrast")

# %%
# What to conclude
# ----------------
# A line is wrong at both ends, and an unpenalised spline wiggles. With ``Smooth`` the
# number of splines only has to be large enough. Read a spline through its effects: its
# single coefficients mean little.
