"""The files that the manual's pages name, where a reader would have their own."""

import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from tests.files import bids_name, write_brainvision, write_tsv

CHANNELS = ["Cz", "Pz", "P8", "PO4", "O2", "Oz"]


def recording(seed=0):
    raw, _ = uf.simulation.simulate_face_house(100, sfreq=100, rng=seed)
    return raw.pick(CHANNELS)


def _write_bids(root, name, raw, events):
    raw.save(bids_name(root, f"{name}_task-t_eeg.fif"))
    write_tsv(bids_name(root, f"{name}_task-t_events.tsv"), events)


def _write_faces(root):
    """The pages call the pictures ``stimulus``, or ``face`` in a 2 by 2 design."""
    names = [f"sub-{number:02}" for number in range(1, 13)]
    for seed, name in enumerate(names):
        raw, rng = recording(seed), np.random.default_rng(seed)
        events = uf.event_table(raw)
        faces = events.query("description == 'stimulus'").assign(
            description="face",
            mood=rng.choice(["happy", "sad"], 100),
            gaze=rng.choice(["averted", "direct"], 100),
        )
        _write_bids(root, name, raw, pd.concat([events, faces]).sort_values("onset"))
    people = {"participant_id": names, "age": range(17, 41, 2), "group": ["a", "b"] * 6}
    write_tsv(root / "participants.tsv", pd.DataFrame(people))


def write_all(folder):
    raw = recording()
    events = uf.event_table(raw)
    # The EEGLAB reader warns of a head as large as the simulated one.
    raw.set_montage(mne.channels.make_standard_montage("biosemi32", head_size=0.075))
    uf.export_raw_eeglab(folder / "sub-01.set", raw)
    stimuli = events.query("description == 'stimulus'")
    log = pd.DataFrame({"picture": stimuli["stim_type"], "rating": np.arange(100) % 7})
    log.to_csv(folder / "sub-01.csv", index=False)
    renamed = events.assign(description=events["description"] + "_onset")
    uf.export_raw_eeglab(folder / "eeg_example.set", uf.set_event_table(raw, renamed))
    _write_faces(folder / "bids")
    words = uf.simulation.simulate_words(8, sfreq=50, ch_names=["Cz", "Pz"], rng=0)
    for name, raw in words.items():
        events = uf.event_table(raw).drop(columns="participant", errors="ignore")
        _write_bids(folder / "words", name, raw, events)


def write_eye_tracking(folder, asc):
    """An eye tracker's file, and an EEG that began 5 s earlier with its triggers."""
    (folder / "sub-01.asc").write_bytes(asc.read_bytes())
    events = uf.event_table(uf.read_recording(asc))
    triggers = events[events["description"].str.startswith("trigger: ")]
    markers = [
        ("Stimulus", f"S{row.description[9:]}", round(100 * (row.onset + 5)), 1)
        for row in triggers.itertuples()
    ]
    volts = np.random.default_rng(0).normal(0, 1e-5, (2, 8000))
    write_brainvision(folder / "sub-01.vhdr", volts, markers)
