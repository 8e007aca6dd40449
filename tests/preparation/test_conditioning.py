"""Known faults are put into exact data, and must be named and taken out again."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import random, relative, script
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

import marchops as mo
from marchops.data.filtering import shifted
from marchops.modelling import example_area, example_line, example_records
from marchops.preparation.conditioning.trend import without_trend

SHOTS, CHANNELS, STATIONS, DT = 25, 24, 31, 0.008


@cache
def streamer():
    return example_records(SHOTS, 160)


@cache
def survey():
    return example_line(STATIONS, 128)[0]


def cube():
    """The streamer's (shot, channel, time) samples."""
    return streamer().data.reshape(SHOTS, CHANNELS, -1).copy()


def conditioned(data, **options):
    return mo.condition(replace(streamer(), data=data.reshape(SHOTS * CHANNELS, -1)), **options)


def named(result):
    return [(edit.part, edit.on, edit.indices) for edit in result.edits]


def misfit(result):
    return relative(result.data[result.live], streamer().data[result.live])


@pytest.mark.parametrize(
    "make",
    [
        streamer,
        survey,
        lambda: example_records(15, 112, nodes=True),
        lambda: example_records(17, 128, spreading="point"),
        lambda: example_area(7, 64)[1],
        lambda: example_line(1)[0],
    ],
    ids=["streamer", "line", "nodes", "point sources", "area", "one station"],
)
def test_clean_data_come_back_as_they_were(make):
    data = make()
    result = mo.condition(data)
    assert type(result) is type(data) and result.edits == () and data.edits is None
    np.testing.assert_array_equal(result.data, data.data)


@settings(max_examples=8)
@given(st.integers(0, 99), st.floats(0.003, 0.1), st.sampled_from([1e-12, -1, 1e12]))
def test_even_noise_is_no_fault_in_any_unit(seed, level, unit):
    data = cube()
    assert (
        conditioned(unit * (data + level * data.std() * random(data.shape, "f4", seed))).edits == ()
    )


@settings(max_examples=8)
@given(st.integers(0, SHOTS * CHANNELS - 1), st.integers(3, 156), st.sampled_from([-3, 3, 1e4]))
def test_a_spike(trace, sample, size):
    data = streamer().data.copy()
    data[trace, sample] += size * np.abs(data).max()
    result = conditioned(data)
    assert named(result) == [("spikes", "trace", (trace,))] and misfit(result) < 0.01
    assert result.edits[0].values == pytest.approx([sample * DT])


@pytest.mark.parametrize(
    ("part", "frequency", "limit"), [("bias", 0, 0.03), ("hum", 50, 0.03), ("hum", 25, 0.06)]
)
def test_a_steady_tone(part, frequency, limit):
    """The last lies within the band. Each starts at an error of 0.7."""
    data, phases = cube(), random((SHOTS, CHANNELS, 1), "f4")
    result = conditioned(data + data.std() * np.cos(2 * np.pi * frequency * streamer().t + phases))
    assert [edit.part for edit in result.edits] == [part] and misfit(result) < limit
    assert (result.edits[0].frequency or 0) == pytest.approx(frequency, abs=0.02)


def test_swell():
    data, rng = cube(), np.random.default_rng(0)
    frequency, phase = np.moveaxis(rng.uniform([0.5, 0], [2.5, 7], (SHOTS, CHANNELS, 1, 2)), -1, 0)
    result = conditioned(
        data + 3 * data.std() * np.sin(2 * np.pi * frequency * streamer().t + phase)
    )
    assert "swell" in [edit.part for edit in result.edits]
    assert result.live.all() and misfit(result) < 0.1


@settings(max_examples=8)
@given(st.integers(0, CHANNELS - 1), st.integers(0, SHOTS - 1))
def test_a_reversed_channel_and_a_missed_shot(channel, shot):
    data = cube()
    data[:, channel] *= -1
    data[shot] = 0.01 * data.std() * random(data[shot].shape, "f4")
    result = conditioned(data)
    assert named(result) == [("missed", "shot", (shot,)), ("polarity", "receiver", (channel,))]
    assert np.array_equal(result.live, streamer().shot != shot) and misfit(result) < 1e-6


def test_a_noisy_channel_and_a_noisy_trace():
    data = cube()
    noise = 3 * data.std() * random(data.shape, "f4")
    data[:, 7] += noise[:, 7]
    data[10, 15] += noise[10, 15]
    expected = [("noise", "receiver", (7,)), ("noise", "trace", (10 * CHANNELS + 15,))]
    assert named(conditioned(data)) == expected


@pytest.mark.parametrize("delay", [-0.004, 0.024, 0.2])
def test_a_shot_that_fired_early_or_late(delay):
    data = cube()
    data[9:10] = shifted(data[9:10], DT, delay)
    result = conditioned(data)
    assert named(result) == [("statics", "shot", (9,))] and misfit(result) < 0.02 + delay / 8
    assert result.edits[0].values == pytest.approx([delay], abs=2e-4)


def test_a_run_of_missed_shots():
    data = cube()
    data[8:15] = 0.02 * data.std() * random(data[8:15].shape, "f4")
    assert named(conditioned(data)) == [("missed", "shot", tuple(range(8, 15)))]


def test_a_section_of_the_cable_with_another_gain():
    data = cube()
    data[:, 15:] /= 2
    assert misfit(conditioned(data)) < 0.03


def test_every_second_receiver_is_reversed():
    data = survey().data.copy()
    data[:, 1::2] *= -1
    with pytest.warns(mo.MarchopsWarning, match="Half of the receivers are reversed"):
        np.testing.assert_array_equal(
            mo.condition(mo.Survey(data, DT, survey().x)).data, survey().data
        )


def test_uneven_shots():
    gains = np.random.default_rng(0).uniform(0.7, 1.3, (SHOTS, 1, 1)).astype("f4")
    result = conditioned(cube() * gains / np.median(gains))
    assert [edit.part for edit in result.edits] == ["gains"] and misfit(result) < 0.01


@settings(max_examples=10)
@given(st.integers(0, STATIONS - 1), st.booleans(), st.sampled_from([-1, 0.5, 2]))
def test_reciprocity_tells_a_survey_s_bad_station(station, is_shot, factor):
    data = survey().data.copy()
    (data if is_shot else data.swapaxes(0, 1))[station] *= factor
    result = mo.condition(mo.Survey(data, DT, survey().x))
    part = "polarity" if factor < 0 else "gains"
    assert named(result) == [(part, "shot" if is_shot else "receiver", (station,))]
    assert relative(result.data, survey().data) < 0.005


def test_small_statics_at_every_station():
    delays = np.random.default_rng(0).uniform(-0.003, 0.003, (2, STATIONS))
    f = np.fft.rfftfreq(512, DT)
    turn = np.exp(-2j * np.pi * np.add.outer(*delays - delays.mean())[..., None] * f)
    data = np.fft.irfft(np.fft.rfft(survey().data, 512) * turn)[..., :128].astype("f4")
    result = mo.condition(mo.Survey(data, DT, survey().x))
    assert relative(result.data, survey().data) < 0.3 * relative(data, survey().data)


def test_one_geophone_is_reversed_and_its_hydrophone_is_not():
    nodes = example_records(15, 112, nodes=True)
    signs = np.where(nodes.receiver_x == nodes.x[11], -1, 1)[:, None]
    result = mo.condition(replace(nodes, vertical=nodes.vertical * signs))
    assert [(edit.component, edit.indices) for edit in result.edits] == [("vertical", (11,))]
    assert relative(result.vertical, nodes.vertical) < 1e-6 > relative(result.data, nodes.data)


@pytest.mark.parametrize(
    ("part", "damage", "message"),
    [
        ("clipping", lambda a: a.clip(-0.1 * a.max(), 0.1 * a.max()), "peaks are cut off"),
        ("applied_gain", lambda a: a * streamer().t ** 2, "gain in time"),
        ("applied_gain", lambda a: a / np.sqrt(uniform_filter1d(a**2.0, 50)), "gain in time"),
    ],
)
def test_what_cannot_be_mended_is_named(part, damage, message):
    with pytest.warns(mo.MarchopsWarning, match=message):
        assert part in [edit.part for edit in conditioned(damage(cube())).edits]
    off = {part: False, "applied_gain": False}
    assert part not in [edit.part for edit in conditioned(damage(cube()), **off).edits]


def test_a_user_s_edits_replace_the_search_and_repeat_a_run():
    data = cube()
    data[:, 5] *= -1
    data[8] *= 2
    first = conditioned(data)
    assert len(first.edits) == 2
    np.testing.assert_array_equal(conditioned(data, edits=first.edits).data, first.data)
    own = conditioned(data, gains=False, edits=mo.Edit("polarity", "receiver", [6]))
    assert named(own) == [("polarity", "receiver", (6,))]
    np.testing.assert_array_equal(own.data[6::CHANNELS], -data[:, 6])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mo.condition(np.ones((3, 3))), "give Records or a Survey"),
        (lambda: mo.condition(survey(), noise=[3]), r"give True or False.*Edit\('noise'"),
        (lambda: mo.condition(survey(), edits=mo.Edit("noise", "shot", [31])), "from 0 to 30"),
        (lambda: mo.condition(survey(), edits=mo.Edit("noise", "shot", range(31))), "No trace"),
        (lambda: mo.Edit("gains", "shot", [1, 2], [2.0]), "one finite value an index"),
        (lambda: mo.Edit("noise", "shot", [True, False]), "no mask"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(mo.InputError, match=message):
        call()


def test_edits_are_stored_and_drawn():
    data = survey().data.copy()
    data[4] *= -1
    data[:, 20] *= 2
    result = mo.condition(mo.Survey(data, DT, survey().x))
    mo.compress(result).save("a.npz")
    assert mo.load("a.npz").edits == result.edits
    chart, gains, _ = mo.plotting.edits(result).axes
    assert chart.lines[0].get_xdata()[0] == survey().x[4]
    assert gains.lines[0].get_xydata()[0] == pytest.approx([survey().x[20], 2], abs=0.01)


def test_the_measured_array_s_weak_shots(shared):
    found = script(shared / "measured" / "score.py").copper()
    assert found["mended"] < 0.15 and found["others"] < 0.10


def test_single_reversed_traces_are_told_from_those_of_a_reversed_shot_and_channel():
    data = cube()
    data[7] *= -1
    data[:, 12] *= -1
    data[[3, 20], [5, 0]] *= -1
    result = conditioned(data)
    assert named(result)[-1] == ("polarity", "trace", (3 * CHANNELS + 5, 20 * CHANNELS))
    assert misfit(result) < 1e-6


@pytest.mark.parametrize("seed", [11, 14, 24])
def test_a_chance_trend_among_a_few_uneven_shots_is_not_the_earths(seed):
    gains = np.exp(0.2 * np.random.default_rng(seed).standard_normal(32))
    terms = without_trend(25.0 * np.arange(32), np.log(gains)[:, None], 0.04, True)[:, 0]
    assert np.std(np.log(gains) - terms) < 0.02


def test_whole_counts_of_a_faint_trace_are_no_clipping():
    counts = np.rint(cube() / np.abs(cube()).max(axis=2, keepdims=True) * 2)
    assert "clipping" not in [edit.part for edit in conditioned(counts, applied_gain=False).edits]


def test_hum_is_found_with_its_harmonic():
    clean = example_records(12, 320)
    phases = 6 * random((2, len(clean.data), 1), "f4")
    hum = np.cos(2 * np.pi * np.multiply.outer([25.3, 50.6], clean.t)[:, None] + phases).sum(axis=0)
    result = mo.condition(replace(clean, data=clean.data + 0.5 * clean.data.std() * hum))
    found = sorted(edit.frequency for edit in result.edits)
    assert found == pytest.approx([25.3, 50.6], abs=0.02)
    assert relative(result.data, clean.data) < 0.03


@pytest.mark.parametrize(("level", "found"), [(0.002, False), (0.3, True)])
def test_swell_is_left_where_it_is_harmless(level, found):
    data = cube()
    swell = np.cos(2 * np.pi * 1.2 * streamer().t + 6 * random((SHOTS, CHANNELS, 1), "f4"))
    edits = conditioned(data + level * data.std() * swell).edits
    assert ("swell" in [edit.part for edit in edits]) == found
