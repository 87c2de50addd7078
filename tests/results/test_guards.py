"""Results that the data do not support, and objects that no longer belong together."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_unfold as uf
from mne_unfold.design import spec_of
from mne_unfold.engine import _noise
from tests.helpers import assert_close, coefficients, leaking, make_events, make_raw

WINDOW = {"tmin": 0, "tmax": 0.1}


def three_cells():
    table = make_events(a=150)
    cell = np.arange(150) % 3
    return make_raw(
        table.assign(
            size=np.where(cell < 2, "big", "small"),
            side=np.where(cell == 1, "right", "left"),
        )
    )


@pytest.mark.parametrize(
    "formula",
    ["0 + size:side", "size * side", "cat(size, ref='small') * cat(side, ref='right')"],
)
def test_an_empty_cell_is_refused_in_any_coding(formula, tmp_path):
    raw = three_cells()
    uf.fit_raw(raw, {"a": formula}, solver="pinv", **WINDOW).save(tmp_path / "fit.h5")
    fit, additive = (
        uf.read_fit(tmp_path / "fit.h5"),
        uf.fit_raw(raw, {"a": "size + side"}, **WINDOW),
    )
    for grid in (
        {"size": "big"},
        {"side": "left"},
        {"size": "small", "side": "left"},
        None,
    ):
        assert_close(
            *(coefficients(item.effects("a", grid)) for item in (fit, additive))
        )
    for grid in {"size": "small"}, {"size": "small", "side": "right"}:
        for source in fit, uf.FitCollection([fit, fit]):
            with pytest.raises(ValueError, match="do not determine 'size=small"):
                source.effects("a", grid)


def test_responses_that_cannot_be_told_apart_are_refused():
    table = make_events(a=100, c=50)
    later = table.query("description == 'a'").assign(
        description="b", onset=lambda t: t["onset"] + 0.05
    )
    raw = make_raw(pd.concat([table, later]))
    fit = uf.fit_raw(raw, {"a": "x", "b": "1", "c": "1"}, solver="pinv", **WINDOW)
    assert_array_equal(fit.effects("c")["c"].data, fit["c/Intercept"].data)
    fit.contrast({"a/x": 2})
    with pytest.raises(ValueError, match="do not determine 'b'"):
        fit.effects("b")
    with pytest.warns(RuntimeWarning, match="do not determine"):
        fit.contrast({"a/Intercept": 1})
    with pytest.raises(ValueError, match="do not determine"):
        uf.viz.plot_effect_image(fit, "a", "x")
    assert "do not determine" in "".join(uf.make_report(fit, raw).html)


@leaking
def test_an_empty_cell_under_a_penalty_warns():
    model = {"a": "cat(size, ref='small') * cat(side, ref='right')"}
    fit = uf.fit_raw(three_cells(), model, solver=uf.Ridge(0.1, center=True), **WINDOW)
    fit.effects("a", {"size": "big"})
    with pytest.warns(RuntimeWarning, match="artifact of solver=Ridge"):
        fit.effects("a", {"size": "small"})


def test_a_ready_design_finds_the_artifacts_of_the_data_it_gets(raw):
    options = {"reject": {"eeg": 0.9}, **WINDOW}
    clean = raw.apply_function(lambda data: data / 100)
    spiked = clean.copy()
    spiked[0, 1500] = 5
    for made_on, fitted in (clean, spiked), (spiked, clean):
        design = uf.make_design(made_on, {"a": "x"}, **options)
        expected = uf.fit_raw(fitted, {"a": "x"}, **options)
        assert_array_equal(
            coefficients(uf.fit_raw(fitted, design)), coefficients(expected)
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda t: t.assign(side=t["side"].to_numpy()[::-1]),
            "'side' of the 'a' events differs",
        ),
        (
            lambda t: t.assign(x=t["x"].where(t.index > 9)),
            "'x' of the 'a' events differs",
        ),
        (
            lambda t: t.drop(t.index[t["description"] == "a"][5]),
            "Only 119 of the model's 120",
        ),
        (lambda t: t.assign(onset=t["onset"] + 0.01), "Only .* of the model's 120"),
        (lambda t: t.assign(description=t["description"].to_numpy()[::-1]), "Only"),
    ],
)
def test_changed_annotations_are_noticed(raw, change, message):
    fit = uf.fit_raw(raw, {"a": "side + x"}, **WINDOW)
    uf.set_event_table(raw, change(uf.event_table(raw)))
    for use in fit.score, lambda raw: uf.fit_raw(raw, fit.design):
        with pytest.warns(RuntimeWarning, match=message):
            use(raw)


def test_a_ready_design_follows_marks_that_were_deleted(raw):
    marked = raw.copy()
    marked.annotations.append(5, 10, "BAD")
    fit = uf.fit_raw(raw, uf.make_design(marked, {"a": "x"}, **WINDOW))
    assert_array_equal(
        coefficients(fit), coefficients(uf.fit_raw(raw, {"a": "x"}, **WINDOW))
    )
    marked.annotations.append(20, 0, "EDGE boundary")
    with pytest.warns(
        RuntimeWarning, match="break at 20 s that the recording no longer"
    ):
        uf.fit_raw(raw, uf.make_design(marked, {"a": "x"}, **WINDOW))


def test_changes_that_do_not_matter_are_quiet(raw, tmp_path):
    fit = uf.fit_raw(raw, {"a": "side + x + onset"}, **WINDOW)
    table = uf.event_table(raw).assign(y=0).query("description == 'a'")
    uf.set_event_table(raw, table).save(tmp_path / "a_raw.fif", fmt="double")
    for same in (
        raw,
        mne.io.read_raw(tmp_path / "a_raw.fif"),
        raw.copy().set_annotations(None),
    ):
        assert_close(coefficients(uf.fit_raw(same, fit.design)), coefficients(fit))


def test_a_mass_univariate_fit_is_not_summed_over_neighbours(raw):
    fit = uf.fit_raw(raw, {"a": "x"}, deconvolve=False, **WINDOW)
    epochs = uf.make_epochs(raw, "a", **WINDOW, baseline=None)
    data, values = epochs.get_data(), fit.design.matrix("a").to_numpy()
    errors = data - np.tensordot(values, [item.data for item in fit.values()], 1)
    expected = 1 - (errors**2).mean(axis=(0, 2)) / data.var(axis=(0, 2))
    assert_close(fit.score(raw), expected)
    assert_close(
        uf.fit_epochs(epochs, "x").score(raw, events=uf.event_table(raw)), expected
    )
    with pytest.warns(RuntimeWarning, match="returned as they were recorded"):
        assert_array_equal(fit.single_trials(raw, "a").get_data(), data)
    for use in fit.predict, fit.residuals:
        with pytest.warns(RuntimeWarning, match="the overlap twice"):
            use(raw)
    apart = make_raw(pd.DataFrame({"onset": np.arange(1.0, 29), "description": "a"}))
    both = [
        uf.fit_raw(apart, {"a": "1"}, deconvolve=flag, **WINDOW)
        for flag in (True, False)
    ]
    assert_close(*(item.residuals(apart).get_data() for item in both))
    assert_close(*(item.single_trials(apart, "a").get_data() for item in both))


def test_effective_nave_without_overlap_is_mnes():
    table = pd.DataFrame({"onset": np.arange(1, 61) * 0.4, "description": "a"})
    raw = make_raw(table.assign(side=["left", "left", "right"] * 20))
    counted = uf.fit_raw(raw, {"a": "side"}, **WINDOW)
    fit, epochs = counted.with_effective_nave(), uf.make_epochs(raw, "a")
    averages = [epochs[f"side == '{side}'"].average() for side in ("right", "left")]
    assert fit["a/side[right]"].nave == pytest.approx(
        mne.combine_evoked(averages, [1, -1]).nave
    )
    effects = fit.effects("a", {"side": ["left", "right"]})
    assert_allclose([item.nave for item in effects.values()], [40, 20])
    assert counted["a/Intercept"].nave == 60
    with pytest.raises(ValueError, match="needs a least-squares fit"):
        uf.fit_raw(raw, {"a": "1"}, solver=uf.Ridge(1)).with_effective_nave()


def test_an_effective_nave_in_exports(raw, tmp_path):
    fit = uf.fit_raw(raw, {"a": "I(y / 30)"}, **WINDOW).with_effective_nave()
    uf.export_fit(tmp_path / "a-ave.fif", fit.effects("a"))
    with pytest.warns(RuntimeWarning, match="keep nave as a whole number"):
        uf.export_fit(tmp_path / "b-ave.fif", fit)
    uf.export_fit(tmp_path / "a.mat", fit)
    back = uf.read_ufresult(tmp_path / "a.mat")
    assert [item.nave for item in back.values()] == [item.nave for item in fit.values()]


@pytest.mark.parametrize("most_exact", [4000, 0])
def test_effective_nave_is_the_reciprocal_variance(
    raw, most_exact, tmp_path, monkeypatch
):
    monkeypatch.setattr(_noise, "_EXACT_COVARIANCE", most_exact)
    model = {"a": "x", "b": uf.Event(basis=uf.SplineBasis(8))}
    uf.fit_raw(raw, model).with_effective_nave().save(tmp_path / "fit.h5")
    fit = uf.read_fit(tmp_path / "fit.h5")
    matrix, basis = (
        fit.design.expand().toarray(),
        spec_of(fit.design).parts[1].window.basis,
    )
    covariance, unit = np.linalg.inv(matrix.T @ matrix), np.eye(101)
    for evoked, weights in (
        (fit["a/x"], (0, 1, 0)),
        (fit["b/Intercept"], (0, 0, 1)),
        (fit.effects("a", {"x": 3})["x=3"], (1, 3, 0)),
        (fit.contrast({"a/Intercept": 1, "b/Intercept": -2}), (1, 0, -2)),
    ):
        rows = np.hstack(
            [w * item for w, item in zip(weights, (unit, unit, basis), strict=True)]
        )
        expected = 101 / np.trace(rows @ covariance @ rows.T)
        assert evoked.nave == pytest.approx(expected, rel=1e-8 if most_exact else 0.05)


def test_a_signal_that_another_copies_is_not_determined(raw):
    signal = uf.Signal(np.random.default_rng(1).standard_normal(raw.n_times))
    window = {"tmin": 0, "tmax": 0.04, "solver": "pinv"}
    copied = uf.fit_raw(raw, {"s": signal, "t": signal}, **window)
    with pytest.warns(RuntimeWarning, match="do not determine"):
        copied.contrast({"s": 1})
    uf.fit_raw(raw, {"s": signal}, **window).contrast({"s": 1})
