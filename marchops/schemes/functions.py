"""The schemes as plain functions."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from marchops.core.errors import require_count
from marchops.core.keywords import keywords_from
from marchops.core.progress import progress_bar
from marchops.data import DirectArrival, Survey, Wavefields
from marchops.schemes.keywords import AnyKeywords, PlainKeywords, PSFKeywords, StandardKeywords
from marchops.schemes.products import PlainProduct, PSFProduct
from marchops.schemes.recurrences import (
    FullWavefieldRecurrence,
    PlaneWaveRecurrence,
    SurfaceRecurrence,
)
from marchops.schemes.running.long_lines import whole_or_in_pieces
from marchops.schemes.running.scheme import OWNERS, Scheme, run_once
from marchops.solvers.choice import warn_of_unused

scheme_keywords = keywords_from(*OWNERS, Scheme.run, Scheme)


@scheme_keywords
def standard(
    survey: Survey,
    direct: DirectArrival,
    iterations: int | None = None,
    **options: Unpack[StandardKeywords],
) -> Wavefields:
    """The standard iterative Marchenko scheme, which does not correct for dead stations.

    Parameters
    ----------
    survey : Survey
        The reflection response, (source, receiver, time).
    direct : DirectArrival
        The direct arrival, (focal point, receiver, time).
    iterations : int, optional
        Each is one product with R. The default is 12, or from 8 on as soon as the update is below
        the data's own error. A strongly scattering earth gets up to 60, the later ones accelerated.

    Returns
    -------
    Wavefields

    Notes
    -----
    From f1⁺ = f0, it alternates f1⁻ = θ R f1⁺ and f1⁺ = f0 + θ R* f1⁻. What the window θ leaves
    out gives the Green's functions: G⁻ = R f1⁺ − f1⁻, and G⁺ = f1⁺* − R f1⁻*.

    References
    ----------
    Wapenaar et al. (2014), Geophysics 79, WA39; Thorbecke et al. (2017), Geophysics 82, WB29,
    doi:10.1190/GEO2017-0108.1.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> survey, direct = example_line(stations=41)
    >>> standard(survey, direct, iterations=4).g_minus.shape
    (41, 41, 383)
    """
    return _run(survey, direct, iterations, **options)


@scheme_keywords
def decomposed(
    survey: Survey,
    direct: DirectArrival,
    iterations: int | None = None,
    **options: Unpack[PSFKeywords],
) -> Wavefields:
    """The paper's first scheme: the standard one, with every product deblurred by a PSF.

    It needs a dense line of focal points, and dead sources or dead receivers but not both.
    It inverts f1⁻, which can be ill-conditioned; the damping and the anchor keep that stable.

    Parameters
    ----------
    survey, direct, iterations
        As in :func:`standard`.

    Returns
    -------
    Wavefields

    Notes
    -----
    Each R F of :func:`standard` is the X that solves X Γ = R M F, with Γ = F⁺ M F.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 11 to 18.

    Examples
    --------
    >>> from marchops.modelling import example_line, live_pattern
    >>> survey, direct = example_line(stations=41)
    >>> fields = decomposed(survey.masked(live_pattern(41, 0.3)), direct, iterations=2)
    >>> fields.history[-1].status
    'converged'
    """
    return _run(survey, direct, iterations, product=PSFProduct(), **options)


@scheme_keywords
def full_wavefield(
    survey: Survey,
    direct: DirectArrival,
    iterations: int | None = None,
    **options: Unpack[PSFKeywords],
) -> Wavefields:
    """The paper's second scheme, which inverts f2 = f1⁺ − f1⁻* and never f1⁻ alone.

    Parameters
    ----------
    survey, direct, iterations
        As in :func:`decomposed`, whose needs it shares.

    Returns
    -------
    Wavefields

    Notes
    -----
    It iterates G − f2* = R f2, deblurred by Γ2 = f2⁺ M f2. Every odd iteration also updates f1⁻
    and G⁻, which decomposes the result.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 19 to 27.

    Examples
    --------
    >>> from marchops.modelling import example_line, live_pattern
    >>> survey, direct = example_line(stations=41)
    >>> full_wavefield(survey.masked(live_pattern(41, 0.3)), direct, iterations=2)
    Wavefields(full-wavefield, 2 iterations, 41 focal points at 500 m depth, 41 receivers, ...)
    """
    recurrence = FullWavefieldRecurrence()
    return _run(survey, direct, iterations, recurrence=recurrence, product=PSFProduct(), **options)


@scheme_keywords
def surface_multiples(
    survey: Survey,
    direct: DirectArrival,
    iterations: int = 20,
    *,
    psf: bool = False,
    **options: Unpack[AnyKeywords],
) -> Wavefields:
    """The scheme for data that still hold their surface multiples, but no ghosts.

    The Green's functions then hold them too. Under strong contrasts this series diverges, and
    ``inversion(..., free_surface=True)`` serves instead.

    Parameters
    ----------
    survey, direct, iterations
        As in :func:`standard`.
    psf : bool
        Correct for dead sources or receivers, with one deblurring an iteration.

    Returns
    -------
    Wavefields

    Notes
    -----
    G⁻ + f1⁻ = R (f1⁺ + f1⁻), and f1⁺* − G⁺ = R (f1⁺ + f1⁻)*.

    References
    ----------
    Singh et al. (2015), Geophysics 80, S165,
    doi:10.1190/GEO2014-0494.1.

    Examples
    --------
    >>> from marchops.modelling import Layered
    >>> medium, grid = Layered([200], [2000, 2000], [1000, 1400]), (range(0, 400, 20), 0.008, 96)
    >>> survey = medium.survey(*grid, free_surface=True)
    >>> surface_multiples(survey, medium.direct_arrival(*grid, depth=400)).history[-1].update < 1e-3
    True
    """
    pair = {"recurrence": SurfaceRecurrence(), "product": PSFProduct() if psf else PlainProduct()}
    fields = _run(survey, direct, iterations, **pair, **options)
    fields.settings["psf"] = bool(psf)
    return fields


@scheme_keywords
def plane_wave(
    survey: Survey,
    direct: DirectArrival,
    tilts: ArrayLike = 0.0,
    iterations: int | None = None,
    **options: Unpack[PlainKeywords],
) -> Wavefields:
    """The wavefields of virtual plane waves at the focal level.

    Each is the sum of the point wavefields along the line, delayed by the tilt times the
    distance from the line's middle, and tapered at the line's ends.

    Parameters
    ----------
    survey, direct, iterations
        As in :func:`standard`, with a line of focal points.
    tilts : float or array
        Horizontal slownesses, in s/m. 0 is a horizontal wave.

    Returns
    -------
    Wavefields
        With one gather for each of ``settings["tilts"]``.

    Notes
    -----
    The standard recurrence, from the sum of f0 exp(−iω p x) over the focal points x, under a
    window that ends at the plane wave's first arrival.

    References
    ----------
    Meles, Wapenaar & Thorbecke (2018), Geophysical Journal International 214, 508.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> plane_wave(*example_line(stations=41), tilts=[0, 1e-4]).g_minus.shape
    (2, 41, 383)
    """
    return _run(
        survey, direct, iterations, recurrence=PlaneWaveRecurrence(), tilts=tilts, **options
    )


def _run(
    survey: Survey, direct: DirectArrival, iterations: int | None, **options: Any
) -> Wavefields:
    if iterations is not None:
        require_count("iterations", iterations, least=0)
    if "tilts" in options:  # A plane wave has no aperture.
        fields = _run_whole(survey, direct, iterations=iterations, **options)
    else:
        fields = whole_or_in_pieces(_run_whole, survey, direct, iterations=iterations, **options)
    # A preset fills a dict of solvers with every kind, and its record comes back so.
    warn_of_unused(None if "scheme" in options else options.get("solver"), fields.misfits)
    return fields


def _run_whole(
    survey: Survey, direct: DirectArrival, iterations: int | None, **options: Any
) -> Wavefields:
    running = {key: options.pop(key, None) for key in ("callback", "progress", "checkpoint")}
    with progress_bar("setting up", running["progress"]):
        scheme = Scheme(survey, direct, **options)
    if running["callback"]:  # It may keep the scheme.
        return scheme.run(iterations, **running)
    return run_once(scheme, iterations, **running)
