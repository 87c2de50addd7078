"""Files that are downloaded once, and verified whenever they are used."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pooch

from .._utils import PathLike

VARIABLE = "MNE_UNFOLD_DATA"
HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Dataset:
    """Some files in one folder of a public repository, at one commit."""

    title: str
    repository: str
    commit: str
    folder: str
    sha256: Mapping[str, str]
    local_folder: str = ""


def fetch(dataset: Dataset, path: PathLike | None, download: bool) -> list[Path]:
    """Return the paths of a dataset's files, after getting those that are absent."""
    root = Path(path or os.environ.get(VARIABLE) or pooch.os_cache("mne-unfold"))
    folder = root.expanduser().resolve() / dataset.local_folder
    holder = f"the folder above {folder.name}" if dataset.local_folder else "its folder"
    for name, checksum in dataset.sha256.items():
        file = folder / name
        if file.exists():
            if pooch.file_hash(str(file)) != checksum:
                raise ValueError(
                    f"{file} is not the file of {dataset.title}: its checksum differs. "
                    "Move it away, or choose another folder."
                )
            continue
        url = f"{HOST}/{dataset.repository}/{dataset.commit}/{dataset.folder}/{name}"
        by_hand = f"Put {url} into {file.parent}, or set {VARIABLE} to {holder}."
        if not download:
            raise FileNotFoundError(f"{file} does not exist. {by_hand}")
        try:
            pooch.retrieve(url, f"sha256:{checksum}", file.name, file.parent)
        except (OSError, ValueError) as error:
            raise OSError(
                f"{name} could not be downloaded ({error}). {by_hand}"
            ) from None
    return [folder / name for name in dataset.sha256]
