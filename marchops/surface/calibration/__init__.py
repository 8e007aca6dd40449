"""Finding the wavelet, the scale and the losses, by weighing the evidence for each.

``estimator`` runs the search. Each of its ``trials`` predicts the multiples of a few shots along
the line, under one hypothesis, and ``weighing`` makes a calibration of those. For that,
``likelihood`` says how probable the primaries are that each scale leaves, ``posterior`` adds what
is known beforehand, and ``refinement`` lets the scale vary with the frequency and along the line.
The first guess at the wavelet is the data's smoothed ``spectrum``, or comes from a ``well_tie``.
``correction`` applies the result.

The *gain* of R is its largest singular value. A gain *in time* is a power of t in the data.
"""
