"""
A group study with TFCE
=======================

**Where and when do faces and houses differ, across participants?**

Fit each participant, then test the coefficients like any other evoked responses.
"""

# %%
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 2
recordings = {
    f"sub-{seed + 1:02}": uf.simulation.simulate_face_house(
        120, noise=4e-6, sfreq=64, rng=seed
    )[0]
    for seed in range(16)
}
ages = np.random.default_rng(1).integers(18, 70, 16)
participants = pd.DataFrame({"participant_id": list(recordings), "age": ages})

# %%
# With real data, pass paths or a BIDS root, a ``preprocess`` function, and an
# ``out_dir`` so that an interrupted run resumes. A :doc:`BIDS root <03_bids_study>`
# brings its own table of participants. ``pool=True`` takes the spline's knots and
# centre from the whole study, so that the coefficients mean the same in everyone.

model = {"stimulus": "1 + cat(stim_type) + spl(luminance, 4)", "button": "1"}
window = {"tmin": -0.3, "tmax": 0.8}
group = uf.fit_group(
    recordings, model, **window, drift="auto", pool=True, participants=participants
)
group = group.with_baseline((-0.3, 0))
group

# %%
# The mean difference between houses and faces, with each participant's behind it.

key = "stimulus/stim_type[house]"
uf.viz.plot_coefficients(group, "PO4", keys=key, show_participants=True)

# %%
# Threshold-free cluster enhancement corrects for all channels and times at once. The
# :class:`~mne_unfold.ClusterResult` has the corrected p-value of each.

houses = group[key]
result = uf.cluster_test(houses, n_permutations=256, rng=0)
uf.viz.plot_clusters(result)
result.clusters()

# %%
mne.grand_average(houses).plot_topomap([0.1, 0.17, 0.4], mask=result.mask(), size=1.5)

# %%
# Its p-values are those of MNE's own test, which takes longer.

adjacency, _ = mne.channels.find_ch_adjacency(houses[0].info, "eeg")
_, _, p, _ = mne.stats.spatio_temporal_cluster_1samp_test(
    uf.stack_evokeds(houses),
    {"start": 0, "step": 0.2},
    n_permutations=256,
    adjacency=adjacency,
    rng=0,
)
print(np.array_equal(p, result.p.T.ravel()))

# %%
# Read a spline through its effects, at values that everyone has seen. Beside it, the
# intercept is the response averaged over the study's luminances. Without ``pool`` it
# would be over each participant's own, and groups that saw other luminances would
# differ for that reason alone.

print(
    "Common range: {:.0f} to {:.0f}".format(
        *group.common_range("stimulus", "luminance")
    )
)
uf.viz.plot_effects(group, "stimulus", {"luminance": [15, 40, 90]}, "Oz")

# %%
# :func:`~mne_unfold.group_test` asks whether the spline has any effect, and whether the
# difference between faces and houses changes with age. We simulated only the first.

options = {"n_permutations": 256, "rng": 0}
luminance = group.effects("stimulus", {"luminance": [15, 40, 65, 90]})
tests = {
    "Houses": result,
    "Luminance": uf.group_test(luminance, **options),
    "Houses by age": uf.group_test(houses, "age", group.participants, **options),
}
for name, test in tests.items():
    print(name, test)

# %%
# Mean amplitudes come as a table, here those of the participants above 30.
# ``uf.make_report(group, tests=tests)`` would put the whole study on one page.

effects = group.select("age > 30").effects("stimulus", {"stim_type": ["face", "house"]})
amplitudes = uf.measure(effects, 0.15, 0.2, picks="P8")
amplitudes.groupby("condition")["value"].agg(["mean", "sem"]) * 1e6

# %%
# Without deconvolution, the same test is just as sure of an effect that is not there.

averaged = uf.fit_group(recordings, model, **window, pool=True, deconvolve=False)
uf.cluster_test(averaged.with_baseline((-0.3, 0))[key], **options).plot()

# %%
# What to conclude
# ----------------
# Faces and houses differ, around 0.17 s over the right posterior scalp. A test guards
# against noise, not against confounds: only the model does that.
