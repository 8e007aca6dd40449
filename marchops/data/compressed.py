"""Traces that are held as spectra of low rank."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from marchops.core.errors import InputError, require_count
from marchops.data.kernel_response import KernelResponse
from marchops.kernels.blocks import Array, collect
from marchops.kernels.tiled import Tiled, packed_vectors, unpacked_factors
from marchops.operators import Band


class Compressed(KernelResponse):
    """The response that :func:`marchops.compress` makes. It is stored as it is held.

    Attributes
    ----------
    factors : array of Factors, (frequency,)
        Of the (receiver, source) matrices on ``band``, which starts at 0 Hz.
    gains : array, (frequency,)
        What turns those into the plain FFT of the traces.
    tiles : array of int, (tile, station of a tile)
    live : array of bool, (source, receiver)
        The traces that went into it.
    """

    def __init__(
        self,
        factors: Array,
        gains: np.ndarray,
        tiles: np.ndarray,
        live: np.ndarray,
        band: Band,
        samples: int,
        tolerance: float,
    ) -> None:
        super().__init__(Tiled(factors, tiles), band, samples)
        self.factors, self.gains, self.tiles = factors, gains, tiles
        self.live, self.tolerance = live, tolerance

    def with_factors(self, factors: Array) -> "Compressed":
        return Compressed(
            factors, self.gains, self.tiles, self.live, self.band, self.shape[2], self.tolerance
        )

    @cached_property
    def trace_ranges(self) -> np.ndarray:
        """They only have to tell the live traces, which are known without reading any."""
        return np.stack([np.zeros_like(self.live), self.live]).view(np.int8)

    def shots(self, indices: np.ndarray) -> np.ndarray:
        traces = super().shots(indices)
        traces *= self.live[indices, :, None]
        return traces

    def digest(self) -> np.ndarray:
        sums = collect(lambda block: [each.weights.sum() for each in block], self.factors)
        return np.concatenate(sums) * self.gains

    def to_store(self) -> tuple[dict[str, Any], dict[str, Array]]:
        def small(block: np.ndarray) -> list[tuple[np.ndarray, ...]]:
            return [(each.ends, each.partners, each.weights, each.packed[:0]) for each in block]

        parts = [each for block in collect(small, self.factors) for each in block]
        ends, partners, weights, empty = zip(*parts, strict=True)
        header = {"band": asdict(self.band), "samples": self.shape[2], "tolerance": self.tolerance}
        arrays = {
            "vectors": packed_vectors(self.factors, ends, empty[0])[:, None],
            "ends": np.array(ends),
        }
        arrays |= {"partners": np.concatenate(partners), "weights": np.concatenate(weights)}
        arrays |= {"gains": self.gains, "tiles": self.tiles, "compressed": self.live}
        return {"compressed": header}, arrays

    @classmethod
    def from_store(cls, header: dict[str, Any], arrays: dict[str, Array]) -> "Compressed":
        """Takes its own arrays out of ``arrays``."""
        names = "vectors", "ends", "partners", "weights", "gains", "tiles", "compressed"
        vectors, ends, partners, weights, *rest = map(arrays.pop, names)
        if not len(vectors) == len(partners) == len(weights) == ends[:, -1].sum():
            raise InputError("Its tiles are damaged: compress the survey again.")
        factors = unpacked_factors(vectors[:, 0], ends, partners, weights)
        band = Band(**header["band"])
        samples = require_count("Its number of samples", header["samples"])
        return cls(factors, rest[0], rest[1], rest[2], band, samples, header["tolerance"])
