"""A(F): the product R F, recovered from the live sources by deblurring with the PSF."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from marchops.checks.gaps import wide_gaps
from marchops.core.arrays import times, to_host
from marchops.core.errors import InputError, require_choice
from marchops.core.spans import BLOCK_BYTES
from marchops.data import Survey
from marchops.data.live_kernel import LiveKernel
from marchops.geometry import Layout
from marchops.kernels.blocks import Array, blockwise, take
from marchops.kernels.dense import as_kernel
from marchops.operators import MDC, Band, DipFilter, Kernel, Operator, Product
from marchops.operators.base import real_type
from marchops.psf.anchor import Anchor
from marchops.psf.damping import cross_validated_damping
from marchops.psf.settings import DeblurSettings
from marchops.psf.step import PSFStep, Rows
from marchops.solvers.choice import SolverLike, as_solver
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


class Focusing(Protocol):
    """What a deblurring reads of a :class:`~marchops.schemes.Problem`."""

    survey: Survey
    stations: Layout
    points: Layout
    band: Band
    dtype: np.dtype
    reverse: Any
    solver: SolverLike
    slowness: float
    focal_dips: tuple[float, float]
    centre_frequency: float
    wavelength: float
    focuses_on_points: bool

    @property
    def focal_f0(self) -> Array: ...


class Deblurring(Product):
    """The step A(F) of the PSF schemes, which returns R F though sources are dead.

    Parameters
    ----------
    problem : Problem
        Its solvers do the inversions.
    reflection : LiveKernel
        From ``problem.reflection()``.
    settings : DeblurSettings, optional

    Attributes
    ----------
    settings : DeblurSettings
        With every default resolved.
    kernel, anchor : array
        E and K of the notes. Without an anchor they are R M and None.
    linear : MDC
        The frozen step, in which one PSF serves for every field: the anchor's, or else that of f0.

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

    coupled_axes, each_gather = (1,), True

    def __init__(
        self,
        problem: Focusing,
        reflection: LiveKernel,
        settings: DeblurSettings | None = None,
    ) -> None:
        Operator.__init__(self, problem.reverse.dims, dtype=problem.dtype)  # linear comes later.
        asked = settings or DeblurSettings()
        weights = asked.dip_filter if asked.dip_weights is None else asked.dip_weights
        self.problem, self.f = problem, problem.band.f
        if np.ndim(asked.damping) and np.shape(asked.damping) != self.f.shape:
            raise InputError(f"damping is no list of {len(self.f)} values: give one a frequency.")
        geometry = problem.stations, problem.points, problem.focal_dips, reflection.positions
        choices = asked.form, asked.inverse_damping, weights
        self.step = PSFStep(problem.solver, *geometry, *choices, _refined_frequency(problem))
        self.frozen = asked.frozen or not problem.focuses_on_points
        self.kernel, self.anchor, anchor = reflection.kernel, None, None
        dips = self._dips(RECEIVER_DIPS) if asked.dip_filter else None
        self._rows = Rows(np.arange(len(problem.stations)), problem.stations, dips)
        if asked.anchored or asked.frozen:
            solver = as_solver(problem.solver, "deblurring")
            anchor = Anchor(solver, problem.stations, reflection.positions, problem.slowness)
        with watched():
            given = self._choose_damping(anchor) if asked.damping is None else asked.damping
            self.damping = np.broadcast_to(np.asarray(given, float), self.f.shape)
            if anchor is not None:
                self._split(anchor)
            elif dips and not isinstance(RM := self.kernel, Kernel):
                # An array is filtered once. Any other form stays as it is, and each product is.
                gentle = DipFilter(RM.shape, self.f, problem.stations, dips, dtype=self.dtype)
                self.kernel, self._rows = gentle @ RM, replace(self._rows, dips=None)
        damping = tuple(self.damping.tolist()) if np.ndim(given) else float(given)
        self.settings = replace(asked, damping=damping, dip_weights=weights)

    @property
    def f0(self) -> Array:
        """That of the focal points."""
        return self.problem.focal_f0

    @cached_property
    def linear(self) -> MDC:  # type: ignore[override]
        """Without an anchor it takes a deblurring of its own, so it waits until it is needed."""
        if self.anchor is not None:
            return MDC(self.anchor, self.dims[2])
        frozen = partial(self.step.frozen, self._rows)
        matrices = self._by_frequency(frozen, self._square, self.kernel, self.damping, self.f0)
        return MDC(matrices, self.dims[2])

    def __call__(self, F: Array, inverse: str = "T") -> Array:
        """R F. ``inverse`` names the inverse of F: T for f1⁺, Y1 for f1⁻*, or Y2 for f2."""
        if self.frozen:
            return self.linear.forward(F)
        fields = F, *self._series(inverse)
        if self.anchor is None:
            step, arrays = self.step.product, (self.damping, *fields)
        else:
            step, arrays = self.step.anchored, (REFINING * self.damping, self.anchor, *fields)
        return self._by_frequency(partial(step, self._rows), F.shape, self.kernel, *arrays, like=F)

    def psf(self, F: Array, inverse: str = "T") -> Array:
        """Γ = Y M F, shaped (frequency, focal, focal)."""
        F = self.f0 if self.frozen else F
        shape = (len(self.f), F.shape[2], F.shape[2])
        return self._by_frequency(self.step.psf, shape, F, *self._series(inverse))

    @property
    def _square(self) -> tuple[int, ...]:
        return len(self.f), len(self.problem.stations), len(self.problem.stations)

    def _split(self, anchor: Anchor) -> None:
        """Leave E in ``kernel``, and K with the uncorrected E in ``anchor``."""
        RM, survey = self.kernel, self.problem.survey
        K = self._by_frequency(anchor, self._square, RM, self.damping)
        if survey.largest_offset:  # Nothing is made up beyond the spread.
            K = times(K, survey.within_reach.astype(real_type(self.dtype)))
        # Where a live shot stands, the anchor holds what was recorded and misses nothing.
        rows, count = self._rows.indices, len(anchor.positions)
        if len(anchor.shots) == count < len(rows):
            rows = np.setdiff1d(rows, anchor.nearest)
        shape = len(self.f), len(rows), count
        self.kernel = as_kernel(RM).by_frequency(partial(anchor.unexplained, rows), K, shape=shape)
        restored = partial(anchor.restored, rows)
        self.anchor = blockwise(restored, K, self.kernel, axis=0, overwrite_first=True)
        self._rows = replace(self._rows, indices=rows)

    def _series(self, inverse: str) -> tuple[Array, ...]:
        is_transmission = require_choice("inverse", inverse, INVERSES) == "T"
        return (self.f0,) if is_transmission and self.settings.transmission == "series" else ()

    def _by_frequency(
        self,
        function: Callable[..., object],
        shape: tuple[int, ...],
        kernel: Kernel | Array,
        *arrays: Array,
        like: Array = None,
    ) -> Array:
        """What ``function(kernel, f, *arrays)`` gives, on runs of frequencies."""
        # Blocks of twice the usual size, since building their operators holds Python's lock.
        least = max(1, 2 * BLOCK_BYTES // (shape[1] * shape[2] * self.dtype.itemsize))
        options = {"dtype": self.dtype, "least": least, "like": like}
        with watched():
            return as_kernel(kernel).by_frequency(function, self.f, *arrays, shape=shape, **options)

    def _dips(self, shares: tuple[float, float]) -> tuple[float, float]:
        return shares[0] * self.problem.slowness, shares[1] * self.problem.slowness

    def _choose_damping(self, anchor: Anchor | None) -> np.ndarray:
        some = np.unique(np.linspace(0, len(self.f) - 1, VALIDATION_FREQUENCIES).astype(int))
        f, RM = self.f[some], np.asarray(to_host(as_kernel(self.kernel).block(some)))
        if anchor is None:
            YM = self.step.sampled_inverse(f, take(self.f0, some))
            stations, dips = self.problem.stations, self._dips(VALIDATION_DIPS)
            gentle = DipFilter(RM.shape, f, stations, dips, dtype=RM.dtype) @ RM
        else:
            YM, gentle = anchor.gentlest(f, RM)
        chosen = cross_validated_damping(YM, gentle)
        return np.exp(np.interp(self.f, f, np.log(chosen)))


def _refined_frequency(problem: Focusing) -> float:
    survey = problem.survey
    unbridged = sum(survey.x[dead].size for dead in wide_gaps(survey, problem.wavelength))
    much = unbridged > MUCH_UNBRIDGED * len(problem.stations)
    return np.inf if much else REFINED_BAND * problem.centre_frequency
