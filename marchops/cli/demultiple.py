"""``marchops demultiple``."""

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import common, jobs, mending
from marchops.core.files import local, require_writable
from marchops.core.text import duration
from marchops.io.paths import expand
from marchops.io.records import read_signature
from marchops.io.rewriting import destinations, write_within
from marchops.io.summary import covers_area
from marchops.preparation.settings import SPREADINGS, Settings
from marchops.preparation.stage import is_processed
from marchops.surface.removal import expected_costs

FOR_RECORDS = "spreading", "processed", "water_velocity", "band", "spacing"


def register(commands: Any) -> None:
    usual = "--output --multiples --horizon --spreading --quality --dry-run"
    parser = common.add_command(commands, "demultiple", demultiple, "RECORDS -o FILE", usual)
    add = parser.add_argument
    add("records", metavar="RECORDS", help="SU or SEG-Y; or a folder or pattern with a file a shot")
    primaries = "the primaries, in the input's format; or a folder, for a file a shot"
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=primaries)
    add("--multiples", type=Path, metavar="FILE", help="what was removed, in the same way")
    above = "a file of picks, or a time in seconds: only multiples that bounce down above it go"
    add("--horizon", metavar="FILE|TIME", help=above)
    add("--figure", type=Path, metavar="FILE", help="default: the output's name, ending in .png")

    group = parser.add_argument_group("the records (default: from the headers and the data)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--spreading", choices=SPREADINGS, help="line for 2-D modelling; default: point")
    gone = "the direct wave, the ghosts and the surface multiples are gone already"
    either("--processed", action="store_true", default=None, help=gone)
    either("--raw", action="store_false", dest="processed", default=None, help="they are not")
    either("--survey", action="store_true", help="they are a reflection response, with dipoles")
    add("--quality", type=float, metavar="Q", help="or inf for no losses; default: estimated")
    add("--water-velocity", type=float, metavar="VALUE", help="of the top layer, in m/s")
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="in hertz")
    add("--spacing", type=float, metavar="VALUE", help="of the stations that predict, in metres")
    add("--signature", type=Path, metavar="FILE", help="the gun's far field, for raw records")
    for name in ("source", "receiver"):
        add(f"--{name}-depth", type=float, metavar="VALUE", help="in metres, for raw records")

    add = parser.add_argument_group("the removal").add_argument
    apart = "closer reflectors count as one; default: from the wavelet"
    add("--window-offset", type=float, metavar="SECONDS", help=apart)
    add("--hold", type=float, help="how firmly the matching filters are held; default: 1 to 30")
    add("--no-matching", action="store_true", help="subtract the prediction as it is")
    add("--memory-limit", metavar="SIZE", help="such as 18GB; default: what is free")
    common.add_file_options(parser.add_argument_group("reading").add_argument)
    mending.add_arguments(parser, losses=False)
    jobs.add_arguments(parser)


def demultiple(arguments: argparse.Namespace) -> None:
    """Remove the multiples from shot records, and write the same traces with the same headers."""
    data = _read(arguments)
    common.say(data)
    options = common.given(arguments, *FOR_RECORDS, "quality", "window_offset", "memory_limit")
    horizon = _horizon(arguments.horizon, data)
    if np.ndim(horizon):
        common.say(f"The horizon runs from {horizon.min():.3g} to {horizon.max():.3g} s")
    if arguments.signature:
        options["signature"] = read_signature(arguments.signature)
    picture = _checked_outputs(arguments, data)
    asked = common.given(arguments, "spreading", "water_velocity", "band", "spacing")
    asked["condition"] = not arguments.no_conditioning
    if isinstance(data, mo.Records) and arguments.processed is None:
        options["processed"] = is_processed(data, Settings(**asked))
    costs = expected_costs(data, horizon, options.get("processed"), asked, asked["condition"])
    if arguments.dry_run:
        files = sum(path.stat().st_size for path in expand(arguments.records))
        return jobs.print_forecast(arguments, costs, files * (2 if arguments.multiples else 1))
    with jobs.running(arguments, arguments.output, data.origin, costs):
        _remove(arguments, data, horizon, options, picture)


def _remove(
    arguments: argparse.Namespace,
    data: mo.Records | mo.Survey,
    horizon: Any,
    options: dict[str, Any],
    picture: Path,
) -> None:
    result = mo.demultiple(
        data,
        horizon,
        subtraction=not arguments.no_matching and common.given(arguments, "hold"),
        condition=not arguments.no_conditioning and mending.keywords(arguments),
        **options,
    )
    for edit in result.edits or ():
        common.say(f"For the prediction only: {edit}")
    common.say(_findings(result))
    with ExitStack() as unfinished:
        write_within(unfinished, arguments.output, data, result.data, "kept")
        if arguments.multiples:
            write_within(unfinished, arguments.multiples, data, result.multiples, "zero")
    for path in filter(None, (arguments.output, arguments.multiples)):
        common.say(f"Wrote {path}")
    figure = Figure((15, 11), layout="constrained")
    common.save_figure(mo.plotting.demultiple(result, figure=figure), picture)


def _read(arguments: argparse.Namespace) -> mo.Records | mo.Survey:
    options, paths = common.file_options(arguments), expand(arguments.records)
    if paths[0].suffix in (".npz", ".npy", ".zarr"):
        raise mo.InputError(
            f"{paths[0]} has no trace headers to keep: give SU or SEG-Y, which marchops convert "
            "writes, or use marchops.demultiple in Python."
        )
    if arguments.survey or covers_area(paths, **options):
        return mo.read_survey(paths, in_memory=False, **options)
    depths = common.given(arguments, "source_depth", "receiver_depth")
    return mo.read_records(paths, in_memory=False, **options | depths)


def _horizon(text: str | None, data: mo.Records | mo.Survey) -> Any:
    if text is None or local(text).exists():
        return text and mo.read_horizon(text, data)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise mo.InputError(f"{text} is neither a file of picks nor a time in seconds.") from None


def _checked_outputs(arguments: argparse.Namespace, data: mo.Records | mo.Survey) -> Path:
    """The figure's path, once it is known that no output replaces an input or another output."""
    output = local(arguments.output).absolute()
    picture = arguments.figure or output.with_name(f"{output.stem or 'demultiple'}.png")
    if picture.suffix.lower() not in (".png", ".pdf", ".svg", ".jpg"):
        raise mo.InputError(f"{picture} does not show a format: end it in .png, .pdf or .svg.")
    targets = [picture]
    for path in filter(None, (arguments.output, arguments.multiples)):
        targets += destinations(path, data)
    inputs = [*data.origin, *common.given(arguments, "horizon", "signature", "edits").values()]
    if len({require_writable(each, inputs).resolve() for each in targets}) < len(targets):
        raise mo.InputError("The primaries and the multiples have one name: give each its own.")
    return picture


def _findings(result: mo.Demultipled) -> str:
    settings = result.settings
    stages = {True: "Processed records. ", False: "Raw records. ", None: ""}
    stage, quality = stages[settings.get("processed")], settings["quality"]
    if result.removed == "nothing":
        return f"{stage}Nothing was removed, and the output equals the input."
    losses = "no losses found" if quality == float("inf") else f"Q = {quality:.0f}"
    offset = float(f"{settings['window_offset']:.2g}")
    return (
        f"{stage}Removed the {result.removed}, with {losses}. Reflectors less than "
        f"{duration(offset)} apart count as one."
    )
