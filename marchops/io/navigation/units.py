"""The unit of a navigation that states none."""

from dataclasses import dataclass

from marchops.core.errors import InputError
from marchops.io.headers import FOOT


@dataclass(frozen=True)
class Unstated:
    """The unit that the user has ``given``, in metres, and whether the traces' file is in feet."""

    given: float | None
    traces_in_feet: bool

    def unit(self) -> float:
        if self.given is None and self.traces_in_feet:
            raise InputError(
                "the positions state no unit, and the traces' file header says feet: give units "
                "(--units)."
            )
        return self.given or 1.0


def in_words(unit: float) -> str:
    return {1.0: "metres", FOOT: "feet"}.get(round(unit, 4), f"units of {unit:g} m")


def is_feet(unit: float) -> bool:
    return in_words(unit) == "feet"
