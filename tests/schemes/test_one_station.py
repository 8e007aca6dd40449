"""A 1-D medium, against reflection coefficients and the series of its multiples."""

import numpy as np
import pytest
from helpers import relative, script
from hypothesis import given
from hypothesis import strategies as st

import marchops as mo
from marchops.modelling import Layered

DT, SAMPLES, BAND = 0.004, 400, (None, 60)
IMPEDANCES = np.array([1.0, 2.5, 1.2, 2.4, 3.0])
COEFFICIENTS = np.diff(IMPEDANCES) / (IMPEDANCES[1:] + IMPEDANCES[:-1])
MEDIUM = Layered([200, 360, 720, 940], np.full(5, 2000), 1000 * IMPEDANCES)
MODEL = mo.Model(np.full(121, 2000), [0], np.arange(0, 1201, 10))


@pytest.fixture(scope="module")
def trace():
    return MEDIUM.survey([0], DT, SAMPLES, BAND), MEDIUM.direct_arrival(
        [0], DT, SAMPLES, BAND, depth=560
    )


def test_the_modelled_trace_holds_the_coefficients_without_a_spacing(trace):
    first, second = COEFFICIENTS[:2]
    areas = trace[0].data[0, 0].cumsum() * DT
    above, below = areas[60:80].mean(), areas[100:120].mean()  # The band's edge rings.
    assert above == pytest.approx(first, rel=5e-3)
    assert below - above == pytest.approx((1 - first**2) * second, rel=5e-3)
    assert repr(trace[0]) == "Survey(1 station, 400 samples of 4 ms)"


@pytest.mark.parametrize("scheme", [mo.standard, mo.decomposed, mo.full_wavefield, mo.inversion])
def test_every_scheme_finds_the_exact_wavefields(scheme, trace):
    fields = scheme(*trace)
    assert max(mo.misfit(fields, MEDIUM.wavefields(fields), times=(-1, 1.2)).values()) < 0.02


def test_the_focusing_function_cancels_the_first_multiple(trace):
    fields = mo.standard(*trace)
    coda = fields.f1_plus[0, 0, np.abs(fields.t - (0.16 - 0.28)).argmin()]
    assert coda == pytest.approx(COEFFICIENTS[0] * COEFFICIENTS[1], rel=0.01)


def test_surface_multiples(trace):
    survey = MEDIUM.survey([0], DT, SAMPLES, BAND, free_surface=True)
    fields = mo.surface_multiples(survey, trace[1], 40)
    exact = MEDIUM.wavefields(fields, free_surface=True)
    assert mo.misfit(fields, exact, times=(-1, 1.2))["g_minus"] < 0.03


@pytest.mark.parametrize(("compensate", "events"), [(False, "primaries"), (True, "compensated")])
def test_multiples_are_eliminated(compensate, events, trace):
    found = mo.eliminate_multiples(trace[0], compensate=compensate, wavelet=25)
    exact = MEDIUM.survey([0], DT, SAMPLES, BAND, events=events)
    f = np.fft.rfftfreq(2048, DT)
    wavelet = np.fft.irfft((f / 25) ** 2 * np.exp(-((f / 25) ** 2)) * np.clip((66 - f) / 15, 0, 1))
    wanted = np.fft.irfft(np.fft.rfft(exact.data, 2048) * np.fft.rfft(wavelet / wavelet[0]) * DT)
    assert relative(found.data, wanted[..., :SAMPLES]) < 0.05 < relative(found.recorded, found.data)


@pytest.mark.parametrize("how", ["redatum", "double_focus", "levels"])
def test_the_image_shows_the_coefficient(how, trace):
    survey = trace[0]
    direct = mo.direct_arrival(survey, MODEL, 560)
    if how == "levels":
        image = mo.image_levels(survey, MODEL, [700, 720, 740])
    elif how == "redatum":
        image = mo.migrate(mo.redatum(mo.standard(survey, direct)), MODEL)
    else:
        image = mo.migrate(mo.double_focus(survey, direct, adaptive=False), MODEL)
    assert image.z[image.data[0].argmax()] == pytest.approx(720, abs=3)
    assert image.data.max() == pytest.approx(COEFFICIENTS[2], rel=0.05)


@given(st.floats(-10, 1))
def test_no_unit_is_built_in(trace, exponent):
    survey, direct, factor = *trace, 10**exponent
    scaled = mo.Survey(survey.data / np.float32(factor), DT * factor, [0])
    fields = mo.standard(scaled, mo.DirectArrival(direct.data, DT * factor, [0], 560 * factor), 6)
    assert relative(fields.g_minus, mo.standard(survey, direct, 6).g_minus) < 0.01


def test_what_needs_neighbours_is_refused(trace):
    survey, direct = trace
    for call in (
        lambda: mo.plane_wave(survey, direct),
        lambda: mo.sparse_inversion(survey, direct),
        lambda: mo.angle_gathers(survey, MODEL),
        lambda: mo.compress(survey),
        lambda: mo.standard(
            survey, mo.DirectArrival(np.tile(direct.data, (2, 1, 1)), DT, [0, 1], 9)
        ),
    ):
        with pytest.raises(mo.InputError, match="1-D medium"):
            call()


@pytest.mark.parametrize("name", ["a.npz", "a.su", "a.sgy"])
def test_one_trace_is_written_and_read(name, trace):
    survey = trace[0]
    survey.save(name) if name.endswith("npz") else mo.write_traces(name, survey)
    np.testing.assert_array_equal(mo.read_survey(name).data, survey.data)


def test_plots_draw_curves(trace):
    fields = mo.standard(*trace)
    curve = mo.plotting.shot(trace[0]).lines[0]
    np.testing.assert_array_equal(curve.get_xdata(), trace[0].data[0, 0])
    for ax in (
        mo.plotting.gather(fields),
        mo.plotting.model(MODEL, trace[0], 560),
        mo.plotting.image(mo.migrate(trace[0], MODEL)),
    ):
        assert ax.lines and not ax.images


def test_the_measured_line(shared):
    score = script(shared / "measured" / "score.py")
    assert score.run("line")["transmission"] < 0.08
    assert score.run("line_losses")["transmission"] < 0.05
