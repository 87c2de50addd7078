"""
A real study, with blinks and dropouts
======================================

**Does a valid cue change the response to a target, in 20 people with headbands?**

A cue pointed left or right, and a target followed, mostly on that side. The study is by
Kyle Mathewson and the Attention Perception and Performance Lab (BSD 3-Clause licence);
:func:`~mne_unfold.datasets.fetch_muse_cueing` has the source. Nothing has been cleaned.
"""

# %%
import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from scipy.io import loadmat

import mne_unfold as uf
from mne_unfold.datasets import fetch_muse_cueing, read_muse_cueing

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 2


def load(path):
    """Keep the two channels behind the ears, without the mains hum."""
    raw = read_muse_cueing(path).pick(["TP9", "TP10"])
    return uf.filter_raw(raw, None, 20).resample(64)


files = fetch_muse_cueing()
study = {name: [load(path) for path in paths] for name, paths in files.items()}

first = study["sub-106"][0]
figure, ax = plt.subplots(figsize=(9, 2.6), layout="constrained")
ax.plot(first.times, first.get_data("TP9", units="uV")[0], lw=0.6)
ax.set(xlim=(60, 100), xlabel="Time (s)", ylabel="TP9 (µV)", title="Blinks in sub-106")

# %%
# Quality
# -------
# A person's sessions are fitted together. ``reject`` masks each half second whose range
# is over 100 µV. With the default of 2 s, a blink every few seconds would take nearly
# everything. Some people still lose much, and the fit says who. We keep its warnings
# for the report.

model = {"cue": "1", "target": "1 + validity"}
rejection = {"reject": {"eeg": 100e-6}, "reject_window": 0.5}
warnings.simplefilter("ignore", uf.exceptions.UnfoldWarning)
group = uf.fit_group(study, model, drift="auto", on_error="warn", **rejection)
uf.viz.plot_quality(group)
for warning in group.warnings:
    print(str(warning).partition(", so")[0])

# %%
# Only one target in five is invalid, so those trials are the scarce ones.

counts = group.trial_counts().query("condition == 'validity=invalid'")
counts.nsmallest(4, "usable")

# %%
# Exclusion
# ---------
# Nobody is left out for you. Fix the rule before you look at the effect.

kept = group.select("usable > 0.5 and fewest_trials >= 5").with_baseline((None, 0))
pd.Series(kept.left_out, name="reason").to_frame()

# %%
# The test
# --------
# There is no sign of an effect of validity. The interval of the mean amplitude says how
# large an effect these data could hide.

result = uf.term_test(kept, "target/validity", tmin=0, rng=0)
result.plot_clusters(picks=["TP9", "TP10"])
sizes = uf.measure_average(kept.effects("target", "validity"), 0.3, 0.5)
(1e6 * sizes.set_index("condition")).round(2)

# %%
# The report begins with that finding, and says who was left out and why. Write it with
# ``report.save("report.html")``.

report = uf.make_report(
    kept, tests={"cue validity": result}, measures={"0.3 to 0.5 s": sizes}
)

# %%
# The key presses
# ---------------
# The recordings hold no responses. Those are in the task's log, which has no clock and
# more trials. :func:`~mne_unfold.merge_log` finds each target's row by the order of the
# codes, and refuses a run that is too short to place. Each press then becomes an event.


def with_presses(raw, path):
    output = loadmat(sorted(path.parent.glob("*.mat"))[-1])["output"]
    side, is_valid, milliseconds = output[:, [2, 3, 7]].T
    log = pd.DataFrame({"marker": 11 + 10 * is_valid + side, "rt": milliseconds / 1000})
    table = uf.merge_log(uf.event_table(raw), log, "target", on="marker")
    presses = table.dropna(subset="rt").assign(description="press")
    presses["onset"] += 0.05 + presses["rt"]  # the log counts from 50 ms on
    presses = presses[presses["onset"] < raw.times[-1]]
    return uf.set_event_table(raw.copy(), pd.concat([table, presses]))


pressed = {}
for name in kept.fits:
    for raw, path in zip(study[name], files[name], strict=True):
        try:
            run = with_presses(raw, path)
        except ValueError as error:
            print(f"{name}: {str(error).partition('.')[0]}")
        else:
            pressed.setdefault(name, []).append(run)

with_press = model | {"press": "1"}
both = uf.fit_group(pressed, with_press, drift="auto", on_error="warn", **rejection)
both = both.with_baseline((None, 0))
uf.viz.plot_coefficients(both, picks="TP9")

# %%
# Which remedy for blinks?
# ------------------------
# To compare them, we need an effect that is known to be there. So we **add one**: a
# random half of the targets gets 1 µV more from 0.3 to 0.5 s.

rng = np.random.default_rng(0)


def with_added_effect(raw):
    table = uf.event_table(raw)
    is_target = table["description"] == "target"
    table["added"] = is_target & (rng.random(len(table)) < 0.5)
    boxes = np.zeros(raw.n_times)
    for onset in table["onset"][table["added"]]:
        start, stop = raw.time_as_index([onset + 0.3, onset + 0.52], use_rounding=True)
        boxes[start:stop] = 1e-6
    return uf.set_event_table(raw.copy().apply_function(lambda x: x + boxes), table)


changed = {name: list(map(with_added_effect, runs)) for name, runs in study.items()}
remedies = {
    "nothing": {},
    "reject, 2 s": {"reject": {"eeg": 100e-6}},
    "reject, 0.5 s": rejection,
    "Robust()": {"solver": uf.Robust()},
}
figure, ax = plt.subplots(figsize=(7, 2.6), layout="constrained")
for name, options in remedies.items():
    fits = uf.fit_group(
        changed, {"cue": "1", "target": "added"}, drift=5, on_error="warn", **options
    )
    effect = fits.with_baseline((None, 0))["target/added"]
    value, low, high = 1e6 * uf.measure_average(effect, 0.3, 0.5).iloc[0, 1:]
    label = f"{name} ({len(effect)} people)"
    ax.errorbar(value, label, xerr=(high - low) / 2, fmt="o", color="#0072B2")
ax.axvline(1, color="k", ls="--", lw=0.8)
ax.axvline(0, color="0.7", lw=0.8)
ax.set(xlabel="The added effect of 1 µV, with its 95% interval", ymargin=0.2)
ax.invert_yaxis()

# %%
# What to conclude
# ----------------
# These data show no effect of cue validity. With blinks this frequent, a short
# rejection window gives the narrowest interval, and a robust fit comes next without
# losing any data. One random split is only an example: :doc:`/validation` has the
# power of each remedy over many.
