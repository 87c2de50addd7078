"""Sign flips and shuffles, a row each, without the observed arrangement.

They use the generator as :mod:`mne.stats` does, so that a seed gives its p-values.
"""

from typing import Any

import numpy as np
from mne.utils import check_random_state

from .._utils import check_count, require_memory

_MOST_TO_ENUMERATE = 20  # observations


def sign_flips(n: int, n_permutations: Any, two_sided: bool, seed: Any) -> np.ndarray:
    """Return distinct rows of n signs: all of them, if no more were asked for."""
    rng = check_random_state(seed)
    n_free = n - 1 if two_sided else n  # a mirror image has the same two-sided score
    possible = 2**n_free - 1
    exact = isinstance(n_permutations, str) and n_permutations == "all"
    count = min(possible if exact else _count(n_permutations), possible)
    _require_room(count, n)
    if count == possible:
        codes = np.arange(possible)
    elif n <= _MOST_TO_ENUMERATE:
        codes = rng.choice(possible, count, replace=False)
    else:
        return _random_flips(n, count, two_sided, rng)
    bits = ((codes[:, None] + 1) >> np.arange(n)[::-1]) & 1
    return 2.0 * bits - 1


def shuffles(sizes: tuple[int, int], n_permutations: Any, seed: Any) -> np.ndarray:
    """Return rows that mark a random first group with 1, and the second with 0."""
    rng, count, n = check_random_state(seed), _count(n_permutations), sum(sizes)
    _require_room(count, n)
    members = np.zeros((count, n))
    for row in members:
        row[rng.permutation(n)[: sizes[0]]] = 1
    return members


def _random_flips(n: int, count: int, two_sided: bool, rng: Any) -> np.ndarray:
    rows: dict[bytes, np.ndarray] = {}
    n_free = n - 1 if two_sided else n
    while len(rows) < count:
        kept = np.zeros(n, dtype=bool)
        kept[:n_free] = rng.uniform(size=n_free) < 0.5
        key = kept.tobytes()
        if key not in rows:
            rows[key] = ~kept if two_sided and rng.uniform() < 0.5 else kept
    return 2.0 * np.reshape(list(rows.values()), (count, n)) - 1


def _count(n_permutations: Any) -> int:
    return check_count("n_permutations", n_permutations, 1) - 1


def _require_room(count: int, n: int) -> None:
    require_memory(
        24.0 * count * n, f"A test of {count + 1:,} permutations", "Ask for fewer."
    )
