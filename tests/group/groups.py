"""Two groups with the very same response, whose covariate or noise differs."""

import numpy as np
import pandas as pd

from tests.helpers import make_raw

WINDOW = {"tmin": 0, "tmax": 0.04}
SHAPE = np.array([0.2, 0.7, 1.0, 0.7, 0.2])


def participant(seed, top=7.0, noise=1e-3, n_events=48, slope=1.0, level=0.0):
    """A response of ``level + slope * x``, with x from 1 to ``top``."""
    rng = np.random.default_rng(seed)
    samples = 10 + np.cumsum(rng.integers(4, 12, n_events))
    x = rng.permutation(np.linspace(1, top, n_events)) + rng.normal(0, 0.01)
    side = rng.permutation(np.resize(["left", "right"], n_events))
    table = pd.DataFrame({"onset": samples / 100, "description": "a"})
    clean = np.convolve(
        np.bincount(samples, level + slope * x, samples[-1] + 10), SHAPE
    )
    data = clean + noise * rng.normal(size=(2, len(clean)))
    return make_raw(table.assign(x=x, side=side), data=data)


def two_groups(n=4, both=None, **second):
    """Return the recordings and the participants' table."""
    both = both or {}
    raws = {f"c{at}": participant(at, **both) for at in range(n)}
    raws |= {f"p{at}": participant(n + at, **both | second) for at in range(n)}
    return raws, pd.DataFrame({"group": [name[0] for name in raws]}, list(raws))


def group_means(responses):
    """Return the mean amplitude in each half of a list."""
    sizes = [item.data.mean(axis=0) @ SHAPE / (SHAPE @ SHAPE) for item in responses]
    return np.reshape(sizes, (2, -1)).mean(axis=1)
