"""Synthetic surveys with known answers."""

from marchops.modelling.examples import example_line, example_medium
from marchops.modelling.layered import Layered
from marchops.modelling.patterns import live_pattern

__all__ = ["Layered", "example_line", "example_medium", "live_pattern"]
