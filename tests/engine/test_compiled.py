"""The fast paths give what the plain ones give: compiled, or in single precision."""

import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet

import mne_unfold as uf
from mne_unfold.engine import _clipping
from mne_unfold.fitting import _morlet
from mne_unfold.solvers import _robust
from tests.helpers import assert_close, make_events, make_raw

pytest.importorskip("numba")

MODEL = {"a": "spl(x, 6)", "b": uf.Event("1", tmin=0.05, tmax=0.1)}


@pytest.fixture
def damaged():
    """With an offset, a break, and NaN under a mask."""
    raw = make_raw(make_events(), n_channels=3)
    raw.annotations.append([7, 14, 20], [0.5, 0, 0.1], ["BAD", "boundary", "BAD"])
    raw[0, 710:720] = np.nan
    return raw.apply_function(lambda data: data + 5)


@pytest.mark.parametrize("drift", ["constant", 3])
def test_every_pass_of_a_robust_fit(drift, damaged, monkeypatch):
    used = []

    def both(*arguments):
        monkeypatch.setattr(_clipping, "_WORTH_COMPILING", 0)
        compiled = _clipping.clip_residuals(*arguments)
        monkeypatch.setattr(_clipping, "_WORTH_COMPILING", np.inf)
        plain = _clipping.clip_residuals(*arguments)
        for found, expected in zip(compiled, plain, strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
        return compiled

    add = _clipping._ByChannel.add
    monkeypatch.setattr(
        _clipping._ByChannel, "add", lambda *args: used.append(1) or add(*args)
    )
    monkeypatch.setattr(_robust, "clip_residuals", both)
    uf.fit_raw(damaged, MODEL, tmin=-0.1, tmax=0.2, drift=drift, solver=uf.Robust())
    assert len(used) > 5


@pytest.mark.parametrize("transform", ["amplitude", "log"])
@pytest.mark.parametrize("spike", [0, 1e4], ids=["single", "double"])
def test_a_time_frequency_fit(transform, spike, damaged, monkeypatch):
    damaged[1, 730] = spike  # under the mask, but it sets the precision

    def fitted():
        options = {"n_cycles": 3, "decim": 2, "transform": transform, "tmax": 0.2}
        fit = uf.fit_tfr(damaged, MODEL, [15, 30], **options, verbose="error")
        return np.concatenate([item.data.ravel() for item in fit.values()])

    plain = fitted()
    monkeypatch.setattr(_morlet, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(_morlet, "_fold", None)
    assert_close(fitted(), plain, 1e-5)


def test_a_channel_is_fitted_as_it_would_be_alone(damaged):
    """Channels leave the passes at different times."""
    damaged.apply_function(lambda y: np.where(np.arange(len(y)) % 37, y, 40), picks=2)
    options = {"tmin": -0.1, "tmax": 0.2, "drift": 3, "solver": uf.Robust()}
    together = uf.fit_raw(damaged, MODEL, **options)["a/Intercept"]
    for name in damaged.ch_names[1:]:
        alone = uf.fit_raw(damaged, MODEL, picks=name, **options)["a/Intercept"]
        assert_close(together.get_data(name), alone.data)


@pytest.mark.parametrize("drift", ["constant", 5])
@pytest.mark.parametrize("level", [1e-4, 0.03, 0.3])
def test_a_dead_channel_does_not_hold_up_a_robust_fit(drift, level):
    raw = make_raw(make_events()).apply_function(lambda y: 1e-5 * y**3)
    raw[1] = level
    options = {"tmin": 0, "tmax": 0.2, "drift": drift, "solver": uf.Robust()}
    both = uf.fit_raw(raw, {"a": "1"}, **options)
    alone = uf.fit_raw(raw, {"a": "1"}, picks=[0], **options)
    assert both.solver_info["converged"]
    assert_close(both["a/Intercept"].data[:1], alone["a/Intercept"].data)


@pytest.mark.parametrize("transform", ["amplitude", "log"])
@pytest.mark.parametrize(("offset", "ramp"), [(0, 0), (3e3, 0), (1e6, 0), (0, 5e3)])
def test_the_transform_equals_mnes_under_an_offset(transform, offset, ramp):
    raw = make_raw(make_events(a=20))
    raw.apply_function(lambda y: y + offset + np.linspace(0, ramp, len(y)))
    options = {"tmin": 0, "tmax": 0.2, "n_cycles": 5, "deconvolve": False}
    table = uf.event_table(raw).query("description == 'a' and 2 < onset < 28")
    fit = uf.fit_tfr(
        raw, {"a": "1"}, [8, 30], transform=transform, events=table, **options
    )
    power = tfr_array_morlet(raw.get_data()[None], 100, [8, 30], 5, output="power")[0]
    whole = np.sqrt(power) if transform == "amplitude" else np.log10(power)
    windows = np.round(100 * table["onset"].to_numpy()).astype(int)[:, None] + range(21)
    assert_close(fit["a/Intercept"].data, whole[..., windows].mean(axis=2), 1e-6)
