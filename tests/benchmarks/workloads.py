"""The recordings and models that the benchmarks time."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd


@dataclass
class Workload:
    n_channels: int
    sfreq: float
    n_times: int
    events: pd.DataFrame
    model: dict
    tmin: float
    tmax: float

    @property
    def window(self):
        return {"tmin": self.tmin, "tmax": self.tmax}

    def raw(self, seed=0):
        """White noise with the events as annotations."""
        import mne_unfold as uf

        data = np.random.default_rng(seed).standard_normal(
            (self.n_channels, self.n_times)
        )
        data *= 1e-5
        info = mne.create_info(self.n_channels, self.sfreq, "eeg")
        return uf.set_event_table(mne.io.RawArray(data, info), self.events)


def _build(shape, counts, model, window, n_covariates=0):
    n_channels, sfreq, minutes = shape
    rng = np.random.default_rng(0)
    n_times, n_events = round(sfreq * 60 * minutes), sum(counts.values())
    # Distinct samples, because MNE refuses coincident events.
    samples = rng.choice(n_times - 4 * sfreq, n_events, replace=False) + 2 * sfreq
    events = pd.DataFrame(
        {
            "onset": samples / sfreq,
            "description": np.repeat(list(counts), list(counts.values())),
        }
    )
    for index in range(n_covariates):
        events[f"x{index}"] = rng.standard_normal(n_events)
    events = events.sort_values("onset", ignore_index=True)
    return Workload(n_channels, float(sfreq), n_times, events, model, *window)


def _linear(n_covariates):
    return " + ".join(["1", *(f"x{index}" for index in range(n_covariates))])


def rsvp():
    counts = {"type0": 19_721} | {f"type{k}": 469 + k % 2 for k in range(1, 9)}
    model = dict.fromkeys(counts, "1")
    return _build((127, 256, 60), counts, model, (-32 / 256, 223 / 256))


def reading(scale=1):
    counts, model = {"fixation": 14_000 * scale}, {"fixation": _linear(11)}
    return _build((64, 250, 60 * scale), counts, model, (-0.3, 0.8), 11)


def messy_data():
    """For reading: 1/f noise of 10 µV, offsets, and 900 blinks of up to 200 µV."""
    workload, rng = reading(), np.random.default_rng(3)
    n_times, data = workload.n_times, []
    shape = np.fft.rfftfreq(n_times, 1 / workload.sfreq).clip(0.1) ** -0.5
    sizes = np.bincount(
        rng.choice(n_times, 900), rng.uniform(50e-6, 200e-6, 900), n_times
    )
    blinks = np.convolve(sizes, np.hanning(75), "same")
    for channel in range(workload.n_channels):
        noise = np.fft.irfft(shape * np.fft.rfft(rng.standard_normal(n_times)))
        offset = rng.normal(0, 100e-6)
        data.append(1e-5 * noise / noise.std() + offset + blinks * np.exp(-channel / 8))
    return np.array(data)


def faces():
    counts = {"stimulus": 1000, "press": 1000, "saccade": 2000}
    model = {"stimulus": "1", "press": "1", "saccade": "1 + spl(x0, 5)"}
    return _build((64, 500, 30), counts, model, (-1.5, 1.0), 1)


def faces_trials():
    """As faces, but a trial every 1.8 s and a press about 0.8 s into each."""
    workload, rng = faces(), np.random.default_rng(1)
    events = workload.events
    stimuli = 2 + np.arange(1000) * 1.79 + rng.uniform(0, 0.3, 1000)
    presses = stimuli + rng.normal(0.8, 0.1, 1000)
    events.loc[events["description"] == "stimulus", "onset"] = stimuli
    events.loc[events["description"] == "press", "onset"] = presses
    events = events.sort_values("onset", ignore_index=True)
    samples, rank = np.round(events["onset"].to_numpy() * 500), np.arange(len(events))
    events["onset"] = (np.maximum.accumulate(samples - rank) + rank) / 500
    workload.events = events
    return workload


def large():
    counts = {"a": 5000, "b": 5000}
    model = dict.fromkeys(counts, _linear(7))
    return _build((128, 500, 100), counts, model, (-0.2, 1.0), 7)


def surface():
    """50,000 unknowns."""
    model = {"fixation": "1 + 2dspl(x0, x1, 10)"}
    return _build((32, 250, 120), {"fixation": 30_000}, model, (-0.4, 1.596), 2)


WORKLOADS = {
    make.__name__: make for make in (rsvp, reading, faces, faces_trials, large)
}


def add_bad_spans(raw, n_spans, share=0.05):
    """Mark ``share`` of a recording as BAD, in spans of equal length."""
    slot = raw.n_times / raw.info["sfreq"] / n_spans
    jitter = np.random.default_rng(2).uniform(0, 1 - share, n_spans)
    raw.annotations.append((np.arange(n_spans) + jitter) * slot, share * slot, "BAD")
