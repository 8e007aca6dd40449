"""Whether a prepared response is physically possible, and the likely cause if it is not."""

import numpy as np

from marchops.checks.excess import Excess
from marchops.core.errors import warn
from marchops.data import Records, Survey
from marchops.data.records import live_shots, station_spacing
from marchops.preparation.calibration import EXPLAINED
from marchops.preparation.settings import Settings, usual_depths

EDGE = 2  # An excess within this factor of the band's lower edge belongs to that edge.
NOTCH = 0.7  # Of a ghost's first notch, from where dividing it out raises the noise.
NARROW = 0.5  # Of the band.


def warn_if_impossible(survey: Survey, records: Records, settings: Settings) -> None:
    if (excess := Excess.of(survey)).impossible:
        warn(f"{excess} {_cause(excess, records, settings)}")


def _cause(excess: Excess, records: Records, settings: Settings) -> str:
    (low, high), band = excess.band, settings.band
    parts = {edit.part for edit in records.edits or ()}
    if "applied_gain" in parts:
        return "The records have a gain in time: undo it."
    if "clipping" in parts:
        return "The records are clipped, which makes the signature too weak: give the signature."
    if high < EDGE * band[0]:
        return "The lowest frequencies hold more noise than signal: start the band higher (--band)."
    notch = settings.velocity / (2 * max(usual_depths(records)))
    if records.layout != "nodes" and low > NOTCH * notch:
        return (
            f"A ghost has its notch at {notch:.0f} Hz: check the depths, and raise ghost_damping "
            "or end the band below it."
        )
    step = station_spacing(records)
    if records.layout != "nodes" and low > (aliased := settings.velocity / (2 * step)):
        return (
            f"Shots {step:g} m apart alias steep waves above {aliased:.0f} Hz: if those "
            "frequencies matter, check them in the figure, or else end the band there (--band)."
        )
    if not _uncalibrated(excess.survey, records) and (culprits := excess.culprits()):
        return _local_cause(excess.survey.x[np.concatenate(culprits)], records)
    if records.layout == "nodes":
        return "The geophones do not match the hydrophones: check the nodes' depth and their tilt."
    if high - low < NARROW * (band[1] - band[0]):
        return "The source is weak there, or the noise strong: give a band without it (--band)."
    return (
        "The signature's scale is wrong: check the spreading, the depths and the offsets, and that "
        "no gain was applied."
    )


def _uncalibrated(survey: Survey, records: Records) -> bool:
    """If so, an excess may show at a few nodes, but its cause is not there."""
    found = survey.preparation
    return records.layout == "nodes" and found is not None and found.norms.min() > EXPLAINED


def _local_cause(places: np.ndarray, records: Records) -> str:
    shots = live_shots(records)
    distances = np.abs(places[:, None] - shots).min(axis=1)
    if np.median(distances) > np.median(np.diff(shots)):
        return "No shot is live near there, so its traces are guessed: leave out that part."
    if records.edits is None:
        return "The records have a bad trace, shot or receiver there: let them be conditioned."
    return "The records have noise there that conditioning missed: look at them, and kill it."
