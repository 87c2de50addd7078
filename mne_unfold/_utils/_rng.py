"""The ``rng`` argument, beside the ``seed`` and ``random_state`` that it succeeds."""

from typing import Any, TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


def resolve_rng(rng: Seed, name: str, old: Any, *, as_generator: bool = False) -> Any:
    """Return ``rng``, or else ``old``, the value of the older argument ``name``.

    A number stays one, so that a fit can save it. Permutation tests ask for
    ``as_generator``: as in MNE, their ``seed`` takes a number for a ``RandomState``,
    and their ``rng`` for a ``Generator``.
    """
    if rng is None:
        return old
    if old is not None:
        raise TypeError(f"Got both rng and {name}, which do the same. Give only rng.")
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a seed of 0 or more, or a Generator, got {rng!r}."
        ) from None
    if as_generator and not isinstance(rng, np.random.RandomState):
        return generator
    return rng
