"""A survey as tiles of low rank."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from marchops.core.checkpoints import Checkpoints
from marchops.core.errors import InputError, require_number, warn
from marchops.core.files import PathLike
from marchops.core.memory import Bytes
from marchops.core.progress import progress_bar
from marchops.data.compressed import Compressed
from marchops.data.devices import in_numpy
from marchops.data.response import masked_kernel
from marchops.data.spectrum import live_gathers
from marchops.data.survey import Survey, with_data
from marchops.kernels.blocks import collect, fill, fingerprint, gathers_of, require_room
from marchops.kernels.tiled import Factors, as_tiles, by_tile
from marchops.kernels.truncation import with_column
from marchops.kernels.workers import Objects
from marchops.operators import Band

# Stations along a tile's side. On the exact areal survey 10 stores the least, and 17 a tenth more.
SIDE = {1: 64, 2: 10}
SAMPLED = 25  # Shots that tell each frequency's energy. Checkpoints are known by them too.
CUT_OFF = 0.2  # The share of the squared error that dropping the highest frequencies may take.
COARSE = 2e-3  # From this tolerance on, 16 bits hold the vectors: they err by 0.0002.
FINEST = 1e-6  # Single precision.
SAVING = 0.05  # The share of the time that checkpoints may take.


@in_numpy
def compress(
    survey: Survey,
    tolerance: float = 0.01,
    *,
    latest: float | None = None,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
    memory_limit: Bytes = None,
) -> Survey:
    """The same survey in a fraction of the memory, for the standard scheme and its kin.

    The shots are read once, a tile of neighbours at a time, so they may be in a mapped file, a
    Zarr store or a Dask array that is larger than the memory. From Dask the result stays there.

    Parameters
    ----------
    survey : Survey
        On an area or a line. Reconstruct it first if it has gaps.
    tolerance : float
        The relative L2 error of R. It should not be below the noise.
    latest : float, optional
        The longest travel time to a focal point, in seconds, for which nothing wraps around. The
        default is half of the record's length. The size grows with it.
    progress : bool, optional
    checkpoint : path, optional
        A folder in which the work is saved now and then. The same call resumes from it. It
        costs one more reading of the shots, by which the checkpoint knows them.
    memory_limit : float or str, optional
        As in :func:`marchops.standard`.

    Returns
    -------
    Survey
        Its ``nbytes`` is what it holds, and ``data[shots]`` writes shots out.

    Notes
    -----
    At each frequency, each block between two compact tiles of stations is a truncated singular
    value decomposition. Its mirror image takes the same vectors with weights of its own, and adds
    only what those leave: nothing, if the data are reciprocal.

    References
    ----------
    Hong, Ltaief, Ravasi, Gatineau & Keyes (2021), Supercomputing Frontiers and Innovations 8, 6.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> survey = example_line(stations=81, samples=96)[0]
    >>> small = compress(survey, tolerance=0.02)
    >>> small.nbytes < survey.nbytes / 2, small.data[40].shape
    (True, (81, 96))
    """
    if not isinstance(survey, Survey):
        raise InputError(f"Got a {type(survey).__name__}: give a Survey.")
    if not FINEST <= (tolerance := require_number("tolerance", tolerance)) < 1:
        raise InputError(f"tolerance is {tolerance:g}: give a share from {FINEST:g} to below 1.")
    stations, samples, dt = survey.stations, len(survey.t), survey.dt
    stations.require_extent("Compression", "use the survey as it is")
    reach = samples / 2 if latest is None else require_number("latest", latest) / dt
    if reach > 2 * samples:
        raise InputError(f"latest is {latest:g}, far beyond the record's end: give seconds.")
    nfft = fft.next_fast_len(int(np.ceil(max(samples, reach) + 2 * reach)), real=True)
    tiles = as_tiles(stations.tiles(SIDE[stations.ndim] ** stations.ndim))
    gathers = live_gathers(survey, stations.spread(survey.live_sources, SAMPLED))
    scale = float(np.abs(gathers).max()) or 1.0
    energy = _energy(survey, scale, nfft)
    band = _band(energy, dt, nfft, tolerance)
    empty = Factors.empty(
        len(tiles), tiles.shape[1], np.int16 if tolerance >= COARSE else np.float32
    )
    factors, gains = np.asarray(Objects.of(*[empty] * len(band))), np.full(len(band), scale)
    data = Compressed(factors, gains, tiles, survey.live_traces, band, samples, tolerance)
    if checkpoint is None:
        data = _completed(survey, data, 0, energy, progress, memory_limit)
    else:
        identity = [fingerprint(gathers, stations.points, survey.live_traces), tolerance, nfft, dt]
        with Checkpoints(checkpoint, "compression", identity) as saved:
            kept = _Kept(saved, fingerprint(survey.response.digest()))
            data, done = kept.latest() or (data, 0)
            data = _completed(survey, data, done, energy, progress, memory_limit, kept)
    if data.nbytes > 4 * data.size:
        warn(
            "Compression has gained nothing: the survey is small, or its noise exceeds the "
            "tolerance. Raise that, or use the survey as it was."
        )
    return with_data(survey, data, live_traces=survey.live_traces)


@dataclass
class _Kept:
    """A compression's checkpoints, with the ``digest`` of every trace."""

    saved: Checkpoints
    digest: str
    next_save: float = 0.0

    def latest(self) -> tuple[Compressed, int] | None:
        """The last one, and its number of columns. Format version 2 has no digest."""
        if not (step := self.saved.latest()):
            return None
        header, stored = step
        known_by = header.get("identity"), header.get("digest", self.digest)
        if known_by != (self.saved.identity, self.digest):
            raise self.saved.refusal("is of another survey, tolerance or latest")
        return Compressed.from_store(header, stored), header["columns"]

    def save_if_due(self, data: Compressed, columns: int) -> None:
        if (start := time.monotonic()) >= self.next_save:
            header, stored = data.to_store()
            own = {"columns": columns, "digest": self.digest}
            self.saved.save(columns, header["compressed"] | own, stored)
            self.next_save = start + (time.monotonic() - start) / SAVING


def _completed(
    survey: Survey,
    data: Compressed,
    done: int,
    energy: np.ndarray,
    progress: bool | None,
    memory_limit: Bytes,
    kept: _Kept | None = None,
) -> Compressed:
    """Add the columns of tiles after those that are ``done``."""
    tiles, band, allowed = data.tiles, data.band, _allowed(energy, data)
    with progress_bar("compression", progress, range(done, len(tiles))) as bar:
        for column in bar:
            if column <= done + 1:
                strip = tiles.shape[1] * len(survey.x) * (8 * len(survey.t) + 8 * len(band))
                # The first column has a pair of vectors for each tile, and a step copies them all.
                needed = strip + data.nbytes * (len(tiles) + 1) / max(column, 1)
                ways_out = "raise the tolerance, or give the data as a Dask array on a cluster"
                require_room(survey.data, needed, "The compression", ways_out, memory_limit)
            shots = tiles[column][tiles[column] >= 0]
            spectra = masked_kernel(
                gathers_of(survey.data, shots),
                survey.live_traces[shots],
                band,
                1 / (survey.dt * float(data.gains[0])),
                np.dtype("c8"),
            )
            arrays = data.factors, spectra, allowed
            factors = fill(partial(_add, tiles, column), *arrays, shape=(len(band),), dtype=object)
            del spectra, arrays
            data = data.with_factors(factors)
            if kept:
                kept.save_if_due(data, column + 1)
    return data


def _energy(survey: Survey, scale: float, nfft: int) -> np.ndarray:
    """At each frequency, of all live traces, since one noisy shot may hold the highest."""

    def of_shots(shots: np.ndarray, live: np.ndarray) -> np.ndarray:
        spectra = fft.rfft(shots[live] / np.float32(scale), nfft)
        return np.sum(spectra.real**2 + spectra.imag**2, axis=0, dtype=float)

    return np.sum(collect(of_shots, survey.data, survey.live_traces), axis=0)


def _band(energy: np.ndarray, dt: float, nfft: int, tolerance: float) -> Band:
    above = np.cumsum(energy[::-1])[::-1] / energy.sum()
    return Band(dt, nfft, 0, int(np.sum(above > CUT_OFF * tolerance**2)))


def _allowed(energy: np.ndarray, data: Compressed) -> np.ndarray:
    """The squared error of a tile at each frequency."""
    energy = energy[: len(data.band)]
    # Half of the error is shared out by energy, and half evenly, which spares the weak band ends.
    return (1 - CUT_OFF) * data.tolerance**2 * (energy + energy.mean()) / 2 / len(data.tiles) ** 2


def _add(
    tiles: np.ndarray, column: int, out: np.ndarray, *blocks_of_frequencies: np.ndarray
) -> None:
    for index, (matrix, spectra, allowed) in enumerate(zip(*blocks_of_frequencies, strict=True)):
        padded = np.pad(spectra, ((0, 0), (0, tiles.shape[1] - spectra.shape[1])))
        out[index] = with_column(matrix, column, by_tile(padded, tiles), allowed)
