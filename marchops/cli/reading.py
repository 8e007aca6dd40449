"""The options that say how files are read."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from cyclopts import Parameter

import marchops as mo
from marchops.cli.options import InputFile, Options, Role, finite, group, positive
from marchops.cli.printing import say, shots_at
from marchops.io.headers import SAMPLE_FORMATS
from marchops.io.killing import killed_stations

READING = group("Reading (default: what the files say)", 8)
FORMATS = Parameter(metavar="NAME", choices=[name for name, _ in SAMPLE_FORMATS.values()])
OF_POSITIONS = re.compile(r"\b(channel|[sg](x|y|elev|depth))\b", re.IGNORECASE)

SurveyPath = Annotated[
    str,
    Parameter(help="SU, SEG-Y, .npy, .npz or .zarr; or a folder or pattern with a file a shot."),
]
RecordsPath = Annotated[
    str, Parameter(help="SU or SEG-Y; or a folder or quoted pattern with a file a shot.")
]


@dataclass(frozen=True, kw_only=True)
class FileOptions(Options):
    dt: Annotated[float | None, READING, positive("SECONDS")] = None
    """The sample interval."""
    units: Annotated[Literal["m", "ft"] | None, READING] = None
    """Of the files' lengths."""
    format: Annotated[Literal["su", "segy"] | None, READING] = None
    """The files' format."""
    endian: Annotated[Literal["big", "little"] | None, READING] = None
    """Their byte order."""
    sample_format: Annotated[str | None, READING, FORMATS] = None
    """The coding of their samples."""
    word: Annotated[list[str] | None, READING, Parameter(metavar="NAME=PLACE")] = None
    """Where a header word stands, as in sx=cdpx or gx=189. It may be repeated."""
    positions: Annotated[list[str] | None, READING, Parameter(metavar="FILE"), Role.INPUT] = None
    """A table, P1/90, or each file of SPS, instead of the headers' positions."""
    columns: Annotated[
        list[str] | None, READING, Parameter(metavar="NAMES", allow_leading_hyphen=True)
    ] = None
    """Those of a table, as in 'x (ft), y (ft), -, time (ms)' or 'time=Base'. Give it once for the
    positions, and once for the horizons or the kill list."""

    def file_keywords(self) -> dict[str, Any]:
        found = self.given("dt", "format", "endian", "sample_format", "units", "positions")
        if self.word:
            found["words"] = dict(word.partition("=")[::2] for word in self.word)
        if columns := self.columns_for(positions=True):
            found["columns"] = columns
        return found

    def columns_for(self, positions: bool) -> str | None:
        """Beside another table, the positions get those that name a channel, source or receiver."""
        others = self.given(*self.names(Role.TABLE))
        if self.columns and not (others or self.positions):
            raise mo.InputError(
                "--columns names those of a table, and there is none: leave it out."
            )
        own = [
            names
            for names in self.columns or ()
            if positions == bool(self.positions and (not others or OF_POSITIONS.search(names)))
        ]
        if len(own) > 1:
            raise mo.InputError("--columns names one table twice: put its names in one list.")
        return next(iter(own), None)


@dataclass(frozen=True, kw_only=True)
class SurveyOptions(FileOptions):
    scale: Annotated[float, finite("FACTOR")] = 1.0
    """Multiplies R: 2 for fdelmodc's, or -1 for the other polarity."""
    kill: Annotated[InputFile, Role.TABLE] = None
    """A list of dead shots, by station number from 1."""
    dx: Annotated[float | None, READING, positive("METRES")] = None
    """The station spacing, for a NumPy file without positions."""
    x0: Annotated[float, READING, finite("METRES")] = 0.0
    """The first station, which goes with --dx."""
    datum: Annotated[float | None, READING, finite("DEPTH")] = None
    """The depth of the stations, in metres."""
    surface_velocity: Annotated[float | None, READING, positive("M/S")] = None
    """Bring the stations from their elevations to a flat datum, with this velocity."""

    def survey_keywords(self) -> dict[str, Any]:
        found = self.file_keywords() | self.given("dx", "x0", "kill", "surface_velocity")
        if self.kill and (columns := self.columns_for(positions=False)):
            found["kill"] = mo.io.read_kill_list(self.kill, columns=columns)
        return found | {"depth": self.datum}

    def read_survey(self, path: str, **keywords: Any) -> mo.Survey:
        keywords |= self.survey_keywords()
        survey = mo.read_survey(path, self.scale, **keywords)
        if self.kill:
            killed = killed_stations(keywords["kill"], None, survey.x, survey.y)
            say(f"Killed {shots_at(killed, np.sort(survey.x) if survey.y is None else None)}")
        return survey


def read_calibration(path: Path | None) -> mo.Calibration | None:
    if path is None:
        return None
    if not isinstance(found := mo.load(path), mo.Calibration):
        raise mo.InputError(f"{path} holds no calibration: make one with marchops calibrate.")
    return found
