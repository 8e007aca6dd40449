"""The response at the focal level, by focusing the sources as well as the receivers."""

from typing import Any, Unpack

import numpy as np

from marchops.checks.matching import require_matching
from marchops.core.errors import InputError
from marchops.core.keywords import keywords_from
from marchops.core.progress import progress_bar
from marchops.data import Calibration, DirectArrival, Survey, Wavefields
from marchops.data.depths import require_smooth
from marchops.data.devices import in_numpy
from marchops.imaging.adaptation import matched
from marchops.imaging.redatuming import at_focal_level, inverse_of, require_regular, within_dips
from marchops.imaging.transmission import Flux
from marchops.kernels.blocks import Array, add, difference
from marchops.operators import MDC, Fourier, WaveletFilter
from marchops.schemes import PlainProduct, Problem, PSFProduct, Scheme
from marchops.schemes.keywords import FocusingKeywords
from marchops.schemes.products import linear_part
from marchops.schemes.recurrences import series_terms
from marchops.schemes.running.scheme import OWNERS
from marchops.solvers.report import watched, with_misfits
from marchops.surface.scaling import at_true_scale

ADAPTING = 5.5  # Fields, beside the scheme's own peak: the terms that make the early sums.


@in_numpy
@keywords_from(*OWNERS, Scheme.run, Scheme)
def double_focus(
    survey: Survey,
    direct: DirectArrival,
    adaptive: bool = True,
    *,
    calibration: Calibration | None = None,
    psf: bool | None = None,
    iterations: int | None = None,
    progress: bool | None = None,
    **options: Unpack[FocusingKeywords],
) -> Survey:
    """The response at the focal level from f1⁺ and G⁻, with no deconvolution.

    Unlike :func:`redatum` it keeps the multiples between the target and the overburden. In return
    it is a sum of terms, which can be matched to the data where the amplitudes of R are not exact.

    Parameters
    ----------
    survey, direct
        As in :func:`standard`, with a regular line or plane of focal points.
    adaptive : bool
        Match the terms that predict multiples: by the scale that :func:`calibrate` finds for R,
        and then by short, local filters. The result keeps that ``calibration``, and its
        ``matched_scale`` is the factor.
    calibration : Calibration, optional
        It is applied in place of that scale, with its wavelet and its losses.
    psf : bool, optional
        Deblur each product. The default does so if sources or receivers are dead, but not both.
    iterations, progress
        As in :func:`standard`. Here ``solver`` also finds the filters, by the key ``"matching"``.

    Returns
    -------
    Survey
        As from :func:`redatum`. The overburden's transmission loss is taken out, as one factor
        for each dip along the whole level.

    Notes
    -----
    D = f1⁺ᵀ G⁻, in which f0ᵀ (1 − θ) R f0 is the conventional result. With D₁ the terms that the
    next two iterations add, and D₂ the rest, the adaptive one is D + c₁ ∗ D₁ + c₂ ∗ D₂.

    References
    ----------
    Staring, Pereira, Douma, van der Neut & Wapenaar (2018), Geophysics 83, S579.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> survey, direct = example_line(stations=61)
    >>> round(double_focus(survey.scaled(0.5), direct).matched_scale)
    2
    """
    require_matching(survey, direct)
    require_regular(direct.points)
    require_smooth(direct.points, direct.depth)
    psf = survey.live_sources.all() != survey.live_receivers.all() if psf is None else psf
    rest: dict[str, Any] = dict(options)
    rest["product"] = rest.get("product") or (PSFProduct() if psf else PlainProduct())
    if (own := rest.get("recurrence")) and (own.surface_multiples or "tilts" in rest):
        raise InputError(
            "Double focusing needs focal points and no surface multiples: use redatum."
        )
    running = {key: rest.pop(key, None) for key in ("callback", "checkpoint")}
    if adaptive or calibration is not None:
        with progress_bar("calibrating", progress):
            survey, calibration = at_true_scale(survey, calibration)
    with progress_bar("setting up", progress), watched():
        scheme = Scheme(survey, direct, **rest)
        scheme.problem.require_line("Double focusing", "use the standard scheme")
        early = _early_sums(scheme) if adaptive else []
    fields, problem = scheme.run(iterations, progress=progress, **running), scheme.problem
    del scheme
    with watched() as reports, progress_bar("double focusing", progress):
        deep = at_focal_level(_response(fields, problem, early), fields)
    deep.calibration, deep.matched_scale = calibration, calibration.scale if calibration else None
    deep.misfits = with_misfits(fields.misfits, reports)
    return deep


def _focused(f1_plus: Array, g_minus: Array) -> Array:
    return MDC(f1_plus.swapaxes(1, 2), g_minus.shape[2]) @ g_minus


def _early_sums(scheme: Scheme) -> list[Array]:
    """D without any correction, and with the first."""
    scheme.problem.require_fields(scheme.recurrence.fields_held + ADAPTING)
    terms = series_terms(scheme, linear_part(scheme.A, scheme.problem))
    (f0, g0), (f1, g1) = next(terms), next(terms)
    del terms
    corrected = _focused(add(f1, f0), add(g1, g0))
    return [_focused(f0, g0), corrected]


def _response(fields: Wavefields, problem: Problem, early: list[Array]) -> Array:
    """D as a kernel without wavelet. With ``early`` sums it is matched. It uses up all spectra."""
    band, wavelet = fields.band, fields.wavelet
    flux = Flux.of(fields, problem.resolved.focal_slowness)

    def under_one_wavelet(D: Array) -> Array:
        return within_dips(flux.removed(D, band.f, wavelet * band.weights**2), fields)

    total = under_one_wavelet(_focused(fields.spectra["f1_plus"], fields.spectra["g_minus"]))
    fields.spectra.clear()
    if early:
        second, first = under_one_wavelet(early.pop()), under_one_wavelet(early.pop())
        terms = [add(first, second, scale=-1), difference(total, second)]
        del second
        before = int(np.ceil(2 * problem.resolved.window_offset / fields.dt))
        dims = (min(fields.samples + before, band.nfft), *total.shape[1:])
        fourier = Fourier(dims, band, origin=before, dtype=total.dtype)
        total = matched(fourier, total, terms, problem.centre_frequency, problem.solver)
    # The second wavelet goes as in redatum, and no more steeply.
    return WaveletFilter(total.shape, inverse_of(wavelet), dtype=total.dtype) @ total
