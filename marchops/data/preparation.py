"""What the preparation of recordings found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import fft

from marchops.core.errors import InputError
from marchops.data import checks
from marchops.geometry import fall

RINGING = 32  # Samples of padding, in which an interpolation's tails fade before they wrap.
PREFIX = "preparation_"  # Of its arrays in a survey's store.


@dataclass(eq=False)
class Signature:
    """The source's wavelet, without its ghost.

    Parameters
    ----------
    data : array, (time,)
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.

    Examples
    --------
    >>> Signature([1, 1], dt=0.01).spectrum(np.array([0, 50])).round(6).real
    array([2., 0.])
    """

    data: Any = field(repr=False)
    dt: float
    t0: float = 0.0

    def __post_init__(self) -> None:
        self.dt, shape = checks.as_interval(self.dt), np.shape(self.data)
        self.data = np.array(self.data, float).reshape(-1)
        if shape[-1:] != self.data.shape or not np.isfinite(self.data).all() or not self.data.any():
            raise InputError(
                f"The signature has shape {shape}, or is zero or not finite: give one trace."
            )

    @property
    def t(self) -> np.ndarray:
        """Times of the samples, in seconds."""
        return self.t0 + np.arange(len(self.data)) * self.dt

    def resampled(self, dt: float) -> "Signature":
        """At this sample interval, without the frequencies that it cannot hold."""
        if checks.same_interval(self.dt, dt):
            return self
        ringing = RINGING * max(dt, self.dt)
        t0 = np.floor((self.t0 - ringing) / dt) * dt
        count = 2 * int((self.t[-1] + ringing - t0) / dt / 2 + 1)
        f, nyquist = fft.rfftfreq(count, dt), 0.5 / max(dt, self.dt)
        gain = fall(f, 0.9 * nyquist, nyquist) * np.exp(2j * np.pi * f * t0) * self.dt / dt
        return Signature(fft.irfft(self.spectrum(f) * gain), dt, t0)

    def spectrum(self, f: np.ndarray) -> np.ndarray:
        """The plain Fourier sum at these frequencies, in hertz."""
        return np.exp(-2j * np.pi * np.outer(f, self.t)) @ self.data


@dataclass(eq=False)
class Preparation:
    """What :func:`marchops.prepare` ran with and found. :func:`.plotting.preparation` draws it.

    Parameters
    ----------
    settings : dict
        Every keyword, as given or as estimated. Passed back, they repeat the run.
    signature : Signature
        At the scale of the records.
    signature_from : str
        The evidence for it.
    scales, norms : array
        Factors on the scale that was chosen, and the misfit that each leaves. For a streamer that
        is the L1 norm after the surface multiples are removed. For nodes the factors are on the
        geophones' gain, and the misfit is that of the sea surface's reflection.
    steps : dict
        After each step, the offsets and the (trace, time) samples of a shot in mid-line.
    """

    settings: dict[str, Any]
    signature: Signature
    signature_from: str
    scales: np.ndarray = field(repr=False)
    norms: np.ndarray = field(repr=False)
    steps: dict[str, tuple[np.ndarray, np.ndarray]] = field(repr=False)


def preparation_to_store(found: Preparation) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    header: dict[str, Any] = {"settings": found.settings, "signature_from": found.signature_from}
    header |= {"dt": found.signature.dt, "t0": found.signature.t0, "steps": list(found.steps)}
    arrays = {"signature": found.signature.data, "scales": found.scales, "norms": found.norms}
    for number, (offsets, gather) in enumerate(found.steps.values()):
        arrays |= {f"offsets_{number}": offsets, f"gather_{number}": gather}
    return header, {PREFIX + name: array for name, array in arrays.items()}


def stored_preparation(header: dict[str, Any], arrays: dict[str, Any]) -> Preparation:
    """Takes its own arrays out of ``arrays``."""

    def take(name: str) -> np.ndarray:
        return arrays.pop(PREFIX + name)

    signature = Signature(take("signature"), header["dt"], header["t0"])
    steps = {
        name: (take(f"offsets_{number}"), take(f"gather_{number}"))
        for number, name in enumerate(header["steps"])
    }
    evidence = header["signature_from"]
    return Preparation(
        header["settings"], signature, evidence, take("scales"), take("norms"), steps
    )
