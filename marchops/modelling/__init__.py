"""Synthetic surveys with known answers."""

from marchops.modelling.builders import deep_contrast_model, lens_model, shallow_contrast_model
from marchops.modelling.examples import example_line, example_medium
from marchops.modelling.finite_difference import fd_green, fd_survey
from marchops.modelling.layered import Layered
from marchops.modelling.patterns import live_pattern

__all__ = [
    "Layered",
    "deep_contrast_model",
    "example_line",
    "example_medium",
    "fd_green",
    "fd_survey",
    "lens_model",
    "live_pattern",
    "shallow_contrast_model",
]
