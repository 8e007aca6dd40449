"""Losses and their compensation, against the analytic decay and exact lossless responses."""

import numpy as np
import pytest
from helpers import assert_adjoint, banded, relative, script
from hypothesis import given
from hypothesis import strategies as st

import marchops as mo
from marchops.modelling import Layered, air_gun
from marchops.operators import InverseQ

DT, SAMPLES = 0.008, 256
DEPTHS = [250, 420, 590, 800, 1010, 1190, 1400]
DENSITIES = [1000, 1800, 2500, 1700, 2400, 1800, 2500, 1900]


def earth(quality=np.inf):
    return Layered(DEPTHS, [1500] + [1700] * 7, DENSITIES, [np.inf, *np.broadcast_to(quality, 7)])


def error(survey, true):
    near = np.abs(survey.x[:, None] - survey.x) <= 400
    return relative(*(banded(each.data[near])[:, :220] for each in (survey, true)))


@pytest.fixture(scope="module")
def lines():
    return [earth(quality).survey(np.arange(41) * 20.0, DT, SAMPLES) for quality in (60, np.inf)]


def test_the_modeller_decays_and_disperses_as_a_constant_q_does():
    lossy, lossless = (
        Layered([1000], [2000, 2000], [1000, 3000], quality, 20).survey([0], 0.004, 500, (2, 50))
        for quality in (50, None)
    )
    f = np.array([10, 20, 40])
    ratio = (np.fft.rfft(lossy.data[0, 0]) / np.fft.rfft(lossless.data[0, 0]))[2 * f]
    np.testing.assert_allclose(np.abs(ratio), np.exp(-np.pi * f / 50), rtol=0.02)
    np.testing.assert_allclose(np.angle(ratio), 2 * f / 50 * np.log(f / 20), atol=0.02)


@given(st.floats(20, 500), st.floats(1, 100), st.integers(1, 3))
def test_the_operator_has_its_adjoint(quality, max_gain, gathers):
    t_star = np.arange(60)[:, None, None] * DT / quality * np.linspace(0.5, 1, 2 * gathers)
    t_star = t_star.reshape(60, 2, gathers)
    assert_adjoint(InverseQ(t_star.shape, DT, t_star, 20, max_gain, dtype="float64"), 1e-8)


@pytest.mark.slow
@given(st.floats(1.5, 50))
def test_the_gain_stays_within_its_limit(max_gain):
    t = np.arange(1000) * 0.004
    wave = np.cos(2 * np.pi * 30 * t).astype("f4")
    peak = np.abs(InverseQ(wave.shape, 0.004, t / 40, 30, max_gain) @ wave)[50:-50].max()
    assert peak == pytest.approx(max_gain, rel=0.06)


def test_a_line_under_water_is_restored(lines):
    lossy, lossless = lines
    assert error(mo.compensate_losses(lossy, 60, reference=20), lossless) < 0.03
    assert error(lossy, lossless) > 0.2
    # The water has no losses, and must get no gain.
    assert error(mo.compensate_losses(lossy, 60, start=0, reference=20), lossless) > 0.2


def test_q_is_estimated_and_diagnosed(lines):
    found = mo.compensate_losses(lines[0], reference=20)
    assert found.compensation["quality"] == pytest.approx(60, rel=0.15)
    assert "compensate_losses" in " ".join(mo.diagnose(lines[0]).warnings)
    for lossless in (found, lines[1]):
        assert "Losses" not in " ".join(mo.diagnose(lossless).warnings)


def test_a_lossless_survey_is_left_as_it_is(lines):
    with pytest.warns(mo.MarchopsWarning, match="no losses beyond doubt"):
        assert mo.compensate_losses(lines[1]) is lines[1]


def test_q_by_time_restores_the_primaries():
    qualities = np.array([30, 30, 200, 200, 200, 200, 200])
    lossy, true = (
        earth(q).survey([0], DT, SAMPLES, events="primaries") for q in (qualities, np.inf)
    )
    change = 2 * (250 / 1500 + 340 / 1700)
    found = mo.compensate_losses(lossy, lambda t: np.where(t < change, 30, 200), reference=20)
    assert error(found, true) < 0.04 < error(mo.compensate_losses(lossy, 70, None, 20), true) / 3
    assert len(found.compensation["quality"]) == SAMPLES


def test_noise_limits_the_gain(lines):
    lossy, lossless = lines
    noise = np.random.default_rng(0).standard_normal(lossy.data.shape, "f4") * lossy.data.std()
    noisy = mo.Survey(lossy.data + 0.2 * noise, DT, lossy.x)
    limited, free = (mo.compensate_losses(noisy, 60, None, 20, max_gain=g) for g in (None, 100))
    assert error(limited, lossless) < 0.8 * error(free, lossless)


def test_the_record_is_stored_and_repeats_the_run(lines):
    found = mo.compensate_losses(lines[0], 60)
    found.save("a.npz")
    again = mo.compensate_losses(lines[0], **mo.load("a.npz").compensation)
    np.testing.assert_array_equal(again.data, found.data)
    with pytest.warns(mo.MarchopsWarning, match="compensated before"):
        mo.compensate_losses(found, 60)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quality": 0.01}, "not 1 / Q"),
        ({"quality": [50, 60]}, "one for each"),
        ({"quality": "high"}, "give a number"),
        ({"quality": 50, "start": 300}, "traces end"),
        ({"quality": 50, "max_gain": 0.5}, "1 or more"),
    ],
)
def test_bad_input_is_refused(options, cause, lines):
    with pytest.raises(mo.InputError, match=cause):
        mo.compensate_losses(lines[0], **options)


def test_recordings_need_lossless_water():
    with pytest.raises(mo.InputError, match="Water has no losses"):
        Layered([200], [1500, 1800], [1000, 2000], 50).records(
            [0], [100], air_gun(DT), 64, source_depth=5, receiver_depth=8
        )


def test_the_shared_reservoir_line(shared):
    scorer = script(shared / "reservoir" / "score.py").Scorer(shared / "reservoir/reservoir.npz")
    assert scorer.losses("losses")["r"] < 0.03
    assert scorer.losses("losses_blind")["r"] < 0.05
