"""
A group study with TFCE
=======================

**Where and when do faces and houses differ, across participants?**

Fit each participant, then test the coefficients like any other evoked responses.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import mne
import numpy as np

import mne_unfold as uf

mne.set_log_level("warning")
recordings = {
    f"sub-{seed + 1:02}": uf.simulation.simulate_face_house(
        120, noise=4e-6, sfreq=64, random_state=seed
    )[0]
    for seed in range(16)
}

# %%
# With real data, pass paths or a BIDS root, a ``preprocess`` function, and an
# ``out_dir`` so that an interrupted run resumes.

model = {"stimulus": "1 + cat(stim_type) + spl(luminance, 4)", "button": "1"}
group = uf.fit_group(recordings, model, tmin=-0.3, tmax=0.8)
group

# %%
# Threshold-free cluster enhancement corrects for all channels and times at once.

houses = group["stimulus/stim_type[house]"]
result = uf.cluster_test(houses, n_permutations=256, seed=0)
result.plot()

# %%
mne.grand_average(houses).plot_topomap([0.1, 0.17, 0.4], mask=result.mask(), size=1.5)

# %%
# It is MNE's own test, and you can call that directly for its other options.

adjacency, _ = mne.channels.find_ch_adjacency(houses[0].info, "eeg")
_, _, p, _ = mne.stats.spatio_temporal_cluster_1samp_test(
    uf.stack_evokeds(houses),
    {"start": 0, "step": 0.2},
    n_permutations=256,
    adjacency=adjacency,
    seed=0,
)
print(np.array_equal(p, result.p.T.ravel()))

# %%
# Each participant has knots of their own, so splines are compared through effects, at
# values that everyone has seen.

print(
    "Common range: {:.0f} to {:.0f}".format(
        *group.common_range("stimulus", "luminance")
    )
)
uf.viz.plot_effects(group, "stimulus", {"luminance": [15, 40, 90]}, "Oz")

# %%
# Without deconvolution, the same test is just as sure of an effect that is not there.

averaged = uf.fit_group(recordings, model, tmin=-0.3, tmax=0.8, deconvolve=False)
uf.cluster_test(
    averaged["stimulus/stim_type[house]"], n_permutations=256, seed=0
).plot()

# %%
# What to conclude
# ----------------
# Faces and houses differ, around 0.17 s over the right posterior scalp. A test guards
# against noise, not against confounds: only the model does that.
