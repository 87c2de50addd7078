"""The files of a BIDS dataset: their names, their sidecars, and the recordings."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from .._utils import PathLike, listing, option, unknown_name, warn
from ..exceptions import DroppedDataWarning, FileWarning

DATATYPES = ("eeg", "meg", "ieeg", "nirs")
UNPROCESSED = "none"
_NAME = re.compile(r"((?:[a-z]+-[^_.]+_)*)([a-zA-Z0-9]+)(\..+)?")
# BTi/4D recordings are folders without an extension.
_EXTENSIONS = (
    ".vhdr .set .edf .bdf .fif .fif.gz .ds .con .sqd .raw .pdf .snirf .mefd .cdt"
)
_VERSION_KEYS = ("proc", "desc")
_OF_SIDECARS = ("space", "recording", "split")  # entities that their recording may lack
Selection = Mapping[str, str | Sequence[str] | None]


def is_bids_path(source: Any) -> bool:
    """Tell a ``mne_bids.BIDSPath`` without importing mne-bids."""
    return any(kind.__name__ == "BIDSPath" for kind in type(source).__mro__)


def path_of_bids_path(source: Any) -> Path:
    """Return the file of a BIDSPath, which may leave out its datatype and suffix."""
    if not (source.root and source.subject):
        raise ValueError(
            "The BIDSPath of a recording needs a root and a subject; this one has "
            f"root={source.root} and subject={source.subject}."
        )
    source = source.copy()
    if source.datatype is None:
        kinds = [kind for kind in DATATYPES if (source.directory / kind).is_dir()]
        if len(kinds) != 1:
            raise ValueError(
                f"{source.directory} has {len(kinds)} folders of recordings. Give the "
                "BIDSPath a datatype."
            )
        source.update(datatype=kinds[0])
    return Path(source.update(suffix=source.suffix or source.datatype).fpath)


def parse_name(name: str) -> tuple[dict[str, str], str, str]:
    """Return the entities, the suffix and the extension; all empty if it has none."""
    if not (match := _NAME.fullmatch(name)):
        return {}, "", ""
    pairs = (item.partition("-") for item in match[1].split("_")[:-1])
    return {key: value for key, _, value in pairs}, match[2], match[3] or ""


@dataclass(frozen=True)
class BidsFile:
    """A recording in a BIDS dataset, raw or derived."""

    path: Path
    root: Path
    entities: Mapping[str, str]

    @classmethod
    def at(cls, path: PathLike) -> Self | None:
        """Return it if a path is named and placed as a recording of a dataset."""
        # Links stay unresolved: DataLad's point into a store without sidecars.
        path = Path(os.path.abspath(path))  # noqa: PTH100
        entities, suffix, _ = parse_name(path.name)
        folders = [
            f"{key}-{entities[key]}" for key in ("sub", "ses") if key in entities
        ]
        if (
            "sub" not in entities
            or suffix not in (path.parent.name, "raw")
            or list(path.parts[-2 - len(folders) : -2]) != folders
        ):
            return None
        return cls(path, path.parents[len(folders) + 1], entities)

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def datatype(self) -> str:
        """The folder's name, such as "eeg"."""
        return self.path.parent.name

    @property
    def subject(self) -> str:
        """The label of the participant."""
        return self.entities["sub"]

    @property
    def version(self) -> str:
        """How it was processed: its ``proc`` and ``desc`` labels."""
        labels = [self.entities[key] for key in _VERSION_KEYS if key in self.entities]
        return "_".join(labels) or UNPROCESSED

    def sidecar(self, suffix: str, extension: str = ".tsv") -> Path | None:
        """Return the table that applies, by the inheritance principle: the lowest."""
        depth = len(self.path.relative_to(self.root).parts)
        for folder in self.path.parents[:depth]:
            found = defaultdict(list)
            for path in sorted(folder.glob(f"*{suffix}{extension}")):
                entities, its_suffix, _ = parse_name(path.name)
                if its_suffix == suffix and entities.items() <= self.entities.items():
                    found[len(entities)].append(path)
            if not found:
                continue
            # BIDS allows one per folder, but a copy's own beside its source's is clear.
            if len(best := found[max(found)]) > 1:
                raise ValueError(
                    f"{listing(path.name for path in best)} all apply to "
                    f"{self.path.name}, and BIDS allows one per folder. Keep one."
                )
            return best[0]
        return None

    def metadata(self, suffix: str) -> dict[str, Any]:
        """Return the fields of the JSON sidecars; lower ones replace higher ones."""
        depth, fields = len(self.path.relative_to(self.root).parts), {}
        for folder in reversed(self.path.parents[:depth]):
            for path in sorted(
                folder.glob(f"*{suffix}.json"), key=lambda p: len(p.name)
            ):
                entities, its_suffix, _ = parse_name(path.name)
                if its_suffix == suffix and entities.items() <= self.entities.items():
                    fields.update(read_json(path))
        return fields

    def related_files(self) -> list[Path]:
        """Return the files whose names say that they apply to this recording."""
        depth, found = len(self.path.relative_to(self.root).parts), []
        for folder in self.path.parents[:depth]:
            for path in filter(Path.is_file, folder.iterdir()):
                entities, _, extension = parse_name(path.name)
                named = {k: v for k, v in entities.items() if k not in _OF_SIDECARS}
                if extension and named.items() <= self.entities.items():
                    found.append(path)
        return found

    def participants_recordings(self) -> list["BidsFile"]:
        """Return all recordings of this participant and datatype."""
        found = _recordings(self.root, f"sub-{self.subject}")
        return [file for file in found if file.datatype == self.datatype]


def read_json(path: Path) -> dict[str, Any]:
    """Return the fields of a sidecar: none, with a warning, if it is damaged."""
    try:
        return dict(json.loads(path.read_text("utf-8-sig", "replace")))
    except (OSError, ValueError, TypeError) as error:
        warn(
            f"{path.name} is not read: it is no valid JSON ({error}). Correct it.",
            FileWarning,
        )
        return {}


def list_bids_recordings(root: PathLike) -> list[BidsFile]:
    """Return all recordings of a dataset, of every task and in every version."""
    folder = Path(root).expanduser()
    if not any(path.is_dir() for path in folder.glob("sub-*")):
        raise ValueError(
            f"{root} is not a BIDS root: it has no sub-* folders. Give that folder, or "
            "a list or dict of recordings."
        )
    found = [
        file for file in _recordings(folder, "sub-*") if file.subject != "emptyroom"
    ]
    if not found:
        raise ValueError(
            f"No continuous recording was found in {root}. They are named like "
            "sub-01/eeg/sub-01_task-faces_eeg.vhdr, or end in _raw.fif. For other "
            "names, pass a list of the files."
        )
    return found


def choose_bids_recordings(
    found: list[BidsFile], wanted: Selection
) -> tuple[list[BidsFile], dict[str, str]]:
    """Return each recording of a task once, and why some participants have none.

    ``wanted`` has the labels to keep by ``task``, ``session``, ``processing``,
    ``datatype``, ``acquisition`` and ``run``.
    """
    root = found[0].root
    for name in "datatype", "task":
        found = _selected(found, name, wanted.get(name))
    if wanted.get("task") is None:  # BIDS calls an empty-room recording "noise"
        found = [f for f in found if _label(f, "task") != "noise"] or found
    tasks = _labels(found, "task")
    if len(tasks) > 1 and wanted.get("task") is None:
        raise ValueError(
            f"{root} has recordings of the tasks {listing(tasks)}. Name one with "
            + option("task")
            + "."
        )
    subjects = {file.subject for file in found}
    for name in "session", "acquisition", "run":
        found = _selected(found, name, wanted.get(name))
    lacking = "did the task, but not in the chosen session, acquisition or run"
    absent = dict.fromkeys(_lost(subjects, found), lacking)
    if absent:
        warn(
            f"{listing(absent)} {lacking}, and are left out.",
            DroppedDataWarning,
        )
    if len(kinds := _labels(found, "datatype")) > 1:
        raise ValueError(
            f"{root} has {listing(kinds)} recordings of this task. Choose one kind "
            "with " + option("datatype") + "."
        )
    found = _one_version(found, wanted.get("processing"))
    lacking = f"has no recording in the version {wanted.get('processing')!r}"
    return found, dict.fromkeys(_lost(subjects, found), lacking) | absent


def _lost(subjects: set[str], files: Sequence[BidsFile]) -> list[str]:
    left = {file.subject for file in files}
    return [f"sub-{subject}" for subject in sorted(subjects - left)]


def _recordings(root: Path, subjects: str) -> Iterator[BidsFile]:
    paths = [*root.glob(f"{subjects}/*/sub-*"), *root.glob(f"{subjects}/ses-*/*/sub-*")]
    for path in sorted(paths, key=_in_order):
        extension = parse_name(path.name)[2].lower()
        is_main = extension in _EXTENSIONS.split() if extension else path.is_dir()
        file = BidsFile.at(path) if is_main else None
        if file is None or file.datatype not in DATATYPES:
            continue
        is_setting = file.entities.get("acq") in ("calibration", "crosstalk")
        # MNE opens the later parts of a split file itself.
        is_first = file.entities.get("split", "1").lstrip("0") == "1"
        if is_first and not (is_setting and "task" not in file.entities):
            yield file


def _in_order(path: Path) -> str:
    """Sort run-2 before run-10, and sessions likewise."""
    return re.sub(
        r"(?<=run-)\d+|(?<=ses-)\d+", lambda n: n[0].zfill(12), os.fspath(path)
    )


def _label(file: BidsFile, name: str) -> str:
    if name == "datatype":
        return file.datatype
    if name == "processing":
        return file.version
    key = {"session": "ses", "acquisition": "acq"}.get(name, name)
    return file.entities.get(key, "none")


def _labels(files: Sequence[BidsFile], name: str) -> list[str]:
    return sorted({_label(file, name) for file in files})


def _selected(files: list[BidsFile], name: str, wanted: Any) -> list[BidsFile]:
    if wanted is None:
        return files
    labels = list(wanted) if isinstance(wanted, list | tuple) and wanted else [wanted]
    for label in labels:
        if not isinstance(label, str):
            raise TypeError(
                f"{name} takes labels as text, such as '01', got {label!r}."
            )
        if label not in _labels(files, name):
            raise ValueError(unknown_name(name, label, _labels(files, name)))
    return [file for file in files if _label(file, name) in labels]


def _one_version(files: list[BidsFile], processing: Any) -> list[BidsFile]:
    """Keep one file of each acquisition, however many processed copies it has."""

    def source(file: BidsFile) -> str:
        ignored = (*_VERSION_KEYS, "split")
        return "_".join(
            f"{k}-{v}" for k, v in file.entities.items() if k not in ignored
        )

    chosen = _selected(files, "processing", processing)
    copies = defaultdict(list)
    for file in chosen:
        copies[source(file)].append(file)
    for name, same in copies.items():
        if len(versions := _labels(same, "processing")) > 1:
            raise ValueError(
                f"The recording {name} exists in the versions {listing(versions)}. "
                "Choose one with " + option("processing") + "."
            )
        if len(same) > 1:
            raise ValueError(
                f"{listing(file.path.name for file in same)} are one recording. Keep "
                "one of them, or pass a list of the files to fit."
            )
    if absent := sorted({source(file) for file in files} - set(copies)):
        warn(
            f"{len(absent)} recording(s) have no version {processing!r}, and are left "
            f"out: {listing(absent, 5)}.",
            DroppedDataWarning,
        )
    return chosen
