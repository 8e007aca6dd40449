"""A(F): the product R F, recovered from the live sources by deblurring with the PSF."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.errors import InputError, require_choice, require_number
from marchops.kernels import threads
from marchops.kernels.blocks import Array, fill, overwrite, take
from marchops.operators import MDC, DipFilter
from marchops.operators.mdc import written_out
from marchops.schemes.anchor import Anchor
from marchops.schemes.damping import cross_validated_damping
from marchops.schemes.gaps import wide_gaps
from marchops.schemes.problem import Problem
from marchops.schemes.psf_step import PSFStep, Rows
from marchops.schemes.reflection import LiveKernel
from marchops.solvers.choice import as_solver
from marchops.solvers.report import watched

# As shares of the steepest slope of td. Steeper energy in R is beyond Y, and would turn to noise.
RECEIVER_DIPS = (0.78, 0.92)
VALIDATION_DIPS = (0.3, 0.5)  # The gentle dips that the damping is chosen on.
VALIDATION_FREQUENCIES = 16  # The damping varies slowly, and is interpolated between them.
REFINING = 3.0  # What the anchor leaves unexplained is mostly noise, and is damped harder.
# Times the wavelet's centre. Cosines beyond that would be most of an iteration's cost, and gain
# something only where wide gaps take more than the second share of the stations.
REFINED_BAND, MUCH_UNBRIDGED = 1.3, 0.1
INVERSES = ("T", "Y1", "Y2")


@dataclass(frozen=True)
class DeblurSettings:
    """How the PSF schemes deblur.

    Parameters
    ----------
    form : {"reduced", "paper"}
        Solve X (Y M) = R M, or the paper's X Γ = R M F with Γ = Y M F. The first cancels the
        common factor M F, and is better conditioned.
    damping : float or array, optional
        Of that solve; an array has one value a frequency. By default it is chosen for each
        frequency, by predicting each live source from the others.
    inverse_damping : float
        Of the inverse Y of F.
    dip_filter : bool
        Keep the dips that Y cannot hold out of each iteration's deblurring.
    anchored : bool
        Deblur R once with a PSF for each range of dips, and use reciprocity. Each iteration's own
        PSF then deblurs only what that anchor leaves unexplained.
    frozen : bool
        Use the anchor alone. That takes one deblurring in all.
    transmission : {"inversion", "series"}
        Get the transmission response T by inverting f1⁺, or by a Neumann series about f0.
    dip_weights : bool, optional
        Damp steep dips in X the most. By default that goes with ``dip_filter``.
    """

    form: str = "reduced"
    damping: Any = None
    inverse_damping: float = 0.1
    dip_filter: bool = True
    anchored: bool = True
    frozen: bool = False
    transmission: str = "inversion"
    dip_weights: bool | None = None

    def __post_init__(self) -> None:
        require_choice("form", self.form, ("reduced", "paper"))
        require_choice("transmission", self.transmission, ("inversion", "series"))
        require_number("inverse_damping", self.inverse_damping, zero=True)
        for value in np.ravel(0 if self.damping is None else self.damping).tolist():
            require_number("damping", value, zero=True)
        if self.frozen and self.transmission == "series":
            raise InputError("A frozen PSF has no series for T: choose one of the two.")


class Deblurring:
    """The step A(F) of the PSF schemes, which returns R F though sources are dead.

    Parameters
    ----------
    problem : Problem
        Its solvers do the inversions.
    reflection : LiveKernel
        From ``problem.reflection()``.
    clean, wide : array, optional
        The two forms of f0, from ``problem.initial_focusing()``. The default is ``problem.f0``.
    settings : DeblurSettings, optional

    Attributes
    ----------
    settings : DeblurSettings
        With every default resolved.

    Notes
    -----
    With Y = F⁺, the live sources must emit W = (Y M)⁺ Y F to imitate F, and the paper's step is
    A(F) = R M W. The anchor K estimates all of R, and misses E = R M − K M of the live shots. Then

    A(F) = K F + E W.

    At the steep dips, which no PSF deblurs, W is M F: there E falls back to the uncorrected
    product. The frozen scheme does that at every dip. So do gathers that are no focal points' own,
    such as plane waves; without an anchor, they take the PSF of the focal points' f0.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 5 to 14.
    """

    def __init__(
        self,
        problem: Problem,
        reflection: LiveKernel,
        clean: Array = None,
        wide: Array = None,
        settings: DeblurSettings | None = None,
    ) -> None:
        asked = settings or DeblurSettings()
        weights = asked.dip_filter if asked.dip_weights is None else asked.dip_weights
        self.problem, self.f, self._clean = problem, problem.band.f, clean
        if np.ndim(asked.damping) and np.shape(asked.damping) != self.f.shape:
            raise InputError(f"damping is no list of {len(self.f)} values: give one a frequency.")
        geometry = problem.points, problem.focal_dips, reflection.positions
        choices = asked.form, asked.inverse_damping, weights
        self.step = PSFStep(problem.solver, *geometry, *choices, _refined_frequency(problem))
        self.kernel, self.anchor, anchor = written_out(reflection.kernel), None, None
        if asked.anchored or asked.frozen:
            solver = as_solver(problem.solver, "deblurring")
            anchor = Anchor(solver, problem.stations, reflection.positions, problem.slowness)
        with watched():
            given = self._choose_damping(anchor, wide) if asked.damping is None else asked.damping
            self.damping = np.broadcast_to(np.asarray(given, float), self.f.shape)
            self.frozen = asked.frozen or not problem.focuses_on_points
            if anchor is not None:
                self._split(anchor, asked.dip_filter)
            elif asked.dip_filter:
                self.kernel = self._within(RECEIVER_DIPS, self.kernel, self.f)
            if self.frozen and anchor is None:
                arrays = self.damping, self.kernel, self.f0
                self.anchor = self._by_frequency(self.step.frozen, self._square, *arrays)
        damping = tuple(self.damping.tolist()) if np.ndim(given) else float(given)
        self.settings = replace(asked, damping=damping, dip_weights=weights)

    @property
    def f0(self) -> Array:
        """That of the focal points."""
        if self._clean is None and not self.problem.focuses_on_points:
            self._clean = Problem.initial_focusing(self.problem)[0]
        return self.problem.f0 if self._clean is None else self._clean

    def __call__(self, F: Array, inverse: str = "T") -> Array:
        """R F. ``inverse`` names the inverse of F: T for f1⁺, Y1 for f1⁻*, or Y2 for f2."""
        if self.frozen:
            return MDC(self.anchor, F.shape[2]) @ F
        fields = F, *self._series(inverse)
        if self.anchor is None:
            return self._by_frequency(
                self.step.product, F.shape, self.damping, self.kernel, *fields, like=F
            )
        arrays = REFINING * self.damping, self.kernel, self.anchor, *fields
        return self._by_frequency(partial(self.step.anchored, self._rows), F.shape, *arrays, like=F)

    def psf(self, F: Array, inverse: str = "T") -> Array:
        """Γ = Y M F, shaped (frequency, focal, focal)."""
        F = self.f0 if self.frozen else F
        shape = (len(self.f), F.shape[2], F.shape[2])
        return self._by_frequency(self.step.psf, shape, F, *self._series(inverse))

    def _by_anchor(self, F: Array) -> Array:
        return self(F) if self.anchor is None else MDC(self.anchor, F.shape[2]) @ F

    @property
    def _square(self) -> tuple[int, ...]:
        return len(self.f), len(self.problem.stations), len(self.problem.stations)

    def _split(self, anchor: Anchor, dip_filter: bool) -> None:
        """Leave E in ``kernel``, and K with the uncorrected E in ``anchor``."""
        RM = self.kernel
        K = self._by_frequency(anchor, self._square, self.damping, RM)
        if (survey := self.problem.survey).largest_offset:  # Nothing is made up beyond the spread.
            K = K * survey.within_reach
        # Where a live shot stands, the anchor holds what was recorded and misses nothing.
        rows, count = np.arange(RM.shape[1]), len(anchor.positions)
        if len(anchor.shots) == count < len(rows):
            rows = np.setdiff1d(rows, np.rint(anchor.positions).astype(int))
        shape = len(RM), len(rows), count
        self.kernel = fill(partial(anchor.unexplained, rows), RM, K, shape=shape, dtype=RM.dtype)
        self.anchor = overwrite(partial(anchor.restored, rows), K, self.kernel, axis=0)
        dips = self._dips(RECEIVER_DIPS) if dip_filter else None
        self._rows = Rows(rows, self.problem.stations, dips)

    def _series(self, inverse: str) -> tuple[Array, ...]:
        is_transmission = require_choice("inverse", inverse, INVERSES) == "T"
        return (self.f0,) if is_transmission and self.settings.transmission == "series" else ()

    def _by_frequency(
        self,
        function: Callable[..., object],
        shape: tuple[int, ...],
        *arrays: Array,
        like: Array = None,
    ) -> Array:
        dtype = self.problem.dtype
        # Blocks of twice the usual size, since building their operators holds Python's lock.
        least = max(1, 2 * threads.BLOCK_BYTES // (shape[1] * shape[2] * dtype.itemsize))
        with watched():
            return fill(function, self.f, *arrays, shape=shape, dtype=dtype, least=least, like=like)

    def _within(self, shares: tuple[float, float], kernel: Array, f: np.ndarray) -> Array:
        stations, dips = self.problem.stations, self._dips(shares)
        return DipFilter(kernel.shape, f, stations, dips, dtype=kernel.dtype) @ kernel

    def _dips(self, shares: tuple[float, float]) -> tuple[float, float]:
        return shares[0] * self.problem.slowness, shares[1] * self.problem.slowness

    def _choose_damping(self, anchor: Anchor | None, wide: Array) -> np.ndarray:
        some = np.unique(np.linspace(0, len(self.f) - 1, VALIDATION_FREQUENCIES).astype(int))
        f, RM = self.f[some], take(self.kernel, some)
        if anchor is None:
            YM = self.step.sampled_inverse(f, take(self.f0 if wide is None else wide, some))
            gentle = self._within(VALIDATION_DIPS, RM, f)
        else:
            YM, gentle = anchor.gentlest(f, RM)
        chosen = cross_validated_damping(YM, gentle)
        return np.exp(np.interp(self.f, f, np.log(chosen)))


def _refined_frequency(problem: Problem) -> float:
    unbridged = sum(problem.survey.x[dead].size for dead in wide_gaps(problem)[0])
    much = unbridged > MUCH_UNBRIDGED * len(problem.stations)
    return np.inf if much else REFINED_BAND * problem.centre_frequency
