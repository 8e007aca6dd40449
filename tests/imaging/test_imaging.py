import numpy as np
import pytest
from helpers import assert_adjoint, banded, correlation, random, relative
from scipy import fft, special
from scipy.sparse.linalg import lsmr

import marchops as mo
from marchops.geometry import Line
from marchops.geometry.margins import Padded
from marchops.imaging.delay import wavelet_delay
from marchops.imaging.slabs import through_slabs
from marchops.modelling import Layered, example_medium
from marchops.operators import Extrapolation
from marchops.solvers import Adapter, Direct


@pytest.fixture(scope="module")
def model(line):
    return example_medium().model(line[0].x, np.arange(0, 1001, 10)).smoothed(20)


@pytest.fixture(scope="module")
def deep(reference):
    return mo.redatum(reference)


@pytest.mark.parametrize("axis", [1, 2])
def test_extrapolation_adjoint(axis):
    A = Extrapolation((3, 16, 16), [5, 20, 30], 10, 15, np.linspace(1800, 2600, 16), axis=axis)
    assert_adjoint(A)
    assert (A @ random(A.dims)).dtype == (A.H @ random(A.dims)).dtype == np.complex64


def test_extrapolation_follows_the_local_velocity():
    velocity = np.where(np.arange(256) < 128, 2000, 3000)
    wave = np.exp(2j * np.pi * 20 * np.arange(256) / 256)[None, :, None]
    found = Extrapolation(wave.shape, [40], 10, 10, velocity) @ wave / wave
    kz = 2 * np.pi * np.sqrt((40 / velocity) ** 2 - (20 / 2560) ** 2)
    np.testing.assert_allclose(found.ravel(), np.exp(-10j * kz), atol=1e-4)


def test_a_vertical_wave_takes_the_local_time_between_the_references():
    velocity, flat = np.linspace(2000, 2600, 64), np.ones((1, 64, 1), "complex64")
    found = Extrapolation(flat.shape, [40], 10, 100, velocity) @ flat
    np.testing.assert_allclose(found.ravel(), np.exp(-2j * np.pi * 40 * 100 / velocity), atol=1e-4)


def test_a_wave_that_leaves_the_line_does_not_come_back():
    padded = Padded.around(Line(np.arange(40) * 10.0), free=0, absorbing=12)
    x = padded.points.T[None]
    beam = np.exp(-(((x - 200) / 80) ** 2) - 2j * np.pi * 40 * x / 2800)
    # At 45° it would be back in the middle.
    *_, wave = through_slabs(beam, padded, np.array([40]), 10, np.full((64, x.size), 1 / 2000))
    assert np.linalg.norm(wave) < 0.1 * np.linalg.norm(beam)


def test_direct_arrival_is_the_analytic_monopole(line):
    survey, x = line[0], np.array([-310.0])
    direct = mo.direct_arrival(
        survey, mo.Model(np.full((2, 2), 2000), [-900, 900], [0, 600]), 500, x
    )
    f, r = fft.rfftfreq(1024, survey.dt)[1:], np.hypot(survey.x - x, 500)
    exact = fft.irfft(
        np.insert(f * special.hankel2(0, np.outer(r, f) * np.pi / 1000), 0, 0, axis=1)
    )
    assert correlation(banded(direct.data[0]), banded(exact)[:, : direct.data.shape[2]]) > 0.998
    np.testing.assert_allclose(direct.traveltime[0], r / 2000, atol=1e-3)


def test_direct_arrival_has_the_ray_times(line, model):
    direct = mo.direct_arrival(line[0], model, 500)
    np.testing.assert_allclose(direct.traveltime[40], line[1].traveltime[40], atol=2e-3)


@pytest.mark.parametrize("shift", [0, 1])
def test_a_late_wavelet_is_found_and_a_punctual_one_left(shift):
    medium = Layered([200], [2000, 2000], [1000, 2000])
    survey = medium.survey(np.arange(81) * 20, 0.008, 100)
    late = mo.Survey(np.roll(survey.data, shift, axis=2), survey.dt, survey.x)
    found = wavelet_delay(late, medium.model(survey.x, [0, 10]))
    assert found == pytest.approx(0.008 * shift, abs=0.002 * shift)


def test_redatum_gives_the_medium_below(deep, line):
    def central(survey):
        return banded(survey.data[40, 30:51, :60])

    truth = central(example_medium().survey(deep.x, deep.dt, 160, depth=500))
    assert deep.depth == 500 and deep.complete
    assert relative(central(deep), truth) < 0.18
    assert relative(central(mo.redatum(mo.standard(*line, 1))), truth) > 0.35


@pytest.mark.parametrize("solver", [Direct(), Adapter(lsmr, maxiter=300)])
def test_redatum_takes_any_solver(solver, tiny):
    fields = mo.standard(*tiny, 2, band=(10, 25))
    found = mo.redatum(fields, solver=solver, damping=0.1)
    assert relative(found.data, mo.redatum(fields, damping=0.1).data) < 1e-4


@pytest.mark.slow
def test_the_image_has_the_reflectors_and_not_the_multiples(deep, line, model):
    def centre(survey, bottom=1000):
        image = mo.migrate(survey, model, bottom=bottom)
        return np.interp(np.arange(520, 1000), image.z, image.data[35:46].mean(axis=0))

    primaries = example_medium().survey(deep.x, deep.dt, 160, events="compensated")
    target, truth = centre(deep), centre(primaries)
    for depth, sign in ((620, 1), (760, -1), (900, 1)):
        assert abs((sign * target[depth - 550 : depth - 490]).argmax() - 30) <= 6
    multiples = 535 - 520  # Where the overburden's first multiple migrates to.
    ours, conventional = (np.abs(i[multiples]) / i.max() for i in (target, centre(line[0])))
    assert correlation(target, truth) > 0.95
    np.testing.assert_array_less(ours, 0.3 * conventional)


def test_bad_models_and_levels(line, model, tiny):
    survey = line[0]
    narrow = mo.Model(model.velocity[10:], model.x[10:], model.z)
    few = mo.DirectArrival(tiny[1].data[:2], 0.008, tiny[1].x[:2], 500)
    for call, message in [
        (lambda: mo.direct_arrival(survey, model, 2000), "focal level at 2000 m is outside"),
        (lambda: mo.direct_arrival(survey, narrow, 500), "does not cover the line"),
        (lambda: mo.migrate(survey, narrow), "does not cover the line"),
        (lambda: mo.migrate(survey, model, bottom=5000), "bottom"),
        (lambda: mo.Model(model.velocity / 1e3, model.x, model.z), "km/s"),
        (lambda: mo.Model(model.velocity.T, model.x, model.z), "swapped"),
        (lambda: mo.Model(model.velocity * 0, model.x, model.z), "zero, negative or NaN"),
        (lambda: mo.redatum(mo.standard(tiny[0], few, 1)), "regular line"),
    ]:
        with pytest.raises(mo.InputError, match=message):
            call()
