"""Opening the files that our own results save."""

from collections.abc import Mapping
from typing import Any

from .._utils import PathLike
from ..mixed import MixedFit, rebuild_mixed
from ..results import RegressionFit, read_description, rebuild_estimates


def read_fit(
    fname: PathLike, *, functions: Mapping[str, Any] | None = None
) -> RegressionFit | MixedFit:
    """Read a fit that :meth:`RegressionFit.save` or :meth:`MixedFit.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file. Nothing in it is run.
    functions : dict | None
        Your own formula functions, by name, if the model used any. Files hold no code.

    Returns
    -------
    fit : RegressionFit | MixedFit
        The fit.
    """

    def rebuild(saved: dict[str, Any]) -> RegressionFit | MixedFit:
        if "mixed" in saved:
            return MixedFit(rebuild_mixed(saved["mixed"], functions or {}))
        return RegressionFit(rebuild_estimates(saved, functions or {}))

    return read_description(fname, rebuild)
