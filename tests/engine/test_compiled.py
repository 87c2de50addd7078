"""The compiled pass of a robust fit gives what the plain one gives."""

import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.engine import _clipping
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
