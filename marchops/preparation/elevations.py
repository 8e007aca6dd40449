"""Elevation statics of processed records, as far as their first reflection still shows them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.data import Records
from marchops.data.filtering import trace_advance
from marchops.data.first_breaks import FirstBreaks
from marchops.data.response import changed
from marchops.preparation.direct_wave import nearest_traces
from marchops.preparation.spectra import measure_band

CHANNELS = 12  # Of each shot, that are picked.
NEGLIGIBLE = 0.02  # Periods of the band's end.
ROUNDS = 6  # Of reweighting, which takes away the say of stray picks.


@dataclass(frozen=True)
class ElevationStatics:
    """Each trace is late by ``slowness`` times the heights of its two ends above ``datum``."""

    slowness: float = 0.0
    datum: float = 0.0

    @classmethod
    def of(cls, records: Records) -> "ElevationStatics":
        """Headers keep their elevations after statics are applied, so only the picks can tell.

        Those are fitted by the heights, a moveout, and a reflector that bends no faster than over
        the length of the spread. A surface as smooth as that does no harm, and is left.
        """
        heights = _heights(records)[records.live]
        if not np.ptp(heights):
            return cls()
        near, high = nearest_traces(records, CHANNELS), measure_band(records)[0][1]
        near = near.select(np.argsort(np.abs(near.offset), kind="stable"))
        offsets, midpoints = np.abs(near.offset), (near.source_x + near.receiver_x) / 2
        picks = FirstBreaks.of(near.data, offsets, near.dt, high).times
        spread = np.abs(records.offset[records.live]).max()
        knots = np.linspace(midpoints.min(), midpoints.max(), int(np.ptp(midpoints) / spread) + 2)
        smooth = [np.interp(midpoints, knots, each) for each in np.eye(len(knots))]
        smooth += [(offsets / offsets.max()) ** power for power in (1, 2, 3)]
        datum = float(np.median(heights))
        terms = np.column_stack([_heights(near) - datum, *smooth])
        weights = np.ones(len(picks))
        for _ in range(ROUNDS):
            inverse = np.linalg.pinv(terms * weights[:, None], 1e-6)
            misses = np.abs(picks - terms @ (fit := inverse @ (picks * weights)))
            scatter = 1.5 * np.median(misses) + NEGLIGIBLE / high
            weights = 1 / np.hypot(1, misses / scatter)
        # A slowness that could be chance counts for less. The picks of one shot err together.
        variance = CHANNELS * np.sum((scatter * inverse[0]) ** 2)
        slowness = max(fit[0], 0) ** 3 / (fit[0] ** 2 + variance)
        return cls(slowness, datum) if slowness * np.ptp(heights) > NEGLIGIBLE / high else cls()

    def removed(self, records: Records) -> Records:
        if not self.slowness:
            return records
        return replace(records, data=self._advanced(records.data, records, 1))

    def restored(self, traces: np.ndarray, records: Records) -> np.ndarray:
        """(trace, time) traces at the datum, moved back to the places of these records."""
        return np.asarray(self._advanced(traces, records, -1)) if self.slowness else traces

    def _advanced(self, traces: Any, records: Records, sign: int) -> Any:
        samples = sign * self.slowness * (_heights(records) - self.datum) / records.dt
        samples *= records.live
        advance = trace_advance(traces.shape[-1], float(np.abs(samples).max()))
        return changed(traces, None, partial(_as_one_gather, advance), samples)


def _heights(records: Records) -> np.ndarray:
    """Of each trace's source and receiver together."""
    return np.asarray(-(records.source_depth + records.receiver_depth))


def _as_one_gather(advance: Any, traces: np.ndarray, samples: np.ndarray) -> np.ndarray:
    moved = advance(traces.reshape(1, -1, traces.shape[-1]), samples.reshape(1, -1))
    return np.asarray(moved).reshape(traces.shape)
