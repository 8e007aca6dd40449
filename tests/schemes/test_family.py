"""The other schemes, each against the layered modeller and against doing nothing."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_adjoint, correlation, random, relative
from pylops.waveeqprocessing import Marchenko
from scipy.signal.windows import tukey
from scipy.sparse.linalg import lsmr

import marchops as mo
from marchops.modelling import Layered, example_medium
from marchops.operators import MDC, Band, MarchenkoEquations, Mask, Stacked, Window
from marchops.solvers import Adapter

DIPS = (4e-4, 4.5e-4)
WITHIN = {"dips": (2e-4, 3e-4), "times": (-1, 0.9)}


def some(direct, index):
    return mo.DirectArrival(direct.data[index], direct.dt, direct.x[index], direct.depth)


def error(fields, medium, **options):
    return mo.misfit(fields, medium.wavefields(fields, DIPS, **options), **WITHIN)["g_minus"]


@pytest.mark.parametrize("free_surface", [False, True])
def test_the_equations_pass_the_dot_test(free_surface):
    band = Band.between(5, 30, dt=0.008, nfft=48)
    theta = Window(band, np.full((4, 3), 0.1), taper=0.03)
    equations = MarchenkoEquations(
        MDC(random((len(band), 4, 4)), 3), theta, free_surface=free_surface
    )
    assert_adjoint(Stacked(theta) @ equations, rtol=1e-3)


def test_under_a_free_surface_both_products_act_on_the_whole_of_f1():
    R, f0, coda = MDC(random((4, 3, 3)), 2), random((4, 3, 2), seed=1), random((2, 4, 3, 2), seed=2)
    equations = MarchenkoEquations(R, Mask(R.dims, [1, 1, 0]), free_surface=True)
    whole, kept = f0 + coda.sum(axis=0), np.array([1, 1, 0])[:, None]
    expected = coda - kept * np.stack([R.kernel @ whole, R.kernel.conj() @ whole])
    assert relative(equations @ coda - equations.data(f0), expected) < 1e-5


@pytest.mark.parametrize("solver", [None, Adapter(lsmr, maxiter=25)])
def test_inversion_agrees_with_the_iteration(solver, tiny):
    found, series = mo.inversion(*tiny, solver=solver), mo.standard(*tiny, 30)
    assert max(mo.misfit(found, series).values()) < 0.006


def test_inversion_agrees_with_pylops_and_the_truth(line):
    survey, direct = line[0], some(line[1], [40, 41])
    ours = mo.inversion(survey, direct, taper=0.016)
    start = mo.standard(survey, direct, 0).g_plus[..., ours.t >= 0].swapaxes(0, 1)
    peer = Marchenko(survey.data, survey.dt, dr=survey.dx, toff=0.04, nsmooth=2, nfmax=110)
    theirs = peer.apply_multiplepoints(direct.traveltime.T, G0=start, greens=True, iter_lim=15)[2]
    early = np.abs(ours.t) < 0.8
    assert relative(ours.g_minus[:, 20:61, early], theirs.swapaxes(0, 1)[:, 20:61, early]) < 0.05
    assert (
        error(ours, example_medium())
        < 0.15
        < error(mo.standard(survey, direct, 1), example_medium())
    )


def surface_line(line, density=(1000, 1600, 1100, 1500, 1200)):
    medium = Layered([160, 340, 620, 760], [2000] * 5, density)
    grid = line[0].x, 0.008, 160
    return medium, medium.survey(*grid, free_surface=True), medium.direct_arrival(*grid, depth=500)


@pytest.mark.filterwarnings("ignore:.*scaled too high")
def test_surface_multiples(line):
    medium, survey, direct = surface_line(line)
    direct = some(direct, [40])
    assert error(mo.surface_multiples(survey, direct), medium, free_surface=True) < 0.05
    assert error(mo.standard(survey, direct), medium, free_surface=True) > 0.25


@pytest.mark.filterwarnings("ignore:.*traces are dead")
def test_surface_multiples_with_psfs(line, half):
    medium, survey, direct = surface_line(line)
    plain, corrected = (
        mo.surface_multiples(survey.masked(half), direct, 10, psf=p) for p in (False, True)
    )
    assert (
        error(corrected, medium, free_surface=True)
        < 0.15
        < 0.55
        < error(plain, medium, free_surface=True)
    )


def test_a_series_that_stalls_is_reported(line):
    _, survey, direct = surface_line(line, [1000, 9000, 1100, 1500, 1200])
    with pytest.warns(mo.MarchopsWarning, match="has not converged"):
        mo.surface_multiples(survey, some(direct, [40]), 16)


def test_inversion_serves_where_the_series_diverges(line):
    medium, survey, direct = surface_line(line, [1000, 8000, 8000, 20000, 9000])
    direct = some(direct, [40])
    with pytest.warns(mo.MarchopsWarning, match="diverges.*free_surface"):
        series = mo.surface_multiples(survey, direct, 60)
    found = mo.inversion(survey, direct, 100, free_surface=True)
    assert (
        error(found, medium, free_surface=True)
        < 0.12
        < 1
        < error(series, medium, free_surface=True)
    )


@pytest.mark.filterwarnings("ignore:.*traces are dead")
@pytest.mark.slow
def test_sparse_inversion(line, half):
    survey, direct = line[0].masked(half), some(line[1], [40])
    found = mo.sparse_inversion(survey, direct)
    assert error(found, example_medium()) < 0.18
    assert mo.misfit(found, mo.standard(line[0], direct), whole=True)["g_plus"] < 0.09
    assert error(mo.inversion(survey, direct), example_medium()) > 0.6
    with pytest.raises(mo.InputError, match="Both sources and receivers"):
        mo.sparse_inversion(survey.masked(None, half), direct)


@pytest.mark.parametrize(("compensate", "events"), [(False, "primaries"), (True, "compensated")])
@pytest.mark.filterwarnings("ignore:R is far too weak")  # On purpose: that gives the primaries.
def test_multiple_elimination(compensate, events, line):
    survey = line[0]
    found = mo.eliminate_multiples(survey, [40], compensate=compensate)
    exact = example_medium().survey(survey.x, survey.dt, 160, events=events)
    truth = mo.eliminate_multiples(exact.scaled(1e-3), [40], 1, band=(0, 39.8)).recorded * 1e3
    deep = np.s_[0, 34:47, 55:125]  # Below the overburden's primaries, at near offsets.
    assert relative(found.data[deep], truth[deep]) < 0.025
    assert relative(found.recorded[deep], truth[deep]) > 0.3


def test_elimination_of_all_shots_equals_that_of_one(tiny):
    every, one = mo.eliminate_multiples(tiny[0]), mo.eliminate_multiples(tiny[0], 7)
    assert every.data.shape == (25, 25, 96) and relative(every.data[7], one.data[0]) < 1e-4
    one.save("one.npz")
    np.testing.assert_array_equal(mo.load("one.npz").data, one.data)
    assert len(mo.plotting.primaries(one)) == 3
    with pytest.raises(mo.InputError, match="live ones"):
        mo.eliminate_multiples(tiny[0], [25])
    with pytest.warns(mo.MarchopsWarning), pytest.raises(mo.InputError, match="diverges"):
        mo.eliminate_multiples(tiny[0].scaled(5), [12])


def test_plane_waves():
    # Long enough to hold the sources of the tilted wave's deepest reflection.
    line = mo.modelling.example_line(stations=101, samples=160)
    tilts = np.array([0, 1.5e-4])
    found, plain = (mo.plane_wave(*line, tilts, count) for count in (12, 1))
    x = line[1].x
    points = replace(found, focal_x=x, settings={})
    true = example_medium().wavefields(points, DIPS).spectra
    phases = np.exp(-2j * np.pi * found.band.f[:, None, None] * np.outer(x, tilts))
    central = np.s_[:, 40:61, np.abs(found.t) < 0.9]
    for name, bound in (
        ("g_minus", 0.105),
        ("g_plus", 0.03),
        ("f1_minus", 0.04),
        ("f1_plus", 0.03),
    ):
        truth = found.to_time(true[name] @ (phases * 20 * tukey(101, 0.3)[:, None]))[central]
        for ours, unprocessed, exact in zip(
            getattr(found, name)[central], getattr(plain, name)[central], truth, strict=True
        ):
            assert relative(ours, exact) < bound, name
            assert name != "g_minus" or relative(unprocessed, exact) > bound
    with pytest.raises(mo.InputError, match="s/m"):
        mo.plane_wave(*line, tilts=0.2)


@pytest.mark.parametrize("condition", ["deconvolution", "correlation"])
@pytest.mark.slow
def test_imaging_at_many_depths(condition):
    medium, x = example_medium(), np.arange(-600, 601, 20.0)
    survey, model = medium.survey(x, 0.008, 128), medium.model(x, np.arange(0, 800, 5))
    depths = [340, 530, 620, 760]  # An overburden multiple arrives as if from 530 m.
    images = [
        mo.image_levels(survey, model, depths, condition, iterations=n).data[30] for n in (8, 1)
    ]
    impedance = medium.velocity * medium.density
    exact = np.insert((np.diff(impedance) / (impedance[1:] + impedance[:-1]))[1:4], 1, 0)
    assert correlation(images[0], exact) > 0.97
    assert abs(images[0][1] / images[0][2]) < 0.1 < abs(images[1][1] / images[1][2])
