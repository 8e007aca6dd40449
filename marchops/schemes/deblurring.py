"""A(F): the product R F, recovered from the live sources by deblurring with the PSF."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TypedDict

import numpy as np

from marchops.blocks import Array, fill, take
from marchops.errors import InputError, require_choice, require_number
from marchops.operators import MDC, DipFilter
from marchops.schemes.damping import cross_validated_damping
from marchops.schemes.problem import Problem
from marchops.schemes.psf_solves import PSFSolves
from marchops.schemes.reflection import LiveKernel

RECEIVER_DIPS = (0.78, 0.92)  # Kept in R, as shares of the steepest slope of td.
VALIDATION_DIPS = (0.3, 0.5)  # The gentle dips that the damping is chosen on.
VALIDATION_FREQUENCIES = 16
REFINING = 3.0  # What the anchor leaves unexplained is mostly noise, and is damped harder.
INVERSES = ("T", "Y1", "Y2")


class DeblurOptions(TypedDict, total=False):
    """The fields of :class:`DeblurSettings`, as keywords of the PSF schemes."""

    form: str
    damping: float | None
    inverse_damping: float
    dip_filter: bool
    anchored: bool
    frozen: bool
    transmission: str


@dataclass(frozen=True)
class DeblurSettings:
    """How the PSF schemes deblur.

    Parameters
    ----------
    form : {"reduced", "paper"}
        Solve X (Y M) = R M, or the paper's X Γ = R M F with Γ = Y M F. The first cancels the
        common factor M F, and is better conditioned.
    damping : float, optional
        Of that solve. By default it is chosen for each frequency, by predicting each live
        source from the others.
    inverse_damping : float
        Of the inverse Y of F.
    dip_filter : bool
        Remove from R the dips that Y cannot hold, and damp steep dips in X the most.
    anchored : bool
        Damp each iteration's X towards the result that the PSF of f0 gives, not towards zero.
    frozen : bool
        Use the PSF of f0 alone. That takes one deblurring in all.
    transmission : {"inversion", "series"}
        Get the transmission response T by inverting f1⁺, or by a Neumann series about f0.
    """

    form: str = "reduced"
    damping: float | None = None
    inverse_damping: float = 0.1
    dip_filter: bool = True
    anchored: bool = True
    frozen: bool = False
    transmission: str = "inversion"

    def __post_init__(self) -> None:
        require_choice("form", self.form, ("reduced", "paper"))
        require_choice("transmission", self.transmission, ("inversion", "series"))
        require_number("inverse_damping", self.inverse_damping, zero=True)
        require_number("damping", self.damping or 0, zero=True)
        if self.frozen and self.transmission == "series":
            raise InputError("A frozen PSF has no series for T: choose one of the two.")


class Deblurring:
    """The step A(F) of the PSF schemes, which returns R F though sources are dead.

    Parameters
    ----------
    problem : Problem
        Its solver does all the inversions.
    reflection : LiveKernel
        From ``problem.reflection()``.
    clean, wide : array
        The two forms of f0, from ``problem.initial_focusing()``.
    settings : DeblurSettings, optional

    Notes
    -----
    With Y = F⁺, the live sources must emit W = (Y M)⁺ Y F to imitate F, and the paper's step is
    A(F) = R M W. The anchor Z = (Y₀ M)⁺ Y₀, made once from the wide f0, adds what they miss:

    A(F) = R M [W + Z (F − M W)].

    That is the same deblurring, damped towards R M Z F. The frozen PSF is W = 0.
    """

    def __init__(
        self,
        problem: Problem,
        reflection: LiveKernel,
        clean: Array,
        wide: Array,
        settings: DeblurSettings | None = None,
    ) -> None:
        self.settings = settings = settings or DeblurSettings()
        self.problem, self.f, self.f0 = problem, problem.band.f, clean
        self.solves = PSFSolves(
            problem.solver,
            problem.focal_dx,
            problem.focal_dips,
            reflection.positions,
            settings.form,
            settings.inverse_damping,
            settings.dip_filter,
        )
        self.kernel = reflection.kernel
        if settings.dip_filter:
            self.kernel = self._within(RECEIVER_DIPS, self.kernel, self.f)
        given = settings.damping
        self.damping = self._choose_damping(wide) if given is None else np.full(len(self.f), given)
        self.anchor = None
        if settings.anchored or settings.frozen:
            shape = self.kernel.swapaxes(1, 2).shape
            self.anchor = self._by_frequency(self.solves.anchor, shape, self.damping, wide)
        problem.settings |= asdict(settings) | {"damping": given or self.damping.tolist()}

    def __call__(self, F: Array, inverse: str = "T") -> Array:
        """R F. ``inverse`` names the inverse of F: T for f1⁺, Y1 for f1⁻*, or Y2 for f2."""
        if self.settings.frozen:
            return MDC(self.kernel, F.shape[2]) @ (MDC(self.anchor, F.shape[2]) @ F)
        if self.anchor is None:
            arrays = self.damping, self.kernel, np.empty((len(self.f), 0))
        else:
            arrays = REFINING * self.damping, self.kernel, self.anchor
        return self._by_frequency(self.solves.product, F.shape, *arrays, F, *self._series(inverse))

    def psf(self, F: Array, inverse: str = "T") -> Array:
        """Γ = Y M F, shaped (frequency, focal, focal)."""
        shape = (len(self.f), F.shape[2], F.shape[2])
        if self.settings.frozen:
            F = self.f0
        return self._by_frequency(self.solves.psf, shape, F, *self._series(inverse))

    def _series(self, inverse: str) -> tuple[Array, ...]:
        is_transmission = require_choice("inverse", inverse, INVERSES) == "T"
        return (self.f0,) if is_transmission and self.settings.transmission == "series" else ()

    def _by_frequency(
        self, function: Callable[..., object], shape: tuple[int, ...], *arrays: Array
    ) -> Array:
        dtype, reports = self.problem.dtype, self.problem.reports
        return fill(function, self.f, *arrays, shape=shape, dtype=dtype, reports=reports)

    def _within(self, shares: tuple[float, float], kernel: Array, f: np.ndarray) -> Array:
        dips = shares[0] * self.problem.slowness, shares[1] * self.problem.slowness
        return DipFilter(kernel.shape, f, self.problem.survey.dx, dips, dtype=kernel.dtype) @ kernel

    def _choose_damping(self, wide: Array) -> np.ndarray:
        some = np.unique(np.linspace(0, len(self.f) - 1, VALIDATION_FREQUENCIES).astype(int))
        f = self.f[some]
        gentle = self._within(VALIDATION_DIPS, take(self.kernel, some), f)
        chosen = cross_validated_damping(self.solves.blur(f, take(wide, some)), gentle)
        return np.exp(np.interp(self.f, f, np.log(chosen)))
