"""What the equations at the surface give, with no velocity model.

``removal`` runs these steps, of which ``request`` holds those up to the calibration:

- ``intake`` makes a complete survey of any input, and knows the way back to its traces. One gather
  and a stack become surveys in ``geometries``.
- ``filters`` takes out the steep waves.
- ``calibration`` finds the wavelet, the scale and the losses. ``calibrating`` stops there.
- ``prediction`` moves the window down. With a ``horizon``, ``overburden`` does the rest at once.
- ``subtraction`` matches the prediction to the data.

``isolation`` goes on from the calibration with the two steps of ``target``, and ``shifts`` compares
two such targets on the ``stacks`` of their nearest offsets. ``traveltimes`` gives horizons from a
model, for those who have one.

``response`` applies the calibration for :func:`marchops.prepare`. A window's "offset" is ε, a
time: distances from a shot are called so only in records.
"""

from marchops.surface.calibrating import calibrate
from marchops.surface.isolation import isolate
from marchops.surface.removal import demultiple
from marchops.surface.shifts import time_shifts
from marchops.surface.subtraction import match_model
from marchops.surface.traveltimes import two_way_times

__all__ = ["calibrate", "demultiple", "isolate", "match_model", "time_shifts", "two_way_times"]
