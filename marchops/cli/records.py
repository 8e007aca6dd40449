"""The input of the commands that work at the surface: shot records, and horizons."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import marchops as mo
from marchops.cli import jobs, mending
from marchops.cli.options import (
    QUALITY,
    Band,
    DeviceOptions,
    InputFile,
    finite,
    group,
    not_negative,
    one_of,
    positive,
)
from marchops.cli.printing import say
from marchops.cli.reading import (
    FileOptions,
    read_calibration,
)
from marchops.core.files import local
from marchops.io.paths import expand
from marchops.io.records import read_signature
from marchops.io.summary import covers_area
from marchops.surface.request import Request

STORES = (".npz", ".npy", ".zarr")
KEYWORDS = (
    "spreading",
    "processed",
    "water_velocity",
    "band",
    "spacing",
    "quality",
    "gain",
    "window_offset",
)
OF_WELL = "well_x", "water_depth", "well_sonic", "well_sonic_unit", "well_density"


CALIBRATION = group("The calibration (default: from the multiples)", 3)
RECORDS = group("The records (default: from the headers and the data)", 4)
SOURCE, STAGE = one_of(CALIBRATION), one_of(RECORDS)
NAME = Parameter(metavar="NAME")


@dataclass(frozen=True, kw_only=True)
class RecordsOptions(jobs.JobOptions, mending.MendingOptions, FileOptions):
    well: Annotated[InputFile, SOURCE] = None
    """A LAS file with a sonic log, to tie to."""
    well_x: Annotated[float | None, CALIBRATION, finite("METRES")] = None
    """Along the line. Default: where it ties best."""
    water_depth: Annotated[float | None, CALIBRATION, not_negative("METRES")] = None
    """At the well; 0 on land."""
    well_sonic: Annotated[str | None, CALIBRATION, NAME] = None
    """The sonic curve, if its name is unusual."""
    well_density: Annotated[str | None, CALIBRATION, NAME] = None
    """The density curve, if its name is unusual."""
    well_sonic_unit: Annotated[str | None, CALIBRATION, Parameter(metavar="UNIT")] = None
    """Such as us/ft, instead of the file's."""
    spreading: Annotated[Literal["point", "line"] | None, RECORDS] = None
    """Line for 2-D modelling. Default: point, unless the multiples show line."""
    processed: Annotated[bool | None, STAGE, Parameter(negative="--raw")] = None
    """Whether the direct wave, the ghosts and the surface multiples are gone already."""
    survey: Annotated[bool, STAGE] = False
    """They are a reflection response, with dipole sources."""
    quality: Annotated[float | None, RECORDS, QUALITY] = None
    """Or inf for no losses."""
    gain: Annotated[float | None, RECORDS, finite("POWER")] = None
    """The power of t, if a gain was applied."""
    water_velocity: Annotated[float | None, RECORDS, positive("M/S")] = None
    """That of the top layer."""
    band: Annotated[Band, RECORDS] = None
    """In hertz."""
    spacing: Annotated[float | None, RECORDS, positive("METRES")] = None
    """Of the stations that predict the multiples."""
    signature: Annotated[InputFile, RECORDS] = None
    """The gun's far field, for raw records."""
    source_depth: Annotated[float | None, RECORDS, positive("METRES")] = None
    """For raw records."""
    receiver_depth: Annotated[float | None, RECORDS, positive("METRES")] = None
    """For raw records."""
    window_offset: Annotated[float | None, RECORDS, not_negative("SECONDS")] = None
    """Closer reflectors count as one. Default: from the wavelet."""


@dataclass(frozen=True, kw_only=True)
class CalibratedOptions(RecordsOptions, DeviceOptions):
    calibration: Annotated[InputFile, SOURCE] = None
    """From marchops calibrate. It is used as it is."""


def request(options: RecordsOptions, path: str, signature: Path | None) -> Request:
    """The data in these files, with all that the options say of them."""
    keywords, paths = options.file_keywords(), expand(path)
    data: mo.Records | mo.Survey
    if options.survey or paths[0].suffix in STORES or covers_area(paths, **keywords):
        data = mo.read_survey(paths, in_memory=False, **keywords)
    else:
        depths = options.given("source_depth", "receiver_depth")
        data = mo.read_records(paths, in_memory=False, **keywords | depths)
    say(data)
    return Request(
        data,
        read_calibration(options.calibration) if isinstance(options, CalibratedOptions) else None,
        condition=not options.no_conditioning and (mending.keywords(options) or True),
        signature=read_signature(signature) if signature else None,
        device=getattr(options, "device", None),
        **options.given(*KEYWORDS),
    )


def well(options: RecordsOptions) -> mo.modelling.Layered | None:
    if options.well is None:
        for name in options.given(*OF_WELL):
            raise mo.InputError(f"--{name.replace('_', '-')} goes with --well.")
        return None
    curves = {name[len("well_") :]: getattr(options, name) for name in OF_WELL[2:]}
    layers = mo.read_well(options.well, options.water_depth, **curves)
    say(layers.description)
    return layers


def calibration(options: RecordsOptions, request: Request, well: Any) -> mo.Calibration:
    return request.calibrate(None, well, options.well_x)[1]


def keywords(options: RecordsOptions, request: Request, well: Any) -> dict[str, Any]:
    """Those of the request, with the calibration of the well if there is one."""
    if well is None:
        return request.keywords
    held = dict.fromkeys(("quality", "gain", "window_offset"))
    return request.keywords | held | {"calibration": calibration(options, request, well)}


def horizon(options: FileOptions, text: str | None, data: mo.Records | mo.Survey) -> Any:
    """From a file of picks, or one time."""
    if text is None:
        return None
    if local(text).exists():
        return mo.read_horizon(text, data, options.columns_for(positions=False))
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise mo.InputError(f"{text} is neither a file of picks nor a time in seconds.") from None


def figure_path(output: Path, usual: str) -> Path:
    """The output's name, or else the ``usual`` one, ending in .png."""
    output = local(output)
    output = output if output.name not in ("", "..") else output.resolve()
    return output.with_name(f"{output.stem or usual}.png")
