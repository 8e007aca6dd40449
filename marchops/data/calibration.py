"""How recordings differ from a reflection response, and how well that is known."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_choice, require_number
from marchops.core.files import PathLike
from marchops.core.store import write_store
from marchops.core.text import duration, hertz

EVIDENCE = ("user", "multiples", "well", "data as given", "none")


@dataclass(frozen=True, eq=False)
class WellTie:
    """The data at a well, beside the response of its log.

    Attributes
    ----------
    x : float
        The station at which they were compared, in metres.
    shift : float
        How much later the data are than the log, in seconds. It includes the wavelet's delay.
    correlation : float
        Of the two traces, from 0 to 1.
    t, recorded, synthetic : array, (time,)
        The logged times, and both traces under one zero-phase pulse. The synthetic one is shifted,
        and turned to the phase of the data.
    """

    x: float
    shift: float
    correlation: float
    t: Any = field(repr=False)
    recorded: Any = field(repr=False)
    synthetic: Any = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The wavelet, the scale and the losses of some data, as :func:`calibrate` finds them.

    The data are the reflection response R with its losses, convolved with the wavelet, and
    multiplied by the drift and by t to the power ``gain``. To change a value, use
    :meth:`scaled` or :func:`dataclasses.replace`.

    Parameters
    ----------
    f, wavelet : array
        Rising frequencies in hertz, and the wavelet's amplitude at each, with the scale.
    quality : float or array
        Q, as one number or one for each sample. ``inf`` means no losses.
    window : (float, float), optional
        The windows' offset and taper, in seconds. By default they follow from the band.
    error : float
        The scale's relative standard error.
    weight : float
        The factor on the predicted multiples. It is below 1 where the scale is uncertain.
    gain : float
        The power of t, in seconds, by which the data were multiplied.
    x, drift : array, optional
        Rising positions along the line, and the source's relative strength at each.
    spreading : {"point", "line"}, optional
        The kind of source, if the data were records.
    evidence : {"user", "multiples", "well", "data as given", "none"}
        Where the scale comes from. There is none where the multiples are stronger than any scale
        explains. Their prediction is then matched freely.
    scales, probability : array, optional
        Factors on R, and the probability of each beside that of the likeliest.
    tie : WellTie, optional
    origin : tuple of Path
        The files that it was found from, which :meth:`save` will not replace.

    Examples
    --------
    >>> Calibration(f=[5, 60], wavelet=[200, 200]).scaled(2).scale
    0.01
    """

    f: Any
    wavelet: Any
    quality: Any = np.inf
    window: tuple[float, float] | None = None
    error: float = 0.0
    weight: float = 1.0
    gain: float = 0.0
    x: Any = None
    drift: Any = None
    spreading: str | None = None
    evidence: str = "user"
    scales: Any = None
    probability: Any = None
    tie: WellTie | None = None
    origin: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {}
        for axis, name in (("f", "wavelet"), ("x", "drift")):
            if axis == "f" or not (self.x is None and self.drift is None):
                table = _table(axis, getattr(self, axis), name, getattr(self, name))
                checked[axis], checked[name] = table
        for name in ("error", "weight", "gain"):
            checked[name] = require_number(name, getattr(self, name), zero=True)
        if self.window is not None:
            if np.shape(self.window) != (2,):
                raise InputError(f"window is {self.window!r}: give its offset and its taper.")
            checked["window"] = tuple(require_number("window", each) for each in self.window)
        quality = np.asarray(np.inf if self.quality is None else self.quality, float)
        checked["quality"] = float(quality.max()) if np.all(quality == quality.max()) else quality
        if self.scales is not None:
            checked["scales"], checked["probability"] = np.array([self.scales, self.probability])
        if self.spreading is not None:
            require_choice("spreading", self.spreading, ("point", "line"))
        require_choice("evidence", self.evidence, EVIDENCE)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def scale(self) -> float:
        """The factor that takes the data to R, as a mean over the wavelet's band."""
        relative = self.wavelet / self.wavelet.max()
        return float(1 / (self.wavelet.max() * np.average(relative, weights=relative)))

    def amplitude(self, f: ArrayLike) -> np.ndarray:
        """The wavelet's amplitude at any frequencies. Beyond its band it is constant."""
        return np.asarray(np.interp(np.asarray(f), self.f, self.wavelet))

    def scaled(self, factor: float) -> "Calibration":
        """A copy that makes R so many times as strong, and the multiples its square."""
        factor = require_number("factor", factor)
        scales = None if self.scales is None else self.scales / factor
        return replace(self, wavelet=self.wavelet / factor, scales=scales, evidence="user")

    @property
    def certainty(self) -> str:
        """One sentence that says how sure the scale is, and what follows from that."""
        error = f"±{max(self.error, 0.01):.0%}"
        sentence = {
            "user": "The scale was set by the user",
            "multiples": f"The multiples give the scale to {error}",
            "well": f"The well gives the scale to {error}",
            "data as given": f"The data are taken to be at their true scale, to {error}",
            "none": "The multiples are stronger than any scale explains, as after clipping or an "
            "AGC, so the scale is unknown and their prediction is matched freely",
        }[self.evidence]
        if round(self.weight, 1) < 1:
            cure = "; a well would tell more" * (self.evidence == "multiples")
            return f"{sentence}, so {self.weight:.0%} of the predicted multiples is removed{cure}."
        return f"{sentence}."

    def plot(self, figure: Any = None) -> Any:
        """Draw it with :func:`marchops.plotting.calibration`, and return the figure."""
        from marchops.plotting.calibrations import calibration

        return calibration(self, figure=figure)

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file that :func:`marchops.load` opens."""
        write_store(path, "calibration", to_store(self), {}, self.origin)

    def __repr__(self) -> str:
        lowest = float(np.min(self.quality))
        parts = [
            f"scale {self.scale:.3g}",
            f"{hertz(self.f[0])} to {hertz(self.f[-1])}",
            "no losses" if np.isinf(lowest) else f"Q = {lowest:.0f}",
        ]
        if self.window:
            parts.append(f"window offset {duration(self.window[0], 2)}")
        if self.spreading:
            parts.append(f"{self.spreading} sources")
        if self.gain:
            parts.append(f"a gain of t^{self.gain:g}")
        if self.drift is not None and (spread := round(float(np.ptp(self.drift)), 1)):
            parts.append(f"a drift of {spread:.0%}")
        lines = [f"Calibration({', '.join(parts)})", self.certainty]
        if tie := self.tie:
            lines.append(
                f"The data at x = {tie.x:.8g} correlate with it at {tie.correlation:.2f}, and "
                f"are {duration(abs(tie.shift), 2)} {'late' if tie.shift > 0 else 'early'}."
            )
        return "\n".join(lines)


def to_store(calibration: Calibration | None) -> dict[str, Any]:
    if calibration is None:
        return {}
    return {"calibration": {k: v for k, v in asdict(calibration).items() if k != "origin"}}


def from_store(header: dict[str, Any]) -> Calibration | None:
    """Takes its own key out of ``header``."""
    if (values := header.pop("calibration", None)) is None:
        return None
    if tie := values.pop("tie"):
        tie = WellTie(
            **tie | {name: np.array(tie[name]) for name in ("t", "recorded", "synthetic")}
        )
    return Calibration(**values, tie=tie)


def _table(axis: str, places: Any, name: str, values: Any) -> tuple[np.ndarray, np.ndarray]:
    places, values = (np.array(each, float, ndmin=1) for each in (places, values))
    paired = places.ndim == 1 and places.shape == values.shape and places.size
    if not (paired and np.all(np.diff(places) > 0) and np.all((values > 0) & (values < np.inf))):
        raise InputError(f"{name} does not follow {axis}: give a positive value at each, in order.")
    return places, values
