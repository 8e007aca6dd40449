"""From a velocity model to the direct arrival, and from wavefields to an image."""

from marchops.imaging.arrival import direct_arrival
from marchops.imaging.at_depth import redatum_survey
from marchops.imaging.double_focusing import double_focus
from marchops.imaging.levels import image_levels
from marchops.imaging.migration import angle_gathers, migrate
from marchops.imaging.redatuming import redatum
from marchops.imaging.snapshots import snapshots
from marchops.imaging.virtual import homogeneous_green

__all__ = [
    "angle_gathers",
    "direct_arrival",
    "double_focus",
    "homogeneous_green",
    "image_levels",
    "migrate",
    "redatum",
    "redatum_survey",
    "snapshots",
]
