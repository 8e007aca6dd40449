"""Linear Radon transforms, as MDC kernels."""

import numpy as np
from pylops.signalprocessing import FourierRadon2D
from scipy import fft

from marchops.operators.fourier import Band

PATCH = 12  # Stations between the centres of the local transforms, which are twice as wide.


def slownesses(steepest: float, aperture: float, band: Band) -> np.ndarray:
    """Up to ±``steepest``, as densely as the aperture resolves them."""
    return np.linspace(-steepest, steepest, 2 * int(steepest * aperture * band.f[-1]) + 3)


def radon_kernel(x: np.ndarray, p: np.ndarray, band: Band) -> np.ndarray:
    """PyLops's transform, tabulated as (frequency, position, slowness).

    PyLops takes one gather a call and rebuilds its phases each time. An MDC takes all at once.
    """
    t = np.arange(band.nfft) * band.dt
    spikes = np.outer([1, 0], t == 0)
    columns = [FourierRadon2D(t, x, np.array([each, 0]), band.nfft) @ spikes for each in p]
    spectra = fft.rfft(np.array(columns, np.float32))[..., band.start : band.stop]
    return np.ascontiguousarray(spectra.T)


def local_radon_kernel(stations: int, dx: float, steepest: float, band: Band) -> np.ndarray:
    """The same in overlapping tapered patches, in which curved events are sparse too."""
    within = np.arange(-PATCH, PATCH + 1)
    patch = radon_kernel(within * dx, slownesses(steepest, 2 * PATCH * dx, band), band)
    patch *= np.cos(np.pi / 2 * within / PATCH)[:, None]
    centres = np.arange(0, stations + PATCH - 1, PATCH)
    kernel = np.zeros((len(band), stations + 3 * PATCH, len(centres), patch.shape[2]), patch.dtype)
    for number, centre in enumerate(centres):
        kernel[:, centre : centre + len(within), number] = patch
    return np.ascontiguousarray(kernel[:, PATCH : PATCH + stations]).reshape(
        len(band), stations, -1
    )
