"""The recurrences: what a scheme does with A(F). Equation numbers are the paper's.

``economical`` only saves memory and time. Without it the same lines give the same fields.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from marchops.kernels.blocks import Array, add
from marchops.schemes.running.economy import distance, economical
from marchops.schemes.setup.plane_waves import PlaneWaveProblem
from marchops.schemes.setup.problem import Problem


class Recurrence(ABC):
    """The base of all recurrences. It holds no arrays: its methods keep those on the scheme ``s``.

    They use the ``A``, ``theta``, ``theta_minus``, ``reverse`` and ``f0`` of that :class:`Scheme`.
    """

    name = "custom"
    state: tuple[str, ...] = ()
    """The attributes of the scheme that hold its arrays between iterations. They start as zeros."""
    default_iterations = 12
    least_iterations: int | None = None
    """If set, a run without a number of iterations goes on from these until it has settled.

    A subclass that sets ``default_iterations`` alone gets exactly that many.
    """
    fields_held = 8.2
    """The peak memory, in (frequency, surface, focal) arrays."""
    fields_saved = 0
    """How many of those it does without where each takes a gigabyte, for a tenth more time."""
    problem_type: type[Problem] = Problem
    """It makes f0 and the windows."""
    surface_multiples = False
    """Whether R holds them, and may then exceed a gain of 1."""

    def __init_subclass__(cls) -> None:
        if "default_iterations" in vars(cls) and "least_iterations" not in vars(cls):
            cls.least_iterations = None

    @abstractmethod
    def start(self, s: Any) -> None:
        """Set the state that does not start from zero."""

    @abstractmethod
    def advance(self, s: Any, k: int) -> float:
        """Do iteration ``k``, counted from 1, and return the norm of its update."""

    @abstractmethod
    def spectra(self, s: Any) -> dict[str, Array]:
        """``g_minus``, ``g_plus``, ``f1_minus`` and ``f1_plus``, from the state."""


class StandardRecurrence(Recurrence):
    """The two coupled Marchenko equations in turn: the standard and the decomposed scheme.

    Notes
    -----
    Odd iterations use G⁻ + f1⁻ = A(f1⁺), and even ones f1⁺* − G⁺ = A(f1⁻*).

    Where twelve of them leave much to do, later ones overshoot by a factor that follows from
    the series' rate (Young, 1971). For two coupled equations that converges as fast in the end as
    conjugate gradients do, holds no further field, and allows a product that is not linear.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 1 and 2, or 11 and 12. Young (1971), Iterative
    Solution of Large Linear Systems, Academic Press.
    """

    name = "standard"
    state: tuple[str, ...] = ("f1_plus", "f1_minus", "u", "v")
    least_iterations: int | None = 8

    def start(self, s: Any) -> None:
        s.f1_plus = s.f0  # Equation 15

    @economical
    def advance(self, s: Any, k: int) -> float:
        if k % 2:
            s.u = s.A(s.f1_plus, "T")  # Equation 1: u = G⁻ + f1⁻
            f1_minus = s.theta_minus @ s.u
            update, s.f1_minus = _towards(f1_minus, s.f1_minus, s.update_factor)
        else:
            s.v = s.A(s.reverse @ s.f1_minus, "Y1")  # Equation 2: v = f1⁺* − G⁺
            f1_plus = s.f0 + s.theta @ (s.reverse @ s.v)
            update, s.f1_plus = _towards(f1_plus, s.f1_plus, s.update_factor)
        return update

    @economical
    def spectra(self, s: Any) -> dict[str, Array]:
        f1_minus, f1_plus = s.f1_minus, s.f1_plus
        if s.update_factor != 1:  # They have gone beyond what u and v hold.
            f1_minus, f1_plus = s.theta_minus @ s.u, s.f0 + s.theta @ (s.reverse @ s.v)
        return {
            "g_minus": s.u - f1_minus,
            "g_plus": s.reverse @ f1_plus - s.v,
            "f1_minus": f1_minus,
            "f1_plus": f1_plus,
        }


class FullWavefieldRecurrence(Recurrence):
    """The two equations as one, in f2 = f1⁺ − f1⁻*, so that f1⁻ is never inverted alone.

    Notes
    -----
    G − f2* = A(f2), with G = G⁺ + G⁻. Odd iterations also use G⁻ + f1⁻ = A(f1⁺), which
    decomposes the result. They tell f1⁻ from G⁻ by their own window, so that θ has only f1⁺ to
    tell from G⁺. With one window for both, the update is f2 = f0 − (θ A(f2))*.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 19 to 21, 26 and 27.
    """

    name = "full-wavefield"
    state = ("f2", "f1_minus", "g_minus", "g_plus")
    default_iterations, least_iterations = 10, 8
    fields_held, fields_saved = 7.4, 2

    def start(self, s: Any) -> None:
        s.f2, s.g_plus = s.f0, s.reverse @ s.f0  # Equation 23

    @economical
    def advance(self, s: Any, k: int) -> float:
        if k % 2:
            f1_plus = s.f2 + s.reverse @ s.f1_minus  # Equation 26
            u = s.A(f1_plus, "T")  # Equation 1: u = G⁻ + f1⁻
            s.f1_minus = s.theta_minus @ u
            s.g_minus = u - s.f1_minus
        u = s.A(s.f2, "Y2")  # Equation 20: u = G − f2*
        windowed = s.theta @ (u - s.g_minus - s.f1_minus) + s.f1_minus
        old, s.f2 = s.f2, s.f0 - s.reverse @ windowed
        s.g_plus = u + s.reverse @ s.f2 - s.g_minus  # Equations 19 and 27
        return distance(s.f2, old)

    @economical
    def f1_plus(self, s: Any) -> Array:
        """Equation 26."""
        return s.f2 + s.reverse @ s.f1_minus

    def spectra(self, s: Any) -> dict[str, Array]:
        return {
            "g_minus": s.g_minus,
            "g_plus": s.g_plus,
            "f1_minus": s.f1_minus,
            "f1_plus": self.f1_plus(s),
        }


class SurfaceRecurrence(StandardRecurrence):
    """The standard one for data with surface multiples, where the surface sends f1⁻ back down.

    Notes
    -----
    G⁻ + f1⁻ = A(f1⁺ + f1⁻), and f1⁺* − G⁺ = A((f1⁺ + f1⁻)*). That sum holds f0, so a PSF never
    has to invert f1⁻ alone.

    References
    ----------
    Singh et al. (2015), Geophysics 80, S165,
    doi:10.1190/GEO2014-0494.1.
    """

    name = "surface-multiples"
    default_iterations = 20
    surface_multiples = True

    @economical
    def advance(self, s: Any, k: int) -> float:
        emitted = s.f1_plus + s.f1_minus
        if k % 2:
            s.u = s.A(emitted, "Y2")
            old, s.f1_minus = s.f1_minus, s.theta_minus @ s.u
            return distance(s.f1_minus, old)
        s.v = s.A(s.reverse @ emitted, "Y2")
        old, s.f1_plus = s.f1_plus, s.f0 + s.theta @ (s.reverse @ s.v)
        return distance(s.f1_plus, old)


class PlaneWaveRecurrence(StandardRecurrence):
    """The standard recurrence on plane waves. Its scheme also takes ``tilts``.

    Notes
    -----
    See :func:`marchops.plane_wave`.

    References
    ----------
    Meles, Wapenaar & Thorbecke (2018), Geophysical Journal International 214, 508.
    """

    name = "plane-wave"
    problem_type = PlaneWaveProblem
    fields_held = 4.2


def series_terms(s: Any, R: Any) -> Iterator[tuple[Array, Array]]:
    """What each pair of standard iterations with a linear ``R`` adds to f1⁺ and G⁻, from f0 on."""
    down = s.f0
    while True:
        green = R.forward(down)
        up = s.theta_minus @ green
        yield down, add(green, minus=[up])
        down = s.theta @ s.reverse @ R.forward(s.reverse @ up)


def _towards(new: Array, old: Array, factor: float) -> tuple[float, Array]:
    """The distance of two fields, and the field ``factor`` times as far from the old one."""
    return distance(new, old), new if factor == 1 else old + factor * (new - old)
