"""Marine recordings, for the commands that make a reflection response of them."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import Parameter
from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import mending
from marchops.cli.options import (
    InputFile,
    Role,
    finite,
    group,
    not_negative,
    positive,
)
from marchops.cli.printing import say
from marchops.cli.reading import (
    FileOptions,
    read_calibration,
)
from marchops.core.text import duration
from marchops.io.records import read_signature
from marchops.pieces.costs import Size
from marchops.pieces.plan import Cost
from marchops.preparation.expected import of_preparing
from marchops.preparation.settings import Settings, usual_depths

RECORDINGS = group("Recordings (default: from the headers and the data)", 6)
DEPTHS = ("source_depth", "receiver_depth")
NUMBERS = (
    "water_velocity",
    "water_depth",
    "mute",
    "spacing",
    "offset_error",
)
OWN = ("processed", "signature", "vertical", "spreading", "gun_delay", *DEPTHS, *NUMBERS)


@dataclass(frozen=True, kw_only=True)
class RecordingsOptions(mending.MendingOptions, FileOptions, mending.LossOptions):
    processed: Annotated[bool | None, RECORDINGS] = None
    """The direct wave, the ghosts and the surface multiples are gone already."""
    calibration: Annotated[InputFile, RECORDINGS] = None
    """From marchops calibrate. It is used as it is."""
    signature: Annotated[InputFile, RECORDINGS] = None
    """The gun's far field, without its ghost."""
    vertical: Annotated[str | None, RECORDINGS, Parameter(metavar="FILE"), Role.INPUT] = None
    """The geophones of nodes."""
    spreading: Annotated[Literal["point", "line"] | None, RECORDINGS] = None
    """Line for 2-D modelling. Default: point."""
    gun_delay: Annotated[float | None, RECORDINGS, finite("SECONDS")] = None
    """It is cut from the start of the records."""
    source_depth: Annotated[float | None, RECORDINGS, positive("METRES")] = None
    """Below the sea's surface."""
    receiver_depth: Annotated[float | None, RECORDINGS, positive("METRES")] = None
    """Below the sea's surface."""
    water_velocity: Annotated[float | None, RECORDINGS, positive("M/S")] = None
    """Of sound in the water."""
    water_depth: Annotated[float | None, RECORDINGS, positive("METRES")] = None
    """At the shallowest shots."""
    mute: Annotated[float | None, RECORDINGS, not_negative("SECONDS")] = None
    """The time before which R is silent."""
    spacing: Annotated[float | None, RECORDINGS, positive("METRES")] = None
    """Of the stations."""
    offset_error: Annotated[float | None, RECORDINGS, finite("METRES")] = None
    """By which a streamer's offsets are too long."""


def read(options: RecordingsOptions, path: str) -> mo.Records:
    reading = options.file_keywords() | options.given("vertical", *DEPTHS)
    records = mo.read_records(path, in_memory=False, **reading)
    say(records)
    if options.signature:  # A bad one is refused before the conditioning.
        read_signature(options.signature)
    read_calibration(options.calibration)
    return records


def expected(
    options: RecordingsOptions, records: mo.Records, **keywords: Any
) -> tuple[list[Cost], Size]:
    keywords |= options.given("processed", "spreading", *NUMBERS)
    return of_preparing(records, Settings(condition=not options.no_conditioning, **keywords))


def conditioned(options: RecordingsOptions, records: mo.Records) -> mo.Records:
    if not options.no_conditioning:
        # The calibration of processed records finds any gain.
        usual: dict[str, Any] = {"applied_gain": not options.processed}
        records = mo.condition(records, **usual | mending.keywords(options))
    mending.say_edits(records)
    return records


def prepared(options: RecordingsOptions, records: mo.Records, **keywords: Any) -> mo.Survey:
    keywords |= options.given("processed", "spreading", "signature", *NUMBERS)
    if options.processed:  # The calibration takes the losses out itself.
        keywords["quality"] = options.quality
    keywords["calibration"] = read_calibration(options.calibration)
    survey = mo.prepare(records, delay=options.gun_delay, condition=False, **keywords)
    assert survey.preparation is not None
    found = survey.preparation.settings
    depth = f", {found['water_depth']:.0f} m deep" if found["water_depth"] else ""
    say(
        f"Water of {found['water_velocity']:.0f} m/s{depth}; {found['band'][0]:.1f} to "
        f"{found['band'][1]:.1f} Hz; {found['spreading']} sources; the signature is from "
        f"{survey.preparation.signature_from}"
    )
    if survey.calibration:
        say(survey.calibration)
    guns, receivers = usual_depths(records)
    if not options.processed:
        say(f"The guns are {guns:.3g} m deep, and the receivers {receivers:.3g} m")
    if found["delay"]:
        say(f"Time zero was moved by {duration(found['delay'])}, to the gun's firing")
    return survey


def check_figure(survey: mo.Survey) -> Figure:
    return mo.plotting.preparation(survey, figure=Figure((14, 8), layout="constrained"))
