"""The entry point: one message for a mistake, and no traceback."""

import sys
from collections.abc import Sequence

from .._version import __version__
from ._arguments import make_parser
from ._config import parse_with_config


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    args = parse_with_config(make_parser(__version__), words)
    args.words = words  # for the records
    # Imported late, so that --help is quick.
    import matplotlib

    from . import _console, _demo, _events, _fit, _group, _mixed

    matplotlib.use("agg")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # for consoles without µ
    commands = {
        "demo": _demo.demo,
        "events": _events.events,
        "fit": _fit.fit,
        "group": _group.group,
        "mixed": _mixed.mixed,
    }
    with _console.showing_warnings(args):
        try:
            commands[args.command](args)
        except KeyboardInterrupt:
            print("mne-unfold: interrupted", file=sys.stderr)
            return 130
        except Exception as error:
            if args.debug:
                raise
            _console.show_error(error, args)
            return 1
    return 0
