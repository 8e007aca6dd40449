import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import marchops as mo
from marchops.imaging.condition import by_angle
from marchops.modelling import Layered

MEDIUM = Layered(
    [160, 340, 640, 800], [1900, 2000, 2150, 2700, 2400], [1200, 2900, 1400, 1300, 2200]
)
GRID = np.arange(-1100, 1101, 25.0), 0.01, 140, (4, 30)
MODEL = MEDIUM.model([-1100, 1100], np.arange(0, 861, 5))


def coefficient(interface, sines):
    """For the sines of the angles just above it."""
    p = sines / MEDIUM.velocity[interface]
    above, below = (
        MEDIUM.density[i] / np.sqrt(MEDIUM.velocity[i] ** -2 - p**2)
        for i in (interface, interface + 1)
    )
    return (below - above) / (below + above)


@pytest.fixture(scope="module")
def gathers():
    fields = mo.standard(MEDIUM.survey(*GRID), MEDIUM.direct_arrival(*GRID, depth=500))
    return mo.angle_gathers(mo.redatum(fields), MODEL, np.arange(0, 26, 5))


@pytest.mark.parametrize("interface", [2, 3])
def test_amplitudes_follow_the_reflection_coefficient(interface, gathers):
    exact = coefficient(interface, np.sin(np.radians(gathers.angles)))
    found = CubicSpline(gathers.z, gathers.data[44], axis=1)(MEDIUM.interfaces[interface])
    np.testing.assert_allclose(found, exact, rtol=0.08)
    assert interface == 3 or exact[-1] > 1.35 * exact[0]


def test_the_angle_follows_the_local_velocity():
    x, f, p = np.arange(400) * 10.0, np.array([30.0]), 2e-4
    # Plane waves of one slope alone are reflected.
    R = np.cos(2 * np.pi * f * p * (x[:, None] - x))[None].astype("c8")
    slowness, sines = np.where(x < 2000, 1 / 2000, 1 / 3000), np.arange(0, 0.8, 0.01)
    found = by_angle(R, f, 10, slowness, sines)[0].real
    np.testing.assert_allclose(sines[found[[150, 250]].argmax(axis=1)], [0.4, 0.6], atol=0.031)


def test_they_are_saved_and_drawn(gathers):
    gathers.save("angles.npz")
    loaded = mo.load("angles.npz")
    assert repr(loaded) == repr(gathers) and np.array_equal(loaded.data, gathers.data)
    _, ax = mo.plotting.angle_gathers(gathers, [-100, 10])
    assert ax.get_title() == "0 m"
    np.testing.assert_array_equal(ax.images[0].get_array(), gathers.data[44].T)
    with pytest.raises(mo.InputError, match="from -1100 to 1100 m"):
        mo.plotting.angle_gathers(gathers, 5000)


@pytest.mark.parametrize("angles", [[0, 95], [-5, 0], [20, 10], [0, 5, 20]])
def test_bad_angles(angles, tiny):
    with pytest.raises(mo.InputError, match="rise evenly"):
        mo.angle_gathers(tiny[0], MODEL, angles)
