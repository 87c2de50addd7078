"""The folder that a command writes to."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .._utils import atomic_write, clear_leftovers, writable_file, writable_folder


class Output:
    """Checks every name before the work starts, and writes each file atomically."""

    def __init__(self, folder: Path, names: Iterable[str], overwrite: bool) -> None:
        self.folder, self.overwrite = writable_folder(folder), overwrite
        clear_leftovers(self.folder)
        for name in names if self.folder.exists() else ():
            writable_file(self.folder / name, overwrite)

    def write(self, name: str, writer: Callable[[Path], Any]) -> None:
        """Let ``writer`` fill a file."""
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path, self.overwrite) as scratch:
            writer(scratch)
        print(f"Wrote {path}")
