"""Finding the wavelet, the scale and the losses, by weighing the evidence for each.

``estimator`` runs the search. Each of its ``trials`` predicts the multiples of a few shots along
the line, under one hypothesis. ``likelihood`` says how probable the primaries are that each scale
leaves, and ``posterior`` adds what is known beforehand. The first guess at the wavelet is the
data's smoothed ``spectrum``, or comes from a ``well_tie``. ``correction`` applies the result.
"""
