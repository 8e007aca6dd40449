"""Decode the samples of a block of traces."""

import numpy as np
import segyio._segyio  # segyio.tools.native needs it, but does not import it.
import segyio.tools

IBM, IEEE = 1, 5
LEADING_DIGIT, FRACTION = 0x00F00000, 0x00FFFFFF


def decode(raw: np.ndarray, code: int) -> np.ndarray:
    """Numbers from ``raw``, whose type already has the file's width and byte order."""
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


def suspected_format(raw: np.ndarray, code: int) -> str | None:
    """The other kind of float, if the bits look like it.

    A normalised IBM float never has a zero leading digit; one IEEE float in 12 has those bits zero.
    """
    if code not in (IBM, IEEE):
        return None
    bits = np.unique(raw[: max(1, 20_000 // raw.shape[1])].view(raw.dtype.byteorder + "u4"))
    bits = bits[bits & FRACTION != 0]
    if len(bits) < 500 or len(np.unique(bits >> 24 & 127)) < 3:
        return None
    share = np.mean(bits & LEADING_DIGIT == 0)
    if code == IBM:
        return "ieee" if 0.04 < share < 0.14 else None
    return "ibm" if share == 0 else None
