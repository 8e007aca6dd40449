"""An SU and SEG-Y writer for tests, from the standard's byte numbers and none of our code."""

from pathlib import Path

import numpy as np

WORDS = {
    "cdp": (21, "i4"), "tracf": (13, "i4"), "ep": (17, "i4"),
    "fldr": (9, "i4"), "trid": (29, "i2"), "selev": (45, "i4"), "sdepth": (49, "i4"),
    "scalel": (69, "i2"), "scalco": (71, "i2"), "sx": (73, "i4"), "sy": (77, "i4"),
    "gx": (81, "i4"), "gy": (85, "i4"), "counit": (89, "i2"), "delrt": (109, "i2"),
    "ns": (115, "u2"), "dt": (117, "u2"), "cdpx": (181, "i4"), "f1": (185, "f4"),
    "iline": (189, "i4"), "offset": (37, "i4"), "gelev": (41, "i4"), "trwf": (169, "i2"),
    "cdpy": (185, "i4"), "d1": (181, "f4"), "d2": (189, "f4"), "f2": (193, "f4"),
    "swdep": (61, "i4"), "wevel": (91, "i2"), "value_unit": (203, "i2"), "xline": (193, "i4"),
    # In revision 2's first extra header.
    "egelev": (273, "f8"), "gdepth": (281, "f8"), "esdepth": (297, "f8"), "esx": (337, "f8"),
    "esy": (345, "f8"), "egx": (353, "f8"), "egy": (361, "f8"), "ens": (377, "u4"),
    "edt": (385, "f8"), "nthe": (397, "u2"),
}  # fmt: skip
BINARY = {3269: "i4", 3273: "f8", 3297: "i4", 3513: "u8", 3521: "u8", 3529: "i4"}  # Others: u2.
TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1"}


def to_ibm(values, extra_digits=0):
    values = np.asarray(values, float)
    exponent = -(-np.frexp(values)[1] // 4) + extra_digits
    fraction = np.floor(np.abs(values) / 16.0**exponent * 2**24).astype("u4")
    bits = (values < 0).astype("u4") << 31 | (exponent + 64).astype("u4") << 24 | fraction
    return np.where(values == 0, 0, bits)


def write(path, data, *, segy=False, endian="<", code=5, binary=(), samples=None, extra=0, **words):
    """``binary`` holds (byte, value) pairs for SEG-Y's binary header. A value may be bytes."""
    words = {"ns": data.shape[1], "dt": 8000, "trid": 1} | words
    layout = {
        "names": [*words, "data"],
        "formats": [endian + WORDS[w][1] for w in words] + [(endian + TYPES[code], data.shape[1:])],
        "offsets": [WORDS[w][0] - 1 for w in words] + [240 * (1 + extra)],
    }
    records = np.zeros(len(data), layout)
    for name, values in words.items():
        records[name] = values if WORDS[name][1][0] == "f" else np.rint(values)
    records["data"] = samples if samples is not None else to_ibm(data) if code == 1 else data
    head = bytearray(b"\x40" * 3200 + bytes(400)) if segy else bytearray()
    stated = {3217: np.max(words["dt"]), 3221: data.shape[1], 3225: code} | dict(binary)
    for byte, value in stated.items() if segy else ():
        if not isinstance(value, bytes):
            value = np.array(value).astype(endian + BINARY.get(byte, "u2")).tobytes()
        head[byte - 1 : byte - 1 + len(value)] = value
    Path(path).write_bytes(bytes(head) + records.tobytes())
    return Path(path)


def write_gathers(path, data, source_x, x, *, keep=slice(None), scalco=-1000, **options):
    """(gather, receiver, time) data. ``keep`` picks and orders the traces."""
    sx, gx = (a.ravel()[keep] for a in np.meshgrid(source_x, x, indexing="ij"))
    unit = np.where(np.asarray(scalco) < 0, -scalco, 1 / np.maximum(scalco, 1))
    positions = {"sx": sx, "gx": gx} | options.pop("place", lambda s, g: {})(sx, gx)
    positions = {name: values * unit for name, values in positions.items()}
    traces = data.reshape(-1, data.shape[2])[keep]
    return write(path, traces, scalco=scalco, **positions, **options)


def rotated(degrees, east=0.0, north=0.0):
    """For ``place``: a line at this angle from the map's x axis."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return lambda sx, gx: {
        "sx": east + c * sx,
        "sy": north + s * sx,
        "gx": east + c * gx,
        "gy": north + s * gx,
    }


def write_records(
    path, records, data=None, *, degrees=0, east=0, north=0, keep=slice(None), **words
):
    """As a crew delivers them, at an angle from the map's x axis."""
    turn = np.exp(1j * np.radians(degrees))
    for side, name in (("s", "source"), ("g", "receiver")):
        places = getattr(records, f"{name}_x") + 1j * getattr(records, f"{name}_y")
        places = 100 * (east + 1j * north + turn * places[keep])
        words = {f"{side}x": places.real, f"{side}y": places.imag} | words
    depths = {
        "sdepth": 100 * records.source_depth[keep],
        "gelev": -100 * records.receiver_depth[keep],
    }
    data = (records.data if data is None else data)[keep]
    return write(path, data, segy=True, scalco=-100, scalel=-100, **depths | words)


def write_line(survey, direct):
    """reflection.su without its dead shots and its factor 2, and direct.su."""
    live = np.repeat(survey.live_sources, len(survey.x))
    write_gathers("reflection.su", survey.data / 2, survey.x, survey.x, keep=live)
    write_gathers("direct.su", 4e5 * direct.data, direct.x, survey.x, sdepth=direct.depth)
    return "reflection.su", "direct.su"
