"""The command line. Each command parses, calls the library and prints."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import marchops
from marchops.cli import (
    calibrate,
    compress,
    convert,
    demo,
    demultiple,
    image,
    info,
    isolate,
    prepare,
    primaries,
    reconstruct,
    run,
    time_lapse,
    values,
)
from marchops.cli.help import Parser
from marchops.core.errors import InputError
from marchops.core.text import printable
from marchops.schemes.running.history import DIVERGES

COMMANDS = (
    demo,
    info,
    calibrate,
    demultiple,
    isolate,
    time_lapse,
    prepare,
    run,
    image,
    reconstruct,
    compress,
    primaries,
    convert,
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 1 for a failure of the system.

    Bad input gives 2, and so does a series that diverges.
    """
    parser = Parser(prog="marchops", description=marchops.__doc__)
    parser.add_argument("--version", action="version", version=f"marchops {marchops.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in COMMANDS:
        command.register(commands)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A legacy console must not choke on a Greek letter.
            stream.reconfigure(errors="replace")
    arguments = argparse.Namespace()
    with warnings.catch_warnings():
        warnings.simplefilter("default", marchops.MarchopsWarning)
        warnings.filterwarnings("error", DIVERGES, marchops.MarchopsWarning)
        warnings.showwarning = _show_warning
        try:
            parser.parse_args(argv, arguments)
            values.require_valid(arguments)
            arguments.command(arguments)
        except (InputError, ImportError, marchops.MarchopsWarning) as error:
            return _fail(error, 2)
        except (OSError, MemoryError) as error:
            return _fail(f"{str(error) or 'Out of memory'}. {_fate(arguments)}", 1)
        except KeyboardInterrupt:
            return _fail(f"Interrupted. {_fate(arguments)}", 130)
    return 0


def _fate(arguments: argparse.Namespace) -> str:
    written = getattr(arguments, "outputs_written", False)
    return "The new outputs are complete." if written else "Earlier outputs are untouched."


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"marchops: warning: {printable(str(message))}", file=sys.stderr)


def _fail(error: object, status: int) -> int:
    print(f"marchops: error: {printable(str(error))}", file=sys.stderr)
    return status
