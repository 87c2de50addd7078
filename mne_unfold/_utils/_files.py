"""Checked paths and atomic writes."""

import ctypes
import hashlib
import os
import platform
import re
import secrets
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ._wording import option

PathLike = str | os.PathLike[str]
_PARTIAL = ".partial-"
_PIECE = 2**16  # bytes
_ABANDONED = 3600  # seconds without a change, after which no writer can be at work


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


def writable_folder(name: PathLike) -> Path:
    """Return the path of a folder that can be written in. It is not made yet."""
    path = Path(name).expanduser()
    existing = next(p for p in (path, *path.absolute().parents) if os.path.lexists(p))
    if not existing.is_dir():
        where = f"{name} is" if existing == path else f"{name} lies below {existing},"
        raise NotADirectoryError(f"{where} a file. Choose a folder for the results.")
    try:  # only trying tells, on a network drive or under access control lists
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise type(error)(
            f"{name} cannot be written ({error.strerror}). Choose another folder for "
            f"the results, or change the permissions of {existing}."
        ) from None
    return path


def clear_leftovers(folder: Path) -> None:
    """Remove the scratch folders of writers that were killed."""
    for scratch in folder.glob(_PARTIAL + "*"):
        with suppress(OSError):  # its writer may just have finished
            if _is_abandoned(scratch):
                shutil.rmtree(scratch)


def _is_abandoned(scratch: Path) -> bool:
    ours = re.match(rf"{_PARTIAL}{_machine()}-(\d+)-", scratch.name)
    if ours and not psutil.pid_exists(int(ours[1])):
        return True
    changed = max(path.stat().st_mtime for path in [scratch, *scratch.iterdir()])
    return time.time() - changed > _ABANDONED


def _machine() -> str:
    """Tell this machine from others that share the folder."""
    return f"{zlib.crc32(platform.node().encode()):08x}"


@contextmanager
def atomic_write(fname: PathLike, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path that replaces ``fname`` once it is written in full.

    The scratch file has the final name, in a folder of its own, because MNE and
    eeglabio read meaning from file names.
    """
    path = writable_file(fname, overwrite).resolve()
    folder = path.with_name(
        f"{_PARTIAL}{_machine()}-{os.getpid()}-{secrets.token_hex(4)}"
    )
    # Not by tempfile, whose folders are private. On Windows their files stay so.
    folder.mkdir()
    try:
        scratch = folder / Path(fname).name
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        writable_file(path, overwrite)  # it may have appeared in the meantime
        _replace(path, scratch)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _replace(path: Path, scratch: Path) -> None:
    """Put a file in the place of another, with that one's permissions."""
    if path.exists() and sys.platform == "win32":
        # Unlike a rename, this keeps the access control list.
        if ctypes.windll.kernel32.ReplaceFileW(str(path), str(scratch), None, 0, 0, 0):
            return
    elif path.exists():
        with suppress(OSError):  # not every user or file system may
            os.chown(scratch, -1, path.stat().st_gid)
        with suppress(OSError):
            shutil.copystat(path, scratch)
            os.utime(scratch)
    scratch.replace(path)


def require_room(path: Path, n_bytes: int) -> None:
    """Fail as a full disk does, for a library that would crash on one."""
    with path.open("wb") as file:
        for _ in range(0, n_bytes, _PIECE):
            file.write(bytes(_PIECE))
    path.unlink()


def file_checksum(path: Path) -> str:
    """Return the SHA-256 of a file, or of the checksums of a folder's files."""
    if path.is_dir():  # some formats are folders
        inner = [file_checksum(p) for p in sorted(path.rglob("*")) if p.is_file()]
        return hashlib.sha256("".join(inner).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_stem(name: str) -> str:
    """Turn a user's name into one that cannot steer a path."""
    return re.sub(r"[^\w-]+", "_", name).strip("_")[:48] or "unnamed"
