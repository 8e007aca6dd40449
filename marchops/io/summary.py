"""What marchops understands of a file, as plain values."""

import warnings
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from marchops.checks.diagnosis import diagnose
from marchops.checks.gain import FAR_TOO_WEAK, TOO_STRONG, largest_gain
from marchops.core.errors import InputError, MarchopsWarning, quietly
from marchops.core.files import PathLike
from marchops.core.keywords import keywords_from
from marchops.core.store import is_store
from marchops.core.text import printable
from marchops.data import Records, Survey, edits
from marchops.data.sites import Sites
from marchops.data.survey import is_end_on
from marchops.io.arrays import is_numpy
from marchops.io.header_values import FileOptions
from marchops.io.headers import Role
from marchops.io.kill_list import numbering, spared_sources, station_numbers
from marchops.io.models import read_model
from marchops.io.paths import Paths, expand
from marchops.io.reading import load, read_direct_arrival, read_survey
from marchops.io.records import read_records
from marchops.io.trace_file import TraceFile
from marchops.io.trace_set import TraceSet
from marchops.preparation.spectra import measure_band

DEEP_SOURCE = 100.0  # Metres below the receivers, from which a source is taken for a focal point.


class SurveyKeywords(FileOptions, total=False):
    kill: PathLike | Iterable[int] | None
    x: ArrayLike | None
    y: ArrayLike | None
    dx: float | None
    x0: float
    depth: float | None
    scratch: PathLike | None
    surface_velocity: float | None


@keywords_from(read_survey, FileOptions)
def summarise(path: Paths, scale: float = 1.0, **options: Unpack[SurveyKeywords]) -> dict[str, Any]:
    """The facts that ``marchops info`` shows.

    A file whose traces decode but form no survey is described as traces, with the reason among
    the warnings. A file that is broken raises :class:`InputError`.

    Parameters
    ----------
    path, scale
        As in :func:`marchops.read_survey`.

    Returns
    -------
    dict
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MarchopsWarning)
        facts = _facts(expand(path), scale, dict(options))
    raised = [str(each.message) for each in caught if each.category is MarchopsWarning]
    facts["warnings"] = list(dict.fromkeys(map(printable, [*raised, *facts.get("warnings", ())])))
    return facts


def _facts(paths: list[Path], scale: float, options: dict[str, Any]) -> dict[str, Any]:
    first, facts = paths[0], {"file": printable(str(paths[0])), "files": len(paths)}
    if first.is_dir() or is_store(first):
        facts["format"] = "marchops store"
        if not isinstance(item := load(first), Survey):
            return facts | _other(item)
    elif is_numpy(first):
        facts["format"] = "NumPy"
    else:
        overrides: Any = {
            key: options[key] for key in FileOptions.__annotations__ if key in options
        }
        file = TraceFile(first, **overrides).scan()
        facts |= {"format": file.description, "text": file.text()}
        headers, roles = file.headers, file.headers.roles()
        own = int(np.argmax(headers.recorded))
        if roles[own] == Role.DEPTH:
            return facts | _depth_section(file, overrides)
        facts |= {"traces": len(headers), "samples": int(file.lengths.max())}
        facts |= {"dt": headers.interval, "t0": float(headers.start_times[own])}
        facts |= {"auxiliary_traces": int(np.sum(roles == Role.AUXILIARY))}
        placed = np.ptp(headers.points("g"), axis=0).any()
        if not (headers.interval and placed) or roles[own] in (Role.AUXILIARY, Role.TRANSFORMED):
            file.read()
            try:
                read_survey(paths, scale, **options)
            except InputError as error:
                return facts | {"kind": "traces", "warnings": [f"It is no survey: {error}"]}
        if holds_recordings(paths, **overrides) and options.get("depth") is None:
            return facts | _recordings(read_records(paths, **overrides))
        deep = headers.source_depths() - headers.receiver_depths() > DEEP_SOURCE
        if deep[headers.recorded].all():
            return facts | _other(read_direct_arrival(paths, **overrides))
    try:
        survey = read_survey(paths, scale, **options)
    except InputError as error:
        if "traces" not in facts or len(paths) > 1 or options.get("kill"):
            raise
        file.read()
        return facts | {"kind": "traces", "warnings": [f"It is no survey: {error}"]}
    order = numbering(survey.x, survey.y)
    killed = station_numbers(order)[~spared_sources(options.get("kill"), order)]
    return facts | _survey(survey) | {"killed": sorted(killed.tolist())}


def covers_area(path: Paths, **options: Unpack[FileOptions]) -> bool:
    """Whether the receivers of these files stand on a grid, as no streamer's do."""
    try:
        with quietly():  # Readers repeat them.
            return TraceSet(expand(path), **options).lattice is not None
    except InputError:
        return False


def holds_recordings(path: Paths, **options: Unpack[FileOptions]) -> bool:
    """Whether these are traces from under water that are no reflection response as they stand."""
    paths = expand(path)
    if paths[0].is_dir() or is_numpy(paths[0]):
        return False
    with quietly():  # Readers repeat them.
        headers = TraceFile(paths[0], **options).scan().headers
        source, receiver = (
            np.median(depths[headers.recorded])
            for depths in (headers.source_depths(), headers.receiver_depths())
        )
        if not (0 < source < DEEP_SOURCE and receiver > 0):
            return False
        try:
            survey = read_survey(paths, in_memory=False, **options)
        except InputError:
            return True
        if is_end_on(survey) or receiver - source > DEEP_SOURCE:
            return True
        return not np.any(survey.depth) and not FAR_TOO_WEAK < largest_gain(survey) < 2 * TOO_STRONG


def _recordings(records: Records) -> dict[str, Any]:
    live, aside = records.live, np.abs(records.receiver_y - records.source_y)
    spans = {name: getattr(records, name)[live] for name in ("source_x", "receiver_x", "offset")}
    spans |= {
        "source_depth": records.source_depth[live],
        "receiver_depth": records.receiver_depth[live],
    }
    fixed = len(np.unique(records.receiver_x.round())) <= 1.05 * np.bincount(records.shot).max()
    return {name: [float(each.min()), float(each.max())] for name, each in spans.items()} | {
        "kind": "Records",
        "layout": "fixed receivers" if fixed else records.layout,
        "shots": len(np.unique(records.shot[live])),
        "shot_spacing": float(np.median(np.diff(records.shots))) if len(records.shots) > 1 else 0.0,
        "channels": int(np.bincount(records.shot).max()),
        "dead_traces": int(np.sum(~live)),
        "feather": float(
            np.degrees(np.arcsin(aside / np.abs(records.offset).clip(1e-9)))[
                np.abs(records.offset).argmax()
            ]
        ),
        "band": measure_band(records)[0],
    }


def _largest_shift(sites: Sites) -> float:
    stations = sites.stations
    return float(
        np.linalg.norm(
            (sites.places - stations.index) * np.nan_to_num(stations.steps), axis=1
        ).max()
    )


def _other(item: object) -> dict[str, Any]:
    return {"kind": type(item).__name__, "content": repr(item)}


def _depth_section(file: TraceFile, overrides: Any) -> dict[str, Any]:
    if file.read().min() > 0:
        return _other(read_model(file.path, **overrides))
    return {"kind": "Image", "content": f"{len(file.headers)} × {file.lengths.max()} cells"}


def _survey(survey: Survey) -> dict[str, Any]:
    rising = np.argsort(numbering(survey.x, survey.y))
    sources, receivers = survey.live_sources[rising], survey.live_receivers[rising]
    found = {
        key: None if isinstance(each, float) and not np.isfinite(each) else each
        for key, each in asdict(diagnose(survey)).items()
    }
    return {
        "kind": "Survey",
        "samples": len(survey.t),
        "dt": survey.dt,
        "stations": len(survey.x),
        "first_station": float(survey.x.min()),
        "last_station": float(survey.x.max()),
        "spacing": survey.dx,
        "grid": list(survey.stations.shape),
        "spacings": survey.stations.steps.tolist(),
        "span": survey.stations.span(),
        "compressed_bytes": survey.nbytes if survey.data is survey.response else None,
        "depth": np.asarray(survey.depth).tolist(),
        "largest_offset": survey.largest_offset,
        "dead_sources": (np.flatnonzero(~sources) + 1).tolist(),
        "dead_receivers": (np.flatnonzero(~receivers) + 1).tolist(),
        "other_dead_traces": survey.stray_traces,
        "largest_source_shift": _largest_shift(survey.sources),
        "largest_receiver_shift": _largest_shift(survey.receivers),
        "edits": edits.to_store(survey.edits).get("edits"),
        "compensation": survey.compensation,
        **found,  # JSON has no NaN or infinity.
    }
