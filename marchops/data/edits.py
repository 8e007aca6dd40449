"""The list of what conditioning found and did."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from marchops.core.errors import InputError, require_choice, require_number
from marchops.core.text import LISTED, duration, hertz

ACTIONS = {
    "clipping": "Found clipping in",
    "spikes": "Took spikes out of",
    "bias": "Took a bias out of",
    "hum": "Took hum at {frequency} out of",
    "swell": "Took swell below {frequency} out of",
    "missed": "Killed, as missed or far too weak,",
    "noise": "Killed, as noisy,",
    "polarity": "Reversed the polarity of",
    "gains": "Balanced",
    "statics": "Shifted",
    "applied_gain": "Found a gain in time on",
}
"""The parts of conditioning, in their order."""
STATIONS = ("shot", "receiver")
TARGETS = dict.fromkeys(ACTIONS, ("trace",)) | {
    "missed": (*STATIONS, "trace"),
    "noise": (*STATIONS, "trace"),
    "polarity": (*STATIONS, "trace"),
    "gains": STATIONS,
    "statics": STATIONS,
}
WITH_VALUES, WITH_FREQUENCY = ("spikes", "gains", "statics"), ("hum", "swell")
COMPONENTS = ("data", "vertical")


@dataclass(frozen=True)
class Edit:
    """What one part of :func:`marchops.condition` found on some shots, receivers or traces.

    Parameters
    ----------
    part : str
        The keyword of that part, such as ``"noise"`` or ``"polarity"``.
    on : {"shot", "receiver", "trace"}
    indices : sequence of int
        From 0. Shots and fixed receivers count along the line, and a streamer's channels from the
        gun. A survey's trace is source · stations + receiver. None at all means every trace.
    values : sequence of float
        One an index: a spike's time, the gain that was divided out, or the delay that was taken
        out. Times are in seconds.
    frequency : float, optional
        That of hum, or the highest of swell, in hertz.
    component : {"data", "vertical"}
        Which of a node's two. What is done to a shot, and any killing, is done to both.
    places : sequence of float
        The positions of those shots or receivers, or the channels' offsets, in metres.
        Conditioning fills them in.

    Examples
    --------
    >>> print(Edit("statics", "shot", [12], [0.024], places=[300]))
    Shifted 1 shot that was 24 ms late, at 300 m
    """

    part: str
    on: str = "trace"
    indices: Any = ()
    values: Any = ()
    frequency: float | None = None
    component: str = "data"
    places: Any = ()

    def __post_init__(self) -> None:
        require_choice("part", self.part, ACTIONS)
        require_choice(f"For {self.part}, on", self.on, TARGETS[self.part])
        require_choice("component", self.component, COMPONENTS)
        indices = np.atleast_1d(self.indices)
        if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
            raise InputError(f"indices is {self.indices!r}: give whole numbers, and no mask.")
        if not indices.size and self.part not in ("bias", *WITH_FREQUENCY, "applied_gain"):
            raise InputError(f"This edit names no {self.on}: give indices, or {self.part}=False.")
        values, places = (np.array(each, float, ndmin=1) for each in (self.values, self.places))
        usable = np.isfinite(values).all() and (self.part != "gains" or np.all(values > 0))
        if values.shape != (len(indices) * (self.part in WITH_VALUES),) or not usable:
            wanted = "one finite value an index" if self.part in WITH_VALUES else "no values"
            raise InputError(f"An edit of {self.part} takes {wanted}, and gains are positive.")
        if self.part in WITH_FREQUENCY:
            object.__setattr__(self, "frequency", require_number("frequency", self.frequency))
        for name, array in (("indices", indices), ("values", values), ("places", places)):
            object.__setattr__(self, name, tuple(array.tolist()))

    def __str__(self) -> str:
        count = len(set(self.indices))
        who = f"{count} {self.on}{'s' * (count > 1)}" if count else "all traces"
        text = f"{ACTIONS[self.part].format(frequency=hertz(self.frequency or 0))} {who}"
        text += " of the vertical component" * (self.component == "vertical")
        were = "that were" if count > 1 else "that was"
        if self.part == "gains":
            factors = dict.fromkeys(f"{end(self.values):.2f}" for end in (min, max))
            text += f" {were} {' to '.join(factors)} times as strong as the others"
        if self.part == "statics":
            most = max(self.values, key=abs)
            text += f" {were}{' up to' * (count > 1)} {duration(abs(most), 2)} "
            ways = {"late": max(self.values) > 0, "early": min(self.values) < 0}
            text += " or ".join(way for way, seen in ways.items() if seen)
        if 0 < len(self.places) <= LISTED:
            text += f", at {', '.join(f'{round(place, 6):.8g}' for place in self.places)} m"
        return text

    def __repr__(self) -> str:
        return f"<Edit: {self}>"


class Edits(tuple[Edit, ...]):
    """Every :class:`Edit` of a run, in its order. It prints as one line for each."""

    def __repr__(self) -> str:
        return "\n".join(map(str, self)) or "Nothing needed mending"


def to_store(edits: Iterable[Edit] | None) -> dict[str, Any]:
    return {} if edits is None else {"edits": [asdict(edit) for edit in edits]}


def from_store(header: dict[str, Any]) -> Edits | None:
    """Takes its own key out of ``header``."""
    rows = header.pop("edits", None)
    return None if rows is None else Edits(Edit(**row) for row in rows)
