"""What was done to the traces and cannot be undone here: clipping, and a gain in time."""

import numpy as np

from marchops.core.errors import warn
from marchops.data import Edit
from marchops.preparation.conditioning.table import Table, blocks

FLAT = 1e-6  # Of a trace's extreme. Samples this near to it equal it.
LEAST_STEPS = 64  # In fewer whole counts, a smooth peak also has equal samples.
REPEATS = 3  # Samples at a trace's extreme. An even wavelet may have two.
BLOCKS = 8
# The last part of a trace against the loudest. Spreading alone leaves under a half, in 2-D.
UNFADED = 0.75
LATEST = 16  # The power of t² grows by this factor from the middle of a trace to its end.
LEVELLED = 0.35  # The weakest quarter's power over the strongest's, after an AGC.
SIGNAL = 0.8  # A correlation of neighbours that noise of such even power would not allow.
SHARED = 0.5  # The correlation of neighbours from which late samples are signal, and not noise.


def find_clipping(table: Table) -> list[Edit]:
    sizes = np.abs(table.data)
    peaks = sizes.max(axis=1, keepdims=True)
    repeats, limits = (
        np.sum(sizes >= (1 - FLAT) * peaks, axis=1),
        np.zeros(len(table.receivers.places)),
    )
    np.maximum.at(limits, table.receivers.of, peaks[:, 0] * table.live)
    # A receiver has one limit, which its faint traces do not reach.
    loud = peaks[:, 0] > limits[table.receivers.of] / 2
    rows = np.flatnonzero(table.live & loud & (repeats >= REPEATS))
    steps = np.diff(np.sort(table.data[rows], axis=1), axis=1)
    finest = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
    return table.edit("clipping", rows[peaks[rows, 0] > LEAST_STEPS * finest])


def find_applied_gain(table: Table) -> list[Edit]:
    """Near the shots, reflections fade with time."""
    near = np.abs(table.offset) <= np.quantile(np.abs(table.offset[table.live]), 0.25)
    rows = table.sample(near & (table.at_offset[:, 1] >= 0))
    if table.kind == "area" or table.component != "data" or len(rows) < BLOCKS:
        return []
    own, other = (
        blocks(table.data[each].astype(float), -(-len(table.t) // BLOCKS))
        for each in (rows, table.at_offset[rows, 1])
    )
    power, shared = (np.mean(own * each, axis=(0, 2)) for each in (own, other))
    early, late = power[: BLOCKS // 2].max(), slice(BLOCKS // 2, -1)  # The end may be tapered.
    # A record that waits long for its first event says nothing.
    unfaded = early > power.max() / LATEST and power[late].min() > UNFADED**2 * early
    unfaded &= shared[late].sum() > SHARED * power[late].sum()
    return [Edit("applied_gain")] * bool(unfaded or _levelled(own, other))


def _levelled(own: np.ndarray, other: np.ndarray) -> bool:
    """Whether each quarter of these (trace, block, time) samples has one power, as an AGC gives."""
    own, other = (
        blocks(each.reshape(len(each), -1), own[0].size // 4)[:, :4] for each in (own, other)
    )
    power = np.mean(own**2, axis=2)
    # The first may be muted, or lie too near a strong event to be raised.
    even = np.median(power[:, 1:].min(axis=1) / power.max(axis=1).clip(1e-300)) > LEVELLED
    return bool(even and np.any(np.mean(own * other, axis=(0, 2)) > SIGNAL * power.mean(axis=0)))


def name_damage(table: Table, edit: Edit) -> None:
    if table.component != edit.component:
        return
    if edit.part == "clipping":
        warn(
            f"{edit}: their peaks are cut off, so the multiples of those events will be predicted "
            "too weak. Use records with more headroom, or kill those traces."
        )
    else:
        warn(
            "A gain in time seems to have been applied, such as an AGC or a power of t: the "
            "amplitudes do not fade as a wave's must. The method needs true amplitudes, so undo it."
        )
