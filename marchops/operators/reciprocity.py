"""Reciprocity: a response stays the same when source and receiver change places."""

from marchops.core.arrays import conj, dtype_of, hermitian, namespace, swapaxes, together
from marchops.kernels.blocks import Array, blockwise
from marchops.operators.base import Operator, SelfAdjoint


class Reciprocal(SelfAdjoint):
    """Project on the responses that are symmetric in source and receiver."""

    coupled_axes = (1, 2)

    def forward(self, x: Array) -> Array:
        return blockwise(_symmetric, x)


class ReciprocalBasis(Operator):
    """The symmetric responses X, in a basis that is orthonormal under the norm of K X.

    With Kᴴ K = V diag(μ) Vᴴ for each frequency, it is z ↦ V (sym z / √((μᵢ + μⱼ) / 2)) Vᵀ. As a
    preconditioner it imposes reciprocity, and leaves LSQR one iteration to do.
    """

    coupled_axes = (1, 2)

    def __init__(self, vectors: Array, values: Array) -> None:
        self.vectors, self.values = vectors, values
        super().__init__(vectors.shape, dtype=dtype_of(vectors))

    def forward(self, x: Array) -> Array:
        return blockwise(_synthesis, *together(self.vectors, self.values, x))

    def backward(self, y: Array) -> Array:
        return blockwise(_analysis, *together(self.vectors, self.values, y))


def _symmetric(x: Array) -> Array:
    return (x + swapaxes(x)) * 0.5


def _weighted(values: Array, z: Array) -> Array:
    return (z + swapaxes(z)) / namespace(z).sqrt(2 * (values[:, :, None] + values[:, None, :]))


def _synthesis(V: Array, values: Array, z: Array) -> Array:
    return V @ _weighted(values, z) @ swapaxes(V)


def _analysis(V: Array, values: Array, X: Array) -> Array:
    return _weighted(values, hermitian(V) @ X @ conj(V))
