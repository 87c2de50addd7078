"""Linear mixed models: random terms, their fit by REML, the result and its tests."""

from ._estimates import rebuild_mixed
from ._fit import fit_mixed
from ._hypothesis import Tested
from ._pointwise import MixedTest, pointwise_test, rebuild_mixed_test
from ._random import MixedFormula
from ._result import MixedFit, mixed_estimates_of
from ._trials import bad_for_anyone, check_alike, join_participants

__all__ = [
    "MixedFit",
    "MixedFormula",
    "MixedTest",
    "Tested",
    "bad_for_anyone",
    "check_alike",
    "fit_mixed",
    "join_participants",
    "mixed_estimates_of",
    "pointwise_test",
    "rebuild_mixed",
    "rebuild_mixed_test",
]
