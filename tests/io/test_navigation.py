"""Navigation is written here by the columns of its standards, with none of our code."""

from pathlib import Path

import numpy as np
import pytest
from helpers import random
from seismic_files import write

import marchops as mo
from marchops.cli import main
from marchops.io.headers import FOOT

SHOT, CHANNEL = np.divmod(np.arange(9 * 7), 7)
DATA = random((63, 24), "f4")
SOURCE, RECEIVER = 25.0 * SHOT, 25.0 * (SHOT - CHANNEL - 2)


def on_map(x):
    return 452_000.5 + 0.6 * x, 6_710_000.2 + 0.8 * x


SX, SY, GX, GY = *on_map(SOURCE), *on_map(RECEIVER)


@pytest.fixture
def bare():
    return write("bare.sgy", DATA, segy=True, fldr=SHOT + 11, ep=SHOT + 1001, tracf=CHANNEL + 1)


def p190(unit=1.0):
    lines = ["H0100 SURVEY AREA", f"{'H2000 GRID UNITS':32}2{'ANY':24}{unit:15.12f}"]
    for first in range(0, 63, 7):
        east, north = SX[first] / unit, SY[first] / unit
        lines.append(f"V{'L-7':18}{SHOT[first] + 1001:6d}{east + 99:30.1f}{north:9.1f}")
        lines.append(f"S{'L-7':18}{SHOT[first] + 1001:6d}{east:30.1f}{north:9.1f} 310.0")
        groups = [
            f"{CHANNEL[i] + 1:4d}{GX[i] / unit:9.1f}{GY[i] / unit:9.1f} 8.5"
            for i in range(first, first + 7)
        ]
        lines += [f"R{''.join(groups[i : i + 3]):78}1" for i in (0, 3, 6)]
    Path("line.p190").write_text("\r\n".join(lines))
    return "line.p190"


def sps(first_revision):
    def point(kind, number, depth, water):
        east, north = on_map(25.0 * (number - 100))
        new = f"{7:10.2f}{number:10.2f}  1G1    {depth:>4}      {water:>6}"
        old = f"{'L7':16}{number:8d}1G1    {depth:>4}      {water:>4}"
        return f"{kind}{old if first_revision else new}{east:9.1f}{north:10.1f}   0.0"

    def relation(shot):
        new = f"{shot + 11:8d}11{7:10.2f}{shot + 100:10.2f}1    1    71{7:10.2f}"
        old = f"{shot + 11:4d}11{'L7':16}{shot + 100:8d}1   1   71{'L7':16}"
        ends = shot + 98, shot + 92
        spread = "{:8d}{:8d}1" if first_revision else "{:10.2f}{:10.2f}1"
        return f"X  1001{old if first_revision else new}{spread.format(*ends)}"

    Path("line.sps").write_text("\n".join(point("S", 100 + i, 6.0, 99.0) for i in range(9)))
    Path("line.rps").write_text("\n".join(point("R", 92 + i, "", 8.5) for i in range(15)))
    Path("line.xps").write_text("\n".join(["H26 Relations", *map(relation, range(9))]))
    return "line.?ps"


def table(names="FFID;Channel;Source X;Source Y;Receiver X;Receiver Y;Receiver depth (ft)"):
    columns = SHOT + 11, CHANNEL + 1, SX, SY, GX, GY, np.full(63, 8.5 / 0.3048)
    rows = [";".join(f"{value:.10g}" for value in row) for row in np.transpose(columns)[::-1]]
    Path("line.csv").write_text("\n".join([names, *rows]).replace(".", ","))
    return "line.csv"


@pytest.mark.parametrize(
    "make", [p190, lambda: p190(2.0), lambda: sps(False), lambda: sps(True), table]
)
def test_each_kind_gives_what_the_headers_would(make, bare):
    words = {"sx": 10 * SX, "sy": 10 * SY, "gx": 10 * GX, "gy": 10 * GY, "scalco": -10}
    expected = mo.read_records(write("whole.sgy", DATA, segy=True, **words))
    found = mo.read_records(bare, positions=make())
    np.testing.assert_array_equal(found.data, expected.data)
    np.testing.assert_allclose(found.offset, expected.offset, atol=0.3)
    np.testing.assert_allclose(found.frame.origin, expected.frame.origin, atol=0.3)
    np.testing.assert_allclose(found.receiver_depth, 8.5)


def test_a_depth_comes_from_the_headers_only_where_the_navigation_has_none():
    numbers = {"fldr": SHOT + 11, "ep": SHOT + 1001, "tracf": CHANNEL + 1}
    path = write("deep.sgy", DATA, segy=True, sdepth=5, gelev=-7, sx=9, gx=3, counit=2, **numbers)
    found = [mo.read_records(path, positions=each) for each in (p190(), sps(False), table())]
    assert [each.source_depth[0] for each in found] == [5, 6, 5]
    assert [each.receiver_depth[0] for each in found] == pytest.approx([8.5] * 3)


def test_a_survey_from_a_file_a_shot_with_its_navigation_beside_it_and_back():
    Path("shots").mkdir()
    data = random((9, 9, 24), "f4")
    for shot, gather in enumerate(data):
        write(f"shots/{shot}.su", gather, fldr=shot + 1, tracf=np.arange(9) + 1)
    rows = [f"{s + 1} {r + 1} {12.5 * s} {12.5 * r}" for s in range(9) for r in range(9)]
    Path("shots/geometry").write_text("\n".join(["shot trace sx gx", *rows]))
    survey = mo.read_survey("shots", positions="shots/geometry")
    assert survey.dx == 12.5 and np.array_equal(survey.data, data)
    mo.write_like("out", survey, 2 * data)
    assert np.array_equal(mo.read_survey("out", positions="shots/geometry").data, 2 * data)
    assert main(["convert", "shots", "a.npz", "--positions", "shots/geometry"]) == 0
    assert mo.load("a.npz").dx == 12.5
    assert mo.read_survey("shots/*", positions="shots/geometry").dx == 12.5


def test_a_few_traces_may_be_unlisted():
    with pytest.raises(mo.InputError, match=r"trace 1: .*lack fldr 1, channel \(tracf\) 1, and"):
        mo.read_records(write("c.su", DATA, fldr=SHOT + 1, tracf=CHANNEL + 1), positions=table())
    numbers = {"fldr": SHOT + 11, "tracf": np.where(np.arange(63) == 9, 70, CHANNEL + 1)}
    with pytest.warns(mo.MarchopsWarning, match="lack 1 of the live traces, in fldr 12"):
        assert mo.read_records(write("a.su", DATA, **numbers), positions=table()).live.sum() == 62
    dead = write("b.su", DATA, trid=1 + (np.arange(63) == 9), **numbers)
    assert mo.read_records(dead, positions=table()).live.sum() == 62


def test_a_column_that_is_not_understood_is_named(bare):
    with pytest.warns(mo.MarchopsWarning, match="columns 'Receiver Z' of the positions"):
        found = mo.read_records(
            bare, positions=table("FFID;Channel;sx;Source Y UTM;gx;Receiver Y UTM;Receiver Z")
        )
    np.testing.assert_allclose(found.offset, mo.read_records(bare, positions=table()).offset)


def edited(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new, 1))
    return path


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sps(False) and ["line.sps", "line.xps"], "with R records is missing"),
        (lambda: sps(False) and ["line.sps", "line.rps"], "with X records is missing"),
        (lambda: [sps(False), edited("line.rps", " 93.00", " 94.00")][0], "stands elsewhere"),
        (lambda: [sps(False), edited("line.xps", "    1    7", "    9    7")][0], "back to 7"),
        (lambda: edited(p190(), "H0100", "OGP,OGP P1,1,1.1\n"), "it is IOGP P1/11"),
        (lambda: edited(p190(), "ANY  ", "YARDS"), "do not state one known unit"),
        (lambda: table("FFID;Channel;sx (deg);sy;gx;gy;E"), "'sx \\(deg\\)' holds lengths"),
        (lambda: table("FFID;Channel;sx (ft);sy (m);gx;gy;E"), "several units"),
        (lambda: edited(p190(), "452000.5", "4520O0.5"), "line 4: columns 47 to 55"),
        (lambda: [p190(), p190()], "shot 1001, channel 1 is listed twice"),
        (lambda: table("FFID;Channel;A;B;C;D;E"), "lacks a column"),
        (lambda: table("FFID;Channel;sx;sy;gx;Source X;E"), "two columns for sx"),
        (lambda: edited(p190(), " 1.0000", " 0.3048"), "no card H2001"),
        (lambda: "absent.p190", "absent.p190"),
    ],
)
def test_what_cannot_be_read_is_refused(make, words, bare):
    with pytest.raises(mo.InputError, match=words):
        mo.read_records(bare, positions=make())


def offsets(bare, positions, **options):
    records = mo.read_records(bare, positions=positions, **options)
    return records.offset[records.live]


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ("FFID;Channel;sx (feet);sy;gx;gy;E", {}),
        ("# All lengths are in feet\nFFID;Channel;sx;sy;gx;gy;E", {}),
        ("FFID;Channel;sx;sy;gx;gy;E\n;;ft;ft;ft;ft;ft", {}),
        ("# Coordinates: US ft; depths in m\nFFID;Channel;sx;sy;gx;gy;E", {}),
        ("FFID;Channel;sx;sy;gx;gy;E", {"units": "ft"}),
        ("", {"columns": "record, channel, sx (ft), sy, gx, gy"}),
        ("FFID;Kanal;A (ft);sy;gx;gy;E", {"columns": {"channel": 2, "sx": "A"}}),
    ],
)
def test_a_table_in_feet(names, options, bare):
    expected = FOOT * offsets(bare, table())
    np.testing.assert_allclose(offsets(bare, table(names), **options), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("title", "depth"), [("Depths in feet", 8.5), ("Water depth (ft): 330", 27.887)]
)
def test_a_title_about_depths_leaves_the_coordinates_alone(title, depth, bare):
    expected = offsets(bare, table())
    records = mo.read_records(bare, positions=table(f"# {title}\nFFID;Channel;sx;sy;gx;gy;gdepth"))
    np.testing.assert_allclose(records.offset, expected)
    assert records.receiver_depth == pytest.approx(depth, abs=1e-3)


def test_the_navigation_is_never_written_over(bare):
    records = mo.read_records(bare, positions=sps(False))
    with pytest.raises(mo.InputError, match="is an input"):
        mo.write_like("line.rps", records, records.data)


def test_no_unit_beside_traces_in_feet_is_asked_for(bare):
    content = bytearray(Path(bare).read_bytes())
    content[3254:3256] = (2).to_bytes(2, "little")
    Path(bare).write_bytes(content)
    with pytest.raises(mo.InputError, match="state no unit.*--units"):
        offsets(bare, table())
    assert offsets(bare, table(), units="m").min() == pytest.approx(-200, abs=0.3)


@pytest.mark.parametrize(("first_revision", "depth"), [(True, 8.5), (False, 8.5 * FOOT)])
@pytest.mark.parametrize(
    "card",
    [f"{'H20 Grid units':32}FEET;", f"{'H201Factor':32}3.048E-01", "H201 Factor to metre 0,3048"],
)
def test_sps_in_feet(card, first_revision, depth, bare):
    expected, files = FOOT * offsets(bare, sps(first_revision)), "line.?ps"
    edited("line.xps", "H26 Relations", card)
    records = mo.read_records(bare, positions=files)
    np.testing.assert_allclose(records.offset, expected)
    np.testing.assert_allclose(records.receiver_depth, depth)


@pytest.mark.parametrize(("sources", "receivers"), [(0.4, 0.4), (-0.7, -0.7), (-99.0, -8.5)])
def test_nodes_stay_on_the_sea_floor_under_any_elevation(sources, receivers, bare):
    """It is the tide's, or the sea floor's."""
    files = sps(False)
    for path, elevation in ((Path("line.sps"), sources), (Path("line.rps"), receivers)):
        path.write_text(path.read_text().replace("   0.0", f"{elevation:6.1f}"))
    records = mo.read_records(bare, positions=files)
    assert records.receiver_depth == pytest.approx(8.5) and records.source_depth == pytest.approx(6)


def test_a_node_may_be_buried_under_the_sea_floor(bare):
    files, path = sps(False), Path("line.rps")
    text = path.read_text().replace("G1        ", "G1     1.0").replace("   0.0", "  -8.5")
    path.write_text(text)
    assert mo.read_records(bare, positions=files).receiver_depth == pytest.approx(9.5)


def test_a_killed_point_and_a_marker(bare, caplog):
    files = sps(False)
    edited("line.sps", "102.00  1G1", "102.00  1KL")
    card = Path("line.rps").read_text().splitlines()[0]
    edited("line.rps", card, card.replace("G1", "PM").replace(" 451", " 461") + "\n" + card)
    with caplog.at_level("INFO", "marchops"):
        assert len(offsets(bare, files)) == 56
    assert "56 traces from SPS 2.1" in caplog.text and "code KL: 7" in caplog.text


@pytest.mark.parametrize(
    ("make", "lost"),
    [
        (lambda: [sps(False), edited("line.rps", " 93.00", " 50.00")][0], 2),
        (lambda: [sps(False), edited("line.sps", "104.00", "150.00")][0], 7),
        (lambda: edited(p190(), f"S{'L-7':18}  1004", "C"), 7),
        (lambda: edited(p190(), f"   2{GX[1]:9.1f}", f"{'   2':13}"), 1),
    ],
)
def test_an_absent_point_costs_only_its_traces(make, lost, bare):
    with pytest.warns(mo.MarchopsWarning, match=f"lack {lost} of the live traces"):
        assert len(offsets(bare, make())) == 63 - lost


def test_the_channels_between_two_increments_are_components():
    files, channels = sps(False), np.repeat(2 * CHANNEL, 2) + np.tile([1, 2], 63)
    Path("line.xps").write_text(Path("line.xps").read_text().replace("    71 ", "   132 "))
    words = {"fldr": np.repeat(SHOT + 11, 2), "tracf": channels, "trid": np.tile([11, 12], 63)}
    path = write(
        "two.sgy", np.repeat(DATA, 2, 0) * np.tile([1, 2], 63)[:, None], segy=True, **words
    )
    records = mo.read_records(path, path, positions=files)
    assert records.live.sum() == 63 and np.array_equal(records.vertical, 2 * records.data)


def test_relations_of_too_many_traces_are_refused(bare):
    files = sps(False)
    card = Path("line.xps").read_text().splitlines()[1].replace("    1    7", "    199999")
    Path("line.xps").write_text(f"{card}\n" * 600)
    with pytest.raises(mo.InputError, match="over 50,000,000 traces"):
        offsets(bare, files)
