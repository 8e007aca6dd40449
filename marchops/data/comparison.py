"""The error of wavefields against a reference."""

import numpy as np

from marchops.core.errors import InputError
from marchops.data.devices import in_numpy
from marchops.data.wavefields import NAMES, Wavefields, fourier_of
from marchops.geometry import Layout
from marchops.kernels.blocks import take
from marchops.operators import DipFilter

GATHERS = 25  # Neighbours err alike, so more would only take longer.
DIPS = (0.7, 0.85)  # Of the steepest slope of the travel times.


@in_numpy
def misfit(
    fields: Wavefields,
    reference: Wavefields,
    *,
    dips: tuple[float, float] | None = None,
    times: tuple[float, float] = (-np.inf, np.inf),
    whole: bool = False,
) -> dict[str, float]:
    """The relative L2 error of each of the four fields, with no rescaling.

    It is taken over the central half of the focal points, and at most 25 of them. By default it
    is masked: it leaves out the outer half of the receivers and the steep dips, where the
    aperture limits the result. With ``whole`` it is the error of what a plot shows.

    Parameters
    ----------
    fields, reference : Wavefields
        With the same geometry and wavelet.
    dips : (float, float), optional
        Slownesses, in s/m, between which steep events are tapered away along the receivers.
        The default is 0.7 to 0.85 of the steepest slope of the travel times.
    times : (float, float)
        The times to include, in seconds.
    whole : bool
        Include every receiver and, unless ``dips`` are given, every dip.

    Returns
    -------
    dict
        ‖field − reference‖ / ‖reference‖, by the field's name.

    Examples
    --------
    >>> import marchops as mo
    >>> fields = mo.standard(*mo.modelling.example_line(stations=31), iterations=2)
    >>> misfit(fields, fields)["g_minus"]
    0.0
    """
    ours, theirs = (
        (each.dt, each.samples, *each.window_edge.shape) for each in (fields, reference)
    )
    if ours != theirs:
        raise InputError(
            "The two results differ in geometry or time axis: run both on the same line."
        )
    if dips is None and not whole and fields.stations.ndim:
        slowness = fields.settings.get("slowness") or reference.settings.get("slowness")
        slowness = slowness or fields.stations.steepest_slope(fields.window_edge.T)
        dips = DIPS[0] * slowness, DIPS[1] * slowness
    points, receivers = map(_central_half, (reference.points, reference.stations))
    points = points[:: -(-len(points) // GATHERS)]
    within = (fields.t >= times[0]) & (fields.t <= times[1])

    def size(spectra: np.ndarray) -> float:
        if dips is not None:
            spectra = DipFilter(spectra.shape, reference.band.f, fields.stations, dips) @ spectra
        traces = reference.to_time(spectra if whole else spectra[:, receivers])
        return float(np.linalg.norm(traces[..., within]))

    errors = {}
    for name in NAMES:
        expected = take(reference.spectra[name], points, axis=2)
        difference = expected - _on_band_of(reference, fields, name, points)
        errors[name] = size(difference) / (size(expected) or 1.0)
    return errors


def _on_band_of(
    reference: Wavefields, fields: Wavefields, name: str, points: np.ndarray
) -> np.ndarray:
    spectra, own, band = take(fields.spectra[name], points, axis=2), fields.band, reference.band
    if own.nfft != band.nfft:
        return fourier_of(reference, spectra).forward(fields.to_time(spectra).T)
    # Bands that were derived from different shots may end a frequency or two apart.
    padded = np.pad(spectra, ((own.start, max(band.stop - own.stop, 0)), (0, 0), (0, 0)))
    return padded[band.start : band.stop]


def _central_half(points: Layout) -> np.ndarray:
    shape = np.array(points.shape)
    inner = (points.index >= shape // 4) & (points.index < shape - shape // 4)
    return np.flatnonzero(inner.all(axis=1))
