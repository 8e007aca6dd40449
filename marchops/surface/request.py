"""What :func:`calibrate`, :func:`demultiple` and :func:`isolate` do first."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from marchops.core.devices import device_named, device_of
from marchops.core.errors import InputError, holding_warnings, require_number, warn
from marchops.core.progress import progress_bar
from marchops.data import Calibration, Records, Signature, Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.devices import on_host
from marchops.pieces import costs
from marchops.pieces.job import uncut
from marchops.pieces.plan import Cost
from marchops.preparation.expected import of_completing, of_preparing
from marchops.preparation.losses import Quality, quality_by_time
from marchops.preparation.settings import Settings
from marchops.preparation.stage import is_processed
from marchops.schemes.products import require_product
from marchops.schemes.setup.wavelet import OFFSET, TAPER
from marchops.solvers.choice import SolverLike
from marchops.surface import geometries, intake
from marchops.surface.calibration.estimator import Known, estimate
from marchops.surface.intake import Intake
from marchops.surface.multiples import Calibrated, calibrated
from marchops.surface.prediction import EARLIEST

USUAL_OFFSET = 1.6  # Of the window, in periods of the band's end, before the wavelet is known.
UNCERTAIN = 0.2  # An error of the scale that leaves nearly half of the multiples.
OF_SHOT_RECORDS = "signature", "water_velocity", "band", "spacing"


@dataclass(eq=False)
class Request:
    """The data, and the keywords of :func:`demultiple` that lead to their calibrated response.

    Attributes
    ----------
    line : Records or Survey
        What the equations are solved for: the data, or a line of copies of one gather.
    own : array of int or slice
        The data's traces among those.
    """

    data: Records | Survey
    calibration: Calibration | None = None
    spreading: str | None = None
    processed: bool | None = None
    quality: Quality | None = None
    gain: float | None = None
    window_offset: float | None = None
    condition: bool | Mapping[str, Any] = True
    signature: Signature | None = None
    water_velocity: float | None = None
    band: tuple[float, float] | None = None
    spacing: float | None = None
    product: Any = None
    solver: SolverLike = None
    device: str | None = None
    line: Any = field(init=False)
    own: Any = field(init=False)

    def __post_init__(self) -> None:
        data = self.data
        if not isinstance(data, Records | Survey):
            raise InputError(
                f"Got a {type(data).__name__}: give Records, from read_records, or a Survey."
            )
        self.own_device = device_of(data.data)
        self.data = data = on_host(data)
        self._device()  # A device that is not there is refused before any work.
        if isinstance(self.quality, str) and self.quality == "auto":
            self.quality = None
        require_calibration(self.calibration, self.known())
        if self.product is not None:
            require_product(self.product)
        self.line, self.own = data, slice(None)
        if self.layout in ("survey", "stack"):
            for name in OF_SHOT_RECORDS:
                if getattr(self, name) is not None:
                    raise InputError(
                        f"{name} is for records of shots, not a {self.layout}: leave it out."
                    )
            return
        if self.layout == "gather":
            self.line, self.own = geometries.line_of(self.line)
        if self.processed is None:
            self.processed = is_processed(self.line, Settings(**self._preparing(self.spreading)))
        if self.processed and self.signature is not None:
            raise InputError(
                "Processed records need no signature: leave it out, or give processed=False "
                "(--raw)."
            )

    @property
    def layout(self) -> str:
        return "survey" if isinstance(self.data, Survey) else self.data.layout

    @property
    def keywords(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)[1:] if each.init}

    def known(self, well: Any = None, well_x: float | None = None) -> Known:
        """What need not be estimated, once it is checked."""
        t, offset, dt = self.data.t, self.window_offset, self.data.dt
        if (
            offset is not None
            and not dt <= require_number("window_offset", offset) <= t[-1] / EARLIEST
        ):
            raise InputError(
                f"window_offset is {offset:g}, and the records have a sample every {dt:g} s up to "
                f"{t[-1]:g} s: give seconds, from one sample to half of the records."
            )
        quality = None if self.quality is None else quality_by_time(self.quality, t)
        gain = None if self.gain is None else checked_gain(self.gain)
        has_wavelet = True if self.processed and self.layout != "survey" else None
        return Known(quality, gain, offset, has_wavelet, well, well_x)

    def expected(self) -> tuple[list[Cost], costs.Size, float]:
        """The costs of these steps; and about the size and the window's offset that they give."""
        before: list[Cost] = []
        if isinstance(self.line, Survey):
            before = of_completing(self.line, self.condition is not False)
            size = costs.Size.of(self.line)
        elif self.layout == "stack":
            size = costs.Size.of(geometries.stack_of(self.line))
        else:
            settings = Settings(**self._preparing(self.spreading), processed=bool(self.processed))
            before, size = of_preparing(self.line, settings)
        window = self.calibration and self.calibration.window
        offset = window[0] if window else self.window_offset or USUAL_OFFSET / size.top
        return [*before, costs.calibration(size)], size, offset

    def calibrate(
        self, progress: bool | None, well: Any = None, well_x: float | None = None
    ) -> tuple[Intake, Calibration]:
        """The complete survey, and the calibration of the data."""
        return with_calibration(
            lambda spreading: self._taken(spreading, progress),
            self.spreading,
            self.calibration or self.known(well, well_x),
            progress,
        )

    def calibrated(self, progress: bool | None) -> tuple[Intake, Calibration, Calibrated]:
        """Also the response, ready for the equations."""
        taken, calibration = self.calibrate(progress)
        with progress_bar("calibrating", progress):
            fit = calibrated(taken.survey, taken.of_survey(calibration))
        if self.product is not None and isinstance(self.data, Survey):
            fit = replace(fit, response=fit.response.masked(taken.mended.live_sources))
        fit = replace(fit, product=self.product, solver=self.solver, flat=self.layout == "gather")
        fit = replace(fit, device=self._device())
        return taken, replace(calibration, window=fit.calibration.window), fit

    def _device(self) -> Any:
        return self.own_device if self.device is None else device_named(self.device)

    def _preparing(self, spreading: str | None) -> dict[str, Any]:
        names = "condition", "water_velocity", "band", "spacing", "solver"
        return {name: getattr(self, name) for name in names} | {"spreading": spreading or "point"}

    def _taken(self, spreading: str | None, progress: bool | None) -> Intake:
        if isinstance(self.line, Survey):
            return intake.of_survey(self.line, self.condition, self.solver, progress)
        if self.layout == "stack":
            return intake.of_stack(self.line)
        if not self.processed:
            return intake.of_raw(self.line, self.signature, self._preparing(spreading), progress)
        with progress_bar("gridding", progress):
            return intake.of_processed(self.line, Settings(**self._preparing(spreading)))


def with_calibration(
    take: Callable[[str | None], Intake],
    spreading: str | None,
    given: Calibration | Known,
    progress: bool | None,
) -> tuple[Intake, Calibration]:
    """What ``take`` makes of the data for a kind of source, and their calibration.

    Line sources that are taken for point sources look like a gain of √t. So where processed records
    show a gain, and their kind of source was not given, the other kind is weighed too.
    """
    if isinstance(given, Calibration):
        if spreading and given.spreading not in (None, spreading):
            raise InputError(
                f"The calibration is for {given.spreading} sources: leave spreading out here, and "
                "give it when you calibrate."
            )
        return take(spreading or given.spreading), given

    def weighed(spreading: str | None) -> tuple[float, Intake, Calibration, list[str]]:
        with holding_warnings() as warnings:
            taken = take(spreading)
            with progress_bar("calibrating", progress), uncut():
                found, evidence = estimate(taken.survey, FirstReflection.of(taken.survey), given)
        return evidence, taken, taken.of_data(found), warnings

    best = weighed(spreading)
    if spreading is None and given.gain is None and best[1].settings.get("processed"):
        best = max(best, weighed("line"), key=lambda each: each[0]) if best[2].gain else best
    _, taken, calibration, warnings = best
    for message in warnings:
        warn(message)
    return taken, calibration


def warn_if_uncertain(calibration: Calibration, what: str, cure: str) -> None:
    """For results that are made at one scale, and so cannot hedge as a subtraction does."""
    if calibration.evidence == "multiples" and calibration.error > UNCERTAIN:
        warn(
            f"The multiples give the scale only to ±{calibration.error:.0%}. {what} are no more "
            f"certain than that. Calibrate with a well; or if the scale is right, give {cure}."
        )


def checked_gain(gain: Any) -> float:
    if require_number("gain", gain, zero=True) > 4:
        raise InputError(f"gain is {gain:g}: give the power of t that was applied, such as 1 or 2.")
    return float(gain)


def require_calibration(calibration: Any, known: Known) -> None:
    if calibration is None:
        return
    if not isinstance(calibration, Calibration):
        raise InputError(
            f"calibration is a {type(calibration).__name__}: give the result of calibrate, or what "
            "load makes of a saved one."
        )
    for name in ("quality", "gain", "window_offset"):
        if getattr(known, name) is not None:
            raise InputError(
                f"A calibration has its own {name.replace('_', ' ')}: leave {name} out here, and "
                "give it when you calibrate."
            )


def of_true_scale(data: Records | Survey, known: Known) -> Calibration:
    """That of a reflection response, but for what the user gave."""
    offset = known.window_offset
    window = None if offset is None else (offset, TAPER / OFFSET * offset)
    return Calibration([0, 0.5 / data.dt], np.ones(2), known.quality, window, gain=known.gain or 0)
