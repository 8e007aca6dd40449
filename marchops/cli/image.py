"""``marchops image``."""

import argparse
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import common, prepare, schemes
from marchops.errors import require_number
from marchops.imaging.levels import CONDITIONS
from marchops.io.headers import UNITS
from marchops.io.summary import holds_recordings


def register(commands: Any) -> None:
    parser = common.add_command(commands, "image", image)
    common.add_survey(parser, "REFLECTION|RECORDS")
    parser.add_argument("model", metavar="MODEL", help="smooth velocities: SU, SEG-Y, .npy or .npz")
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--depth", type=float, help="redatum to this focal level in metres, and migrate")
    either("--levels", type=float, nargs=3, metavar=("TOP", "BOTTOM", "STEP"), help="focus at each")
    parser.add_argument(
        "--condition", choices=CONDITIONS, default=CONDITIONS[0], help="for --levels"
    )
    parser.add_argument("--conventional", action="store_true", help="also migrate the surface data")
    add = parser.add_argument_group("the model's grid in metres, if its file lacks it").add_argument
    for name in ("dx", "dy", "dz", "x0", "y0", "z0"):
        add(f"--model-{name}", type=float, metavar=name.upper())
    add = parser.add_argument_group("instead of what the model's file says").add_argument
    add("--model-units", choices=UNITS, help="of its lengths and velocities")
    add("--model-sample-format", choices=("ibm", "ieee"))
    prepare.add_arguments(parser)
    common.add_output(parser)
    schemes.add_scheme(parser)


def image(arguments: argparse.Namespace) -> None:
    """Image the target without the overburden's multiples, into FOLDER/image.npz and image.png."""
    targets = {name: common.target(arguments, name) for name in ("image", "conventional")}
    if arguments.scheme == "plane-wave" or (
        arguments.levels and common.given(arguments, "scheme", *schemes.PARTICULAR)
    ):
        raise mo.InputError("--levels uses the standard scheme, and --depth any but plane-wave.")
    names = "dx", "dy", "dz", "x0", "y0", "z0", "units", "sample_format"
    overrides = {name: getattr(arguments, f"model_{name}") for name in names}
    model, survey = mo.read_model(arguments.model, **overrides), _survey(arguments)
    model = model.along(survey)
    model.require_covers(
        survey.stations.points, *(arguments.levels[:2] if arguments.levels else [arguments.depth])
    )
    if arguments.levels:
        survey.stations.require_line("--levels", "give --depth")
    scheme = schemes.choose(arguments, survey)
    survey = schemes.prepared(arguments, survey, schemes.fills_by_default(arguments))
    if arguments.levels:
        top, bottom, step = arguments.levels
        depths = np.arange(top, bottom + step / 2, require_number("STEP", step))
        options = schemes.settings(arguments)
        images = {"image": mo.image_levels(survey, model, depths, arguments.condition, **options)}
    else:
        fields = scheme(survey, mo.direct_arrival(survey, model, arguments.depth))
        images = {"image": mo.migrate(mo.redatum(fields), model)}
    if arguments.conventional:
        images["conventional"] = mo.migrate(survey, model)
    for name, each in images.items():
        common.save(each, targets[name], arguments)
    if survey.y is None:
        figure, axes = common.new_figure(len(images), (6.5 * len(images), 3.6))
        mo.plotting.images(
            {key.capitalize(): each for key, each in images.items()}, axes=list(axes)
        )
    else:
        figure = Figure((15, 4.2 * len(images)), layout="constrained")
        for row, each in zip(
            figure.subplots(len(images), 3, squeeze=False), images.values(), strict=True
        ):
            mo.plotting.slices(each, axes=row)
    common.save_figure(figure, arguments.output / "image.png")
    if survey.preparation is not None:
        prepare.save_check(survey, arguments.output / "preparation.png")


def _survey(arguments: argparse.Namespace) -> mo.Survey:
    """Prepared first, if the options or the file show that it holds recordings."""
    as_survey = arguments.scale != 1 or common.given(arguments, "kill", "datum", "dx")
    if not common.given(arguments, *prepare.OWN):
        if as_survey or not holds_recordings(
            arguments.reflection, **common.file_options(arguments)
        ):
            return common.read_survey(arguments)
    elif as_survey:
        raise mo.InputError("--scale, --kill, --datum and --dx are not for recordings: drop them.")
    return prepare.prepared(arguments)
