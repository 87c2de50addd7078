"""Checked paths and atomic writes."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._wording import option

PathLike = str | os.PathLike[str]


def existing_file(fname: PathLike) -> Path:
    """Return the path of a file to read."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the name and folder.")
    return path


def writable_file(fname: PathLike, overwrite: bool) -> Path:
    """Return the path of a file that may be written."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file in it.")
    if path.exists() and not overwrite:
        raise FileExistsError(
            f"{path} exists. Choose another name, or pass "
            + option("overwrite", True)
            + "."
        )
    if not path.parent.is_dir():
        raise FileNotFoundError(
            f"The folder {path.parent} does not exist. Create it first."
        )
    return path


@contextmanager
def atomic_write(fname: PathLike, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path that replaces ``fname`` once it is written in full.

    The scratch file has the final name, in a folder of its own, because MNE and
    eeglabio read meaning from file names.
    """
    path = writable_file(fname, overwrite).resolve()
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
        scratch = Path(folder) / Path(fname).name
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        writable_file(path, overwrite)  # it may have appeared in the meantime
        scratch.replace(path)


def file_stem(name: str) -> str:
    """Turn a user's name into one that cannot steer a path."""
    return re.sub(r"[^\w-]+", "_", name).strip("_")[:48] or "unnamed"
