"""The time traces of one or more files: which of them are data, and where they stand."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn, Unpack

import numpy as np
from scipy.spatial import KDTree

from marchops.core.errors import InputError, tell, warn
from marchops.core.text import LISTED
from marchops.data.checks import same_interval
from marchops.data.in_files import NUMBERS, InFiles, stamp
from marchops.io import plausibility
from marchops.io.area import find_area
from marchops.io.header_values import FileOptions, HeaderValues
from marchops.io.headers import Role, trace_kind
from marchops.io.line import LineFinder, find_line, require_lengths, resolution_of
from marchops.io.sections import ends_of
from marchops.io.trace_file import TraceFile

FEW_UNLISTED = 0.15  # Of the live traces. If the navigation lacks more, it is not theirs.


class TraceSet:
    """The headers of every trace.

    Attributes
    ----------
    used : array of int
        The traces that stand on the line, dead or live. The arrays below have one value for each.
    live : array of bool
    unplaced : int
        How many dead traces were left out, since they have no position.
    points : (array, array)
        The (trace, 2) map coordinates of the sources and of the receivers.
    sources, receivers, source_y, receiver_y : array
        Positions along the line, and across it.
    lattice : Lattice or None
        If the receivers cover an area. Then ``sources`` and ``receivers`` are map coordinates.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        find: LineFinder = find_line,
        component: str | None = None,
        **options: Unpack[FileOptions],
    ) -> None:
        """Of files that hold several components, the traces of ``component`` are taken."""
        self.files = [TraceFile(path, **options).scan() for path in paths]
        self.ends = np.cumsum([len(file.headers) for file in self.files])
        self.count, self.path = int(self.ends[-1]), paths[0]
        seismic, dead = self._seismic(component), self.joined(HeaderValues.roles) == Role.DEAD
        constant = np.concatenate([file.constant for file in self.files])
        if not constant[seismic & ~dead].all():
            dead |= constant
        self.dt = self._interval(seismic & ~dead)
        dead |= self._unlisted(seismic & ~dead)
        if find is find_line:
            sources, receivers = (self.joined(HeaderValues.points, side) for side in "sg")
        else:
            sources, receivers = ends_of(self.joined, seismic & ~dead)
        nowhere = _nowhere(sources, receivers, seismic & ~dead)
        self.used, self.unplaced = (
            np.flatnonzero(seismic & ~nowhere),
            int(np.sum(seismic & nowhere)),
        )
        self.live, sources, receivers = (each[self.used] for each in (~dead, sources, receivers))
        self.points = sources, receivers
        if not self.live.any():
            self.refuse(0, "it is flagged dead (trid), as all traces are. Set trid to 1 for data.")
        first = self.files[0].headers
        if not (first.navigation or first.moved.keys() >= {"sx", "gx"}):
            require_lengths(self.of_used(HeaderValues.number, "counit"), self.refuse_used)
        self.lattice = find_area(sources, receivers) if find is find_line else None
        self.sources, self.receivers = sources, receivers
        if self.lattice is None:
            self.frame, self.rough_spacing = find(sources, receivers, self.refuse_used)
            self.sources, self.source_y = self.frame.to_own(sources).T
            self.receivers, self.receiver_y = self.frame.to_own(receivers).T
        else:
            self.rough_spacing = float(self.lattice.steps.min())
        self.mapped = bool(receivers[:, 1].any())
        self.resolution = resolution_of(receivers, self.of_used(HeaderValues.resolution))
        self.source_depths = self.of_used(HeaderValues.source_depths)
        self.receiver_depths = self.of_used(HeaderValues.receiver_depths)
        if find is find_line or not np.array_equal(sources, receivers):  # A stack's are left over.
            self._check_offsets(np.hypot(*(sources - receivers).T))

    def joined(self, read: Callable[..., np.ndarray], *arguments: str) -> np.ndarray:
        """``read(headers, *arguments)`` of all files."""
        return np.concatenate([read(file.headers, *arguments) for file in self.files])

    def of_used(self, read: Callable[..., np.ndarray], *arguments: str) -> np.ndarray:
        return self.joined(read, *arguments)[self.used]

    def in_files(
        self, places: tuple[np.ndarray, ...], shape: tuple[int, ...], scale: float = 1.0
    ) -> InFiles:
        """For data of this ``shape``, in which the live ones of the used traces have ``places``."""
        traces = np.full(shape, -1)
        traces[tuple(each[self.live] for each in places)] = self.used[self.live]
        numbers = {word: self.joined(HeaderValues.number, word) for word in NUMBERS}
        first = self.files[0]
        files = {file.path.resolve(): stamp(file.path) for file in self.files}
        return InFiles(files, dict(first.options), traces, numbers, first.headers.to_metres, scale)

    def name(self, trace: int) -> str:
        number = int(np.searchsorted(self.ends, trace, side="right"))
        return f"{self.files[number].path}, trace {trace - [0, *self.ends][number] + 1}"

    def refuse(self, trace: int, cause: str) -> NoReturn:
        raise InputError(f"{self.name(trace)}: {cause}")

    def refuse_used(self, index: int, cause: str) -> NoReturn:
        self.refuse(self.used[index], cause)

    def _seismic(self, component: str | None) -> np.ndarray:
        """The traces that are, or should have been, recordings of one wavefield in time."""
        codes, roles = self.joined(HeaderValues.number, "trid"), self.joined(HeaderValues.roles)

        def kind(trace: int) -> str:
            return f"{trace_kind(codes[trace])[1]} (trid = {codes[trace]:g})"

        if (found := np.flatnonzero(roles >= Role.DEPTH)).size:
            cure = "Give shot records in time, or correct trid."
            self.refuse(found[0], f"it is one of the file's {kind(found[0])}. {cure}")
        wanted = np.isin(codes, [c for c in np.unique(codes) if trace_kind(c)[1] == component])
        if wanted.any():
            roles = np.where((roles == Role.COMPONENT) & ~wanted, Role.AUXILIARY, roles)
        components = np.flatnonzero(roles == Role.COMPONENT)
        if (found := components[codes[components] != codes[components[:1]]]).size:
            self.refuse(
                found[0],
                f"it holds {kind(found[0])}, and others {kind(components[0])}. Give one component "
                "a file.",
            )
        known, unknown = roles <= Role.COMPONENT, np.flatnonzero(roles == Role.UNKNOWN)
        if known.any() and unknown.size:
            warn(
                f"{self.name(unknown[0])}: {unknown.size} {kind(unknown[0])} are passed over. Set "
                "trid to 1 if they are data, and to 2 if not."
            )
        known = known if known.any() else roles == Role.UNKNOWN
        if not known.any() and (found := np.flatnonzero(roles == Role.AUXILIARY)).size:
            cure = "Give the shot records, or set trid to 1."
            self.refuse(found[0], f"the file holds only {kind(found[0])}. {cure}")
        return known | (roles == Role.DEAD)

    def _unlisted(self, live: np.ndarray) -> np.ndarray:
        """The live traces that the navigation lacks, which may be a few."""
        lacking, headers = live & self.joined(HeaderValues.unlisted), self.files[0].headers
        if (navigation := headers.navigation) is None:
            return np.asarray(lacking)
        tell(f"Read the positions of {len(navigation.shots)} traces from {navigation.description}")
        if navigation.unread:
            warn(
                f"The columns {', '.join(map(repr, navigation.unread))} of the positions are not "
                "read. If they should be, name them sx, sy, selev, sdepth, gx, gy, gelev or gdepth."
            )
        if (found := np.flatnonzero(lacking & ~self.joined(HeaderValues.killed))).size:
            word, listed = headers.shot_word, navigation.shots
            shots, channels = (self.joined(HeaderValues.number, w)[found] for w in (word, "tracf"))
            if found.size > FEW_UNLISTED * live.sum():
                self.refuse(
                    found[0],
                    f"the positions lack {word} {shots[0]:.10g}, channel (tracf) "
                    f"{channels[0]:.10g}, and {found.size - 1} other traces. Their shots run from "
                    f"{listed.min():.10g} to {listed.max():.10g}: give all those of this line, "
                    "numbered as its headers are, or flag these traces as dead.",
                )
            named = [f"{shot:.10g}" for shot in np.unique(shots)]
            warn(
                f"The positions lack {found.size} of the live traces, in {word} "
                f"{', '.join(named[:LISTED])}{' and others' * (len(named) > LISTED)}. Those count "
                "as dead: add them to the navigation if you need them."
            )
        return np.asarray(lacking)

    def _interval(self, live: np.ndarray) -> float:
        parts = zip(self.files, np.split(live, self.ends[:-1]), strict=True)
        first, *others = [file for file, own in parts if own.any()] or self.files
        for file in (first, *others):
            headers, dt = file.headers, file.headers.interval
            if not dt:
                raise InputError(f"{file.path} has no sample interval: give dt (--dt), in seconds.")
            if not same_interval(first.headers.interval, dt):
                raise InputError(
                    f"The sampling differs: dt is {dt:g} s in {file.path} and "
                    f"{first.headers.interval:g} s in {first.path}. Resample one of them."
                )
            if headers.is_su and headers.options.get("dt") is None:
                step = headers.float_word("d1")
                headers.question(
                    (step != 0) & (np.abs(step - dt) > 1e-6),
                    f"d1 is {{step:g}}, and dt, which is used, {dt:g} s. If these are traces in "
                    "time, give dt (--dt) to settle it.",
                    step=step,
                )
        return first.headers.interval

    def _check_offsets(self, distances: np.ndarray) -> None:
        stated = [file.headers.metres("offset") for file in self.files]
        has_offsets = np.concatenate([np.full(len(each), each.any()) for each in stated])
        chosen = np.flatnonzero(self.live & has_offsets[self.used])
        plain = distances[chosen]
        slant = np.hypot(plain, (self.source_depths - self.receiver_depths)[chosen])
        offsets = np.concatenate(stated)[self.used[chosen]]
        # Offsets are whole metres, and often those of the nominal stations.
        slack = 1 + 0.75 * self.rough_spacing
        plausibility.check_offsets(
            offsets, [plain, slant], slack, lambda index: self.name(self.used[chosen[index]])
        )


def _nowhere(sources: np.ndarray, receivers: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Dead traces with a blank position. A zero counts as one, unless it is next to the line."""
    blank = np.stack([~sources.any(axis=1), ~receivers.any(axis=1)]) & ~live
    if not blank.any() or not live.any():
        return np.zeros(len(live), bool)
    points = np.concatenate([sources, receivers])
    points = np.unique(points[np.isfinite(points).all(axis=1)].view(complex)).view(float)
    points = points.reshape(-1, 2)
    gaps = KDTree(points).query(points, k=2)[0][:, 1]
    stated = np.any(live & (~sources.any(axis=1) | ~receivers.any(axis=1)))
    beside = stated or gaps[~points.any(axis=1)].min() <= 1.5 * np.median(gaps)
    return blank.all(axis=0) if beside else blank.any(axis=0)
