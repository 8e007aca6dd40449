"""Any recurrence with any product, and any operator or solver in their place."""

import copy
import pickle
from dataclasses import FrozenInstanceError
from functools import partial

import numpy as np
import pylops
import pytest
from helpers import full_wavefield_scheme, relative
from scipy.sparse.linalg import lsqr

import marchops as mo
from marchops import schemes
from marchops.modelling import example_line, live_pattern
from marchops.operators import MDC, Window
from marchops.schemes import PlainProduct, PSFProduct, Scheme
from marchops.solvers import LSQR, Adapter, Direct


class Relaxed(schemes.StandardRecurrence):
    """A user's own: only nine tenths of each update of f1⁺."""

    def advance(self, s, k):
        old, update = s.f1_plus, super().advance(s, k)
        s.f1_plus = 0.9 * s.f1_plus + 0.1 * old
        return update


def reconstructed(problem):
    """A user's own product."""
    survey = mo.reconstruct(problem.survey, iterations=2)
    return MDC.from_traces(survey.data, problem.band, survey.dx, problem.f0.shape[2])


@pytest.fixture(scope="module")
def short():
    return example_line(stations=41, samples=96)


@pytest.mark.filterwarnings("ignore:.*traces are dead")
@pytest.mark.parametrize(
    "recurrence",
    [
        schemes.StandardRecurrence(),
        schemes.FullWavefieldRecurrence(),
        schemes.SurfaceRecurrence(),
        schemes.PlaneWaveRecurrence(),
        Relaxed(),
    ],
    ids=lambda each: type(each).__name__,
)
def test_every_recurrence_works_with_every_product(recurrence, short):
    def g_minus(survey, product):
        return (
            Scheme(survey, short[1], recurrence=recurrence, product=product, band=(0, 25))
            .run(3)
            .g_minus
        )

    complete, gappy = g_minus(short[0], PlainProduct()), short[0].masked(live_pattern(41, 0.3))
    assert relative(g_minus(gappy, PlainProduct()), complete) > 0.34
    for product, bound in (
        (PSFProduct(), 0.002),
        (PSFProduct(anchored=False), 0.115),
        (PSFProduct(anchored=False, form="paper"), 0.32),
        (reconstructed, 0.002),
    ):
        assert relative(g_minus(gappy, product), complete) < bound, product


def test_the_two_recurrences_find_the_same_fields(tiny):
    full = Scheme(*tiny, recurrence=schemes.FullWavefieldRecurrence()).run(21)
    assert max(mo.misfit(full, mo.standard(*tiny, 22), whole=True).values()) < 1e-3


def test_what_each_psf_inverts(tiny):
    scheme = full_wavefield_scheme(*tiny)
    scheme.run(3)
    np.testing.assert_allclose(scheme.focusing("Y2"), scheme.f2, atol=1e-7)
    np.testing.assert_array_equal(scheme.focusing("Y1"), scheme.f1_minus.conj())
    with pytest.raises(mo.InputError, match="PSFProduct"):
        Scheme(*tiny).psf()


@pytest.mark.parametrize("function", [mo.standard, mo.decomposed, mo.inversion])
def test_any_operator_serves_as_r(function, tiny):
    survey, direct = tiny
    R = MDC.from_traces(survey.data, schemes.Problem(*tiny).band, survey.dx, 25)
    flat = pylops.FunctionOperator(R.matvec, R.rmatvec, *R.shape, dtype=R.dtype)
    count = 30 if function is mo.inversion else 3
    expected = function(survey.scaled(0.5), direct, count).g_minus
    assert relative(function(*tiny, count, reflection=0.5 * flat).g_minus, expected) < 1e-3


def test_pylops_own_mdc_serves_as_r(tiny):
    survey, samples = tiny[0], 2 * schemes.Problem(*tiny).samples - 1
    kernel = np.fft.rfft(survey.data.T, samples, axis=0) / np.sqrt(samples)
    R = pylops.waveeqprocessing.MDC(kernel, samples, 25, survey.dt, survey.dx, twosided=False)
    ours, theirs = mo.standard(*tiny, 4), mo.standard(*tiny, 4, reflection=R)
    assert max(mo.misfit(theirs, ours, times=(-0.4, 0.6), whole=True).values()) < 0.003


def test_a_reflection_that_does_not_fit_is_refused(tiny):
    problem = schemes.Problem(*tiny, band=(0, 30))
    for function, reflection in (
        (mo.standard, Scheme(*tiny, band=(3, 33)).reflection),
        (mo.standard, pylops.Identity(7)),
        (mo.standard, tiny[0].data),
        (mo.decomposed, problem.theta),
    ):
        with pytest.raises(mo.InputError, match="reflection"):
            function(*tiny, band=(0, 30), reflection=reflection)


@pytest.mark.parametrize("kind", [Scheme, schemes.Decomposed, full_wavefield_scheme])
def test_a_replaced_f0_is_used_from_the_start(kind, tiny):
    options = {} if kind is Scheme else {"transmission": "series", "anchored": False}
    scheme, usual = kind(*tiny, **options), kind(*tiny, **options).run(2)
    scheme.f0 = 2 * scheme.f0
    doubled = scheme.run(2)
    assert relative(doubled.g_plus, 2 * usual.g_plus) < 1e-4
    assert doubled.history[1].update == pytest.approx(usual.history[1].update, rel=1e-3)
    with pytest.raises(mo.InputError, match="f0 has shape"):
        scheme.f0 = usual.f1_plus


def test_parts_may_be_replaced_by_any_route(tiny):
    scheme = full_wavefield_scheme(*tiny)
    scheme.problem.f0 = 2 * scheme.f0
    scheme.reflection = Scheme(tiny[0].scaled(0.5), tiny[1]).reflection
    expected = mo.full_wavefield(tiny[0].scaled(0.5), tiny[1], 2)
    assert relative(scheme.run(2).g_minus, 2 * expected.g_minus) < 1e-4


def test_an_operator_that_returns_its_argument_spoils_nothing(tiny):
    scheme = full_wavefield_scheme(
        *tiny, product=lambda problem: pylops.Identity(problem.dims, dtype="complex64")
    )
    f0 = scheme.f0.copy()
    scheme.step()
    np.testing.assert_array_equal(scheme.f0, f0)


def test_a_new_f0_keeps_a_warm_start(tiny):
    scheme = Scheme(*tiny)
    scheme.f1_plus = warm = 3 * scheme.f0
    scheme.f0 = 2 * scheme.f0
    assert scheme.f1_plus is warm


@pytest.mark.parametrize("foreign", [False, True])
def test_a_replaced_window_serves_everywhere(foreign, tiny):
    expected = mo.standard(*tiny, 4, window_offset=0.1, upgoing_offset=None)
    scheme, edge, taper = Scheme(*tiny), expected.window_edge.T, expected.settings["taper"]
    in_time = Window(expected.t, edge, taper=taper)
    weights = pylops.Diagonal(in_time @ np.ones(in_time.dims))
    scheme.theta = weights if foreign else Window(scheme.problem.band, edge, taper=taper)
    found = scheme.run(4)
    assert relative(found.g_minus, expected.g_minus) < 1e-4 and found.g_minus.dtype == np.float32
    assert foreign or np.array_equal(found.window_edge, expected.window_edge)


@pytest.mark.parametrize("part", ["f0", "theta", "A"])
def test_a_checkpoint_knows_what_was_replaced(part, tiny):
    def run(factor, count):
        scheme = Scheme(*tiny)
        if factor:
            usual = scheme.reflection.operator(25) if part == "A" else getattr(scheme, part)
            setattr(scheme, part, factor * usual)
        return scheme.run(count, checkpoint="saved")

    run(0.5, 2), run(0.5, 3)
    for factor in (None, 0.6):
        with pytest.raises(mo.InputError, match="made with another"):
            run(factor, 4)


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
@pytest.mark.parametrize(
    "kind",
    [Scheme, full_wavefield_scheme, partial(Scheme, recurrence=schemes.PlaneWaveRecurrence())],
)
def test_copies_go_on_by_themselves(kind, twin, tiny):
    scheme = kind(*tiny)
    scheme.step()
    other, changed = twin(scheme), twin(scheme)
    changed.f0 = 2 * changed.f0
    changed.step()
    found = other.run(3)
    assert scheme.iteration == 1
    again = scheme.run(3)
    np.testing.assert_array_equal(found.g_plus, again.g_plus)
    assert (found.history, found.misfits, found.settings) == (
        again.history,
        again.misfits,
        again.settings,
    )


RUNS = {
    "standard": (
        mo.standard,
        {"weights": "spacing", "iterations": 3, "wavelet": [-0.5, 0, 1, 0, -0.5]},
    ),
    "function": (mo.standard, {"iterations": 2, "wavelet": lambda f: f**2 * np.exp(-f / 8)}),
    "decomposed": (mo.decomposed, {"iterations": 2, "solver": {"Y": Direct()}}),
    "paper": (mo.full_wavefield, {"iterations": 1, "preset": "paper", "slowness": 3e-4}),
    "surface": (mo.surface_multiples, {"iterations": 2, "psf": True, "initial": "inverse"}),
    "plane": (
        mo.plane_wave,
        {"iterations": 2, "tilts": 1e-4, "solver": Adapter(lsqr, iter_lim=99)},
    ),
    "inversion": (mo.inversion, {"damping": 0.2, "dtype": "float64"}),
    "sparse": (mo.sparse_inversion, {"iterations": 25, "sparsity": 0.05}),
    "elimination": (mo.eliminate_multiples, {"shots": [7], "compensate": True}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_stored_settings_repeat_the_run(name, tiny):
    function, options = RUNS[name]
    inputs, values = (tiny[:1], "data") if name == "elimination" else (tiny, "g_minus")
    first = function(*inputs, **options)
    first.save("first.npz")
    again = function(*inputs, **mo.load("first.npz").settings)
    assert relative(getattr(again, values), getattr(first, values)) < 1e-4


def test_each_setting_alone_changes_nothing(tiny):
    survey, direct = tiny[0].masked(live_pattern(25, 0.2)), tiny[1]
    direct = mo.DirectArrival(direct.data[4:20], direct.dt, direct.x[4:20], direct.depth)
    first = mo.decomposed(survey, direct, 1)
    for key, value in first.settings.items():
        again = mo.decomposed(survey, direct, **{"iterations": 1, key: value})
        assert np.array_equal(again.g_minus, first.g_minus), key
    with pytest.raises(mo.InputError, match="scheme is 'decomposed'"):
        mo.full_wavefield(survey, direct, **first.settings)
    with pytest.raises(FrozenInstanceError):
        schemes.Problem(*tiny).resolved.taper = 1


@pytest.mark.parametrize(
    "name", ["os.system", "print", "__main__.mine", "scipy.sparse.linalg.eigs"]
)
def test_a_record_names_known_solvers_only(name, tiny):
    with pytest.raises(mo.InputError, match="no record of a known solver"):
        mo.standard(*tiny, solver={"name": name, "options": {}})


@pytest.mark.parametrize("kind", ["f0", "Y", "deblurring"])
def test_each_solve_takes_its_own_solver(kind, tiny_gappy):
    options = {"initial": "inverse", "anchored": False, "solver": {kind: LSQR(precondition=False)}}
    fields = mo.decomposed(*tiny_gappy, 2, **options)
    assert {name: len(curves) for name, curves in fields.misfits.items()} == {
        "f0": 1,
        "Y": 3,
        "deblurring": 2,
    }
    assert [name for name, curves in fields.misfits.items() if len(curves[-1]) > 3] == [kind]
    assert [ax.get_title() for ax in mo.plotting.misfits(fields)] == list(fields.misfits)
    with pytest.raises(mo.InputError, match="key of solver"):
        mo.decomposed(*tiny_gappy, solver={"deblur": LSQR()})


def test_redatuming_and_the_radon_method_take_theirs(tiny, tiny_gappy):
    deep = mo.redatum(mo.standard(*tiny, 2), solver={"redatuming": LSQR(precondition=False)})
    assert len(deep.misfits["redatuming"][0]) > 3
    with pytest.warns(mo.MarchopsWarning, match="stopped short"):
        filled = mo.reconstruct(tiny_gappy[0], "radon", solver=LSQR(3))
    assert len(filled.misfits["reconstruction"][0]) == 3
    with pytest.warns(mo.MarchopsWarning, match="stopped short"):
        mo.reconstruct(tiny_gappy[0], solver=lambda A, b: np.zeros(A.shape[1]), iterations=1)


def test_putting_a_part_back_changes_nothing(tiny):
    scheme = Scheme(*tiny)
    for name in ("theta", "theta_minus", "reverse", "A"):
        setattr(scheme, name, getattr(scheme, name))
    own, scheme.theta = scheme.theta, 0.5 * scheme.theta
    scheme.theta = own
    found = scheme.run(2)
    np.testing.assert_array_equal(found.g_minus, mo.standard(*tiny, 2).g_minus)
    assert not scheme.problem.replaced


def test_a_name_that_nothing_reads_is_not_set_silently(tiny):
    scheme = full_wavefield_scheme(*tiny)
    for name in ("window", "product", "solver", "f1_plus"):
        with pytest.raises(AttributeError, match="You may replace|follows from the state"):
            setattr(scheme, name, scheme.theta)
    with pytest.warns(mo.MarchopsWarning, match="changes no result"):
        scheme.thetta = scheme.theta
    scheme.run(1, callback=lambda s: setattr(s, "f2_old", s.f2))
    assert scheme.f2_old is scheme.f2


def test_a_count_of_ones_own_is_kept(tiny):
    class Longer(schemes.StandardRecurrence):
        default_iterations = 14

        def start(self, s):
            s.starts = getattr(s, "starts", 0) + 1
            super().start(s)

    scheme = Scheme(*tiny, recurrence=Longer())
    assert len(scheme.run().history) == 14 and scheme.starts == 1
    assert len(Scheme(*tiny, iterations=14).run().history) == 14
    seen = []
    mo.standard(*tiny, 1, callback=seen.append)
    assert type(seen[0]) is Scheme and seen[0].step().iteration == 2
