"""What each tuned constant is worth: a job's error with it four times smaller, and larger.

python benchmarks/constants.py [PART OF A MODULE'S OR CONSTANT'S NAME ...]

For the preparation of recordings the figure is how far the result moves. A constant that changes
neither the figure nor the time of its job decides another case, which pinned.py finds, or can go.
The environment's FACTORS may list other factors.
"""

import ast
import importlib
import inspect
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from common import SHARED, row, timed
from scipy.interpolate import make_interp_spline
from truth import SAME, Line

import marchops as mo
from marchops.modelling import example_records, live_pattern

FACTORS = [float(each) for each in os.environ.get("FACTORS", "0.25 4").split()]


def relative(values: np.ndarray, reference: np.ndarray) -> float:
    return float(np.linalg.norm(values - reference) / np.linalg.norm(reference))


@cache
def lens() -> Line:
    """With noise 26 dB down."""
    line = Line("lens")
    noise = np.random.default_rng(0).standard_normal(line.survey.data.shape, "f4")
    line.clean, data = line.survey, line.survey.data
    line.survey = mo.Survey(data + 0.05 * data.std() * noise, line.survey.dt, line.survey.x)
    return line


@cache
def layered() -> tuple[mo.Survey, mo.DirectArrival, mo.Wavefields, mo.Model]:
    survey, direct = mo.modelling.example_line(81, 160)
    model = mo.modelling.example_medium().model(survey.x, np.arange(0, 1001, 5))
    return survey, direct, mo.standard(survey, direct), model


@cache
def lossy() -> mo.Survey:
    line = np.load(SHARED / "reservoir" / "reservoir.npz")
    data = line["lossy"].astype("f4")
    data += 0.02 * data.std() * np.random.default_rng(0).standard_normal(data.shape, "f4")
    return mo.Survey(data * float(line["unit"]), float(line["dt"]), line["x"])


def coda() -> float:
    line = lens()
    return line.errors(mo.standard(line.survey, line.direct, **SAME))[1]


def deblurred() -> float:
    line = lens()
    survey = line.survey.masked(live_pattern(len(line.survey.x), 0.6))
    return line.errors(mo.decomposed(survey, line.direct, 6, **SAME))[1]


def filled() -> float:
    line = lens()
    survey = line.survey.masked(live_pattern(len(line.survey.x), 0.6))
    return relative(mo.reconstruct(survey).data, line.clean.data)


def image_error(deep: mo.Survey) -> float:
    survey, _, _, model = layered()
    true = mo.modelling.example_medium().survey(survey.x, survey.dt, len(survey.t), depth=500)
    images = (mo.migrate(each, model, wavelet=14) for each in (deep, true))
    depths = np.arange(520, 960, 10)
    return relative(*(make_interp_spline(each.z, each.data[20:61].T)(depths) for each in images))


def imaged() -> float:
    survey, _, _, model = layered()
    direct = mo.direct_arrival(survey, model.smoothed(10), 500)
    return image_error(mo.redatum(mo.standard(survey, direct)))


def adapted() -> float:
    """R is too weak, by more at high frequencies."""
    survey, direct, _, _ = layered()
    blurred = (survey.data + np.roll(survey.data, 1, 2) / 8 + np.roll(survey.data, -1, 2) / 8) / 1.8
    return image_error(mo.double_focus(mo.Survey(blurred, survey.dt, survey.x), direct))


@cache
def rough_records() -> dict[str, mo.Records]:
    """A short piece of the shared marine line, with the blemishes of its rough.py."""
    sys.path.insert(0, str(SHARED / "marine"))
    rough = importlib.import_module("rough")
    with tempfile.TemporaryDirectory() as name:
        folder, line = Path(name), dict(np.load(SHARED / "marine" / "shelf_recorded.npz"))
        np.savez(folder / "rough.npz", **rough.roughen(line, 0))
        rough.deliver(folder / "rough.npz", folder)
        read = {name: mo.read_records(folder / f"{name}.sgy") for name in ("streamer", "muted")}
        read["nodes"] = mo.read_records(folder / "hydrophones.sgy", folder / "geophones.sgy")
    pieces = {}
    for name, whole in read.items():
        near = (np.abs(whole.source_x - whole.shots.mean()) < 600) & (np.abs(whole.offset) < 650)
        piece = whole.select(near)
        cut = {key: getattr(piece, key) for key in ("data", "vertical")}
        pieces[name] = replace(piece, **{k: v[:, :224] for k, v in cut.items() if v is not None})
    return pieces


@cache
def ringing() -> tuple[mo.Survey, np.ndarray]:
    """Lossy layers with noise and an unknown scale, and their multiples."""
    velocity, density = [1500, 1750, 1650, 2000, 2100], [1000, 2300, 1300, 2500, 2200]
    medium = mo.modelling.Layered([200, 340, 520, 800], velocity, density, [np.inf] + [70] * 4)
    x = 25.0 * np.arange(41)
    whole, primaries = (medium.survey(x, 0.008, 176, events=each) for each in ("all", "primaries"))
    noise = 0.05 * whole.data.std() * np.random.default_rng(0).standard_normal(whole.data.shape)
    return mo.Survey(300 * (whole.data + noise), 0.008, x), 300 * (whole.data - primaries.data)


def multiples_left() -> float:
    survey, multiples = ringing()
    return relative(mo.demultiple(survey).multiples[12:29, 12:29], multiples[12:29, 12:29])


def error_estimate() -> float:
    """For a wide gap."""
    line = lens()
    survey = line.survey.masked(np.abs(np.arange(len(line.survey.x)) - len(line.survey.x) / 2) > 12)
    return float(mo.estimate_error(survey).error)


def moved(job: Callable[[], np.ndarray]) -> Callable[[], float]:
    """How far its result is from the first that it gave."""
    usual = cache(job)

    def distance() -> float:
        reference, found = usual(), job()
        return relative(found, reference) if found.shape == reference.shape else np.inf

    return distance


def prepared(name: str) -> Callable[[], float]:
    mended = cache(lambda: mo.condition(rough_records()[name]))
    return moved(lambda: mo.prepare(mended(), "line").data)


streamer, muted, nodes = map(prepared, ("streamer", "muted", "nodes"))

JOBS: dict[str, Callable[[], float]] = {
    "preparation.conditioning": moved(lambda: mo.condition(rough_records()["streamer"]).data),
    "preparation.matching": muted,
    "preparation.calibration": nodes,
    "preparation.node": nodes,
    "preparation.separation": nodes,
    "preparation.spreading": moved(
        lambda: mo.prepare(example_records(17, 128, spreading="point")).data
    ),
    "preparation": streamer,
    "data.attenuation": moved(lambda: mo.compensate_losses(lossy()).data),
    "data.events": moved(lambda: mo.compensate_losses(lossy()).data),
    "operators.extrapolation": imaged,
    "schemes.setup": coda,
    "schemes.running.history": coda,
    "psf": deblurred,
    "imaging.adaptation": adapted,
    "imaging.transmission": adapted,
    "imaging": imaged,
    "reconstruction.holdout": error_estimate,
    "reconstruction": filled,
    "surface": multiples_left,
    "schemes.sweep": multiples_left,
    "solvers": deblurred,
}


def constants(module: ModuleType) -> Iterator[str]:
    """The names of the numbers, and of the tuples of numbers, that it defines."""
    for statement in ast.parse(inspect.getsource(module)).body:
        targets = statement.targets if isinstance(statement, ast.Assign) else []
        for node in (node for target in targets for node in ast.walk(target)):
            if isinstance(node, ast.Name) and node.id.isupper():
                value = getattr(module, node.id)
                values = value if isinstance(value, tuple) else [value]
                if all(isinstance(each, int | float) for each in values):
                    yield node.id


def scaled(value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(scaled(each, factor) for each in value)
    return max(round(value * factor), 1) if isinstance(value, int) else value * factor


@contextmanager
def changed(module: ModuleType, name: str, factor: float) -> Iterator[None]:
    """Also in the modules that have imported it."""
    value = getattr(module, name)
    holders = [each for each in ours().values() if getattr(each, name, None) is value]
    for each in holders:
        setattr(each, name, scaled(value, factor))
    try:
        yield
    finally:
        for each in holders:
            setattr(each, name, value)


def ours() -> dict[str, ModuleType]:
    modules = sorted(sys.modules.items())
    return {name[9:]: module for name, module in modules if name.startswith("marchops.")}


def outcome(job: Callable[[], float]) -> str:
    try:
        return "{:.4f} in {:.1f} s".format(*timed(job))
    except (ValueError, IndexError, ZeroDivisionError):
        return "fails"


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore")
    usual = cache(lambda job: job() and outcome(job))  # The first run fills the caches.
    row("Constant", "Error as it is", *(f"Times {factor:g}" for factor in FACTORS))
    for path, module in ours().items():
        job = next((job for prefix, job in JOBS.items() if path.startswith(prefix)), None)
        for name in constants(module) if job else ():
            if not any(part in f"{path}.{name}" for part in parts or [""]):
                continue
            cells = [usual(job)]
            for factor in FACTORS:
                with changed(module, name, factor):
                    cells.append(outcome(job))
            row(f"{path}.{name}", *cells)


if __name__ == "__main__":
    main(sys.argv[1:])
