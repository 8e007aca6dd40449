"""Horizons from files of picks."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seismic_files import write

import marchops as mo

SHOT, CHANNEL = np.divmod(np.arange(60), 6)
CORNER, BEARING = 512_000 + 6_310_000j, 0.6 + 0.8j
SOURCE, RECEIVER = (CORNER + BEARING * x for x in (50 * SHOT, 50 * SHOT - 25 * (2 + CHANNEL)))
WORDS = {"sx": SOURCE.real, "sy": SOURCE.imag, "gx": RECEIVER.real, "gy": RECEIVER.imag}
WORDS |= {"fldr": 101 + SHOT, "cdp": 5000 + 4 * SHOT - (2 + CHANNEL)}
ENDS = (512_000, 6_310_000, 50), (512_270, 6_310_360, 95)
HORIZON = np.linspace(0.05, 0.095, 10)


@pytest.fixture
def records():
    return mo.read_records(write("in.sgy", np.tile(np.arange(20.0), (60, 1)), segy=True, **WORDS))


def iesx(across="m", size=1.0, down="ms"):
    head = f"PROFILE {'Top':17}TYPE 1  4 {'':45}3d_ci7m.ifdf     {across:2} {down}"
    cards = [
        f"{x / size:16.8E}{y / size:16.8E}{101:3d} 14{z:9.2f}{70:10.2f}{70:10.2f}   70 I{2:7d} L{z}"
        for x, y, z in ENDS
    ]
    return "\n".join([head, "SNAPPING PARAMETERS 5     0 1", *cards, "EOD", ""])


def earthvision(z):
    fields = [f"# Field: {n} {name}" for n, name in enumerate(["x", "y", z, "column", "row"], 1)]
    rows = [f"{x} {y} {z} 70 80" for x, y, z in ENDS]
    return "\n".join(["# Type: scattered data", *fields, "# Units: meters", "# End:", *rows])


def petrel(unit, last):
    names = ["X", "Y", *(["Z"] if last != "Z" else []), last]
    rows = [f"{x} {y} {'-70 ' * (last != 'Z')}{-z}" for x, y, z in ENDS]
    head = ["# Petrel Points with attributes", "# Unit in X and Y direction: m"]
    head += [f"# Unit in depth: {unit}", "VERSION 1", "BEGIN HEADER", *names, "END HEADER"]
    return "\n".join(head + rows)


# The first shot stands at 175 m along the line. The horizon runs from 50 to 95 ms under the shots.
PICKS = [
    "175 0.05\n625 0.095",
    "x,time\r\n625,95\r\n175,50\r\n",
    "\ufeffPosition (m);TWT (ms)\n175,0;50,0\n400;\n625,0;95,0\n;\n",
    "# Top salt\nCDP\tTime\n5000\t50\n5018\t-999.25\n5036\t95",
    "5000 50.0\n5036 95.0",
    '"FFID","t [s]"\n"101","5.0E-2"\n"110","9.5D-2"',
    "Horizon A\n512000.0 6310000.0 -50.0\n512270.0 6310360.0 -95.0",
    "LINE-7 1101 901 512000 6310000 50\nLINE-7 1110 937 512270 6310360 95",
    "Easting,TWT\n512000,50\n512270,95",
    "95 625\n50 175",
    "175, 50.0\n625, 95.0",
    "175,0 50,0\n625,0 95,0\nEnd of file",
    "175\t\t50\n625\t95\n400\t72.5",
    "Time picks\n175 50\n625 95",
    "x,time\n(km),(s)\n0.175,0.05\nx,time\n0.625,0.095",
    "# Positions in feet\n574.147 50\n2050.525 95",
    "CDP,TWT,Remark\n5000,50,checked\n5018,-999,\n5036,95,weak",
    "Horizon A\n5000 -50\n5018 -999\n5036 -95",
    "# Null value: 77\n5000 50\n5018 77\n5036 95",
    "# Distance: ft\n574.147 50\n2050.525 95",
    "Distance in feet along line,TWT\n574.147,50\n2050.525,95",
    "# Positions in m, depths in ft\nx,TWT\n175,50\n625,95",
    "3D picks in the US Gulf (NS line), by John's team\n# Top Unit S\n175 50\n625 95",
    "# Water depth 120 m\n# CDP spacing (m): 12.5\n175 50\n625 95",
    "X,Y,Base North Sea\n512000,6310000,50\n512270,6310360,95",
    "175 50\n300 -32768\n400 99999.99\n500 -99\n625 95",
    iesx(),
    iesx("ft", 0.3048),
    earthvision("z milliseconds"),
    earthvision("z") + "\n512100 6310100 1e30 1 1",
    petrel("ms", "Z"),
    petrel("m", 'FLOAT,"TWT picked"'),
    'Easting,Northing,Z,Amplitude\n"512,000.0","6,310,000.0",50,-3\n"512,270.0","6,310,360.0",95,8',
    '# "1: X"\n# "2: Y"\n# "3: Z (ms)"\n512000\t6310000\t50\n512270\t6310360\t95\n1\t2\t1e30',
    "INLINE : 1 XLINE : 7 512000 6310000 50\nINLINE : 1 XLINE : 43 512270 6310360 95",
]


@pytest.mark.parametrize("text", PICKS, ids=lambda text: text[:60])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_forms_of_picks(text, encoding, records):
    Path("picks.txt").write_bytes(text.encode(encoding))
    np.testing.assert_allclose(
        mo.read_horizon("picks.txt", records), np.linspace(0.05, 0.095, 10), atol=2e-4
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x depth\n175 50\n625 95", "holds depths"),
        ("x time(s)\n175 50\n625 95", "check the unit"),
        ("9000 50\n9500 95", "do not lie on this survey"),
        ("A 175 50\nB 625 95", "several lines or horizons"),
        ("175 50\n400 6o\n625 95", "line 2"),
        ("50\n95", "no time beside each place"),
        (
            "a,b,time\n175,110,50\n625,101,95",
            "places are in doubt.*positions.*or the headers' fldr",
        ),
        ("nothing", "no numbers"),
        ("x,Base salt (m)\n175,50\n625,95", "holds depths"),
        ("x;time\n175;50 ms\n625;95 ms", "units beside them"),
        ("x,OWT (ms)\n175,50\n625,95", "one-way times"),
        ("x,Top,Base\n175,50,70\n625,95,110", "several of its columns"),
        ("175 50\n625 95\n175 70\n625 120", "several times at each place"),
        ("175 50\n400 700\n625 95", "line 2.*a time of 0.7 s"),
        ("175 50\n400 0.07\n625 95", "a time of 7e-05 s"),
        ("175 50\n300 60\n400 7.25\n625 95", "line 3.*Correct that pick"),
        ("175 100\n400 130\n625 190", "picks reach 0.19 s"),
        ("L7 101 1 512000 6310000 50\nL7 110 37 512270 6310360 95", "first rows are 'L7 101 1"),
        ("Top\n175 50\n625 60\nBase\n300 90\n500 95", "line 4: 'Base'.*one horizon"),
        ("175 50\n400 52\n625 54\n200 90\n420 92\n600 94", "alternate"),
        ("x\ttime\n175\t50\n1,625\t95", "line 3.*thousands"),
        ("x;time\n175;50\n1.625;95", "line 3.*thousands"),
        ("175,50\n400,72,5\n625,95", "line 2.*2 columns"),
        ("1 175 50\n400 72\n3 625 95", "line 2.*3 columns"),
        ("17S 50\n400 72\n625 95", "line 1: '17S'"),
        ("x (chains),time\n175,50\n625,95", "unit is none that is known"),
        ("# TVDSS\n175 50\n625 95", "holds depths"),
        ("Top chalk (m)\n175 50\n625 95", "holds depths"),
        (iesx(down="m"), "holds depths"),
        (iesx() + iesx().replace("Top ", "Base"), "horizons 'Top' and 'Base'"),
        (earthvision("z meters"), "holds depths"),
        (petrel("m", "Z"), "holds depths"),
        ("x,Z [TVDSS]\n175,50\n625,95", "by 'Z .TVDSS.' it holds depths"),
        ("x,Time (OWT)\n175,50\n625,95", "one-way times"),
        ("x,TWT (samples)\n175,50\n625,95", "no known one of time"),
        ("# Depth (m), from time (ms)\n175 50\n625 95", "holds depths"),
        ("x,TWT\n574,50\n2050,95\nDistances in feet", "line 4.*Move it above"),
        ("Horizon,x,TWT\n1,175,50\n2,400,60\n1,625,55", "'1' and '2'.*several lines or horizons"),
        ("175 50\n180 90\n185 50\n190 90\n625 95", "keep one horizon"),
        ("175 50\n300 0.06\n350 0.065\n500 80\n625 95", "Correct that pick"),
        ("175 140\n300 55\n400 57\n625 60", "line 1.*Correct that pick"),
        ("1OOO,50\n400,72\n625,95", "line 1"),
        ("PK\x03\x04 a workbook", "save the sheet as CSV"),
        ("175 50\n" + "\0" * 9, "lines of text"),
        ("175 50\n400 " + "7" * 200_000, "no table"),
    ],
    ids=lambda value: value[:60],
)
def test_picks_that_are_refused(text, words, records):
    Path("picks.txt").write_text(text)
    with pytest.raises(mo.InputError, match=words):
        mo.read_horizon("picks.txt", records)


def test_an_attribute_after_the_times_is_passed_over(records):
    Path("picks.txt").write_text("x,Base salt,Amplitude\n175,50,71\n625,95,62")
    assert mo.read_horizon("picks.txt", records)[0] == pytest.approx(0.05)


def test_picks_on_part_of_the_line_warn(records):
    Path("picks.txt").write_text("170 50\n380 60")
    with pytest.warns(mo.MarchopsWarning, match="covers 50%"):
        assert mo.read_horizon("picks.txt", records)[-1] == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("101 1 512000 6310000 50\n110 37 512270 6310360 95", "-, -, x, y, time"),
        ("101 0.05 70\n110 0.095 80", ["record", "time (s)"]),
        ("x,Top,Base\n175,40,50\n625,60,95", {"time": "Base"}),
        ("x,TWT top,TWT base\n175,40,50\n625,60,95", "time=3"),
        ("a,b (ft)\n50,574.147\n95,2050.525", "time, position"),
        (earthvision("z meters"), "x, y, time (ms)"),
    ],
)
def test_columns_settle_it(text, columns, records):
    Path("picks").write_text(text)
    np.testing.assert_allclose(mo.read_horizon("picks", records, columns), HORIZON, atol=2e-4)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("x, tiem", "'tiem': choose among"),
        ("x, y, time", "3 names"),
        ("time=7", "no such"),
        (2, "names"),
    ],
)
def test_columns_that_are_refused(columns, words, records):
    Path("picks").write_text("175 50\n625 95")
    with pytest.raises(mo.InputError, match=words):
        mo.read_horizon("picks", records, columns)


def test_what_was_understood_is_told(records, caplog):
    Path("picks").write_text("Top\nCDP;TWT\n5000;50\n5010;\n5018;-999,25\n5036;95")
    with caplog.at_level("INFO", "marchops"):
        mo.read_horizon("picks", records)
    assert caplog.messages == [
        "Read 2 picks from picks, line 3 on: the headers' cdp in column 1, with times (ms) in "
        "column 2. The horizon runs from 0.05 to 0.095 s. Rows with an empty or a null pick: 2"
    ]


@pytest.mark.parametrize("direction", [1, -1])
def test_vertical_faults_stay_sharp(direction, records):
    rows = ["175 50", "300 50", "300 80", "500 80", "500 60", "625 60"]
    Path("picks").write_text("\n".join(["x time", *rows[::direction]]))
    assert mo.read_horizon("picks", records) == pytest.approx([0.05] * 3 + [0.08] * 4 + [0.06] * 3)


def test_a_cdp_with_a_digit_too_many_covers_nothing(records):
    Path("picks").write_text("cdp time\n5000 50\n5020 75\n50360 95")
    with pytest.warns(mo.MarchopsWarning, match="covers"):
        mo.read_horizon("picks", records)


@pytest.mark.parametrize("rows", [(-50, -25, 0, 25, 50), (0, 25, 50)])
def test_a_narrow_strip_of_a_map(rows, records):
    along, across = (each.ravel() for each in np.meshgrid(np.arange(-50, 501, 25), rows))
    places = CORNER + BEARING * (along + 1j * across)
    np.savetxt("picks", np.c_[places.real, places.imag, 50 + along / 10 + across / 4], "%.2f")
    np.testing.assert_allclose(mo.read_horizon("picks", records), HORIZON, atol=2e-5)


def test_a_dense_map_that_dips_across_the_line(records):
    east, north = np.mgrid[-2000:2000:21.0, -2000:2000:21.0].reshape(2, -1)
    own = (east + 1j * north) / BEARING
    times = 50 + own.real.clip(-50, 500) / 10 + own.imag.clip(-100, 100) / 4
    np.savetxt("picks", np.c_[east + CORNER.real, north + CORNER.imag, times], "%.2f")
    np.testing.assert_allclose(mo.read_horizon("picks", records), HORIZON, atol=2e-5)


@given(
    times=st.lists(st.integers(600, 990), min_size=10, max_size=10),
    form=st.sampled_from(
        [(",", "."), (";", ","), ("\t", ","), ("  ", ","), (" ", "."), ("|", ".")]
    ),
    order=st.permutations(["cdp", "TWT (ms)", "amplitude"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252", "cp1251"]),
)
def test_any_way_to_save_a_named_table(times, form, order, end, encoding, records):
    cells = {"cdp": 5000 + 4 * np.arange(10), "TWT (ms)": np.divide(times, 10), "amplitude": times}
    rows = [[str(cells[name][row]).replace(".", form[1]) for name in order] for row in range(10)]
    text = end.join(
        [
            "Время – §7" if encoding == "cp1251" else "Picks – §7",
            *(form[0].join(row) for row in [order, *rows]),
        ]
    )
    Path("picks").write_bytes(text.encode(encoding))
    np.testing.assert_allclose(mo.read_horizon("picks", records), np.divide(times, 1e4))
