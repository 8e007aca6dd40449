from functools import cache

import numpy as np
import pytest
import reservoirs as r
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import marchops as mo
from marchops.data.survey import through_filter
from marchops.geometry.frame import Frame
from marchops.modelling import Layered

X = np.arange(-300, 301, 20.0)
PICKS = r.ABOVE, r.BELOW


@cache
def target(x=tuple(X), shift=0.0, overburden=0.0, contrast=1.0, dt=r.DT):
    """The reservoir alone, so that no isolation enters."""
    whole = r.earth(shift, overburden, contrast)
    speeds = [900 / (r.ABOVE + overburden), *whole.velocity[3:5]]
    density = whole.density[2:5] * whole.velocity[2:5] / speeds
    return Layered(r.DEPTHS[2:4], speeds, density).survey(x, dt, round(r.SAMPLES * r.DT / dt))


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(-0.012, 0.012), st.floats(-0.02, 0.02), st.integers(0, 1), st.booleans())
def test_the_overburden_drops_out(shift, overburden, multiples, match):
    monitor = target((0,), shift, overburden)
    found = mo.time_shifts(target((0,)), monitor, *PICKS, multiples=multiples, match=match)
    assert found.data == pytest.approx(shift, abs=3e-5 + 0.01 * abs(shift))
    assert found.overburden == pytest.approx(overburden, abs=2e-4)


def test_the_surveys_may_differ_in_all_but_the_earth():
    def wavelet(f):
        return -70 * np.exp(-(((f - 16) / 22) ** 2) + 0.9j - 2j * np.pi * f * 0.006)

    monitor = through_filter(
        target(tuple(X[3] + 25 * np.arange(23)), 0.003, 0.004, dt=0.004), wavelet
    )
    with pytest.warns(
        mo.MarchopsWarning, match="not cover 3 of the base's stations, from -300 to -260"
    ):
        found = mo.time_shifts(target(), monitor, *PICKS)
    assert np.isnan(found.data[:3]).all()
    np.testing.assert_allclose(found.data[3:], 0.003, atol=1e-4)
    np.testing.assert_allclose(found.amplitude_below[8:-5], 0, atol=0.03)


def test_oblique_rays_are_allowed_for():
    found = mo.time_shifts(target(), target(shift=0.01), *PICKS)
    assert found.data[15] == pytest.approx(0.01, rel=0.006)


@pytest.mark.parametrize("calibrated", [False, True])
def test_a_change_of_the_upper_reflection_stays_there(calibrated):
    """At their true scales, even a change that the two reflections share is the earth's."""
    densities = [1200, 2200, 1300], [1200, 1870, 1270 if calibrated else 1105]
    base, monitor = (Layered([450, 600], [2000] * 3, d).survey([0], r.DT, 136) for d in densities)
    if calibrated:
        base.calibration = monitor.calibration = mo.Calibration([0], [1])
    top, bottom = np.diff(densities).T / np.add(
        np.array(densities).T[1:], np.array(densities).T[:-1]
    )
    bottom = bottom * (1 - top**2)
    found = mo.time_shifts(base, monitor, *PICKS)
    assert found.amplitude_above == pytest.approx(top[1] / top[0] - 1, abs=0.005)
    assert found.amplitude_below == pytest.approx(bottom[1] / bottom[0] - 1, abs=0.005)


def test_a_change_within_the_error_of_the_scales_is_not_the_earths():
    base, monitor = (target((0,)).scaled(each) for each in (1, 1.05))
    base.calibration = monitor.calibration = mo.Calibration([0], [1], error=0.04, evidence="well")
    assert mo.time_shifts(base, monitor, *PICKS).amplitude_below == pytest.approx(0, abs=0.002)


@pytest.mark.slow
def test_the_error_holds_at_the_ends_of_isolated_lines():
    pair = (mo.isolate(r.survey(X, shift=each), r.TOP, r.BOTTOM) for each in (0, 0.0045))
    found = mo.time_shifts(*pair, *PICKS)
    assert np.abs((found.data - 0.0045) / found.error).max() < 2


def test_amplitudes_and_nrms():
    base, brighter = target((0,)), target((0,), contrast=0.9)
    found = mo.time_shifts(base, brighter.scaled(3), *PICKS)
    reflection = [(each - 2200) / (each + 2200) for each in (1300, 1170)]
    assert found.amplitude_below == pytest.approx(reflection[1] / reflection[0] - 1, abs=0.005)
    assert found.amplitude_above == pytest.approx(0, abs=0.005)
    unmatched = mo.time_shifts(base, base.scaled(1.5), *PICKS, match=False)
    assert unmatched.amplitude_above == pytest.approx(0.5, abs=1e-3)
    assert unmatched.nrms == pytest.approx(2 * 0.5 / 2.5, abs=1e-3)


@pytest.mark.parametrize("match", [True, False])
def test_a_reflection_that_changes_its_sign_keeps_its_time(match):
    with pytest.warns(mo.MarchopsWarning, match="changed its sign"):
        found = mo.time_shifts(target((0,)), target((0,), 0.002, 0.0, 2.5), *PICKS, match=match)
    assert found.data == pytest.approx(0.002, abs=1e-4)
    assert found.amplitude_below == pytest.approx((1050 / 5450) / (-900 / 3500) - 1, abs=0.02)


def test_a_pick_on_a_multiple_is_doubted():
    with pytest.warns(mo.MarchopsWarning, match="times below .* no primary"):
        mo.time_shifts(target((0,)), target((0,), 0.001), r.ABOVE, r.BELOW + 0.15)


def test_the_error_is_that_of_the_noise():
    rng, scores = np.random.default_rng(0), []

    def noisy(survey):
        noise = mo.Survey(rng.standard_normal(survey.data.shape, "f4"), r.DT, X)
        noise = through_filter(noise, lambda f: 1.0 * (f < 38)).data
        return mo.Survey(survey.data + 0.7 * survey.data.std() * noise, r.DT, X)

    for _ in range(4):
        found = mo.time_shifts(noisy(target()), noisy(target(shift=0.002)), *PICKS)
        scores.append((found.data - 0.002) / found.error)
    assert 0.45 < np.sqrt(np.mean(np.square(scores))) < 1.2


def test_a_multiple_carries_the_shift_twice():
    """Only the monitor's multiple is moved, so half of that shows as far as it counts."""
    base = target((0,))
    late = base.t > r.BELOW + 0.075
    monitor = mo.Survey(np.where(late, base.shifted(0.002).data, base.data), r.DT, [0])
    alone, both = (mo.time_shifts(base, monitor, *PICKS, multiples=n) for n in (0, 1))
    assert abs(alone.data) < 1e-5 and alone.data < both.data < 0.00105 and both.error > alone.error


@pytest.mark.parametrize("follow", [1, 0.5])
def test_values_move_updip_to_where_their_rays_cross(follow):
    """Two planes dip by 6°, and the shift grows along them. The picks may dip less."""
    x, sine, t = np.arange(-500, 501, 20.0), np.sin(np.radians(6)), r.DT * np.arange(128)

    def planes(growth):
        traces = 0
        for depth, share in ((450, 0), (600, growth)):
            normal = depth + x * sine
            times = np.sqrt(4 * np.outer(normal, normal) + (x - x[:, None]) ** 2) / 2000
            times += share * ((x + x[:, None]) / 2 - 525 * sine)
            squares = (np.pi * 20 * (t - times[..., None])) ** 2
            traces = traces + (1 - 2 * squares) * np.exp(-squares)
        return mo.Survey(traces, r.DT, x)

    picks = (each + follow * x * sine / 1000 for each in PICKS)
    found = mo.time_shifts(planes(0), planes(5e-6), *picks)
    np.testing.assert_allclose(found.data[15:36], 5e-6 * x[15:36], atol=8e-5)


def test_lines_are_placed_by_their_map_coordinates():
    base, monitor = (mo.Survey(target().data, r.DT, X) for _ in range(2))
    base.frame, monitor.frame = Frame(5e5, 6e6, 0.6, 0.8), Frame(5e5 + 60, 6e6 + 80, 0.6, 0.8)
    with pytest.warns(mo.MarchopsWarning, match="not cover 5 .* from -300 to -220 m"):
        mo.time_shifts(base, monitor, *PICKS)
    monitor.frame = None
    with pytest.raises(mo.InputError, match="Only the base has a place on the map"):
        mo.time_shifts(base, monitor, *PICKS)
    monitor.frame = Frame(5e5 - 800, 6e6 + 600, 0.6, 0.8)
    with pytest.raises(mo.InputError, match="do not overlap.*1000 m beside"):
        mo.time_shifts(base, monitor, *PICKS)


@pytest.mark.parametrize(
    ("x", "picks", "options", "words"),
    [
        (tuple(X + 5000), PICKS, {}, "do not overlap"),
        ((0,), PICKS, {}, "two of one kind"),
        (tuple(X), (0.45, 0.48), {}, "thinner than the wavelet"),
        (tuple(X), PICKS[::-1], {}, "earlier times first"),
        (tuple(X), PICKS, {"multiples": 4}, "use fewer multiples"),
        (tuple(X), (0.15, 0.3), {}, "no reflection"),
    ],
)
def test_bad_comparisons(x, picks, options, words):
    with pytest.raises(mo.InputError, match=words):
        mo.time_shifts(target(), target(x, 0.001), *picks, **options)


def test_it_is_saved_tabulated_and_drawn():
    found = mo.time_shifts(target(), target(shift=0.001), *PICKS)
    found.save("shifts.npz")
    np.testing.assert_array_equal(mo.load("shifts.npz").error, found.error)
    found.write_table("shifts.csv")
    table = np.genfromtxt("shifts.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["shift_ms"], 1, atol=0.03)
    np.testing.assert_array_equal(table["x_m"], X)
    figure = mo.plotting.time_lapse(found, target(), target(shift=0.001), figure=Figure())
    np.testing.assert_allclose(figure.axes[2].lines[0].get_ydata(), 1e3 * found.data)


@pytest.mark.slow
def test_an_area():
    x, y = np.indices((9, 9)).reshape(2, -1) * 25.0
    base, monitor = (
        Layered([450, 600], [2000, speed, 2000], [1200, 2200, 1300]).survey(x, r.DT, 100, y=y)
        for speed in (2000, 300 / 0.152)
    )
    found = mo.time_shifts(base, monitor, *PICKS)
    np.testing.assert_allclose(found.data, 0.002, atol=5e-5)
    assert len(mo.plotting.time_lapse(found, base, monitor, figure=Figure()).axes) == 10
