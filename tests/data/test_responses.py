"""A user's own response serves wherever traces do."""

import numpy as np
import pytest
from helpers import relative
from own_parts import Both, Flat, LowRank, flat, low_rank

import marchops as mo
from marchops.modelling import example_medium, live_pattern
from marchops.schemes import PSFProduct, Scheme

SAME = {"band": (0, 36)}
LIVE = live_pattern(25, 0.3)


def difference(ours, dense):
    return max(mo.misfit(ours, dense, whole=True).values())


@pytest.fixture(params=[low_rank, flat], scope="module")
def own(request, tiny):
    return request.param(tiny[0])


@pytest.mark.parametrize(
    "run",
    [
        lambda survey, direct: mo.standard(survey, direct, 3, **SAME),
        lambda survey, direct: mo.standard(survey.scaled(-0.5), direct, 3, dtype="float64", **SAME),
        lambda survey, direct: mo.inversion(survey, direct, **SAME),
        lambda survey, direct: mo.plane_wave(survey, direct, 1e-4, 2, **SAME),
        lambda survey, direct: mo.decomposed(survey.masked(LIVE), direct, 2, **SAME),
        lambda survey, direct: mo.full_wavefield(survey.masked(None, LIVE), direct, 1, **SAME),
        lambda survey, direct: mo.decomposed(
            survey.masked(LIVE), direct, 1, anchored=False, **SAME
        ),
        lambda survey, direct: Scheme(
            survey.masked(LIVE), direct, recurrence=Both(), product=PSFProduct(), **SAME
        ).run(1),
    ],
)
def test_schemes_never_write_it_out(run, own, tiny, monkeypatch):
    expected = run(*tiny)
    monkeypatch.setattr(mo.Response, "written_out", None)
    assert difference(run(own, tiny[1]), expected) < 0.02


def test_levels_and_multiple_elimination_take_it(own, tiny, monkeypatch):
    model = example_medium().model(own.x, np.arange(0, 700, 10))

    def results(survey):
        image = mo.image_levels(survey, model, [330, 340], "correlation", iterations=2, **SAME)
        return image.data, mo.eliminate_multiples(survey, [12], 1, **SAME).data

    expected = results(tiny[0])
    monkeypatch.setattr(mo.Response, "written_out", None)
    for ours, dense in zip(results(own), expected, strict=True):
        assert relative(ours, dense) < 0.01


def test_it_is_checked_as_traces_are(own, tiny):
    assert mo.diagnose(own).gain == pytest.approx(mo.diagnose(tiny[0]).gain, rel=0.03)
    with pytest.warns(mo.MarchopsWarning, match="scaled too high"):
        mo.standard(own.scaled(4), tiny[1], 1)


def test_it_is_shifted_filled_saved_and_resumed(own, tiny):
    assert relative(own.shifted(0.012).data[3], tiny[0].shifted(0.012).data[3]) < 0.02
    with pytest.warns(mo.MarchopsWarning, match="wavelet"):
        late = [mo.standard(each.shifted(0.03), tiny[1], 1, **SAME) for each in (own, tiny[0])]
    assert mo.misfit(*late, times=(-0.3, 0.3), whole=True)["f1_minus"] < 0.02
    filled = (mo.reconstruct(each.masked(LIVE), iterations=1).data for each in (own, tiny[0]))
    assert relative(*filled) < 0.02
    own.save("own.npz")
    assert relative(mo.load("own.npz").data, tiny[0].data) < 0.02
    mo.standard(own, tiny[1], 1, checkpoint="saved")
    assert len(mo.standard(own, tiny[1], 2, checkpoint="saved").history) == 2
    with pytest.raises(mo.InputError, match="another survey"):
        mo.standard(own.scaled(0.9), tiny[1], 3, checkpoint="saved")


@pytest.mark.filterwarnings("ignore:.*traces are dead")
def test_single_dead_traces_are_left_out(own, tiny):
    live = np.random.default_rng(0).random((25, 25)) > 0.3
    runs = (
        mo.standard(each.masked(live_traces=live), tiny[1], 1, **SAME) for each in (own, tiny[0])
    )
    assert difference(*runs) < 0.02


def test_the_memory_guard_counts_what_is_held(tiny):
    survey, direct = tiny
    one = mo.DirectArrival(direct.data[[12]], direct.dt, [0], direct.depth)
    with pytest.raises(mo.InputError, match="compress the survey"):
        mo.standard(survey, one, 1, memory_limit=3e5)
    assert mo.standard(low_rank(survey, 12), one, 1, memory_limit=3e5).g_minus.any()
    assert low_rank(survey, 6).data.nbytes == low_rank(survey, 12).data.nbytes / 2


def test_mistakes_in_a_response_are_named(tiny):
    class Unbanded(Flat):
        def kernel(self, band):
            return np.fft.rfft(self.gather, band.nfft).T[:, self.offsets]

    class Swapped(Flat):
        def shots(self, indices):
            return super().shots(indices).mT

    survey, direct = tiny
    with pytest.raises(mo.InputError, match="Unbanded.kernel gave shape.*of the band only"):
        mo.standard(mo.Survey(Unbanded(survey.data[0]), survey.dt, survey.x), direct)
    with pytest.raises(mo.InputError, match="Swapped.shots gave shape"):
        mo.Survey(Swapped(survey.data[0]), survey.dt, survey.x)
    with pytest.raises(mo.InputError, match="NaN"):
        mo.Survey(Flat(survey.data[0] * np.nan), survey.dt, survey.x)
    with pytest.raises(mo.InputError, match=r"on a period of \d+ samples"):
        mo.standard(low_rank(survey, nfft=100), direct)


@pytest.mark.parametrize("slip", [np.conj, lambda kernel: 0.16 * kernel])
def test_a_kernel_that_is_not_that_of_the_shots_is_noticed(slip, tiny):
    class Slipped(Flat):
        def kernel(self, band):
            return slip(super().kernel(band))

    survey = mo.Survey(Slipped(tiny[0].data[0]), 0.008, tiny[0].x)
    with pytest.warns(mo.MarchopsWarning, match="off the spectra of its own shots"):
        mo.standard(survey.scaled(0.9), tiny[1], 1)


def test_an_adjoint_in_place_of_the_transpose_is_refused(tiny, monkeypatch):
    survey, multiply = low_rank(tiny[0]), LowRank.multiply

    def adjoint(self, x, transpose):
        return multiply(self, x.conj(), True).conj() if transpose else multiply(self, x, False)

    monkeypatch.setattr(LowRank, "multiply", adjoint)
    with pytest.raises(mo.InputError, match="dot test.*no conjugate"):
        mo.standard(survey, tiny[1], 1)


def test_masked_shots_may_hold_anything(tiny):
    class Spoilt(Flat):
        def shots(self, indices):
            return np.where(LIVE[indices, None, None], super().shots(indices), np.nan)

        def kernel(self, band):
            return np.where(LIVE, super().kernel(band), np.nan)

    survey = mo.Survey(Spoilt(tiny[0].data[0]), 0.008, tiny[0].x, LIVE)
    assert (
        difference(*(mo.decomposed(each, tiny[1], 1) for each in (survey, tiny[0].masked(LIVE))))
        < 1e-3
    )
