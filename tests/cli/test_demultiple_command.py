from pathlib import Path

import flat_truth as truth
import numpy as np
import pytest
from helpers import relative
from seismic_files import write

import marchops as mo
from marchops.cli import main

EARTH = [130, 290, 420], [1600, 1750, 1700, 1900], [1000, 2600, 1200, 2800]


@pytest.fixture
def multiples():
    source, receiver, data, multiples = truth.streamer(EARTH, 14, 20, 96, point=False)
    write("in.sgy", data, segy=True, endian=">", code=1, sx=source, gx=receiver, fldr=source)
    return multiples


@pytest.mark.slow
def test_from_segy_to_the_same_segy(multiples, capsys):
    Path("picks.csv").write_text("x;twt (ms)\n0;420\n325;420")
    line = "demultiple in.sgy -o out.sgy --multiples m.sgy --horizon picks.csv --spreading line"
    assert main(line.split()) == 0
    assert "Removed the internal multiples above the horizon" in capsys.readouterr().out
    given, kept, removed = (mo.read_traces(f"{name}.sgy").data for name in ("in", "out", "m"))
    assert relative(kept + removed, given) < 1e-6 and relative(removed, multiples) < 0.45
    assert Path("out.png").is_file()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("-o in.sgy", "is an input"),
        ("-o a.sgy --multiples a.sgy", "have one name"),
        ("-o a.npz", "input's format"),
        ("-o a.sgy --horizon missing.txt", "neither a file of picks"),
        ("-o a.sgy --horizon 450", "in seconds"),
        ("-o a.sgy --raw", "depth of the sources is missing"),
    ],
)
def test_it_refuses_before_the_work(line, words, multiples, capsys):
    assert main(["demultiple", "in.sgy", *line.split()]) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["in.sgy"]


@pytest.mark.slow
@pytest.mark.parametrize(("area", "flags"), [(False, ["--survey"]), (True, [])])
def test_a_response_on_a_line_or_over_an_area(area, flags, capsys):
    x, y = (each.ravel() for each in np.meshgrid(*[25.0 * np.arange(9)] * 2))
    x, y = (x, y) if area else (25.0 * np.arange(21), np.zeros(21))
    earth = [60, 170, 260], [1800, 2000, 1900, 2200], [1000, 2600, 1200, 2800]
    offsets = np.hypot(x[:, None] - x, y[:, None] - y).ravel()
    data, primaries = (
        truth.traces(earth, offsets, 56, point=area, dipole=True, horizon=z) for z in (0, np.inf)
    )
    sources = {"sx": x.repeat(len(x)), "sy": y.repeat(len(x))}
    write("in.su", data, gx=np.tile(x, len(x)), gy=np.tile(y, len(x)), **sources)
    line = "demultiple in.su -o out.su --multiples m.su --quality inf"
    assert main([*line.split(), *flags]) == 0
    assert capsys.readouterr().out.startswith("Survey(")
    middle = np.arange(len(data)) // len(x) == len(x) // 2
    assert relative(mo.read_traces("m.su").data[middle], (data - primaries)[middle]) < 0.5


@pytest.mark.slow
def test_processed_records_reach_the_image_with_their_losses_taken_out_once(multiples):
    options = "--processed --spreading line --quality 300"
    assert main(f"prepare in.sgy -o r.npz {options}".split()) == 0
    records = mo.condition(mo.read_records("in.sgy"))
    once = mo.prepare(records, "line", processed=True, quality=300)
    assert relative(mo.load("r.npz").data, once.data) < 1e-4
    z, x = 10.0 * np.arange(50), 10.0 * np.arange(-60, 40)
    velocity = np.interp(z, [120, 140], [1600, 1740]) * np.ones((len(x), 1))
    mo.Model(velocity, x, z).save("model.npz")
    assert main(f"image in.sgy model.npz --depth 210 -o out {options}".split()) == 0
    image = mo.load("out/image.npz")
    trace = image.data[np.abs(image.x - 100).argmin()]
    assert image.z[trace.argmin()] == pytest.approx(290, abs=15)  # Softer below.
