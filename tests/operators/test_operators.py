import numpy as np
import pylops
import pytest
from helpers import assert_adjoint, random, relative
from hypothesis import given
from hypothesis import strategies as st

import marchops as mo
from marchops import operators as op
from marchops.operators import window

BAND = op.Band.between(4, 40, dt=0.008, nfft=64)
DIMS = (len(BAND), 7, 5)
EDGE = np.random.default_rng(0).uniform(0.05, 0.2, DIMS[1:])
LIVE = np.array([1, 0, 1, 1, 0, 1, 1], bool)
T = np.arange(-30, 31) * 0.008

OPERATORS = {
    "convolution": lambda d: op.MDC(random((DIMS[0], 6, 7), d), 5),
    "correlation": lambda d: op.MDC(random((DIMS[0], 6, 7), d), 5, correlate=True),
    "mask": lambda d: op.Mask(DIMS, LIVE, dtype=d),
    "mask on gathers": lambda d: op.Mask(DIMS, LIVE[:5], axis=2, dtype=d),
    "picking": lambda d: op.Sampling(DIMS, [0, 2, 5], dtype=d),
    "interpolation": lambda d: op.Sampling(DIMS, [0.3, 2.5], axis=2, dtype=d),
    "reversal": lambda d: op.TimeReversal(DIMS, dtype=d),
    "window": lambda d: op.Window(BAND, EDGE, taper=0.03, dtype=d),
    "uneven window": lambda d: op.Window(BAND, EDGE, start=0.02, taper=0.03, dtype=d),
    "complement": lambda d: op.Window(BAND, EDGE, taper=0.03, dtype=d).complement,
    "wavelet": lambda d: op.WaveletFilter(DIMS, random(DIMS[0]), dtype=d),
    "dips": lambda d: op.DipFilter(DIMS, BAND.f, 10, (2e-4, 4e-4), dtype=d),
    "dip transform": lambda d: op.DipTransform(DIMS, BAND.f, 5, (1e-4, 2e-4), axis=2, dtype=d),
    "psf": lambda d: op.PSF(random((DIMS[0], 5, 7), d), op.Mask(DIMS, LIVE), random(DIMS, d, 1)),
}


@pytest.fixture(params=OPERATORS)
def build(request):
    return OPERATORS[request.param]


@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
def test_adjoint_and_precision(build, dtype):
    A = build(dtype)
    assert_adjoint(A, rtol=1e-3 if dtype == "complex64" else 1e-10)
    for B in (A, -A, 2.0 * A, np.float64(2) * A, A + A, A.H @ A - A.H @ A * 0.5):
        x, y = random(B.dims, dtype), random(B.dimsd, dtype)
        assert (B @ x).dtype == (B.H @ y).dtype == B.rmatvec(y.ravel()).dtype == dtype
        np.testing.assert_array_equal(x, random(B.dims, dtype))


def test_every_operator_acts_on_traces(build):
    A = build("complex64")
    before, after = (op.Fourier((61, *d[1:]), BAND, origin=30) for d in (A.dims, A.dimsd))
    in_time = after.H @ A @ before
    x, y = random(in_time.dims, "float32"), random(in_time.dimsd, "float32", 1)
    assert (in_time @ x).dtype == np.float32
    assert np.vdot(in_time @ x, y) == pytest.approx(np.vdot(x, in_time.H @ y), rel=1e-3)


def test_composes_with_pylops(build):
    A = build("complex64")
    flip = pylops.Flip(A.dims, axis=1, dtype="complex64")
    x = random(A.dims)
    np.testing.assert_allclose((A @ flip) @ x, A @ x[:, ::-1], atol=1e-4)
    assert_adjoint(flip @ A.H, rtol=1e-3)


def test_swapped_axes_are_refused(build):
    A = build("complex64")
    swapped = random(A.dims).swapaxes(1, 2)
    with pytest.raises(mo.InputError, match="swapped"):
        A @ swapped
    with pytest.raises(mo.InputError, match="swapped"):
        A @ pylops.Identity(swapped.shape)


@pytest.mark.parametrize("correlate", [False, True])
def test_mdc_agrees_with_pylops(correlate):
    nt, dt, dx = 33, 0.004, 12.5
    traces, x = random((4, 6, nt), "float32"), random((nt, 4, 3), "float32", 1)
    kernel = np.fft.rfft(traces.T, axis=0) / np.sqrt(nt)
    theirs = pylops.waveeqprocessing.MDC(kernel, nt, 3, dt, dx, twosided=False, conj=correlate)
    band = op.Band.between(0, 125, dt=dt, nfft=nt)
    R = op.MDC.from_traces(traces, band, dx, 3, correlate=correlate)
    ours = op.Fourier((nt, 6, 3), band).H @ R @ op.Fourier(x.shape, band)
    assert relative((ours @ x).ravel(), theirs @ x.ravel()) < 1e-5


def test_mdc_holds_its_kernel_once():
    kernel = random((3, 4, 4))
    R = op.MDC(kernel, 2, correlate=True)
    R.H @ random(R.dimsd)
    held = [value for value in vars(R).values() if isinstance(value, np.ndarray)]
    assert len(held) == 1 and held[0] is kernel


@given(nt=st.integers(2, 40), padding=st.integers(0, 9), seed=st.integers(0, 99))
def test_fourier_is_pylops_orthonormal_transform(nt, padding, seed):
    x = random((nt, 3), "float64", seed)
    band = op.Band.between(0, 50, dt=0.01, nfft=nt + padding)
    F = op.Fourier(x.shape, band, dtype="float64")
    theirs = pylops.signalprocessing.FFT(x.shape, 0, nt + padding, real=True, engine="scipy")
    np.testing.assert_allclose(F @ x, theirs @ x, atol=1e-12)
    np.testing.assert_allclose(F.H @ (F @ x), x, atol=1e-12)
    assert_adjoint(F, rtol=1e-9)


@pytest.mark.parametrize("longest", [0, 800])
@pytest.mark.parametrize("start", [None, 0.02, -0.1])
def test_window_on_spectra_is_the_window_on_traces(monkeypatch, longest, start):
    monkeypatch.setattr(window, "LONGEST_DFT", longest)
    F, x = op.Fourier((61, *DIMS[1:]), BAND, origin=30), random(DIMS)
    expected = F @ op.Window(T, EDGE, start=start, taper=0.03) @ F.H @ x
    assert relative(op.Window(BAND, EDGE, start=start, taper=0.03) @ x, expected) < 1e-5


def test_window_keeps_the_inside_and_its_complement_the_rest():
    theta = op.Window(T, EDGE, taper=0.02)
    ones = np.ones(theta.dims, "float32")
    inside = EDGE - np.abs(T)[:, None, None]
    assert np.all((theta @ ones)[inside > 0.0101] == 1)
    assert np.all((theta @ ones)[inside < -0.0101] == 0)
    np.testing.assert_allclose((theta + theta.complement) @ ones, ones)
    assert_adjoint(theta)


def test_conjugation_reverses_time():
    x, F = random((61, 2), "float32"), op.Fourier((61, 2), BAND, origin=30)
    flipped = op.TimeReversal(x.shape, dtype="float32") @ x
    np.testing.assert_array_equal(flipped, x[::-1])
    assert relative(op.TimeReversal(F.dimsd) @ F @ x, F @ flipped) < 1e-5


@pytest.mark.parametrize(("slowness", "gain"), [(1e-4, 1), (-2e-4, 1), (5e-4, 0)])
def test_dip_filter_on_plane_waves(slowness, gain):
    wave = np.exp(2j * np.pi * 30 * slowness * 10 * np.arange(300))[None, :, None]
    passed = op.DipFilter(wave.shape, [30], 10, (3e-4, 4e-4)) @ wave
    np.testing.assert_allclose(passed[0, 100:200], gain * wave[0, 100:200], atol=0.01)


@given(shift=st.floats(-0.5, 0.5), cycles=st.floats(0, 0.42))
def test_sampling_interpolates_plane_waves(shift, cycles):
    wave = np.exp(2j * np.pi * cycles * np.arange(60))[None]
    found = op.Sampling(wave.shape, [30 + shift], dtype="complex128") @ wave
    assert found.item() == pytest.approx(np.exp(2j * np.pi * cycles * (30 + shift)), abs=0.005)


def test_psf_turns_the_true_product_into_the_sampled_one():
    R, F = random((2, 6, 6), "complex128"), random((2, 6, 6), "complex128", 1)
    M = op.Mask(F.shape, LIVE[:6], dtype="complex128")
    np.testing.assert_allclose(op.PSF(np.linalg.inv(F), M, F) @ (R @ F), R @ (M @ F), atol=1e-9)
