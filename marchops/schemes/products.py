"""The products: what a scheme takes for A(F), which should be R F.

A product is any function of a :class:`Problem` that returns a PyLops operator, or a function
``A(F, inverse)``.
"""

from dataclasses import dataclass
from typing import Any

from marchops.errors import InputError, require_choice
from marchops.kernels.blocks import Array
from marchops.operators import Operator
from marchops.operators.base import ANY_OPERATOR
from marchops.schemes.deblurring import Deblurring, DeblurSettings
from marchops.schemes.gaps import (
    require_one_sided,
    warn_of_gaps,
    warn_of_stray_traces,
    warn_of_wide_gaps,
)
from marchops.schemes.problem import Problem
from marchops.schemes.reflection import LiveKernel


@dataclass(frozen=True)
class Applied:
    """An operator as the step A(F), which has no use for the name of F's inverse."""

    operator: Operator
    reflection: Any = None

    def __call__(self, F: Array, inverse: str = "T") -> Array:
        return self.operator.forward(F).astype(F.dtype, copy=False)


def without_psf(A: Any, F: Array) -> Array:
    """R F, by any product, for a field that has no PSF of its own."""
    return A._by_anchor(F) if hasattr(A, "_by_anchor") else A(F, "T")


@dataclass(frozen=True)
class PlainProduct:
    """The sum over the live sources as they are, which does not correct for dead ones.

    Parameters
    ----------
    weights : {"regular", "spacing"}
        Weight each live source by one station spacing, or by the stretch of line nearest to it.

    Notes
    -----
    A(F) = R M F.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 3 and 4.
    """

    weights: str = "regular"

    def __post_init__(self) -> None:
        require_choice("weights", self.weights, ("regular", "spacing"))

    def __call__(self, problem: Problem) -> Applied:
        """A(F) for ``problem``."""
        given = problem.given_reflection
        if isinstance(given, ANY_OPERATOR):
            if self.weights != "regular":
                raise InputError("weights cannot reach into your reflection: build them into it.")
            return Applied(problem.on_spectra(given, "reflection"), given)
        warn_of_gaps(problem.survey)
        reflection: LiveKernel = problem.reflection()
        return Applied(reflection.operator(problem.reverse.dims[2], self.weights), reflection)


@dataclass(frozen=True)
class PSFProduct(DeblurSettings):
    """That sum, deblurred by a point-spread function.

    Parameters
    ----------
    form, damping, inverse_damping, dip_filter, anchored, frozen, transmission, dip_weights
        As in :class:`DeblurSettings`.

    Notes
    -----
    A(F) is the X that solves X Γ = R M F; see :class:`Deblurring`.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 11 to 14.
    """

    def __call__(self, problem: Problem) -> Any:
        """A(F) for ``problem``."""
        if not problem.stations.ndim:  # One station leaves no gap, so its PSF is 1.
            return PlainProduct()(problem)
        problem.require_line("A PSF scheme", "use the standard scheme")
        require_one_sided(problem.survey)
        warn_of_stray_traces(problem.survey)
        warn_of_wide_gaps(problem)
        return Deblurring(problem, problem.reflection(), settings=self)
