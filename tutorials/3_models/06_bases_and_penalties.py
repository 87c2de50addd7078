"""
Time bases and regularisation
=============================

**What can be done when there is too little data?**

One can trade noise for bias, either by allowing fewer shapes in time or by shrinking
the coefficients. These are Figs. 6 and 7 of Ehinger and Dimigen (2019).
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw, true_response

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 2
rng = np.random.default_rng(0)
size, unrelated = rng.multivariate_normal([0, 0], [[1, 0.85], [0.85, 1]], 38).T
onsets = np.cumsum(rng.uniform(0.2, 0.6, 38))
events = pd.DataFrame(
    {"onset": onsets, "description": "tone", "size": size, "unrelated": unrelated}
)
window = {"tmin": 0, "tmax": 0.6}

# %%
# What a time basis does
# ----------------------
# Without noise, one coefficient per lag recovers any shape. 21 splines or 21 Fourier
# functions recover smooth shapes, and ring at sharp edges.

shapes = {
    "Smooth": lambda t: peak(0.2, 0.1)(t) - peak(0.35, 0.1)(t),
    "Boxcar": lambda t: (t > 0.2) & (t < 0.4),
}
bases = {
    "every lag": None,
    "splines": uf.SplineBasis(21),
    "Fourier": uf.FourierBasis(10),
}
figure, axes = plt.subplots(1, 2, figsize=(9, 3), layout="constrained")
for ax, (title, shape) in zip(axes, shapes.items(), strict=True):
    raw = simulate_raw(events, {"tone": Component(shape)}, ch_names=["Cz"])
    for (name, basis), color in zip(
        bases.items(), ["k", "#0072B2", "#D55E00"], strict=True
    ):
        evoked = uf.fit_raw(raw, {"tone": uf.Event(basis=basis)}, **window)[
            "tone/Intercept"
        ]
        ax.plot(evoked.times, 1e6 * evoked.data[0], color=color, label=name)
    ax.set(title=title, xlabel="Time (s)", ylabel="µV")
axes[0].legend()

# %%
# What a penalty does
# -------------------
# Now 38 events in heavy noise, with two covariates that correlate at 0.85. Only one of
# them has an effect.

effect = Component(peak(0.3, 0.1), lambda rows: 1e-6 * rows["size"])
raw = simulate_raw(
    events,
    {"tone": [Component(peak(0.2, 0.1)), effect]},
    ch_names=["Cz"],
    noise=1e-6,
    noise_kind="white",
    rng=0,
)
truth = true_response(effect, raw.info, {"size": 1}, **window).data[0]

figure, axes = plt.subplots(
    2, 2, figsize=(9, 5), sharex=True, sharey=True, layout="constrained"
)
for row, basis in zip(axes, ["every lag", "splines"], strict=True):
    for ax, (name, solver) in zip(
        row,
        {"Least squares": "auto", "Ridge": uf.Ridge(center=True)}.items(),
        strict=True,
    ):
        model = {"tone": uf.Event("1 + size + unrelated", basis=bases[basis])}
        fit = uf.fit_raw(raw, model, **window, solver=solver)
        times, estimate = fit["tone/size"].times, fit["tone/size"].data[0]
        ax.plot(times, 1e6 * estimate, color="#0072B2", label="size")
        ax.plot(
            times,
            1e6 * fit["tone/unrelated"].data[0],
            color="#D55E00",
            label="unrelated",
        )
        ax.plot(times, 1e6 * truth, "k--", label="truth for size")
        error = 1e6 * np.sqrt(np.mean((estimate - truth) ** 2))
        ax.set(
            title=f"{name}, {basis}: error {error:.2f}",
            xlabel="Time (s)",
            ylabel="µV per unit",
        )
        ax.label_outer()
axes[1, 1].legend()

# %%
uf.viz.plot_penalty_curve(fit)

# %%
# :class:`~mne_unfold.ElasticNet` sets small coefficients to exactly zero, which suits a
# response that is absent at most lags. It does not single out the right covariate
# either.

model = {"tone": "1 + size + unrelated"}
lasso = uf.fit_raw(raw, model, **window, solver=uf.ElasticNet(center=True))
for key in "tone/size", "tone/unrelated":
    print(f"{key}: zero at {np.mean(lasso[key].data == 0):.0%} of the lags")

# %%
# What to conclude
# ----------------
# A time basis and ridge both lower the error. But ridge shrinks the true effect and
# hands a part of it to the correlated covariate, so its coefficients are biased even
# where its predictions are good. For a group study, least squares on every lag is the
# safe default.
