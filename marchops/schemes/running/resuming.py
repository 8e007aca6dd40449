"""What a scheme saves in a checkpoint, and how it knows its own.

Checkpoints of earlier releases must still be taken. The first release wrote format version 1, and
the second version 2.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from marchops.core.arrays import times, to_host
from marchops.core.checkpoints import Checkpoints
from marchops.core.digest import digest, is_users
from marchops.core.files import PathLike
from marchops.data import Iteration
from marchops.data.survey import sites_of
from marchops.kernels.blocks import Array, fingerprint, placed_like
from marchops.schemes.setup.initial_focusing import END_TAPER, direct_spectra, plane_wave_scale
from marchops.schemes.setup.problem import Problem
from marchops.schemes.setup.settings import Settings
from marchops.solvers import Solver
from marchops.solvers.choice import has_own_code
from marchops.solvers.report import Misfits, gathered

# A checkpoint of format version 1 was made under other defaults for these.
CORRECTED = {"initial", "mute", "upgoing_offset", "damping", "period"}
# One of version 2 with a preset was, for these.
CORRECTED_PRESET = {"focal_taper", "mute", "damping", "direct_damping"}
# Version 1 records these in other terms. The wavelet's spectrum stands for the first two.
RESTATED = {"band", "wavelet", "margin"}
TRIAL_SCALE = 0.99476738  # Of the matrix by which stored checkpoints know a user's solver.
ABOUT_APEXES = "scaled about the apexes"  # Checkpoints without this mark are rescaled.
SPECTRUM, SOLVER = "wavelet's spectrum", "solver of your own"
RECURRENCE = "recurrence of your own"

Progress = tuple[list[Iteration], Misfits, dict[str, Array]]
"""The history, the misfits and the state."""


def checkpoints(folder: PathLike, problem: Problem, recurrence: Any, A: Any) -> Checkpoints:
    survey, direct = problem.survey, problem.direct
    geometry = survey.x, survey.source_x, survey.live_traces, np.array([survey.dt])
    across = [] if survey.y is None else [survey.y, direct.y]
    across += [each for name, each in sites_of(survey).items() if name != "source_x"]
    identity = problem.settings | {
        "survey": fingerprint(survey.response.digest(), *geometry, *across),
        "direct arrival": fingerprint(direct.data, direct.x, np.array([direct.depth])),
        "travel times": [direct.traveltime.mean(), direct.traveltime.std()],
        SPECTRUM: np.abs(problem.spectrum),
        "choice of replaced parts": sorted(problem.replaced),
    }
    del identity["continued"]  # It changes no iteration.
    solvers = problem.solver.values() if isinstance(problem.solver, Mapping) else [problem.solver]
    if own := [_answer(solver) for solver in solvers if has_own_code(solver)]:
        identity[SOLVER] = own
    identity |= {name: _signature(name, problem, A) for name in problem.replaced}
    if is_users(type(recurrence)):
        identity[RECURRENCE] = digest(recurrence)
    plain = json.loads(json.dumps(identity, default=lambda value: value.tolist()))
    return Checkpoints(folder, "iteration", plain)


def save(saved: Checkpoints, progress: Progress) -> None:
    history, misfits, state = progress
    header = {"history": list(map(asdict, history)), "misfits": misfits, ABOUT_APEXES: True}
    saved.save(len(history), header, state)


def restore(saved: Checkpoints, problem: Problem, total: int) -> Progress:
    """Of the latest checkpoint. One made under defaults since corrected has no state to give."""
    if not (latest := saved.latest()):
        return [], {}, {}
    header, state = latest
    differing, outdated = _compared(saved.identity, header.get("identity", {}), problem)
    if differing and not outdated:
        raise saved.refusal(f"was made with another {', '.join(differing[:3])}")
    if len(header["history"]) > total:
        raise saved.refusal(f"is already past {total} iterations")
    history = [Iteration(**row) for row in header["history"]]
    if outdated:
        return history, {}, {}
    if ABOUT_APEXES not in header and "f0" not in problem.replaced:
        factor = _to_todays_scale(problem)
        state = {name: field * factor for name, field in state.items()}
    state = {name: placed_like(problem.direct.data, field) for name, field in state.items()}
    return history, header.get("misfits", {}), state


def _to_todays_scale(problem: Problem) -> float:
    """From an f0 that was scaled by a sum under one taper, wherever its focal points lay."""
    direct, stations, band, dtype = problem.direct, problem.stations, problem.band, problem.dtype
    before = plane_wave_scale(direct, stations.taper(END_TAPER)[:, None], band, dtype)
    ratio = float(direct_spectra(direct, stations, band, dtype)[1].max() / before.max())
    return 1 / ratio if problem.resolved.initial == "inverse" else ratio


def _compared(ours: dict, stored: dict, problem: Problem) -> tuple[list[str], bool]:
    """What differs, and whether a correction of our defaults explains all of that."""
    if "definition of the solver" in stored:  # Format version 2 knows it by its compiled code.
        ours = {key: value for key, value in ours.items() if key != SOLVER}
    if RECURRENCE not in stored:  # Versions 1 to 3 know it only by its name.
        ours = {key: value for key, value in ours.items() if key != RECURRENCE}
    old_preset = stored.get("preset") and "focal_taper" not in stored
    stored = {"focal_taper": list(Settings.focal_taper)} | stored
    if "upgoing_offset" in stored:
        differing = [key for key in ours if not _same(ours[key], stored.get(key))]
        return differing, bool(old_preset and differing) and set(differing) <= CORRECTED_PRESET
    stored = {key: stored[key] for key in stored.keys() - RESTATED}
    stored |= {"upgoing_offset": stored.get("window_offset")}  # It had one window.
    differing = [key for key in ours if key in stored and not _same(ours[key], stored[key])]
    on_full_period = np.abs(problem.spectrum_on_full_period)
    if SPECTRUM in differing and _same(on_full_period, stored[SPECTRUM]):
        differing[differing.index(SPECTRUM)] = "period"
    old_anchor = stored.get("anchored") or stored.get("frozen")
    return differing, bool(differing or old_anchor) and set(differing) <= CORRECTED


def _answer(solver: Solver) -> np.ndarray:
    """What it makes of a small, ill-conditioned problem, which tells one solver from another."""
    basis = np.linalg.qr(_weights(32, 32).astype(complex))[0]
    A = (basis * np.geomspace(1, 0.01, 32) @ basis.T)[None] / TRIAL_SCALE
    b = _weights(1, 32, 1).astype(complex)
    with gathered():
        found = solver.solve_matrices(A, b, np.full((1, 1, 1), 0.01)).value / TRIAL_SCALE
    return np.ravel(found).real


def _signature(name: str, problem: Problem, A: Any) -> np.ndarray:
    """A few numbers a frequency that tell one f0, window or product from another."""
    field = problem.f0
    if name != "f0":
        # Shifted at random, so that it meets a window at all times.
        shifts = np.exp(2j * np.pi * _weights(field.shape[0])[:, None, None])
        field = times(field, shifts.astype(problem.dtype))
        field = A(field, "T") if name in ("A", "reflection") else getattr(problem, name) @ field
    summed = np.asarray((to_host(field) * _weights(*field.shape[1:])).sum(axis=(1, 2)))
    return np.append(summed.real, summed.imag)


def _weights(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)


def _same(ours: object, stored: object) -> bool:
    """Derived numbers may differ by rounding from one machine to the next."""
    a, b = np.asarray(ours), np.asarray(stored)
    if a.dtype.kind == b.dtype.kind == "f" and a.shape == b.shape:
        return bool(np.allclose(a, b, rtol=1e-4, atol=1e-5 * np.abs(a).max(initial=0)))
    return ours == stored
