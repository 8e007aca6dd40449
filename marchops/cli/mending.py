"""Conditioning and the compensation of losses, for every command that takes data."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from cyclopts import Parameter

import marchops as mo
from marchops.cli.options import (
    QUALITY,
    InputFile,
    MemoryOptions,
    Options,
    group,
    one_of,
)
from marchops.cli.printing import say
from marchops.cli.reading import (
    SurveyOptions,
)
from marchops.core.errors import naming
from marchops.core.files import require_file
from marchops.data import edits
from marchops.data.filed import Filed
from marchops.preparation.conditioning.run import require_room

MENDING = group("Mending (default: every fault that is found)", 7)
HOW = one_of(MENDING)
PARTS = Parameter(metavar="PART", choices=[part.replace("_", "-") for part in edits.ACTIONS])


@dataclass(frozen=True, kw_only=True)
class MendingOptions(MemoryOptions):
    no_conditioning: Annotated[bool, HOW] = False
    """Take the traces as they are."""
    leave: Annotated[list[str] | None, MENDING, PARTS] = None
    """Switch off one part. It may be repeated."""
    edits: Annotated[InputFile, HOW] = None
    """Your changed copy of an earlier edits.json."""


@dataclass(frozen=True, kw_only=True)
class SurveyMendingOptions(MendingOptions, SurveyOptions):
    """Those of a command that reads a survey, and mends it."""


@dataclass(frozen=True, kw_only=True)
class LossOptions(Options):
    quality: Annotated[float | Literal["auto"] | None, MENDING, QUALITY] = None
    """Compensate for losses with this Q, or with an estimated one."""


def keywords(options: MendingOptions) -> dict[str, Any]:
    """Those of :func:`marchops.condition`. A file of edits is done as it stands, with no search."""
    left = [part.replace("-", "_") for part in options.leave or ()]
    if not options.edits:
        return dict.fromkeys(left, False)
    kept = [edit for edit in _read(options.edits) if edit.part not in left]
    return {**dict.fromkeys(edits.ACTIONS, False), "edits": kept}


def conditioned(options: SurveyMendingOptions, survey: mo.Survey) -> mo.Survey:
    """Unless that was done before. ``prepare`` does it to the records, and not to their R."""
    if options.edits and survey.edits and not survey.preparation:
        raise mo.InputError("This survey was mended already: give --edits with the original data.")
    if survey.preparation or options.no_conditioning:
        return survey
    if survey.edits is not None and not options.edits:
        return survey
    if not options.edits and (obstacle := _obstacle(options, survey)):
        say(f"Not conditioned. {obstacle}")
        return survey
    survey = mo.condition(survey, **keywords(options))
    say_edits(survey)
    return survey


def compensated(options: LossOptions, survey: mo.Survey) -> mo.Survey:
    """The calibration of processed records has taken the losses out itself."""
    if (quality := options.quality) is None or getattr(options, "processed", None):
        return survey
    survey = mo.compensate_losses(survey, quality)
    if survey.compensation:
        say(f"Compensated for losses with a Q of {survey.compensation['quality']:.0f}")
    return survey


def say_edits(data: mo.Survey | mo.Records) -> None:
    for edit in data.edits or ():
        say(edit)


def _obstacle(options: SurveyMendingOptions, survey: mo.Survey) -> str:
    """Conditioning is a default, so what stands in its way must not stop the command."""
    if not isinstance(survey.data, np.ndarray | Filed):
        return "The survey is compressed or on Dask: condition its parts beforehand."
    if np.any(survey.depth) and options.datum is None:
        return "The survey is redatumed, so its stations are no instruments."
    try:
        require_room(survey, options.memory_limit)
    except mo.InputError as error:
        return str(error)
    return ""


def _read(path: Path) -> edits.Edits:
    with naming(require_file(path)):
        try:
            found = edits.from_store(json.loads(path.read_text("utf-8-sig")))
        except mo.InputError:
            raise
        except (ValueError, TypeError, AttributeError) as error:
            raise mo.InputError(f"it is no list of edits ({error}): copy an edits.json.") from None
        if found is None:
            raise mo.InputError('it has no key "edits": copy an edits.json.')
        return found
