"""Against flat layers from ``flat_truth``, which shares no code with marchops."""

from dataclasses import replace
from functools import partial

import flat_truth as truth
import numpy as np
import pytest
from helpers import banded, extra, relative
from scipy import fft, signal

import marchops as mo
from marchops.data.attenuation import FirstReflection
from marchops.modelling import example_line, example_medium, example_records, live_pattern
from marchops.preparation.spreading import to_point_source
from marchops.preparation.stage import is_processed
from marchops.surface.filters import passive
from marchops.surface.prediction import Predictor, bell

RINGING = [130, 290, 420, 640], [1600, 1750, 1700, 1900, 2000], [1000, 2600, 1200, 2800, 1900]
X = 25.0 * np.arange(31)
CENTRE = np.s_[11:20, 11:20, :115]


def line(horizon=0):
    return truth.traces(RINGING, X[:, None] - X, 128, point=False, dipole=True, horizon=horizon)


@pytest.fixture(scope="module")
def survey():
    return mo.Survey(1e4 * line(), truth.DT, X)


@pytest.fixture(scope="module")
def found(survey):
    return mo.demultiple(survey)


def test_it_finds_the_wavelet_and_the_scale_and_removes_the_multiples(survey, found):
    assert relative(found.multiples[CENTRE], (survey.data - 1e4 * line(np.inf))[CENTRE]) < 0.25
    np.testing.assert_allclose(found.data + found.multiples, survey.data, atol=1e-3)
    f = np.arange(10, 31)
    np.testing.assert_allclose(found.calibration.amplitude(f), 1e4 * truth.ricker(f), rtol=0.1)
    assert found.settings["quality"] == np.inf and found.removed == "internal multiples"


@pytest.mark.parametrize(
    ("depth", "time"), [pytest.param(200, 0.25, marks=pytest.mark.slow), (350, 0.42)]
)
def test_a_horizon_removes_what_bounces_down_above_it(depth, time, survey):
    above = mo.demultiple(survey, time).multiples[CENTRE]
    assert relative(above, (survey.data - 1e4 * line(depth))[CENTRE]) < 0.25


@pytest.mark.slow
def test_a_horizon_that_was_picked_on_an_event_takes_it_in(survey):
    on_event = mo.demultiple(survey, 2 * 130 / 1600)
    assert on_event.horizon.min() > 0.2
    assert relative(on_event.multiples[CENTRE], (survey.data - 1e4 * line(200))[CENTRE]) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("product", [None, mo.schemes.PSFProduct()])
def test_dead_shots_are_bridged_and_stay_dead(product, survey, found):
    live = live_pattern(31, 0.3)
    data = np.where(live[:, None, None], survey.data, np.nan)
    gappy = mo.demultiple(mo.Survey(data, survey.dt, X, live), product=product)
    assert not gappy.multiples[~live].any() and np.isnan(gappy.data[~live]).all()
    assert relative(gappy.multiples[live], found.multiples[live]) < 0.1


@pytest.mark.slow
def test_a_faulty_receiver_keeps_its_fault_and_loses_its_multiples(survey, found):
    faults = np.where(np.arange(31) == 15, -2, 1).astype("f4")[:, None]
    result = mo.demultiple(mo.Survey(survey.data * faults, survey.dt, X))
    assert result.edits and relative(result.multiples[:, 15], -2 * found.multiples[:, 15]) < 0.1


@pytest.mark.parametrize("horizon", [None, pytest.param(0.6, marks=pytest.mark.slow)])
def test_one_reflector_is_left_as_it_is(horizon):
    earth = [300], [1500, 2200], [1000, 2000]
    data = truth.traces(earth, X[:, None] - X, 128, point=False, dipole=True)
    data += 0.1 * data.std() * np.random.default_rng(0).standard_normal(data.shape, "f4")
    result = mo.demultiple(mo.Survey(data, truth.DT, X), horizon)
    assert relative(result.data, data) < 1e-3 and result.calibration.error > 0.4
    assert "of the predicted multiples is removed; a well would tell more" in repr(result)


@pytest.mark.slow
def test_losses_above_the_ringing_layers_are_found_and_made_up_for():
    velocity, density = [1600, 1700, 1750, 1700, 1900, 2000], [1000, 1400, 3200, 1300, 3000, 2200]
    medium = mo.modelling.Layered([100, 380, 520, 660, 900], velocity, density, [np.inf] + [60] * 5)
    whole, primaries = (medium.survey(X, 0.008, 192, events=e) for e in ("all", "primaries"))
    own = np.s_[11:20, 11:20, :175]
    true = banded(300 * (whole.data - primaries.data))[own]
    found, lossless = (mo.demultiple(whole.scaled(300), quality=q) for q in (None, np.inf))
    left = [relative(banded(each.multiples)[own], true) for each in (found, lossless)]
    assert 50 < found.settings["quality"] < 120 and left[0] < 0.75 * left[1]


@pytest.mark.slow
def test_point_sources_over_strong_contrasts_of_velocity():
    source, receiver, data, multiples = truth.streamer(shots=30, channels=48, point=True)
    result = mo.demultiple(mo.Records(data, truth.DT, source, receiver, 0, 0), quality=np.inf)
    assert result.settings["processed"]
    assert result.settings["water_velocity"] == pytest.approx(1500, rel=0.02)
    assert relative(result.multiples, multiples) < 0.3
    f = np.arange(10, 31)
    np.testing.assert_allclose(result.calibration.amplitude(f), truth.ricker(f), rtol=0.15)


@pytest.mark.slow
def test_a_band_pass_wavelet_of_minimum_phase_and_a_mute():
    band = signal.butter(4, 2 * np.pi * np.array([7, 30]), "band", analog=True)

    def wavelet(f):
        passed = np.polyval(band[0], 2j * np.pi * f) / np.polyval(band[1], 2j * np.pi * f)
        return passed / (1 + 1j * f / 50) ** 6

    source, receiver, data, multiples = truth.streamer(
        RINGING, 14, 24, 144, point=False, wavelet=wavelet
    )
    data[:, :12] = 0
    result = mo.demultiple(mo.Records(data, truth.DT, source, receiver, 0, 0), spreading="line")
    assert relative(result.multiples, multiples) < 0.45
    assert not result.multiples[:, :12].any()


@pytest.mark.slow
@pytest.mark.parametrize("subtraction", [True, False])
def test_raw_records_lose_their_surface_multiples_too(subtraction, monkeypatch):
    records, sea = example_records(25, 160), mo.modelling.example_sea()
    result = mo.demultiple(records, spreading="line", subtraction=subtraction)
    own = records.shot == 18
    plain, depths = truth.reflectivity, (records.source_depth[0], records.receiver_depth[0])

    def with_ghosts(*arguments):
        response, kz = plain(*arguments)
        return -4 * response * np.sin(kz * depths[0]) * np.sin(kz * depths[1]), kz

    monkeypatch.setattr(truth, "reflectivity", with_ghosts)
    gun, earth = mo.modelling.air_gun(truth.DT), (sea.interfaces, sea.velocity, sea.density)
    options = {"point": False, "horizon": np.inf, "wavelet": lambda f: gun.spectrum(f) * truth.DT}
    primaries = truth.traces(earth, records.offset[own], 160, **options)[:, 60:150]
    assert result.removed == "surface and internal multiples"
    left = result.data[own, 60:150] - primaries
    assert np.linalg.norm(left) < 0.3 * np.linalg.norm(records.data[own, 60:150] - primaries)


@pytest.mark.slow
@pytest.mark.parametrize("known", [False, True])
def test_processed_records_become_a_reflection_response(known):
    ricker = np.roll(fft.irfft(truth.ricker(fft.rfftfreq(64, truth.DT))), 32) / truth.DT
    signature = mo.Signature(ricker, truth.DT, -32 * truth.DT) if known else None
    source, receiver, data, _ = truth.streamer(RINGING, 30, 30, 160, point=False)
    records = mo.Records(-50 * data, truth.DT, source, receiver, 0, 0)
    found = mo.prepare(records, "line", signature, processed=True)
    middle = np.abs(found.x - 350).argmin()
    near = np.abs(found.x - 350) <= 150
    exact = mo.modelling.Layered(*RINGING).survey(found.x, truth.DT, 160).data[middle, near]
    assert relative(banded(found.data[middle, near]), banded(exact)) < 0.08
    fired = found.preparation.signature.spectrum(np.array([15.0, 20.0])) * truth.DT
    np.testing.assert_allclose(fired, -50 * truth.ricker(np.array([15.0, 20.0])), rtol=0.1)
    found.save("r.npz")
    assert mo.load("r.npz").preparation.settings["processed"]


@pytest.mark.slow
def test_depths_alone_do_not_make_records_raw():
    source, receiver, _, _ = truth.streamer(RINGING, 12, 24, 96, point=False)
    # The third reflection comes just when the sea floor's multiple would, but is not reversed.
    earth = [300, 380, 655], [1500, 1700, 1800, 1900], [1000, 2000, 1300, 2500]
    data = truth.traces(earth, source - receiver, 128, point=False)
    records = mo.Records(data, truth.DT, source, receiver, 6, 8)
    muted = example_records(12, 128)
    muted = replace(
        muted, data=muted.data * (muted.t > np.hypot(muted.offset[:, None], 330) / 1500)
    )
    for each, stage in ((records, "processed"), (muted, "raw")):
        with pytest.warns(mo.MarchopsWarning, match=f"taken to be {stage}"):
            is_processed(each, mo.preparation.Settings("line"))


@pytest.mark.slow
def test_long_noisy_records_stay_stable_where_the_series_diverges():
    rng, x = np.random.default_rng(1), X[:21]
    z = 150 + np.cumsum(rng.uniform(60, 250, 20))
    earth = z, np.r_[1500, 1800 + 0.3 * z], np.r_[1000, rng.uniform(1200, 3200, 20)]
    flat = {"point": False, "dipole": True, "wavelet": lambda f: np.exp(-((f / 36) ** 8))}
    data = truth.traces(earth, x[:, None] - x, 640, **flat)
    noisy = mo.Survey(data + 2 * data.std() * rng.standard_normal(data.shape, "f4"), truth.DT, x)
    with pytest.warns(mo.MarchopsWarning), pytest.raises(mo.InputError, match="diverges"):
        mo.eliminate_multiples(noisy.scaled(2), 10)
    pulse, first = bell((3, 36), truth.DT), FirstReflection.of(noisy)
    tamed = passive(noisy.scaled(2), pulse.high)
    predictor = Predictor(tamed, first, pulse, *pulse.window(None, None))
    found = predictor.unshaped(predictor.multiples(np.array([10]), False), lambda f: 1)
    assert np.linalg.norm(found) < 1.5 * np.linalg.norm(noisy.data[10])


@pytest.mark.slow
def test_an_area_with_dead_shots():
    x, y = (each.ravel() for each in np.meshgrid(*[25.0 * np.arange(13)] * 2))
    earth = [90, 220, 330], [1800, 2000, 1900, 2200], [1000, 2600, 1200, 2800]
    offsets, live = np.hypot(x[:, None] - x, y[:, None] - y), live_pattern(169, 1 / 3)
    options = {"point": True, "dipole": True, "wavelet": lambda f: truth.ricker(f, 16)}
    data, rest = (truth.traces(earth, offsets, 80, horizon=z, **options) for z in (0, 150))
    result = mo.demultiple(mo.Survey(data, truth.DT, x, live, y=y), 0.165, quality=np.inf)
    central = np.hypot(x - 150, y - 150) < 60
    own = np.ix_(central & live, central)
    assert relative(result.multiples[own], (data - rest)[own]) < 0.4


@pytest.mark.slow
def test_compressed_and_on_dask():
    survey, array = example_line(11, 80)[0], extra("dask.array")
    options = {"horizon": 0.3, "quality": np.inf, "window_offset": 0.08, "condition": False}
    usual = mo.demultiple(survey, **options).multiples
    assert relative(mo.demultiple(mo.compress(survey), **options).multiples, usual) < 0.02
    with extra("distributed").Client(processes=False, n_workers=1, dashboard_address=None):
        remote = mo.Survey(array.from_array(survey.data, (11, 11, 80)), survey.dt, survey.x)
        assert relative(mo.demultiple(remote, **options).multiples, usual) < 1e-3


def test_the_pulse_goes_out_as_it_came_in(survey):
    pulse = bell((3, 40), truth.DT)
    predictor = Predictor(survey, FirstReflection.of(survey), pulse, *pulse.window(None, None))
    traces = banded(survey.data[:1])
    assert relative(predictor.unshaped(predictor.shaped(traces), lambda f: 1), traces) < 0.06


def test_line_sources_become_point_sources():
    earth = [300], [1600, 1600], [1000, 2000]
    lines, points = (
        truth.traces(earth, X[:, None] - X, 72, point=point, wavelet=partial(truth.ricker, peak=12))
        for point in (False, True)
    )
    settings = mo.preparation.Settings(water_velocity=1600)
    settings = settings.resolved(mo.Records(lines[0], truth.DT, 0, X, 0, 0))
    found = to_point_source(mo.Survey(lines, truth.DT, X), settings).data
    assert relative(found[CENTRE], points[CENTRE]) < 0.05


def test_a_true_response_is_taken_as_it_is():
    survey = example_medium().survey([0], 0.008, 192)
    assert np.all(mo.demultiple(survey).calibration.wavelet == 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": 450}, "two-way time in seconds"),
        ({"horizon": [0.3, 0.4]}, "one for each of the 31 stations"),
        ({"horizon": "picks.txt"}, "read_horizon"),
        ({"subtraction": "l1"}, "dict of keywords"),
        ({"subtraction": {"norm": 3}}, "give 1 or 2"),
        ({"window_offset": 80}, "give seconds"),
        ({"window_offset": 1e-7}, "give seconds"),
        ({"gain": 40}, "the power of t"),
        ({"horizon": 0.4, "compensate": True}, "takes no horizon"),
        ({"calibration": "fit.npz"}, "the result of calibrate"),
        ({"calibration": mo.Calibration([0], [1]), "quality": 80}, "has its own quality"),
        ({"spacing": 10}, "is for records"),
        ({"memory_limit": "1MB"}, "a shorter part"),
    ],
)
def test_bad_input(options, words, survey):
    with pytest.raises(mo.InputError, match=words):
        mo.demultiple(survey, **options)


def test_the_figure_shows_before_after_and_removed(found):
    images = [ax.images[0].get_array() for ax in mo.plotting.demultiple(found, 375).axes[:3]]
    np.testing.assert_allclose(images[0], images[1] + images[2], atol=1e-3)
    gain = found.recorded.t[:, None] / found.recorded.t[-1]
    np.testing.assert_allclose(images[2], found.multiples[15].T * gain, atol=1e-4)


def test_multiples_fade_in_after_the_first_reflection(survey):
    first, pulse = FirstReflection.of(survey), bell((5, 35), truth.DT)
    weights = Predictor(survey, first, pulse, 0.04, 0.05).after_first(np.array([15]))[0, 15]
    assert np.all(np.diff(weights) >= 0) and np.sum((weights > 0) & (weights < 1)) >= 5
    assert np.interp(first.times[15] + 2 * 0.04, survey.t, weights) == pytest.approx(0.5, abs=0.02)


def test_auto_is_the_default_quality():
    trace = mo.modelling.example_medium().survey([0], dt=0.008, samples=128)
    found = mo.demultiple(trace, quality="auto")
    np.testing.assert_array_equal(found.data, mo.demultiple(trace).data)
