"""Files that are neither SU nor SEG-Y: what they are, and the way from there to marchops."""

import re
from pathlib import Path

import numpy as np

from marchops.io.headers import CODE_PAGES, TRACE_HEADER

START = 4096  # The bytes that are looked at.
FLOATS = 1e-30, 1e30  # The small whole numbers of a header look like floats far below these.
SAVE = "save the array with numpy.save, and give that file with its sampling"

# What each format begins with, its name and the cure. No SU or SEG-Y file begins like this.
CERTAIN = (
    (
        rb"CDF[\x01\x02\x05]",
        f"a NetCDF file: open it with xarray or scipy.io.netcdf_file, {SAVE}",
    ),
    (rb"MATLAB 5\.0 MAT", f"a MATLAB file: open it with scipy.io.loadmat, {SAVE}"),
    (rb"MATLAB 7\.3 MAT", f"a MATLAB file of version 7.3: open it with h5py, {SAVE}"),
    (rb"\x89HDF\r\n", f"an HDF5 or NetCDF-4 file: open it with h5py or xarray, {SAVE}"),
    (rb"\x93NUMPY", "a NumPy file, with no trace headers: open it with read_survey or read_model"),
)
# An SU file may begin like these by chance, so they count only for one that cannot be read.
LIKELY = (
    (
        rb"(?=[^\x00]*\sin=)[^\x00]*?(^|\s)n1=\s*\d",
        f"an RSF file of Madagascar: convert it with sfsegywrite, or else {SAVE}",
    ),
    (rb".{257}ustar", "a tar archive: unpack it"),
    (
        rb"\x55\x3a\x01\x00|\x3a\x55\x00\x01",
        "a SEG-2 file: convert it to SEG-Y, as ObsPy can, with the positions in sx and gx",
    ),
    (rb"\x1f\x8b\x08", "compressed with gzip: unpack it"),
    (rb"BZh[1-9]1AY", "compressed with bzip2: unpack it"),
    (rb"\xfd7zXZ", "compressed with xz: unpack it"),
    (rb"PK\x03\x04", "a ZIP archive: unpack it, or open a .npz file with read_survey or load"),
    (
        rb"[ -~]*\s*.{0,200}SD[1-3]\.[0-9]RECORD|..\x80[\x15\x22\x24\x36\x38\x42\x44\x48\x58]",
        "SEG-D: convert it to SU or SEG-Y, as Seismic Unix's segdread can",
    ),
    (rb"\d{6}[DRQM][ \x00]", "miniSEED: convert it to SEG-Y, as ObsPy can, with positions"),
    (rb"[\t\n\r -~\x80-\xff]+\Z", f"plain text: read it with numpy.loadtxt, {SAVE}"),
)
RAW = (
    "raw floats, with no header to give their shape: read them with numpy.fromfile, reshape "
    f"them, {SAVE}"
)


def other_format(path: Path, unreadable: bool = False) -> str | None:
    """Its name and the cure. Weaker signs count if it is ``unreadable`` as SU and SEG-Y."""
    with path.open("rb") as file:
        start = file.read(START)
    if any(re.match(r"C ?[ 0]?1\b", start.decode(page)) for page in CODE_PAGES):
        return None  # The first line of SEG-Y's text header.
    for pattern, what in CERTAIN + (LIKELY if unreadable else ()):
        if re.match(pattern, start, re.DOTALL):
            return what
    return RAW if path.stat().st_size % 4 == 0 and _are_floats(start, unreadable) else None


def _are_floats(start: bytes, with_zeros: bool) -> bool:
    """Where a trace header would be. SEG-Y's text would pass for floats too."""
    if len(start) < TRACE_HEADER or _is_text(start[:TRACE_HEADER]):
        return False
    for kind in ("<f4", ">f4", *["<f8", ">f8"] * with_zeros):
        with np.errstate(invalid="ignore"):
            sizes = np.abs(np.frombuffer(start[:TRACE_HEADER], kind))
        plausible = ((FLOATS[0] < sizes) & (sizes < FLOATS[1])) | (with_zeros & (sizes == 0))
        if plausible.all():
            return True
    return False


def _is_text(raw: bytes) -> bool:
    letters = (re.findall(r"[ -~]", raw.decode(page)) for page in CODE_PAGES)
    return max(map(len, letters)) > 0.9 * len(raw)
