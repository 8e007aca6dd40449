"""``marchops info``."""

import argparse
from typing import Any

from marchops.cli import common


def register(commands: Any) -> None:
    common.add_survey(common.add_command(commands, "info", info), "FILE")


def info(arguments: argparse.Namespace) -> None:
    """Show what marchops understands of a file."""
    common.say(common.read_survey(arguments))
