"""The recurrences: what a scheme does with A(F). Equation numbers are the paper's."""

from abc import ABC, abstractmethod
from typing import Any

from marchops.data.wavefields import NAMES
from marchops.kernels.blocks import Array, norm
from marchops.schemes.problem import Problem


class Recurrence(ABC):
    """The base of all recurrences. It holds no arrays: its methods keep those on the scheme ``s``.

    They use the ``A``, ``theta``, ``theta_minus``, ``reverse`` and ``f0`` of that :class:`Scheme`.
    """

    name = "custom"
    state: tuple[str, ...] = ()
    """The attributes of the scheme that hold its arrays between iterations. They start as zeros."""
    default_iterations = 12
    fields_held = 8.2
    """The peak memory, in (frequency, surface, focal) arrays."""
    problem_type: type[Problem] = Problem
    """It makes f0 and the windows."""
    surface_multiples = False
    """Whether R holds them, and may then exceed a gain of 1."""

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

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 1 and 2, or 11 and 12.
    """

    name = "standard"
    state: tuple[str, ...] = ("f1_plus", "f1_minus", "u", "v")

    def start(self, s: Any) -> None:
        s.f1_plus = s.f0

    def advance(self, s: Any, k: int) -> float:
        if k % 2:  # Equation 1: u = G⁻ + f1⁻
            s.u = s.A(*self._downgoing(s))
            old, s.f1_minus = s.f1_minus, s.theta_minus @ s.u
            return norm(s.f1_minus, minus=old)
        s.v = s.A(*self._upgoing(s))  # Equation 2: v = f1⁺* − G⁺
        old, s.f1_plus = s.f1_plus, s.theta @ s.reverse @ s.v
        s.f1_plus += s.f0  # In place, here and below, which saves the memory of a field.
        return norm(s.f1_plus, minus=old)

    def spectra(self, s: Any) -> dict[str, Array]:
        g_plus = s.reverse @ s.f1_plus
        g_plus -= s.v
        return {
            "g_minus": s.u - s.f1_minus,
            "g_plus": g_plus,
            "f1_minus": s.f1_minus,
            "f1_plus": s.f1_plus,
        }

    def _downgoing(self, s: Any) -> tuple[Array, str]:
        return s.f1_plus, "T"

    def _upgoing(self, s: Any) -> tuple[Array, str]:
        return s.reverse @ s.f1_minus, "Y1"


class SurfaceRecurrence(StandardRecurrence):
    """The same for data with surface multiples, where the surface sends f1⁻ back down.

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

    def _downgoing(self, s: Any) -> tuple[Array, str]:
        return s.f1_plus + s.f1_minus, "Y2"

    def _upgoing(self, s: Any) -> tuple[Array, str]:
        return s.reverse @ (s.f1_plus + s.f1_minus), "Y2"


class FullWavefieldRecurrence(Recurrence):
    """The two equations as one, in f2 = f1⁺ − f1⁻*, so that f1⁻ is never inverted alone.

    Notes
    -----
    G − f2* = A(f2), with G = G⁺ + G⁻. Odd iterations also use G⁻ + f1⁻ = A(f1⁺), which
    decomposes the result.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 19 to 21, 26 and 27.
    """

    name = "full-wavefield"
    state = ("f2", "f1_minus", "g_minus", "g_plus")
    default_iterations = 10
    fields_held = 7.2

    def start(self, s: Any) -> None:
        s.f2, s.g_plus = s.f0, s.reverse @ s.f0  # Equation 23

    def advance(self, s: Any, k: int) -> float:
        s.g_plus = None  # Dropping it, and adding in place, saves the memory of two fields.
        if k % 2:  # Equation 1
            s.g_minus = s.A(s.f1_plus, "T")
            s.f1_minus = s.theta_minus @ s.g_minus
            s.g_minus -= s.f1_minus
        g = s.A(s.f2, "Y2")  # Equation 20: G − f2*
        g -= s.g_minus  # Equation 27
        g -= s.f1_minus  # By equation 21 this is G⁺ − f1⁺*, which θ parts.
        f2 = s.f0 - s.reverse @ (s.theta @ g + s.f1_minus)
        update, s.f2 = norm(f2, minus=s.f2), f2
        g += s.f1_minus
        g += s.reverse @ f2
        s.g_plus = g
        return update

    def f1_plus(self, s: Any) -> Array:
        """Equation 26."""
        return s.reverse @ s.f1_minus + s.f2

    def spectra(self, s: Any) -> dict[str, Array]:
        return {name: getattr(s, name) for name in NAMES}
