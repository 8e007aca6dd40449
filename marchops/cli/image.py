"""``marchops image``."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import common, jobs, prepare, schemes, values
from marchops.cli.outputs import Outputs, add_folder
from marchops.core.errors import require_number
from marchops.imaging.arrival import surface_of
from marchops.imaging.at_depth import Needs
from marchops.imaging.condition import ANGLE
from marchops.imaging.levels import CONDITIONS, levels_cost
from marchops.imaging.sinking import Descent
from marchops.io.headers import UNITS
from marchops.io.summary import holds_recordings
from marchops.io.writing import require_depths
from marchops.pieces.costs import Size
from marchops.pieces.plan import Cost
from marchops.preparation.expected import of_completing


def register(commands: Any) -> None:
    needs = "REFLECTION|RECORDS MODEL --depth DEPTH -o FOLDER"
    usual = "--depth --levels --output --scale --spreading --signature --conventional --export"
    usual += " --dry-run"
    parser = common.add_command(commands, "image", image, needs, usual)
    common.add_survey(parser, "REFLECTION|RECORDS")
    parser.add_argument("model", metavar="MODEL", help="smooth velocities: SU, SEG-Y, .npy or .npz")
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--depth", type=float, help="redatum to this focal level in metres, and migrate")
    either(
        "--levels",
        type=float,
        nargs=3,
        metavar=("TOP", "BOTTOM", "STEP"),
        help="instead of --depth: focus at each of these levels",
    )
    add = parser.add_argument_group("imaging").add_argument
    add("--condition", choices=CONDITIONS, default=CONDITIONS[0], help="for --levels")
    add(
        "--double-focus",
        nargs="?",
        const="adaptive",
        choices=("adaptive", "plain"),
        help="for --depth, instead of deconvolving. Adaptive, the default, survives a wrong scale",
    )
    add("--angles", action="store_true", help="for --depth: also angle gathers")
    parser.add_argument("--conventional", action="store_true", help="also migrate the surface data")
    add = parser.add_argument_group(
        "the model's grid (in metres, if its file lacks it)"
    ).add_argument
    for name in ("dx", "dy", "dz", "x0", "y0", "z0"):
        add(f"--model-{name}", type=float, metavar=name.upper())
    add = parser.add_argument_group("the model's file (instead of what it says)").add_argument
    add("--model-units", choices=UNITS, help="of its lengths and velocities")
    add("--model-sample-format", choices=("ibm", "ieee"))
    prepare.add_arguments(parser)
    add_folder(parser)
    schemes.add_scheme(parser)
    jobs.add_arguments(parser, checkpoint=False)


def image(arguments: argparse.Namespace) -> None:
    """Image the target without the overburden's multiples, into FOLDER/image.npz and image.png."""
    outputs = Outputs(arguments)
    paths = _named(arguments, outputs)
    edits = outputs.name_edits(arguments.output / "edits.json")
    if arguments.scheme == "plane-wave" or (
        arguments.levels and common.given(arguments, "scheme", *schemes.PARTICULAR)
    ):
        raise mo.InputError(
            "--levels uses the standard scheme, with no --preset or other option of a scheme, and "
            "--depth any but plane-wave."
        )
    if arguments.levels and (arguments.double_focus or arguments.angles):
        raise mo.InputError("--double-focus and --angles go with --depth, not with --levels.")
    names = "dx", "dy", "dz", "x0", "y0", "z0", "units", "sample_format"
    overrides = {name: getattr(arguments, f"model_{name}") for name in names}
    model = mo.read_model(arguments.model, **overrides)
    data: Any
    if _names_recordings(arguments):
        data = prepare.read(arguments)
        costs, size = prepare.expected(arguments, data, **_band_of_records(arguments))
    elif arguments.calibration and not arguments.double_focus:
        raise mo.InputError("--calibration goes with --processed or with --double-focus.")
    else:
        data = common.read_survey(arguments, in_memory=False)
        costs, size = of_completing(data, not arguments.no_conditioning), Size.of(data)
    placed, depths = model.along(data), _depths(arguments)
    is_survey = isinstance(data, mo.Survey)
    placed.require_covers(data.stations.points if is_survey else data.shots, *depths[[0, -1]])
    surface = surface_of(data) if is_survey or data.layout == "nodes" else 0.0
    _require_possible(arguments, data)
    descents = _descents(arguments, size, placed, surface)
    # The step of a migration may still change, and can always be written.
    axes = {"image": depths} | {name: each.z for name, each in descents.items()}
    for name, z in axes.items():
        for exported in outputs.exports(paths[name]).values():
            require_depths(exported, z)
    effort = schemes.effort(arguments, data if is_survey else None)
    imaging = _expected(arguments, size, placed, surface, effort, descents)
    if arguments.dry_run:
        return jobs.print_forecast(arguments, costs + imaging, imaging[-1].disk)
    with jobs.running(arguments, paths["image"], costs + imaging):
        records = None if is_survey else prepare.conditioned(arguments, data)
        survey = (
            data
            if records is None
            else prepare.prepared(arguments, records, **_band_of_records(arguments))
        )
        results, survey = _imaged(arguments, survey, placed)
        with outputs.writing():
            _write(outputs, results, paths)
            outputs.write_edits(records or survey, edits)
            if survey.preparation is not None:
                outputs.write_figure(prepare.check_figure(survey), paths["preparation"])


def _named(arguments: argparse.Namespace, outputs: Outputs) -> dict[str, Path]:
    folder = arguments.output
    paths = {"image": outputs.name_result("image"), "figure": outputs.name(folder / "image.png")}
    paths["preparation"] = outputs.name(folder / "preparation.png")
    outputs.watch("conventional")
    outputs.watch("angles")
    if arguments.conventional:
        paths["conventional"] = outputs.name_result("conventional")
    if arguments.angles:
        paths["angles"] = outputs.name(folder / "angles.npz")
        outputs.name(folder / "angles.png")
    return paths


def _require_possible(arguments: argparse.Namespace, data: mo.Survey | mo.Records) -> None:
    """Records become a complete survey on a line."""
    survey = data if isinstance(data, mo.Survey) else None
    if survey is not None and arguments.levels:
        survey.stations.require_line("--levels", "give --depth")
    if survey is not None and arguments.angles:
        survey.stations.require_line("--angles", "leave it out")
    schemes.redatuming(arguments, survey)
    values.require_fitting(arguments, data)


def _descents(
    arguments: argparse.Namespace, size: Size, model: mo.Model, surface: float
) -> dict[str, Descent]:
    """Those of the images that are migrated, by name."""
    tops = {} if arguments.levels else {"image": arguments.depth}
    if arguments.conventional:
        tops["conventional"] = surface
    return {name: Descent.of(size, model, top, model.z[-1], ANGLE) for name, top in tops.items()}


def _depths(arguments: argparse.Namespace) -> np.ndarray:
    """The focal levels."""
    if not arguments.levels:
        return np.array([arguments.depth])
    top, bottom, step = arguments.levels
    if not -np.inf < top <= bottom < np.inf:
        raise mo.InputError(
            f"--levels runs from {top:g} to {bottom:g} m: give two depths, the top first."
        )
    return np.arange(top, bottom + step / 2, require_number("STEP", step))


def _band_of_records(arguments: argparse.Namespace) -> dict[str, Any]:
    """A band from 0 Hz is for the scheme alone, since no gun has that."""
    return {"band": arguments.band} if arguments.band and arguments.band[0] > 0 else {}


def _expected(
    arguments: argparse.Namespace,
    size: Size,
    model: mo.Model,
    surface: float,
    effort: float,
    descents: dict[str, Descent],
) -> list[Cost]:
    if arguments.levels:
        stages = [levels_cost(size, model, surface, _depths(arguments))]
    else:
        stages = [Needs.of(size, model, surface, arguments.depth).cost(size, effort)]
    if arguments.angles:  # They take a second migration.
        stages.append(descents["image"].cost(size))
    return stages + [each.cost(size) for each in descents.values()]


def _imaged(
    arguments: argparse.Namespace, survey: mo.Survey, model: mo.Model
) -> tuple[dict[str, Any], mo.Survey]:
    """The results by name, and the mended survey that they are of."""
    model.require_covers(survey.stations.points)
    images: dict[str, Any]
    to_depth = schemes.redatuming(arguments, survey)
    if arguments.double_focus and arguments.calibration and survey.preparation is None:
        to_depth = partial(to_depth, calibration=common.read_calibration(arguments))
    survey = schemes.prepared(arguments, survey, schemes.fills_by_default(arguments))
    if arguments.levels:
        depths, options = _depths(arguments), schemes.settings(arguments)
        images = {"image": mo.image_levels(survey, model, depths, arguments.condition, **options)}
    else:
        deep = mo.redatum_survey(survey, model, arguments.depth, to_depth)
        if deep.matched_scale not in (None, 1):
            common.say(f"The scheme ran on R times {deep.matched_scale:.3g}")
        if deep.calibration and arguments.double_focus:
            common.say(deep.calibration.certainty)
        images = {"image": mo.migrate(deep, model)}
        if arguments.angles:
            images["angles"] = mo.angle_gathers(deep, model)
    if arguments.conventional:
        images["conventional"] = mo.migrate(survey, model)
    return images, survey


def _write(outputs: Outputs, results: dict[str, Any], paths: dict[str, Path]) -> None:
    images = {name: each for name, each in results.items() if name != "angles"}
    for name, each in images.items():
        outputs.write(each, paths[name])
    outputs.write_figure(_figure(images), paths["figure"])
    if gathers := results.get("angles"):
        gathers.save(paths["angles"])
        outputs.note(paths["angles"], gathers)
        figure, axes = common.new_figure(5, (10, 4))
        mo.plotting.angle_gathers(gathers, axes=list(axes))
        outputs.write_figure(figure, paths["angles"].with_suffix(".png"))


def _figure(images: dict[str, mo.Image]) -> Figure:
    if images["image"].y is None:
        figure, axes = common.new_figure(len(images), (6.5 * len(images), 3.6))
        titled = {key.capitalize(): each for key, each in images.items()}
        mo.plotting.images(titled, axes=list(axes))
        return figure
    figure = Figure((15, 4.2 * len(images)), layout="constrained")
    rows = figure.subplots(len(images), 3, squeeze=False)
    target = images["image"]
    level = target.z[np.abs(target.data).sum(axis=(0, 1)).argmax()]
    for row, (name, each) in zip(rows, images.items(), strict=True):
        shared = each.z >= target.z[0]
        part = replace(each, data=each.data[..., shared], z=each.z[shared])
        first = mo.plotting.slices(part, level=np.clip(level, *part.z[[0, -1]]), axes=row)[0]
        first.set_title(f"{name.capitalize()}, at {first.get_title()}")
    return figure


def _names_recordings(arguments: argparse.Namespace) -> bool:
    """By the options, or else by the file."""
    as_survey = arguments.scale != 1 or common.given(
        arguments, "kill", "datum", "dx", "surface_velocity"
    )
    if not common.given(arguments, *prepare.OWN):
        options = common.file_options(arguments)
        return not as_survey and holds_recordings(arguments.reflection, **options)
    if as_survey:
        raise mo.InputError(
            "--scale, --kill, --datum, --surface-velocity and --dx are not for recordings: "
            "drop them."
        )
    return True
