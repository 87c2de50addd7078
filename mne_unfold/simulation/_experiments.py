"""Ready-made experiments."""

import mne
import numpy as np
import pandas as pd

from .._utils import Seed, check_count, resolve_rng
from ._simulate import Component, peak, simulate_raw, true_response


def simulate_face_house(
    n_trials: int = 300,
    *,
    face_effect: float = -3e-6,
    luminance_effect: float = 3e-6,
    rt_difference: float = 0.12,
    noise: float = 2e-6,
    sfreq: float = 250.0,
    tmin: float = -0.5,
    tmax: float = 1.0,
    rng: Seed = None,
    random_state: Seed = None,
) -> tuple[mne.io.RawArray, dict[str, mne.EvokedArray]]:
    """Simulate the experiment in Fig. 1 of Ehinger and Dimigen (2019).

    Faces and houses are sorted by a button press. Only the N170 truly differs, but
    faces are answered sooner, which shifts the overlapping response to the press, and
    are brighter, which enlarges the P1.

    Parameters
    ----------
    n_trials : int
        The number of trials, half of each kind.
    face_effect : float
        What faces add to the N170 at PO4, in volts.
    luminance_effect : float
        What the P1 at Oz gains per unit of log luminance, in volts.
    rt_difference : float
        How much later houses are answered, in seconds.
    noise : float
        The standard deviation of the 1/f noise, in volts.
    sfreq : float
        The sampling rate in Hz.
    tmin, tmax : float
        The window of ``truth``, in seconds.
    rng : int | numpy.random.Generator | None
        The seed.
    random_state : int | numpy.random.Generator | None
        The older name of ``rng``. Give only one of them.

    Returns
    -------
    raw : mne.io.RawArray
        32 channels, with ``stimulus`` events (``stim_type``, and ``luminance`` from 5
        to 100) and ``button`` events.
    truth : dict of mne.Evoked
        The isolated responses ``face`` and ``house``, both averaged over the
        luminances of all trials, and ``button``.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, truth = uf.simulation.simulate_face_house(100, rng=0)
    >>> list(truth)
    ['face', 'house', 'button']
    """
    n_trials = check_count("n_trials", n_trials, 2)
    rng = np.random.default_rng(resolve_rng(rng, "random_state", random_state))
    is_face = rng.permutation(np.arange(n_trials) % 2 == 0)
    luminance = 5 + 95 * np.where(
        is_face, rng.beta(1.8, 1, n_trials), rng.beta(1, 1.8, n_trials)
    )
    rt = 0.2 + rng.gamma(4, 0.05, n_trials) + rt_difference * ~is_face
    onsets = 0.5 + np.cumsum(np.roll(rt, 1) + rng.uniform(0.6, 1.4, n_trials))
    stimuli = pd.DataFrame(
        {
            "onset": onsets,
            "description": "stimulus",
            "stim_type": np.where(is_face, "face", "house"),
            "luminance": luminance,
        }
    )
    buttons = pd.DataFrame({"onset": onsets + rt, "description": "button"})
    responses = {
        "stimulus": [
            Component(
                peak(0.10, 0.04),
                lambda rows: 5e-6 + luminance_effect * np.log(rows["luminance"] / 50),
                topography="Oz",
            ),
            Component(
                peak(0.17, 0.04),
                lambda rows: -3e-6 + face_effect * (rows["stim_type"] == "face"),
                topography="PO4",
            ),
            Component(peak(0.36, 0.16), 3e-6, topography="Pz"),
        ],
        "button": [
            Component(peak(-0.08, 0.15), -4e-6, topography="C3", tmin=-0.3),
            Component(peak(0.10, 0.12), 8e-6, topography="Pz", tmin=-0.3),
        ],
    }
    events = pd.concat([stimuli, buttons]).sort_values("onset")
    raw = simulate_raw(events, responses, sfreq=sfreq, noise=noise, rng=rng)
    cases = {
        kind: ("stimulus", stimuli.assign(stim_type=kind)) for kind in ("face", "house")
    }
    truth = {}
    for name, (event, rows) in (cases | {"button": ("button", buttons)}).items():
        truth[name] = true_response(
            responses[event], raw.info, rows, tmin=tmin, tmax=tmax
        )
        truth[name].comment = name
    return raw, truth
