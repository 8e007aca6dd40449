"""``marchops run``."""

import argparse
from typing import Any

import marchops as mo
from marchops.cli import common
from marchops.store import require_writable


def register(commands: Any) -> None:
    parser = common.add_command(commands, "run", run)
    common.add_survey(parser)
    parser.add_argument("direct", metavar="DIRECT", help="one direct-arrival gather a focal point")
    parser.add_argument("--depth", type=float, help="focal depth in metres, instead of DIRECT's")
    common.add_output(parser)
    common.add_scheme(parser)


def run(arguments: argparse.Namespace) -> None:
    """Retrieve the Green's and focusing functions, into FOLDER/wavefields.npz."""
    target = arguments.output / "wavefields.npz"
    require_writable(target, (arguments.reflection, arguments.direct))
    survey = common.read_survey(arguments)
    options = common.given(arguments, "depth", "dx", "x0") | common.file_options(arguments)
    direct = mo.read_direct_arrival(arguments.direct, **options)
    common.say(survey)
    common.say(direct)
    fields = common.run_scheme(arguments, survey, direct)
    common.say(fields)
    fields.save(target)
    common.say(f"Wrote {target}")
