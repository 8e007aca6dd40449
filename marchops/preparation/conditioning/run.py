"""The parts of conditioning, in their order."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from marchops.core.errors import InputError
from marchops.core.memory import Bytes, limited_to, require_memory, sparse_zeros
from marchops.data import Edit, Edits, Records, Survey
from marchops.data.devices import in_numpy
from marchops.data.survey import with_data
from marchops.pieces import costs
from marchops.pieces.job import pieces_due
from marchops.pieces.parts import in_memory
from marchops.pieces.stage import stage
from marchops.preparation.conditioning import (
    damage,
    levels,
    long_lines,
    spikes,
    stations,
    swell,
    tones,
)
from marchops.preparation.conditioning.table import Table
from marchops.preparation.first_arrivals import about_gain

Data = TypeVar("Data", Records, Survey)
Part = tuple[Callable[[Table], list[Edit]], Callable[[Table, Edit], None]]

PARTS: dict[str, Part] = {
    "clipping": (damage.find_clipping, damage.name_damage),
    "spikes": (spikes.find_spikes, spikes.remove_spikes),
    "bias": (tones.find_bias, tones.remove_tone),
    "hum": (tones.find_hum, tones.remove_tone),
    "swell": (swell.find_swell, swell.remove_swell),
    "missed": (levels.find_missed, levels.kill),
    "noise": (levels.find_noise, levels.kill),
    "polarity": (stations.find_polarity, stations.reverse),
    "gains": (stations.find_gains, stations.balance),
    "statics": (stations.find_statics, stations.shift),
    "applied_gain": (damage.find_applied_gain, damage.name_damage),
}
"""How each part finds its faults, and how it mends them."""
ONLY_NAMED = ("clipping", "applied_gain")
LEAST_TRACES, LEAST_SAMPLES = 16, 32  # With fewer, nothing is usual and so nothing stands out.
COPIES = 5  # Of the live traces, that the parts hold at once.


@in_numpy
def condition(
    data: Data,
    *,
    clipping: bool = True,
    spikes: bool = True,
    bias: bool = True,
    hum: bool = True,
    swell: bool = True,
    missed: bool = True,
    noise: bool = True,
    polarity: bool = True,
    gains: bool = True,
    statics: bool = True,
    applied_gain: bool = True,
    edits: Edit | Iterable[Edit] = (),
) -> Data:
    """Find the faults of a line or an area, and mend them or kill their traces.

    Each trace is judged against its neighbours, and in a survey against its reciprocal too. What
    has no fault comes back as it was.

    Parameters
    ----------
    data : Records or Survey
        It is not changed.
    clipping, applied_gain : bool
        Warn of these two, which cannot be mended.
    spikes : bool
        Interpolate single wild samples.
    bias, hum, swell : bool
        Subtract a constant, steady tones, and slow noise.
    missed, noise : bool
        Kill shots and receivers that are far too weak, and whatever is noisy.
    polarity, gains, statics : bool
        Reverse, balance and shift shots and receivers.
    edits : Edit or list of Edit
        Your own. A part that has any does these in place of what it would find.

    Returns
    -------
    Records or Survey
        Its ``edits`` list all that was done. Killed traces are dead: :func:`prepare` fills them in
        records, and :func:`reconstruct` in a survey.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> survey = example_line(stations=41)[0]
    >>> condition(survey).edits
    Nothing needed mending
    >>> survey.data[:, 30] *= -1
    >>> condition(survey).edits
    Reversed the polarity of 1 receiver, at 200 m
    """
    wanted = {
        "clipping": clipping,
        "spikes": spikes,
        "bias": bias,
        "hum": hum,
        "swell": swell,
        "missed": missed,
        "noise": noise,
        "polarity": polarity,
        "gains": gains,
        "statics": statics,
        "applied_gain": applied_gain,
    }
    given = [edits] if isinstance(edits, Edit) else list(edits)
    _require_usable(data, wanted, given)
    size, halo = long_lines.size_and_halo(data)
    with stage(costs.conditioning(size, halo)) as finding:
        if not finding.is_cut:
            return _conditioned(wanted, data, given)
        found: list[Edit] = long_lines.found_in_pieces(
            finding, data, partial(_conditioned, wanted), given
        )
    result = copy(data)
    if any(edit.part not in ONLY_NAMED for edit in found):
        mend = partial(_conditioned, dict.fromkeys(wanted, False))
        with stage(costs.mending(size, halo), like=finding) as mending:
            result = long_lines.mended_in_pieces(mending, data, mend, found)
    result.edits = Edits([*(data.edits or ()), *found])
    return result


def _conditioned(wanted: dict[str, bool], data: Any, given: list[Edit]) -> Any:
    data, wanted = in_memory(data), dict(wanted)
    tables = Table.of_records(data) if isinstance(data, Records) else [_table_of(data)]
    searched = tables[0].live.sum() >= LEAST_TRACES and len(data.t) >= LEAST_SAMPLES
    done: list[Edit] = []
    for part, (find, mend) in PARTS.items():
        own = [edit for edit in given if edit.part == part]
        for table in tables:
            if own or not (wanted[part] and searched):
                to_do = [table.placed(edit) for edit in own if edit.component == table.component]
            else:
                to_do = find(table)
            for edit in to_do:
                for each in tables if edit.on == "shot" else [table]:
                    mend(each, edit)
                done.append(edit)
        if part == "clipping" and done:  # Clipped traces seem not to fade either.
            wanted["applied_gain"] = False
    changed = any(edit.part not in ONLY_NAMED for edit in done)
    result = _rebuilt(data, tables) if changed else copy(data)
    named = any(edit.part == "applied_gain" for edit in done)
    if wanted["applied_gain"] and not named and isinstance(result, Records) and about_gain(result):
        done.append(Edit("applied_gain"))
        damage.name_damage(tables[0], done[-1])
    result.edits = Edits([*(data.edits or ()), *done])
    return result


def as_recorded(traces: np.ndarray, mended: Records | Survey, edits: Iterable[Edit]) -> np.ndarray:
    """A part of the ``mended`` data, with the polarities, gains and statics that it had before."""
    undone: dict[str, Callable] = {"polarity": list, "gains": np.reciprocal, "statics": np.negative}
    if not (edits := [edit for edit in edits if edit.part in undone]):
        return traces
    table = Table.of_records(mended)[0] if isinstance(mended, Records) else _table_of(mended)
    rows: Any = slice(None) if isinstance(mended, Records) else (table.shots.of, table.receivers.of)
    table.data[...] = traces[rows]
    for edit in edits:
        PARTS[edit.part][1](table, replace(edit, values=undone[edit.part](edit.values)))
    traces[rows] = table.data
    return traces


def _require_usable(data: object, wanted: dict[str, bool], edits: list[Edit]) -> None:
    if not isinstance(data, Records | Survey):
        raise InputError(f"Got a {type(data).__name__}: give Records or a Survey.")
    for part, value in wanted.items():
        if not isinstance(value, bool | np.bool_):
            raise InputError(
                f"{part} is {value!r}: give True or False, and your own findings as "
                f"edits=[Edit({part!r}, ...)]."
            )
    for edit in edits:
        if not isinstance(edit, Edit):
            raise InputError(f"edits holds a {type(edit).__name__}: give Edit objects.")
        if edit.component == "vertical" and getattr(data, "vertical", None) is None:
            raise InputError("An edit is for the vertical component, and the data have none.")


def require_room(survey: Survey, limit: Bytes = None) -> None:
    """For all of it, or for one piece."""
    with limited_to(limit):
        share = 1 / pieces_due(costs.conditioning(*long_lines.size_and_halo(survey)))
    size = COPIES * 4.0 * survey.live_traces.sum() * len(survey.t) * share
    require_memory(size, "Conditioning", "condition a shorter part of the survey at a time", limit)


def _table_of(survey: Survey) -> Table:
    require_room(survey)
    return Table.of_survey(survey)


def _rebuilt(data: Data, tables: list[Table]) -> Data:
    for table in tables:
        table.data[~table.live] = 0
    if isinstance(data, Records):
        vertical = None if data.vertical is None else tables[1].data
        return replace(data, data=tables[0].data, vertical=vertical)
    table, shape = tables[0], data.data.shape
    traces = sparse_zeros(shape) if table.data.dtype == np.float32 else np.zeros(shape)
    live = np.zeros(shape[:2], bool)
    traces[table.shots.of, table.receivers.of] = table.data
    live[table.shots.of, table.receivers.of] = table.live
    return with_data(data, traces, live_traces=live)
