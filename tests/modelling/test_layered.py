import numpy as np
import pytest
from helpers import relative
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, special

import marchops as mo
from marchops.modelling import Layered, live_pattern
from marchops.modelling.plane_waves import Layer, stack_response
from marchops.operators.wavelets import flat_spectrum

X = np.arange(-400, 401, 20.0)


def dipole(offsets, depth, velocity, samples, dt=0.008):
    """The field of a unit downgoing impulse in a homogeneous 2-D medium."""
    f = fft.rfftfreq(4096, dt)[1:]
    k, r = 2 * np.pi * f / velocity, np.hypot(offsets, depth)[..., None]
    spectra = -0.5j * k * depth / r * special.hankel2(1, k * r) * flat_spectrum(f, (5, 36))
    return fft.irfft(np.insert(spectra, 0, 0, axis=-1))[..., :samples] / dt


def test_density_contrast_reflects_a_mirror_source():
    survey = Layered([250], [2000, 2000], [1000, 3000]).survey(X, 0.008, 128)
    assert relative(survey.data[10], 0.5 * dipole(X - X[10], 500, 2000, 128)) < 2e-3


def test_direct_arrival_and_its_travel_time():
    direct = Layered([250], [2000, 2000], [1000, 3000]).direct_arrival(X, 0.008, 128, depth=400)
    assert relative(direct.data[5], 1.5 * dipole(X - X[5], 400, 2000, 128)) < 2e-3
    np.testing.assert_allclose(direct.traveltime[5], np.hypot(X - X[5], 400) / 2000, atol=1e-5)
    picked = mo.DirectArrival(direct.data, 0.008, X, 400).traveltime
    np.testing.assert_allclose(picked, direct.traveltime, atol=1e-3)


def test_free_surface_multiples_alternate_in_sign():
    survey = Layered([250], [2000, 2000], [1000, 3000]).survey(X, 0.008, 110, free_surface=True)
    series = sum(-((-0.5) ** n) * dipole(X - X[20], 500 * n, 2000, 110) for n in range(1, 6))
    assert relative(survey.data[20], series) < 2e-3


@given(st.lists(st.tuples(*[st.floats(1, 3)] * 3), min_size=1, max_size=6), st.floats(0, 0.99))
def test_a_stack_conserves_energy(layers, sine):
    layers = [(100 * h, 1500 * c, 1000 * rho) for h, c, rho in layers]
    omega = np.array([100 - 1e-12j])
    k = sine * omega.real / 4500
    found = stack_response([Layer(*each) for each in layers], omega, k)
    top, bottom = (np.sqrt((100 / c) ** 2 - k**2) / rho for _, c, rho in (layers[0], layers[-1]))
    assert abs(found.reflection) ** 2 + abs(found.down) ** 2 * bottom / top == pytest.approx(1)
    assert found.up == pytest.approx(found.down * bottom / top)


@given(count=st.integers(10, 300), dead=st.floats(0, 0.9), seed=st.integers(0, 99))
@pytest.mark.parametrize("kind", ["random", "regular", "gaps", "clusters"])
def test_patterns_kill_their_share_and_repeat(kind, count, dead, seed):
    live = live_pattern(count, dead, kind, seed=seed)
    assert len(live) == count and abs((~live).sum() - dead * count) <= 1
    np.testing.assert_array_equal(live, live_pattern(count, dead, kind, seed=seed))


def test_patterns_have_their_shape():
    def runs(mask):
        return np.diff(np.flatnonzero(np.diff([0, *mask, 0])))[::2]

    assert not np.any(runs(~live_pattern(100, 0.4, "gaps", size=5)) % 5)
    assert not np.any(runs(live_pattern(100, 0.6, "clusters", size=5)) % 5)
    assert set(runs(~live_pattern(99, 2 / 3, "regular"))) == {2}


def test_bad_media_are_refused():
    with pytest.raises(mo.InputError, match="km/s"):
        Layered([100], [1.5, 2.0], [1, 2])
    with pytest.raises(mo.InputError, match="one more velocity"):
        Layered([100, 200], [1500, 2000], [1, 2])
    with pytest.raises(mo.InputError, match="smaller dt"):
        Layered([100], [1500, 2000], [1, 2]).survey(X, 0.008, 50, band=(5, 80))
