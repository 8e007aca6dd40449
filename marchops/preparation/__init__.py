"""The steps from recordings to a reflection response. :func:`marchops.prepare` runs them all."""

from marchops.preparation.calibration import calibrate
from marchops.preparation.direct_wave import find_direct_wave, remove_direct_wave
from marchops.preparation.ghosts import deghost
from marchops.preparation.matching import match_multiples
from marchops.preparation.multiples import remove_surface_multiples
from marchops.preparation.node_gathers import balance_nodes, gather_nodes
from marchops.preparation.regular import regularise
from marchops.preparation.separation import below_sea_floor, deconvolve, separate
from marchops.preparation.settings import Settings
from marchops.preparation.signature import remove_signature
from marchops.preparation.spreading import to_line_source

__all__ = [
    "Settings",
    "balance_nodes",
    "below_sea_floor",
    "calibrate",
    "deconvolve",
    "deghost",
    "find_direct_wave",
    "gather_nodes",
    "match_multiples",
    "regularise",
    "remove_direct_wave",
    "remove_signature",
    "remove_surface_multiples",
    "separate",
    "to_line_source",
]
