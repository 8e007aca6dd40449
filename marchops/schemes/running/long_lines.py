"""A scheme on a long line or a large area, for a stretch of its focal points at a time."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.checks.matching import require_matching
from marchops.core.devices import device_of
from marchops.data import DirectArrival, Iteration, Survey, Wavefields
from marchops.data.devices import on_host, placed, run_on
from marchops.data.direct_arrival import focal_heights
from marchops.data.survey import loaded
from marchops.data.wavefields import NAMES
from marchops.geometry.pieces import Piece
from marchops.kernels.workers import is_distributed
from marchops.operators import Band
from marchops.pieces import costs
from marchops.pieces.job import job
from marchops.pieces.joining import joined
from marchops.pieces.parts import arrival_part, can_be_cut, places_of, survey_part
from marchops.pieces.plan import LARGE, Plan
from marchops.pieces.stage import Result, Task, stage
from marchops.schemes.setup.settings import PRESETS
from marchops.schemes.setup.wavelet import choose_wavelet

Run = Callable[..., Wavefields]

STEEPEST = 2.0  # Sideways over downwards: 63°. A direct arrival at every station is cut there.


def whole_or_in_pieces(
    run: Run, survey: Survey, direct: DirectArrival, **options: Any
) -> Wavefields:
    """``run(survey, direct, **options)``. Under a short cable it may be cut by focal points."""
    require_matching(survey, direct)
    own_parts = options.get("callback") or options.get("reflection") is not None
    if (
        own_parts
        or is_distributed(direct.data)
        or not (can_be_cut(survey) and survey.largest_offset)
    ):
        return run(survey, direct, **options)
    stations, size = survey.stations, costs.Size.of(survey)
    places, focal = places_of(stations), places_of(stations, direct.points.points)
    distances = np.linalg.norm((focal[:, None] - places).astype(np.float32), axis=2)
    heard = float(distances[direct.heard].max())
    height = float(focal_heights(direct, survey.depth).max())
    aperture = max(min(heard, STEEPEST * height), size.reach)
    cost = costs.scheme(size, aperture, len(focal) / len(places))
    limit, whole = options.get("memory_limit"), Plan(cost, (1,) * stations.ndim)
    if direct.heard.all() and whole.memory < LARGE:  # Then it keeps every trace.
        return run(survey, direct, **options)

    folder, progress = options.get("checkpoint"), options.get("progress")
    settings = {
        key: options[key]
        for key in sorted(options.keys() - {"checkpoint", "progress", "memory_limit"})
    }
    with job(folder, (run, survey, direct, settings)), stage(cost, progress, limit) as current:
        if not current.is_cut:
            return run(survey, direct, **options)
        # The pieces are cut and joined on the host, and each runs on the survey's device.
        device, survey, direct = device_of(survey.data), on_host(survey), on_host(direct)
        shared = partial(
            run_on, device, partial(run, **settings | _in_common(survey, direct, settings))
        )

        def task_for(piece: Piece) -> Task | None:
            (part, held), points = survey_part(survey, piece), np.flatnonzero(piece.holds(focal))
            own = piece.owns(focal[points])
            kept = (distances[np.ix_(points, held)] <= aperture) & own[:, None]
            if part is None or not kept.any():
                return None
            rows = np.add.outer(points * len(places), held)[kept]
            return partial(_of_piece, shared, part, arrival_part(direct, points, held), kept, rows)

        traces, _, results = joined(current.results(task_for), distances.shape)
        found = _from(results[len(results) // 2], np.asarray(traces), survey, direct)
    return placed(replace(found, aperture=aperture), device)


def _in_common(survey: Survey, direct: DirectArrival, asked: dict[str, Any]) -> dict[str, Any]:
    """The settings that give every piece the same frequencies and wavelet."""
    asked = PRESETS.get(asked.get("preset") or "", {}) | asked
    pulse = choose_wavelet(survey, direct, asked.get("wavelet"), asked.get("band"))
    latest = max(asked.get("latest") or 0.0, float(direct.traveltime.max()))
    return {"wavelet": pulse.record, "band": pulse.limits, "latest": latest}


def _of_piece(
    run: Run, survey: Survey, direct: DirectArrival, kept: np.ndarray, rows: np.ndarray
) -> Result:
    fields = run(loaded(survey), direct)
    found: Result = {
        name: getattr(fields, name)
        for name in ("samples", "wavelet", "settings", "misfits", "margin")
    }
    found |= {"band": asdict(fields.band), "history": list(map(asdict, fields.history))}
    traces = np.hstack([fields.spectra[name].T[kept] for name in NAMES])
    return found | {"traces": traces, "rows": rows[None]}


def _from(piece: Result, traces: np.ndarray, survey: Survey, direct: DirectArrival) -> Wavefields:
    """``traces`` hold the four spectra end to end. The record is that of one ``piece``."""
    return Wavefields(
        {name: each.T for name, each in zip(NAMES, np.split(traces, len(NAMES), 2), strict=True)},
        Band(**piece["band"]),
        piece["samples"],
        survey.x,
        direct.x,
        direct.depth,
        direct.traveltime - piece["settings"]["window_offset"],
        np.array(piece["wavelet"]),
        piece["settings"],
        [Iteration(**row) for row in piece["history"]],
        survey.origin + direct.origin,
        piece["misfits"],
        survey.frame,
        survey.y,
        direct.y,
        station_depth=float(np.mean(survey.depth)),
        margin=piece["margin"],
    )
