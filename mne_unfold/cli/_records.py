"""What an output folder says of its own making."""

import json
import platform
import shlex
from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from html import escape
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import mne

from .._utils import file_checksum, listing, warn
from .._version import __version__
from ..exceptions import MismatchWarning
from ..io import files_behind
from ._config import config_text
from ._output import Output

_CONFIG, _PROVENANCE = "analysis.toml", "provenance.json"
_DESCRIPTION = "dataset_description.json"
_LIBRARIES = "mne", "numpy", "scipy", "pandas", "formulaic"
_BIDS_VERSION = "1.10.0"


class Records:
    """The command, the versions and the inputs of one run."""

    def __init__(self, args: Namespace, recordings: Iterable[Any]) -> None:
        self._args, self._settings = args, config_text(args)
        tables = [
            getattr(args, name, None) for name in ("events", "log", "participants")
        ]
        files = [file for item in recordings for file in files_behind(Path(item))]
        files += [table.expanduser().absolute() for table in tables if table]
        self._checksums = {
            str(file): file_checksum(file)
            for file in sorted(set(files))
            if file.exists()
        }
        self._warn_if_inputs_changed()

    def add_to(self, report: mne.Report) -> mne.Report:
        """End a report with the settings, folded."""
        html = (
            f"<details><summary>{_CONFIG}</summary><pre class='mathjax_ignore'>"
            f"{escape(self._settings)}</pre></details>"
        )
        report.add_html(html, "Command", tags="command")
        return report

    def write(self) -> None:
        """Write the files. Those of an earlier, different run stay beside them."""
        args = self._args
        provenance = {
            "command": shlex.join(["mne-unfold", *args.words]),
            "folder": str(Path.cwd()),
            "versions": {
                "mne-unfold": __version__,
                "python": platform.python_version(),
                **{name: version(name) for name in _LIBRARIES},
            },
            "sha256": self._checksums,
        }
        texts = {_CONFIG: self._settings, _PROVENANCE: _as_json(provenance)}
        texts = self._under_free_names(texts)
        if "root" in args and self._may_describe():
            texts[_DESCRIPTION] = _as_json(_derivative_of(args.root))
        output = Output(args.out, [], overwrite=True)
        for name, text in texts.items():
            if _read(output.folder / name) != text:
                output.write(
                    name, partial(Path.write_text, data=text, encoding="utf-8")
                )

    def _under_free_names(self, texts: dict[str, str]) -> dict[str, str]:
        for number in count(1):
            suffix = f"-{number}." if number > 1 else "."
            named = {name.replace(".", suffix): text for name, text in texts.items()}
            if all(self._is_free(name, text) for name, text in named.items()):
                break
        return named

    def _is_free(self, name: str, text: str) -> bool:
        path, config = self._args.out.expanduser() / name, self._args.config
        if _read(path) in (None, text):
            return True
        is_given = config is not None and path.samefile(config.expanduser())
        return self._args.overwrite and not is_given

    def _may_describe(self) -> bool:
        """Tell whether the folder has no description, or one of ours to be replaced."""
        found = _read(self._args.out.expanduser() / _DESCRIPTION)
        if found is None:
            return True
        with suppress(ValueError, LookupError, TypeError):
            is_ours = json.loads(found)["GeneratedBy"][0]["Name"] == "mne-unfold"
            return is_ours and self._args.overwrite
        return False

    def _warn_if_inputs_changed(self) -> None:
        config, before = self._args.config, {}
        if config is not None and config.stem.startswith("analysis"):
            name = config.stem.replace("analysis", "provenance", 1) + ".json"
            with suppress(ValueError, LookupError, TypeError):
                text = _read(config.expanduser().with_name(name))
                before = dict(json.loads(text or "")["sha256"])
        changed = [
            Path(file).name
            for file, checksum in self._checksums.items()
            if before.get(file, checksum) != checksum
        ]
        if changed:
            warn(
                f"{listing(changed, 5)} changed since the analysis of {config}, so the "
                "results may differ from its own.",
                MismatchWarning,
            )


def _derivative_of(root: Path) -> dict[str, Any]:
    root = root.expanduser().absolute()
    return {
        "Name": f"Regression-based responses of {root.resolve().name}",
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne-unfold", "Version": __version__}],
        "SourceDatasets": [{"URL": root.as_uri()}],
    }


def _as_json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2) + "\n"


def _read(path: Path) -> str | None:
    return path.read_text("utf-8", "replace") if path.is_file() else None
