"""matplotlib functions that take axes, or make them, and return them."""

from marchops.plotting.areas import slices, stations
from marchops.plotting.calibrations import calibration
from marchops.plotting.curves import convergence, misfits
from marchops.plotting.gathers import gather, panels, primaries, shot, traces
from marchops.plotting.lapse import time_lapse, zero_offset
from marchops.plotting.mending import edits
from marchops.plotting.multiples import demultiple
from marchops.plotting.psfs import psf
from marchops.plotting.recordings import layout, preparation
from marchops.plotting.sections import angle_gathers, image, images, model
from marchops.plotting.waves import animation, snapshots, virtual_shot

__all__ = [
    "angle_gathers",
    "animation",
    "calibration",
    "convergence",
    "demultiple",
    "edits",
    "gather",
    "image",
    "images",
    "layout",
    "misfits",
    "model",
    "panels",
    "preparation",
    "primaries",
    "psf",
    "shot",
    "slices",
    "snapshots",
    "stations",
    "time_lapse",
    "traces",
    "virtual_shot",
    "zero_offset",
]
