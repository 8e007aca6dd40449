"""Traces, shots and receivers that are too weak or too noisy to keep."""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, median, median_filter

from marchops.core.errors import InputError
from marchops.data import Edit
from marchops.preparation.conditioning.table import Side, Table, blocks

BLOCKS = 12  # Parts of a trace whose energies are compared.
WEAKEST = 1 / 4  # Of its neighbours' amplitude. A gain beyond that would mostly raise the noise.
LONGEST_RUN = 30  # Of missed shots in a row. They must be twice as weak as that to be found.
EARTH = 4  # The factor by which the earth may change a block's energy from trace to trace.
FOCUSED = 25  # The same, in a caustic.
HARMFUL = 0.1  # Of the signal's energy. A trace that is filled in errs by less.


def find_missed(table: Table) -> list[Edit]:
    energy = _energies(table).sum(axis=1)
    edits, weak = [], np.zeros(len(energy), bool)
    for side, neighbours in _sides(table):
        own = table.live & (energy < WEAKEST**2 * table.median_around(energy, neighbours))
        own |= table.live & _in_weak_run(table, side, energy)
        whole = _mostly(table, side, own & ~weak)
        edits += table.station_edit("missed", side, whole)
        weak |= np.isin(side.of, whole)
    return edits


def find_noise(table: Table) -> list[Edit]:
    energies = _energies(table)
    total = energies.sum(axis=1) + 1e-30
    nearby = maximum_filter1d(energies, 3, axis=1)  # Events move from trace to trace.
    edits, noisy, killed = [], np.zeros(len(energies), bool), np.zeros(len(energies), bool)
    for side, neighbours in _sides(table):
        usual = table.median_around(nearby, neighbours) + 1e-30
        signal = table.median_around(total, neighbours)
        # A gain raises every block alike, and noise raises the quiet ones most.
        gain = np.sort(energies / usual, axis=1)[:, 1:2].clip(1, WEAKEST**-2)
        excess = np.sum((energies - EARTH * gain * usual).clip(0), axis=1)
        own = table.live & (excess > HARMFUL * signal)
        # Where it fills no silence, it is noise only if it makes up most of the trace.
        share = np.where(np.max(energies / usual, axis=1) > FOCUSED * gain[:, 0], excess / total, 1)
        own[own] = _unshared(table, np.flatnonzero(own), table.at_offset) > share[own] / 2
        whole = _mostly(table, side, own & ~killed)
        edits += table.station_edit("noise", side, whole)
        own[own] = _unshared(table, np.flatnonzero(own), table.in_shot) > share[own] / 2
        noisy, killed = noisy | own, killed | np.isin(side.of, whole)
    return edits + table.edit("noise", np.flatnonzero(noisy & ~killed))


def kill(table: Table, edit: Edit) -> None:
    table.live[table.rows(edit)[0]] = False
    if not table.live.any():
        raise InputError(f"No trace is left after this edit: {edit}. Give {edit.part}=False.")
    for name in ("at_offset", "in_shot"):  # Their neighbours now lie further off.
        vars(table).pop(name, None)


def _sides(table: Table) -> list[tuple[Side, np.ndarray]]:
    """Each side, and neighbours that lie on other members of it."""
    return [(table.shots, table.at_offset), (table.receivers, table.in_shot)]


def _in_weak_run(table: Table, side: Side, energy: np.ndarray) -> np.ndarray:
    """The traces of stations that are far weaker than a long stretch, if not than the next ones."""
    live, channels = table.live, table.kind == "towed" and side is table.receivers
    level = np.log(energy[live].astype(float) + 1e-300)
    if not channels:
        offsets, same = np.unique(np.rint(np.abs(table.offset[live])), return_inverse=True)
        level -= median(level, same, np.arange(len(offsets)))[same]
    members = side.path[np.bincount(side.of, live, len(side.places))[side.path] > 0]
    level = median(level, side.of[live], members)
    length = min(2 * LONGEST_RUN + 1, len(members) // 2 * 2 + 1)
    usual = median_filter(level, length, mode="nearest" if channels else "mirror")
    return np.isin(side.of, members[level < usual + 2 * np.log(WEAKEST / 2)])


def _energies(table: Table) -> np.ndarray:
    size = np.abs(table.data[table.sample()]).max()
    parts = blocks(table.data / size, -(-len(table.t) // BLOCKS))
    return np.einsum("nbt,nbt->nb", parts, parts)


def _mostly(table: Table, side: Side, chosen: np.ndarray) -> np.ndarray:
    """The shots or receivers of whose live traces over half are chosen."""
    return np.flatnonzero(2 * np.bincount(side.of, chosen) > np.bincount(side.of, table.live))


def _unshared(table: Table, rows: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """The share of each trace's energy that its next neighbours lack, at any delay and phase.

    That spares what is loud but no noise, such as a caustic, or the direct wave beside the gun.
    """

    def spectra(rows: np.ndarray) -> np.ndarray:
        traces = table.data[rows].astype(float)
        return fft.rfft(traces / np.linalg.norm(traces, axis=1, keepdims=True).clip(1e-300))

    own, left = spectra(rows), np.ones(len(rows))
    for others in neighbours[rows, :2].T:
        alike = 2 * np.abs(fft.ifft(own * spectra(others).conj(), len(table.t))).max(axis=1)
        left = np.where(others >= 0, np.minimum(left, 1 - alike**2), left)
    return left
