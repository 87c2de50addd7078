"""Opening the files that our own results save."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from .._utils import PathLike
from ..results import (
    Estimates,
    Fit,
    FitCollection,
    RegressionFit,
    TFRFit,
    read_file,
    rebuild_design,
    rebuild_estimates,
    rebuild_table,
    with_absent,
)
from ._upgrade import upgraded


def read_fit(fname: PathLike, *, functions: Mapping[str, Any] | None = None) -> Any:
    """Read whatever a result's ``save`` wrote, in this release or an earlier one.

    Parameters
    ----------
    fname : path-like
        The file. Nothing in it is run.
    functions : dict | None
        Your own formula functions, by name, if the model used any. Files hold no code.

    Returns
    -------
    result : same type as was saved
        A :class:`RegressionFit`, :class:`TFRFit`, :class:`MixedFit`,
        :class:`FitCollection`, :class:`TFRCollection`, :class:`ClusterResult` or
        :class:`MixedTest`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> fit.save("faces-fit.h5")
    >>> list(uf.read_fit("faces-fit.h5")) == list(fit)
    True
    """
    return read_file(fname, partial(_rebuild, functions=functions or {}))


def _rebuild(saved: dict[str, Any], version: int, functions: Mapping[str, Any]) -> Any:
    if version < 3:
        saved = upgraded(saved)
    kind = saved["kind"]
    if kind in ("fit", "time-frequency fit"):
        design = rebuild_design(saved["design"], functions)
        return _as_fit(rebuild_estimates(saved, design))
    if kind in ("collection", "time-frequency collection"):
        return _rebuild_collection(saved, functions)
    # Imported late: reading a recording should not load the statistics.
    from ..mixed import MixedFit, rebuild_mixed, rebuild_mixed_test
    from ..stats import rebuild_cluster_test

    if kind == "mixed fit":
        return MixedFit(rebuild_mixed(saved, functions))
    if kind == "mixed test":
        return rebuild_mixed_test(saved)
    if kind == "cluster test":
        return rebuild_cluster_test(saved)
    raise ValueError(f"it holds a {kind!r}, which is no kind of result")


def _as_fit(estimates: Estimates) -> Fit:
    if estimates.spectrum is None:
        return RegressionFit(estimates)
    return TFRFit(estimates)


def _rebuild_collection(saved: dict[str, Any], functions: Mapping[str, Any]) -> Any:
    designs = [rebuild_design(design, functions) for design in saved["designs"]]
    fits = {}
    blocks: dict[Any, Any] = {}
    for member in saved["fits"]:
        estimates = rebuild_estimates(member, designs[member["design"]])
        if estimates.blocks is not None:  # replicates know each other by sharing these
            origin = member["design"], *estimates.blocks.cuts
            blocks.setdefault(origin, estimates.blocks)
            estimates = replace(estimates, blocks=blocks[origin])
        fits[member["name"]] = _as_fit(estimates)
    table = rebuild_table(saved["participants"])
    table.index = pd.Index(list(fits), name="participant")
    failed, excluded = dict(saved["failed"]), dict(saved["excluded"])
    collection = FitCollection(fits, failed, participants=table, excluded=excluded)
    return with_absent(collection, dict(saved["absent"]))
