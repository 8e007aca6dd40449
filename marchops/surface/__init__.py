"""What the equations at the surface give, with no velocity model."""

from marchops.surface.removal import demultiple
from marchops.surface.subtraction import match_model

__all__ = ["demultiple", "match_model"]
