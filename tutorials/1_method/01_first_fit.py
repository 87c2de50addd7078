"""
The first fit
=============

**How do I get from a recording to overlap-corrected responses?**

You need a continuous :class:`mne.io.Raw` whose annotations are the events, and one
formula per event type. Here a participant sorts faces and houses with a button.
"""

# %%
import mne

import mne_unfold as uf

mne.set_log_level("warning")
raw, _ = uf.simulation.simulate_face_house(rng=0)
uf.event_table(raw).head()

# %%
# The columns of this table are what a formula can use. ``1`` is the intercept, the
# response that all events of a type share, and ``cat`` marks a factor. We do not care
# about the button press, but model it so that it is not mistaken for something else.
# The window must hold the whole of each response. ``drift="auto"`` fits offsets and
# slow drifts beside the responses. Give it for any real recording, filtered or not.

model = {"stimulus": "1 + cat(stim_type)", "button": "1"}
fit = uf.fit_raw(raw, model, tmin=-0.4, tmax=0.8, drift="auto")
fit

# %%
# The result is a :class:`~mne_unfold.RegressionFit`. Each of its coefficients is a
# :class:`~mne_unfold.RegressionEvoked`, which is an :class:`mne.Evoked` that knows its
# term. ``stim_type[house]`` is the difference between houses and the reference level,
# faces.

fit["stimulus/stim_type[house]"].plot_joint(times=[0.1, 0.17, 0.4])

# %%
# :meth:`~mne_unfold.RegressionFit.effects` adds coefficients up into whole responses.

responses = fit.effects("stimulus", {"stim_type": ["face", "house"]})
mne.viz.plot_compare_evokeds(responses, picks="PO4", colors=["#0072B2", "#D55E00"])

# %%
# What to conclude
# ----------------
# Faces evoke the larger N170. They also seem to evoke a larger P1, at 0.1 s. The next
# tutorial shows why that is not to be believed.
