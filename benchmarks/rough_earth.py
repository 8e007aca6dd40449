"""A finely layered, folded and faulted earth under deep water, and a streamer line over it.

python benchmarks/rough_earth.py FOLDER [ROUGHNESS]

It prints the error of the prepared response. The first run models the recordings and the ideal
response by finite differences, in about twenty minutes, and keeps them in FOLDER.
"""

import sys
from pathlib import Path

import numpy as np
from common import row
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from tqdm.auto import tqdm

import marchops as mo
from marchops.modelling import air_gun, fd_survey
from marchops.modelling.propagator import Propagator

CELL, WATER, DT, SAMPLES, BAND = 6.25, 440.0, 0.008, 384, (3.0, 37.0)
SHOTS, OFFSETS = np.arange(-1500, 1501, 25.0), -87.5 - 12.5 * np.arange(120)
GUN_DEPTH, CABLE_DEPTH, NOISE = 6.25, 12.5, 0.02
DEAD_SHOTS, DEAD_CHANNELS = (11, 40, 58, 64, 79, 81), (33, 72)
FAULTS = ((-650, 65, 70), (100, -60, 95), (800, 55, 60))  # Position, dip in degrees, and throw.
SUBCELLS = 4


def earth(roughness: float) -> mo.Model:
    """Beds 4 to 40 m thick, which dip by up to 30° and end at faults and at the sea floor.

    A ``roughness`` above 1 makes the beds that much thinner, steeper and stronger.
    """
    rng = np.random.default_rng(0)
    x, z = np.arange(-1700, 1701, CELL), np.arange(0, 1501, CELL)
    fine = (z[:, None] + CELL * ((np.arange(SUBCELLS) + 0.5) / SUBCELLS - 0.5)).ravel()
    X, Z = np.meshgrid(x, fine, indexing="ij")
    below = (Z - WATER).clip(0)
    folds = 110 * np.sin(X / 330 + rng.uniform(0, 6)) + 0.15 * X
    age = Z - folds * np.tanh(below / 350) * roughness
    for position, dip, throw in FAULTS:
        age -= throw * np.tanh(below / 120) * (position + below / np.tan(np.radians(dip)) < X)
    bed = np.searchsorted(np.cumsum(rng.uniform(4, 40, 150)) - 400, age * roughness)
    fast, heavy = rng.standard_normal((2, 151))
    contrast = 0.085 * roughness * np.tanh(below / 150)
    velocity = (1560 + 1.1 * below) * (1 + contrast * fast[bed].clip(-2, 2))
    density = 1950 * (velocity / 1560) ** 0.25 * (1 + 0.05 * heavy[bed])
    floor = WATER + 4 * gaussian_filter1d(rng.standard_normal(len(x)), 12)[:, None] * 6
    velocity, density = np.where(floor > Z, 1500, velocity), np.where(floor > Z, 1000, density)
    slowness, density = (a.reshape(len(x), len(z), -1).mean(2) for a in (1 / velocity, density))
    return mo.Model(1 / slowness, x, z, density)


def streamer(model: mo.Model) -> dict[str, np.ndarray]:
    gun = air_gun(DT, BAND)
    propagator = Propagator(model, DT, SAMPLES, BAND, CABLE_DEPTH)
    shot, channel = np.nonzero(SHOTS[:, None] + OFFSETS >= -1600)
    receivers = SHOTS[shot] + OFFSETS[channel]

    def rate(f: np.ndarray) -> np.ndarray:
        """The pressure follows the derivative of the rate of injection."""
        return gun.spectrum(f) / (2j * np.pi * f)

    cable = np.concatenate(
        [
            propagator.monopole(SHOTS[each], GUN_DEPTH, receivers[shot == each], rate)
            for each in tqdm(np.unique(shot), "shots", disable=None)
        ]
    )
    cable += NOISE * cable.std() * np.random.default_rng(0).standard_normal(cable.shape)
    cable[np.isin(shot, DEAD_SHOTS) | np.isin(channel, DEAD_CHANNELS)] = 0
    return {
        "dt": DT,
        "cable": np.ascontiguousarray(cable * -3e4 / np.abs(cable).max(), "f4"),
        "shot": shot + 1,
        "channel": channel + 1,
        "source_x": SHOTS[shot],
        "receiver_x": receivers,
        "source_depth": GUN_DEPTH,
        "cable_depth": CABLE_DEPTH,
        "signature": gun.data,
        "signature_start": gun.t0,
    }


def write(folder: Path, roughness: float) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    model = earth(roughness)
    np.savez(folder / "earth_recorded.npz", **streamer(model))
    np.savez(
        folder / "earth.npz",
        dt=DT,
        x=SHOTS,
        depth=950.0,
        reflection=fd_survey(model, SHOTS, DT, SAMPLES, BAND, cache=False).data,
        smooth_velocity=1 / gaussian_filter(1 / model.velocity, 40 / CELL),
        model_x=model.x,
        model_z=model.z,
    )


def errors(folder: Path) -> tuple[float, float]:
    """Of R and of its scale: under an 18 Hz Ricker wavelet, to offsets of 1 km and 2.4 s."""
    line, ideal = np.load(folder / "earth_recorded.npz"), np.load(folder / "earth.npz")
    places = line["source_x"], line["receiver_x"], GUN_DEPTH, CABLE_DEPTH
    survey = mo.prepare(mo.Records(line["cable"], DT, *places), "line")
    at, middle = np.abs(survey.x - SHOTS[:, None]).argmin(axis=1), np.abs(SHOTS) <= 1250
    used = np.outer(middle, middle) & (np.abs(SHOTS - SHOTS[:, None]) <= 1000)
    f = fft.rfftfreq(1024, DT) / 18
    ricker = f**2 * np.exp(-(f**2)) * np.cos(np.pi / 2 * np.clip(3 * f - 5, 0, 1)) ** 2
    ours, true = (
        fft.irfft(fft.rfft(each[used], 1024) * ricker)[:, : round(2.4 / DT)]
        for each in (survey.data[np.ix_(at, at)], ideal["reflection"])
    )
    scale = np.vdot(ours, true) / np.vdot(true, true)
    return float(np.linalg.norm(ours - true) / np.linalg.norm(true)), float(scale)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    if not (folder / "earth.npz").exists():
        write(folder, float(sys.argv[2]) if sys.argv[2:] else 1.0)
    row("Error of R", "Its scale")
    row(*errors(folder))
