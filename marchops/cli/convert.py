"""``marchops convert``."""

import argparse
from pathlib import Path
from typing import Any

import marchops as mo
from marchops.cli import common
from marchops.cli.outputs import STORES, Outputs
from marchops.core.store import is_store
from marchops.data.wavefields import NAMES
from marchops.io.writing import SUFFIXES


def register(commands: Any) -> None:
    parser = common.add_command(commands, "convert", convert)
    common.add_survey(parser, "INPUT")
    parser.add_argument("target", metavar="OUTPUT", type=Path, help=".su, .sgy, .npz or .zarr")
    parser.add_argument("--field", choices=NAMES, help="which of the wavefields to write as traces")
    parser.add_argument("--direct", action="store_true", help="INPUT is a direct arrival")


def convert(arguments: argparse.Namespace) -> None:
    """Write a survey, a direct arrival or a saved result in another format."""
    outputs = Outputs(arguments)
    target = outputs.name(arguments.target, (*SUFFIXES, *STORES))
    item: Any
    if arguments.direct:
        item = mo.read_direct_arrival(arguments.reflection, **common.file_options(arguments))
    elif not is_store(arguments.reflection) or isinstance(
        item := mo.load(arguments.reflection), mo.Survey
    ):
        item = common.read_survey(arguments)
    with outputs.writing():
        outputs.write(item, target, field=arguments.field)
