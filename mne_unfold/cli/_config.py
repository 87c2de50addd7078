"""The command's options as a TOML file, with a key for each flag."""

import tomllib
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomli_w

from .._version import __version__

# The key of each command's first argument
_SOURCE = {"fit": "recording", "group": "root", "mixed": "root"}
_REPEATED = {
    "event",
    "test",
    "measure",
    "stim-channel",
    "read-option",
    "reject",
    "flat",
}
_TABLES = {"read-option", "reject", "flat"}  # of names and values
_PATHS = {"recording", "root", "events", "log", "participants", "out"}
_NOT_RECORDED = {"config", "debug", "overwrite", "words"}


def parse_with_config(parser: ArgumentParser, argv: Sequence[str]) -> Namespace:
    """Parse a command line, with what it leaves open taken from its --config file."""
    path = _config_in(argv)
    if path is None or {"-h", "--help"} & set(argv):
        return parser.parse_args(argv)
    settings = _read(parser, path)
    saved = settings.pop("command", None)
    command, words = (saved, argv) if argv[0].startswith("-") else (argv[0], argv[1:])
    if command not in _SOURCE:
        parser.error(f"--config is for the commands {', '.join(_SOURCE)}; name one")
    if saved not in (None, command):
        parser.error(f"{path} is for 'mne-unfold {saved}', and not for {command!r}")
    _check_keys(parser, path, command, settings)
    source = settings.pop(_SOURCE[command], None)
    given = {word.partition("=")[0][2:] for word in words if word.startswith("--")}
    if "no-bids" in given:
        given.add("bids")
    # They follow the user's words, so that no list of theirs takes a path for its own.
    for key, value in settings.items():
        if key not in given:
            words = [*words, *_as_words(parser, key, value)]
    if source is not None:
        args, surplus = parser.parse_known_args([command, str(source), *words])
        if not surplus:  # else the command line names a source of its own
            return args
    return parser.parse_args([command, *words])


def config_text(args: Namespace) -> str:
    """Return the file that repeats a command. It has the defaults too."""
    settings = {}
    for name, value in vars(args).items():
        key = name.replace("_", "-")
        if value is None or value == [] or key in _NOT_RECORDED:
            continue
        if key in _PATHS:
            value = str(value.expanduser().absolute())
        elif key == "read-option":  # as text, since TOML has no None and no tuples
            value = [f"{option}={item!r}" for option, item in value]
        elif key in _TABLES:
            value = dict(value)
        elif key == "baseline":
            value = ["none" if end is None else end for end in value]
        settings[key] = value
    heading = (
        f"# Written by mne-unfold {__version__}. To repeat the analysis:\n"
        f"#   mne-unfold {args.command} --config analysis.toml --out another-folder\n"
    )
    return heading + tomli_w.dumps(settings)


def _config_in(argv: Sequence[str]) -> Path | None:
    finder = ArgumentParser("mne-unfold", add_help=False, allow_abbrev=False)
    finder.add_argument("--config", type=Path)
    return finder.parse_known_args(argv)[0].config


def _read(parser: ArgumentParser, path: Path) -> dict[str, Any]:
    """Return the settings, with paths counted from the file's folder."""
    try:
        found = tomllib.loads(path.expanduser().read_text("utf-8-sig"))
    except OSError as error:
        parser.error(f"--config {path} cannot be read ({error.strerror})")
    except ValueError as error:
        parser.error(
            f"--config {path} is no TOML file ({error}). Lines are like 'tmin = -0.2', "
            "and text needs quotes"
        )
    settings = {key.replace("_", "-"): value for key, value in found.items()}
    if len(settings) < len(found):
        parser.error(f"{path} has a key twice, with '-' and with '_'. Keep one")
    for key in _PATHS & settings.keys():
        settings[key] = path.expanduser().parent / Path(str(settings[key])).expanduser()
    return settings


def _check_keys(
    parser: ArgumentParser, path: Path, command: str, settings: dict[str, Any]
) -> None:
    from .._utils import unknown_name  # late, since it loads MNE

    least = [command, ".", "--event=a", "--out=."]
    if command == "mixed":
        least.append("--formula=1")
    known = {name.replace("_", "-") for name in vars(parser.parse_args(least))}
    for key in settings:
        if key not in known - {"config"}:
            said = unknown_name("option", key, sorted(known - {"config"}))
            parser.error(f"in {path}: {said.removesuffix('.')}")


def _as_words(parser: ArgumentParser, key: str, value: Any) -> list[str]:
    """Spell a setting as flags, which the parser then checks as any others."""
    flag = f"--{key}"
    if isinstance(value, bool):
        if key == "bids" and not value:
            return ["--no-bids"]
        if not value and not _is_switch(key):
            parser.error(f"{key} = false means nothing. For its default, leave it out")
        return [flag] if value else []
    if isinstance(value, dict):
        spell = repr if key == "read-option" else str
        joint = ": " if key == "event" else "="
        value = [f"{name}{joint}{spell(item)}" for name, item in value.items()]
    if not isinstance(value, list):
        return [f"{flag}={_word(value)}"]
    is_one_window = key == "measure" and not any(isinstance(v, list) for v in value)
    if key in _REPEATED and not is_one_window:
        return [word for item in value for word in _as_words(parser, key, item)]
    return [flag, *map(_word, value)] if value else []


def _is_switch(key: str) -> bool:
    switches = (
        "pool",
        "center",
        "averaged",
        "overwrite",
        "debug",
        "ignore-bad-annotations",
    )
    return key.startswith("no-") or key in switches


def _word(value: Any) -> str:
    if isinstance(value, float) and value < 0:  # "-1e-05" would pass for a flag
        return format(Decimal(repr(value)), "f")
    return str(value)
