"""What the comparison of two surveys returns."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from marchops.core.files import PathLike
from marchops.core.replacing import atomic
from marchops.core.store import write_store
from marchops.core.text import duration
from marchops.geometry.frame import Frame, to_store


@dataclass(eq=False, repr=False)
class TimeShifts:
    """How a target has changed from a base survey to a monitor survey, at the base's stations.

    Each array has one value a station, and holds NaN where nothing could be measured.

    Parameters
    ----------
    data : array
        The change in the time between the two reflections, in seconds. Later in the monitor is
        positive.
    error : array
        Its standard error, in seconds.
    overburden : array
        The change in the time of the upper reflection. It includes any delay of the monitor's
        wavelet.
    amplitude_above, amplitude_below : array
        The relative change of each reflection's amplitude: 0.1 is a tenth stronger in the monitor.
    nrms : array
        2 RMS(monitor − base) / (RMS(monitor) + RMS(base)) across the target, once the upper
        reflections are aligned. It runs from 0 to 2, and is often quoted in percent.
    above, below : array
        The times of the two reflections, as they were given.
    x, y : array
        The stations, in metres. Only an area has y.
    frame : object or None
        Where the base's line lies on the map.
    """

    data: np.ndarray
    error: np.ndarray
    overburden: np.ndarray
    amplitude_above: np.ndarray
    amplitude_below: np.ndarray
    nrms: np.ndarray
    above: np.ndarray
    below: np.ndarray
    x: np.ndarray
    y: np.ndarray | None = None
    frame: Frame | None = None
    origin: tuple[Path, ...] = ()

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file that :func:`marchops.load` opens."""
        names = [each.name for each in fields(self) if each.name not in ("frame", "origin")]
        arrays = {name: getattr(self, name) for name in names}
        write_store(path, "time shifts", to_store(self.frame), arrays, self.origin)

    def write_table(self, path: PathLike) -> None:
        """Write comma-separated values, with a row for each station and the units in the names."""
        places = {"x_m": self.x} | ({} if self.y is None else {"y_m": self.y})
        if self.frame is not None:
            places |= zip(("east_m", "north_m"), self.frame.on_map(self.x).T, strict=True)
        values = {
            "shift_ms": 1e3 * self.data,
            "error_ms": 1e3 * self.error,
            "overburden_ms": 1e3 * self.overburden,
            "amplitude_above_percent": 100 * self.amplitude_above,
            "amplitude_below_percent": 100 * self.amplitude_below,
            "nrms_percent": 100 * self.nrms,
        }
        table, formats = places | values, ["%.10g"] * len(places) + ["%.4g"] * len(values)
        with atomic(path, self.origin) as temporary:
            rows = np.column_stack(list(table.values()))
            np.savetxt(temporary, rows, formats, ",", header=",".join(table), comments="")

    def __repr__(self) -> str:
        known = np.isfinite(self.data)
        least, most = (duration(end(self.data[known]), 2) for end in (np.min, np.max))
        stations = f"{known.sum()} station" + "s" * int(known.sum() > 1)
        error = duration(np.median(self.error[known]), 2)
        return f"TimeShifts({stations}, {least} to {most}, with a usual error of {error})"
