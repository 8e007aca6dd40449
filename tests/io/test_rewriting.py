"""Other samples in copies of the input."""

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


def shots_file(path, **options):
    source, receiver = np.divmod(np.arange(36), 6)
    return write(path, DATA[:36], segy=True, sx=20 * source, gx=20 * receiver, **options)


def test_a_copy_is_in_the_units_of_its_input_and_keeps_killed_shots():
    survey = mo.read_survey(shots_file("in.sgy"), scale=-2, kill=[3])
    mo.write_like("kept.sgy", survey, 0.75 * survey.data)
    mo.write_like("removed.sgy", survey, 0.25 * survey.data, "zero")
    share = np.where(np.arange(36) // 6 == 2, 0, 0.25)[:, None]
    np.testing.assert_array_equal(mo.read_traces("removed.sgy").data, share * DATA[:36])
    np.testing.assert_array_equal(mo.read_traces("kept.sgy").data, (1 - share) * DATA[:36])


def test_feet_and_metres_do_not_go_under_one_file_header():
    for shot, unit in enumerate([1, 0.3048]):
        places = {"sx": 2000 * shot / unit, "gx": 2000 * np.arange(6) / unit, "scalco": -100}
        content = bytearray(Path(write(f"{shot}.sgy", DATA[:6], segy=True, **places)).read_bytes())
        content[3254] = shot + 1
        Path(f"{shot}.sgy").write_bytes(content)
    survey = mo.read_survey("?.sgy")
    with pytest.raises(mo.InputError, match="differ in format or in units"):
        mo.write_like("joined.sgy", survey, survey.data)
