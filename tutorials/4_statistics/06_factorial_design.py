"""
From a 2 by 3 design to a results paragraph
===========================================

**What do I report for main effects, an interaction, a size and a latency?**

We simulate 20 people who see words that are related to their context or not, at three
levels of blur. Unrelated words have a larger N400. Blur delays it by 30 ms a step, and
halves that difference at its highest level.
"""

# %%
import textwrap

import mne
import numpy as np
import pandas as pd
from statsmodels.stats.anova import AnovaRM

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 2
BLUR = ["none", "some", "much"]


def participant(seed):
    rng = np.random.default_rng(seed)
    words = pd.DataFrame({"onset": np.cumsum(rng.uniform(0.6, 1.4, 240))})
    words["context"] = rng.permutation(["related", "unrelated"] * 120)
    words["blur"] = rng.permutation(BLUR * 80)
    own, delay = rng.normal(1, 0.2), rng.normal(0, 0.015)

    def n400(step, extra):
        def size(table):
            amplitude = -own * (3e-6 + extra * (table["context"] == "unrelated"))
            return amplitude * (table["blur"] == BLUR[step])

        shape = peak(0.38 + 0.03 * step + delay, 0.15)
        return Component(shape, size, topography="Pz")

    responses = {"word": [n400(0, 4e-6), n400(1, 4e-6), n400(2, 2e-6)]}
    channels = ["Fz", "Cz", "Pz", "Oz", "P3", "P4", "CP1", "CP2"]
    events = words.assign(description="word")
    options = {"sfreq": 100, "ch_names": channels, "noise": 5e-6, "rng": seed}
    raw = simulate_raw(events, responses, **options)
    return raw, events.assign(blur=pd.Categorical(events["blur"], BLUR))


raws, tables = zip(*map(participant, range(20)), strict=True)
names = [f"sub-{number:02}" for number in range(1, 21)]
group = uf.fit_group(
    dict(zip(names, raws, strict=True)),
    {"word": "context * blur"},
    events=dict(zip(names, tables, strict=True)),
    drift="auto",
).with_baseline((None, 0))
cells = {"context": ["related", "unrelated"], "blur": BLUR}
uf.viz.plot_effects(group, "word", cells, "Pz")

# %%
# Is there an effect?
# -------------------
# :func:`~mne_unfold.term_test` is a repeated-measures ANOVA at every channel and time,
# corrected for their number. A main effect is averaged over the other factor.

tests = {
    term: uf.term_test(group, f"word/{term}", tmin=0, n_permutations=500, rng=0)
    for term in ["context", "blur", "context:blur"]
}
for result in tests.values():
    print(f"p = {result.p.min():.3f}: {result.description}")

# %%
# The figure of the interaction shows the effect of context at each level of blur.

tests["context:blur"].plot_clusters(picks="Pz")

# %%
# How large is it?
# ----------------
# Measure at channels and times that you chose beforehand. The table has a column for
# each factor, so it goes as it is into statsmodels, pingouin, or JASP by ``to_csv``.

means = uf.measure(group.effects("word", cells), 0.3, 0.5, picks="Pz")
anova = AnovaRM(means, "value", "participant", ["context", "blur"]).fit().anova_table
anova.round(3)

# %%
# :func:`~mne_unfold.measure_average` gives the means and their difference with
# intervals.

sizes = uf.measure_average(group.effects("word", "context"), 0.3, 0.5, picks="Pz")
(1e6 * sizes.set_index("condition")).round(2)

# %%
# When does it begin?
# -------------------
# The edge of a cluster is no onset, as it moves with the number of participants. Take
# the time at which the mean response reaches half its peak.

by_blur = group.effects("word", {"blur": ["much", "none"]})
options = {"picks": "Pz", "kind": "onset_latency", "mode": "neg", "rng": 0}
onsets = uf.measure_average(by_blur, 0.15, 0.6, **options)
(1000 * onsets.set_index("condition")).round()

# %%
# What to conclude
# ----------------
# These numbers make the paragraph. ``uf.make_report(group, tests=tests,
# measures={"N400": sizes, "Onset": onsets})`` puts them on one page with the methods.

size, delay = 1e6 * sizes.iloc[-1, 1:], 1000 * onsets.iloc[-1, 1:]
f, df, error_df, _ = anova.loc["context:blur"]
context, blur, both = (result.p.min() for result in tests.values())
paragraph = (
    f"Permutation tests with TFCE found effects of context (p = {context:.3f}) and of "
    f"blur (p = {blur:.3f}), and their interaction (p = {both:.3f}). At Pz from 300 "
    f"to 500 ms, unrelated words were {size['value']:.1f} µV more negative than "
    f"related ones, 95% CI [{size['low']:.1f}, {size['high']:.1f}], and that depended "
    f"on blur, F({df:.0f}, {error_df:.0f}) = {f:.1f}. Much blur delayed the onset of "
    f"the N400 by {delay['value']:.0f} ms, 95% CI [{delay['low']:.0f}, "
    f"{delay['high']:.0f}]."
)
print(textwrap.fill(paragraph, 80))
