"""
Words are a sample too: mixed models
====================================

**Do rare words differ from common ones, or do only these two lists differ?**

Everybody in this simulated study reads the same 48 words. Each word has an N400 of its
own size, and rarity has no effect at all.
"""

# %%
import mne

import mne_unfold as uf

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 3
options = {"sfreq": 50, "noise": 2e-6, "rng": 3}
recordings = uf.simulation.simulate_words(20, 48, effect=0, **options)
model = {"word": "1 + rare", "press": "1"}

# %%
# The false effect
# ----------------
# The two lists differ by chance, and every participant sees that same difference. A
# test over participants finds it. This seed was chosen to show that; it happens in
# about one in five :doc:`simulated studies </validation>`.

group = uf.fit_group(recordings, model)
uf.cluster_test(group["word/rare"], rng=0).plot()

# %%
# The cure
# --------
# Take everybody's overlap-corrected trials, and let both participants and items vary.
# The result is a :class:`~mne_unfold.MixedFit`.

trials = uf.group_trials(recordings, model, "word")
formula = "1 + rare + (1 + rare | participant) + (1 | item)"
mixed = uf.fit_mixed(trials, formula)
mixed

# %%
# The corrected test now asks whether other words would show the effect too.

mixed.cluster_test("word/rare", rng=0).plot()

# %%
# The model has found where the words differ: by nearly 2 µV, at the N400.

uf.viz.plot_random_sd(mixed, "Pz")

# %%
# That uncertainty is in the band of the effect. With lists as unlike as these, it still
# just misses zero at the N400. But the band is pointwise, and no test of the whole
# waveform.

uf.viz.plot_fixed_effects(mixed, "Pz")

# %%
# A true effect
# -------------
# If rare words in general have a larger N400, the same test finds it.

recordings = uf.simulation.simulate_words(20, 48, effect=-3e-6, **options)
mixed = uf.fit_mixed(uf.group_trials(recordings, model, "word"), formula)
mixed.cluster_test("word/rare", rng=0).clusters()

# %%
# For one channel and time that you chose beforehand, a :class:`~mne_unfold.MixedTest`
# has the numbers to report.

test = mixed.test("word/rare")
t, df, p = (
    uf.measure(part, 0.4, 0.4, picks="Pz")["value"].item()
    for part in (test.stat, test.df, test.p)
)
print(f"At Pz and 0.4 s: t({df:.1f}) = {t:.2f}, p = {p:.1g}")

# %%
# What to conclude
# ----------------
# More participants do not help against chance differences between items; more items
# do. See :doc:`/mixed` for the assumptions.
