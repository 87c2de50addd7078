"""The labels in names such as ``sub-01_ses-pre_run-2``."""

import re

_ENTITY = re.compile(r"(?:^|_)([a-z]+)-([^_.]+)")


def entities_in(name: str) -> dict[str, str]:
    """Return the label of each BIDS entity in a name, which may have other words."""
    return dict(_ENTITY.findall(name))


def in_natural_order(text: str) -> str:
    """Return a key by which "run-2" sorts before "run-10"."""
    return re.sub(r"\d+", lambda number: number[0].zfill(12), text)
