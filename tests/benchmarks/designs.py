"""False positives and power of the tests, in 500 simulated studies per design.

Run: python -m tests.benchmarks.designs [names of DESIGNS]
Other designs, which have no target: see OTHERS.
"""

import sys
from functools import partial

import joblib
import mne
import numpy as np
import pandas as pd
from scipy import ndimage, stats

import mne_unfold as uf
from mne_unfold._utils import collecting_warnings
from mne_unfold.stats import group_test

from .measuring import begin, report

N_STUDIES, N_WITH_EFFECT = 500, 100
CHANNELS, N_TIMES = 6, 30
INFO = mne.create_info(CHANNELS, 50.0, "eeg")
OPTIONS = {"n_permutations": 200, "adjacency": np.eye(CHANNELS, k=1)}
SHAPE = np.outer(
    [0, 0.5, 1, 1, 0.5, 0], np.exp(-(((np.arange(N_TIMES) - 15) / 4) ** 2))
)


def noise(rng, n):
    """Smooth, with a standard deviation near 1 that differs between participants."""
    white = rng.normal(size=(n, CHANNELS, N_TIMES))
    smooth = ndimage.gaussian_filter(white, (0, 1, 2), mode="wrap")
    return 5 * smooth * rng.lognormal(0, 0.2, (n, 1, 1))


def effect(sizes):
    return np.multiply.outer(sizes, SHAPE)


def evokeds(data):
    return [mne.EvokedArray(1e-6 * values, INFO) for values in data]


def slope(rng, size):
    """24 participants; the nuisance has a large effect, and correlates 0.7 with age."""
    nuisance, own = rng.normal(size=(2, 24))
    table = pd.DataFrame({"nuisance": nuisance, "age": 0.7 * nuisance + 0.71 * own})
    data = noise(rng, 24) + effect(3 * nuisance + size * table["age"].to_numpy())
    return partial(group_test, evokeds(data), "nuisance + age", table)


def groups(rng, size, sizes=(10, 25), ratio=2, equal_var=None):
    """The small group has ``ratio`` times the noise of the large one."""
    small = np.repeat([True, False], sizes)
    data = noise(rng, len(small)) * np.where(small, ratio, 1)[:, None, None]
    both = evokeds(data + effect(2 + 2 * size * small))
    if equal_var is None:
        return partial(group_test, both, "small", pd.DataFrame({"small": small}))
    lists = both[: sizes[0]], both[sizes[0] :]
    return partial(uf.cluster_test, *lists, paired=False, equal_var=equal_var)


def repeated(rng, n, third):
    """The third condition has four times the noise of the others, which correlate."""
    own, common = 2 * noise(rng, n), noise(rng, n)
    return {
        "a": evokeds(own + 0.4 * common + 0.3 * noise(rng, n)),
        "b": evokeds(own + 0.4 * common + 0.3 * noise(rng, n)),
        "c": evokeds(own + 2 * noise(rng, n) + effect(third)),
    }


def conditions(rng, size):
    """16 participants in three conditions without sphericity."""
    return partial(group_test, repeated(rng, 16, np.full(16, 1.5 * size)))


def interaction(rng, size):
    """Those conditions, which differ, in groups of 10 and 16."""
    first = np.repeat([True, False], (10, 16))
    responses = repeated(rng, 26, 3 + 2.5 * size * first)
    return partial(group_test, responses, "first", pd.DataFrame({"first": first}))


def largest(rng, size):
    """16 participants against zero, by the largest t."""
    data = noise(rng, 16) + effect(np.full(16, size))
    return partial(uf.cluster_test, evokeds(data), threshold="max")


def leverage(rng, size):
    """One of 20 is extreme on age and score, and four times as noisy."""
    ages, scores = rng.uniform(20, 30, 19), rng.normal(100, 5, 19)
    table = pd.DataFrame({"age": [*ages, 55], "score": [*scores, 130]})
    data = noise(rng, 20) * np.r_[np.ones(19), 4][:, None, None]
    data += effect(size * (table["score"].to_numpy() - 100) / 5)
    return partial(group_test, evokeds(data), "age + score", table)


def factorial(rng, size, term):
    """12 participants with 2 by 3 cells of 2 to 6 trials, and a large effect of b."""
    fits, cells = {}, pd.DataFrame({"a": [*"xxxyyy"], "b": [*"lms" * 2]})
    for name in range(12):
        table = cells.loc[cells.index.repeat(rng.integers(2, 7, 6))]
        a, b = (table["a"] == "y").to_numpy(), (table["b"] == "s").to_numpy()
        sizes = 3 * b + size * (a if term == "a" else 2 * (a - 0.5) * (b - 1 / 3))
        data = 1e-6 * (noise(rng, len(table)) * (1 + b[:, None, None]) + effect(sizes))
        epochs = mne.EpochsArray(data, INFO, metadata=table.reset_index(drop=True))
        fits[f"sub-{name}"] = uf.fit_epochs(epochs, "a * b")
    return partial(uf.term_test, uf.FitCollection(fits), f"1/{term}")


DESIGNS = {
    **{f.__name__: f for f in (slope, groups, conditions, interaction)},
    "largest": largest,
    "leverage": leverage,
    "main": partial(factorial, term="a"),
    "within": partial(factorial, term="a:b"),
}
OTHERS = {
    "quieter": partial(groups, ratio=0.5),
    "tiny": partial(groups, sizes=(5, 25)),
    "student": partial(groups, equal_var=True),
    "welch": partial(groups, equal_var=False),
    "alike": partial(groups, ratio=1, equal_var=True),
}


def run(design, size, seed):
    """Return whether a study finds something, and whether it warns."""
    mne.set_log_level("error")
    rng = np.random.default_rng([size, seed])
    with collecting_warnings() as warned:
        found = design(rng, size)(rng=np.random.RandomState(seed), **OPTIONS).mask()
    return found[SHAPE > 0.1].any() if size else found.any(), bool(warned)


if __name__ == "__main__":
    begin()
    for name in sys.argv[1:] or DESIGNS:
        study = joblib.delayed(partial(run, (DESIGNS | OTHERS)[name]))
        null, *true = (
            np.sum(joblib.Parallel(-1)(study(size, seed) for seed in range(n)), axis=0)
            for size, n in enumerate((N_STUDIES, N_WITH_EFFECT, N_WITH_EFFECT))
        )
        low, high = stats.binomtest(null[0], N_STUDIES).proportion_ci()
        text = (
            f"{null[0] / N_STUDIES:.1%} false ({low:.1%} to {high:.1%}), "
            f"{null[1] / N_STUDIES:.1%} warn; found: {true[0][0] / N_WITH_EFFECT:.0%}"
            f" of an effect, {true[1][0] / N_WITH_EFFECT:.0%} of twice that"
        )
        report(name, text, low <= 0.05 <= high if name in DESIGNS else None)
