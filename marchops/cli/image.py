"""``marchops image``."""

import argparse
from typing import Any

import marchops as mo
from marchops.cli import common
from marchops.store import require_writable


def register(commands: Any) -> None:
    parser = common.add_command(commands, "image", image)
    common.add_survey(parser)
    common.add_model(parser)
    parser.add_argument("--depth", type=float, required=True, help="the focal level, in metres")
    parser.add_argument("--conventional", action="store_true", help="also migrate the surface data")
    common.add_output(parser)
    common.add_scheme(parser)


def image(arguments: argparse.Namespace) -> None:
    """Image the target below a focal level, into FOLDER/image.npz and image.png."""
    folder = arguments.output
    for name in ("image.npz", "image.png", "conventional.npz"):
        require_writable(folder / name, (arguments.reflection, arguments.model))
    model, survey = common.read_model(arguments), common.read_survey(arguments)
    common.say(survey)
    direct = mo.direct_arrival(survey, model, arguments.depth)
    images = {"image": mo.migrate(mo.redatum(common.run_scheme(arguments, survey, direct)), model)}
    if arguments.conventional:
        images["conventional"] = mo.migrate(survey, model)
    common.save_images(images, arguments)
