"""Plane-wave Marchenko (Meles et al., 2018): one solve for a whole line of focal points."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.checks.matching import require_matching
from marchops.core.errors import InputError
from marchops.data import DirectArrival, Iteration, Survey, Wavefields
from marchops.data.checks import as_positions
from marchops.data.depths import flat_level
from marchops.geometry import Line
from marchops.kernels.blocks import Array
from marchops.operators import MDC, Window
from marchops.schemes.setup.problem import Problem

END_TAPER = 0.3  # The share of the focal line over which the plane wave fades out.


class PlaneWaveProblem(Problem):
    """The gathers are plane waves: each tilt, and then each again with the opposite sign."""

    focuses_on_points = False

    def __init__(
        self, survey: Survey, direct: DirectArrival, tilts: ArrayLike = 0.0, **options: Any
    ) -> None:
        self.tilts = as_positions("tilts", tilts)
        require_matching(survey, direct)
        survey.stations.require_line("plane_wave", "use the standard scheme")
        survey.stations.require_extent("A tilted wave", "the standard scheme gives the plane one")
        flat_level(direct.depth, "A plane wave", "use the standard scheme")
        super().__init__(survey, direct, **options)
        self.settings["tilts"] = self.tilts.tolist()

    @cached_property
    def focal_f0(self) -> Array:
        return super().initial_focusing()

    def initial_focusing(self) -> Array:
        weights = self.points.taper(END_TAPER)[:, None] * self.points.cell
        phases = np.exp(-2j * np.pi * self.band.f[:, None, None] * self._delays) * weights
        return MDC(super().initial_focusing(), phases.shape[2]) @ phases.astype(self.dtype)

    def wavefields(self, history: list[Iteration], **spectra: Array) -> Wavefields:
        count = len(self.tilts)
        kept = {name: values[..., :count] for name, values in spectra.items()}
        kept["g_plus"] = spectra["g_plus"][..., count:]  # Time reversal mirrors the tilt.
        fields = super().wavefields(history, **kept)
        edge, centre = fields.window_edge[:count], np.full(count, self.direct.x.mean())
        margin = float(self.earliest - edge.max())
        return replace(fields, focal_x=centre, window_edge=edge, margin=margin)

    @property
    def _delays(self) -> np.ndarray:
        return Line(self.direct.x).delays(np.append(self.tilts, -self.tilts))

    def _latest(self) -> float:
        self.require_line("A plane wave", "use the standard scheme")
        if np.abs(self.tilts).max() >= (steepest := self.resolved.focal_slowness):
            raise InputError(f"Tilts must be in s/m, and within ±{steepest:.3g}.")
        return super()._latest() + float(self._delays.max())

    def _window(self, offset: float, taper: float) -> Window:
        # The first arrival of each plane wave bounds the late side, and its mirror's the early.
        stop = np.min(self.traveltime[..., None] + self._delays, axis=1) - offset
        start = -np.roll(stop, len(self.tilts), axis=1)
        return Window(self.band, stop, start=start, taper=taper, dtype=self.dtype)
