"""Where the header words are, and what their codes mean."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np
from segyio import BinField, TraceField

from marchops.core.errors import InputError

TRACE_HEADER, TEXT_HEADER, FILE_HEADER = 240, 3200, 3600
SEISMIC, DEAD = 1, 2  # Trace identification codes (trid).
DEPTH_TRACE_ID = 130  # Seismic Unix's trid for traces in depth.
FOOT = 0.3048
UNITS = {"m": 1.0, "ft": FOOT}

Words = Mapping[str, tuple[int, str]]
"""For each name, its first byte counted from 1, and its type."""

COMMON: Words = {
    "tracl": (TraceField.TRACE_SEQUENCE_LINE, "i4"),
    "fldr": (TraceField.FieldRecord, "i4"),
    "tracf": (TraceField.TraceNumber, "i4"),
    "ep": (TraceField.EnergySourcePoint, "i4"),
    "cdp": (TraceField.CDP, "i4"),
    "trid": (TraceField.TraceIdentificationCode, "i2"),
    "offset": (TraceField.offset, "i4"),
    "gelev": (TraceField.ReceiverGroupElevation, "i4"),
    "selev": (TraceField.SourceSurfaceElevation, "i4"),
    "sdepth": (TraceField.SourceDepth, "i4"),
    "swdep": (TraceField.SourceWaterDepth, "i4"),
    "scalel": (TraceField.ElevationScalar, "i2"),
    "scalco": (TraceField.SourceGroupScalar, "i2"),
    "sx": (TraceField.SourceX, "i4"),
    "sy": (TraceField.SourceY, "i4"),
    "gx": (TraceField.GroupX, "i4"),
    "gy": (TraceField.GroupY, "i4"),
    "counit": (TraceField.CoordinateUnits, "i2"),
    "wevel": (TraceField.WeatheringVelocity, "i2"),
    "delrt": (TraceField.DelayRecordingTime, "i2"),
    "ns": (TraceField.TRACE_SAMPLE_COUNT, "u2"),
    "dt": (TraceField.TRACE_SAMPLE_INTERVAL, "u2"),
}
SU: Words = {
    **COMMON,
    "trwf": (169, "i2"),
    "d1": (181, "f4"),
    "f1": (185, "f4"),
    "d2": (189, "f4"),
    "f2": (193, "f4"),
    "ntr": (205, "i4"),
}
SEGY: Words = {
    **COMMON,
    "cdpx": (TraceField.CDP_X, "i4"),
    "cdpy": (TraceField.CDP_Y, "i4"),
    "iline": (TraceField.INLINE_3D, "i4"),
    "xline": (TraceField.CROSSLINE_3D, "i4"),
    "weighting": (TraceField.TraceWeightingFactor, "i2"),  # Delft's trwf is a count instead.
    "value_unit": (TraceField.TraceValueMeasurementUnit, "i2"),
    "sctrh": (TraceField.ScalarTraceHeader, "i2"),
}
# Revision 2's first extra trace header. A word that is not zero overrides its namesake, unscaled.
EXTENSION: Words = {
    "gelev": (33, "f8"),
    "gdepth": (41, "f8"),
    "selev": (49, "f8"),
    "sdepth": (57, "f8"),
    "swdep": (81, "f8"),
    "sx": (97, "f8"),
    "sy": (105, "f8"),
    "gx": (113, "f8"),
    "gy": (121, "f8"),
    "offset": (129, "f8"),
    "ns": (137, "u4"),
    "dt": (145, "f8"),
    "extra_headers": (157, "u2"),
    "cdpx": (161, "f8"),
    "cdpy": (169, "f8"),
    "name": (233, "S8"),
}
CODE_PAGES = "latin-1", "cp037"  # Of a text header: ASCII and EBCDIC.
EXTENSION_NAMES = (b"", b"SEG00001", "SEG00001".encode("cp037"))
BINARY: Words = {
    "dt": (BinField.Interval, "u2"),
    "ns": (BinField.Samples, "u2"),
    "format": (BinField.Format, "i2"),
    "units": (BinField.MeasurementSystem, "i2"),
    "long_ns": (BinField.ExtSamples, "i4"),
    "long_dt": (3273, "f8"),
    "byte_order": (3297, "i4"),
    "revision": (BinField.SEGYRevision, "u1"),
    "minor": (BinField.SEGYRevisionMinor, "u1"),
    "fixed_length": (BinField.TraceFlag, "i2"),
    "extended": (BinField.ExtendedHeaders, "i2"),
    "extra_headers": (3507, "i4"),
    "extra_headers_2.1": (3507, "i2"),  # The next two bytes went to the survey type.
    "trace_count": (3513, "u8"),
    "first_trace": (3521, "u8"),
    "trailers": (3529, "i4"),
}
BYTE_ORDER, PAIRS_SWAPPED = 0x01020304, 0x02010403
SAMPLE_FORMATS = {
    1: ("ibm", "u4"),
    2: ("int32", "i4"),
    3: ("int16", "i2"),
    5: ("ieee", "f4"),
    6: ("float64", "f8"),
    7: ("int24", "V3"),
    8: ("int8", "i1"),
    9: ("int64", "i8"),
    10: ("uint32", "u4"),
    11: ("uint16", "u2"),
    12: ("uint64", "u8"),
    15: ("uint24", "V3"),
    16: ("uint8", "u1"),
}
MOVABLE = ("sx", "sy", "gx", "gy", "sdepth", "selev", "gelev", "scalco", "scalel")
SCALAR_OF = {
    **dict.fromkeys(("sx", "sy", "gx", "gy", "cdpx", "cdpy"), "scalco"),
    **dict.fromkeys(("gelev", "selev", "sdepth", "swdep"), "scalel"),
}
ANGLES = {2: "seconds of arc", 3: "degrees", 4: "degrees, minutes and seconds"}  # By counit.
METRES_A_SECOND = 6  # As a value_unit.


class Role(IntEnum):
    """What becomes of a trace, by its trid."""

    DATA = 0
    COMPONENT = 1  # Data, as long as all traces are of this one.
    DEAD = 2
    AUXILIARY = 3
    UNKNOWN = 4
    DEPTH = 5
    TRANSFORMED = 6


# From SEG-Y revision 2, and from 109 on Seismic Unix. Its older releases had 30 for depth.
TRACE_KINDS: Mapping[int, tuple[Role, str]] = {
    code: (role, name)
    for codes, role, name in (
        ((0, 1), Role.DATA, "seismic data"),
        ((2, 3), Role.DEAD, "dead traces"),
        ((4, 5, 7, 8), Role.AUXILIARY, "auxiliary timing traces"),
        ((6, *range(18, 22)), Role.AUXILIARY, "auxiliary vibrator traces"),
        ((9, 10), Role.AUXILIARY, "auxiliary gun signatures"),
        ((11,), Role.COMPONENT, "pressure"),
        ((12, 15, 143), Role.COMPONENT, "the vertical component"),
        ((13, 14, 16, 17, *range(144, 148)), Role.COMPONENT, "a horizontal component"),
        ((22, 23, 24), Role.AUXILIARY, "auxiliary tables of time, depth and velocity"),
        (range(26, 42), Role.AUXILIARY, "auxiliary gravity, electromagnetic or rotation sensors"),
        ((25, 30, DEPTH_TRACE_ID), Role.DEPTH, "traces in depth"),
        ((109,), Role.TRANSFORMED, "autocorrelations"),
        ((110, 111, 112, 114, *range(116, 123)), Role.TRANSFORMED, "Fourier spectra"),
        ((113, 115, 123, 124, 125), Role.TRANSFORMED, "complex traces or their attributes"),
        ((126, 127), Role.TRANSFORMED, "logarithmic spectra or cepstra"),
        ((201, 202), Role.TRANSFORMED, "packed samples"),
    )
    for code in codes
}


def trace_kind(code: int) -> tuple[Role, str]:
    return TRACE_KINDS.get(int(code), (Role.UNKNOWN, "traces of an unknown kind"))


def record_type(words: Words, endian: str, size: int) -> np.dtype:
    """A structured type that finds ``words`` in a record of ``size`` bytes."""
    order: Any = {"big": ">", "little": "<"}[endian]
    return np.dtype(
        {
            "names": list(words),
            "formats": [np.dtype(kind).newbyteorder(order) for _, kind in words.values()],
            "offsets": [int(byte) - 1 for byte, _ in words.values()],
            "itemsize": size,
        }
    )


def moved(words: Words, moves: Mapping[str, str | int] | None) -> Words:
    """``words``, with some read from another word, or from a 4-byte integer at a given byte."""
    result, known = dict(words), {**SU, **SEGY}
    for name, place in (moves or {}).items():
        if name in MOVABLE and place in known:
            result[name] = known[str(place)]
        elif name in MOVABLE and str(place).isdecimal() and 1 <= int(place) <= TRACE_HEADER - 3:
            result[name] = int(place), words[name][1]
        else:
            raise InputError(
                f"Cannot read {name!r} from {place!r}: move one of {', '.join(MOVABLE)} to a "
                "word such as cdpx, or to a byte from 1 to 237."
            )
    return result


def scaled(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """SEG-Y's rule: a positive scalar multiplies, a negative one divides, and 0 means 1."""
    scalar = scalar.astype(float)
    return values * np.maximum(scalar, 1) / np.maximum(-scalar, 1)
