"""
Time bases and regularisation
=============================

**What can be done when there is too little data?**

One can trade noise for bias, either by allowing fewer shapes in time or by shrinking
the coefficients. These are Figs. 6 and 7 of Ehinger and Dimigen (2019).
"""

# %%
import textwrap
import warnings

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
# them has an effect. Ridge hands a part of it to the other, and both ridge fits warn of
# that. The warnings in this tutorial are provoked on purpose, and we print them.


def fit_aloud(raw, model, **options):
    """Fit a model, and print its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        fit = uf.fit_raw(raw, model, **options)
    for warning in caught:
        print(textwrap.fill(str(warning.message), 80), end="\n\n")
    return fit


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
        fit = fit_aloud(raw, model, **window, solver=solver)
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
# either. Its warning cannot know which of the two has the true effect.

model = {"tone": "1 + size + unrelated"}
lasso = fit_aloud(raw, model, **window, solver=uf.ElasticNet(center=True))
for key in "tone/size", "tone/unrelated":
    print(f"{key}: zero at {np.mean(lasso[key].data == 0):.0%} of the lags")

# %%
# Comparing conditions under a penalty
# ------------------------------------
# Easy and hard tones evoke the same response here, but hard ones are answered later.
# Ridge shrinks the response to the button, and what it leaves of it stays in the tones,
# at another time for each kind. ``shrink_intercepts=False`` spares the responses that
# all events of a type share, and penalises only the effects.

onsets, hard = np.cumsum(rng.uniform(1.5, 2.5, 300)), rng.random(300) < 0.5
tones = {"onset": onsets, "description": "tone", "task": np.where(hard, "hard", "easy")}
presses = onsets + rng.uniform(0.2, 0.5, 300) + 0.3 * hard
buttons = {"onset": presses, "description": "button"}
raw = simulate_raw(
    pd.concat([pd.DataFrame(tones), pd.DataFrame(buttons)]),
    {
        "tone": Component(peak(0.3, 0.15), 8e-6),
        "button": Component(peak(0.2, 0.15), 8e-6),
    },
    sfreq=100,
    ch_names=["Cz"],
    noise=1e-6,
    rng=0,
)
model = {"tone": "1 + cat(task)", "button": "1"}
shrunk = fit_aloud(raw, model, solver=uf.Ridge(0.3, center=True))
free = fit_aloud(raw, model, solver=uf.Ridge(0.3, center=True, shrink_intercepts=False))
uf.viz.plot_coefficients(
    free, compare=shrunk, labels=["free intercepts", "shrunk intercepts"]
)

# %%
# What to conclude
# ----------------
# A time basis and ridge both lower the error. But ridge shrinks the true effect and
# hands a part of it to the correlated covariate, so its coefficients are biased even
# where its predictions are good. To compare conditions under a penalty, give it
# ``center=True, shrink_intercepts=False``, and fit a group with ``pool=True``. That
# does not cure correlated covariates: to test those, use least squares.
