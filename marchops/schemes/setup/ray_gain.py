"""The inverse of the direct arrival that is held to its time reverse.

A free least-squares inverse makes up for the ends of the line with false events. Here the only
unknown is a smooth gain on each trace of the reversed arrival, which can add no event.
"""

from typing import Any

import numpy as np

from marchops.core.arrays import dtype_of
from marchops.data.spectrum import SAMPLED_FREQUENCIES
from marchops.geometry.rays import Rays
from marchops.kernels.blocks import Array, take
from marchops.operators import MDC
from marchops.operators.wavelets import by_energy
from marchops.solvers import Inverse

FITTED = 64  # Stations, and focal points, whose traces enter the fit on a line.
TERMS = FITTED // 4  # Of the gain along each line, at most: four fitted traces a term.
DEGREE = 2  # Of the gain in sin²θ.
HOLD = 0.003  # Per trace, what a unit of correction costs beside a unit of misfit.
LIMITS = (0.25, 4.0)  # Of the gain, where the polynomial runs beyond the trusted rays.
# The gain falls as 1 − sin²θ for a monopole, and not at all for a dipole. A velocity that
# doubles with depth takes a dipole's slope to 0.6.
MONOPOLE_SLOPE = 0.7


def ray_gain(
    arrival: Array,
    scale: np.ndarray,
    f: np.ndarray,
    wavelet: np.ndarray,
    rays: Rays,
    settings: Any,
) -> tuple[np.ndarray, str]:
    """The gain g, (surface, focal), with which f0 = g ∘ Gdᴴ best solves Gd f0 = I.

    ``scale · arrival`` is Gdᵀ. The equation is taken in its normal form, Gdᴴ Gd f0 = Gdᴴ, in which
    each trace is one ray. A monopole's arrival keeps its radiation pattern, as the Green's
    functions of a monopole must: its gain varies along the line only. Unless the settings say which
    of the two it is, that is read off the pattern; the verdict is returned.
    """
    some = by_energy(wavelet, (np.arange(SAMPLED_FREQUENCIES) + 0.5) / SAMPLED_FREQUENCIES)
    returned, sent = _round_trip(take(arrival, some) * scale[some], rays)
    weight = rays.trust(float(np.median(f[some]))) / np.sqrt(np.maximum(sent, 1e-30) * sent.mean())

    sine2 = 1 - rays.cosine**2
    source = settings.source or _source(returned, sent, weight, sine2)
    # What the polynomial misses of a monopole's steep pattern would pass for a station's loss.
    by_focal, by_station = (
        each.smooth_basis(rays.heights.mean(), TERMS) for each in (rays.points, rays.stations)
    )
    by_station = by_station[:, 1 : None if source == "dipole" else 1]
    rows, columns = (
        each.spread(count=FITTED * each.ndim**2) for each in (rays.stations, rays.points)
    )
    fitted = np.ix_(rows, columns)
    powers = sine2[..., None] ** np.arange(DEGREE + 1)
    by_dip = (powers[fitted][..., None] * by_focal[columns, None]).reshape(
        len(rows), len(columns), -1
    )
    terms = np.dstack([by_dip, np.repeat(by_station[rows, None], len(columns), axis=1)])
    matrix = ((weight * returned)[fitted][..., None] * terms).reshape(-1, terms.shape[2])
    misfit = (weight * (sent - returned))[fitted].ravel()
    # The hold is absolute, so that a line too short to trust gets no correction.
    hold = HOLD * np.sqrt(len(matrix)) * np.eye(matrix.shape[1])
    held = np.vstack([matrix, hold])[None].astype(np.finfo(dtype_of(arrival)).dtype)
    data = np.pad(misfit, (0, len(hold))).astype(held.dtype)
    found = Inverse(MDC(held), settings.solver, name="f0") @ data

    of_dip, of_station = np.split(found.ravel(), [by_dip.shape[2]])
    polynomial = by_focal @ of_dip.reshape(DEGREE + 1, -1).T
    correction = polynomial[:, 0] if source == "monopole" else np.sum(powers * polynomial, axis=2)
    gain = 1 + correction + (by_station @ of_station)[:, None]
    return gain.clip(*LIMITS).astype(held.dtype), source


def _round_trip(arrival: np.ndarray, rays: Rays) -> tuple[np.ndarray, np.ndarray]:
    """Each trace of Gdᴴ, correlated with what is left of it after Gdᴴ Gd, and with itself."""
    # Both lines fade out, which keeps their ends from diffracting.
    surface, focal = rays.stations.bell(), rays.points.bell()
    reversed_ = arrival.conj()
    focused = MDC(arrival.swapaxes(1, 2), len(focal)) @ (reversed_ * surface[:, None])
    back = MDC(reversed_, len(focal)) @ (focused * focal[:, None])
    returned = np.sum(back * arrival, axis=0).real * rays.points.cell / rays.stations.cell
    return returned, np.sum(np.abs(arrival) ** 2, axis=0) * np.outer(surface, focal)


def _source(returned: np.ndarray, sent: np.ndarray, weight: np.ndarray, sine2: np.ndarray) -> str:
    """From the slope of the gain in sin²θ, within 45°."""
    weight = weight * (sine2 < 0.5)
    terms = np.stack([weight * returned, weight * returned * sine2], axis=2).reshape(-1, 2)
    level, slope = np.linalg.lstsq(terms, (weight * sent).ravel())[0]
    return "monopole" if -slope >= MONOPOLE_SLOPE * level else "dipole"
