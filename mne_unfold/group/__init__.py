"""Whole studies: finding participants, fitting each, and resuming."""

from ._fit import fit_group
from ._map import map_group
from ._study import find_study
from ._tfr import fit_group_tfr
from ._trials import group_trials

__all__ = ["find_study", "fit_group", "fit_group_tfr", "group_trials", "map_group"]
