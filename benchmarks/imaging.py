"""The responses at depth: each deconvolution against the exact one, and a wrong scale of R.

python benchmarks/imaging.py [deconvolution] [scale] [earths] [angles]
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
from common import SHARED, row, timed, whole_score
from scipy import fft

import marchops as mo
from marchops.modelling import Layered, example_line, example_medium, live_pattern
from marchops.operators.wavelets import ricker

MEDIUM = example_medium()
SURVEY, DIRECT = example_line(samples=256)
MODEL = MEDIUM.model(SURVEY.x, np.arange(0, 1001, 5))
DECONVOLUTIONS = {
    "Free, damping 0.03": {"damping": 0.03, "reciprocal": False, "causal": False},
    "Damping from the data": {"reciprocal": False, "causal": False},
    "And reciprocal, with its wider dips": {"causal": False},
    "And causal: the default": {},
}


def relative(values: np.ndarray, reference: np.ndarray) -> float:
    return float(np.linalg.norm(values - reference) / np.linalg.norm(reference))


def deconvolution() -> None:
    noise = np.random.default_rng(0).standard_normal(SURVEY.data.shape, "f4") * SURVEY.data.std()
    cases = {
        "Complete": mo.standard(SURVEY, DIRECT),
        "65% dead": mo.decomposed(SURVEY.masked(live_pattern(len(SURVEY.x), 0.65)), DIRECT),
        "8 dB": mo.standard(mo.Survey(SURVEY.data + 0.4 * noise, SURVEY.dt, SURVEY.x), DIRECT),
    }
    f = fft.rfftfreq(1024, SURVEY.dt)
    wavelet = ricker(f, 17) * np.clip((36 - f) / 8, 0, 1)

    def central(deep: mo.Survey) -> np.ndarray:
        return fft.irfft(fft.rfft(deep.data[30:91], 1024) * wavelet)[..., :180]

    exact = central(MEDIUM.survey(SURVEY.x, SURVEY.dt, 256, depth=DIRECT.depth))
    near = np.abs(SURVEY.x[30:91, None] - SURVEY.x) <= 200
    row("Deconvolution", *cases, "Seconds")
    for name, options in DECONVOLUTIONS.items():
        runs = [timed(mo.redatum, fields, **options) for fields in cases.values()]
        found = [central(deep) for deep, _ in runs]
        pairs = [f"{relative(a, exact):.3f} / {relative(a[near], exact[near]):.3f}" for a in found]
        row(name, *pairs, runs[0][1])


def lines() -> Iterator[tuple[str, mo.Survey, mo.DirectArrival, mo.Model]]:
    yield "Layered", SURVEY, DIRECT, MODEL
    if not SHARED.is_dir():
        return
    score = whole_score()
    for name, path in (("Syncline", score.LINES[1]), ("Shelf", score.LINES[2])):
        line = score.load(path)
        survey = mo.Survey(line["reflection"], line["dt"], line["x"])
        model = mo.Model(line["smooth_velocity"], line["model_x"], line["model_z"])
        yield name, survey, mo.direct_arrival(survey, model, line["depth"]), model


def target(deep: mo.Survey, model: mo.Model) -> np.ndarray:
    image = mo.migrate(deep, model, bottom=min(model.z[-1], deep.depth + 500))
    return image.data[len(image.x) // 4 : -len(image.x) // 4, image.z > deep.depth + 30]


def distances(image: np.ndarray, right: np.ndarray) -> str:
    fitted = image * np.vdot(image, right) / np.vdot(image, image)
    return f"{relative(image, right):.3f} / {relative(fitted, right):.3f}"


def scale() -> None:
    row("Line", "Right, adaptive", "⅔, plain", "⅔, adaptive", "Factor", "The same, half dead")
    for name, survey, direct, model in lines():
        weak = survey.scaled(2 / 3)
        gappy = weak.masked(live_pattern(len(survey.x), 0.5))
        runs = (survey, False), (survey, True), (weak, False), (weak, True), (gappy, True)
        found = [mo.double_focus(each, direct, adaptive) for each, adaptive in runs]
        right, *images = (target(deep, model) for deep in found)
        cells = [distances(image, right) for image in images]
        row(name, *cells[:3], found[3].matched_scale, cells[3])


def random_earth(rng: np.random.Generator) -> tuple[Layered, float]:
    """Two to four strong contrasts above a focal depth, and three weaker ones below it."""
    depth, above, z = rng.uniform(350, 600), rng.integers(2, 5), np.zeros(2)
    while np.diff(z).min() <= 50:
        parts = rng.uniform(90, depth - 60, above), rng.uniform(depth + 80, depth + 500, 3)
        z = np.sort(np.concatenate(parts))
    layers = len(z) + 1
    velocity = 1800 + np.cumsum(rng.uniform(-30, 120, layers))
    heavy, light = rng.uniform(1600, 3000, layers), rng.uniform(1000, 1400, layers)
    density = np.where(np.arange(layers) % 2, heavy, light)
    steps = rng.choice([-1, 1], 3) * rng.uniform(0.15, 0.5, 3)
    density[above + 1 :] = density[above] * np.exp(np.cumsum(steps))
    return Layered(z, velocity, density), depth


def earths(count: int = 60) -> None:
    rng, grid = np.random.default_rng(6), (np.arange(-750, 751, 25.0), 0.008, 176, (5, 32))
    scales, errors = (1, 2 / 3), []
    for medium, depth in (random_earth(rng) for _ in range(count)):
        survey, direct = medium.survey(*grid), medium.direct_arrival(*grid, depth=depth)
        found = [mo.double_focus(survey.scaled(each), direct).matched_scale for each in scales]
        errors.append(np.abs(np.multiply(found, scales) - 1))
    row("R times", "Median error of the factor", f"Of {count}, over 8% off")
    for each, own in zip(scales, np.transpose(errors), strict=True):
        row(each, float(np.median(own)), np.sum(own > 0.08))


def angles() -> None:
    gathers = mo.angle_gathers(mo.redatum(mo.standard(SURVEY, DIRECT)), MODEL, range(0, 26, 5))
    row("Depth", *(f"{angle:g}°" for angle in gathers.angles))
    for i in np.flatnonzero(MEDIUM.interfaces > DIRECT.depth):
        p = np.sin(np.radians(gathers.angles)) / MEDIUM.velocity[i]
        above, below = (
            MEDIUM.density[j] / np.sqrt(MEDIUM.velocity[j] ** -2 - p**2) for j in (i, i + 1)
        )
        found = gathers.data[60, :, gathers.z.searchsorted(MEDIUM.interfaces[i])]
        row(MEDIUM.interfaces[i], *(found * (below + above) / (below - above)).tolist())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for job in (deconvolution, scale, earths, angles):
        if job.__name__ in sys.argv[1:] or not sys.argv[1:]:
            job()
