"""What the --test flags ask for."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mne_unfold as uf

from .._utils import listing, message_of, unknown_name
from ..formula import ParsedFormula


class Request(NamedTuple):
    """One test, written as ``WHAT ~ FORMULA @ TERM``."""

    text: str
    what: str
    formula: str | None
    term: str | None


def parse_test(text: str, events: Iterable[str], table: pd.DataFrame) -> Request:
    """Split a test, and refuse what is wrong before anything is fitted."""
    events = list(events)
    event = _event_of(text.strip(), events)
    if event is None:
        raise ValueError(
            f"--test {text!r} is no coefficient of the events {listing(events)}. "
            f"Keys look like {events[0] + '/Intercept'!r}."
        )
    what, _, rest = text.strip().rpartition("~")
    # The name of an event or a level may hold a tilde too.
    if len(what) <= len(event) or what.count("[") > what.count("]"):
        return Request(text, text.strip(), None, None)
    formula, _, term = (item.strip() for item in rest.partition("@"))
    try:
        for name in ParsedFormula(formula, {}).columns:
            if name not in table:
                raise ValueError(unknown_name("participants' column", name, table))
    except ValueError as error:
        raise ValueError(f"--test {text!r}: " + message_of(error)) from None
    return Request(text, what.strip(), formula, term or None)


def run_test(
    request: Request, group: uf.FitCollection, **options: Any
) -> uf.ClusterResult:
    """Run a test on the fits."""
    formula, table = request.formula or "1", group.participants
    try:
        responses = _coefficients(request.what, group)
        if responses is None:
            return _test_term(request, group, formula=formula, **options)
        if request.formula is None:
            return uf.cluster_test(responses, **options)
        return uf.group_test(responses, formula, table, term=request.term, **options)
    except ValueError as error:
        raise ValueError(f"--test {request.text!r}: " + message_of(error)) from None


def permutations(args: Namespace) -> dict[str, Any]:
    """Return the options of a test, whose --seed draws what it always has."""
    rng = np.random.RandomState(args.seed)
    return {"n_permutations": args.n_permutations, "rng": rng}


def _coefficients(what: str, group: uf.FitCollection) -> list[Any] | None:
    """Return the responses of a key, or of the difference of two."""
    if what in group:
        return group[what]
    for key in group:
        other = what.removeprefix(f"{key} - ")
        if other in group and other != key:
            return group.contrast({key: 1, other: -1})
    return None


def _test_term(request: Request, group: uf.FitCollection, **options: Any) -> Any:
    try:
        return uf.term_test(group, request.what, between=request.term, **options)
    except ValueError as error:
        raise ValueError(
            message_of(error)
            + f" Or test one coefficient by its key: {listing(group)}."
        ) from None


def _event_of(text: str, events: Iterable[str]) -> str | None:
    return max((e for e in events if text.startswith(f"{e}/")), key=len, default=None)
