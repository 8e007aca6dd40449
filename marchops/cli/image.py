"""``marchops image``."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from cyclopts import Parameter
from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import jobs, recordings, schemes
from marchops.cli.options import (
    finite,
    group,
    one_of,
    positive,
)
from marchops.cli.outputs import FolderOptions, Outputs
from marchops.cli.printing import new_figure, say
from marchops.cli.reading import (
    read_calibration,
)
from marchops.core.errors import require_number
from marchops.imaging.arrival import surface_of
from marchops.imaging.at_depth import Needs
from marchops.imaging.condition import ANGLE
from marchops.imaging.levels import CONDITIONS, levels_cost, require_levels
from marchops.imaging.sinking import Descent
from marchops.io.summary import holds_recordings
from marchops.io.writing import require_depths
from marchops.pieces.costs import Size
from marchops.pieces.plan import Cost
from marchops.preparation.expected import of_completing

MODEL = group("The model (default: what its file says)", 5)
FOCUS = one_of()


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class ImageOptions(
    jobs.JobOptions, schemes.SchemeOptions, recordings.RecordingsOptions, FolderOptions
):
    depth: Annotated[float | None, FOCUS, finite("METRES")] = None
    """Redatum to this focal level, and migrate."""
    levels: Annotated[
        tuple[float, float, float] | None, FOCUS, Parameter(metavar="TOP BOTTOM STEP")
    ] = None
    """Instead of --depth: focus at each of these levels."""
    conventional: bool = False
    """Also migrate the surface data."""
    double_focus: Annotated[
        list[Literal["adaptive", "plain"]] | None,
        Parameter(consume_multiple=(0, 1), allow_repeating=False, metavar="[KIND]"),
    ] = None
    """For --depth, instead of deconvolving. Adaptive, the default, survives a wrong scale."""
    angles: bool = False
    """For --depth: also angle gathers."""
    condition: Annotated[str, Parameter(metavar="NAME", choices=CONDITIONS)] = CONDITIONS[0]
    """The imaging condition, for --levels."""
    model_dx: Annotated[float | None, MODEL, positive("METRES")] = None
    """The spacing in x."""
    model_dy: Annotated[float | None, MODEL, positive("METRES")] = None
    """The spacing in y."""
    model_dz: Annotated[float | None, MODEL, positive("METRES")] = None
    """The spacing in depth."""
    model_x0: Annotated[float | None, MODEL, finite("METRES")] = None
    """The first x."""
    model_y0: Annotated[float | None, MODEL, finite("METRES")] = None
    """The first y."""
    model_z0: Annotated[float | None, MODEL, finite("METRES")] = None
    """The first depth."""
    model_units: Annotated[Literal["m", "ft"] | None, MODEL] = None
    """Of its lengths and velocities."""
    model_sample_format: Annotated[Literal["ibm", "ieee"] | None, MODEL] = None
    """The coding of its samples."""

    @property
    def focusing(self) -> str | None:
        """The kind of double focusing, if any."""
        return None if self.double_focus is None else next(iter(self.double_focus), "adaptive")


def image(
    reflection: Annotated[str, Parameter(help="A reflection response, or marine recordings.")],
    velocities: Annotated[str, Parameter(name="MODEL", help="Smooth: SU, SEG-Y, .npy or .npz.")],
    /,
    *,
    options: ImageOptions,
) -> None:
    """Image the target without the overburden's multiples, into FOLDER/image.npz and image.png."""
    if options.depth is None and options.levels is None:
        raise mo.InputError("There is no focal level: give --depth, or --levels.")
    outputs = Outputs(options, reflection, velocities)
    paths = _named(options, outputs)
    edits = outputs.name_edits(options.output / "edits.json")
    if options.scheme == "plane-wave" or (
        options.levels and options.given("scheme", "device", *schemes.PARTICULAR)
    ):
        raise mo.InputError(
            "--levels uses the standard scheme, with no --preset or other option of a scheme, and "
            "--depth any but plane-wave."
        )
    if options.levels and (options.focusing or options.angles):
        raise mo.InputError("--double-focus and --angles go with --depth, not with --levels.")
    names = "dx", "dy", "dz", "x0", "y0", "z0", "units", "sample_format"
    overrides = {name: getattr(options, f"model_{name}") for name in names}
    model = mo.read_model(velocities, **overrides)
    data: Any
    if _names_recordings(options, reflection):
        data = recordings.read(options, reflection)
        costs, size = recordings.expected(options, data, **_band_of_records(options))
    elif options.calibration and not options.focusing:
        raise mo.InputError("--calibration goes with --processed or with --double-focus.")
    else:
        data = options.read_survey(reflection, in_memory=False)
        costs, size = of_completing(data, not options.no_conditioning), Size.of(data)
    placed, depths = model.along(data), _depths(options)
    is_survey = isinstance(data, mo.Survey)
    placed.require_covers(data.stations.points if is_survey else data.shots, *depths[[0, -1]])
    surface = surface_of(data) if is_survey or data.layout == "nodes" else 0.0
    _require_possible(options, data)
    descents = _descents(options, size, placed, surface)
    # The step of a migration may still change, and can always be written.
    axes = {"image": depths} | {name: each.z for name, each in descents.items()}
    for name, z in axes.items():
        for exported in outputs.exports(paths[name]).values():
            require_depths(exported, z)
    effort = schemes.effort(options, data if is_survey else None)
    imaging = _expected(options, size, placed, surface, effort, descents)
    if options.dry_run:
        return jobs.print_forecast(options, costs + imaging, imaging[-1].disk)
    with jobs.running(options, outputs.inputs, paths["image"], costs + imaging):
        records = None if is_survey else recordings.conditioned(options, data)
        survey = (
            data
            if records is None
            else recordings.prepared(options, records, **_band_of_records(options))
        )
        results, survey = _imaged(options, survey, placed)
        with outputs.writing():
            _write(outputs, results, paths)
            outputs.write_edits(records or survey, edits)
            if survey.preparation is not None:
                outputs.write_figure(recordings.check_figure(survey), paths["preparation"])


def _named(options: ImageOptions, outputs: Outputs) -> dict[str, Path]:
    folder = options.output
    paths = {"image": outputs.name_result("image"), "figure": outputs.name(folder / "image.png")}
    paths["preparation"] = outputs.name(folder / "preparation.png")
    outputs.watch("conventional")
    outputs.watch("angles")
    if options.conventional:
        paths["conventional"] = outputs.name_result("conventional")
    if options.angles:
        paths["angles"] = outputs.name(folder / "angles.npz")
        outputs.name(folder / "angles.png")
    return paths


def _require_possible(options: ImageOptions, data: mo.Survey | mo.Records) -> None:
    """Records become a complete survey on a line."""
    survey = data if isinstance(data, mo.Survey) else None
    if survey is not None and options.levels:
        survey.stations.require_line("--levels", "give --depth")
    if survey is not None and options.angles:
        survey.stations.require_line("--angles", "leave it out")
    schemes.redatuming(options, survey, options.focusing)
    schemes.require_fitting(options, data)


def _descents(
    options: ImageOptions, size: Size, model: mo.Model, surface: float
) -> dict[str, Descent]:
    """Those of the images that are migrated, by name."""
    tops = {} if options.depth is None else {"image": options.depth}
    if options.conventional:
        tops["conventional"] = surface
    return {name: Descent.of(size, model, top, model.z[-1], ANGLE) for name, top in tops.items()}


def _depths(options: ImageOptions) -> np.ndarray:
    """The focal levels."""
    if not options.levels:
        return np.array([options.depth])
    top, bottom, step = options.levels
    if not -np.inf < top <= bottom < np.inf:
        raise mo.InputError(
            f"--levels runs from {top:g} to {bottom:g} m: give two depths, the top first."
        )
    require_levels((bottom - top) / require_number("STEP", step))
    return np.arange(top, bottom + step / 2, step)


def _band_of_records(options: ImageOptions) -> dict[str, Any]:
    """A band from 0 Hz is for the scheme alone, since no gun has that."""
    return {"band": options.band} if options.band and options.band[0] > 0 else {}


def _expected(
    options: ImageOptions,
    size: Size,
    model: mo.Model,
    surface: float,
    effort: float,
    descents: dict[str, Descent],
) -> list[Cost]:
    if options.depth is None:
        stages = [levels_cost(size, model, surface, _depths(options))]
    else:
        stages = [Needs.of(size, model, surface, options.depth).cost(size, effort)]
    if options.angles:  # They take a second migration.
        stages.append(descents["image"].cost(size))
    return stages + [each.cost(size) for each in descents.values()]


def _imaged(
    options: ImageOptions, survey: mo.Survey, model: mo.Model
) -> tuple[dict[str, Any], mo.Survey]:
    """The results by name, and the mended survey that they are of."""
    model.require_covers(survey.stations.points)
    images: dict[str, Any]
    to_depth = schemes.redatuming(options, survey, options.focusing)
    if options.focusing and options.calibration and survey.preparation is None:
        to_depth = partial(to_depth, calibration=read_calibration(options.calibration))
    survey = schemes.prepared(options, survey, schemes.fills_by_default(options))
    if options.depth is None:
        depths, keywords = _depths(options), schemes.settings(options) | options.given("initial")
        images = {"image": mo.image_levels(survey, model, depths, options.condition, **keywords)}
    else:
        deep = mo.redatum_survey(survey, model, options.depth, to_depth)
        if deep.matched_scale not in (None, 1):
            say(f"The scheme ran on R times {deep.matched_scale:.3g}")
        if deep.calibration and options.focusing:
            say(deep.calibration.certainty)
        images = {"image": mo.migrate(deep, model)}
        if options.angles:
            images["angles"] = mo.angle_gathers(deep, model)
    if options.conventional:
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
        figure, axes = new_figure(5, (10, 4))
        mo.plotting.angle_gathers(gathers, axes=list(axes))
        outputs.write_figure(figure, paths["angles"].with_suffix(".png"))


def _figure(images: dict[str, mo.Image]) -> Figure:
    if images["image"].y is None:
        figure, axes = new_figure(len(images), (6.5 * len(images), 3.6))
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


def _names_recordings(options: ImageOptions, reflection: str) -> bool:
    """By the options, or else by the file."""
    as_survey = options.scale != 1 or options.given("kill", "datum", "dx", "surface_velocity")
    if not options.given(*recordings.OWN):
        keywords = options.file_keywords()
        return not as_survey and holds_recordings(reflection, **keywords)
    if as_survey:
        raise mo.InputError(
            "--scale, --kill, --datum, --surface-velocity and --dx are not for recordings: "
            "drop them."
        )
    return True
