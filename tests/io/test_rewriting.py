"""Other samples in copies of the input, and horizons from files of picks."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seismic_files import write

import marchops as mo
from marchops.io import samples

ORDER = np.random.default_rng(0).permutation(60)
SHOT, CHANNEL = np.divmod(ORDER, 6)
DATA = np.rint(300 * np.random.default_rng(1).standard_normal((60, 20)))
CORNER, BEARING = 512_000 + 6_310_000j, 0.6 + 0.8j


def records_file(path, keep=slice(None), **options):
    """Shuffled and on the map, with a dead and an auxiliary trace that both hold samples."""
    source, receiver = (CORNER + BEARING * x for x in (50 * SHOT, 50 * SHOT - 25 * (2 + CHANNEL)))
    words = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    words |= {"fldr": 101 + SHOT, "trid": np.r_[2, 6, [1] * 58], "iline": 7 * ORDER}
    words["cdp"] = 5000 + 4 * SHOT - (2 + CHANNEL)
    return write(path, DATA[keep], **{k: v[keep] for k, v in words.items()}, **options)


def headers_of(path, start):
    raw = np.fromfile(path, "u1")
    return bytes(raw[:start]), raw[start:].reshape(60, -1)[:, :240].tobytes()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"segy": True, "endian": ">", "code": 1},
        {"segy": True, "endian": ">", "code": 3, "trwf": 2},
        {"segy": True, "code": 6, "delrt": 24},
        {"segy": True, "endian": ">", "delrt": -16},
    ],
)
def test_headers_stay_and_the_two_files_add_up(options):
    suffix, start = (".sgy", 3600) if options.get("segy") else (".su", 0)
    given = records_file(f"in{suffix}", **options)
    records = mo.read_records(given)
    part = np.rint(records.data / 3)
    (kept,) = mo.write_like(f"kept{suffix}", records, records.data - part)
    (removed,) = mo.write_like(f"removed{suffix}", records, part, others="zero")
    assert headers_of(kept, start) == headers_of(removed, start) == headers_of(given, start)
    before, *after = (mo.read_traces(path).data for path in (given, kept, removed))
    np.testing.assert_array_equal(after[0] + after[1], before)
    np.testing.assert_array_equal(mo.read_records(removed).data, part)
    assert not after[1][:2].any()


def test_what_is_not_changed_stays_though_the_traces_start_between_samples():
    given = records_file("in.sgy", segy=True, endian=">", code=1, delrt=3)
    records = mo.read_records(given)
    (copy,) = mo.write_like("out.sgy", records, records.data)
    np.testing.assert_allclose(mo.read_traces(copy).data, DATA, atol=1e-3)
    one_shot = records.select(records.shot == 4)
    (copy,) = mo.write_like("out.sgy", one_shot, 0 * one_shot.data)
    assert np.array_equal(mo.read_traces(copy).data[SHOT != 4], DATA[SHOT != 4])


def test_a_file_a_shot_goes_to_a_folder_or_into_one_file():
    Path("in").mkdir()
    for shot in range(10):
        records_file(f"in/{shot}.sgy", shot == SHOT, segy=True, endian=">")
    records = mo.read_records("in")
    assert [p.name for p in mo.write_like("out", records, -records.data)][:2] == ["0.sgy", "1.sgy"]
    mo.write_like("joined.sgy", records, -records.data)
    for path in ("out", "joined.sgy"):
        np.testing.assert_array_equal(mo.read_records(path).data, -records.data)
    with pytest.raises(mo.InputError, match="is an input"):
        mo.write_like("in", records, records.data)


def test_what_cannot_be_written_leaves_nothing():
    records = mo.read_records(records_file("in.sgy", segy=True, endian=">", code=3))
    for path, traces, words in [
        ("out.su", records.data, "end its name in .sgy"),
        ("out.sgy", records.data[1:], "shape that was read"),
        ("out.sgy", records.data * np.nan, "NaN"),
    ]:
        with pytest.raises(mo.InputError, match=words):
            mo.write_like(path, records, traces)
    assert [path.name for path in Path().iterdir()] == ["in.sgy"]
    with pytest.warns(mo.MarchopsWarning, match="clipped"):
        mo.write_like("out.sgy", records, 100 * records.data)
    records_file("in.sgy", segy=True, endian=">")
    with pytest.raises(mo.InputError, match="has changed"):
        mo.write_like("out.sgy", records, records.data)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.floats(2.0**-100, 2.0**100, width=32), st.sampled_from([1, -1]))
def test_ibm_floats_are_rounded_to_their_24_bits(size, sign):
    stored = samples.encode(np.array([[sign * size]]), np.zeros(1, ">u4"), samples.IBM, "big")[0]
    assert samples.decode(stored, samples.IBM, "big").item() == pytest.approx(sign * size, 5e-7, 0)


@pytest.mark.parametrize("endian", ["big", "little"])
def test_integers_of_three_bytes(endian):
    values = np.array([[-(2**23), -1, 0, 70_000, 2**23 - 1]])
    stored = samples.encode(values, np.zeros(1, "V3"), 7, endian)[0]
    np.testing.assert_array_equal(samples.decode(stored, 7, endian), values)


@pytest.fixture
def records():
    return mo.read_records(records_file("in.sgy", segy=True, endian=">"))


# The first shot stands at 175 m along the line. The horizon runs from 50 to 95 ms under the shots.
PICKS = [
    "175 0.05\n625 0.095",
    "x,time\r\n625,95\r\n175,50\r\n",
    "\ufeffPosition (m);TWT (ms)\n175,0;50,0\n400;\n625,0;95,0\n;\n",
    "# Top salt\nCDP\tTime\n5000\t50\n5018\t-999.25\n5036\t95",
    "5000 50.0\n5036 95.0",
    '"FFID","t [s]"\n"101","5.0E-2"\n"110","9.5D-2"',
    "Horizon A\n512000.0 6310000.0 -50.0\n512270.0 6310360.0 -95.0",
    "LINE-7 101 1 512000 6310000 50\nLINE-7 110 37 512270 6310360 95",
    'Easting,Northing,Z,Amplitude\n"512,000.0","6,310,000.0",50,-3\n"512,270.0","6,310,360.0",95,8',
    '# "1: X"\n# "2: Y"\n# "3: Z (ms)"\n512000\t6310000\t50\n512270\t6310360\t95\n1\t2\t1e30',
    "INLINE : 1 XLINE : 7 512000 6310000 50\nINLINE : 1 XLINE : 43 512270 6310360 95",
]


@pytest.mark.parametrize("text", PICKS)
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
        ("100 50\n700 95", "could be positions in column 1 or the headers' fldr"),
        ("nothing", "no numbers"),
        ("x,Base salt (m)\n175,50\n625,95", "holds depths"),
        ("x;time\n175;50 ms\n625;95 ms", "units beside them"),
        ("x,OWT (ms)\n175,50\n625,95", "one-way times"),
        ("x,Top,Base\n175,50,70\n625,95,110", "several of its columns"),
        ("175 50\n625 95\n175 70\n625 120", "several times at each place"),
        ("175 50\n400 700\n625 95", "a time of 700"),
        ("175 50\n400 0.07\n625 95", "a time of 0.07"),
    ],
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
