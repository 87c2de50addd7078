"""The names under which a participant's results are kept for a rerun.

A name is a hash of all inputs, so a stale file is never found, and none is overwritten.
Which files ``preprocess`` reads is known only once it has run. They are listed beside
the result, and their content goes into its name.
"""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._utils import atomic_write, file_checksum, file_stem
from ._fingerprint import fingerprint, recording_fingerprint


class Cache:
    """Names the files of one participant under one recipe."""

    def __init__(
        self, folder: Path, name: str, recipe: str, runs: Sequence[Any], events: Any
    ) -> None:
        self._folder, self._name = folder, file_stem(name)
        self._inputs = [recipe, name, events, [recording_fingerprint(r) for r in runs]]
        self._list = self._path([], "reads.json")

    def to_read(self, ending: str) -> Path:
        """Return where a result that still holds would be."""
        try:
            read = json.loads(self._list.read_text("ascii"))
        except (FileNotFoundError, ValueError):
            read = []
        return self._path(read, ending)

    def to_write(self, ending: str, opened: Iterable[Path]) -> Path:
        """Return where to save a result for which these files were read."""
        read = sorted(map(str, opened))
        self._folder.mkdir(exist_ok=True)
        if read:
            with atomic_write(self._list, overwrite=True) as scratch:
                scratch.write_text(json.dumps(read, indent=0), "ascii")
        else:
            self._list.unlink(missing_ok=True)
        return self._path(read, ending)

    def _path(self, read: Sequence[str], ending: str) -> Path:
        states = [[name, _state(Path(name))] for name in read]
        mark = fingerprint([self._inputs, states])[:12]
        return self._folder / f"{self._name}_{mark}-{ending}"


def _state(path: Path) -> Any:
    """Return a file's checksum, the names in a folder, or None for neither."""
    try:
        return sorted(os.listdir(path)) if path.is_dir() else file_checksum(path)  # noqa: PTH208
    except OSError:
        return None
