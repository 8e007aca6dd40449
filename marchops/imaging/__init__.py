"""From a velocity model to the direct arrival, and from wavefields to an image."""

from marchops.imaging.arrival import direct_arrival
from marchops.imaging.delay import wavelet_delay
from marchops.imaging.levels import image_levels
from marchops.imaging.migration import migrate
from marchops.imaging.redatuming import redatum

__all__ = ["direct_arrival", "image_levels", "migrate", "redatum", "wavelet_delay"]
