import numpy as np
import pytest
from helpers import full_wavefield_scheme, relative
from scipy.sparse.linalg import lsqr

import marchops as mo
from marchops.modelling import example_medium
from marchops.schemes import Decomposed, Scheme
from marchops.solvers import LSQR, Adapter, Direct

SCHEMES = [mo.standard, mo.decomposed, mo.full_wavefield]
NAMES = ("g_minus", "g_plus", "f1_minus", "f1_plus")


def moved(direct, data=None, keep=slice(None), **changes):
    data = direct.data[keep] if data is None else data
    return mo.DirectArrival(data, **{"dt": direct.dt, "x": direct.x[keep], "depth": 500} | changes)


@pytest.mark.parametrize(("scheme", "count"), [*zip(SCHEMES, (12, 12, 10), strict=True)])
def test_shapes_history_and_precision(scheme, count, tiny):
    fields = scheme(*tiny)
    assert [entry.iteration for entry in fields.history] == list(range(1, count + 1))
    assert fields.history[0].status == "converged" and fields.settings["solver"]["name"] == "LSQR"
    assert np.all(np.diff(fields.t) > 0) and fields.t[len(fields.t) // 2] == 0
    for name in NAMES:
        assert getattr(fields, name).shape == (25, 25, len(fields.t))
        assert getattr(fields, name).dtype == np.float32
    np.testing.assert_allclose(fields.gathers("g_plus", 3), fields.g_plus[3], atol=1e-8)
    double = scheme(*tiny, dtype="float64").g_minus
    assert double.dtype == np.float64 and relative(fields.g_minus, double) < 1e-3


@pytest.mark.parametrize("units", [1e-20, 4.4e5, 1e25])
@pytest.mark.parametrize("initial", ["held", "inverse", "reversed"])
def test_units_of_the_direct_arrival_do_not_matter(units, initial, tiny_gappy):
    survey, direct = tiny_gappy
    plain, scaled = (
        mo.full_wavefield(survey, moved(direct, direct.data * np.float32(u)), 2, initial=initial)
        for u in (1, units)
    )
    assert relative(scaled.g_minus, plain.g_minus) < 1e-3


def test_defaults_follow_the_data():
    """A line of half the size, in space and in time, gives the same picture."""
    medium = example_medium()
    small = mo.modelling.Layered(medium.interfaces / 2, medium.velocity, medium.density)
    results = []
    for each, size in ((medium, 1), (small, 0.5)):
        grid = np.arange(25) * 20 * size, 0.008 * size, 96, (5 / size, 36 / size)
        fields = mo.decomposed(each.survey(*grid), each.direct_arrival(*grid, depth=500 * size), 3)
        results.append(fields.g_minus * size)
    assert relative(*results) < 1e-4


@pytest.mark.parametrize(
    "solver", [Direct(), LSQR(precondition=False, tolerance=1e-5), Adapter(lsqr, iter_lim=200)]
)
def test_solvers_can_be_swapped(solver, tiny_gappy):
    options = {"iterations": 1, "band": (10, 25), "damping": 0.1}
    found = mo.decomposed(*tiny_gappy, solver=solver, **options)
    assert relative(found.g_minus, mo.decomposed(*tiny_gappy, **options).g_minus) < 1e-3


def test_a_starved_solver_is_reported(tiny_gappy):
    with pytest.warns(mo.MarchopsWarning, match="stopped short"):
        fields = mo.decomposed(*tiny_gappy, 1, solver=LSQR(1, precondition=False))
    assert fields.history[0].status == "iteration limit"


@pytest.mark.parametrize("kind", [Scheme, Decomposed, full_wavefield_scheme])
def test_steps_and_callbacks(kind, tiny):
    scheme = kind(*tiny)
    scheme.step()
    early = scheme.fields()
    kept = early.spectra["g_minus"].copy()
    scheme.step(), scheme.step()
    np.testing.assert_array_equal(early.spectra["g_minus"], kept)
    stopped = kind(*tiny).run(callback=lambda running: running.iteration == 3)
    assert len(stopped.history) == 3
    np.testing.assert_array_equal(stopped.g_minus, scheme.fields().g_minus)


@pytest.mark.parametrize("inverse", ["T", "Y1", "Y2"])
def test_dead_shots_blur_the_psf(inverse, tiny, tiny_gappy):
    peaks = []
    for inputs in (tiny, tiny_gappy):
        scheme = Decomposed(*inputs)
        scheme.run(2)
        peaks.append(np.trace(scheme.psf(inverse), axis1=1, axis2=2).real.sum())
        assert scheme.step().status == "converged"
    assert peaks[1] / peaks[0] == pytest.approx(tiny_gappy[0].live_sources.mean(), abs=0.1)


@pytest.mark.parametrize("wavelet", [12.0, "direct", [-0.5, 0, 1, 0, -0.5], lambda f: f * (f < 30)])
def test_chosen_wavelets_reach_the_result(wavelet, line):
    fields, usual = mo.standard(*line, 0, wavelet=wavelet), mo.standard(*line, 0)
    assert relative(fields.g_plus, usual.g_plus) > 0.2
    spectrum = np.abs(fields.spectra["f1_plus"][:, :, 40] @ np.hanning(81))
    assert np.corrcoef(spectrum, np.abs(fields.wavelet))[0, 1] > 0.85


@pytest.mark.filterwarnings("ignore:R is far too weak")
def test_an_empty_window_of_r_gives_zeros_not_nan(tiny_gappy):
    survey, direct = tiny_gappy
    weak = survey.scaled(1e-30)
    fields = mo.decomposed(weak, direct, 4)
    assert np.isfinite(fields.g_plus).all() and np.abs(fields.f1_minus).max() < 1e-25


@pytest.mark.parametrize("scheme", SCHEMES)
def test_divergence_is_reported(scheme, tiny):
    with pytest.warns(mo.MarchopsWarning) as caught:
        scheme(tiny[0].scaled(4), tiny[1])
    assert any("diverges" in str(w.message) and "scaled too high" in str(w.message) for w in caught)


@pytest.mark.filterwarnings("ignore::marchops.MarchopsWarning")
def test_overflow_is_an_error(tiny):
    with pytest.raises(mo.InputError, match="scaled too high"):
        mo.standard(tiny[0].scaled(1e9), tiny[1])


def test_progress_bar(tiny, capsys):
    mo.standard(*tiny, 1)
    assert not capsys.readouterr().err
    mo.standard(*tiny, 1, progress=True)
    assert "standard" in capsys.readouterr().err


@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_psf_schemes_say_why_they_cannot_run(scheme, tiny, tiny_gappy):
    survey, direct = tiny_gappy
    with pytest.raises(mo.InputError, match="only 3 focal points.*standard scheme"):
        scheme(survey, moved(direct, keep=slice(3)))
    with pytest.raises(mo.InputError, match="not evenly spaced"):
        scheme(survey, moved(direct, keep=np.arange(25) != 7))
    with pytest.raises(mo.InputError, match="Both sources and receivers.*reconstruct"):
        scheme(survey.masked(None, survey.live_sources), direct)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": -1}, "whole number"),
        ({"initial": "invers"}, "choose one of"),
        ({"preset": "ours"}, "choose one of 'paper'"),
        ({"source": "gun"}, "choose one of"),
        ({"upgoing_offset": -1}, "zero or a positive"),
        ({"form": "x"}, "choose one of"),
        ({"band": (5, 500)}, "within 0 to 62.5"),
        ({"wavelet": 90}, "stay below"),
        ({"wavelet": [1, 0, 0]}, "zero-phase"),
        ({"window_offset": 40}, "window is empty"),
        ({"slowness": 0.4}, "s/m"),
        ({"dtype": "int32"}, "choose one of"),
    ],
)
def test_bad_settings(options, message, tiny):
    with pytest.raises(mo.InputError, match=message):
        mo.decomposed(*tiny, **options)


def test_inputs_must_match(tiny):
    survey, direct = tiny
    for other, message in [
        (moved(direct, dt=0.004), "sampling differs"),
        (moved(direct, direct.data[:, 1:]), "24 receivers"),
        (moved(direct, direct.data.swapaxes(1, 2)), "swapped"),
        (moved(direct, receiver_x=survey.x + 20), "stations differ"),
        (moved(direct, x=direct.x + 5000), "focal points"),
        (survey, "DirectArrival second"),
    ]:
        with pytest.raises(mo.InputError, match=message):
            mo.standard(survey, other)
