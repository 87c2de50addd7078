"""Statistics over participants or replicates: measures, errors and cluster tests."""

from ._average import measure_average
from ._cluster import cluster_test
from ._draws import sign_flips
from ._group import group_test
from ._meaning import meaning_of, where_tested
from ._measure import measure
from ._measures import Measure
from ._notes import noting_warnings
from ._permutation import permutation_test
from ._points import Limits, select_points
from ._result import ClusterResult, rebuild_cluster_test, too_few_participants
from ._stack import stack_evokeds, standard_error
from ._term_test import term_test
from ._term_waves import mixed_waves

__all__ = [
    "ClusterResult",
    "Limits",
    "Measure",
    "cluster_test",
    "group_test",
    "meaning_of",
    "measure",
    "measure_average",
    "mixed_waves",
    "noting_warnings",
    "permutation_test",
    "rebuild_cluster_test",
    "select_points",
    "sign_flips",
    "stack_evokeds",
    "standard_error",
    "term_test",
    "too_few_participants",
    "where_tested",
]
