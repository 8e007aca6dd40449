"""Double focusing over flat layers, whose second multiple lies on the first target primary."""

import numpy as np
import pytest
from helpers import random, relative
from scipy.interpolate import CubicSpline

import marchops as mo
from marchops.data.survey import through_filter
from marchops.imaging import adaptation, double_focusing
from marchops.modelling import Layered, example_area, live_pattern
from marchops.operators import Band, Fourier
from marchops.schemes import FullWavefieldRecurrence, SurfaceRecurrence

MEDIUM = Layered([150, 300, 600, 800], [2000] * 5, [1000, 2500, 1000, 1300, 1000])
GRID = np.arange(-900, 901, 25.0), 0.01, 128, (4, 28)
MODEL = MEDIUM.model([-900, 900], np.arange(0, 901, 10))
FIRST = 300 / 2300
PRIMARIES = [FIRST, -FIRST * (1 - FIRST**2)]


@pytest.fixture(scope="module")
def inputs():
    return MEDIUM.survey(*GRID), MEDIUM.direct_arrival(*GRID, depth=400)


@pytest.fixture(scope="module")
def right(inputs):
    return image_of(mo.double_focus(*inputs, adaptive=False))


def image_of(deep):
    image = mo.migrate(deep, MODEL)
    return CubicSpline(image.z, image.data[24:49], axis=1)(np.arange(430, 900))


def shape_error(image, reference):
    """After the best rescaling."""
    return relative(image * np.vdot(image, reference) / np.vdot(image, image), reference)


def test_it_images_the_primaries_and_not_the_multiple(right):
    np.testing.assert_allclose(right[12, [170, 370]], PRIMARIES, rtol=0.05)
    assert np.abs(right[12, 10:30]).max() < 0.06 * FIRST  # At 450 m the multiple exceeds FIRST / 2.


def test_with_the_right_scale_adapting_does_no_harm_and_eats_no_primary(inputs, right):
    deep = mo.double_focus(*inputs)
    assert deep.matched_scale == 1 and deep.depth == 400
    image = image_of(deep)
    assert relative(image, right) < 0.025
    np.testing.assert_allclose(image[12, [170, 370]], PRIMARIES, rtol=0.05)


@pytest.mark.filterwarnings("ignore:R is scaled too high")
@pytest.mark.parametrize("scale", [2 / 3, pytest.param(1.25, marks=pytest.mark.slow)])
def test_a_wrong_scale_is_made_up_for(scale, inputs, right):
    wrong = inputs[0].scaled(scale), inputs[1]
    deep, plain = mo.double_focus(*wrong), image_of(mo.double_focus(*wrong, False, iterations=8))
    assert deep.matched_scale == pytest.approx(1 / scale, rel=0.02)
    assert shape_error(image_of(deep), right) < 0.1 * shape_error(plain, right)
    assert relative(image_of(deep), right) < 0.05
    deep.save("deep.npz")
    assert mo.load("deep.npz").matched_scale == mo.load("deep.npz").calibration.scale
    assert mo.load("deep.npz").matched_scale == deep.matched_scale


@pytest.mark.slow
def test_the_filters_mend_what_a_given_scale_leaves(inputs, right):
    weak = inputs[0].scaled(0.94), inputs[1]
    as_it_is = mo.Calibration([0], [1])
    adaptive, plain = (mo.double_focus(*weak, each, calibration=as_it_is) for each in (True, False))
    assert adaptive.matched_scale == 1 and "matching" in adaptive.misfits
    assert shape_error(image_of(adaptive), right) < 0.5 * shape_error(image_of(plain), right)


def test_the_early_sums_are_those_of_the_series(inputs):
    sums = double_focusing._early_sums(mo.schemes.Scheme(*inputs))
    for found, iterations in zip(sums, (1, 3), strict=True):
        spectra = mo.standard(*inputs, iterations).spectra
        assert relative(found, spectra["f1_plus"].swapaxes(1, 2) @ spectra["g_minus"]) < 1e-4


def test_multiples_that_lie_on_each_other_leave_the_scale():
    medium, grid = example_area(3)[0], (np.arange(-500, 501, 25.0), 0.008, 128, (5, 30))
    deep = mo.double_focus(medium.survey(*grid), medium.direct_arrival(*grid, depth=300))
    assert deep.matched_scale == 1 and deep.calibration.evidence == "data as given"


@pytest.mark.slow
def test_a_calibration_is_applied_with_its_wavelet(inputs, right):
    fit = mo.Calibration([0, 50], [300, 900])
    deep = mo.double_focus(
        through_filter(inputs[0], fit.amplitude), inputs[1], False, calibration=fit
    )
    assert deep.calibration is fit and relative(image_of(deep), right) < 0.01


def test_without_multiples_the_scale_stays():
    medium = Layered(MEDIUM.interfaces, MEDIUM.velocity, [1000, 1100, 1000, 1600, 1000])
    deep = mo.double_focus(medium.survey(*GRID), medium.direct_arrival(*GRID, depth=400))
    assert deep.matched_scale == 1


@pytest.mark.parametrize("recurrence", [None, FullWavefieldRecurrence()])
@pytest.mark.slow
def test_dead_shots_get_the_psf_product(recurrence, inputs, right):
    survey = inputs[0].masked(live_pattern(73, 0.3)).scaled(2 / 3)
    deep = mo.double_focus(survey, inputs[1], recurrence=recurrence)
    assert "deblurring" in deep.misfits and relative(image_of(deep), right) < 0.08


def test_a_monopole_leaves_no_radiation_pattern(inputs):
    deep = mo.double_focus(inputs[0], mo.direct_arrival(inputs[0], MODEL, 400), False)
    gathers = mo.angle_gathers(deep, MODEL, [0, 25], bottom=650)
    np.testing.assert_allclose(gathers.data[36, :, gathers.z.searchsorted(600)], FIRST, rtol=0.1)


def test_a_filter_silences_a_late_multiple_and_spares_a_primary():
    band, t = Band.between(0, 50, dt=0.004, nfft=400), np.arange(400) * 0.004
    F = Fourier((400, 3, 2), band)

    def pulse(time):
        u = (np.pi * 18 * (t - time)) ** 2
        return np.tile(((1 - 2 * u) * np.exp(-u)).astype("f4")[:, None, None], (1, 3, 2))

    predicted = -0.8 * pulse(0.402) - pulse(1.2)
    total = pulse(0.4) + 2 * pulse(1.2) + predicted  # A primary of size 1 lies under the second.
    found = F.H @ adaptation.matched(F, F @ total, [F @ predicted], 18, None)
    assert np.linalg.norm(found[:200]) < 0.35 * np.linalg.norm(total[:200])
    assert relative(found[200:], pulse(1.2)[200:]) < 0.06


def test_adapting_is_refused_where_only_the_scheme_fits(inputs):
    field = 8 * np.prod(mo.schemes.Problem(*inputs).dims)
    assert mo.double_focus(*inputs, False, iterations=2, memory_limit=10 * field).data.any()
    with pytest.raises(mo.InputError, match="GB is allowed"):
        mo.double_focus(*inputs, memory_limit=10 * field)


def test_what_cannot_be_focused_twice(inputs):
    survey, direct = inputs
    few = mo.DirectArrival(direct.data[:3], direct.dt, direct.x[:3], 400)
    with pytest.raises(mo.InputError, match="regular line"):
        mo.double_focus(survey, few)
    with pytest.raises(mo.InputError, match="no surface multiples"):
        mo.double_focus(survey, direct, recurrence=SurfaceRecurrence())


@pytest.mark.slow
def test_sums_over_receivers_find_the_scale_in_noise(inputs):
    """Single traces find 0.84 here."""
    survey, direct = inputs
    noisy = 0.6 * survey.data + 0.5 * survey.data.std() * random(survey.data.shape, "f4")
    found = mo.double_focus(mo.Survey(noisy, survey.dt, survey.x), direct).matched_scale
    assert 0.6 * found == pytest.approx(1, abs=0.02)
