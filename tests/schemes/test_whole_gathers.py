"""Every receiver and every dip, against the exact answer, with no rescaling."""

import warnings

import numpy as np
import pytest
from helpers import relative

import marchops as mo
from marchops.modelling import Layered, example_medium, live_pattern
from marchops.operators import PSF, DipFilter, Mask
from marchops.schemes import Decomposed, Problem
from marchops.solvers import LSQR, Direct

BAND = {"band": (0, 40)}  # The same for every pattern of dead shots.
WHOLE = {"whole": True, "times": (0, 0.8)}
STATION = np.arange(81)


@pytest.fixture(scope="module")
def complete(line):
    return mo.standard(*line, **BAND)


@pytest.fixture(scope="module")
def exact(complete):
    return example_medium().wavefields(complete)


def gather_errors(fields, exact):
    """Of G⁺ + G⁻, for every tenth focal point."""
    ours, true = (
        sum(each.gathers(name, STATION[::10]) for name in ("g_plus", "g_minus"))[..., exact.t < 0.8]
        for each in (fields, exact)
    )
    return np.linalg.norm(ours - true, axis=(1, 2)) / np.linalg.norm(true, axis=(1, 2))


def test_the_exact_answer_at_every_dip_is_the_tapered_one_at_gentle_dips(complete, exact):
    tapered = example_medium().wavefields(complete, (4e-4, 4.5e-4))
    assert max(mo.misfit(exact, tapered, dips=(2e-4, 3e-4)).values()) < 0.008


def test_the_held_inverse_beats_both_of_its_parents(line, complete, exact):
    held = mo.misfit(complete, exact, **WHOLE)
    assert held["g_plus"] < 0.05 and held["g_minus"] < 0.23
    for initial, worse in (("reversed", 0.11), ("inverse", 0.4)):
        other = mo.standard(*line, initial=initial, **BAND)
        assert mo.misfit(other, exact, **WHOLE)["g_plus"] > worse


def test_the_held_inverse_undoes_losses_along_the_line(line):
    survey, direct = line
    loss = (1 + 0.15 * np.sin(survey.x / 500)).astype("float32")
    lossy = mo.DirectArrival(direct.data * loss[:, None], direct.dt, direct.x, direct.depth)
    f0, plain = (Problem(survey, each).initial_focusing() for each in (lossy, direct))
    assert relative((f0 * loss[:, None])[:, 20:61, 30:51], plain[:, 20:61, 30:51]) < 0.06


def test_a_monopole_keeps_its_pattern(line, complete):
    survey = line[0]
    direct = mo.direct_arrival(survey, example_medium().model(survey.x, range(0, 601, 10)), 500)
    kept, reversed_, as_dipole = (
        mo.standard(survey, direct, 0, **options)
        for options in ({}, {"initial": "reversed"}, {"source": "dipole"})
    )
    assert (kept.settings["source"], complete.settings["source"]) == ("monopole", "dipole")
    assert (
        relative(kept.g_plus, reversed_.g_plus)
        < 0.06
        < 0.3
        < relative(as_dipole.g_plus, kept.g_plus)
    )


def test_a_reflector_just_above_the_focal_level_stays_out_of_g_minus():
    medium = Layered([200, 450, 640], [2000] * 4, [1000, 1800, 1000, 1500])
    grid = np.arange(61) * 20, 0.008, 128
    inputs = medium.survey(*grid), medium.direct_arrival(*grid, depth=500)
    two, one = (mo.standard(*inputs, upgoing_offset=offset) for offset in (0, None))
    exact = medium.wavefields(two)
    assert (
        mo.misfit(two, exact, **WHOLE)["g_minus"] < 0.4 * mo.misfit(one, exact, **WHOLE)["g_minus"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("live", "share"),
    [
        (live_pattern(81, 0.5, seed=1), 0.7),
        (live_pattern(81, 0.8, seed=2), 0.9),
        (STATION % 2 == 0, 0.7),
        (STATION % 5 == 0, 0.7),
        (np.abs(STATION - 35) > 10, 1),
    ],
    ids=["half at random", "most at random", "every second", "every fifth", "one wide gap"],
)
def test_a_correction_never_makes_a_gather_worse(live, share, line, exact):
    survey, direct = line[0].masked(live), line[1]
    with warnings.catch_warnings(action="ignore", category=mo.MarchopsWarning):
        uncorrected = gather_errors(mo.standard(survey, direct, **BAND), exact)
        for scheme in (mo.decomposed, mo.full_wavefield):
            corrected = gather_errors(scheme(survey, direct, **BAND), exact)
            np.testing.assert_array_less(corrected, share * uncorrected)


@pytest.mark.parametrize("side", ["sources", "receivers"])
def test_one_warning_names_the_wide_gaps(side, line):
    live = (np.abs(STATION - 50) > 7) & (STATION > 10) & (STATION != 20)
    with pytest.warns(mo.MarchopsWarning) as caught:
        mo.decomposed(line[0].masked(**{f"live_{side}": live}), line[1], 0)
    (message,) = (str(warning.message) for warning in caught)
    assert (
        f"{side} are dead from 60 to 340 m, which harms the focal points from -220 to 620"
        in message
    )
    assert "from -800 to -600 m" in message and "reconstruct" in message


def test_the_paper_preset_solves_the_papers_equation(gappy):
    """X Γ = R M F, written out with dense matrices and the filters that the preset names."""
    every_dip = {"focal_taper": (0.95, 1.1), "mute": False, "direct_damping": 0.1, "damping": 0.1}
    scheme = Decomposed(*gappy, preset="paper", solver=Direct(), band=(10, 25), **every_dip)
    problem, F = scheme.problem, scheme.f0
    M = Mask(F.shape, gappy[0].live_sources)

    def inverse(A):
        u, s, vh = np.linalg.svd(A, full_matrices=False)
        gain = s / (s**2 + (0.1 * s[:, :1]) ** 2)
        return (vh.conj().swapaxes(1, 2) * gain[:, None]) @ u.conj().swapaxes(1, 2)

    R = mo.operators.MDC.from_traces(gappy[0].data, problem.band, 20, gathers=81)
    X = (R @ M @ F) @ inverse(PSF(inverse(F), M, F).kernel)
    gentle = DipFilter(F.shape, problem.band.f, 20, (2e-4, 3e-4))
    assert relative(gentle @ scheme.A(F), gentle @ X) < 0.04
    assert relative(gentle @ R @ M @ F, gentle @ X) > 0.4


@pytest.mark.parametrize("scheme", [mo.standard, mo.decomposed, mo.full_wavefield])
def test_the_paper_preset_has_nothing_of_ours(scheme, tiny, tiny_gappy):
    inputs = tiny if scheme is mo.standard else tiny_gappy
    fields = scheme(*inputs, 2, preset="paper")
    settings = fields.settings
    assert (settings["preset"], settings["initial"]) == ("paper", "inverse")
    assert settings["upgoing_offset"] == settings["window_offset"]
    assert not settings.get("anchored") and settings.get("form", "paper") == "paper"
    assert fields.history[0].solver_iterations > 5 and fields.history[0].status == "converged"
    preconditioned = scheme(*inputs, 2, preset="paper", solver=LSQR())
    assert preconditioned.history[0].solver_iterations <= 2
    assert relative(preconditioned.g_minus, fields.g_minus) < 0.05
