"""What the options of all commands are made of.

A command's options are one dataclass, which inherits those that it shares with others. Each field
declares its option once: its kind of value with its check, its group in the help, and its text.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import Enum, auto
from pathlib import Path
from typing import Annotated, Any, get_type_hints

from cyclopts import Group, Parameter, validators

from marchops.core.errors import LARGEST_COUNT
from marchops.core.files import local, require_file, require_writable
from marchops.core.memory import parse_bytes


class Role(Enum):
    INPUT = auto()
    """It names files that are read, and so must not be replaced."""
    TABLE = auto()
    """That file is a kill list or a horizon, whose columns may be named."""
    OF_THE_RUN = auto()
    """It may change between a run and the one that goes on from it."""


@dataclass(frozen=True, kw_only=True)
class Options:
    def given(self, *names: str) -> dict[str, Any]:
        """Those of the named options that the user has set."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def names(self, role: Role | None = None) -> list[str]:
        """Of all options, or of those in this role."""
        hints = get_type_hints(type(self), include_extras=True)
        names = (each.name for each in fields(self))
        return [n for n in names if role is None or role in getattr(hints[n], "__metadata__", ())]


def group(title: str, rank: int) -> Parameter:
    """That of the help, where lower ranks come first."""
    return Parameter(group=Group(title, sort_key=rank))


def one_of(title: Parameter | None = None) -> Parameter:
    """For options of one group that exclude each other."""
    exclusive = Group(validator=validators.MutuallyExclusive())
    return Parameter(group=[*(title.group if title else [MAIN]), exclusive])  # type: ignore[misc]


def value(metavar: str, fits: Callable[[Any], object], wanted: str = "") -> Parameter:
    """A kind of value. ``fits`` refuses one itself, or returns False to ask for the ``wanted``."""

    def validate(_: type, given: Any) -> None:
        if given is not None and fits(given) is False:
            raise ValueError(f"Give {wanted}.")

    return Parameter(metavar=metavar, validator=validate)


def finite(metavar: str) -> Parameter:
    return value(metavar, math.isfinite, "a number")


def positive(metavar: str) -> Parameter:
    return value(metavar, lambda number: 0 < number < math.inf, "a positive number")


def not_negative(metavar: str) -> Parameter:
    return value(metavar, lambda number: 0 <= number < math.inf, "zero or a positive number")


def count(least: int, most: int) -> Parameter:
    return value("N", lambda number: least <= number <= most, f"{least} to {most:,}")


MAIN = Group("Options", sort_key=0)
JOBS = group("Long jobs", 9)
ONCE = Parameter(allow_repeating=False)  # Of any other option, the last value counts.
PICKS = Parameter(metavar="FILE|TIME", allow_repeating=False)
SEVERAL = Parameter(consume_multiple=True)
QUALITY = value("Q", lambda quality: quality == "auto" or quality > 0, "a positive Q")

Iterations = Annotated[int | None, count(0, LARGEST_COUNT)]
Band = Annotated[
    tuple[float, float] | None,
    value("LOW HIGH", lambda band: 0 <= band[0] < band[1], "two rising frequencies"),
]
Bytes = Annotated[str | None, value("SIZE", parse_bytes), Role.OF_THE_RUN]
InputFile = Annotated[Path | None, value("FILE", require_file), ONCE, Role.INPUT]
FileOrTime = Annotated[str | None, PICKS, Role.INPUT, Role.TABLE]
OutputFile = Annotated[Path, Parameter(alias="-o", metavar="FILE"), Role.OF_THE_RUN]
OutputFolder = Annotated[Path, Parameter(alias="-o", metavar="FOLDER"), Role.OF_THE_RUN]
OtherOutput = Annotated[Path | None, Parameter(metavar="FILE"), Role.OF_THE_RUN]


@dataclass(frozen=True, kw_only=True)
class MemoryOptions(Options):
    memory_limit: Annotated[Bytes, JOBS] = None
    """Such as 18GB. Default: what is free."""


@dataclass(frozen=True, kw_only=True)
class DeviceOptions(Options):
    device: Annotated[str | None, JOBS, Parameter(metavar="NAME"), Role.OF_THE_RUN] = None
    """Where the Marchenko steps run: cuda, cuda:1, jax or cupy. Default: cpu, on NumPy."""


@dataclass(frozen=True, kw_only=True)
class CheckpointOptions(Options):
    checkpoint: Annotated[
        Path | None,
        JOBS,
        value("FOLDER", lambda folder: require_writable(local(folder) / "checkpoint.npz")),
        Role.OF_THE_RUN,
    ] = None
    """Where finished pieces or iterations are kept, so that the same command goes on from them."""
