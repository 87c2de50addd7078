"""A new solver is one class, and the rest of the package follows what it says."""

from dataclasses import dataclass
from typing import ClassVar

import pytest

import mne_unfold as uf
from mne_unfold.solvers._interface import Solution, Solver
from mne_unfold.solvers._least_squares import solve_least_squares
from tests.helpers import assert_close, coefficients


@dataclass(frozen=True)
class Halved(Solver):
    n_bytes: float = 0
    _methods: ClassVar = {"halved": "half of least squares"}

    def _memory(self, shapes, n_channels):
        return self.n_bytes

    def _solve(self, problem):
        return Solution(solve_least_squares(problem).coefs / 2, {"method": "halved"})


@pytest.mark.filterwarnings("ignore:.*partial_r2")
def test_a_new_solver_needs_no_other_change(raw):
    fit = uf.fit_raw(raw, {"a": "x"}, solver=Halved())
    assert_close(coefficients(fit), coefficients(uf.fit_raw(raw, {"a": "x"})) / 2)
    assert "half of least squares" in "".join(uf.make_report(fit).html)
    assert len(uf.cross_validate(raw, {"a": "x"}, solver=Halved(), partial=True)) == 20
    with pytest.raises(ValueError, match="this one used Halved"):
        fit.replicates(raw)
    with pytest.raises(MemoryError, match="solver='auto' needs only"):
        uf.fit_raw(raw, {"a": "x"}, solver=Halved(1e18))
