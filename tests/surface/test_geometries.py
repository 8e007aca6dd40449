"""One gather, a stack, and what records may have been through."""

from dataclasses import replace
from pathlib import Path

import fine_layers as fine
import flat_truth as truth
import numpy as np
import pytest
from helpers import relative
from seismic_files import write

import marchops as mo
from marchops.cli import main
from marchops.modelling import Layered
from marchops.preparation.elevations import ElevationStatics

EARTH = [190, 350, 490, 760], [1500, 1700, 1750, 1900, 2000], [1000, 2500, 1200, 2700, 2300]
OFFSETS = 50 + 25.0 * np.arange(20)


def line(point=False, earth=EARTH, shots=14):
    source, receiver, data, multiples = truth.streamer(earth, shots, 20, 128, point=point)
    return mo.Records(data, truth.DT, source, receiver, 0, 0), multiples


def section(events):
    """Blocky layers that thicken along twelve traces."""
    earths = (Layered(np.multiply(EARTH[0], 1 + n / 60), *EARTH[1:]) for n in range(12))
    return np.array([fine.trace(each, events, 330) for each in earths])


@pytest.mark.parametrize(
    ("words", "layout", "x"),
    [
        ({"cdp": 7 + np.arange(20)}, "stack", 7 + np.arange(20)),
        ({"cdp": np.arange(20), "offset": 100 + np.arange(20) % 3}, "stack", np.arange(20)),
        ({"cdp": np.arange(20), "offset": 1, "cdpx": OFFSETS[::-1]}, "stack", OFFSETS),
        ({"cdpx": 5e5 + 3 * OFFSETS, "cdpy": 6e6 + 4 * OFFSETS}, "stack", 5 * (OFFSETS - 50)),
        ({"sx": OFFSETS, "gx": OFFSETS}, "stack", OFFSETS),
        ({"offset": OFFSETS, "cdp": 9, "fldr": np.arange(20)}, "gather", [0]),
        ({"sx": 900, "gx": 900 - OFFSETS}, "gather", [900]),
        ({"sx": 900 - OFFSETS, "gx": 900 + OFFSETS}, "gather", [900]),
    ],
)
def test_the_headers_tell_the_geometry(words, layout, x):
    data = line()[0].data[:20]
    records = mo.read_records(write("in.sgy", data, segy=True, endian=">", **words))
    assert records.layout == layout
    np.testing.assert_allclose(records.x, x, atol=1e-6)
    assert layout in mo.io.summarise("in.sgy")["content"]
    mo.write_like("out.sgy", records, 2 * records.data)
    np.testing.assert_allclose(mo.read_traces("out.sgy").data, 2 * data, rtol=1e-6)
    with pytest.raises(mo.InputError, match="which demultiple takes"):
        mo.prepare(records, processed=True)


@pytest.mark.parametrize(
    "words",
    [{"fldr": np.arange(20) // 5}, {"offset": OFFSETS, "fldr": OFFSETS, "cdp": OFFSETS}],
)
def test_shots_that_only_lack_their_positions_are_no_stack(words):
    with pytest.raises(mo.InputError, match="no coordinates"):
        mo.read_records(write("in.sgy", line()[0].data[:20], segy=True, endian=">", **words))


def test_a_stack_is_done_trace_by_trace(capsys):
    whole, primaries = section("all"), section("primaries")
    whole[4] = primaries[4] = 0
    write(
        "in.sgy", whole, segy=True, endian=">", dt=4000, cdp=np.arange(12), cdpx=-25 * np.arange(12)
    )
    assert main(["demultiple", "in.sgy", "-o", "out.sgy"]) == 0
    assert "A stack: each trace is taken" in capsys.readouterr().out and Path("out.png").exists()
    kept = mo.read_traces("out.sgy").data
    assert relative(whole - kept, whole - primaries) < 0.15 and not kept[4].any()


def test_a_strong_trace_or_a_spike_harms_no_other_trace():
    whole, primaries = section("all"), section("primaries")
    multiples = whole - primaries
    whole[3], multiples[3], whole[8, 200] = 2 * whole[3], 2 * multiples[3], 3 * whole.max()
    found = mo.demultiple(mo.Records(whole, fine.DT, *[25 * np.arange(12)] * 2, 0, 0)).multiples
    assert relative(np.delete(found, 8, 0), np.delete(multiples, 8, 0)) < 0.15


@pytest.mark.slow
def test_a_stack_takes_a_horizon_a_well_and_losses():
    whole, primaries, exact = map(section, ("all", "primaries", "compensated"))
    records = mo.Records(whole, fine.DT, *[25 * np.arange(12)] * 2, 0, 0)
    fit = mo.calibrate(records, Layered(*EARTH), well_x=0)
    assert abs(fine.scale_error(fit)) < 0.03
    assert relative(mo.demultiple(records, calibration=fit, compensate=True).data, exact) < 0.06
    above = mo.demultiple(records, 0.75 * (1 + np.arange(12) / 60), calibration=fit)
    assert relative(above.multiples, whole - primaries) < 0.25
    lossy = mo.demultiple(records, calibration=replace(fit, quality=2000))
    assert relative(lossy.multiples, whole - primaries) < 0.15
    with pytest.raises(mo.InputError, match="a target needs offsets"):
        mo.isolate(records, 0.3, 0.7)


@pytest.mark.slow
@pytest.mark.parametrize("point", [False, True])
def test_one_gather_does_as_well_as_a_line_of_them(point):
    records, multiples = line(point, shots=30)
    spreading, one = "point" if point else "line", records.shot == 15
    whole = relative(mo.demultiple(records, spreading=spreading).multiples, multiples)
    midpoint = mo.Records(records.data[one], truth.DT, OFFSETS / 2, -OFFSETS / 2, 0, 0)
    for gather in (records.select(one), midpoint):
        result = mo.demultiple(gather, spreading=spreading)
        assert relative(result.multiples, multiples[one]) < whole + 0.03
    assert "layers are taken to be flat" in repr(result)
    shown = mo.plotting.demultiple(result).axes[2].images[0].get_array()
    assert shown.shape == (128, 20)


@pytest.mark.slow
@pytest.mark.parametrize("point", [False, True])
def test_the_kind_of_source_is_found(point):
    records, multiples = line(point)
    result = mo.demultiple(records)
    assert (result.calibration.spreading, result.calibration.gain) == (
        "point" if point else "line",
        0,
    )
    assert relative(result.multiples, multiples) < 0.33
    np.testing.assert_allclose(
        mo.demultiple(records, calibration=result.calibration).data, result.data, atol=1e-7
    )
    response = mo.prepare(records, processed=True, calibration=result.calibration.scaled(0.5))
    usual = mo.prepare(records, processed=True)
    assert relative(2 * response.data, usual.data) < 0.01
    assert usual.calibration.spreading == result.calibration.spreading


@pytest.mark.slow
def test_the_direction_of_sailing_does_not_matter():
    east = line(point=True)[0]
    west = replace(east, source_x=-east.source_x, receiver_x=-east.receiver_x)
    assert relative(*(mo.demultiple(each).multiples for each in (east, west))) < 0.02


def test_a_moveout_correction_is_refused():
    records = line()[0]
    times = np.hypot(records.t, records.offset[:, None] / 1500)
    flat = [np.interp(t, records.t, each) for t, each in zip(times, records.data, strict=True)]
    with pytest.raises(mo.InputError, match="moveout correction: undo that"):
        mo.demultiple(replace(records, data=flat * (times < 1.5 * records.t), water_velocity=1500))


def on_hills():
    """Over flat layers a trace depends only on the sum of its two heights."""
    records, multiples = line(shots=20)
    ends = [5 * np.round(2 * np.sin(x / 80)) for x in (records.source_x, records.receiver_x)]
    data = records.data.copy()
    for total in np.unique(sum(ends)):
        own, earth = sum(ends) == total, (np.add(EARTH[0], total / 2), *EARTH[1:])
        data[own], multiples[own] = (
            each[own] for each in truth.streamer(earth, 20, 20, 128, point=False)[2:]
        )
    hills = {"source_depth": -100 - ends[0], "receiver_depth": -100 - ends[1]}
    return replace(records, data=data, **hills), replace(records, **hills), multiples


@pytest.mark.slow
def test_elevations_count_as_far_as_the_data_still_show_them():
    uncorrected, corrected, multiples = on_hills()
    assert 1 / ElevationStatics.of(uncorrected).slowness == pytest.approx(1500, rel=0.2)
    assert ElevationStatics.of(corrected).slowness == 0
    result = mo.demultiple(uncorrected, spreading="line")
    assert relative(result.multiples, multiples) < 0.35 and "Elevation statics" in result.assumed


def test_a_primary_where_the_sea_floors_multiple_would_be():
    """Raw records have the next multiple too. Short ones cannot show it."""
    towed = replace(line()[0], source_depth=6, receiver_depth=8)
    with pytest.warns(mo.MarchopsWarning, match="taken to be processed"):
        assert mo.surface.request.Request(towed, spreading="line").processed
    with pytest.raises(mo.InputError, match="multiple or a primary. Give processed="):
        mo.demultiple(replace(towed, data=towed.data[:, :76]), spreading="line")


@pytest.mark.parametrize("spacing", [1e-3, 1e5])
def test_an_absurd_spacing(spacing):
    with pytest.raises(mo.InputError, match="spacing is .* leave it out"):
        mo.demultiple(line()[0], spacing=spacing)
