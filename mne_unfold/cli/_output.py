"""The folder that a command writes to."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from .._utils import (
    atomic_write,
    clear_leftovers,
    collecting_warnings,
    warn_all,
    writable_file,
    writable_folder,
)
from ..exceptions import PowerWarning

Writers = dict[str, Callable[[Path], Any]]  # by the name of the file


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


def save_figure(
    path: Path, plot: Callable[..., Figure], span: tuple[float, float] | None = None
) -> None:
    """Draw a plot into a file, with a span of time shaded."""
    with collecting_warnings() as notices:
        figure = plot(show=False)
    # That a test lacks power was told when it was printed.
    warn_all(notice for notice in notices if notice.category is not PowerWarning)
    if span is not None:
        figure.axes[0].axvspan(*span, color="0.92", zorder=-1)
    figure.savefig(path)
    plt.close(figure)
