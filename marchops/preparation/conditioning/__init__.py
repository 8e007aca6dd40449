"""Finding and mending the faults that every real line has."""

from marchops.preparation.conditioning.run import condition

__all__ = ["condition"]
