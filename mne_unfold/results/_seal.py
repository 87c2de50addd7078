"""A checksum over a whole HDF5 file, in the user block that precedes its content.

HDF5's own checksums cover the values of an array, but not its type or its place.
"""

import hashlib
import io
from pathlib import Path

HEADER_SIZE = 512  # the smallest user block
_START = b"mne-unfold fit\nsha256 "


def seal(content: io.BytesIO) -> None:
    """Write the header of a file that is complete."""
    header = _header(hashlib.sha256(content.getbuffer()[HEADER_SIZE:]).hexdigest())
    content.seek(0)
    content.write(header)


def check_seal(path: Path) -> bool | None:
    """Tell whether a file is as it was written; None if it has no such header."""
    with path.open("rb") as file:
        header = file.read(HEADER_SIZE)
        if not header.startswith(_START):
            return None
        return header == _header(hashlib.file_digest(file, "sha256").hexdigest())


def _header(digest: str) -> bytes:
    return (_START + digest.encode() + b"\n").ljust(HEADER_SIZE, b"\0")
