"""What saves time or memory, and that it changes no result."""

import weakref

import numpy as np
import pytest
from helpers import random, relative

import marchops as mo
from marchops.modelling import Layered
from marchops.schemes import (
    FullWavefieldRecurrence,
    Scheme,
    StandardRecurrence,
    SurfaceRecurrence,
)
from marchops.schemes.running import economy
from marchops.schemes.setup import period

STRONG = Layered([100, 200, 290, 400, 480, 700], [2000] * 7, [1000, 3000] * 3 + [1200])
GRID = np.arange(-1000, 1001, 25.0), 0.01, 180, (4, 28)


@pytest.fixture(scope="module")
def strong():
    direct = STRONG.direct_arrival(*GRID, depth=600, focal_x=[0, 100])
    return STRONG.survey(*GRID), direct


def test_noisy_data_stop_early_and_the_record_repeats_that(tiny):
    survey, direct = tiny
    noise = 0.05 * survey.data.std() * random(survey.data.shape, "float32")
    noisy = mo.Survey(survey.data + noise, survey.dt, survey.x)
    fields = mo.standard(noisy, direct)
    assert len(fields.history) == 8 and len(mo.standard(noisy, direct, 12).history) == 12
    assert relative(fields.g_minus, mo.standard(noisy, direct, 12).g_minus) < 0.01
    assert np.array_equal(mo.standard(noisy, direct, **fields.settings).g_minus, fields.g_minus)
    assert len(Scheme(noisy, direct, iterations=12).run().history) == 12


def test_a_strongly_scattering_earth_is_iterated_to_its_end(strong):
    fields, solved = mo.standard(*strong), mo.inversion(*strong, 300)
    with pytest.warns(mo.MarchopsWarning, match="has not converged"):
        twelve = mo.standard(*strong, 12)
    plain = Scheme(*strong, preset="paper", initial="reversed", upgoing_offset=0)
    for _ in fields.history:
        plain.step()
    ours, short, slow = (
        relative(f.g_minus, solved.g_minus) for f in (fields, twelve, plain.fields())
    )
    assert 12 < len(fields.history) < 40 and ours < 0.6 * slow < 0.6 * short
    again = mo.standard(*strong, **fields.settings)
    assert np.array_equal(again.g_plus, fields.g_plus)


def test_overshooting_leaves_nothing_inside_the_window(strong):
    scheme = Scheme(*strong)
    for _ in range(14):
        scheme.step()
    spectra = scheme.recurrence.spectra(scheme)
    assert relative(scheme.f1_minus, spectra["f1_minus"]) > 1e-3
    assert relative(spectra["f1_minus"], scheme.theta_minus @ scheme.u) < 1e-6


@pytest.mark.parametrize("free_surface", [False, True])
def test_the_period_is_as_short_as_the_data_allow(free_surface, monkeypatch):
    medium, grid = (
        Layered([150, 300, 520], [2000] * 4, [1000, 1900, 1200, 2200]),
        (*GRID[:2], 160, GRID[3]),
    )
    inputs = (
        medium.survey(*grid, free_surface=free_surface),
        medium.direct_arrival(*grid, depth=400),
    )
    run = mo.surface_multiples if free_surface else mo.standard
    full = run(*inputs, 6)
    monkeypatch.setattr(period, "SMALL", 0)
    short = run(*inputs, 6)
    if free_surface:  # Its multiples go on, and would wrap around by 4%.
        assert short.band == full.band
        return
    assert short.band.nfft < 0.8 * full.band.nfft
    for name in ("g_minus", "g_plus", "f1_minus"):
        assert relative(getattr(short, name), getattr(full, name)) < 0.01
        assert 0 < mo.misfit(short, full, whole=True)[name] < 0.02


def test_a_record_that_is_cut_short_keeps_room_for_what_follows(monkeypatch):
    monkeypatch.setattr(period, "SMALL", 0)
    fields = mo.standard(*mo.modelling.example_line(stations=41, samples=96))
    assert np.linalg.norm(fields.g_plus[..., fields.t < 0]) < 0.004 * np.linalg.norm(fields.g_plus)


def test_a_released_checkpoint_on_the_full_period_is_done_again(tiny, monkeypatch):
    from marchops.core.store import read_store, write_store

    mo.standard(*tiny, 2, checkpoint="saved")
    header, state = read_store("saved/iteration-0002.npz")
    del header["identity"]["upgoing_offset"], header["kind"]
    write_store("saved/iteration-0002.npz", "checkpoint", header, state)
    monkeypatch.setattr(period, "SMALL", 0)
    resumed = mo.standard(*tiny, 3, checkpoint="saved")
    assert len(resumed.band) < len(state["u"])
    assert np.array_equal(resumed.g_minus, mo.standard(*tiny, 3).g_minus)


@pytest.mark.parametrize("scheme", [mo.full_wavefield, mo.decomposed])
@pytest.mark.parametrize("initial", ["held", "inverse"])
def test_large_fields_give_the_same_result(scheme, initial, tiny_gappy, monkeypatch):
    usual = scheme(*tiny_gappy, 3, initial=initial, continued=True)
    monkeypatch.setattr(economy, "LARGE", 0)
    monkeypatch.setattr(economy, "STRIDE", 4)
    found = scheme(*tiny_gappy, 3, initial=initial, continued=True, checkpoint="saved")
    for name, values in usual.spectra.items():
        assert relative(found.spectra[name], values) < 1e-4
    assert found.history[-1].update == pytest.approx(usual.history[-1].update, rel=0.1)


@pytest.mark.parametrize(
    "kind", [StandardRecurrence, FullWavefieldRecurrence, SurfaceRecurrence], ids=lambda k: k.name
)
def test_the_plain_equations_give_the_same_bits(kind, tiny):
    class Plain(kind):
        advance = kind.advance.__wrapped__

    ours, plain = (Scheme(*tiny, recurrence=each()) for each in (kind, Plain))
    for _ in range(3):
        kept = {
            name: (field := getattr(ours, name), field.copy()) for name in ours.recurrence.state
        }
        assert ours.step() == plain.step()
        for name, (field, before) in kept.items():
            np.testing.assert_array_equal(getattr(ours, name), getattr(plain, name))
            np.testing.assert_array_equal(field, before)


def test_large_fields_are_held_four_at_a_time(tiny, monkeypatch):
    monkeypatch.setattr(economy, "LARGE", 0)
    monkeypatch.setattr(economy, "STRIDE", 4)
    fields, counts = [], []

    def counting(problem):
        def A(F, inverse):
            fields.extend(map(weakref.ref, (F, result := 0.1 * F)))
            counts.append(len({id(each()) for each in fields if each() is not None}))
            return result

        return A

    scheme = Scheme(*tiny, recurrence=FullWavefieldRecurrence(), product=counting)
    for _ in range(4):
        scheme.step()
        fields.extend(weakref.ref(getattr(scheme, name)) for name in scheme.recurrence.state)
    assert max(counts) == 4


def test_an_interrupted_step_on_large_fields_is_not_continued(tiny, monkeypatch):
    def interrupt(F, inverse):
        raise KeyboardInterrupt

    monkeypatch.setattr(economy, "LARGE", 0)
    scheme = Scheme(*tiny, recurrence=FullWavefieldRecurrence())
    A, scheme.A = scheme.A, interrupt
    with pytest.raises(KeyboardInterrupt):
        scheme.step()
    scheme.A = A
    with pytest.raises(mo.InputError, match="was interrupted"):
        scheme.step()
