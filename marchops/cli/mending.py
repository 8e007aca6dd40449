"""Conditioning and the compensation of losses, for every command that takes data."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

import marchops as mo
from marchops.cli import common
from marchops.core.errors import naming
from marchops.core.files import require_file
from marchops.data import edits
from marchops.data.filed import Filed
from marchops.preparation.conditioning.run import require_room

PARTS = [part.replace("_", "-") for part in edits.ACTIONS]


def add_arguments(parser: argparse.ArgumentParser, losses: bool = True) -> None:
    group = parser.add_argument_group("mending (default: every fault that is found)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    either("--no-conditioning", action="store_true", help="take the traces as they are")
    parts = f"switch off one of: {', '.join(PARTS)}. It may be repeated"
    add("--leave", action="append", choices=PARTS, metavar="PART", help=parts)
    either("--edits", type=Path, metavar="FILE", help="your changed copy of an earlier edits.json")
    if losses:
        add("--quality", type=_quality, metavar="Q|auto", help="compensate for losses with this Q")


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of :func:`marchops.condition`. A file of edits is done as it stands, with no search."""
    left = [part.replace("-", "_") for part in arguments.leave or ()]
    if not arguments.edits:
        return dict.fromkeys(left, False)
    kept = [edit for edit in _read(arguments.edits) if edit.part not in left]
    return {**dict.fromkeys(edits.ACTIONS, False), "edits": kept}


def conditioned(arguments: argparse.Namespace, survey: mo.Survey) -> mo.Survey:
    """Unless that was done before. ``prepare`` does it to the records, and not to their R."""
    if arguments.edits and survey.edits and not survey.preparation:
        raise mo.InputError("This survey was mended already: give --edits with the original data.")
    if survey.preparation or arguments.no_conditioning:
        return survey
    if survey.edits is not None and not arguments.edits:
        return survey
    if not arguments.edits and (obstacle := _obstacle(arguments, survey)):
        common.say(f"Not conditioned. {obstacle}")
        return survey
    survey = mo.condition(survey, **keywords(arguments))
    say_edits(survey)
    return survey


def compensated(arguments: argparse.Namespace, survey: mo.Survey) -> mo.Survey:
    """The calibration of processed records has taken the losses out itself."""
    if (quality := arguments.quality) is None or getattr(arguments, "processed", None):
        return survey
    survey = mo.compensate_losses(survey, quality)
    if survey.compensation:
        common.say(f"Compensated for losses with a Q of {survey.compensation['quality']:.0f}")
    return survey


def say_edits(data: mo.Survey | mo.Records) -> None:
    for edit in data.edits or ():
        common.say(edit)


def _obstacle(arguments: argparse.Namespace, survey: mo.Survey) -> str:
    """Conditioning is a default, so what stands in its way must not stop the command."""
    if not isinstance(survey.data, np.ndarray | Filed):
        return "The survey is compressed or on Dask: condition its parts beforehand."
    if np.any(survey.depth) and arguments.datum is None:
        return "The survey is redatumed, so its stations are no instruments."
    try:
        require_room(survey, getattr(arguments, "memory_limit", None))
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


def _quality(text: str) -> float | str:
    try:
        return "auto" if text.strip().lower() == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no Q: give a number, or auto") from None
