from dataclasses import replace

import fine_layers as fine
import flat_truth as truth
import numpy as np
import pytest
from helpers import relative
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import marchops as mo
from marchops.data.survey import through_filter
from marchops.modelling import Layered
from marchops.surface.calibration.likelihood import Likelihood

BLOCKY = Layered(
    [190, 350, 490, 760, 900],
    [1500, 1700, 1750, 1900, 2000, 2100],
    [1000, 2500, 1200, 2700, 2300, 2700],
)
F = np.arange(12, 29)


def recorded(events="all", medium=BLOCKY, x=(0,), samples=200):
    survey = medium.survey(x, 0.008, samples, events=events)
    return through_filter(survey, lambda f: 300 * truth.ricker(f))


@pytest.fixture(scope="module")
def fit():
    return mo.calibrate(recorded())


def test_a_few_strong_reflectors_give_the_wavelet_and_its_scale(fit):
    np.testing.assert_allclose(fit.amplitude(F), 300 * truth.ricker(F), rtol=0.08)
    assert fit.error < 0.05 and fit.weight == pytest.approx(1, abs=0.03)
    assert (fit.quality, fit.gain, fit.evidence) == (np.inf, 0, "multiples")
    assert fit.certainty == f"The multiples give the scale to ±{fit.error:.0%}."


@settings(max_examples=4)
@given(st.floats(-12, 12), st.sampled_from([-1, 1]), st.floats(-8, 0))
def test_no_unit_or_polarity_is_built_in(fit, decades, sign, time_decades):
    unit, second = 10 ** (decades + 2 * np.sign(decades or 1)), 10**time_decades
    found = mo.calibrate(mo.Survey(sign * unit * recorded().data / second, 0.008 * second, [0]))
    assert found.scale * unit == pytest.approx(fit.scale, rel=0.01)
    assert found.window[0] / second == pytest.approx(fit.window[0], rel=0.01)


def test_a_calibration_that_is_given_is_obeyed(fit):
    usual = mo.demultiple(recorded())
    np.testing.assert_array_equal(mo.demultiple(recorded(), calibration=fit).data, usual.data)
    faint = [mo.demultiple(recorded(), calibration=fit.scaled(each)) for each in (0.1, 0.2)]
    assert relative(4 * faint[0].multiples, faint[1].multiples) < 0.03
    assert np.linalg.norm(faint[1].multiples) < 0.05 * np.linalg.norm(usual.multiples)
    assert faint[0].calibration.certainty == "The scale was set by the user."
    half = mo.demultiple(recorded(), calibration=replace(fit, weight=0.5), subtraction=False)
    assert relative(2 * half.multiples, usual.multiples) < 0.1


def test_isolate_keeps_and_obeys_it(fit):
    target = mo.isolate(recorded(), None, 0.35, calibration=fit.scaled(0.5))
    target.save("target.npz")
    assert mo.load("target.npz").calibration.scale == pytest.approx(fit.scale / 2)
    whole = mo.isolate(recorded(), None, 0.35)
    assert np.abs(target.data).max() / np.abs(whole.data).max() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("power", [1, 2])
def test_a_gain_in_time_is_found_and_kept(power):
    whole, primaries = (
        recorded(each).data * recorded().t ** power for each in ("all", "primaries")
    )
    result = mo.demultiple(mo.Survey(whole, 0.008, [0]))
    assert result.calibration.gain == power
    assert relative(result.multiples, whole - primaries) < 0.2


@pytest.mark.parametrize("scale", [1, 0.6])
def test_a_right_scale_is_left_alone_and_a_wrong_one_is_not(scale):
    found = mo.calibrate(BLOCKY.survey([0], 0.008, 200).scaled(scale))
    assert found.scale == pytest.approx(1 / scale, rel=0 if scale == 1 else 0.03)


@pytest.mark.slow
def test_the_stated_error_holds_on_fine_layers():
    fits = [mo.calibrate(fine.survey(fine.earth(seed))) for seed in range(12)]
    scores = np.abs([fine.scale_error(each) / each.error for each in fits])
    assert np.mean(scores < 2) > 0.85 and np.sqrt(np.mean(scores**2)) > 0.4
    assert all(each.weight < 0.9 for each in fits if each.error > 0.4)


def test_the_cost_is_the_logarithm_of_the_power_in_independent_samples():
    rng = np.random.default_rng(0)
    spectra = rng.standard_normal((3, 200)) + 1j * rng.standard_normal((3, 200))
    likelihood = Likelihood(spectra, np.ones((3, 200), bool), np.ones(200))
    halved = likelihood.costs(likelihood.analytic(spectra[None]), np.array([[-0.5]]))
    assert halved == pytest.approx(600 * np.log(0.25), rel=0.01)
    same = np.tile(spectra[:1], (20, 1))
    likelihood = Likelihood(same, np.ones((20, 200), bool), np.ones(200))
    change = likelihood.analytic(np.tile(spectra[1:2], (20, 1)))
    assert likelihood.redundancy(0 * change, change) == pytest.approx(20)


def shallower(medium, metres, layers=400):
    """The upper layers as a well, under less water."""
    kept = medium.velocity[: layers + 1], medium.density[: layers + 1]
    return Layered(medium.interfaces[:layers] - metres, *kept)


@pytest.mark.parametrize("metres", [0, pytest.param(-30, marks=pytest.mark.slow), 30])
def test_a_well_gives_the_wavelet_though_its_times_are_off(metres):
    found = mo.calibrate(fine.survey(fine.earth()), shallower(fine.earth(), metres))
    f = np.arange(15, 51)
    np.testing.assert_allclose(found.amplitude(f), fine.wavelet(f), rtol=0.04)
    assert found.tie.shift == pytest.approx(metres / 750, abs=0.002)
    assert found.tie.correlation > 0.97 and found.error < 0.02 and found.evidence == "well"
    assert relative(found.tie.synthetic, found.tie.recorded) < 0.2


def test_a_mute_is_left_out_of_the_tie_and_stays():
    survey = fine.survey(fine.earth())
    survey.data[..., 260:] = 0
    result = mo.demultiple(survey, calibration=mo.calibrate(survey, fine.earth()))
    assert abs(fine.scale_error(result.calibration)) < 0.03 and not result.data[..., 260:].any()


@pytest.mark.slow
def test_a_well_shows_losses():
    earth = fine.earth()
    quality = np.where(earth.velocity == 1500, np.inf, 80)
    found = mo.calibrate(
        fine.survey(Layered(earth.interfaces, earth.velocity, earth.density, quality)), earth
    )
    assert 55 < found.quality < 120 and abs(fine.scale_error(found)) < 0.1


def test_primaries_alone_show_no_losses():
    found = mo.calibrate(recorded("primaries"))
    assert (found.quality, found.gain) == (np.inf, 0) and found.error > 0.3


def test_the_log_of_another_earth_is_refused():
    for seed in (1, 2, 3):
        with pytest.raises(mo.InputError, match="does not tie"):
            mo.calibrate(fine.survey(fine.earth()), shallower(fine.earth(seed), 0))


@pytest.mark.parametrize("ndim", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_well_allows_for_the_spreading(ndim):
    x, y = 25.0 * np.indices((21, 1) if ndim == 1 else (11, 11)).reshape(2, -1)
    survey = BLOCKY.survey(x, 0.008, 140, y=y if ndim == 2 else None)
    survey = through_filter(survey, lambda f: 300 * truth.ricker(f))
    found = mo.calibrate(survey, BLOCKY, quality=np.inf, gain=0, condition=False)
    np.testing.assert_allclose(found.amplitude(F), 300 * truth.ricker(F), rtol=0.1)


def test_compensated_primaries_are_the_reflection_coefficients():
    result = mo.demultiple(
        recorded(), calibration=mo.calibrate(recorded(), BLOCKY), compensate=True
    )
    exact = recorded("compensated").data
    assert (
        relative(result.data, exact) < 0.035 and relative(recorded("primaries").data, exact) > 0.2
    )
    np.testing.assert_allclose(result.data + result.multiples, recorded().data, atol=1e-3)


@pytest.mark.slow
def test_a_gun_that_drifts_along_a_long_line():
    earth = BLOCKY.interfaces, BLOCKY.velocity, BLOCKY.density
    source, receiver, data, multiples = truth.streamer(earth, 100, 16, 112, point=False)
    strength = np.exp(0.35 * np.cos(source / 800))[:, None].astype("f4")
    records = mo.Records(data * strength, truth.DT, source, receiver, 0, 0)
    result = mo.demultiple(records, spreading="line")
    drift = np.interp([200, 2200], result.calibration.x, result.calibration.drift)
    assert drift[0] / drift[1] == pytest.approx(1.9, rel=0.1)
    for end in (source < 400, source > 2000):
        assert relative(result.multiples[end], (multiples * strength)[end]) < 0.4


@pytest.mark.slow
def test_multiples_beyond_any_scale_are_matched_by_their_events():
    """As from a clipped plate, they are far too strong, and noise predicts false ones."""
    x, plate = 25.0 * np.arange(31), Layered([150, 400], [1500] * 3, [1000, 4000, 3200])
    whole, primaries = (recorded(each, plate, x, 128).data for each in ("all", "primaries"))
    multiples = 6 * (whole - primaries)
    noise = 0.02 * whole.std() * np.random.default_rng(0).standard_normal(whole.shape)
    result = mo.demultiple(
        mo.Survey(primaries + multiples + noise, 0.008, x), gain=0, quality=np.inf
    )
    near = np.abs(x[:, None] - x) <= 150
    assert result.calibration.evidence == "none" and "matched freely" in repr(result)
    assert relative(result.multiples[near], multiples[near]) < 0.17


def test_it_prints_draws_and_saves_itself():
    found = mo.calibrate(recorded(), BLOCKY)
    found = replace(found, x=[0, 100], drift=[0.8, 1.2], quality=np.linspace(60, 90, 200))
    found.save("fit.npz")
    loaded = mo.load("fit.npz")
    assert repr(loaded) == repr(found) and "Q = 60" in repr(found) and "drift of 40%" in repr(found)
    for name in ("f", "wavelet", "quality", "drift", "probability", "window", "weight"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(found, name))
    wavelet, _, drift, tie = (ax.lines for ax in loaded.plot(Figure()).axes)
    np.testing.assert_array_equal(wavelet[0].get_ydata(), found.wavelet)
    np.testing.assert_array_equal(drift[0].get_ydata(), found.drift)
    np.testing.assert_array_equal(tie[1].get_ydata(), found.tie.synthetic)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mo.calibrate(recorded(), "well.las"), "as read_well makes it"),
        (lambda: mo.calibrate(recorded(), well_x=3), "give the well too"),
        (lambda: mo.calibrate(recorded(samples=24), BLOCKY), "give a well that they reach"),
        (lambda: mo.calibrate(recorded(x=25 * np.arange(9)), BLOCKY, well_x=900), "along it"),
        (lambda: mo.demultiple(recorded(), calibration=mo.Calibration([0], [1])), "other units"),
        (lambda: mo.Calibration([0], [1], spreading="Point"), "choose one of"),
        (lambda: mo.Calibration([0, 1], [1, -1]), "a positive value at each"),
        (lambda: mo.Calibration([0], [1]).scaled(0), "a positive number"),
        (lambda: mo.Calibration([0], [1], window=0.04), "its offset and its taper"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(mo.InputError, match=words):
        call()
