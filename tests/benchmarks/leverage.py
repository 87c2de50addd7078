"""False positives of group_test if one participant is far out on the predictors.

Run: python -m tests.benchmarks.leverage
"""

from itertools import product

import numpy as np

from mne_unfold._utils import collecting_warnings
from mne_unfold.stats._leverage import warn_if_one_decides
from mne_unfold.stats._statistics import LinearTerm

N_STUDIES, N_POINTS = 1000, 20
# The last participant's age and score. The others' are 20 to 30, and 100 +- 5.
EXTREMES = {
    "neither": (25, 100),
    "both, mildly": (37, 115),
    "both": (55, 130),
    "age": (55, 100),
    "score, mildly": (25, 115),
    "score": (25, 130),
}


def study(rng, n, age, score, times_noisier):
    """Return whether the largest t of the score is significant, and if it warns."""
    ages, scores = rng.uniform(20, 30, n), rng.normal(100, 5, n)
    ages[-1], scores[-1] = age, score
    design = np.c_[np.ones(n), ages, scores]
    data = rng.normal(size=(n, 1, N_POINTS))
    data[-1] *= times_noisier
    test = LinearTerm(data, design, 1, np.zeros(N_POINTS))
    null = np.abs(test.maps(rng.choice([-1, 1], (99, n)))).max(axis=1)
    with collecting_warnings() as warned:
        warn_if_one_decides(design, 1, data, list(map(str, range(n))), "score")
    return np.sum(null >= np.abs(test.observed).max()) < 5, bool(warned)


if __name__ == "__main__":
    print("extreme on      n  noise  false  warns  false and silent")
    for name, n, times in product(EXTREMES, (12, 20, 40), (1, 4)):
        rng = np.random.default_rng(0)
        studies = [study(rng, n, *EXTREMES[name], times) for _ in range(N_STUDIES)]
        found, warned = np.transpose(studies)
        print(
            f"{name:14} {n:2} {times:5}x {found.mean():6.1%} {warned.mean():6.0%} "
            f"{np.mean(found & ~warned):6.1%}"
        )
