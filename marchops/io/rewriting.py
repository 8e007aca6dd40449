"""New samples, in files that are otherwise copies of the input."""

import shutil
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, quietly, require_choice, warn
from marchops.core.files import PathLike, local, require_writable
from marchops.core.replacing import atomic, together
from marchops.data import Demultipled, Records, Survey
from marchops.data.checks import same_interval
from marchops.data.devices import in_numpy
from marchops.data.filed import Filed
from marchops.data.filtering import shifted
from marchops.data.in_files import InFiles, stamp
from marchops.io.layout import read_bytes
from marchops.io.paths import SEISMIC
from marchops.io.sorting import place
from marchops.io.trace_file import TraceFile


@in_numpy
def write_like(
    path: PathLike, like: Records | Survey, traces: ArrayLike, others: str = "kept"
) -> list[Path]:
    """Write a copy of the files that ``like`` was read from, with other samples.

    The order of the traces, their sampling, the sample format and every header byte stay. So do
    the units: a ``scale`` that the reader applied is taken out again.

    Parameters
    ----------
    path : path
        A file; or a folder, in which each of several files keeps its name.
    like : Records or Survey
        From :func:`read_records` or :func:`read_survey`, of SU or SEG-Y.
    traces : array
        Shaped as its data, such as the ``data`` or the ``multiples`` from :func:`demultiple`.
    others : {"kept", "zero"}
        What becomes of the samples that ``like`` does not hold: those of dead, killed and
        auxiliary traces, and those before t = 0. Keep them with the primaries, and zero them in
        the multiples, so that the two files add up to the input.

    Returns
    -------
    list of Path
        The files that were written.
    """
    kept = require_choice("others", others, ("kept", "zero")) == "kept"
    if isinstance(traces, Demultipled):
        raise InputError("Got the whole result: give result.data, or result.multiples.")
    plan, source = destinations(path, like), _source(like)
    values: Any = traces if isinstance(traces, Filed) else np.asarray(traces)
    if values.shape != tuple(like.data.shape) or values.shape[:-1] != source.traces.shape:
        raise InputError(
            f"The traces have shape {values.shape}, and the data {tuple(like.data.shape)}: give "
            "them in the shape that was read."
        )
    live = like.live_traces if isinstance(like, Survey) else True
    held = np.flatnonzero((source.traces >= 0) & live)
    rows = np.full(len(source.numbers["fldr"]), -1)
    rows[source.traces.ravel()[held]] = held
    clipped = 0
    with together():
        for target, inputs in plan.items():
            with atomic(target, like.origin) as temporary, temporary.open("wb") as out:
                for number, file in enumerate(_opened(each, source) for each in inputs):
                    own, rows = np.split(rows, [len(file.lengths)])
                    _require_interval(file, like.dt, own)
                    shifts = file.headers.start_times / like.dt
                    change = partial(_changed, values, source.scale, own, shifts, kept)
                    out.write(b"" if number else read_bytes(file.path, 0, file.runs[0].start))
                    clipped += file.rewrite(out, change)
                _copy_trailer(file, out)
    if clipped:
        warn(f"{clipped} samples do not fit the input's integers, and are clipped in {path}.")
    return list(plan)


def destinations(path: PathLike, like: Records | Survey) -> dict[Path, list[Path]]:
    """The inputs that go into each output. It refuses now what could not be written later."""
    path, source = local(path), _source(like)
    inputs, one_file = list(source.files), path.suffix.lower() in SEISMIC and not path.is_dir()
    if one_file or (len(inputs) == 1 and not path.is_dir()):
        _require_one_format(path, [_opened(each, source, scan=False) for each in inputs])
        plan = {path: inputs}
    else:
        plan = {path / each.name: [each] for each in inputs}
        if len(plan) < len(inputs):
            raise InputError(f"Several inputs have one name: give a file in place of {path}.")
    for target in plan:
        require_writable(target, like.origin)
    return plan


def _source(like: Records | Survey) -> InFiles:
    if (source := getattr(like, "in_files", None)) is None:
        raise InputError(
            "These data were not read from SU or SEG-Y, so they have no headers to copy: use "
            "write_traces, or save them."
        )
    return source


def _opened(path: Path, source: InFiles, scan: bool = True) -> TraceFile:
    if not path.is_file() or stamp(path) != source.files[path]:
        raise InputError(f"{path} has changed or gone since it was read: read it again.")
    with quietly():  # They were given when it was read.
        file = TraceFile(path, **source.options)
        return file.scan() if scan else file


def _require_interval(file: TraceFile, dt: float, rows: np.ndarray) -> None:
    if (rows >= 0).any() and not same_interval(file.headers.interval, dt):
        raise InputError(f"The data are no longer sampled as {file.path} is: resample them back.")


def _require_one_format(path: Path, files: list[TraceFile]) -> None:
    is_su, suffix = files[0].headers.is_su, path.suffix.lower()
    if suffix in (".npz", ".npy", ".zarr", ".png") or (
        suffix in SEISMIC and (suffix == ".su") != is_su
    ):
        raise InputError(
            f"{path} gets the input's format, with all of its headers: end its name in "
            f"{'.su' if is_su else '.sgy'}."
        )
    runs = [run for file in files for run in file.runs]
    kinds = {(run.format, run.endian, run.code, run.stride) for run in runs}
    units = {file.headers.to_metres for file in files}
    counted = not is_su and any(run.binary["trace_count"] or run.binary["trailers"] for run in runs)
    if len(files) > 1 and (len(kinds) > 1 or len(units) > 1 or counted):
        raise InputError(
            "The inputs differ in format or in units, or count their own traces, so they cannot be "
            f"joined under one file header: give a folder in place of {path}."
        )


def _changed(
    traces: np.ndarray | Filed,
    scale: float,
    rows: np.ndarray,
    shifts: np.ndarray,
    kept: bool,
    span: slice,
    values: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """``rows`` are those of each trace of the file, which starts ``shifts`` samples after t = 0."""
    rows, shifts = rows[span], shifts[span]
    new = values.astype(float) if kept else np.zeros(values.shape)
    for shift in np.unique(shifts[rows >= 0]):
        own = np.flatnonzero((rows >= 0) & (shifts == shift))
        whole, length = round(shift), values.shape[1]
        # Only the change is moved, so that a start between two samples costs the rest nothing.
        wanted = traces[np.unravel_index(rows[own], traces.shape[:-1])] / scale
        read = np.zeros((len(own), max(length + whole, wanted.shape[1])))
        place(read, np.arange(len(own)), new[own], shift)
        change = np.zeros_like(read)
        change[:, : wanted.shape[1]] = wanted - read[:, : wanted.shape[1]]
        if not np.isfinite(change).all():
            raise InputError("A live trace has NaN or infinite samples: zero them.")
        if abs(shift - whole) > 1e-3:
            change = shifted(change[None], 1.0, whole - shift)[0]
        new[own, max(-whole, 0) :] += change[:, max(whole, 0) : whole + length]
    changed = np.flatnonzero((rows >= 0) | (not kept))
    return changed, new[changed]


def _copy_trailer(file: TraceFile, out: BinaryIO) -> None:
    last = file.runs[-1]
    with file.path.open("rb") as rest:
        rest.seek(last.start + last.count * last.stride)
        shutil.copyfileobj(rest, out)
