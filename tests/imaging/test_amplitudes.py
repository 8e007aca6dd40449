"""True amplitudes over flat layers: nothing is rescaled."""

import numpy as np
import pytest
from helpers import relative
from scipy.interpolate import CubicSpline

import marchops as mo
from marchops.modelling import Layered

MEDIUM = Layered(
    [150, 290, 520, 680], [1900, 2000, 2150, 2250, 2350], [1200, 2600, 1400, 2100, 1500]
)
IMPEDANCE = MEDIUM.velocity * MEDIUM.density
COEFFICIENTS = np.diff(IMPEDANCE) / (IMPEDANCE[1:] + IMPEDANCE[:-1])
TARGET = COEFFICIENTS[2:] * [1, 1 - COEFFICIENTS[2] ** 2]  # The second is seen through the first.
MODEL = MEDIUM.model([-900, 900], np.arange(0, 741, 2.5))
DEPTH, BAND = 420, (4, 30)


@pytest.fixture(scope="module", params=[(25, 0.01, 1), (16, 0.006, 1), (12.5, 0.008, 2)], ids=str)
def sampled(request):
    """The survey and its wavefields, for a dx, a dt and a focal spacing in stations."""
    dx, dt, step = request.param
    grid = np.arange(-800, 801, dx), dt, round(1.1 / dt), BAND
    survey = MEDIUM.survey(*grid)
    direct = MEDIUM.direct_arrival(*grid, depth=DEPTH, focal_x=survey.x[::step])
    return survey, mo.standard(survey, direct)


def middle_of(image, depths):
    return CubicSpline(image.z, image.data[len(image.x) // 2])(depths)


def test_green_functions(sampled):
    fields = sampled[1]
    exact, middle = MEDIUM.wavefields(fields), len(fields.focal_x) // 2
    for name, bound in (("g_plus", 0.065), ("g_minus", 0.15)):
        ours, true = (each.gathers(name, middle)[:, fields.t < 0.65] for each in (fields, exact))
        assert relative(ours, true) < bound
        assert np.vdot(ours, true) / np.vdot(true, true) == pytest.approx(1, abs=0.04)


def test_the_redatumed_response(sampled):
    deep = mo.redatum(sampled[1])
    exact, f = MEDIUM.survey(deep.x, deep.dt, len(deep.t), BAND, depth=DEPTH), np.arange(8, 24)
    # The response to a vertical plane wave, since the steep dips do not reach the surface.
    beam, early = np.hanning(len(deep.x)) ** 2, deep.t < 0.4
    waves = np.exp(-2j * np.pi * np.outer(deep.t[early], f))
    ours, true = (beam @ each.data[len(beam) // 2][:, early] @ waves for each in (deep, exact))
    assert relative(ours, true) < 0.035


def test_a_reflector_images_at_its_coefficient(sampled):
    image = mo.migrate(mo.redatum(sampled[1]), MODEL)
    np.testing.assert_allclose(middle_of(image, [520, 680]), TARGET, rtol=0.05)


def test_so_it_does_from_the_surface(sampled):
    image = mo.migrate(sampled[0], MODEL, bottom=200)
    assert middle_of(image, 150) == pytest.approx(COEFFICIENTS[0], rel=0.04)


@pytest.mark.slow
def test_so_it_does_level_by_level(sampled):
    survey, x = sampled[0], sampled[1].focal_x
    image = mo.image_levels(survey, MODEL, [520, 680], x=x)
    np.testing.assert_allclose(image.data[len(x) // 2], COEFFICIENTS[2:], rtol=0.07)


def test_correlation_keeps_the_transmission_losses():
    medium = Layered([150, 400], [2000] * 3, [1000, 2000, 3000])
    survey = medium.survey(np.arange(-1000, 1001, 20), 0.008, 160)
    image = mo.image_levels(
        survey, medium.model(survey.x, [0, 500]), [399, 400], "correlation", x=[0]
    )
    assert image.data[0, 1] == pytest.approx(0.2 * (1 - 1 / 9), rel=0.15)


def test_wider_angles_see_more_of_a_contrast_in_velocity():
    medium = Layered([200], [2000, 2400], [1000, 1000])
    survey = medium.survey(np.arange(-800, 801, 20), 0.008, 96)
    model = mo.Model(np.full((2, 2), 2000), [-800, 800], [0, 250])
    narrow, wide = (middle_of(mo.migrate(survey, model, angle=angle), 200) for angle in (15, 50))
    assert narrow == pytest.approx(1 / 11, rel=0.04) and wide > 1.15 * narrow
    with pytest.raises(mo.InputError, match="up to 90"):
        mo.migrate(survey, model, angle=120)


@pytest.mark.parametrize(("dx", "step"), [(12.5, 2), (25, 1)])
def test_the_range_of_angles_is_the_one_asked_for(dx, step):
    medium = Layered([200], [2000, 2400], [1000, 1000])
    survey = medium.survey(np.arange(-800, 801, dx), 0.008, 96, BAND)
    model = mo.Model(np.full((2, 2), 2000), [-800, 800], [0, 250])
    share = np.linspace(0, 1, 200)
    sine = share * np.sin(np.radians(45))
    above, below = np.sqrt(1 - sine**2) / 2000, np.sqrt(1 - (1.2 * sine) ** 2) / 2400
    weights = np.cos(np.pi * (share - 0.5).clip(0)) ** 2
    exact = np.average((above - below) / (above + below), weights=weights)
    assert middle_of(mo.migrate(survey, model, angle=45), 200) == pytest.approx(exact, rel=0.02)
    level = mo.image_levels(survey, model, [200], x=survey.x[::step], angle=45, iterations=2)
    assert level.data[len(level.x) // 2, 0] == pytest.approx(exact, rel=0.04)


def test_every_f0_focuses_to_a_unit_spike(sampled):
    survey, focal_x = sampled[0], sampled[1].focal_x
    direct = MEDIUM.direct_arrival(
        survey.x, survey.dt, len(survey.t), BAND, depth=DEPTH, focal_x=focal_x
    )
    held = mo.plane_wave(survey, direct, 0, 0).f1_plus[0, len(survey.x) // 2]
    assert held.max() == pytest.approx(1, abs=0.1)
    inverse = mo.plane_wave(survey, direct, 0, 0, initial="inverse")
    assert relative(inverse.f1_plus[0, len(survey.x) // 2], held) < 0.08
