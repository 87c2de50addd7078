"""The container of every saved result: one HDF5 file of arrays and JSON.

docs/file_format.md describes it. Each released version must stay readable, so a change
takes a new FORMAT_VERSION, and an upgrade of the old one in `read_fit`.
"""

import io
import json
from collections.abc import Callable
from typing import Any, TypeVar

import mne
import numpy as np

from .._utils import PathLike, atomic_write, existing_file, writable_file
from .._version import __version__
from ..formula import TooLargeError
from ._seal import HEADER_SIZE, check_seal, seal

FORMAT = "mne-unfold fit"
FORMAT_VERSION = 3
T = TypeVar("T")


class UnreadableError(ValueError):
    """A sound file that cannot be read as it is asked for."""


def write_file(fname: PathLike, description: dict[str, Any], overwrite: bool) -> None:
    """Write plain values and arrays as a sealed file."""
    import h5py

    writable_file(fname, overwrite)
    # In memory first, because the HDF5 library crashes Python if the disk is full.
    content = io.BytesIO()
    with h5py.File(content, "w", userblock_size=HEADER_SIZE) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)

        def store(name: str, array: np.ndarray) -> None:
            file.create_dataset(name, data=array, fletcher32=bool(array.size))

        def store_array(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            if not isinstance(value, np.ndarray):
                raise TypeError(f"{value!r} cannot be saved.")
            name = f"arrays/{len(file['arrays'])}"
            store(name, value)
            return {"$array": name}

        file.create_group("arrays")
        versions = {"mne-unfold": __version__, "mne": mne.__version__}
        text = json.dumps({"written_by": versions, **description}, default=store_array)
        store("json", np.frombuffer(text.encode("ascii"), dtype=np.uint8))
    seal(content)
    with atomic_write(fname, overwrite) as scratch:
        scratch.write_bytes(content.getbuffer())


def read_file(fname: PathLike, rebuild: Callable[[dict[str, Any], int], T]) -> T:
    """Read a file, and return what ``rebuild`` makes of its values and version."""
    import h5py

    path = existing_file(fname)
    foreign = (
        f"{path} is not a fit saved by mne-unfold. Read MATLAB results with "
        "read_ufresult, and -ave.fif files with mne.read_evokeds."
    )
    is_sound = check_seal(path)
    if is_sound is None and not h5py.is_hdf5(path):
        raise ValueError(foreign)
    try:
        with h5py.File(path, "r") as file:
            found = int(file.attrs.get("format_version", 0))
            if found > FORMAT_VERSION:
                damage = "" if is_sound else ", or it is damaged"
                raise UnreadableError(
                    f"{path} has format version {found}, from a newer "
                    f"mne-unfold{damage}; this one reads up to version "
                    f"{FORMAT_VERSION}. Upgrade mne-unfold."
                )
            # Before anything else is parsed: damage can lead the HDF5 library astray.
            if is_sound is False or (is_sound is None and found > 1):
                raise ValueError("its checksum does not match")
            if str(file.attrs.get("format")) != FORMAT:
                raise UnreadableError(foreign)

            def load(name: str) -> np.ndarray:
                dataset = file[name]
                if dataset.file != file or dataset.external or dataset.is_virtual:
                    raise ValueError(f"{name} refers to another file")
                return dataset[()]

            saved = json.loads(
                load("json").tobytes(),
                object_hook=lambda item: (
                    load(item["$array"]) if "$array" in item else item
                ),
            )
        return rebuild(saved, found)
    except UnreadableError as error:
        raise ValueError(str(error)) from None
    except TooLargeError as error:
        raise ValueError(f"{path} is refused. {error}") from None
    except (OSError, LookupError, TypeError, ValueError, RuntimeError) as error:
        if isinstance(error, PermissionError):
            raise
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Copy it again, or fit anew."
        ) from None
