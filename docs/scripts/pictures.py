"""The pictures of the README, the explanation and the gallery. The README's needs the ``fd`` extra.

python docs/scripts/pictures.py [NAME ...]
"""

import base64
import io
import json
import sys
import warnings
from pathlib import Path
from typing import IO

import matplotlib.pyplot as plt
import numpy as np
import PIL.Image
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import marchops as mo

DOCS = Path(__file__).parents[1]
WIDEST, THUMBNAIL = 1200, 400  # Pixels.

# The 1-D earth of the explanation has one velocity, so that a cell takes one sample to cross.
INTERFACES, DENSITIES, VELOCITY, FOCUS = [200, 360, 720], [1000, 3000, 1100, 1700], 2000, 560
DT = 0.002


def save_picture(drawn: Figure | Path | IO[bytes], path: Path, widest: int = WIDEST) -> None:
    """With a palette, which takes a third of the bytes."""
    if isinstance(drawn, Figure):
        drawn.savefig(content := io.BytesIO(), dpi=100)
        drawn = content
    picture = PIL.Image.open(drawn).convert("RGB")
    picture.thumbnail((widest, widest), PIL.Image.Resampling.LANCZOS)
    path.parent.mkdir(exist_ok=True)
    picture.quantize(192, PIL.Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def multiples_go() -> Figure:
    """A curved overburden that rings, surveyed with half of the shots dead."""
    x, z = np.arange(-1200, 1201, 10.0), np.arange(0, 1251, 10.0)
    bump = np.exp(-((x / 550) ** 2))
    horizons = [200 + 0 * x, 390 + 70 * bump, 830 + 0.05 * x, 1090 - 60 * bump]
    below = np.clip((z - np.array(horizons)[..., None]) / 10 + 0.5, 0, 1)
    density = 1000 + np.tensordot([2600, -2500, 200, 250], below, 1)
    earth = mo.Model(1900 + np.tensordot([100, 50, 50, 50], below, 1), x, z, density)
    complete = mo.modelling.fd_survey(earth, x[::2], dt=0.008, samples=224)
    survey = mo.reconstruct(complete.masked(mo.modelling.live_pattern(len(complete.x), 0.5)))
    smooth = earth.smoothed(30)
    deep = mo.redatum(mo.standard(survey, mo.direct_arrival(survey, smooth, depth=520)))
    images = {
        "Conventional image": mo.migrate(survey, smooth),
        "marchops": mo.migrate(deep, smooth),
    }

    figure, axes = plt.subplots(1, 3, figsize=(12, 3.9), sharey=True, layout="constrained")
    axes[0].pcolormesh(x, z, np.log(density).T, cmap="YlOrBr", vmin=6.8, shading="gouraud")
    axes[0].set(title="The earth", xlabel="Position (m)", ylabel="Depth (m)")
    for ax, (title, image) in zip(axes[1:], images.items(), strict=True):
        clip = 0.055 if image.z[0] == 0 else 0.11  # The overburden takes half on the way.
        mo.plotting.image(image, clip=clip, ax=ax).set(title=title, ylabel="")
    arrow = {"arrowstyle": "->", "color": "C3", "linewidth": 2}
    label = {"color": "C3", "weight": "bold", "arrowprops": arrow, "backgroundcolor": "w"}
    for depth in (725, 985):
        axes[1].annotate("Multiples", (0, depth), (420, 610), **label)
    axes[2].text(0, 270, "The overburden is taken out", ha="center", color="0.3")
    plt.setp(axes, xlim=(-900, 900), ylim=(1250, 0))
    return figure


def _waves(sent: np.ndarray, interfaces: list[int]) -> np.ndarray:
    """The (depth, time) waves in the 1-D earth, normalised to their energy, a cell a sample."""
    cells = int(900 / (VELOCITY * DT))
    reflection = np.zeros(cells)
    for depth, above, below in zip(interfaces, DENSITIES, DENSITIES[1:], strict=False):
        reflection[round(depth / (VELOCITY * DT))] = (below - above) / (below + above)
    passing, (down, up) = np.sqrt(1 - reflection**2), np.zeros((2, cells))
    frames = []
    for sample in sent:
        down, up = np.append(sample, down[:-1]), np.append(up[1:], 0)
        down, up = passing * down - reflection * up, passing * up + reflection * down
        frames.append(np.where(reflection == 0, down + up, down))
    return np.transpose(frames)


def _one_trace() -> tuple[mo.Wavefields, mo.Wavefields]:
    """The scheme's start, and its result."""
    earth = mo.modelling.Layered(INTERFACES, np.full(4, VELOCITY), DENSITIES)
    survey = earth.survey([0], DT, 700, (None, 70))
    model = mo.Model(np.full(101, VELOCITY), x=[0], z=np.arange(0, 1001, 10))
    direct = mo.direct_arrival(survey, model, depth=FOCUS)
    return mo.standard(survey, direct, 0), mo.standard(survey, direct)


def _draw_waves(ax: Axes, t: np.ndarray, sent: np.ndarray, interfaces: list[int]) -> None:
    waves = _waves(sent / sent.max(), interfaces)
    extent = t[0], t[-1], 900, 0
    ax.imshow(waves, "RdBu_r", extent=extent, aspect="auto", vmin=-0.45, vmax=0.45)
    ax.hlines(interfaces, t[0], t[-1], "0.3", linewidth=1)
    ax.axhline(FOCUS, color="C2", linestyle="--")
    ax.set(xlabel="Time (s)", ylim=(880, 0))


def multiple() -> Figure:
    """A pulse in the whole earth, under the trace that it gives."""
    start = _one_trace()[0]
    t, sent = start.t + FOCUS / VELOCITY, start.f1_plus[0, 0]
    figure, (top, ax) = plt.subplots(
        2, figsize=(9, 5), height_ratios=(1, 3), sharex=True, layout="constrained"
    )
    _draw_waves(ax, t, sent, INTERFACES)
    recorded = _waves(sent / sent.max(), INTERFACES)[0] - sent / sent.max()
    top.plot(t, recorded, "k")
    for time, name in ((0.2, "Primary"), (0.36, "Primary"), (0.52, "Multiple"), (0.72, "Primary")):
        top.text(time, 0.6, name, ha="center", color="C3" if name == "Multiple" else "k")
    top.set(ylim=(-0.45, 0.85), ylabel="Recorded", yticks=[])
    ax.set(xlim=(-0.05, 0.95), ylabel="Depth (m)")
    return figure


def focusing() -> Figure:
    """A pulse and the focusing function, in the earth down to the focal depth."""
    figure, axes = plt.subplots(
        2, 2, figsize=(11, 5), height_ratios=(1, 3), sharex=True, sharey="row", layout="constrained"
    )
    titles = "A pulse: a train of waves arrives", "The focusing function: one pulse arrives"
    for (top, ax), fields, title in zip(axes.T, _one_trace(), titles, strict=True):
        sent = fields.f1_plus[0, 0]
        top.plot(fields.t, sent / sent.max(), "k")
        top.set(title=title, yticks=[])
        _draw_waves(ax, fields.t, sent, INTERFACES[:2])
        ax.set(xlim=(-0.35, 0.45), ylim=(680, 0))
    axes[0, 0].set_ylabel("Sent")
    axes[1, 0].set_ylabel("Depth (m)")
    return figure


def _line() -> tuple[mo.Survey, mo.Survey, mo.DirectArrival]:
    complete, direct = mo.modelling.example_line()
    return complete, complete.masked(mo.modelling.live_pattern(len(complete.x), 0.5)), direct


def four_fields() -> Figure:
    complete, _, direct = _line()
    fields = mo.standard(complete, direct)
    figure, axes = plt.subplots(1, 4, figsize=(12, 4.4), sharey=True, layout="constrained")
    for ax, name in zip(axes, ("f1_plus", "f1_minus", "g_plus", "g_minus"), strict=True):
        mo.plotting.gather(fields, name, times=(-0.8, 1.1), ax=ax).label_outer()
    return figure


def sum_over_shots() -> Figure:
    """What each shot adds to one trace of R times the focusing function, and their sum."""
    complete, gappy, direct = _line()
    fields, middle = mo.standard(complete, direct, 0), len(complete.x) // 2
    pairs = zip(complete.data[:, middle + 15], fields.f1_plus[middle], strict=True)
    parts = np.array([np.convolve(*pair)[: len(fields.t)] for pair in pairs])
    figure, axes = plt.subplots(
        1, 4, figsize=(11, 4.4), width_ratios=(3, 2, 3, 2), sharey=True, layout="constrained"
    )
    parts *= fields.t > 0.2
    clip, whole = 0.7 * np.abs(parts).max(), parts.sum(axis=0)
    cases = {"Every shot is live": complete, "Half of the shots are dead": gappy}
    for (gather, total), (title, survey) in zip(axes.reshape(2, 2), cases.items(), strict=True):
        live = parts * survey.live_sources[:, None]
        gather.pcolormesh(survey.x, fields.t, live.T, cmap="gray", vmin=-clip, vmax=clip)
        gather.set(title=title, xlabel="Position of the shot (m)")
        total.plot(whole, fields.t, "0.65", linewidth=2.5)
        total.plot(live.sum(axis=0), fields.t, "C3", linewidth=1.2)
        total.set(title="Their sum", xticks=[], xlim=np.array([-1.25, 1.25]) * np.abs(whole).max())
    axes[0].set(ylabel="Time (s)", ylim=(0.85, 0.2))
    return figure


def point_spread() -> Figure:
    *surveys, direct = _line()
    figure, axes = plt.subplots(1, 2, figsize=(11, 3.8), sharey=True, layout="constrained")
    titles = "Every shot is live: a point", "Half of the shots are dead: a blur"
    for ax, survey, title in zip(axes, surveys, titles, strict=True):
        scheme = mo.schemes.Scheme(survey, direct, product=mo.schemes.PSFProduct())
        mo.plotting.psf(scheme, axes=[ax, Figure().subplots()])
        ax.set_title(title)
        ax.label_outer()
    return figure


def deblurred() -> Figure:
    _, gappy, direct = _line()
    results = {
        "Half of the shots dead": mo.standard(gappy, direct),
        "Deblurred with the PSFs": mo.decomposed(gappy, direct),
    }
    results["Exact"] = mo.modelling.example_medium().wavefields(results["Deblurred with the PSFs"])
    figure, axes = plt.subplots(1, 3, figsize=(11, 4), sharey=True, layout="constrained")
    mo.plotting.panels(results, times=(0.15, 1.1), axes=axes)
    return figure


def gallery() -> None:
    """Of each notebook, the last figure of the cell that has the tag "gallery"."""
    for path in sorted((DOCS.parent / "notebooks").glob("*.ipynb")):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        (cell,) = (each for each in cells if "gallery" in each["metadata"].get("tags", ()))
        *_, drawn = filter(
            None, (each.get("data", {}).get("image/png") for each in cell["outputs"])
        )
        content = io.BytesIO(base64.b64decode(drawn))
        save_picture(content, DOCS / "pictures" / "gallery" / f"{path.stem}.png", THUMBNAIL)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*traces are dead")  # That is the point here.
    for draw in (
        multiples_go,
        multiple,
        focusing,
        four_fields,
        sum_over_shots,
        point_spread,
        deblurred,
    ):
        if (name := draw.__name__.replace("_", "-")) in sys.argv[1:] or not sys.argv[1:]:
            save_picture(draw(), DOCS / "pictures" / f"{name}.png")
    if "gallery" in sys.argv[1:] or not sys.argv[1:]:
        gallery()
