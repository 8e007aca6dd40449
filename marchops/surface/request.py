"""What :func:`demultiple` and :func:`isolate` both do first: check, complete and calibrate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from marchops.core.errors import InputError, require_number
from marchops.core.progress import meanwhile
from marchops.data import Records, Signature, Survey
from marchops.pieces import costs
from marchops.pieces.plan import Cost
from marchops.preparation.expected import of_completing, of_preparing
from marchops.preparation.losses import Quality
from marchops.preparation.settings import Settings
from marchops.preparation.stage import is_processed
from marchops.schemes.products import require_product
from marchops.solvers.choice import SolverLike
from marchops.surface import intake
from marchops.surface.intake import Intake
from marchops.surface.multiples import Calibrated, calibrated
from marchops.surface.prediction import EARLIEST

USUAL_OFFSET = 1.6  # Of the window, in periods of the band's end, before the wavelet is known.


@dataclass(eq=False)
class Request:
    """The data, and the keywords of :func:`demultiple` that lead to their calibrated response."""

    data: Records | Survey
    spreading: str = "point"
    processed: bool | None = None
    quality: Quality | None = None
    window_offset: float | None = None
    condition: bool | Mapping[str, Any] = True
    signature: Signature | None = None
    water_velocity: float | None = None
    band: tuple[float, float] | None = None
    spacing: float | None = None
    product: Any = None
    solver: SolverLike = None

    def __post_init__(self) -> None:
        data, offset = self.data, self.window_offset
        if not isinstance(data, Records | Survey):
            raise InputError(
                f"Got a {type(data).__name__}: give Records, from read_records, or a Survey."
            )
        if offset is not None and require_number("window_offset", offset) > data.t[-1] / EARLIEST:
            raise InputError(
                f"window_offset is {offset:g}, and the records end at {data.t[-1]:g} s: give "
                "seconds."
            )
        if isinstance(self.quality, str) and self.quality == "auto":
            self.quality = None
        if self.product is not None:
            require_product(self.product)
        if isinstance(data, Survey):
            for name in ("signature", "water_velocity", "band", "spacing"):
                if getattr(self, name) is not None:
                    raise InputError(f"{name} is for records, and this is a survey: leave it out.")
        elif self.processed is None:
            self.processed = is_processed(data, Settings(**self._preparing))
        if self.processed and self.signature is not None:
            raise InputError(
                "Processed records need no signature: leave it out, or give processed=False "
                "(--raw)."
            )

    @property
    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "data"}

    def expected(self) -> tuple[list[Cost], costs.Size, float]:
        """The costs of these steps; and about the size and the window's offset that they give."""
        if isinstance(self.data, Survey):
            before = of_completing(self.data, self.condition is not False)
            size = costs.Size.of(self.data)
        else:
            settings = Settings(**self._preparing, processed=bool(self.processed))
            before, size = of_preparing(self.data, settings)
        offset = self.window_offset or USUAL_OFFSET / size.top
        return [*before, costs.calibration(size)], size, offset

    def calibrated(
        self, progress: bool | None, true_scale: bool = False
    ) -> tuple[Intake, Calibrated]:
        taken = self._taken(progress)
        is_response = False if self.processed else true_scale or None
        with meanwhile("calibrating", progress):
            fit = calibrated(taken.survey, self.quality, self.window_offset, is_response)
        if self.product is not None and isinstance(self.data, Survey):
            fit = replace(fit, response=fit.response.masked(taken.mended.live_sources))
        return taken, replace(fit, product=self.product, solver=self.solver)

    @property
    def _preparing(self) -> dict[str, Any]:
        names = "spreading", "condition", "water_velocity", "band", "spacing", "solver"
        return {name: getattr(self, name) for name in names}

    def _taken(self, progress: bool | None) -> Intake:
        if isinstance(self.data, Survey):
            return intake.of_survey(self.data, self.condition, self.solver, progress)
        if not self.processed:
            return intake.of_raw(self.data, self.signature, self._preparing, progress)
        with meanwhile("gridding", progress):
            return intake.of_processed(self.data, Settings(**self._preparing))
