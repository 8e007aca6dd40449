"""Wavelets that are late or not zero-phase."""

import numpy as np
import pytest
from helpers import relative
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

import marchops as mo
from marchops.checks.timing import about_direct, about_survey, direct_timing, survey_timing
from marchops.imaging.delay import wavelet_delay
from marchops.modelling import Layered, example_medium

F = fft.rfftfreq(1024, 0.008)


def filtered(traces, spectrum):
    return fft.irfft(fft.rfft(traces, 1024) * spectrum)[..., : traces.shape[-1]].astype("float32")


def minimum_phase():
    """The phase of a minimum-phase Ricker wavelet."""
    cepstrum = fft.irfft(np.log(mo.operators.wavelets.ricker(F, 18) + 1e-3))
    cepstrum[1:512] *= 2
    cepstrum[513:] = 0
    return np.exp(1j * fft.rfft(cepstrum).imag)


@given(st.floats(0.02, 0.15))
def test_delays_are_measured(line, delay):
    survey, direct = line
    few = mo.DirectArrival(direct.data[::10], direct.dt, direct.x[::10], direct.depth)
    assert survey_timing(survey.shifted(delay)).delay == pytest.approx(delay, abs=0.0015)
    assert direct_timing(survey, few.shifted(delay)).delay == pytest.approx(delay, abs=0.0015)


@pytest.mark.parametrize("scheme", [mo.standard, mo.decomposed, mo.inversion])
def test_late_inputs_get_a_warning_with_the_cure(scheme, tiny):
    survey, direct = tiny
    with pytest.warns(mo.MarchopsWarning, match=r"R peaks about 9\d ms late.*shifted\(-0.09"):
        scheme(survey.shifted(0.096), direct)
    with pytest.warns(mo.MarchopsWarning, match=r"arrival peaks about 9\d ms late.*shifted\(-0.09"):
        scheme(survey, direct.shifted(0.096))


@pytest.mark.parametrize("degrees", [-45, 60, 90])
def test_rotated_wavelets(degrees, line):
    survey, direct = line
    turn = np.exp(1j * np.radians(degrees))
    rotated = mo.Survey(filtered(survey.data, turn), survey.dt, survey.x)
    one = mo.DirectArrival(filtered(direct.data[40:41], turn), direct.dt, [0], direct.depth)
    for found in (survey_timing(rotated), direct_timing(survey, one)):
        assert np.cos(2 * (found.phase - np.radians(degrees))) > 0.98
    assert (
        "not zero-phase" in about_survey(rotated)[0]
        and "not zero-phase" in about_direct(survey, one)[0]
    )


def test_minimum_phase_is_reported_and_polarity_is_not(line):
    survey, direct = line
    for spectrum, faulty in ((minimum_phase(), True), (-1, False)):
        changed = mo.DirectArrival(filtered(direct.data, spectrum), direct.dt, direct.x, 500)
        assert bool(about_direct(survey, changed)) == faulty
        assert (
            bool(about_survey(mo.Survey(filtered(survey.data, spectrum), 0.008, survey.x)))
            == faulty
        )


def test_a_wrong_depth_is_no_delay(line):
    direct = line[1]
    assert not about_direct(line[0], mo.DirectArrival(direct.data, direct.dt, direct.x, 400))


@pytest.mark.parametrize("seed", range(12))
def test_punctual_media_stay_silent(seed):
    rng = np.random.default_rng(seed)
    velocity = 1500 + np.cumsum(rng.uniform(-100, 600, 4))
    medium = Layered(np.cumsum(rng.uniform(80, 250, 3)), velocity, rng.uniform(1000, 2800, 4))
    x = np.arange(rng.integers(15, 70)) * 20.0
    survey = medium.survey(x, 0.008, 128)
    direct = medium.direct_arrival(x, 0.008, 200, depth=rng.uniform(200, 900), focal_x=x[::7])
    assert not about_survey(survey) + about_direct(survey, direct)
    assert wavelet_delay(survey, medium.model(x, [0, 10])) == 0


def test_a_dome_is_no_delay():
    """Its reflection is a late hyperbola in every shot."""
    x, radius, centre = np.arange(-400, 401, 20.0), 1500, 1800
    angles = np.linspace(-0.5, 0.5, 1001)
    paths = np.hypot(x[:, None] - radius * np.sin(angles), centre - radius * np.cos(angles))
    times = np.min(paths[:, None] + paths, axis=2) / 2000
    flat = mo.operators.wavelets.flat_spectrum(F, (5, 36)) * np.sqrt(1j * F)
    data = fft.irfft(flat * np.exp(-2j * np.pi * F * times[..., None]))[..., :128]
    assert not about_survey(mo.Survey(data, 0.008, x))


def test_the_direct_arrival_takes_on_the_surveys_delay(line):
    survey, model = line[0], example_medium().model(line[0].x, np.arange(0, 601, 10))
    punctual, late = (
        mo.direct_arrival(each, model, 500, [0]) for each in (survey, survey.shifted(0.012))
    )
    np.testing.assert_allclose(late.traveltime - punctual.traveltime, 0.012, atol=0.0015)


def test_shifting(tiny):
    survey, direct = tiny
    assert relative(survey.shifted(0.016).data[..., 2:], survey.data[..., :-2]) < 1e-5
    back = direct.shifted(0.003).shifted(-0.003)
    assert relative(back.data, direct.data) < 1e-3
    np.testing.assert_allclose(direct.shifted(0.003).traveltime, direct.traveltime + 0.003)
    for seconds in (96, np.nan):
        with pytest.raises(mo.InputError, match="give seconds"):
            survey.shifted(seconds)


def test_an_early_source_needs_more_evidence_than_a_late_one():
    survey = mo.modelling.example_line(41, 128)[0]
    found = [survey_timing(survey.shifted(delay)).delay for delay in (-0.03, -0.008, 0.008)]
    np.testing.assert_allclose(found, [-0.03, 0, 0.008], atol=0.003)


def test_a_delay_counts_only_under_the_models_own_surface_velocity(line):
    late, model = line[0].shifted(0.012), example_medium().model(line[0].x, [0, 10])
    faster = mo.Model(1.05 * model.velocity, model.x, model.z)
    assert wavelet_delay(late, model) > 0.01 and wavelet_delay(late, faster) == 0
