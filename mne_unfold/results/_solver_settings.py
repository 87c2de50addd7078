"""The settings of the solver behind a fit.

A fit and its file keep them only as text, such as "Ridge(alpha=1.0, center=True)",
which leaves out the defaults. This is the one place that reads that text.
"""

import re
from collections.abc import Mapping
from typing import Any

_FALSE = ("False", "np.False_", "0")  # solvers take NumPy's booleans and integers too


def solver_flag(account: Mapping[str, Any], name: str, default: bool = False) -> bool:
    """Tell whether a flag of the solver was on; ``account`` is the ``solver_info``."""
    found = re.search(rf"\b{name}=([\w.]+)", account["solver"])
    return default if found is None else found[1] not in _FALSE


def used_1se_rule(account: Mapping[str, Any]) -> bool:
    """Tell whether the penalty is the largest within a standard error of the best."""
    return "rule='1se'" in account["solver"]
