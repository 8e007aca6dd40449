"""One SU or SEG-Y file, read a block of traces at a time."""

from collections.abc import Callable, Iterator
from typing import BinaryIO, Unpack

import numpy as np

from marchops.core.errors import InputError, warn
from marchops.core.files import PathLike, require_file
from marchops.core.memory import require_memory
from marchops.core.text import printable
from marchops.io import samples
from marchops.io.detection import detect
from marchops.io.header_values import FileOptions, HeaderValues
from marchops.io.headers import SAMPLE_FORMATS, TEXT_HEADER, TRACE_HEADER, Role
from marchops.io.layout import Layout, read_bytes

READ_BYTES = 2**20  # Decoded at once, within the processor's cache.
LARGEST_WEIGHTING = 100  # Beyond 2 to this power, single precision loses the samples.
WORKING_BYTES = 200  # A trace, for its positions and its place while they are worked out.

Traces = slice | np.ndarray
Change = Callable[[slice, np.ndarray], tuple[np.ndarray, np.ndarray]]


class TraceFile:
    """An open file. Its ``headers`` are known once it has been scanned or read."""

    def __init__(self, path: PathLike, **options: Unpack[FileOptions]) -> None:
        if unknown := options.keys() - FileOptions.__annotations__.keys():
            raise TypeError(f"Unexpected keyword argument {unknown.pop()!r}")
        self.path, self.options = require_file(path), options
        fixed = options.get("format"), options.get("endian"), options.get("sample_format")
        self.runs = detect(self.path, *fixed)
        layout, counts = self.runs[0], [run.count for run in self.runs]
        kept = TRACE_HEADER * (2 if layout.extra else 1)
        require_memory(sum(counts) * (kept + WORKING_BYTES), f"Reading {self.path}", "split it")
        self._raw = np.zeros((sum(counts), kept), np.uint8)
        self.headers = HeaderValues(layout, self._raw, options)
        self.lengths = np.repeat([run.samples for run in self.runs], counts)
        self.constant = np.zeros(sum(counts), bool)
        self.code, (name, kind) = layout.code, SAMPLE_FORMATS[layout.code]
        self.dtype = np.dtype(np.float64 if kind[1] == "8" else np.float32)
        self.description = f"{layout.format}, {layout.endian}-endian, {name}"
        self._weighted = "int" in name and not self.headers.is_su
        self._scanned = False

    def scan(self) -> "TraceFile":
        """Read the headers, and find the ``constant`` traces."""
        for span, raw in self._raw_blocks():
            self.constant[span] = samples.constant(raw)
        return self

    def read(self, allow_nan: bool = False) -> np.ndarray:
        """All samples, (trace, time)."""
        shape = len(self.lengths), int(self.lengths.max())
        size = shape[0] * shape[1] * self.dtype.itemsize
        require_memory(size, f"Reading {self.path}", "split it")
        data = np.zeros(shape, self.dtype)
        for span, block in self.blocks():
            data[span, : block.shape[1]] = block
            if not allow_nan:
                self.require_finite(data[span], span, self.headers.roles(span) != Role.DEAD)
        return data

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Each block's traces and their values, which are valid until the next block."""
        for span, raw in self._raw_blocks():
            yield span, self._values(span, raw)

    def take(self, traces: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Of rising traces, those in each run and their values. It needs no scan."""
        first = 0
        for run in self.runs:
            own = traces[(traces >= first) & (traces < first + run.count)]
            if own.size:
                stored = np.memmap(self.path, np.uint8, "r", run.start, (run.count, run.stride))
                records = np.array(stored[own - first])
                self._raw[own] = records[:, : self._raw.shape[1]]
                raw = samples.as_stored(records[:, run.header_size :], run.code, run.endian)
                values = self._values(own, raw)
                self.require_finite(values, own, np.ones(len(own), bool))
                yield own, values
            first += run.count

    def rewrite(self, out: BinaryIO, change: Change) -> int:
        """Write its traces with their own headers, and with the samples that ``change`` gives.

        That takes a block's traces and values, and returns which of them change, and to what. The
        result is the number of samples that an integer format had to clip.
        """
        first = clipped = 0
        for run in self.runs:
            for records in _records(run):
                span = slice(first, first := first + len(records))
                raw = samples.as_stored(records[:, run.header_size :], run.code, run.endian)
                rows, values = change(span, self._values(span, raw))
                if self._weighted:
                    values = np.ldexp(values, self._weighting(span)[rows, None])
                raw[rows], beyond = samples.encode(values, raw, run.code, run.endian)
                clipped += beyond
                out.write(records.data)
        return clipped

    def require_finite(self, block: np.ndarray, span: Traces, live: np.ndarray) -> None:
        if np.isfinite(block).all():
            return
        if (bad := np.flatnonzero(live & ~np.isfinite(block).all(axis=1))).size:
            self.headers.refuse(
                np.r_[span][bad[0]],
                "NaN or infinite samples. Repair or kill the trace, or check the byte order and "
                "the sample format.",
            )

    def text(self) -> str:
        if self.headers.is_su:
            return ""
        raw = read_bytes(self.path, 0, TEXT_HEADER)
        text = raw.decode("cp037" if raw.count(0x40) > raw.count(0x20) else "latin-1")
        lines = (printable(text[i : i + 80]).rstrip() for i in range(0, len(text), 80))
        return "\n".join(lines).strip()

    def _values(self, span: Traces, raw: np.ndarray) -> np.ndarray:
        values = samples.decode(raw, self.code, self.runs[0].endian)
        if self._weighted and (powers := self._weighting(span)).any():
            with np.errstate(over="ignore"):  # The reader reports what is not finite.
                return np.ldexp(values.astype(self.dtype), -powers[:, None])
        return values

    def _weighting(self, span: Traces) -> np.ndarray:
        """Each trace's N, where one count of an integer sample is worth 2 to the power −N."""
        idle = np.isin(self.headers.roles(span), (Role.DEAD, Role.AUXILIARY))
        powers = self.headers.words["weighting"][span].astype(np.int32)
        wild = np.abs(powers) > LARGEST_WEIGHTING
        if (found := np.flatnonzero(wild & ~idle)).size:
            self.headers.refuse(
                np.r_[span][found[0]],
                f"its weighting factor (trwf) is {powers[found[0]]}, and no sample is worth 2 to "
                f"the power {-powers[found[0]]}. If it counts traces, as in Delft's files, set it "
                "to 0.",
            )
        return np.where(wild, 0, powers)

    def _raw_blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        first = 0
        for run in self.runs:
            for records in _records(run):
                span, kept = slice(first, first + len(records)), self._raw.shape[1]
                self._raw[span], first = records[:, :kept], span.stop
                raw = samples.as_stored(records[:, run.header_size :], run.code, run.endian)
                if not self._scanned and span.start <= len(self._raw) // 2 < span.stop:
                    self._question_format(raw)
                yield span, raw
        if not self._scanned:
            self._question_headers()
        self._scanned = True

    def _question_format(self, raw: np.ndarray) -> None:
        if self.headers.is_su or self.options.get("sample_format") is not None:
            return
        if other := samples.suspected_format(raw, self.code):
            warn(
                f"{self.path} is read as its header says ({self.description}), but its samples "
                f"look like {other} floats: give sample_format (--sample-format) to settle it."
            )

    def _question_headers(self) -> None:
        headers = self.headers
        if len(self.runs) == 1:
            headers.only_value("ns", "trace length")
        if not (headers.is_su or self._weighted):
            powers, shots = headers.words["weighting"], headers.words["fldr"]
            _, shot, counts = np.unique(shots, return_inverse=True, return_counts=True)
            headers.question(
                (powers != powers[headers.recorded][0]) & (powers != counts[shot]),
                "its weighting factor (trwf) is {power}, unlike the first trace's. That is ignored "
                "for floats: if the samples still need it, apply it first.",
                power=powers,
            )


def _records(run: Layout) -> Iterator[np.ndarray]:
    """(trace, byte) blocks, in one buffer."""
    buffer = np.empty((min(max(READ_BYTES // run.stride, 1), run.count), run.stride), np.uint8)
    with run.path.open("rb") as file:
        file.seek(run.start)
        for first in range(0, run.count, len(buffer)):
            records = buffer[: run.count - first]
            if file.readinto(records.data) != records.size:
                raise InputError(f"{run.path} changed while it was read: try again.")
            yield records
