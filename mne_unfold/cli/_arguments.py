"""The flags of the command, and what they mean."""

import argparse
import ast
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

EXPORTS = {
    "csv": "coefficients.csv",
    "fif": "coefficients-ave.fif",
    "eeglab": "coefficients.set",
    "unfold": "ufresult.mat",
    "fieldtrip": "timelock.mat",
}
L1_RATIO = 0.5
_SOLVERS = "auto cholesky cg lsmr pinv ridge lasso elastic-net smooth huber lad"
_EXAMPLES = {
    "demo": "  mne-unfold demo",
    "events": "  mne-unfold events sub-01.set\n  mne-unfold events study",
    "fit": r"""  mne-unfold fit sub-01.set --event "square: 1 + cat(position)" \
      --event "rt: 1" --tmin -0.2 --tmax 0.8 --drift auto --out results
  mne-unfold fit sub-01.vhdr --events trials.xlsx --event "word: spl(length)" \
      --drift auto --reject eeg=250e-6 --export unfold --out results""",
    "group": r"""  mne-unfold group study --task faces --event "face: cat(mood)" \
      --event button --drift auto --test "face/mood[sad]" --out results
  mne-unfold group study --event "face: mood * gaze" --drift auto --baseline -0.2 0 \
      --test "face/mood:gaze" --test "face/mood ~ age + group" \
      --measure 0.15 0.2 P8 PO8 --exclude sub-07 --out results""",
    "mixed": r"""  mne-unfold mixed study --event "word: 1 + frequency" --event press \
      --formula "frequency + (1 + frequency | participant) + (1 | item)" \
      --drift auto --h-freq 30 --decim 2 --test frequency --out results""",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mne-unfold: error: {message}. See '{self.prog} --help'.\n")


def make_parser(version: str) -> argparse.ArgumentParser:
    """Return the parser of all subcommands."""

    def with_examples(*names: str) -> dict[str, Any]:
        lines = "\n".join(_EXAMPLES[name] for name in names)
        formatter = argparse.RawDescriptionHelpFormatter
        # An abbreviation that works today could be taken by a flag added later.
        return {
            "epilog": f"examples:\n{lines}",
            "formatter_class": formatter,
            "allow_abbrev": False,
        }

    def add_command(name: str, purpose: str) -> argparse.ArgumentParser:
        command = commands.add_parser(
            name, help=purpose, description=purpose, **with_examples(name)
        )
        command.add_argument(
            "--debug", action="store_true", help="show MNE's log and any traceback"
        )
        return command

    parser = _Parser(
        "mne-unfold",
        description="Regression-based EEG analysis with overlap correction.",
        **with_examples(*_EXAMPLES),
    )
    parser.add_argument("--version", action="version", version=f"mne-unfold {version}")
    commands = parser.add_subparsers(dest="command", required=True)

    demo = add_command(
        "demo", "simulate an experiment, and compare averaging with deconvolution"
    )
    demo.add_argument(
        "--out", type=Path, metavar="DIR", help="default: a new folder here"
    )
    _add_overwrite(demo)

    events = add_command(
        "events", "list the events of a recording or a BIDS dataset, and their fields"
    )
    _add_recording(events, "any file that MNE reads, or a BIDS root")
    _add_selection(events)

    fit = add_command("fit", "fit a model to one recording")
    _add_recording(fit, "any file that MNE reads")
    _add_model(fit)

    group = add_command("group", "fit a model to each participant of a BIDS dataset")
    _add_dataset(group)
    _add_study(group)

    mixed = add_command("mixed", "fit a mixed model to the trials of a BIDS dataset")
    _add_dataset(mixed)
    _add_mixed(mixed)
    return parser


def _add_selection(group: argparse.ArgumentParser) -> None:
    group.add_argument("--task", help="the task, if there are several")
    group.add_argument(
        "--session", nargs="+", metavar="LABEL", help="default: all, fitted together"
    )
    group.add_argument(
        "--processing",
        metavar="LABEL",
        help="the proc or desc label, or 'none', if recordings have several versions",
    )
    group.add_argument(
        "--datatype",
        choices=["eeg", "meg", "ieeg", "nirs"],
        help="if there are several",
    )


def _add_dataset(group: argparse.ArgumentParser) -> None:
    group.add_argument("root", type=Path, help="the BIDS root")
    _add_selection(group)
    _add_reading(group)
    _add_model(group)
    group.add_argument(
        "--on-error",
        choices=["raise", "warn"],
        default="raise",
        help="stop at a participant who fails, or go on",
    )
    group.add_argument(
        "--pool",
        action="store_true",
        help="take one penalty, and one set of knots, centres and scales, from the "
        "whole study",
    )


def _add_mixed(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("mixed model").add_argument
    add(
        "--formula",
        required=True,
        help='with random terms, such as "a + (1 + a | participant) + (1 | item)"',
    )
    add("--trials", metavar="NAME", help="the event to analyse (default: the first)")
    add("--decim", type=int, default=1, metavar="N", help="keep every Nth sample")
    _add_participants(add)
    add(
        "--test",
        action="append",
        default=[],
        metavar="NAME",
        help="test a fixed coefficient or term with TFCE; repeat for more",
    )
    add(
        "--averaged",
        action="store_true",
        help="test each term averaged over the other factors, as an ANOVA does",
    )
    add("--n-permutations", type=int, default=1024, metavar="N", help="default: 1024")


def _add_participants(add: Callable[..., Any]) -> None:
    add(
        "--participants",
        type=Path,
        metavar="TABLE",
        help="TSV, CSV or XLSX (default: the dataset's participants.tsv)",
    )
    add(
        "--exclude",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME",
        help="participants, sessions or runs to leave out, such as sub-01_run-2",
    )


def _add_study(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("participants and statistics").add_argument
    _add_participants(add)
    add(
        "--select",
        metavar="QUERY",
        help='analyse only these, such as "age > 30 and usable > 0.5"',
    )
    add(
        "--test",
        action="append",
        default=[],
        metavar='"WHAT ~ FORMULA"',
        help="test a coefficient, 'KEY - KEY', or a whole term or predictor such as "
        "face/mood, with TFCE: against zero, or for the last term of a formula on the "
        "participants' table ('@ TERM' at the end names another); repeat for more",
    )
    add("--n-permutations", type=int, default=1024, metavar="N", help="default: 1024")
    add(
        "--measure",
        action="append",
        nargs="+",
        default=[],
        metavar=("TMIN TMAX", "CHANNEL"),
        help="tabulate each condition's mean amplitude, with intervals; a kind such as "
        "peak_latency or onset_latency:neg may come first; repeat for more",
    )


def _add_overwrite(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--overwrite", action="store_true", help="replace existing results"
    )


def _add_recording(command: argparse.ArgumentParser, kinds: str) -> None:
    command.add_argument("recording", type=Path, help=kinds)
    add = command.add_argument_group("event table").add_argument
    add(
        "--events",
        type=Path,
        metavar="TABLE",
        help="CSV, TSV, TXT or XLSX, in place of the recording's events",
    )
    add(
        "--time-unit",
        choices=["s", "ms", "samples", "eeglab"],
        help="samples count from 0, eeglab from 1",
    )
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="'.' or ',', if the table leaves it open",
    )
    add("--encoding", help="of the table, such as cp1250")
    add("--sheet", help="of a workbook")
    add = command.add_argument_group("the task's log").add_argument
    add("--log", type=Path, metavar="TABLE", help="a row per trial, with predictors")
    add("--log-event", metavar="NAME", help="the events that have a row each")
    add(
        "--log-on",
        nargs="+",
        metavar="COLUMN",
        help="columns that events and log share, as NAME or as OURS=THEIRS",
    )
    add("--log-time", metavar="COLUMN", help="the log's times, in seconds on any clock")
    _add_reading(command)


def _add_reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("events and triggers").add_argument
    add(
        "--name-column",
        metavar="COLUMN",
        help="the column of the event table or events.tsv that names the events",
    )
    add(
        "--bids",
        action=argparse.BooleanOptionalAction,
        help="whether a file in a BIDS dataset takes its sidecars (default: yes)",
    )
    add(
        "--stim-channel",
        action="append",
        metavar="CHANNEL",
        help="take triggers from this channel; repeat for more",
    )
    add("--no-triggers", action="store_true", help="take no events from a stim channel")
    add(
        "--masks",
        nargs="+",
        type=_mask,
        metavar="BITS",
        help="sets of trigger bits to decode separately, such as 0x00FF 0xFF00",
    )
    add(
        "--min-duration",
        type=float,
        metavar="S",
        help="of a trigger (default: drop only one-sample transitions)",
    )
    add(
        "--read-option",
        action="append",
        default=[],
        type=_option,
        metavar="NAME=VALUE",
        help="an argument of MNE's reader, such as data_format=int32; repeat for more",
    )


def _add_model(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("model").add_argument
    add(
        "--event",
        action="append",
        required=True,
        type=_entry,
        metavar='"NAME: FORMULA"',
        help="an event type and its formula (default: 1); repeat for each",
    )
    add(
        "--tmin",
        type=float,
        default=-0.2,
        metavar="S",
        help="start of the window (default: -0.2)",
    )
    add(
        "--tmax",
        type=float,
        default=0.8,
        metavar="S",
        help="end of the window (default: 0.8)",
    )
    add(
        "--missing",
        choices=["raise", "drop", "mean", "median", "marginal"],
        default="raise",
        help="what to do with a missing covariate",
    )
    add("--seed", type=int, default=0, help="of random draws (default: 0)")
    add(
        "--drift",
        type=_drift,
        metavar="S",
        help="model slow drift: 'auto' (recommended), 'constant', or the seconds "
        "between a spline's knots",
    )
    add(
        "--baseline",
        nargs=2,
        type=_time,
        metavar=("TMIN", "TMAX"),
        help="subtract this interval from all results; 'none' is an end of the window",
    )
    add("--no-deconvolve", action="store_true", help="fit each lag separately")
    add(
        "--solver",
        choices=_SOLVERS.split(),
        default="auto",
        metavar="NAME",
        help=_SOLVERS.replace(" ", ", "),
    )
    add("--alpha", type=float, help="the penalty (default: by cross-validation)")
    add(
        "--center",
        action="store_true",
        help="penalise centred terms, for ridge, lasso and elastic-net (recommended)",
    )
    add(
        "--no-shrink-intercepts",
        action="store_true",
        help="leave each event's common response unpenalised (recommended too)",
    )
    add(
        "--l1-ratio",
        type=float,
        default=L1_RATIO,
        metavar="R",
        help=f"of elastic-net (default: {L1_RATIO})",
    )

    add = command.add_argument_group("data").add_argument
    add("--picks", nargs="+", metavar="CHANNEL", help="channel names or types")
    add("--l-freq", type=float, metavar="HZ", help="high-pass filter first")
    add("--h-freq", type=float, metavar="HZ", help="low-pass filter first")
    for name, side in ("--reject", "largest"), ("--flat", "smallest"):
        add(
            name,
            action="append",
            type=_threshold,
            metavar="TYPE=VALUE",
            help=f"{side} peak-to-peak amplitude in SI units, such as eeg=250e-6",
        )
    add(
        "--reject-window",
        type=float,
        default=2.0,
        metavar="S",
        help="the time over which --reject and --flat judge, and which they mask "
        "(default: 2; for blinks, try 0.5)",
    )
    add(
        "--ignore-bad-annotations",
        action="store_true",
        help="fit the samples under BAD annotations too",
    )
    add("--no-proj", action="store_true", help="leave pending projectors unapplied")
    add(
        "--n-jobs",
        type=int,
        metavar="N",
        help="threads; for group, participants at once",
    )

    add = command.add_argument_group("output").add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the results",
    )
    add(
        "--export",
        action="extend",
        nargs="+",
        default=[],
        choices=EXPORTS,
        metavar="FORMAT",
        help="besides csv and fif: eeglab, unfold, fieldtrip",
    )
    add(
        "--config",
        type=Path,
        metavar="FILE",
        help="take options from a TOML file, such as the analysis.toml of a results "
        "folder; flags override it",
    )
    add("--no-report", action="store_true", help="do not write report.html")
    _add_overwrite(command)


def _time(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a number of seconds nor 'none'"
        ) from None


def _entry(text: str) -> str:
    """Refuse what cannot begin with a name. Only the events tell where it ends."""
    name, colon, _ = text.partition(":")
    if not name.strip() or (not colon and any(char in name for char in "~+(")):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form 'NAME: FORMULA'")
    return text


def _drift(text: str) -> str | float:
    try:
        return text if text in ("auto", "constant") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither 'auto', 'constant' nor a number of seconds"
        ) from None


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (equals and name.isidentifier()):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def _mask(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number such as 255, 0xFF or 0b1111"
        ) from None


def _threshold(text: str) -> tuple[str, float]:
    kind, _, value = text.partition("=")
    try:
        return kind.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not of the form eeg=250e-6"
        ) from None
