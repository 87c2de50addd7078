"""The content of a file of format 1 or 2, in the layout of format 3."""

from typing import Any


def upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """Return what a later release would have saved. These formats kept no warnings."""
    if "mixed" in saved:
        lacking: dict[str, Any] = {"alias": None, "baselines": [], "warnings": []}
        return {"kind": "mixed fit", **saved["mixed"], **lacking}
    fit = {
        "kind": "fit",
        "design": saved,
        "info": saved["info"],
        "coefficients": [part["coefficients"] for part in saved["parts"]],
        "solver_info": saved["solver_info"],
        "covariance": saved.get("covariance"),
        "baselines": saved.get("baselines", []),
        "spectrum": None,
        "block_cuts": None,
        "warnings": [],
    }
    account = saved["solver_info"]
    if account["method"] != "time-frequency":
        return fit
    # Each frequency of each channel was a channel, and the real ones stood here.
    return fit | {
        "kind": "time-frequency fit",
        "info": account["info"],
        "solver_info": {"method": "least squares", "solver": account["solver"]},
        "spectrum": {"freqs": account["freqs"]},
    }
