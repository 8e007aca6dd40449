from pathlib import Path

import numpy as np
import pytest
import segyio
from areas import DEPTH, area, direct_of, on_map, shuffled
from helpers import relative
from matplotlib.image import imread

import marchops as mo
from marchops.cli import main

Word = segyio.TraceField


def write(path, traces, interval=8000, **words):
    """By segyio, with coordinates in centimetres."""
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, np.arange(traces.shape[1]), len(traces)
    with segyio.create(path, spec) as file:
        file.bin.update(hdt=interval)
        file.trace = traces.astype("f4")
        for number in range(len(traces)):
            own = {getattr(Word, key): round(100 * each[number]) for key, each in words.items()}
            file.header[number] = own | {Word.SourceGroupScalar: -100}


def write_survey(path, survey, kept, moved=0.0):
    shots, receivers = np.nonzero(kept)
    source_x = survey.x[shots] + moved * (shots == shots[0])
    words = {"GroupX": survey.x[receivers], "GroupY": survey.y[receivers]}
    write(path, survey.data[kept], SourceX=source_x, SourceY=survey.y[shots], **words)


@pytest.mark.parametrize("degrees", [0, 118])
def test_reading_with_source_and_receiver_lines_missing(degrees, capsys):
    survey, order = shuffled(area(7, 48)[1], degrees)
    kept = np.outer(order // 7 % 2 == 0, order % 7 % 2 == 0)
    write_survey("a.sgy", survey, kept)
    read = mo.read_survey("a.sgy")
    same = np.linalg.norm(survey.stations.points[:, None] - read.stations.points, axis=2).argmin(1)
    assert np.abs(read.stations.points[same] - survey.stations.points).max() < 0.02
    np.testing.assert_array_equal(read.data[np.ix_(same, same)], survey.data * kept[..., None])
    assert main(["info", "a.sgy"]) == 0 and "7 × 7, 25 and 25 m apart" in capsys.readouterr().out
    first = int(read.live_sources.argmax())
    assert not mo.read_survey("a.sgy", kill=[first + 1]).live_sources[first]


def test_a_source_off_the_grid_keeps_its_place():
    write_survey("a.sgy", area(5)[1], np.ones((25, 25), bool), moved=9)
    read = mo.read_survey("a.sgy")
    assert (read.x[0], read.source_x[0], read.on_grid) == (-50, -41, False)


@pytest.mark.parametrize("suffix", ["su", "sgy", "npz"])
def test_what_is_written_is_read_back(suffix):
    survey = area(5)[1]
    direct = direct_of(survey, focal_x=[-25, 0, 12], focal_y=[25, -7, 0])
    fields = mo.standard(survey, direct, 1)
    for name, item in {"s": survey, "d": direct}.items():
        item.save(f"{name}.npz") if suffix == "npz" else mo.write_traces(f"{name}.{suffix}", item)
    again = mo.standard(mo.read_survey(f"s.{suffix}"), mo.read_direct_arrival(f"d.{suffix}"), 1)
    again.save("f.npz")
    assert relative(mo.load("f.npz").g_minus, fields.g_minus) < 0.02
    assert mo.load("f.npz").points == direct.points and mo.load("f.npz").stations == survey.stations


@pytest.mark.slow
def test_a_segy_file_goes_to_an_image_in_one_command(capsys):
    medium, plain = area()
    x, y = on_map(plain.x, plain.y, 27)
    mo.write_traces("shots.sgy", mo.Survey(plain.data, 0.008, x, y=y))
    own = np.indices((4, 5)).reshape(2, -1) * 150.0 - 280
    east, north = on_map(*own, 10)
    velocity = medium.model([0, 1], np.arange(0, 471, 10)).smoothed(20).velocity[0]
    write("model.sgy", np.tile(velocity, (20, 1)), 10_000, CDP_X=east, CDP_Y=north)
    job = ["image", "shots.sgy", "model.sgy", "--depth", str(DEPTH), "--iterations", "3"]
    assert main([*job, "-o", "out", "--export", "segy"]) == 0, capsys.readouterr().err
    image = mo.load("out/image.npz")
    assert abs(image.z[image.data[6, 6].argmax()] - 400) < 10 and imread("out/image.png").std() > 0
    np.testing.assert_allclose(
        image.frame.from_own([image.x[6], image.y[6]]), on_map(0, 0, 0), atol=0.05
    )
    with segyio.open(Path("out", "image.sgy")) as file:
        np.testing.assert_array_equal(segyio.tools.cube(file), image.data)
