"""Every legal form of SEG-Y gives the same survey."""

from pathlib import Path

import numpy as np
import pytest
from helpers import random
from hypothesis import given, settings
from hypothesis import strategies as st
from seismic_files import rotated, write, write_gathers

import marchops as mo

DATA = np.rint(100 * random((6, 20), "float32"))
SECOND = {3501: b"\2\0", 3297: 0x01020304}
STANZA = "((SEG: EndText))".ljust(3200)


@st.composite
def file_headers(draw, count, endian):
    """The binary header's words, the extra trace headers, and what surrounds the traces."""
    revision = draw(st.sampled_from([(0, 0), (1, 0), (2, 0), (2, 1)]))
    binary, extra, before, after = {3501: bytes(revision)}, 0, b"", b""
    block = STANZA.encode(draw(st.sampled_from(["ascii", "cp037"])))
    if revision[0]:
        texts = draw(st.integers(-1, 2))
        binary, before = binary | {3505: texts, 3503: draw(st.booleans())}, block * abs(texts)
    if revision[0] == 2:
        extra, trailers = draw(st.integers(0, 2)), draw(st.integers(-1, 2))
        word = np.array(extra, endian + ("i2" if revision[1] else "i4")).tobytes()
        binary |= {3297: 0x01020304, 3507: word, 3529: trailers}
        binary |= {3509: draw(st.sampled_from([0, 1, 138]))} if revision[1] else {}
        binary |= {3513: draw(st.sampled_from([0, count]))}
        after = block * (trailers if trailers >= 0 else draw(st.integers(0, 2)))
        if draw(st.booleans()):
            before += bytes(draw(st.integers(0, 600)))
            binary |= {3521: 3600 + len(before)}
    return binary, extra, before, after


@settings(max_examples=150)
@given(st.data())
def test_a_survey_in_any_legal_form(drawn):
    draw = drawn.draw
    count, samples = draw(st.integers(3, 9)), draw(st.integers(8, 40))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    x = draw(st.sampled_from([-40, 0, 1210])) + draw(st.sampled_from([10, 30])) * np.arange(count)
    live = (rng.random(count) < 0.7) | (np.arange(count) == 1)
    data = rng.integers(-99, 100, (count, count, samples)) * live[:, None, None]
    segy, endian = draw(st.booleans()), draw(st.sampled_from("<>"))
    keep = rng.permutation(count**2)
    absent = draw(st.booleans())
    keep = keep[live[keep // count]] if absent else keep
    binary, extra, before, after = (
        draw(file_headers(len(keep), endian)) if segy else ({}, 0, b"", b"")
    )
    feet, code = segy and draw(st.booleans()), draw(st.sampled_from([1, 2, 3, 5, 6])) if segy else 5
    power = rng.integers(0, 5, count**2) * (code in (2, 3))
    depth, early = draw(st.sampled_from([0, 40])), draw(st.integers(0, 2))
    stored = np.pad(data, ((0, 0), (0, 0), (early, 0))) * 2 ** power.reshape(count, count, 1)
    words = {"dt": 4000, "delrt": -4 * early, "trwf": power[keep], "gelev": -depth}
    words |= {"trid": draw(st.sampled_from([0, 1, 11])), "sdepth": depth}
    words |= {"offset": x[keep % count] - x[keep // count]} if draw(st.booleans()) else {}
    if draw(st.booleans()) and not absent:  # Flagged, and full of junk.
        stored[~live] = rng.integers(1, 9, stored[~live].shape)
        words["trid"] = np.where(live[keep // count], words["trid"], 2)
    if 3297 in binary and draw(st.booleans()):
        binary |= {3217: 0, 3221: 0, 3269: stored.shape[2], 3273: 4000.0}
        words |= {"ns": 0, "dt": 0}
    degrees = draw(st.sampled_from([0, 0, 90, 35, -60]))
    if oblique := degrees % 90:
        words |= {"place": rotated(degrees, 4e5, 5e6), "scalco": -100}
    else:
        words |= {"place": rotated(degrees), "scalco": draw(st.sampled_from([-1000, 0, 1, 10]))}
    options = {"segy": segy, "endian": endian, "code": code, "extra": extra, "keep": keep}
    path = write_gathers("a", stored, x, x, binary=binary | {3255: 1 + feet}, **options, **words)
    raw = path.read_bytes()
    path.write_bytes(raw[:3600] + before + raw[3600:] + after)

    survey, unit = mo.read_survey(path), 0.3048 if feet else 1
    np.testing.assert_array_equal(survey.data, data)
    np.testing.assert_array_equal(survey.live_sources, live)
    np.testing.assert_allclose(survey.x, unit * (x - (x[0] if oblique else 0)), atol=0.03)
    assert (survey.dt, survey.depth) == (0.004, pytest.approx(depth * unit)) and survey.on_grid


def test_the_extra_header_overrides_the_standard_one():
    x = 1e6 + np.arange(3) * 12.34567
    sx, gx = (each.ravel() for each in np.meshgrid(x, x, indexing="ij"))
    data = random((9, 70_000), "float32")
    words = {"esx": sx, "egx": gx, "sx": 7, "gx": 7, "scalco": 10, "edt": 62.5, "ens": 70_000}
    words |= {"ns": 32_767, "dt": 62, "esdepth": 30.5, "egelev": -10, "gdepth": 20.5}
    binary = SECOND | {3507: 1, 3221: 0}
    survey = mo.read_survey(write("a", data, segy=True, extra=1, binary=binary, **words))
    np.testing.assert_allclose(survey.x, x, rtol=0, atol=1e-5)
    assert (survey.dt, survey.depth) == (62.5e-6, 30.5)
    np.testing.assert_array_equal(survey.data.reshape(9, -1), data)


def test_an_interval_beyond_two_bytes():
    path = write("a", DATA, segy=True, dt=65_535, binary=SECOND | {3273: 100_000.5})
    assert mo.read_traces(path).dt == 0.1000005


def test_traces_of_their_own_sizes():
    parts, options = [], {"segy": True, "binary": SECOND | {3507: 2}}
    for data, extra in ((DATA[:2], 2), (DATA[2:5], 1), (DATA[5:, :15], 1)):
        parts.append(write("a", data, extra=extra, nthe=extra, **options).read_bytes())
    Path("a").write_bytes(parts[0] + parts[1][3600:] + parts[2][3600:])
    expected = DATA.copy()
    expected[5, 15:] = 0
    with pytest.warns(mo.MarchopsWarning, match="several lengths"):
        np.testing.assert_array_equal(mo.read_traces("a").data, expected)


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [7, 15])
def test_samples_of_three_bytes(code, endian):
    values = (DATA * 20_000).astype(int)
    values = values % 2**24 if code == 15 else values
    raw = b"".join(int(each).to_bytes(3, endian, signed=code == 7) for each in values.ravel())
    stored = np.frombuffer(raw, "i1").reshape(6, 60)
    options = {"endian": {"big": ">", "little": "<"}[endian], "binary": {3221: 20, 3225: code}}
    path = write("a", stored, segy=True, code=8, ns=20, **options)
    np.testing.assert_array_equal(mo.read_traces(path).data, values)


@pytest.mark.parametrize(
    ("binary", "message"),
    [({3513: 7}, "truncated: it holds 6 traces.*is 7"), ({3297: b"\2\1\4\3"}, "swapped in pairs")],
)
def test_what_revision_2_says_of_a_broken_file(binary, message):
    with pytest.raises(mo.InputError, match=message):
        mo.read_traces(write("a", DATA, segy=True, binary=SECOND | binary))


def test_earlier_revisions_may_hold_anything_in_those_words():
    junk = {3501: b"\1\0", 3269: 77, 3273: 1.5, 3507: 3, 3513: 99, 3521: 5000, 3529: 2}
    traces = mo.read_traces(write("a", DATA, segy=True, endian=">", binary=junk))
    assert np.array_equal(traces.data, DATA) and traces.dt == 0.008


def test_the_byte_order_word_shows_revision_2_where_the_revision_is_left_out():
    path = write("a.sgy", DATA, segy=True, dt=0, binary={3297: 0x01020304, 3273: 62.5})
    assert mo.read_traces(path).dt == 62.5e-6
