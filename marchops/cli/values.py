"""Options whose values cannot be right, which are refused before the work starts."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

from marchops.core.errors import InputError, require_count, require_number
from marchops.core.files import local, require_file, require_writable
from marchops.core.memory import parse_bytes
from marchops.data import Records, Survey


def _require_band(name: str, band: list[float]) -> None:
    if not 0 <= band[0] < band[1]:
        raise InputError(f"{name} is {band[0]:g} to {band[1]:g} Hz: give two rising frequencies.")


def _require_quality(name: str, quality: float | str) -> None:
    if quality not in ("auto", float("inf")):
        require_number(name, quality)


def _require_share(name: str, share: float) -> None:
    if not 0 < share < 1:
        raise InputError(f"{name} is {share:g}: give a share between 0 and 1.")


CHECKS: dict[tuple[str, ...], Callable[[str, Any], object]] = {
    ("iterations", "use_multiples"): partial(require_count, least=0),
    ("workers",): require_count,
    ("wavelet", "latest", "spacing", "water_velocity"): require_number,
    ("window_offset", "taper", "damping", "hold"): partial(require_number, zero=True),
    ("memory_limit", "worker_memory"): lambda _, size: parse_bytes(size),
    ("signature", "monitor_signature", "edits"): lambda _, path: require_file(path),
    ("checkpoint",): lambda _, folder: require_writable(local(folder) / "checkpoint.npz"),
    ("band",): _require_band,
    ("quality",): _require_quality,
    ("tolerance",): _require_share,
}


def require_valid(arguments: argparse.Namespace) -> None:
    for names, check in CHECKS.items():
        for name in names:
            if (value := getattr(arguments, name, None)) is not None:
                check(f"--{name.replace('_', '-')}", value)


def require_fitting(arguments: argparse.Namespace, data: Records | Survey) -> None:
    """The frequencies and the times among the options must lie within the data's."""
    nyquist, end = 0.5 / data.dt, data.t[-1]
    for name, value in (
        ("band", arguments.band and arguments.band[0]),
        ("wavelet", arguments.wavelet),
    ):
        if value and value >= nyquist:
            raise InputError(f"--{name} has {value:g} Hz: stay below the data's {nyquist:g} Hz.")
    for name, value in (("window-offset", arguments.window_offset), ("taper", arguments.taper)):
        if value and value >= end:
            raise InputError(f"--{name} is {value:g}, and the data end at {end:g} s: give seconds.")
