"""The entry point: one message for a mistake, and no traceback."""

import sys
from collections.abc import Sequence

from .._version import __version__
from ._arguments import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = make_parser(__version__).parse_args(argv)
    # Imported late, so that --help is quick.
    import matplotlib

    from . import _commands, _console, _demo, _group, _mixed

    matplotlib.use("agg")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # for consoles without µ
    modules = {"demo": _demo, "group": _group, "mixed": _mixed}
    module = modules.get(args.command, _commands)
    command = getattr(module, args.command)
    with _console.showing_warnings(args):
        try:
            command(args)
        except KeyboardInterrupt:
            print("mne-unfold: interrupted", file=sys.stderr)
            return 130
        except Exception as error:
            if args.debug:
                raise
            _console.show_error(error, args)
            return 1
    return 0
