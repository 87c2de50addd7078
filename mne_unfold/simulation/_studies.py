"""Studies in which participants and items have responses of their own."""

import hashlib
from collections.abc import Callable, Sequence

import mne
import numpy as np
import pandas as pd

from .._utils import Seed, check_count, resolve_rng, unknown_name
from ..events import label
from ._simulate import Component, peak, simulate_raw


class _Default(int):
    """A number that can be told from the same one given by the user."""


_ZERO = _Default(0)


def random_effect(
    group: str,
    sd: float,
    *,
    slope: str | None = None,
    rng: Seed = None,
    seed: int = _ZERO,
) -> Callable[[pd.DataFrame], np.ndarray]:
    """Return an amplitude that is each item's, or each participant's, own.

    A level's value depends only on its name, on ``group``, ``slope`` and ``rng``. So an
    item keeps it in every recording, whichever other items are shown.

    Parameters
    ----------
    group : str
        The column of the event table that has the levels.
    sd : float
        The standard deviation of the levels' normal values, in volts.
    slope : str | None
        A numeric column to multiply by, for a random slope.
    rng : int | numpy.random.Generator | None
        Use another for each effect that is to be independent. None is 0, and a
        generator is drawn from once, in this call.
    seed : int
        The older name of ``rng``. Give only one of them.

    Returns
    -------
    amplitude : callable
        For :class:`Component`.

    Examples
    --------
    >>> from mne_unfold.simulation import Component, peak, random_effect
    >>> by_item = Component(peak(0.4, 0.2), random_effect("item", 2e-6, rng=0))
    """
    if not sd >= 0:
        raise ValueError(f"sd must be 0 or more volts, got {sd!r}.")
    if rng is not None:
        given = resolve_rng(rng, "seed", None if seed is _ZERO else seed)
        if not isinstance(given, int | np.integer):
            given = np.random.default_rng(given).integers(2**31)
        seed = int(given)
    seed = check_count("seed", seed, 0)

    def value(level: object) -> float:
        digest = hashlib.sha256(ascii((group, slope, label(level), seed)).encode())
        return np.random.default_rng(int.from_bytes(digest.digest())).normal(0, sd)

    def amplitude(rows: pd.DataFrame) -> np.ndarray:
        for name in {group, slope or group} - set(rows):
            raise ValueError(unknown_name("column", name, rows))
        codes, levels = pd.factorize(rows[group])
        values = np.array([*map(value, levels), np.nan])[codes]
        return values if slope is None else values * rows[slope].to_numpy(float)

    return amplitude


def simulate_words(
    n_participants: int = 16,
    n_items: int = 48,
    *,
    effect: float = 0.0,
    item_sd: float = 2e-6,
    participant_sd: float = 1e-6,
    rt_difference: float = 0.1,
    same_order: bool = False,
    noise: float = 3e-6,
    sfreq: float = 100.0,
    ch_names: Sequence[str] | None = None,
    rng: Seed = None,
    random_state: Seed = None,
) -> dict[str, mne.io.RawArray]:
    """Simulate a study in which everybody answers the same rare and common words.

    Each word has an N400 of its own size, so the two lists differ by chance. Rare
    words are answered later, which shifts the overlapping response to the press, and
    the next word.

    Parameters
    ----------
    n_participants, n_items : int
        The number of recordings, and of words in each. Half of the words are rare.
    effect : float
        What rare words in general add to the N400 at Pz, in volts.
    item_sd : float
        The standard deviation of the N400 between words, in volts.
    participant_sd : float
        That between participants, both of the N400 and of the effect.
    rt_difference : float
        How much later rare words are answered, in seconds.
    same_order : bool
        Whether everybody gets the words in one order, instead of their own.
    noise : float
        The standard deviation of the 1/f noise, in volts.
    sfreq : float
        The sampling rate in Hz.
    ch_names : sequence of str | None
        The electrodes, with Pz and Cz among them. By default, 32.
    rng : int | numpy.random.Generator | None
        The seed.
    random_state : int | numpy.random.Generator | None
        The older name of ``rng``. Give only one of them.

    Returns
    -------
    recordings : dict of mne.io.RawArray
        By participant, with ``word`` events (``item``, and ``rare`` of 0.5 or -0.5)
        and ``press`` events.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> list(uf.simulation.simulate_words(2, rng=0))
    ['sub-01', 'sub-02']
    """
    n_participants = check_count("n_participants", n_participants, 1)
    n_items = check_count("n_items", n_items, 2)
    rng = np.random.default_rng(resolve_rng(rng, "random_state", random_state))
    seed = int(rng.integers(2**31))
    sizes: list[Callable[[pd.DataFrame], np.ndarray]] = [
        lambda rows: -4e-6 + effect * rows["rare"].to_numpy(float),
        random_effect("item", item_sd, rng=seed),
        random_effect("participant", participant_sd, rng=seed),
        random_effect("participant", participant_sd, slope="rare", rng=seed),
    ]
    n400 = Component(
        peak(0.4, 0.2), lambda rows: sum(size(rows) for size in sizes), topography="Pz"
    )
    responses = {
        "word": [Component(peak(0.15, 0.08), 3e-6), n400],
        "press": [Component(peak(0.1, 0.15), 6e-6, topography="Cz", tmin=-0.1)],
    }
    items, recordings = rng.permutation(n_items), {}
    for number in range(1, n_participants + 1):
        name = f"sub-{number:02}"
        items = items if same_order else rng.permutation(n_items)
        rt = 0.2 + rng.gamma(3, 0.07, n_items) + rt_difference * (items % 2)
        onsets = 1 + np.cumsum(np.roll(rt, 1) + rng.uniform(0.15, 0.7, n_items))
        columns = {
            "onset": np.r_[onsets, onsets + rt],
            "description": np.repeat(["word", "press"], n_items),
            "participant": name,
            "item": [f"word {item + 1}" for item in items] * 2,
            "rare": np.tile(items % 2 - 0.5, 2),
        }
        recordings[name] = simulate_raw(
            pd.DataFrame(columns).sort_values("onset"),
            responses,
            sfreq=sfreq,
            ch_names=ch_names,
            noise=noise,
            rng=rng,
        )
    return recordings
