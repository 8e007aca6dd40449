"""The command line. Each command parses, calls the library and prints."""

import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from cyclopts import App, CycloptsError, Group, Parameter

import marchops
from marchops.cli.calibrate import calibrate
from marchops.cli.compress import compress
from marchops.cli.convert import convert
from marchops.cli.demo import demo
from marchops.cli.demultiple import demultiple
from marchops.cli.image import image
from marchops.cli.info import info
from marchops.cli.isolate import isolate
from marchops.cli.options import MAIN
from marchops.cli.outputs import WROTE
from marchops.cli.prepare import prepare
from marchops.cli.primaries import primaries
from marchops.cli.printing import say
from marchops.cli.reconstruct import reconstruct
from marchops.cli.run import run
from marchops.cli.time_lapse import time_lapse
from marchops.core.errors import InputError
from marchops.core.text import printable
from marchops.schemes.running.history import DIVERGES

COMMANDS: dict[str, list[Any]] = {
    "First steps": [demo, info],
    "Removing multiples at the surface": [demultiple, calibrate, isolate, time_lapse, primaries],
    "Redatuming and imaging": [image, run],
    "Data": [prepare, reconstruct, compress, convert],
}


def application() -> App:
    app = App(
        name="marchops",
        help=marchops.__doc__,
        help_flags=["--help", "-h", "--help-all"],
        version=f"marchops {marchops.__version__}",
        group_parameters=MAIN,
        group_arguments=Group("Inputs", sort_key=-1),
        default_parameter=Parameter(
            negative=(), show_default=False, json_list=False, allow_repeating=True
        ),
    )
    for rank, (title, commands) in enumerate(COMMANDS.items()):
        group = Group(title, sort_key=rank)
        for place, command in enumerate(commands):
            app.command(command, group=group, sort_key=place)
    app.register_install_completion_command()
    return app


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 1 for a failure of the system.

    Bad input gives 2, and so does a series that diverges.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A legacy console must not choke on a Greek letter.
            stream.reconfigure(errors="replace")
    with _printing_messages() as said:
        try:
            command, bound, _ = application().parse_args(
                argv, print_error=False, exit_on_error=False
            )
            command(*bound.args, **bound.kwargs)
        except CycloptsError as error:
            return _fail(f"{error} See --help.", 2)
        except (InputError, ImportError, marchops.MarchopsWarning) as error:
            return _fail(error, 2)
        except (OSError, MemoryError) as error:
            return _fail(f"{str(error) or 'Out of memory'}. {_fate(said)}", 1)
        except KeyboardInterrupt:
            return _fail(f"Interrupted. {_fate(said)}", 130)
    return 0


class _SaidOnce(logging.Handler):
    """A command may read a file several times."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.said:
            self.said.add(message)
            say(message)


@contextmanager
def _printing_messages() -> Iterator[set[str]]:
    """The warnings, and what has been read and written. It yields the latter."""
    logger, handler = logging.getLogger("marchops"), _SaidOnce()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", marchops.MarchopsWarning)
            warnings.filterwarnings("error", DIVERGES, marchops.MarchopsWarning)
            warnings.showwarning = _show_warning
            yield handler.said
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _fate(said: set[str]) -> str:
    written = any(line.startswith(WROTE) for line in said)
    return "The new outputs are complete." if written else "Earlier outputs are untouched."


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"marchops: warning: {printable(str(message))}", file=sys.stderr)


def _fail(error: object, status: int) -> int:
    print(f"marchops: error: {printable(str(error))}", file=sys.stderr)
    return status
