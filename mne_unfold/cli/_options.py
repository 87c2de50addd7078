"""The options of a fit, as the flags set them."""

from argparse import Namespace
from typing import Any

import mne_unfold as uf

from .._utils import listing, warn
from ..exceptions import OptionWarning
from ._arguments import L1_RATIO


def fit_options(args: Namespace) -> dict[str, Any]:
    """Return the arguments of `fit_raw`."""
    _check_baseline(args)
    alpha = "cv" if args.alpha is None else args.alpha
    columns = {
        "center": args.center,
        "shrink_intercepts": not args.no_shrink_intercepts,
    }
    penalised = {
        "ridge": uf.Ridge(alpha, **columns),
        "lasso": uf.ElasticNet(alpha, **columns),
        "elastic-net": uf.ElasticNet(alpha, args.l1_ratio, **columns),
        "smooth": uf.Smooth(alpha),
    }
    if args.alpha is not None and args.solver not in penalised:
        raise ValueError(
            f"--alpha has no effect on --solver {args.solver}. Choose one of "
            f"{listing(penalised)}."
        )
    flags = {
        "--center": args.center,
        "--no-shrink-intercepts": args.no_shrink_intercepts,
    }
    for flag, is_given in flags.items():
        if is_given and not hasattr(penalised.get(args.solver), "center"):
            raise ValueError(
                f"{flag} has no effect on --solver {args.solver}. It is for 'ridge', "
                "'lasso' and 'elastic-net'."
            )
    if args.l1_ratio != L1_RATIO and args.solver != "elastic-net":
        warn(
            f"--l1-ratio {args.l1_ratio:g} has no effect on --solver {args.solver}. It "
            "is for 'elastic-net'.",
            OptionWarning,
        )
    solver = uf.Robust(args.solver) if args.solver in ("huber", "lad") else args.solver
    return {
        "tmin": args.tmin,
        "tmax": args.tmax,
        "missing": args.missing,
        "rng": args.seed,
        "reject": args.reject and dict(args.reject),
        "flat": args.flat and dict(args.flat),
        "reject_window": args.reject_window,
        "reject_by_annotation": not args.ignore_bad_annotations,
        "drift": args.drift,
        "proj": not args.no_proj,
        "picks": args.picks,
        "deconvolve": not args.no_deconvolve,
        "solver": penalised.get(args.solver, solver),
    }


def _check_baseline(args: Namespace) -> None:
    """Refuse a plain mistake before the fits; they check it to the sample."""
    ends = [end for end in args.baseline or () if end is not None]
    slack = 0.1 * (args.tmax - args.tmin)
    if ends != sorted(ends) or not all(
        args.tmin - slack <= end <= args.tmax + slack for end in ends
    ):
        raise ValueError(
            f"--baseline {' '.join(f'{end:g}' for end in ends)} is no interval within "
            f"the window, {args.tmin:g} to {args.tmax:g} s. Give its start and its "
            "end in seconds."
        )
