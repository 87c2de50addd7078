"""Responses added up at their events, plus noise.

This shares no code with the engine, so that each can test the other.
"""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft

from .._utils import Seed, check_option, resolve_rng, unknown_name
from ..events import check_inside, check_table, select_events, set_event_table
from ..recording import to_samples

_SPREAD = 0.055  # metres; how far a source reaches over the scalp


@dataclass(frozen=True, eq=False)
class Component:
    """One part of a simulated response: a shape, its size, and where it shows.

    Parameters
    ----------
    shape : callable | array
        A function of time in seconds, such as :func:`peak`, or one value per sample
        from ``tmin`` on.
    amplitude : float | callable
        Its size in volts, or a function that takes the events' rows of the table and
        returns one size for each.
    topography : str | array | None
        The electrode at which it is largest, or one weight per channel. None is the
        same in all channels.
    tmin, tmax : float
        The time around the event in which a function is evaluated.

    Examples
    --------
    >>> from mne_unfold.simulation import Component, peak
    >>> p1 = Component(peak(0.1, 0.04), 4e-6, topography="Oz")
    >>> n400 = Component(peak(0.4, 0.2), lambda rows: -1e-6 * rows["surprisal"])
    """

    shape: Callable[[np.ndarray], ArrayLike] | ArrayLike
    amplitude: float | Callable[[pd.DataFrame], ArrayLike] = 1e-6
    _: KW_ONLY
    topography: str | ArrayLike | None = None
    tmin: float = 0.0
    tmax: float = 1.0


Components = Component | Sequence[Component]


def peak(latency: float, width: float) -> Callable[[np.ndarray], np.ndarray]:
    """Return a smooth peak of height 1, as a function of time.

    Parameters
    ----------
    latency : float
        When it is highest, in seconds.
    width : float
        Its full width at half height. It is exactly zero further than that from
        ``latency``.

    Returns
    -------
    shape : callable
        For :class:`Component`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> shape = uf.simulation.peak(0.3, 0.1)
    >>> float(shape(0.3))
    1.0
    """
    if not width > 0:
        raise ValueError(f"width must be above 0 seconds, got {width!r}.")
    return lambda times: (
        (1 + np.cos(np.pi * np.clip((times - latency) / width, -1, 1))) / 2
    )


def simulate_raw(
    events: pd.DataFrame,
    responses: Mapping[str, Components],
    *,
    sfreq: float = 250.0,
    duration: float | None = None,
    montage: str = "biosemi32",
    ch_names: Sequence[str] | None = None,
    noise: float = 0.0,
    noise_kind: str = "pink",
    rng: Seed = None,
    random_state: Seed = None,
) -> mne.io.RawArray:
    """Simulate continuous EEG in which responses overlap.

    Parameters
    ----------
    events : pandas.DataFrame
        An event table. It becomes the annotations.
    responses : dict
        The :class:`Component`, or list of them, that each event type evokes.
    sfreq : float
        The sampling rate in Hz.
    duration : float | None
        The length in seconds. By default, 2 s past the last event.
    montage : str
        One of MNE's standard montages.
    ch_names : sequence of str | None
        The electrodes to keep. By default, all.
    noise : float
        The standard deviation of the noise in each channel, in volts. Neighbouring
        channels share some of it.
    noise_kind : "pink" | "white"
        Power falling as 1/f from 0.1 Hz on, or flat.
    rng : int | numpy.random.Generator | None
        The seed of the noise.
    random_state : int | numpy.random.Generator | None
        The older name of ``rng``. Give only one of them.

    Returns
    -------
    raw : mne.io.RawArray
        The recording.

    Examples
    --------
    >>> import pandas as pd
    >>> from mne_unfold.simulation import Component, peak, simulate_raw
    >>> events = pd.DataFrame({"onset": [1.0, 1.4, 3.0], "description": "tone"})
    >>> n1 = Component(peak(0.1, 0.05), -4e-6, topography="Cz")
    >>> raw = simulate_raw(events, {"tone": n1}, noise=1e-6, rng=0)
    """
    seed = resolve_rng(rng, "random_state", random_state)
    check_option("noise_kind", noise_kind, ("pink", "white"))
    if not noise >= 0:
        raise ValueError(f"noise must be 0 or more volts, got {noise!r}.")
    events, info = check_table(events), _make_info(montage, ch_names, sfreq)
    if duration is None:
        duration = events["onset"].max() + 2
    n_times = round(sfreq * duration)
    check_inside(events["onset"].to_numpy(), sfreq, n_times)
    data = np.zeros((info["nchan"], n_times))
    if noise:
        data += noise * _noise(info, n_times, noise_kind, np.random.default_rng(seed))
    for name, components in responses.items():
        rows = events[select_events(events, name)]
        for component in _as_list(components):
            lags, shape = _sampled(component, sfreq)
            samples = to_samples(rows["onset"], sfreq)[:, None] + lags
            inside = (samples >= 0) & (samples < n_times)
            values = np.outer(_amplitudes(component, rows), shape)
            source = np.bincount(samples[inside], values[inside], n_times)
            data += np.outer(_topography(component, info), source)
    return set_event_table(mne.io.RawArray(data, info, verbose=False), events)


def true_response(
    components: Components,
    info: mne.Info,
    events: pd.DataFrame | Mapping[str, Any] | None = None,
    *,
    tmin: float = -0.2,
    tmax: float = 0.8,
) -> mne.EvokedArray:
    """Return the isolated, noise-free response that a fit should find.

    Parameters
    ----------
    components : Component | list of Component
        The response, as given to :func:`simulate_raw`.
    info : mne.Info
        That of the simulated recording.
    events : pandas.DataFrame | dict | None
        The covariates of one event, or a table of events to average over.
    tmin, tmax : float
        The window, in seconds.

    Returns
    -------
    evoked : mne.EvokedArray
        The response.

    Examples
    --------
    >>> import mne
    >>> from mne_unfold.simulation import Component, peak, true_response
    >>> info = mne.create_info(["Cz"], 100, "eeg")
    >>> truth = true_response(Component(peak(0.1, 0.05), -4e-6), info)
    >>> float(truth.data.min())
    -4e-06
    """
    rows = events if isinstance(events, pd.DataFrame) else pd.DataFrame([events or {}])
    window = np.arange(round(tmin * info["sfreq"]), round(tmax * info["sfreq"]) + 1)
    data = np.zeros((info["nchan"], len(window)))
    for component in _as_list(components):
        shape = np.interp(window, *_sampled(component, info["sfreq"]), left=0, right=0)
        size = _amplitudes(component, rows).mean()
        data += size * np.outer(_topography(component, info), shape)
    return mne.EvokedArray(data, info, tmin, "truth", len(rows), verbose=False)


def _as_list(components: Components) -> Sequence[Component]:
    listed: Any = components if isinstance(components, list | tuple) else [components]
    if not all(isinstance(item, Component) for item in listed):
        raise TypeError(
            f"A response must be a Component or a list of them, got {components!r}."
        )
    return listed


def _sampled(component: Component, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    first = round(component.tmin * sfreq)
    if callable(component.shape):
        lags = np.arange(first, round(component.tmax * sfreq) + 1)
        return lags, np.asarray(component.shape(lags / sfreq), dtype=float)
    shape = np.asarray(component.shape, dtype=float)
    return first + np.arange(len(shape)), shape


def _amplitudes(component: Component, rows: pd.DataFrame) -> np.ndarray:
    size = component.amplitude
    sizes = np.broadcast_to(
        np.asarray(size(rows) if callable(size) else size, float), len(rows)
    )
    if not np.isfinite(sizes).all():
        raise ValueError(
            f"The amplitude is NaN or infinite for {(~np.isfinite(sizes)).sum()} of "
            f"{len(rows)} events. Check the covariates that it uses."
        )
    return sizes


def _make_info(montage: str, ch_names: Sequence[str] | None, sfreq: float) -> mne.Info:
    if not isinstance(sfreq, numbers.Real) or not sfreq > 0:
        raise ValueError(f"sfreq must be above 0 Hz, got {sfreq!r}.")
    positions = mne.channels.make_standard_montage(montage)
    for name in set(ch_names or ()) - set(positions.ch_names):
        raise ValueError(unknown_name(f"{montage} electrode", name, positions.ch_names))
    info = mne.create_info(list(ch_names or positions.ch_names), sfreq, "eeg")
    return info.set_montage(positions)


def _closeness(info: mne.Info) -> np.ndarray:
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    return np.exp(-0.5 * (distances / _SPREAD) ** 2)


def _topography(component: Component, info: mne.Info) -> np.ndarray:
    where = component.topography
    if isinstance(where, str):
        if where not in info.ch_names:
            raise ValueError(unknown_name("channel", where, info.ch_names))
        return _closeness(info)[info.ch_names.index(where)]
    weights = (
        np.ones(info["nchan"]) if where is None else np.asarray(where, dtype=float)
    )
    if weights.shape != (info["nchan"],):
        raise ValueError(
            f"The topography has shape {weights.shape}, but there are {info['nchan']} "
            "channels. Give one weight for each."
        )
    return weights


def _noise(
    info: mne.Info, n_times: int, kind: str, rng: np.random.Generator
) -> np.ndarray:
    noise = rng.standard_normal((info["nchan"], n_times))
    if kind == "pink":
        n_fft = fft.next_fast_len(n_times, real=True)
        freqs = fft.rfftfreq(n_fft, 1 / info["sfreq"])
        gain = (freqs >= 0.1) / np.sqrt(np.maximum(freqs, 0.1))
        noise = fft.irfft(fft.rfft(noise, n_fft) * gain, n_fft)[:, :n_times]
    noise = (_closeness(info) + np.eye(info["nchan"])) @ noise
    return noise / noise.std(axis=1, keepdims=True)
