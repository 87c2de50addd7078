"""Against MATLAB unfold on the real recording, and against MNE.

tests/references has the comparisons with MATLAB unfold that need no recording.
"""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from mne_unfold.design import spec_of
from tests.helpers import assert_close, unfiltered
from tests.references.helpers import simulated_recording

MODEL = {"square": "1 + cat(position)", "rt": "1"}
WINDOW = {"tmin": -0.25, "tmax": 95 / 128}


@pytest.fixture(params=["simulated", "tutorial"])
def recording(request):
    if request.param == "simulated":
        return simulated_recording()
    return request.getfixturevalue("tutorial")


def responses(fit):
    return np.array([evoked.data for evoked in fit.values()])


@pytest.mark.parametrize("solver", ["auto", "cholesky", "cg", "lsmr", "pinv"])
@unfiltered
def test_stick(tutorial, reference, solver):
    fit = uf.fit_raw(tutorial, MODEL, **WINDOW, solver=solver)
    assert list(fit) == ["square/Intercept", "square/position[2]", "rt/Intercept"]
    assert [evoked.nave for evoked in fit.values()] == [80, 40, 74]
    assert_allclose(fit["rt/Intercept"].times, reference["times"])
    assert_close(responses(fit), reference["stick"])


@pytest.mark.parametrize("solver", ["cholesky", "cg"])
@unfiltered
def test_rejected(tutorial, reference, solver):
    start, stop = reference["rejected_spans"].T / 128
    tutorial.annotations.append(start, stop - start, "BAD_artifact")
    fit = uf.fit_raw(tutorial, MODEL, **WINDOW, solver=solver)
    assert_close(responses(fit), reference["rejected"])
    fit = uf.fit_raw(tutorial, MODEL, **WINDOW, reject_by_annotation=False)
    assert_close(responses(fit), reference["stick"])


@pytest.mark.parametrize("solver", ["cholesky", "cg"])
@pytest.mark.parametrize(
    ("name", "basis"),
    [("time_spline", uf.SplineBasis(20)), ("fourier", uf.FourierBasis(10))],
)
@unfiltered
def test_time_bases(tutorial, reference, name, basis, solver):
    model = {event: uf.Event(formula, basis=basis) for event, formula in MODEL.items()}
    assert_close(
        responses(uf.fit_raw(tutorial, model, **WINDOW, solver=solver)), reference[name]
    )


@unfiltered
def test_spline(tutorial, reference):
    table = uf.link_events(
        uf.event_table(tutorial), "rt", "square", direction="previous"
    )
    assert_allclose(table["square_lag"], reference["reaction_time"], atol=2e-6)
    table["reaction_time"] = reference["reaction_time"]
    model = {**MODEL, "rt": "1 + spl(reaction_time, 5)"}
    fit = uf.fit_raw(tutorial, model, **WINDOW, events=table)
    (factor,) = spec_of(fit.design).event_part("rt").coding.factors
    assert_close(factor.state["knots"][0], reference["spline_knots"])
    effects = fit.effects("rt", {"reaction_time": reference["spline_at"]})
    assert_close(responses(effects), reference["spline_effects"])


@unfiltered
def test_detector(tutorial, reference):
    bad = uf.annotate_peak_to_peak(tutorial, {"eeg": 250e-6})
    spans = np.column_stack([bad.onset, bad.onset + bad.duration]) * 128
    assert spans.shape == reference["rejected_spans"].shape
    assert np.abs(spans - reference["rejected_spans"]).max() <= 13
    direct = uf.fit_raw(tutorial, MODEL, reject={"eeg": 250e-6})
    tutorial.set_annotations(tutorial.annotations + bad)
    assert_close(responses(direct), responses(uf.fit_raw(tutorial, MODEL)), 1e-12)


@unfiltered
def test_linear_regression_raw(recording):
    events, event_id = mne.events_from_annotations(recording)
    second = (uf.event_table(recording)["position"] == 2).to_numpy(float)
    expected = mne.stats.linear_regression_raw(
        recording, events, event_id, **WINDOW, covariates={"second": second}
    )
    expected = np.array([expected[name].data for name in ("square", "second", "rt")])
    assert_close(responses(uf.fit_raw(recording, MODEL, **WINDOW)), expected)


@unfiltered
def test_without_overlap_all_methods_agree(recording):
    """The latencies are fractional, so this also pins their rounding."""
    window, model = {"tmin": -0.1, "tmax": 0.4}, {"square": "1 + cat(position)"}
    events, event_id = mne.events_from_annotations(recording, {"square": 1})
    metadata = uf.event_table(recording).query("description == 'square'")
    epochs = mne.Epochs(
        recording, events, event_id, **window, baseline=None, metadata=metadata
    )
    first, second = (epochs[f"position == {level}"].average().data for level in (1, 2))
    matrix = np.column_stack([np.ones(len(metadata)), metadata["position"] == 2])
    theirs = mne.stats.linear_regression(epochs.copy(), matrix, ["a", "b"])
    expected = np.array([first, second - first])
    assert_close([theirs[name].beta.data for name in "ab"], expected)
    for fit in (
        uf.fit_raw(recording, model, **window),
        uf.fit_raw(recording, model, **window, deconvolve=False),
        uf.fit_epochs(epochs, model),
        uf.fit_epochs(epochs, "1 + cat(position)"),
    ):
        assert_close(responses(fit), expected)
        assert_allclose(fit["square/Intercept"].times, epochs.times)
    assert not epochs.preload
