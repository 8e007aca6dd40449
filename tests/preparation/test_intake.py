"""The headers against the data, the band against the noise, and the result against physics."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import random, relative
from hypothesis import given, settings
from hypothesis import strategies as st
from marine_truth import GUN, error

import marchops as mo
from marchops.modelling import air_gun, example_records, example_sea
from marchops.preparation.intake import take_in
from marchops.preparation.self_check import warn_if_impossible
from marchops.preparation.settings import settings_for
from marchops.preparation.spectra import measure_band


@cache
def recorded(nodes=False):
    return example_records(21, 128, nodes=nodes)


def taken_in(records, **options):
    return take_in(records, spreading="line", condition=False, **options)


@settings(max_examples=6)
@given(st.integers(16, 300), st.booleans())
def test_a_long_gun_delay_is_cut(samples, nodes):
    clean = recorded(nodes)
    late = np.pad(clean.data, ((0, 0), (samples, 0)))
    records, found = taken_in(replace(clean, data=late, vertical=late if nodes else None))
    cut = round(found.delay / 0.008)
    assert abs(cut - samples) <= 4
    np.testing.assert_array_equal(records.data, late[:, cut:])


@pytest.mark.parametrize("metres", [-20, 30, 45])
def test_a_wrong_first_offset_is_mended(metres):
    wrong = replace(recorded(), receiver_x=recorded().receiver_x - metres)
    with pytest.warns(mo.MarchopsWarning, match="too long" if metres > 0 else "too short"):
        records, found = taken_in(wrong)
    assert found.offset_error == pytest.approx(metres, abs=2)
    np.testing.assert_allclose(records.receiver_x, recorded().receiver_x, atol=2)
    assert taken_in(wrong, offset_error=0)[0].offset[0] == wrong.offset[0]


def test_right_headers_change_nothing_and_the_wrong_spreading_is_named():
    records, found = taken_in(recorded())
    assert records is recorded() and (found.delay, found.offset_error) == (0, 0)
    with pytest.warns(mo.MarchopsWarning, match="the sources are lines"):
        take_in(recorded(), spreading="point")


def test_a_stray_shot_is_refused():
    off = 3e5 * (recorded().shot == 20)
    moved = {name: getattr(recorded(), name) + off for name in ("source_x", "receiver_x")}
    with pytest.raises(mo.InputError, match="No shot lies between 270 and 300300 m"):
        taken_in(replace(recorded(), **moved))


@pytest.mark.parametrize(("noisy", "expected"), [((0, 6), (6, 42)), ((30, 63), (3, 30))])
def test_the_band_ends_where_the_noise_begins(noisy, expected):
    data, f = example_records(21, 256).data, np.fft.rfftfreq(256, 0.008)
    inside = (f >= noisy[0]) & (f <= noisy[1])
    noise = np.fft.irfft(random((len(data), len(f))) * inside)
    band = measure_band(replace(recorded(), data=data + 4 * data.std() * noise / noise.std()))[0]
    assert band == pytest.approx(expected, abs=2.5)


@pytest.mark.parametrize("dt", [0.0005, 0.003, 0.01])
def test_a_signature_at_any_interval(dt):
    f, given = np.linspace(5, 38, 12), air_gun(dt)
    assert relative(given.resampled(0.008).spectrum(f) * 0.008, given.spectrum(f) * dt) < 1e-3


@pytest.mark.parametrize(
    ("frequency", "stations", "message"),
    [
        (4, slice(None), "at 3.*Hz at most stations.*start the band higher"),
        (20, slice(2, 4), "shots at -270 to -255 m.*bad trace, shot or receiver"),
    ],
)
def test_an_impossible_result_says_where_and_why(frequency, stations, message):
    survey = example_sea().survey(np.arange(-20, 21) * 15.0, 0.008, 128)
    found = taken_in(recorded())[1]
    warn_if_impossible(survey, recorded(), found)
    ringing = np.sin(2 * np.pi * frequency * survey.t) * np.hanning(128)
    survey.data[stations, stations] += ringing / len(survey.x[stations])
    with pytest.warns(mo.MarchopsWarning, match=message):
        warn_if_impossible(survey, recorded(), replace(found, band=(3, 40)))


@pytest.mark.slow
def test_a_wrong_water_depth_in_the_headers_gives_way_to_the_data():
    with pytest.warns(mo.MarchopsWarning, match="260 m by swdep.*The latter is used"):
        survey = mo.prepare(replace(example_records(33, 160), water_depth=260.0), "line", GUN)
    assert survey.preparation.settings["water_depth"] == pytest.approx(200, abs=7)
    assert error(survey) < 0.075


def test_a_cable_whose_depth_varies_by_metres_warns_and_by_centimetres_does_not():
    records = example_records(10, 96)
    wobble = np.sin(np.arange(len(records.data)))
    settings_for(replace(records, receiver_depth=records.receiver_depth + 0.05 * wobble))
    with pytest.warns(mo.MarchopsWarning, match="are all taken to be at"):
        settings_for(replace(records, receiver_depth=records.receiver_depth + 3 * wobble))


def test_a_water_velocity_in_kilometres_a_second_is_refused():
    with pytest.raises(mo.InputError, match="metres a second"):
        settings_for(example_records(10, 96), water_velocity=1.5)
