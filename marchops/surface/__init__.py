"""What the equations at the surface give, with no velocity model.

``removal`` runs the steps, in this order:

- ``intake`` makes a complete survey of any input, and knows the way back to its traces.
- ``filters`` takes out the steep waves, which leaves the "gentle" survey.
- ``calibration`` finds the wavelet, the scale and the losses. It starts from ``spectrum``, and
  judges by ``silence``: how loud the samples that ``ear`` picks are without their multiples.
- ``prediction`` moves the window down. With a ``horizon``, ``overburden`` does the rest at once.
- ``subtraction`` matches the prediction to the data.

``response`` stops after the calibration, for :func:`marchops.prepare`. A window's "offset" is ε, a
time: distances from a shot are called so only in records.
"""

from marchops.surface.removal import demultiple
from marchops.surface.subtraction import match_model

__all__ = ["demultiple", "match_model"]
