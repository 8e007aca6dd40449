import sys

import numpy as np
import pytest

import marchops as mo
from marchops.core import arrays
from marchops.data.survey import with_traces
from marchops.data.wavefields import NAMES
from marchops.schemes import FullWavefieldRecurrence, PSFProduct, Scheme

pytestmark = pytest.mark.filterwarnings("ignore::marchops.MarchopsWarning")

AGREED = 0.002

RUNS = {
    "standard": lambda *line: mo.standard(*line, 4),
    "decomposed": lambda *line: mo.decomposed(*line, 4),
    "full wavefield": lambda *line: mo.full_wavefield(*line, 3),
    "paper": lambda *line: mo.decomposed(*line, 2, preset="paper"),
    "no anchor": lambda *line: mo.decomposed(*line, 2, anchored=False),
    "frozen": lambda *line: mo.decomposed(*line, 2, anchored=False, frozen=True),
    "surface multiples": lambda *line: mo.surface_multiples(*line, 2),
    "plane wave": lambda *line: mo.plane_wave(*line, [0, 1e-4], 2),
    "inversion": lambda *line: mo.inversion(*line, 4),
    "sparse inversion": lambda *line: mo.sparse_inversion(*line, 3),
}


def moved(survey, put):
    return with_traces(survey, put(survey.data))


@pytest.mark.parametrize("name", RUNS)
def test_schemes_give_what_numpy_gives(name, tiny_gappy, put, assert_same):
    survey, direct = tiny_gappy
    found, due = RUNS[name](moved(survey, put), direct), RUNS[name](survey, direct)
    for field in NAMES:
        assert_same(getattr(found, field), getattr(due, field), AGREED)
    assert_same(found.gathers("g_minus", 1), arrays.to_host(found.g_minus)[1])


def test_dead_receivers_and_sources_off_the_grid(tiny, put, assert_same):
    survey, direct = tiny
    shifts = np.random.default_rng(0).uniform(-3, 3, len(survey.x))
    for options in ({"live_receivers": survey.x % 60 > 0}, {"source_x": survey.x + shifts}):
        found, due = (
            mo.Survey(each(survey.data), survey.dt, survey.x, **options)
            for each in (put, np.asarray)
        )
        fields = [mo.decomposed(each, direct, 2) for each in (found, due)]
        assert_same(fields[0].g_minus, fields[1].g_minus, AGREED)
        assert_same(mo.reconstruct(found).data, mo.reconstruct(due).data, AGREED)


def test_the_survey_decides_where_a_scheme_runs(tiny, put, assert_same):
    survey, direct = tiny
    x, times = (put(np.float32(each)) for each in (direct.x, direct.traveltime))
    there = mo.DirectArrival(put(direct.data), direct.dt, x, direct.depth, times)
    due = mo.standard(survey, direct, 2).g_minus
    assert_same(mo.standard(moved(survey, put), there, 2).g_minus, due, AGREED)
    here = mo.standard(survey, there, 2).g_minus
    assert isinstance(here, np.ndarray) and np.allclose(here, due, atol=1e-4 * np.abs(due).max())


@pytest.mark.parametrize("recurrence", [None, FullWavefieldRecurrence()], ids=["standard", "full"])
@pytest.mark.parametrize("product", [None, PSFProduct()], ids=["plain", "PSF"])
def test_no_iteration_moves_a_field(recurrence, product, gappy, put):
    """Every transfer, in either direction, passes through ``to_host``."""
    scheme = Scheme(moved(gappy[0], put), gappy[1], recurrence=recurrence, product=product)
    sizes = []

    def watch(frame, event, _):
        if event == "call" and frame.f_code is arrays.to_host.__code__:
            x, caller = frame.f_locals["x"], frame.f_back.f_code
            if arrays.on_device(x) or caller is arrays.moved_to.__code__:
                sizes.append(np.prod(x.shape))

    sys.setprofile(watch)
    try:
        scheme.step(), scheme.step()
    finally:
        sys.setprofile(None)
    assert 0 < max(sizes) < np.prod(scheme.f0.shape) / 20


@pytest.mark.parametrize("causal", [False, True])
def test_redatuming(causal, put, assert_same):
    survey, direct = mo.modelling.example_line(stations=21)
    found, due = (
        mo.redatum(mo.standard(each, direct, 4), causal=causal)
        for each in (moved(survey, put), survey)
    )
    assert_same(found.data, due.data, AGREED)


@pytest.mark.parametrize("gaps", ["shots", "near offsets"])
def test_reconstruction(gaps, tiny, tiny_gappy, put, assert_same):
    survey = tiny_gappy[0]
    if gaps == "near offsets":
        survey = tiny[0].masked(live_traces=tiny[0].stations.distances() > 30)
    assert_same(mo.reconstruct(moved(survey, put)).data, mo.reconstruct(survey).data, AGREED)


def test_results_are_saved_and_runs_resumed(tiny, put, assert_same):
    survey, direct = moved(tiny[0], put), tiny[1]
    due = mo.standard(*tiny, 4)
    mo.standard(survey, direct, 2, checkpoint="saved")
    fields = mo.standard(survey, direct, 4, checkpoint="saved")
    assert_same(fields.g_minus, due.g_minus, AGREED)
    fields.save("fields.npz"), survey.save("survey.npz")
    assert_same(fields.g_minus, mo.load("fields.npz").g_minus)
    assert_same(survey.data, mo.load("survey.npz").data)
    assert (repr(survey), survey.nbytes) == (repr(tiny[0]), tiny[0].nbytes)


def test_scaled_and_shifted_surveys(tiny, put, assert_same):
    found, due = (each.scaled(2).shifted(0.01) for each in (moved(tiny[0], put), tiny[0]))
    assert_same(found.data, due.data)
