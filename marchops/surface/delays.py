"""How much later one reflection comes in the monitor than in the base."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from marchops.operators import Band, Window

ROUNDS = 3  # Each leaves about a tenth of the last one's error.
SILENT = 1e-4  # Of a stack's energy. A window with less holds only the tails of other events.
DAMPING = 1e-3  # Of the monitor's largest power, in the filter that matches it to the base.


@dataclass(frozen=True)
class Pair:
    """A reflection at t = 0 in both surveys, as (frequency, station, part) spectra.

    Attributes
    ----------
    weights : array, (station, part)
    half : array, (station,)
        Half of the length of its window, in seconds.
    delays, signs : array, (station,)
        What :meth:`aligned` has taken out of the monitor: seconds, and a polarity.
    """

    base: np.ndarray
    monitor: np.ndarray
    weights: np.ndarray
    band: Band
    half: np.ndarray
    delays: Any = 0.0
    signs: Any = 1.0

    def advanced(self, delays: np.ndarray) -> "Pair":
        """With the monitor earlier by these seconds."""
        turn = np.exp(2j * np.pi * np.outer(self.band.f, delays)).astype(np.complex64)
        return replace(self, monitor=self.monitor * turn[..., None])

    def filtered(self, gain: np.ndarray) -> "Pair":
        return replace(self, monitor=self.monitor * gain.astype(np.complex64)[:, None, None])

    def windowed(self) -> tuple[np.ndarray, np.ndarray]:
        stop = np.broadcast_to(self.half[:, None], self.weights.shape)
        window = Window(self.band, stop, taper=float(np.median(self.half)))
        return window @ self.base, window @ self.monitor

    def cross(self) -> np.ndarray:
        """The weighted (frequency, station, part) spectra of the two windows' correlation."""
        base, monitor = self.windowed()
        return np.asarray(base * monitor.conj() * self.weights)

    def powers(self) -> np.ndarray:
        """(survey, frequency, station)."""
        return np.asarray(np.sum(np.abs(self.windowed()) ** 2 * self.weights, axis=3))

    def growth(self) -> np.ndarray:
        """The relative change of the amplitude at each station."""
        base, monitor = self.powers().sum(axis=1)
        return np.asarray(self.signs * np.sqrt(monitor / base.clip(1e-30)) - 1)

    def likeness(self) -> np.ndarray:
        """The correlation coefficient at each station, or 0 where the base's window is silent."""
        energies = self.powers().sum(axis=1)
        whole = np.sum(np.abs(self.base) ** 2 * self.weights, axis=(0, 2))
        found = self.cross().real.sum(axis=(0, 2)) / np.sqrt(energies.prod(axis=0)).clip(1e-30)
        return np.asarray(found * (energies[0] > SILENT * whole))

    def nrms(self) -> np.ndarray:
        base, monitor = (np.sum(each * self.weights, axis=2) for each in self.windowed())
        apart, *sizes = (np.linalg.norm(each, axis=0) for each in (monitor - base, base, monitor))
        return np.asarray(2 * apart / np.add(*sizes).clip(1e-30))

    def share_of(self, reach: np.ndarray) -> np.ndarray:
        """The base's energy in the window, over that in one which is wider by ``reach``."""
        wider = replace(self, half=self.half + reach)
        own, around = (each.powers()[0].sum(axis=0) for each in (self, wider))
        return np.asarray(own / around.clip(1e-30))

    def aligned(self, start: Any = 0.0, signs: Any = None) -> "Pair":
        """With the monitor moved by the delay, near ``start``, at which it is most like the base.

        A reflection may have changed its sign, and a side lobe would then pass for it, so the
        ``signs`` are found too unless they are known. The monitor's window follows its reflection,
        since a window that stayed would hold it back.
        """
        lags, found = np.linspace(-1, 1, 65) * np.median(self.half), np.full(len(self.half), start)
        cross = self.advanced(found).cross().sum(axis=2)
        correlation = (np.exp(-2j * np.pi * np.outer(lags, self.band.f)) @ cross).real
        if signs is None:
            signs = np.where(correlation.max(axis=0) < -correlation.min(axis=0), -1, 1).astype("f4")
        peaks = (correlation * signs).argmax(axis=0)
        found, signed = found + lags[peaks], replace(self, monitor=self.monitor * signs[:, None])
        for _ in range(ROUNDS):
            found = found + slope(signed.advanced(found).cross().sum(axis=2), self.band.f)
        return replace(signed.advanced(found), delays=found, signs=signs)

    def matching(self) -> np.ndarray:
        """The one filter that gives the monitor the base's wavelet and scale."""
        gain, together = np.ones(len(self.band), complex), self
        for _ in range(ROUNDS + 1):
            wanted, held = together.powers().sum(axis=2)
            floor = DAMPING * held.max()
            ratio = np.sqrt((wanted + floor * wanted.sum() / held.sum()) / (held + floor))
            gain *= ratio * np.exp(1j * np.angle(together.cross().sum(axis=(1, 2))))
            aligned = self.filtered(gain).aligned()
            together = aligned.advanced(np.full(len(self.half), -np.median(aligned.delays)))
        wanted, held = aligned.powers().sum(axis=1)
        return np.asarray(gain * np.median(np.sqrt(wanted[held > 0] / held[held > 0])))


def variance(upper: Pair, lower: Pair) -> np.ndarray:
    """Of the delay between two aligned reflections, from what is left of it in parts of the data.

    Noise differs between ranges of offset. An event that interferes does so less, but it turns the
    phase of the low frequencies otherwise than that of the high ones.
    """
    f, crosses = upper.band.f, (upper.cross(), lower.cross())
    by_offset = slope(crosses[1], f) - slope(crosses[0], f)
    shares = upper.weights / upper.weights.sum(axis=1, keepdims=True).clip(1e-30)
    count = 1 / np.sum(shares**2, axis=1).clip(1e-30)
    found = np.sum(shares * by_offset**2, axis=1) / (count - 1).clip(1)
    for cross in (each.sum(axis=2) for each in crosses):
        weight = np.cumsum(np.abs(cross).sum(axis=1) * f**2)
        low = weight <= weight[-1] / 2
        found += ((slope(cross[low], f[low]) - slope(cross[~low], f[~low])) / 2) ** 2
    return np.asarray(found)


def slope(cross: np.ndarray, f: np.ndarray) -> np.ndarray:
    """The delay that fits the phases of (frequency, ...) spectra, if it is under half a period."""
    omega = 2 * np.pi * f
    weighted = np.tensordot(omega, np.abs(cross) * np.angle(cross), 1)
    return np.asarray(weighted / np.tensordot(omega**2, np.abs(cross), 1).clip(1e-300))
