"""What marchops understands of a file, as plain values."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from marchops.checks.diagnosis import diagnose
from marchops.checks.gain import FAR_TOO_WEAK, TOO_STRONG, largest_gain
from marchops.core.errors import InputError, holding_warnings, quietly, warn
from marchops.core.files import PathLike
from marchops.core.keywords import keywords_from
from marchops.core.store import is_store, read_store
from marchops.core.text import printable
from marchops.data import Records, Survey, edits
from marchops.data.sites import Sites
from marchops.data.survey import is_end_on
from marchops.geometry.frame import Frame
from marchops.io.arrays import array_shapes, is_numpy
from marchops.io.descriptions import IN_DEPTH
from marchops.io.header_values import FileOptions, HeaderValues
from marchops.io.headers import FOOT, Role
from marchops.io.killing import kill_columns, killed_stations, numbering
from marchops.io.models import read_model
from marchops.io.paths import Paths, expand
from marchops.io.plausibility import FASTEST
from marchops.io.reading import load, read_direct_arrival, read_survey
from marchops.io.records import read_records
from marchops.io.trace_file import TraceFile
from marchops.io.trace_set import TraceSet
from marchops.preparation.spectra import measure_band

DEEP_SOURCE = 100.0  # Metres below the receivers, from which a source is taken for a focal point.
SLOWEST = 100.0  # In m/s: dry soil.
UNFINISHED = ("checkpoint", "piece")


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

    A file that is no survey, model or other thing of ours is described as traces or arrays, with
    the reason among the warnings. Only one that cannot be opened raises :class:`InputError`.

    Parameters
    ----------
    path, scale
        As in :func:`marchops.read_survey`.

    Returns
    -------
    dict
    """
    paths = expand(path)
    facts: dict[str, Any] = {"file": printable(str(paths[0])), "files": len(paths)}
    with holding_warnings() as raised:
        if paths[0].is_dir() or is_store(paths[0]):
            facts |= {"format": "marchops store"} | _of_store(paths, scale, dict(options))
        elif is_numpy(paths[0]):
            facts |= {"format": "NumPy"} | _of_arrays(paths, scale, dict(options))
        else:
            facts |= _of_traces(paths, scale, dict(options))
    facts["warnings"] = list(dict.fromkeys(map(printable, [*raised, *facts.get("warnings", ())])))
    return facts


def _of_store(paths: list[Path], scale: float, options: dict[str, Any]) -> dict[str, Any]:
    if (kind := read_store(paths[0], mapped=paths[0].is_file())[0]["kind"]) in UNFINISHED:
        return {"kind": kind, "content": f"a {kind} of a job that will go on from it"}
    if kind != "survey":
        return _other(load(paths[0]))
    return _of_survey(read_survey(paths, scale, **options), options)


def _of_arrays(paths: list[Path], scale: float, options: dict[str, Any]) -> dict[str, Any]:
    arrays = array_shapes(paths[0])
    listed = ", ".join(f"{name} {shape}" for name, shape in arrays.items())
    plain = {"kind": "arrays", "content": f"array{'s' * (len(arrays) > 1)} {listed}"}
    if "velocity" in arrays:
        return _if_it_is("model", lambda: _other(read_model(paths[0])), plain)
    if "direct" in arrays and "reflection" not in arrays:
        given = {key: options[key] for key in ("dt", "dx", "x0", "depth") if key in options}
        return _if_it_is(
            "direct arrival", lambda: _other(read_direct_arrival(paths, **given)), plain
        )
    return _as_survey(paths, scale, options, plain)


def _of_traces(paths: list[Path], scale: float, options: dict[str, Any]) -> dict[str, Any]:
    overrides: Any = {key: options[key] for key in FileOptions.__annotations__ if key in options}
    file = TraceFile(paths[0], **overrides).scan()
    headers, own = file.headers, int(np.argmax(file.headers.recorded))
    facts = {"format": file.description, "text": file.text()}
    cells = {"kind": "Image", "content": f"{len(headers)} × {file.lengths.max()} cells"}
    if _holds_velocities(file):
        return facts | _if_it_is("model", lambda: _other(read_model(file.path, **overrides)), cells)
    if headers.roles()[own] == Role.DEPTH or IN_DEPTH.partition(":")[0] in facts["text"]:
        return facts | cells
    facts |= _if_it_is("survey", lambda: _sampling(file, own), {})
    plain = {"kind": "traces"}
    if len(paths) == 1 and (single := _stack_or_gather(paths, headers, overrides)):
        return facts | plain | {"content": f"{single}, for marchops demultiple"}
    if holds_recordings(paths, **overrides) and options.get("depth") is None:
        return facts | _if_it_is(
            "set of recordings", lambda: _recordings(read_records(paths, **overrides)), plain
        )
    deep = headers.source_depths() - headers.receiver_depths() > DEEP_SOURCE
    if deep[headers.recorded].all():
        return facts | _if_it_is(
            "direct arrival", lambda: _other(read_direct_arrival(paths, **overrides)), plain
        )
    return facts | _as_survey(paths, scale, options, plain)


def _stack_or_gather(paths: list[Path], headers: HeaderValues, options: FileOptions) -> str | None:
    """In words, if the file is one. A line of shots has many traces for each source."""
    sources = headers.points("s")[headers.recorded]
    if len(sources) == 1 or 1 < len(np.unique(sources, axis=0)) < len(sources):
        return None
    with suppress(InputError), quietly():
        records = read_records(paths, in_memory=False, **options)
        if records.layout in ("stack", "gather") and np.median(records.source_depth) < DEEP_SOURCE:
            return {"stack": "a stack", "gather": "one gather"}[records.layout]
    return None


def _sampling(file: TraceFile, trace: int) -> dict[str, Any]:
    headers = file.headers
    return {
        "traces": len(headers),
        "samples": int(file.lengths.max()),
        "dt": headers.interval,
        "t0": float(headers.start_times[trace]),
        "auxiliary_traces": int(np.sum(headers.roles() == Role.AUXILIARY)),
    }


def _holds_velocities(file: TraceFile) -> bool:
    """SEG-Y has no usual code for a model, so the values of a trace that is not empty must tell."""
    filled = np.flatnonzero(file.headers.recorded & ~file.constant)
    filled = filled if filled.size else np.flatnonzero(file.headers.recorded & (file.lengths > 1))
    with suppress(InputError):
        for _, values in file.take(filled[len(filled) // 2 :][:1]):
            signed = "uint" not in file.description
            return bool(signed and values.min() > SLOWEST and values.max() < FASTEST / FOOT)
    return False


def _if_it_is(
    what: str, describe: Callable[[], dict[str, Any]], plain: dict[str, Any]
) -> dict[str, Any]:
    """What cannot be read as such is described in ``plain`` terms, with the reason."""
    try:
        return describe()
    except InputError as error:
        warn(f"It is no {what}: {error}")
        return plain


def _as_survey(
    paths: list[Path], scale: float, options: dict[str, Any], plain: dict[str, Any]
) -> dict[str, Any]:
    def describe() -> dict[str, Any]:
        return _of_survey(read_survey(paths, scale, **options), options)

    # The fault may then be the kill list's, which is not what is being described.
    return describe() if options.get("kill") else _if_it_is("survey", describe, plain)


def _of_survey(survey: Survey, options: dict[str, Any]) -> dict[str, Any]:
    killed = killed_stations(options.get("kill"), kill_columns(options), survey.x, survey.y)
    return _survey(survey) | {"killed": killed}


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
        source, receiver = (np.median(headers.under_water(s)[headers.recorded]) for s in "sg")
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
    facts = {"kind": type(item).__name__, "content": repr(item)}
    if isinstance(frame := getattr(item, "frame", None), Frame):
        bearing = np.degrees(np.arctan2(frame.eastward, frame.northward)) % 360
        facts["map"] = f"x = 0 at ({frame.east:.1f}, {frame.north:.1f}), bearing {bearing:.1f}°"
    return facts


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
