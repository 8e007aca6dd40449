"""A device by its name. Within marchops, an empty array on it stands for a device."""

import numpy as np

from marchops.core.arrays import Array, dtype_of, on_device, zeros
from marchops.core.errors import InputError, optional

NAMES = "cpu, cuda, cuda:1, torch:cpu, jax, jax:cpu or cupy"


def device_of(x: Array) -> Array | None:
    """None stands for NumPy."""
    return zeros(x, (0,), dtype_of(x)) if on_device(x) else None


def device_named(name: str | None) -> Array | None:
    """``cpu`` is NumPy. A name without a library is one of PyTorch's devices.

    CuPy computes on its current GPU, so the one that is named becomes that.
    """
    if name is None or name == "cpu":
        return None
    if not isinstance(name, str):
        raise InputError(f"device is {name!r}: give a name, such as {NAMES}.")
    library, _, place = name.partition(":")
    if library not in ("torch", "jax", "cupy"):
        library, place = "torch", name
    xp, empty = optional(library, library), np.zeros(0, np.float32)
    try:
        if library == "torch":
            return xp.asarray(empty, device=place or None)
        if library == "jax":
            platform, _, index = place.partition(":")
            return xp.device_put(empty, xp.devices(platform or None)[int(index or 0)])
        xp.cuda.Device(int(place or 0)).use()
        return xp.asarray(empty)
    except (RuntimeError, AssertionError, ValueError, IndexError, ImportError) as error:
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            f"The device {name!r} cannot be used ({reason}): give one that this machine has, such "
            "as cpu."
        ) from error
