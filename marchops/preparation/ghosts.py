"""Removal of the sea surface's reflections at the source and at the receivers."""

from collections.abc import Callable

import numpy as np

from marchops.core.errors import require_number
from marchops.data import Survey
from marchops.data.devices import in_numpy
from marchops.geometry import fall
from marchops.operators import WavenumberFilter
from marchops.operators.extrapolation import vertical_wavenumber
from marchops.preparation import banded
from marchops.preparation.settings import Settings, require_resolved
from marchops.preparation.spectra import damped_inverse, ending, passband, time_axis

GRAZING = 0.2  # The cosine below which waves are not restored: the cable's ends make most of them.
CABLE_TAPER = 0.15  # The share of the largest offset over which the gathers fade out.
FADING = 2  # Of the traces over their length, so that the filter's long tail does not wrap around.


@in_numpy
def deghost(
    survey: Survey, source_depth: float, receiver_depth: float, settings: Settings, side: int = 0
) -> Survey:
    r"""Remove both ghosts, and turn the source into a dipole at the surface.

    Parameters
    ----------
    survey : Survey
        The pressure from line sources, without the signature.
    source_depth, receiver_depth : float
        In metres.
    settings : Settings
    side : {0, -1, 1}
        The sign of the recorded offsets, if the others came from reciprocity. There source and
        receiver have changed places, and so have their ghosts.

    Returns
    -------
    Survey
        The reflection response with its surface multiples.

    Notes
    -----
    Each plane wave of a shot is divided by :math:`2i \sin(k_z z_s) \sin(k_z z_r) / k_z`, with
    damping at the notches and at grazing angles.
    """
    require_resolved(settings)
    depths = [require_number("A depth", each) for each in (source_depth, receiver_depth)]
    count, reach, c = len(survey.x), banded.reach_of(survey), settings.velocity
    axis = time_axis(len(survey.t), survey.dt, settings.band[1], padding=0.3, fading=FADING)
    omega, data = axis.omega, banded.empty(count, reach, len(survey.t))

    def notches(k: np.ndarray) -> np.ndarray:
        kz = vertical_wavenumber(omega, np.minimum(np.abs(k), omega.real / c), c)
        sincs = (np.sinc(kz * depth / np.pi) for depth in depths)
        return np.prod([damped_inverse(each, settings.ghost_damping) for each in sincs], axis=0)

    def obliquity(k: np.ndarray) -> np.ndarray:
        # A cable of finite length cannot tell wavenumbers apart that are closer than this.
        widest = np.abs(omega) / c + 2 * np.pi / (reach * survey.dx)
        cosine = vertical_wavenumber(omega, k, c) * c / omega
        gain = damped_inverse(cosine, GRAZING) * c / (2j * omega * np.prod(depths))
        # The gain grows without bound towards 0 Hz, where mutes and tapers leave a little.
        low_cut = passband(omega / (2 * np.pi), (0.7 * settings.band[0], 1 / survey.dt))
        return gain * low_cut * fall(np.abs(k) / widest, 1, 1.3)

    def apply(source: Survey, gain: Callable, weights: np.ndarray, keep: np.ndarray) -> None:
        for shots, receivers in banded.blocks(count, reach):
            offsets = np.abs(np.subtract.outer(np.r_[shots], np.r_[receivers]))
            tapered = weights[np.minimum(offsets, reach), None] * ending(axis.t, settings.band[1])
            spectra = axis.forward(banded.gathers(source, shots, receivers) * tapered)
            operator = WavenumberFilter(spectra.shape, gain, survey.dx, c * axis.t[-1] / 2)
            banded.put(data, shots, receivers, axis.back(operator @ spectra), keep)

    taper = fall(np.arange(reach + 1), (1 - CABLE_TAPER) * reach, reach + 1).astype(np.float32)
    keep = banded.within(count, reach)
    apply(survey, notches, taper, keep)
    for offset in range(1, reach + 1) if side else ():
        shots, receivers = banded.diagonal(data, side * offset)
        data[receivers, shots] = data[shots, receivers]
    result = banded.like(survey, data, reach)
    apply(result, obliquity, np.ones_like(taper), keep)
    return result
