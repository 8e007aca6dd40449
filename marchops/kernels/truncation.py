"""Tiles cut to low rank, one column of tiles after the other."""

import numpy as np
from scipy.linalg import qr

from marchops.kernels.tiled import Factors

SPARE = 6  # Random vectors beyond the expected rank (Halko, Martinsson & Tropp, 2011).
MIRRORED = 0.25  # A tile takes its mirror image's vectors if they leave less of its energy.
CAUGHT = 0.25  # The share of the allowed error that the random sketch may use up.


def with_column(matrix: Factors, column: int, blocks: np.ndarray, allowed: float) -> Factors:
    """``matrix`` with one more column of tiles, each within a squared error of ``allowed``.

    ``blocks`` is (tile, row, column). The columns before this one must be in ``matrix`` already.
    """
    spans, weights = matrix.spans, matrix.weights.copy()
    across = np.searchsorted(matrix.ends, matrix.partners, side="right")
    # Each: the tile, its vectors, their weights, and the entry that holds their partners.
    added: list[tuple[int, np.ndarray, np.ndarray, int]] = []
    for tile, block in enumerate(blocks):
        if tile == column:
            shared = _symmetric_vectors((block + block.T) / 2, allowed * (1 - CAUGHT))
            own, block = _fitted(block, shared, shared)
            added.append((tile, shared, own, len(added)))
        elif tile < column:
            terms = spans[tile].start + np.flatnonzero(across[spans[tile]] == column)
            mirror = matrix.vectors(terms), matrix.vectors(matrix.partners[terms])
            weights[terms], block = _fitted(block, *mirror)
        left, values, right = low_rank(block, allowed)
        first = len(added)
        added += [(tile, left, values, first + 1), (column, right, 0 * values, first)]
    return _joined(matrix, weights, added)


def low_rank(block: np.ndarray, allowed: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fewest orthonormal vectors for which left.T @ diag(values) @ right is near enough."""
    basis, rng = np.zeros((len(block), 0), block.dtype), np.random.default_rng(0)
    rest, missed = block, _energy(block)
    while missed > allowed * (CAUGHT if basis.size else 1) and basis.shape[1] < len(block):
        more = min(2 * SPARE + basis.shape[1] // 2, len(block) - basis.shape[1])
        sketch = rest @ rng.standard_normal((len(block), 2 * more), np.float32).view(np.complex64)
        sketch = rest @ (rest.conj().T @ (sketch / np.abs(sketch).max()))
        basis = qr(np.hstack([basis, sketch]), mode="economic", check_finite=False)[0]
        rest = block - basis @ (basis.conj().T @ block)
        missed = _energy(rest)
    if not basis.size:
        return basis.T, np.zeros(0, np.float32), basis.T
    small = basis.conj().T @ block
    # In double precision the Gram matrix resolves all that single precision holds.
    squares, turns = np.linalg.eigh(small.astype(complex) @ small.conj().T)
    kept = np.cumsum(squares.clip(0)) + missed > allowed
    kept &= squares > 1e-14 * squares[-1]
    turns, values = turns[:, kept].astype(block.dtype), np.sqrt(squares[kept], dtype=np.float32)
    return (basis @ turns).T, values, turns.conj().T @ small / values[:, None]


def _symmetric_vectors(block: np.ndarray, allowed: float) -> np.ndarray:
    """Orthonormal v for which the symmetric ``block`` is a sum of outer(v, v): Takagi's."""
    left = low_rank(block, allowed)[0]
    core = left.conj() @ block @ left.conj().T
    real_form = np.block([[core.real, core.imag], [core.imag, -core.real]])
    turns = np.linalg.eigh(real_form)[1][:, len(core) :]
    return (turns[: len(core)] + 1j * turns[len(core) :]).T @ left


def _fitted(block: np.ndarray, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, ...]:
    """The weights of these outer products in ``block``, and what they leave of it."""
    weights = np.sum(left.conj() @ block * right.conj(), axis=1)
    rest = block - left.T * weights @ right
    return (weights, rest) if _energy(rest) <= MIRRORED * _energy(block) else (0 * weights, block)


def _joined(matrix: Factors, weights: np.ndarray, added: list) -> Factors:
    starts = len(weights) + np.cumsum([0, *(len(each[1]) for each in added)])
    partners = [starts[partner] + np.arange(len(vectors)) for _, vectors, _, partner in added]
    tiles = [np.full(len(vectors), tile) for tile, vectors, _, _ in added]
    old = np.repeat(np.arange(len(matrix.ends)), np.diff(matrix.ends, prepend=0))
    order = np.argsort(tile := np.concatenate([old, *tiles]), kind="stable")
    moved = np.argsort(order).astype(np.int32)
    vectors = np.empty((len(order), matrix.packed.shape[1]), matrix.packed.dtype)
    vectors[moved[: len(old)]] = matrix.packed
    vectors[moved[len(old) :]] = matrix.pack(np.concatenate([each[1] for each in added]))
    return Factors(
        vectors,
        np.cumsum(np.bincount(tile, minlength=len(matrix.ends))),
        moved[np.concatenate([matrix.partners, *partners])[order]],
        np.concatenate([weights, *(each[2] for each in added)], dtype=np.complex64)[order],
    )


def _energy(block: np.ndarray) -> float:
    return float(np.vdot(block, block).real)
