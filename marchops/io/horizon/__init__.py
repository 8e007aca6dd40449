"""A horizon's picks. They are either placed on the survey beyond doubt, or refused."""

from marchops.io.horizon.reading import read_horizon

__all__ = ["read_horizon"]
