import numpy as np
import pytest
from helpers import assert_adjoint, random, relative

import marchops as mo
from marchops.data.live_kernel import LiveKernel
from marchops.data.live_spectra import live_spectra
from marchops.kernels.banded import Banded
from marchops.operators import MDC, Band


@pytest.mark.parametrize("seed", range(4))
def test_a_short_cable_s_kernel_is_its_band(seed):
    rng, x = np.random.default_rng(seed), np.arange(230) * 10.0
    live = (np.abs(x[:, None] - x - rng.integers(-5, 5)) <= 90) & (rng.random((230, 1)) < 0.8)
    survey = mo.Survey(random((230, 230, 8), "f4", seed), 0.01, x, live_traces=live)
    band, dtype = Band.between(0, 50, dt=0.01, nfft=8), np.dtype("c8")
    kernel = LiveKernel.of(survey, band, dtype).kernel
    dense = live_spectra(survey, band, dtype)[..., survey.live_sources]
    assert isinstance(kernel, Banded) and kernel.nbytes < dense.nbytes / 3
    assert relative(kernel.block(), dense) < 1e-6
    assert_adjoint(MDC(kernel, 2))
