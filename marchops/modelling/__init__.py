"""Synthetic surveys with known answers."""

from marchops.modelling.builders import deep_contrast_model, lens_model, shallow_contrast_model
from marchops.modelling.examples import (
    example_area,
    example_line,
    example_medium,
    example_records,
    example_sea,
)
from marchops.modelling.finite_difference import fd_green, fd_survey
from marchops.modelling.layered import Layered
from marchops.modelling.marine import air_gun
from marchops.modelling.patterns import live_pattern

__all__ = [
    "Layered",
    "air_gun",
    "deep_contrast_model",
    "example_area",
    "example_line",
    "example_medium",
    "example_records",
    "example_sea",
    "fd_green",
    "fd_survey",
    "lens_model",
    "live_pattern",
    "shallow_contrast_model",
]
