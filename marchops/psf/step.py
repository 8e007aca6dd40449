"""One deblurring on a block of frequencies: the paper's steps, inside our additions."""

from dataclasses import dataclass

import numpy as np

from marchops.core.arrays import dtype_of, swapaxes, times
from marchops.geometry import Layout
from marchops.geometry.dips import cosine_slownesses
from marchops.kernels.blocks import Array
from marchops.kernels.dense import multiply_along
from marchops.operators import MDC, PSF, Diagonal, DipTransform, Kernel, Operator, Sampling
from marchops.psf import paper
from marchops.solvers import Inverse
from marchops.solvers.choice import SolverLike

REFINED_DIPS = 0.6  # The share of the dips on which an anchored iteration solves anew.


def reduced(S: Operator, F: Operator, Y: Operator, solver: SolverLike, damping: Array) -> Operator:
    """X Γ = R S F has the factor S F on both sides. Cancelling it leaves X = R times this."""
    return Inverse(Y @ S.H, solver, damping=damping, name="deblurring") @ Y @ F


@dataclass(frozen=True)
class Rows:
    """The receivers at which a kernel is held, and the dips that are kept of it, if not all."""

    indices: np.ndarray
    stations: Layout
    dips: tuple[float, float] | None

    def whole(self, f: Array, values: Array) -> Array:
        """(frequency, row, column) values at all receivers."""
        dims, dtype = (len(f), len(self.stations), values.shape[2]), dtype_of(values)
        if self.dips is None:
            return Sampling(dims, self.indices, dtype=dtype).H @ values
        B = DipTransform(dims, f, self.stations, self.dips, dtype=dtype)
        cosines = B.cosines.real.copy()
        kept = times(multiply_along(cosines[:, self.indices], values, 1), B.gain)
        return multiply_along(cosines.T, kept, 1)


@dataclass(frozen=True)
class PSFStep:
    """Holds no field, so that it is cheap to send to a worker.

    The focal axis is held as the cosines that propagate, which are few at low frequencies.
    Methods that take a kernel are run by ``Kernel.by_frequency``. Their ``fields`` are F, and
    f0 too if Y is to come from the series about it.
    """

    solver: SolverLike
    stations: Layout
    points: Layout
    dips: tuple[float, float]
    positions: np.ndarray
    form: str
    inverse_damping: float
    dip_weights: bool
    refined_frequency: float
    """Above it, an anchored iteration takes no more cosines."""

    def product(self, rows: Rows, R: Kernel, f: Array, damping: Array, *fields: Array) -> Array:
        """A(F) = R W, where the live sources emit W in place of S F."""
        B, S, F, Y = self._operators(f, *fields)
        W = self._emitted(f, damping, B, S, F, Y)
        return B.H @ rows.whole(f, R.multiply(W.kernel, False))

    def anchored(
        self, rows: Rows, E: Kernel, f: Array, damping: Array, K: Array, *fields: Array
    ) -> Array:
        """A(F) = K F + E (W − S F) for the gentle dips of F, and K F for the others."""
        widest = np.minimum(f, self.refined_frequency)
        B, S, F, Y = self._operators(widest, *fields, share=REFINED_DIPS)
        W = self._emitted(f, damping, B, S, F, Y)
        refined = rows.whole(f, E.multiply(MDC.of(W - MDC.of(S @ F)).kernel, False))
        return MDC(K, fields[0].shape[2]) @ fields[0] + B.H @ refined

    def frozen(self, rows: Rows, R: Kernel, f: Array, damping: Array, f0: Array) -> Array:
        """The kernel A(f0) Y, which is R on all that f0 can be combined into."""
        B, S, F, Y = self._operators(f, f0)
        W = self._emitted(f, damping, B, S, F, Y)
        return MDC.of(MDC(rows.whole(f, R.multiply(W.kernel, False))) @ Y).kernel

    def psf(self, field: Kernel, f: Array, *f0: Array) -> Array:
        """Γ, on the focal points."""
        B, _, F, Y = self._operators(f, field.block(), *f0)
        S = Sampling(F.kernel.shape, self.positions, stations=self.stations, dtype=F.dtype)
        M = S.H @ S
        Gamma = times(PSF(MDC.of(Y).kernel, M, F.kernel).kernel, swapaxes(B.gain))
        return multiply_along(B.cosines.T, B.backward(Gamma), 1)

    def sampled_inverse(self, f: Array, field: Array) -> Array:
        """Y Sᴴ, the matrix that the reduced form inverts."""
        _, S, _, Y = self._operators(f, field)
        return MDC.of(self._weighted(f, Y) @ S.H).kernel

    def _operators(
        self, f: Array, field: Array, *f0: Array, share: float = 1.0
    ) -> tuple[DipTransform, Sampling, MDC, Operator]:
        """B to the cosines within a ``share`` of the dips, and the paper's S, F and Y on those."""
        dips = share * self.dips[0], share * self.dips[1]
        B = DipTransform(field.shape, f, self.points, dips, axis=2, dtype=dtype_of(field))
        F = MDC(B.project(field))
        about = MDC(B.project(*f0)) if f0 else F
        delta = MDC(B.identity(field))
        Y: Operator = paper.inverse(about, delta, self.solver, self.inverse_damping)
        Y = paper.transmission_series(Y, F - about) if f0 else Y
        return B, Sampling(F.dimsd, self.positions, stations=self.stations, dtype=F.dtype), F, Y

    def _emitted(
        self, f: Array, damping: Array, B: DipTransform, S: Sampling, F: MDC, Y: Operator
    ) -> MDC:
        """W. The paper's result is linear in R, so W is that result with S in the place of R M."""
        Y = self._weighted(f, Y)
        if self.form == "reduced":
            return MDC.of(reduced(S, F, Y, self.solver, damping))
        X = paper.deblurred(S, F, paper.point_spread(Y, S.H @ S, F), self.solver, damping)
        return MDC.of(X @ self._weighted(f, MDC(B.identity(F.kernel))))

    def _weighted(self, f: Array, Y: Operator) -> Operator:
        """R holds less energy at steep dips, so the damping is made to bear on them most."""
        if not self.dip_weights:
            return Y
        slownesses = cosine_slownesses(f, self.points)[:, : Y.dimsd[1]]
        weights = (1 + (slownesses / np.mean(self.dips)) ** 2) ** -2
        return MDC.of(Diagonal(Y.dimsd, weights[..., None], dtype=Y.dtype) @ Y)
