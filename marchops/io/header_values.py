"""What the trace headers of one file say, in seconds and metres."""

from collections.abc import Mapping
from functools import cached_property
from typing import NoReturn, TypedDict

import numpy as np

from marchops.core.errors import InputError, require_choice, require_number, warn
from marchops.io import headers
from marchops.io.headers import TRACE_HEADER, Role, record_type, scaled
from marchops.io.layout import Layout
from marchops.io.navigation.reading import read_navigation
from marchops.io.navigation.units import Unstated
from marchops.io.paths import Paths
from marchops.io.text.columns import Columns

SCALARS = (0, 1, 10, 100, 1000, 10_000)  # What the standard allows, with either sign.
LONGEST_INTERVAL = 65_535e-6  # That the word dt can hold.
# SEG-Y keeps integers where SU has these floats, and near which coordinates they would lie.
LEFTOVERS = {"d1": ("sx", "gx"), "f1": ("sy", "gy")}
SAME_DEPTH = {"gdepth": "gelev", "gelev": "gdepth", "sdepth": "selev", "selev": "sdepth"}


class FileOptions(TypedDict, total=False):
    """Overrides for what a file says about itself.

    Parameters
    ----------
    format : {"su", "segy"}, optional
    endian : {"big", "little"}, optional
    sample_format : str or int, optional
        ``"ibm"``, ``"ieee"``, ``"int16"`` and so on, or a SEG-Y format code.
    dt : float, optional
        Sample interval, in seconds.
    words : dict, optional
        Where positions are, if not in the usual words: ``{"sx": "cdpx", "gx": 189}``.
    units : {"m", "ft"}, optional
        Of the file's lengths, and of a model's velocities.
    positions : path or list of paths, optional
        A table, a P1/90 file or the three files of SPS, with the position of each record's
        channels. They take the place of those in the headers.
    columns : str, list of str or dict, optional
        The names of that table's columns, as in :func:`read_horizon`. Without ``positions``, they
        are those of the kill list.
    """

    format: str | None
    endian: str | None
    sample_format: str | int | None
    dt: float | None
    words: Mapping[str, str | int] | None
    units: str | None
    positions: Paths | None
    columns: Columns


class HeaderValues:
    """``raw`` is (trace, byte): the standard header, and the first extra one if there are any."""

    def __init__(self, layout: Layout, raw: np.ndarray, options: FileOptions) -> None:
        self.path, self.binary, self.options = layout.path, layout.binary, options
        self.is_su, self.moved = layout.format == "SU", options.get("words") or {}
        table = headers.moved(headers.SU if self.is_su else headers.SEGY, self.moved)
        self.words = raw.view(record_type(table, layout.endian, raw.shape[1]))[:, 0]
        self._extension, self._endian = None, layout.endian
        if raw.shape[1] > TRACE_HEADER:
            layout_of = record_type(headers.EXTENSION, layout.endian, TRACE_HEADER)
            self._extension = raw[:, TRACE_HEADER:].view(layout_of)[:, 0]
        stated = "ft" if not self.is_su and self.binary["units"] == 2 else "m"
        self.to_metres = length_unit(options.get("units") or stated)
        self.navigation = None
        if (positions := options.get("positions")) is not None:
            unstated = Unstated(self.to_metres if options.get("units") else None, stated == "ft")
            self.navigation = read_navigation(positions, options.get("columns"), unstated)

    def __len__(self) -> int:
        return len(self.words)

    def roles(self, span: slice | np.ndarray = slice(None)) -> np.ndarray:
        codes, index = np.unique(self.words["trid"][span], return_inverse=True)
        return np.array([headers.trace_kind(code)[0] for code in codes], np.int8)[index]

    @cached_property
    def recorded(self) -> np.ndarray:
        """The traces whose headers count: all but dead and auxiliary ones, if any are left."""
        chosen = ~np.isin(self.roles(), (Role.DEAD, Role.AUXILIARY))
        return chosen if chosen.any() else ~chosen

    def refuse(self, trace: int, cause: str) -> NoReturn:
        raise InputError(f"{self.path}, trace {trace + 1}: {cause}")

    def question(self, doubtful: np.ndarray, cause: str, **values: np.ndarray) -> None:
        """Warn of the first such trace. ``cause`` is a template for its ``values``."""
        if (found := np.flatnonzero(doubtful & self.recorded)).size:
            own = {name: each[found[0]] for name, each in values.items()}
            warn(f"{self.path}, trace {found[0] + 1}: {cause.format(**own)}")

    @cached_property
    def interval(self) -> float:
        """The sample interval in seconds, or 0."""
        if (given := self.options.get("dt")) is not None:
            return require_number("dt", given)
        stated = self.only_value("dt", "sample interval") * 1e-6
        if self.is_su:
            exact = self.float_word("d1")[self.recorded][0]
            refines = not stated or 5e-9 < abs(exact - stated) < 1e-6
            return round(float(exact if refines and 0 < exact < 1 else stated), 12)
        long = self.binary["long_dt"]
        overall = float(long if 0 < long < 1e9 else self.binary["dt"]) * 1e-6
        if self._extended("dt").any():
            overall = stated
        if stated and 0 < overall <= LONGEST_INTERVAL and abs(stated - overall) > 1e-6:
            warn(
                f"{self.path} has dt = {overall:g} s in its binary header, which is used, and "
                f"{stated:g} s in its traces: give dt (--dt) to settle it."
            )
        return round(overall or stated, 12)

    @cached_property
    def start_times(self) -> np.ndarray:
        """The time of each trace's first sample, in seconds."""
        delay = self.words["delrt"] * 1e-3
        if not self.is_su:
            scalar = self.words["sctrh"]
            return scaled(delay, np.where(np.isin(np.abs(scalar), SCALARS), scalar, 1))
        exact = self.float_word("f1")
        clash = "f1 = {f1:g} s is used as the start time, but delrt says {delay:g} s. "
        values = {"f1": exact, "delay": delay}
        apart = (exact != 0) & (np.abs(exact - delay) > 1.5e-3)
        self.question(apart & (delay != 0), clash + "Make the two agree.", **values)
        meant = _is_multiple(exact, 1e-6) | _is_multiple(exact, self.interval / 2 or 1e-6)
        cure = "If that is SEG-Y's cdpy, left in its place, set f1 to 0."
        self.question(apart & (delay == 0) & ~meant, clash + cure, **values)
        return np.where(exact != 0, exact, delay)

    def metres(self, word: str) -> np.ndarray:
        """A position, elevation or offset. Zeros if neither the navigation nor the file has it."""
        if self.navigation is None:
            return self._in_header(word)
        listed = self._listed(word, self.navigation.words)
        missing = np.isnan(listed)
        return np.where(missing, self._in_header(word), listed) if missing.any() else listed

    @cached_property
    def shot_word(self) -> str:
        """That by which the navigation knows the shots. Many files have no shot points."""
        by_record = self.navigation is None or self.navigation.by_record
        return "fldr" if by_record or not self.words["ep"].any() else "ep"

    def unlisted(self) -> np.ndarray:
        """The traces that the navigation lacks, if there is any navigation."""
        return (self._entries < 0) & (self.navigation is not None)

    def killed(self) -> np.ndarray:
        """Those of them that it says are dead."""
        if self.navigation is None:
            return np.zeros(len(self), bool)
        return self.navigation.kills(self.number(self.shot_word), self.number("tracf"))

    @cached_property
    def _entries(self) -> np.ndarray:
        if self.navigation is None:
            return np.full(len(self), -1)
        return self.navigation.rows(self.number(self.shot_word), self.number("tracf"))

    def _listed(self, word: str, words: Mapping[str, np.ndarray]) -> np.ndarray:
        """NaN where the navigation leaves it to the header. Traces that it lacks stand nowhere."""
        if word in words:
            return np.where(self._entries < 0, 0, words[word][self._entries])
        if (twin := SAME_DEPTH.get(word, "")) in words:  # One depth must not count twice.
            return np.where(np.isnan(words[twin][self._entries]), np.nan, 0.0)
        return np.full(len(self), np.nan)

    def _in_header(self, word: str) -> np.ndarray:
        values = self.number(word)
        if scalar := headers.SCALAR_OF.get(word):
            scalars, extended = self.words[scalar], self._extended(word) != 0
            self.question(
                (values != 0) & ~extended & ~np.isin(np.abs(scalars.astype(float)), SCALARS),
                f"{scalar} is {{value}}, and is applied, though only powers of ten are legal. If "
                "it is meant as an exponent, write −100 for −2.",
                value=scalars,
            )
            values = scaled(values, np.where(extended, 1, scalars))
        return values * self.to_metres

    def number(self, word: str) -> np.ndarray:
        """A word as it stands, or its namesake in the extra header."""
        extended = self._extended(word)
        if word not in (self.words.dtype.names or ()):
            return extended
        with np.errstate(invalid="ignore"):  # A moved word may be a float, and NaN.
            return np.where(extended != 0, extended, self.words[word].astype(float))

    def integers_at(self, byte: int) -> np.ndarray:
        """The four bytes from this one on, whatever word stands there."""
        layout = record_type({"word": (byte, "i4")}, self._endian, self.words.itemsize)
        return self.words.view(layout)["word"].astype(np.int64)

    def points(self, prefix: str) -> np.ndarray:
        """(trace, 2) map coordinates of the sources (s), receivers (g) or midpoints (cdp)."""
        return np.stack([self.metres(f"{prefix}x"), self.metres(f"{prefix}y")], axis=1)

    def resolution(self) -> np.ndarray:
        """The step in which each trace's coordinates are stored, in metres."""
        if self.navigation:
            return np.full(len(self), self.navigation.resolution)
        return scaled(self._extended("gx") == 0, self.words["scalco"]) * self.to_metres

    def source_depths(self) -> np.ndarray:
        """Below elevation 0. Delft's programs put one depth in both words, which do not add."""
        below, surface = self.metres("sdepth"), self.metres("selev")
        return np.where(below == -surface, below, below - surface)

    def receiver_depths(self) -> np.ndarray:
        return self.metres("gdepth") - self.metres("gelev")

    def under_water(self, side: str) -> np.ndarray:
        """The depths of the sources (s) or the receivers (g) below the sea's surface.

        Where the source has a depth of its own, selev is that surface's elevation: a tide, or the
        level of a lake. A receiver with a depth and no elevation counts from there already.
        """
        below, elevation = self.metres("sdepth"), self.metres("selev")
        surface = np.where((below > 0) & (below != -elevation), elevation, 0)
        if side == "s":
            return self.source_depths() + surface
        return self.receiver_depths() + np.where(self.metres("gelev") != 0, surface, 0)

    def float_word(self, name: str) -> np.ndarray:
        """Zero where the word is no float: files that began as SEG-Y keep integers there."""
        values = self.number(name)
        believed = (np.abs(values) > 1e-9) & (np.abs(values) < 1e5)
        for word, neighbours in LEFTOVERS.items() if name in LEFTOVERS else ():
            whole = self.words[word].astype("f4").view("i4").astype(float)
            middle = np.mean([self.number(each) for each in neighbours], axis=0)
            believed &= ~(np.abs(whole - middle) < 1e-3 * np.abs(middle))
        return np.where(believed, values, 0).round(9)

    def only_value(self, word: str, meaning: str) -> float:
        """What all traces that state this word agree on, or 0."""
        values = self.number(word)
        stated = np.flatnonzero((values > 0) & (values < np.inf) & self.recorded)
        if not stated.size:
            return 0
        if (other := stated[values[stated] != values[stated[0]]]).size:
            self.refuse(
                other[0],
                f"the {meaning} ({word}) is {values[other[0]]:g}, and {values[stated[0]]:g} in "
                f"trace {stated[0] + 1}. Make all traces alike.",
            )
        return float(values[stated[0]])

    def _extended(self, word: str) -> np.ndarray:
        extension = self._extension
        if extension is None or word not in headers.EXTENSION or word in self.moved:
            return np.zeros(len(self))
        values = np.where(np.isin(extension["name"], headers.EXTENSION_NAMES), extension[word], 0)
        with np.errstate(invalid="ignore"):  # What is beyond any map counts as NaN.
            return np.where(np.abs(values) < 1e15, values, np.nan).astype(float)


def length_unit(name: str | None) -> float:
    return headers.UNITS[require_choice("units", name or "m", headers.UNITS)]


def _is_multiple(values: np.ndarray, step: float) -> np.ndarray:
    """As far as single precision, and nine decimals, can tell."""
    return np.abs(values - step * np.rint(values / step)) <= 1.2e-7 * np.abs(values) + 1e-9
