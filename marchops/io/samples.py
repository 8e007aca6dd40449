"""Decode and encode the samples of a block of traces."""

import numpy as np
import segyio._segyio  # segyio.tools.native needs it, but does not import it.
import segyio.tools

from marchops.io.headers import SAMPLE_FORMATS

IBM, IEEE = 1, 5
OTHER_FLOAT = {IBM: IEEE, IEEE: IBM}
LEADING_DIGIT, FRACTION = 0x00F00000, 0x00FFFFFF
PROBES = 16  # Samples that clear most traces of being constant.


def as_stored(raw: np.ndarray, code: int, endian: str) -> np.ndarray:
    """(trace, byte) as (trace, sample), with the file's width and byte order."""
    return raw.view((">" if endian == "big" else "<") + SAMPLE_FORMATS[code][1])


def constant(stored: np.ndarray) -> np.ndarray:
    """The traces whose samples are all the same."""
    found = (stored[:, :: max(stored.shape[1] // PROBES, 1)] == stored[:, :1]).all(axis=1)
    found[found] = (stored[found] == stored[found, :1]).all(axis=1)
    return found


def decode(raw: np.ndarray, code: int, endian: str) -> np.ndarray:
    """Numbers from what :func:`as_stored` gives."""
    if raw.dtype.kind == "V":  # Three bytes, which NumPy has no type for.
        digits = raw[..., None].view(np.uint8)[..., :: 1 if endian == "big" else -1]
        values = digits @ np.array([1 << 16, 1 << 8, 1], np.int32)
        return values if SAMPLE_FORMATS[code][0] == "uint24" else values << 8 >> 8
    if code != IBM:
        return raw
    bits = raw.astype(np.uint32)
    values = segyio.tools.native(raw.astype(">u4").view(np.float32), IBM, copy=False)
    # segyio is right only for normalised numbers within the range of IEEE floats.
    exponent = (bits >> 24).astype(np.uint8) & 127
    odd = (bits & LEADING_DIGIT == 0) | (exponent - np.uint8(35) > 60)
    odd &= bits != 0
    if odd.any():
        bits, exponent = bits[odd], exponent[odd].astype(int)
        size = np.ldexp((bits & FRACTION).astype(float), 4 * (exponent - 64) - 24)
        with np.errstate(over="ignore"):  # The reader reports what is not finite.
            values[odd] = np.where(bits >> 31, -size, size)
    return values


def encode(values: np.ndarray, like: np.ndarray, code: int, endian: str) -> tuple[np.ndarray, int]:
    """The reverse of :func:`decode`, and how many numbers were beyond an integer's range."""
    name = SAMPLE_FORMATS[code][0]
    if code == IBM:
        return _as_ibm(values).astype(like.dtype), 0
    if "int" not in name:
        return values.astype(like.dtype), 0
    span = 2.0 ** (8 * like.itemsize)
    lowest = 0 if name.startswith("u") else -span / 2
    rounded = np.rint(values)
    whole = rounded.clip(lowest, np.floor(np.nextafter(lowest + span, 0)))
    clipped = int(np.sum(whole != rounded))
    if like.dtype.kind != "V":
        return whole.astype(like.dtype), clipped
    digits = whole.astype(">i4")[..., None].view(np.uint8)[..., 1:]
    return digits[..., :: 1 if endian == "big" else -1].copy().view("V3")[..., 0], clipped


def _as_ibm(values: np.ndarray) -> np.ndarray:
    """A sign, a power of 16 with a bias of 64, and a fraction of 24 bits."""
    size = np.abs(values, dtype=float)
    exponent = -(-np.frexp(size * (1 + 2.0**-25))[1] // 4)  # Of the size once it is rounded.
    fraction = np.rint(np.ldexp(size, 24 - 4 * exponent)).astype(np.uint32)
    bits = (values < 0).astype(np.uint32) << 31 | (exponent + 64).astype(np.uint32) << 24 | fraction
    return np.where((size == 0) | (exponent < -64), np.uint32(0), bits)


def suspected_format(raw: np.ndarray, code: int) -> str | None:
    """The other kind of float, if the bits look like it.

    A normalised IBM float never has a zero leading digit; one IEEE float in 12 has those bits zero.
    """
    if code not in OTHER_FLOAT:
        return None
    bits = np.unique(raw[: max(1, 20_000 // raw.shape[1])].view(raw.dtype.byteorder + "u4"))
    bits = bits[bits & FRACTION != 0]
    if len(bits) < 500 or len(np.unique(bits >> 24 & 127)) < 3:
        return None
    share = np.mean(bits & LEADING_DIGIT == 0)
    if code == IBM:
        return "ieee" if 0.04 < share < 0.14 else None
    return "ibm" if share == 0 else None
