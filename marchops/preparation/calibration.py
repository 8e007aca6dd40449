"""The geophones' gain against the hydrophones', and the water's velocity."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from marchops.core.errors import warn
from marchops.data import Records, Signature
from marchops.geometry.line import spread
from marchops.operators.damped import DampedAxis
from marchops.preparation.direct_wave import VELOCITIES, water_response
from marchops.preparation.matching import SCALES
from marchops.preparation.multiples import FADING, PADDING
from marchops.preparation.node_gaps import longest_stretch
from marchops.preparation.node_gathers import NodeGathers
from marchops.preparation.separation import cosines, plane_wave_filter, resolved_dips
from marchops.preparation.settings import Settings, usual_depths
from marchops.preparation.spectra import RINGING, ending, passband, time_axis

SHOTS = 16
STEEPEST = 0.6, 0.8  # Sines. Steeper waves come back from the surface beyond the line's ends.
SMOOTHING = 0.35  # Of the frequency's logarithm. A node's coupling changes only slowly with it.
LOWEST = 0.6  # Of the band's lower edge. Below it the gain stays as it is.
EXPLAINED = 0.3  # The relative misfit up to which the components are those of one wavefield.


@dataclass(frozen=True)
class NodeCalibration:
    """The findings of :func:`calibrate`.

    Parameters
    ----------
    gathers : NodeGathers
        With the geophones calibrated.
    water_velocity : float
    gain : float
        What the geophones were multiplied by, in the middle of the band.
    signature : Signature
        At the scale of the hydrophones.
    scales, norms : array
        Factors on that gain, and the relative misfit that each leaves.
    """

    gathers: NodeGathers
    water_velocity: float
    gain: float
    signature: Signature
    scales: np.ndarray
    norms: np.ndarray


def calibrate(gathers: NodeGathers, settings: Settings) -> NodeCalibration:
    """Filter the geophones so that all that goes down, but the direct wave, once came up.

    Parameters
    ----------
    gathers : NodeGathers
    settings : Settings

    Returns
    -------
    NodeCalibration

    Notes
    -----
    With W the way to the surface and back, (1 + W) cos θ P + (1 − W) V holds only the direct wave.
    That is a least-squares problem at each frequency, for the gain of V and the signature.
    """
    records, x = gathers.records, gathers.x
    settings = replace(settings.resolved(records), spreading="line")
    high, depths = settings.band[1], usual_depths(records)
    axis = time_axis(len(records.t), records.dt, high, PADDING, FADING)
    first, last = longest_stretch(records, settings)
    centre, quarter = (first + last) / 2, max((last - first) / 4, gathers.dx)
    inner, from_middle = np.abs(x - centre) <= quarter, np.abs(gathers.source_x - centre)
    shots = spread(from_middle <= max(quarter, np.sort(from_middle)[2]), SHOTS)
    offsets = x[:, None] - gathers.source_x[shots]
    used = inner[:, None] & (np.abs(offsets) <= max(2 * depths[1], 8 * gathers.dx))
    P, V = (
        axis.forward(each[shots] * ending(axis.t, high))
        for each in (gathers.pressure, gathers.vertical)
    )
    layout = Records(np.tile([0, 1], (offsets.size, 1)), records.dt, 0, offsets.ravel(), *depths)
    weights = passband(axis.f, settings.band)

    def terms(velocity: float) -> tuple[np.ndarray, ...]:
        """The terms of P, of V and of the direct wave, as (frequency, trace)."""
        own = replace(settings, water_velocity=velocity)
        direct = water_response(layout, axis.omega[:, 0] / (2 * np.pi), own).reshape(P.shape)

        def filtered(spectra: np.ndarray, obliquity: int, surface: int) -> np.ndarray:
            def gain(k: np.ndarray) -> np.ndarray:
                cosine = cosines(k, axis, velocity)
                echo = surface * np.exp(-2j * axis.omega / velocity * cosine * depths[1])
                return (
                    (1 + echo) * cosine**obliquity * resolved_dips(k, axis.f, x, velocity, STEEPEST)
                )

            return (plane_wave_filter(spectra.shape, gain, x, axis, velocity) @ spectra)[:, used]

        return filtered(P, 1, 1), filtered(V, 0, -1), filtered(2 * direct.astype(P.dtype), 1, 0)

    def solved(velocity: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gain, the signature, and the misfit for each factor on that gain."""
        p, v, direct = (each.astype(complex) for each in terms(velocity))
        of_p, of_v = (
            _dot(direct, each) / _dot(direct, direct).real.clip(1e-300) for each in (p, v)
        )
        p, v = p - of_p[:, None] * direct, v - of_v[:, None] * direct
        gain = _response(axis, -_dot(v, p) * weights, _dot(v, v).real * weights, settings)
        left = [weights @ np.sum(np.abs(p + s * gain[:, None] * v) ** 2, axis=1) for s in SCALES]
        return gain, of_p + gain * of_v, np.sqrt(left / (weights @ _dot(p, p).real))

    velocity, middle = settings.water_velocity, len(SCALES) // 2
    if velocity is None:
        best = min(VELOCITIES[::4], key=lambda each: solved(each)[2][middle])
        search = {"bounds": (best - 40, best + 40), "options": {"xatol": 0.2}}
        velocity = round(float(minimize_scalar(lambda c: solved(c)[2][middle], **search).x), 1)
    gain, wavelet, norms = solved(velocity)
    if norms[middle] > EXPLAINED:
        warn(
            f"The geophones' gain is poorly determined: {norms[middle]:.0%} of the sea surface's "
            "reflection stays unexplained. Check the nodes' depth, and that the second component "
            "is the vertical one."
        )
    lead = int(2 * RINGING / high / records.dt) * records.dt
    delayed = (
        wavelet
        * np.exp(-1j * axis.omega[:, 0] * lead)
        * passband(axis.f, (0.5 * settings.band[0], 1.02 * high))
    )
    signature = Signature(axis.back(delayed)[: axis.samples // 2], records.dt, -lead)
    vertical = axis.back(axis.forward(gathers.vertical) * gain[:, None, None])
    usual = gain[len(gain) // 2]
    return NodeCalibration(
        replace(gathers, vertical=vertical),
        velocity,
        float(np.copysign(abs(usual), usual.real)),
        signature,
        SCALES,
        norms,
    )


def _response(
    axis: DampedAxis, cross: np.ndarray, own: np.ndarray, settings: Settings
) -> np.ndarray:
    """The smooth gain that is nearest to ``cross / own``, where ``own`` is the weight.

    Around each frequency it is a parabola in 1 / ω. That is exactly the inverse of a geophone of
    any natural frequency and damping, and of an accelerometer.
    """
    omega = axis.omega[:, 0]
    omega = omega.real.clip(2 * np.pi * LOWEST * settings.band[0]) + 1j * omega.imag
    ratio = omega[:, None] / omega
    near = np.exp(-0.5 * (np.log(np.abs(ratio)) / SMOOTHING) ** 2)
    terms = (ratio[..., None] - 1) ** np.arange(3)
    adjoint = terms.conj().swapaxes(1, 2) * near[:, None]
    normal = adjoint * own @ terms
    return (np.linalg.pinv(normal, 1e-10, hermitian=True) @ (adjoint @ cross)[..., None])[:, 0, 0]


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.sum(a.conj() * b, axis=1)
