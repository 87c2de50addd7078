"""
Factors, coding, interactions and effects
=========================================

**What does each coefficient of a two-by-two design mean?**

The last word of a sentence is expected or surprising, and is attended or ignored. In
this simulation, surprise enlarges the N400 by 1 µV, and by 3 µV more if the word is
attended.
"""

# %%
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
rng = np.random.default_rng(0)
events = pd.DataFrame(
    {
        "onset": np.cumsum(rng.uniform(0.3, 0.8, 1200)),
        "description": "word",
        "ending": rng.choice(["expected", "surprising"], 1200),
        "task": rng.choice(["attend", "ignore"], 1200),
    }
)


def n400(rows):
    surprise = rows["ending"] == "surprising"
    return -1e-6 * (2 + surprise * (1 + 3 * (rows["task"] == "attend")))


response = [Component(peak(0.15, 0.06), 3e-6), Component(peak(0.4, 0.15), n400)]
raw = simulate_raw(events, {"word": response}, ch_names=["Cz"], noise=1.5e-6, rng=0)

# %%
# Treatment coding
# ----------------
# ``*`` stands for both factors and their interaction. The intercept is the response at
# the reference levels, here an expected and ignored word. ``ending[surprising]`` is the
# effect of surprise *on ignored words*, and the interaction is what attention adds.

treatment = uf.fit_raw(raw, {"word": "1 + cat(ending) * cat(task, ref='ignore')"})
uf.viz.plot_coefficients(treatment)

# %%
# Sum coding
# ----------
# Now the intercept is the mean of the four cells, and each main effect is a deviation
# from it, averaged over the other factor: half the difference between its two levels.

formula = "1 + cat(ending, coding='sum') * cat(task, ref='ignore', coding='sum')"
summed = uf.fit_raw(raw, {"word": formula})
uf.viz.plot_coefficients(summed)

# %%
# Effects
# -------
# The predicted responses do not depend on the coding.

cells = {"ending": ["expected", "surprising"], "task": ["ignore", "attend"]}
uf.viz.plot_effects(treatment, "word", cells)

key = "ending=surprising, task=attend"
print(
    np.allclose(
        *(f.effects("word", cells)[key].data for f in (treatment, summed)), atol=1e-15
    )
)

# %%
# Any other comparison is a contrast, such as the effect of surprise on attended words.

attended = treatment.contrast(
    {"word/ending[surprising]": 1, "word/ending[surprising]:task[attend]": 1}
)
print(f"{attended.crop(0.39, 0.41).data.mean() * 1e6:.1f} µV at 0.4 s; the truth is -4")

# %%
# What to conclude
# ----------------
# Coding changes what the coefficients mean, never what the model predicts. Beside an
# interaction, a treatment-coded "main effect" holds only at the other factor's
# reference level. When in doubt, plot the effects.
