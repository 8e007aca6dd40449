"""What the equations at the surface give, with no velocity model.

``removal`` runs these steps, of which ``request`` holds those up to the calibration:

- ``intake`` makes a complete survey of any input, and knows the way back to its traces.
- ``filters`` takes out the steep waves, which leaves the "gentle" survey.
- ``calibration`` finds the wavelet, the scale and the losses. It starts from ``spectrum``, and
  judges by ``silence``: how loud the samples that ``ear`` picks are without their multiples.
- ``prediction`` moves the window down. With a ``horizon``, ``overburden`` does the rest at once.
- ``subtraction`` matches the prediction to the data.

``isolation`` goes on from the calibration with the two steps of ``target``, and ``shifts`` compares
two such targets on the ``stacks`` of their nearest offsets. ``traveltimes`` gives horizons from a
model, for those who have one.

``response`` stops after the calibration, for :func:`marchops.prepare`. A window's "offset" is ε, a
time: distances from a shot are called so only in records.
"""

from marchops.surface.isolation import isolate
from marchops.surface.removal import demultiple
from marchops.surface.shifts import time_shifts
from marchops.surface.subtraction import match_model
from marchops.surface.traveltimes import two_way_times

__all__ = ["demultiple", "isolate", "match_model", "time_shifts", "two_way_times"]
