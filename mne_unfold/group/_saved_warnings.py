"""The warnings of a saved fit, to repeat whenever it is reused."""

import json
from collections.abc import Sequence
from pathlib import Path

from .. import exceptions
from .._utils import Notice, atomic_write, warn_all


def save_warnings(fit_path: Path, notices: Sequence[Notice]) -> None:
    """Keep the warnings beside a fit that is about to be saved, if there are any."""
    texts = [
        [n.message, n.category.__name__]
        for n in notices
        if n.category and issubclass(n.category, RuntimeWarning)
    ]
    if texts:
        with atomic_write(_beside(fit_path), overwrite=True) as scratch:
            scratch.write_text(json.dumps(texts, indent=1), "utf-8")


def repeat_warnings(fit_path: Path) -> None:
    """Warn as the fit did, so that the last run of a script does not look clean."""
    if (path := _beside(fit_path)).exists():
        for text, name in json.loads(path.read_text("utf-8")):
            warn_all([Notice(text, getattr(exceptions, name, RuntimeWarning))])


def _beside(fit_path: Path) -> Path:
    return fit_path.with_suffix(".warnings.json")
