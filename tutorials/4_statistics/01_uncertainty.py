"""
One participant's uncertainty
=============================

**Which wiggles of a single participant's result are real?**

Textbook standard errors assume independent samples, and EEG noise is anything but.
:meth:`~mne_unfold.RegressionFit.replicates` cuts the recording into blocks, and
returns one pseudo-value per block. These behave like participants.
"""

# %%
import matplotlib.pyplot as plt
import mne

import mne_unfold as uf

mne.set_log_level("warning")
raw, _ = uf.simulation.simulate_face_house(
    400, luminance_effect=0, noise=4e-6, sfreq=100, rng=0
)
fit = uf.fit_raw(raw, {"stimulus": "1 + cat(stim_type)", "button": "1"}, tmin=-0.3)
replicates = fit.replicates(raw)
uf.viz.plot_coefficients(replicates, "PO4")

# %%
# Process each replicate as you would the result, and the standard error follows. A
# baseline, for one, moves uncertainty out of the baseline and into the rest.

key = "stimulus/stim_type[house]"
steps = {
    "as fitted": lambda evoked: evoked,
    "with a baseline": lambda evoked: evoked.apply_baseline((-0.1, 0)),
    "low-passed at 8 Hz": lambda evoked: evoked.filter(None, 8, method="iir"),
}
figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
for (name, step), color in zip(
    steps.items(), ["#0072B2", "#D55E00", "#009E73"], strict=True
):
    error = uf.standard_error([step(evoked) for evoked in replicates[key]])
    ax.plot(
        error.times, error.get_data(units="uV").mean(axis=0), color=color, label=name
    )
ax.set(xlabel="Time (s)", ylabel="Standard error (µV)", ylim=0)
ax.legend()

# %%
# The bands above hold for each time point alone. To ask whether there is an effect
# anywhere, use the group test on the replicates.

result = uf.cluster_test(replicates[key], n_permutations=256, rng=0)
uf.viz.plot_cluster_test(result)

# %%
# What to conclude
# ----------------
# The test finds this participant's difference around 0.17 s, and gives no reason to
# believe the later wiggles. The edges of its outline are not exact. That is a statement
# about one person; for a population you need a group.
