"""Model the files that the tutorial and the guides start from, into the folder example-NAME.

python docs/scripts/example_files.py line|streamer|repeat|area|long
"""

import sys
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from scipy import fft

import marchops as mo
from marchops.modelling import Layered, live_pattern

DT = 0.008
RINGING = Layered(
    interfaces=[160, 340, 620, 800],
    velocity=[1900, 2000, 2150, 2250, 2350],
    density=[1000, 3200, 1200, 1400, 1200],
)
MARINE = Layered(
    interfaces=[190, 350, 490, 760, 900],
    velocity=[1500, 1700, 1750, 1900, 2000, 2100],
    density=[1000, 2500, 1200, 2700, 2300, 2700],
)


def line() -> None:
    """A reflection response with half of its shots dead, and the same with a reversed receiver."""
    x = 20.0 * np.arange(81)
    survey = _noisy(RINGING.survey(x, DT, 160).masked(live_pattern(len(x), 0.5, seed=3)), 0)
    mo.write_traces("shots.sgy", survey, dead=False)
    survey.data[:, 30] *= -1
    mo.write_traces("faulty.sgy", survey, dead=False)
    _write_model("velocity.sgy", RINGING.model(x, np.arange(0, 1001, 10)).smoothed(30))


def streamer() -> None:
    """Processed records with an unknown wavelet and scale, and the primaries that they hold."""
    _write_streamer("shots.sgy", 24, "all", noise=0.01)
    _write_streamer("exact.sgy", 24, "primaries", noise=0)
    Path("horizon.csv").write_text("FFID,TWT (ms)\n101,700\n124,700\n")


def long() -> None:
    """The same kind of records, on a line that is many times as long as its cable."""
    _write_streamer("shots.sgy", 240, "all", noise=0.01, channels=20, samples=128)


def repeat() -> None:
    """Two surveys with different gaps. In between, the middle of a reservoir has slowed by 3%."""
    x = 25.0 * np.arange(-30, 31)
    slowing = np.linspace(0, 0.03, 5)
    f = fft.rfftfreq(512, DT) / 20
    responses, ricker = [], f**2 * np.exp(1 - f**2)
    for share in slowing:
        velocity = 2000 / np.array([1, 1, 1, 1 + share, 1, 1])
        earth = Layered([120, 270, 480, 630, 830], velocity, [1000, 2400, 1200, 2000, 1400, 2200])
        spectra = fft.rfft(earth.survey(x, DT, 144).data, 512)
        responses.append(fft.irfft(spectra * ricker)[..., :144])
    # The change is smooth, so each trace is that of flat layers like those below its midpoint.
    below = slowing[-1] * np.exp(-(((x + x[:, None]) / 2 / 400) ** 2))
    weights = (1 - np.abs(below - slowing[:, None, None]) / slowing[1]).clip(0)
    changed = np.einsum("msr,msrt->srt", weights, responses)
    for seed, (name, data) in enumerate({"base": responses[0], "monitor": changed}.items(), 1):
        survey = mo.Survey(data, DT, x, live_pattern(len(x), 0.3, seed=seed))
        mo.write_traces(f"{name}.sgy", _noisy(survey, seed), dead=False)


def area() -> None:
    """A grid at a bearing of the map, with shots on every second line, and a velocity cube."""
    earth, local = mo.modelling.example_area(side=15, samples=80)
    places = 450_000 + 6_700_000j + (local.x + 1j * local.y) * np.exp(0.4j)
    live = np.arange(len(places)) // 15 % 2 == 0
    mo.write_traces(
        "shots.sgy", mo.Survey(local.data, DT, places.real, live, y=places.imag), dead=False
    )
    x, y = (centre + np.arange(-300, 301, 50) for centre in (450_000, 6_700_000))
    _write_model("velocity.sgy", earth.model(x, np.arange(0, 581, 20), y=y).smoothed(20))


def _noisy(survey: mo.Survey, seed: int) -> mo.Survey:
    noise = np.random.default_rng(seed).standard_normal(survey.data.shape, "f4")
    return mo.Survey(
        survey.data + 0.01 * survey.data.std() * noise, DT, survey.x, survey.live_sources
    )


def _write_model(path: str, model: mo.Model) -> None:
    places = np.meshgrid(model.x, [0] if model.y is None else model.y, indexing="ij")
    words = {"cdpx": places[0].ravel(), "cdpy": places[1].ravel()}
    millimetres = 1e3 * (model.z[1] - model.z[0])
    _write_segy(path, model.velocity.reshape(-1, len(model.z)), millimetres, words)


def _write_streamer(
    path: str, shots: int, events: str, noise: float, channels: int = 40, samples: int = 160
) -> None:
    """An end-on cable from 50 m on, under a wavelet that is turned by 40°. Two shots are dead."""
    gather = MARINE.survey(np.arange(-3000, 3001, 25), DT, samples, events=events).data[120]
    f, k = fft.rfftfreq(4 * samples, DT), fft.fftfreq(len(gather), 25)[:, None]
    wavelet = 3e4 * (f / 20) ** 1.5 * np.exp(-((f / 20) ** 2) + 0.7j)
    # The modeller's sources are dipoles, and an air gun is none.
    cosine = np.sqrt(np.maximum(1 - (1500 * k / f.clip(1)) ** 2, 0.1))
    spectra = fft.ifft(fft.fft(fft.rfft(gather, 4 * samples), axis=0) / cosine, axis=0)
    shot, channel = np.divmod(np.arange(shots * channels), channels)
    traces = fft.irfft(spectra * wavelet)[122 + channel, :samples]
    traces += noise * traces.std() * np.random.default_rng(0).standard_normal(traces.shape)
    traces[np.isin(shot, [3, 9])] = 0
    source, offset = 2000 + 25 * shot, 50 + 25 * channel
    words = {"fldr": 101 + shot, "sx": source, "gx": source + offset, "offset": offset}
    _write_segy(path, traces, 1e6 * DT, words)


def _write_segy(path: str, traces: np.ndarray, interval: float, words: dict[str, Any]) -> None:
    segyio.tools.from_array2D(path, traces.astype("f4"), dt=round(interval))
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for trace, header in enumerate(file.header):
            header.update({getattr(segyio.su, name): int(words[name][trace]) for name in words})


if __name__ == "__main__":
    examples = {each.__name__: each for each in (line, streamer, repeat, area, long)}
    if len(sys.argv) != 2 or sys.argv[1] not in examples:
        sys.exit(__doc__)
    (folder := Path(f"example-{sys.argv[1]}")).mkdir(exist_ok=True)
    with chdir(folder):
        examples[sys.argv[1]]()
    print(f"{folder} holds {', '.join(sorted(each.name for each in folder.iterdir()))}")
