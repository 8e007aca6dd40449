"""The paper's equations, against dense linear algebra."""

import numpy as np
import pytest
from helpers import random, relative

import marchops as mo
from marchops.operators import MDC, Sampling
from marchops.psf import paper
from marchops.psf.damping import CANDIDATES, cross_validated_damping
from marchops.psf.step import Rows, reduced
from marchops.schemes import Decomposed, Scheme

F, R = random((2, 8, 4), "complex128"), random((2, 8, 8), "complex128", 1)
LIVE, DELTA = [0, 2, 3, 5, 7], MDC(np.tile(np.diag([1, 1, 1, 0.5 + 0j]), (2, 1, 1)))
S = Sampling((2, 8, 1), LIVE, dtype="complex128")


def test_f0_and_y_invert_to_the_delta_pulse():
    Gd = F.swapaxes(1, 2)
    assert relative(Gd @ MDC.of(paper.initial(MDC(Gd), DELTA, None, 0)).kernel, DELTA.kernel) < 1e-8
    assert relative(paper.inverse(MDC(F), DELTA, None, 0).kernel @ F, DELTA.kernel) < 1e-8


def test_the_series_sums_to_the_transmission():
    coda = 0.1 * random(F.shape, "complex128", 2)
    T = paper.transmission_series(MDC(np.linalg.pinv(F)), MDC(coda))
    assert relative(MDC.of(T).kernel @ (F + coda), np.tile(np.eye(4), (2, 1, 1))) < 1e-5


@pytest.mark.parametrize("form", ["paper", "reduced"])
def test_deblurring_is_exact_where_r_holds_only_what_y_holds(form):
    Y = MDC(np.linalg.pinv(F))
    whole = R @ F @ Y.kernel
    live, Gamma = MDC(whole[..., LIVE]), paper.point_spread(Y, S.H @ S, MDC(F))
    X = (
        paper.deblurred(live @ S, MDC(F), Gamma, None, 0)
        if form == "paper"
        else live @ reduced(S, MDC(F), Y, None, 0)
    )
    assert relative(MDC.of(X).kernel, whole @ F) < 1e-6
    assert relative(MDC.of(paper.blurred(live @ S, MDC(F))).kernel, whole @ F) > 0.3


def test_the_damping_is_that_of_leaving_each_source_out():
    sampled = random((1, 12, 30), "complex128") * np.geomspace(1, 0.003, 12)[:, None]
    kernel = random((1, 60, 12), "complex128", 1) @ sampled + 0.25 * random((1, 60, 30), seed=2)

    def cost(damping):
        total, (A,), (b,) = 0, sampled, kernel
        for kept in ~np.eye(30, dtype=bool):
            normal = A[:, kept] @ A[:, kept].conj().T + (
                damping * np.linalg.norm(A, 2)
            ) ** 2 * np.eye(12)
            X = b[:, kept] @ A[:, kept].conj().T @ np.linalg.inv(normal)
            total += np.linalg.norm(X @ A[:, ~kept] - b[:, ~kept]) ** 2
        return total

    assert cross_validated_damping(sampled, kernel)[0] == pytest.approx(
        min(CANDIDATES, key=cost), rel=0.15
    )


def test_what_the_anchor_misses_is_deblurred_at_gentle_dips(gappy, line):
    scheme = Decomposed(*gappy, band=(0, 25))
    A, f0, whole = scheme.A, scheme.f0, Scheme(*line, band=(0, 25)).A
    # An anchor that knows nothing leaves all of R M to the iteration's own PSF.
    A.kernel, A.anchor = scheme.reflection.kernel, np.zeros_like(A.anchor)
    A._rows = Rows(np.arange(len(A.anchor[0])), scheme.problem.stations, None)
    A.anchor[..., gappy[0].live_sources] = A.kernel
    found, plain, true = (
        each[:, 30:51] @ np.hanning(81) for each in (A(f0), A.anchor @ f0, whole(f0))
    )
    assert relative(found, true) < 0.32 and relative(plain, true) > 0.5


def test_complete_data_have_a_unit_psf(line):
    scheme = Decomposed(*line, band=(0, 25))
    vertical = scheme.psf()[len(scheme.f0) // 2, 40] @ np.hanning(81)
    assert vertical == pytest.approx(1, abs=0.03)


def test_the_series_and_the_inversion_give_one_psf(tiny):
    schemes = [
        Decomposed(*tiny, transmission=way, inverse_damping=0.01) for way in ("series", "inversion")
    ]
    for scheme in schemes:
        scheme.run(2)
    series, inversion = (scheme.psf("T")[10:-10, 12] @ np.hanning(25) for scheme in schemes)
    assert relative(series, inversion) < 0.002


def test_before_any_iteration_g_plus_is_the_direct_wave(tiny):
    fields = mo.full_wavefield(*tiny, 0)
    assert relative(fields.g_plus, fields.f1_plus[..., ::-1]) < 0.002


@pytest.mark.parametrize(
    "scheme", [mo.decomposed, pytest.param(mo.full_wavefield, marks=pytest.mark.slow)]
)
def test_the_preset_removes_most_artefacts_at_the_papers_sampling(scheme):
    medium, x = mo.modelling.example_medium(), np.arange(-1000, 1001, 10.0)
    survey, direct = medium.survey(x, 0.008, 160), medium.direct_arrival(x, 0.008, 200, depth=500)
    gappy = survey.masked(mo.modelling.live_pattern(len(x), 0.5))
    same = {"iterations": 6, "preset": "paper", "wavelet": 16, "solver": mo.solvers.LSQR()}
    complete, found = mo.standard(survey, direct, **same), scheme(gappy, direct, **same)
    with pytest.warns(mo.MarchopsWarning, match="traces are dead"):
        uncorrected = mo.standard(gappy, direct, **same)
    central = np.s_[:, 50:151, 50:151]
    for name in ("g_minus", "f1_minus"):
        assert relative(uncorrected.spectra[name][central], complete.spectra[name][central]) > 0.5
        assert relative(found.spectra[name][central], complete.spectra[name][central]) < 0.17
    g_plus = found.gathers("g_plus", slice(50, 151, 10))
    early = found.t < direct.traveltime[50:151:10, :, None] - 0.07
    assert np.linalg.norm(g_plus * early) < 0.05 * np.linalg.norm(g_plus)
