"""What the text header of an exported file says of its samples and its header words."""

from marchops.data import DirectArrival, Image, Primaries, Survey, Wavefields

FIELDS = {
    "g_minus": "the upgoing Green's function at each focal point",
    "g_plus": "the downgoing Green's function at each focal point",
    "f1_minus": "the upgoing focusing function of each focal point",
    "f1_plus": "the downgoing focusing function of each focal point",
}
IN_DEPTH = """\
marchops Image: reflection coefficients, under a zero-phase wavelet.
THE SAMPLES ARE IN DEPTH. A millisecond stands for a metre: the interval
(bytes 117-118) is in millimetres, and the delay (109-110) the first depth.
Each trace's X and Y are in bytes 181-188, in metres; the scalar is in 71-72.
Its CDP number is in bytes 21-24."""
IN_TIME = """\
The samples are in time, from the delay in bytes 109-110.
X and Y in metres, with the scalar in bytes 71-72: the source or focal point
in 73-80, the receiver in 81-88, and their midpoint in 181-188.
The depth of the source or focal point is in 49-52; its scalar is in 69-70.
CDP numbers (21-24) count midpoints, half a station spacing apart.
A dead trace has the code 2 in bytes 29-30."""


def description(
    item: Survey | DirectArrival | Wavefields | Primaries | Image, field: str | None
) -> str:
    if isinstance(item, Image):
        return IN_DEPTH
    if isinstance(item, Wavefields):
        what = f"{field}: {FIELDS[field or '']}"
    elif isinstance(item, Survey):
        what = "Survey: a reflection response, of dipole sources"
    elif isinstance(item, Primaries):
        what = "Primaries: shot records without internal multiples"
    else:
        what = "DirectArrival: the first arrival from each focal point"
    return f"marchops {what}.\n{IN_TIME}"
