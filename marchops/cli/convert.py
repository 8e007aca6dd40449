"""``marchops convert``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import marchops as mo
from marchops.cli.outputs import STORES, Outputs
from marchops.cli.reading import (
    SurveyOptions,
    SurveyPath,
)
from marchops.core.store import is_store
from marchops.data.wavefields import NAMES
from marchops.io.writing import SUFFIXES


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class ConvertOptions(SurveyOptions):
    field: Annotated[str | None, Parameter(metavar="NAME", choices=NAMES)] = None
    """Which of the wavefields to write as traces."""
    direct: bool = False
    """The input is a direct arrival."""


def convert(
    source: SurveyPath,
    target: Annotated[Path, Parameter(help=".su, .sgy, .npz or .zarr.")],
    /,
    *,
    options: ConvertOptions = ConvertOptions(),
) -> None:
    """Write a survey, a direct arrival or a saved result in another format."""
    outputs = Outputs(options, source)
    target = outputs.name(target, (*SUFFIXES, *STORES))
    item: Any
    if options.direct:
        item = mo.read_direct_arrival(source, **options.file_keywords())
    elif not is_store(source) or isinstance(item := mo.load(source), mo.Survey):
        item = options.read_survey(source)
    with outputs.writing():
        outputs.write(item, target, field=options.field)
