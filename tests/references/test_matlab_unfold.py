"""Against what MATLAB unfold computed for a simulated recording; see README.md."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import mne_unfold as uf
from tests.helpers import assert_close, coefficients
from tests.references.helpers import FOLDER, simulated_recording

MATLAB = loadmat(FOLDER / "results.mat", simplify_cells=True)
MODEL = {"square": "1 + cat(position) + size", "rt": "1"}
KEYS = ["square/Intercept", "square/position[2]", "square/size", "rt/Intercept"]
SFREQ = 80
# MATLAB unfold leaves out the last sample of its [-0.25 0.5].
WINDOW = {"tmin": -0.25, "tmax": 39 / SFREQ}
# Its spans count from 1, and include both ends.
REJECTED = MATLAB["winrej"] - [1, 0]


@pytest.fixture
def raw():
    return simulated_recording()


def responses(fit):
    return np.array([evoked.data for evoked in fit.values()])


def spline_effects(raw, term, at, **options):
    """The response to a square at position 1 and of size 0, at a spline's values."""
    model = {**MODEL, "square": f"{MODEL['square']} + {term}"}
    fit = uf.fit_raw(raw, model, **WINDOW, **options)
    return responses(fit.effects("square", {"position": 1, "size": 0, **at}))


@pytest.mark.parametrize("solver", ["auto", "cholesky", "cg", "lsmr", "pinv"])
def test_stick(raw, solver):
    fit = uf.fit_raw(raw, MODEL, **WINDOW, solver=solver)
    assert list(fit) == KEYS
    assert_allclose(fit["rt/Intercept"].times, MATLAB["times"], rtol=0, atol=1e-12)
    assert_close(responses(fit), MATLAB["stick"])


@pytest.mark.parametrize("solver", ["cholesky", "cg"])
def test_masked_samples(raw, solver):
    start, stop = REJECTED.T / SFREQ
    raw.annotations.append(start, stop - start, "BAD_artifact")
    fit = uf.fit_raw(raw, MODEL, **WINDOW, solver=solver)
    assert_close(responses(fit), MATLAB["rejected"])
    fit = uf.fit_raw(raw, MODEL, **WINDOW, solver=solver, reject_by_annotation=False)
    assert_close(responses(fit), MATLAB["stick"])


def test_detector(raw):
    bad = uf.annotate_peak_to_peak(raw, {"eeg": 250e-6})
    spans = np.column_stack([bad.onset, bad.onset + bad.duration]) * SFREQ
    # Its windows skip their first sample.
    assert_array_equal(spans.round(), REJECTED - [1, 0])


@pytest.mark.parametrize("solver", ["cholesky", "cg"])
@pytest.mark.parametrize(
    ("name", "basis"),
    [("time_spline", uf.SplineBasis(12)), ("fourier", uf.FourierBasis(6))],
)
def test_time_bases(raw, name, basis, solver):
    model = {event: uf.Event(formula, basis=basis) for event, formula in MODEL.items()}
    later = uf.event_table(raw).iloc[1:]  # as in make.m
    fit = uf.fit_raw(raw, model, **WINDOW, events=later, solver=solver)
    assert_close(responses(fit), MATLAB[name])


@pytest.mark.parametrize("spacing", ["quantile", "linear"])
def test_spline_effects(raw, spacing):
    term = f"spl(contrast, 6, spacing='{spacing}')"
    effects = spline_effects(raw, term, {"contrast": MATLAB["spline_at"]})
    assert_close(effects, MATLAB[f"{spacing}_effects"])


@pytest.mark.parametrize("spacing", ["quantile", "linear"])
def test_spline_knots(raw, spacing):
    ours, theirs = (
        uf.make_design(raw, {"square": f"0 + spl(contrast, 6, {how})"}).matrix("square")
        for how in (
            f"spacing='{spacing}'",
            f"knots={MATLAB[f'{spacing}_knots'].tolist()}",
        )
    )
    assert_close(ours.to_numpy(), theirs.to_numpy())


def test_cyclic_effects(raw):
    term = "circspl(angle, 5, 0, 360, spacing='linear')"
    effects = spline_effects(raw, term, {"angle": MATLAB["circular_at"]})
    assert_close(effects, MATLAB["circular_effects"])


def test_cyclic_basis(raw):
    x = MATLAB["circular_x"]  # some lie outside the bounds
    events = pd.DataFrame(
        {"onset": 1.0 + np.arange(len(x)), "description": "a", "x": x}
    )
    model = {"a": "0 + circspl(x, 5, 0, 360, spacing='linear')"}
    ours = uf.make_design(raw, model, events=events).matrix("a")
    assert_close(ours.to_numpy(), MATLAB["circular_basis"], 1e-10)


def test_mass_univariate(raw):
    whole = uf.event_table(raw).iloc[1:-1]  # the others reach beyond the recording
    fit = uf.fit_raw(raw, MODEL, **WINDOW, events=whole, deconvolve=False)
    assert_close(responses(fit), MATLAB["mass_univariate"])


def test_reading_its_ufresult(raw):
    fit = uf.fit_raw(raw, MODEL, **WINDOW)
    read = uf.read_ufresult(FOLDER / "ufresult.mat")
    assert list(read) == KEYS
    for theirs, ours in zip(read.values(), fit.values(), strict=True):
        assert (theirs.nave, theirs.term) == (ours.nave, ours.term)
        assert theirs.ch_names == ours.ch_names
        assert_allclose(theirs.times, ours.times, rtol=0, atol=1e-12)
        for one, other in zip(theirs.info["chs"], ours.info["chs"], strict=True):
            assert_allclose(one["loc"][:3], other["loc"][:3])
    assert_close(coefficients(read), coefficients(fit), 1e-5)  # its solver is iterative


def test_an_export_has_the_layout_of_its_ufresult(raw, tmp_path):
    uf.export_fit(tmp_path / "ufresult.mat", uf.fit_raw(raw, MODEL, **WINDOW))
    ours, theirs = (
        loadmat(folder / "ufresult.mat")["ufresult"][0, 0]
        for folder in (tmp_path, FOLDER)
    )
    assert set(theirs.dtype.names) <= set(ours.dtype.names)
    assert repr(ours["param"]) == repr(theirs["param"])
    assert_close(ours["times"], theirs["times"])
    assert_close(ours["beta"], theirs["beta"], 1e-5)
    for field in theirs["unfold"].dtype.names:
        mine, other = ours["unfold"][0, 0][field], theirs["unfold"][0, 0][field]
        assert (mine.shape, mine.dtype) == (other.shape, other.dtype), field
        if other.dtype == float and other.size:
            assert_close(mine, other, 1e-5 if field == "beta_dc" else 1e-8)
        elif field != "formula":
            assert repr(mine) == repr(other), field
