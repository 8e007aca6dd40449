"""The inversions of the deblurring, on a block of frequencies."""

from dataclasses import dataclass

import numpy as np

from marchops.operators import MDC, PSF, DipTransform, Sampling
from marchops.operators.mdc import hermitian
from marchops.solvers import Inverse, Report, Solver

SERIES_TERMS = 6
REFINED_DIPS = 0.6  # The share of the dips on which an anchored iteration solves anew.


@dataclass(frozen=True)
class PSFSolves:
    """Holds no field, so that it is cheap to send to a worker.

    The focal axis is held as the cosines that propagate, which are few at low frequencies.
    Methods that take ``out`` are run by :func:`marchops.blocks.fill`.
    """

    solver: Solver
    focal_dx: float
    focal_dips: tuple[float, float]
    positions: np.ndarray
    form: str
    inverse_damping: float
    dip_filter: bool

    def product(
        self,
        out: np.ndarray,
        f: np.ndarray,
        damping: np.ndarray,
        RM: np.ndarray,
        Z: np.ndarray,
        F: np.ndarray,
        f0: np.ndarray | None = None,
    ) -> Report:
        """A(F) = R M [W + Z (F − M W)], with W = (Y M)⁺ Y F. An empty Z means no anchor."""
        whole = self._transform(f, F)
        every_dip = whole.project(F)
        # The anchor serves the steep dips, which are few in energy and most of the cost.
        B = self._transform(f, F, REFINED_DIPS) if Z.size else whole
        F = every_dip[..., : B.dimsd[2]] * B.support if Z.size else every_dip
        Y, inverted = self._invert(B, F, f0)
        Y = self._weighted(f, B, Y)
        W, deblurred = self._emit(Y @ F, Y, F, damping)
        if Z.size:
            every_dip[..., : W.shape[2]] -= self._sampling(F.shape, F.dtype).H @ W
            refinement, W = W, Z @ every_dip
            W[..., : F.shape[2]] += refinement
        out[...] = whole.H @ (RM @ W)
        return Report.worst([inverted, deblurred])

    def anchor(self, out: np.ndarray, f: np.ndarray, damping: np.ndarray, f0: np.ndarray) -> Report:
        """Z = (Y M)⁺ Y for Y = f0⁺."""
        B = self._transform(f, f0)
        f0 = B.project(f0)
        Y, inverted = self._invert(B, f0)
        Y = self._weighted(f, B, Y)
        identity = np.tile(np.eye(Y.shape[1], dtype=Y.dtype), (len(f), 1, 1))
        left_inverse, deblurred = self._emit(identity, Y, f0, damping)
        np.matmul(left_inverse, Y, out=out)
        return Report.worst([inverted, deblurred])

    def psf(
        self, out: np.ndarray, f: np.ndarray, F: np.ndarray, f0: np.ndarray | None = None
    ) -> Report:
        """Γ = Y M F, on the focal points."""
        B = self._transform(f, F)
        F = B.project(F)
        Y, inverted = self._invert(B, F, f0)
        out[...] = B.cosines.T @ (B.gain.swapaxes(1, 2) * self._gamma(Y, F) * B.gain) @ B.cosines
        return inverted

    def blur(self, f: np.ndarray, F: np.ndarray) -> np.ndarray:
        """Y M, the matrix that the reduced form inverts."""
        B = self._transform(f, F)
        Y = self._invert(B, B.project(F))[0]
        return self._sampling(Y.shape, Y.dtype, axis=2) @ self._weighted(f, B, Y)

    def _transform(self, f: np.ndarray, F: np.ndarray, share: float = 1.0) -> DipTransform:
        dips = share * self.focal_dips[0], share * self.focal_dips[1]
        return DipTransform(F.shape, f, self.focal_dx, dips, axis=2, dtype=F.dtype)

    def _invert(
        self, B: DipTransform, F: np.ndarray, f0: np.ndarray | None = None
    ) -> tuple[np.ndarray, Report]:
        """Y = F⁺ for an F that ``B`` has projected: by a series about ``f0``, if given."""
        about = F if f0 is None else B.project(f0)
        inverse = Inverse(MDC(about, F.shape[2]), self.solver, damping=self.inverse_damping)
        found = inverse.solve(B.identity(), adjoint=True)  # Yᴴ has the fewer right-hand sides.
        Y = direct = hermitian(found.value)
        if f0 is not None:  # T = Σ (−Td coda)ⁿ Td
            scattering = direct @ (F - about)
            for _ in range(SERIES_TERMS):
                Y = direct - scattering @ Y
        return Y, Report.worst([found])

    def _emit(
        self, wanted: np.ndarray, Y: np.ndarray, F: np.ndarray, damping: np.ndarray
    ) -> tuple[np.ndarray, Report]:
        """What the live sources must emit to give ``wanted`` at the focal level."""
        paper = self.form == "paper"
        blur = self._gamma(Y, F) if paper else self._sampling(Y.shape, Y.dtype, axis=2) @ Y
        found = Inverse(MDC(blur, wanted.shape[2]), self.solver, damping=damping).solve(wanted)
        W = self._sampling(F.shape, F.dtype) @ F @ found.value if paper else found.value
        return W, Report.worst([found])

    def _weighted(self, f: np.ndarray, B: DipTransform, Y: np.ndarray) -> np.ndarray:
        """R holds less energy at steep dips, so the damping is made to bear on them most."""
        if not self.dip_filter:
            return Y
        k = np.arange(Y.shape[1]) / (2 * B.dims[2] * self.focal_dx)
        steepness = k / (np.maximum(f[:, None], 1e-9) * np.mean(self.focal_dips))
        return Y * ((1 + steepness**2) ** -2).astype(B.gain.dtype)[..., None]

    def _gamma(self, Y: np.ndarray, F: np.ndarray) -> np.ndarray:
        S = self._sampling(F.shape, F.dtype)
        return PSF(Y, S.H @ S, F).kernel

    def _sampling(self, dims: tuple[int, ...], dtype: np.dtype, axis: int = 1) -> Sampling:
        return Sampling(dims, self.positions, axis=axis, dtype=dtype)
