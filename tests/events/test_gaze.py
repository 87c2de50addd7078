import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from tests.helpers import make_raw


def tracker_lines(shared, kind, eye):
    lines = (shared / "data" / "test_eyelink.asc").read_text().splitlines()
    rows = [
        line.split()[2:]
        for line in lines
        if line.startswith(f"{kind} {eye[0].upper()}")
    ]
    return pd.DataFrame(rows).apply(pd.to_numeric, errors="coerce").to_numpy()


@pytest.mark.parametrize("eye", ["left", "right"])
def test_against_the_trackers_own_events(eyelink, shared, eye):
    table = uf.add_gaze_covariates(eyelink, eye=eye)
    saccades, theirs = (
        table.query("description == 'saccade'"),
        tracker_lines(shared, "ESACC", eye),
    )
    assert_allclose(
        saccades[["x_start", "y_start", "x_end", "y_end"]], theirs[:, 3:7], atol=0.051
    )
    fixations = table.query("description == 'fixation'")
    assert_allclose(
        fixations[["x", "y"]], tracker_lines(shared, "EFIX", eye)[:, 3:5], atol=0.2
    )
    assert_allclose(
        fixations["saccade_amplitude"][1:], saccades["amplitude"][: len(fixations) - 1]
    )
    assert np.isnan(fixations["saccade_amplitude"].iloc[0])
    # The file gives 45.9 by 46.06 pixels per degree at the centre.
    pixel = np.tan(np.radians(1 / np.array([45.9, 46.06])))
    screen = {
        "screen_resolution": (1920, 1080),
        "screen_size": pixel * (1920, 1080),
        "screen_distance": 1,
    }
    degrees = uf.add_gaze_covariates(eyelink, eye=eye, **screen).query(
        "description == 'saccade'"
    )
    assert_allclose(degrees["amplitude"], theirs[:, 7], rtol=0.03, atol=0.01)
    uf.make_design(eyelink, {"saccade": "1"}, events=table)  # without a warning


def gaze_recording(unit, x, y):
    events = pd.DataFrame(
        {
            "onset": [1, 1.1, 2, 2.1, 3],
            "duration": [0.1, 0.9, 0.1, 0.5, 0.5],
            "description": ["saccade", "fixation"] * 2 + ["fixation"],
        }
    )
    data = np.repeat([x, y], [105, 100, 195], axis=1).astype(float)
    raw = make_raw(events, data=data, types="misc")
    kinds = {"E0": ("eyegaze", unit, "left", "x"), "E1": ("eyegaze", unit, "left", "y")}
    return mne.preprocessing.eyetracking.set_channel_types_eyetrack(raw, kinds)


def test_directions_and_degrees():
    raw = gaze_recording("px", [500, 1000, 1000], [500, 500, 0])
    table = uf.add_gaze_covariates(raw)
    assert_allclose(table["direction"], [0, np.nan, 90, np.nan, np.nan])
    assert_allclose(table["saccade_amplitude"], [np.nan, 500, np.nan, 500, np.nan])
    table = uf.add_gaze_covariates(
        raw, screen_size=(1, 1), screen_distance=0.5, screen_resolution=(1000, 1000)
    )
    assert_allclose(table["amplitude"][[0, 2]], [45, np.degrees(np.arccos(2 / 6**0.5))])
    assert_allclose(table.loc[3, ["x", "y"]].astype(float), [45, 45])
    radians = uf.add_gaze_covariates(gaze_recording("rad", [0, 0.1, 0.1], [0, 0, 0.1]))
    assert_allclose(radians["amplitude"][0], np.degrees(0.1))
    with pytest.raises(ValueError, match="Degrees need"):
        uf.add_gaze_covariates(raw, screen_distance=0.5)
    with pytest.raises(ValueError, match="has 'left'"):
        uf.add_gaze_covariates(raw, eye="right")
    with pytest.raises(ValueError, match="set_channel_types_eyetrack"):
        uf.add_gaze_covariates(make_raw())


def test_radians_and_pixels_agree():
    screen = {
        "screen_size": (0.5, 0.3),
        "screen_distance": 0.9,
        "screen_resolution": (1000, 800),
    }
    raw = gaze_recording("px", [500, 900, 900], [400, 400, 100])
    pixels = uf.add_gaze_covariates(raw, **screen)
    calibration = mne.preprocessing.eyetracking.Calibration(
        **dict.fromkeys(["onset", "avg_error", "max_error"], 0),
        **dict.fromkeys(["positions", "offsets", "gaze"]),
        model="HV5",
        eye="left",
        **screen,
    )
    mne.preprocessing.eyetracking.convert_units(raw, calibration)
    radians = uf.add_gaze_covariates(raw)
    assert_allclose(radians["direction"][2], 90)  # towards the top of the screen
    pd.testing.assert_frame_equal(radians, pixels, atol=1e-9)


def test_gaze_at_pixel_zero_was_lost():
    table = uf.add_gaze_covariates(gaze_recording("px", [500, 0, 300], [500, 0, 0]))
    assert table["amplitude"].isna().all()
    assert_allclose(table["x"][[1, 3]], [np.nan, 300])


@pytest.mark.parametrize("eye", ["left", "right"])
@pytest.mark.parametrize("name", ["blink", "BAD_blink"])
def test_one_eyes_blinks(eyelink, shared, eye, name):
    raw = mne.preprocessing.eyetracking.interpolate_blinks(eyelink.copy().load_data())
    both = uf.event_table(raw).replace({"description": {"blink": name}})
    table = uf.add_gaze_covariates(raw, both, eye=eye)
    blinks = table[table["description"] == name]
    assert_allclose(
        1e3 * blinks["duration"], tracker_lines(shared, "EBLINK", eye)[:, 2]
    )
    assert set(blinks["eye"]) == {eye}
    assert len(uf.add_gaze_covariates(raw, both)) == len(both)


def test_blinks_by_name_and_of_no_eye():
    raw = gaze_recording("px", [500, 900, 900], [400, 400, 100])
    raw.annotations.append([3.1, 3.2, 3.3], 0.05, ["L_blink", "R_blink", "blink"])
    names = uf.add_gaze_covariates(raw, eye="left")["description"]
    assert names[5:].tolist() == ["L_blink", "blink"]


def test_high_passed_gaze_warns(eyelink):
    mne.preprocessing.eyetracking.interpolate_blinks(eyelink, interpolate_gaze=True)
    with pytest.warns(RuntimeWarning, match="not pixels from the top left"):
        uf.add_gaze_covariates(uf.filter_raw(eyelink, 0.1, None), eye="left")


def test_no_saccade_leads_across_a_break_of_the_table():
    raw = gaze_recording("px", [500, 1000, 1000], [500, 500, 0])
    pause = pd.DataFrame({"onset": [1.1], "duration": 0.0, "description": "boundary"})
    table = uf.add_gaze_covariates(raw, pd.concat([uf.event_table(raw), pause]))
    fixations = table.query("description == 'fixation'")
    assert_allclose(fixations["saccade_amplitude"], [np.nan, 500, np.nan])
