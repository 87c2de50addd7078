"""False positives of every solver and option under every confound.

A cell is a set of null studies of 24 participants. Each channel is one study: the
studies share their participants' events, and have their own noise and amplitudes.
"""

import argparse
import warnings
from itertools import product

import mne
import numpy as np
from joblib import Parallel, delayed
from scipy import signal, stats

import mne_unfold as uf
from mne_unfold.exceptions import InferenceWarning, OverlapWarning, PenaltyWarning
from tests import confounds
from tests.benchmarks.measuring import begin
from tests.confounds import CONFOUNDS, KEY, PEAK, SFREQ, Route
from tests.helpers import make_raw

N_PARTICIPANTS, N_TRIALS, N_PERMUTATIONS = 24, 120, 499
CARRIER = 10  # Hz
AT = {"c": [0], "size": [4], "other": [1]}  # where the groups are compared
FREE = {"center": True, "shrink_intercepts": False}
ROUTES = confounds.routes(alpha=0.2, l1_alpha=0.02, smoothness=10) | {
    "Ridge, cross-validated": Route({"solver": uf.Ridge(**FREE)}),
    "Ridge, cross-validated, pooled": Route({"solver": uf.Ridge(**FREE), "pool": True}),
    "fit_tfr": Route({}),
}
TELLING = InferenceWarning, OverlapWarning, PenaltyWarning


def participant(confound, seed, n_studies, group=None, modulate=False):
    """Return a recording. With ``group``, all its trials are like one condition's."""
    rng = np.random.default_rng([seed, CONFOUNDS.index(confound), group is None])
    n_trials = N_TRIALS
    if confound == "counts" and group is not None:
        confound, n_trials = "none", N_TRIALS // (1 + group)
    table = confounds.trials(confound, rng, n_trials, condition=group)
    evoked = confounds.summed(table, confounds.heights(table))
    noise = rng.standard_normal((n_studies, len(evoked)))
    noise = signal.lfilter([0.6 * PEAK / 2], [1, -0.8], noise)
    noise *= 1 + confounds.summed(table, table["noisy"].fillna(0), np.ones(40))
    data = rng.normal(1, 0.05, (n_studies, 1)) * evoked + noise
    if modulate:
        times = np.arange(len(evoked)) / SFREQ
        data = (20 * PEAK + data) * np.cos(2 * np.pi * CARRIER * times)
    return make_raw(table, data=data, sfreq=SFREQ)


def fitted(name, raws):
    route = ROUTES[name]
    if name == "fit_tfr":
        options = {"n_cycles": 3, "transform": "amplitude", "decim": 1}
        return [uf.fit_tfr(raw, route.model, [CARRIER], **options) for raw in raws]
    group = uf.fit_group(
        raws, route.model, preprocess=route.preprocess, **route.options
    )
    return [group.fits[key] for key in group.fits]


def rejected(data, is_between):
    """Return the share of studies whose largest t is significant by permutation."""
    rng, n = np.random.default_rng(0), len(data)
    flat = data.reshape(n, -1)
    if is_between:
        sides, flat = np.repeat([-1.0, 1], n // 2), flat - flat.mean(axis=0)
        signs = rng.permuted(np.tile(sides, (N_PERMUTATIONS, 1)), axis=1)
    else:
        sides, signs = np.ones(n), rng.choice([-1.0, 1], (N_PERMUTATIONS, n))
    # This rises with |t|, since no permutation changes the sum of squares.
    scores = abs(np.vstack([sides, signs]) @ flat) / np.linalg.norm(flat, axis=0).clip(
        1e-30
    )
    largest = scores.reshape(len(scores), data.shape[1], -1).max(axis=-1)
    return np.mean(np.mean(largest >= largest[0], axis=0) <= 0.05)


def cell(name, confound, is_between, n_studies):
    """Return the rate of false positives, and whether a study's user is warned."""
    mne.set_log_level("warning")
    half = N_PARTICIPANTS // 2
    raws = [
        participant(
            confound,
            at,
            n_studies,
            at // half if is_between else None,
            name == "fit_tfr",
        )
        for at in range(N_PARTICIPANTS)
    ]
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging():
        warnings.simplefilter("always")
        fits = fitted(name, raws)
        if is_between:
            found = [next(iter(fit.effects("stim", AT).values())) for fit in fits]
            one = [response.copy().pick([0]) for response in found]
            uf.cluster_test(one[:half], one[half:], paired=False, n_permutations=20)
        else:
            found = [fit[KEY] for fit in fits]
    rate = rejected(np.array([response.data for response in found]), is_between)
    return rate, any(issubclass(item.category, TELLING) for item in caught)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("routes", nargs="*", default=list(ROUTES))
    args = parser.parse_args()
    begin()
    cells = list(product([False, True], CONFOUNDS))
    # If all rates were 5%, one table in 20 would have a cell above this.
    limit = stats.binom.isf(0.05 / len(ROUTES) / len(cells), args.studies, 0.05)
    print(
        f"Per cent of {args.studies} studies; w: warned; !: over {limit:.0f} unwarned"
    )
    print("Within, then between participants:", ", ".join(CONFOUNDS))
    for name in args.routes:
        row = Parallel(args.jobs)(
            delayed(cell)(name, confound, is_between, args.studies)
            for is_between, confound in cells
        )
        texts = [
            f"{100 * rate:.0f}"
            + ("w" if warned else "!" if round(rate * args.studies) > limit else "")
            for rate, warned in row
        ]
        print(f"| {name} | {' | '.join(texts)} |", flush=True)


if __name__ == "__main__":
    main()
