"""Our two products, which stand for R F as R M F, or as that deblurred.

What a scheme takes as its ``product`` is any function of a :class:`Problem`. It returns a
:class:`~marchops.operators.Product`, a PyLops operator, or a function ``A(F, inverse)``.
"""

import inspect
from dataclasses import dataclass
from functools import partial
from typing import Any

from marchops.checks.gaps import (
    require_one_sided,
    warn_of_gaps,
    warn_of_stray_traces,
    warn_of_wide_gaps,
)
from marchops.core.errors import InputError, require_choice
from marchops.operators import Product
from marchops.operators.base import ANY_OPERATOR
from marchops.operators.product import FunctionProduct
from marchops.psf.deblurring import Deblurring
from marchops.psf.settings import DeblurSettings
from marchops.schemes.setup.problem import Problem
from marchops.schemes.setup.settings import as_record


@dataclass(frozen=True)
class PlainProduct:
    """The sum over the live sources as they are, which does not correct for dead ones.

    Called with a :class:`Problem`, it gives that problem's :class:`~marchops.operators.Product`.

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

    def __call__(self, problem: Problem) -> Product:
        """A(F) for ``problem``."""
        given = problem.given_reflection
        if isinstance(given, ANY_OPERATOR):
            if self.weights != "regular":
                raise InputError("weights cannot reach into your reflection: build them into it.")
            return Sum(problem.on_spectra(given, "reflection"), given)
        warn_of_gaps(problem.survey)
        reflection = problem.reflection()
        return Sum(reflection.operator(problem.reverse.dims[2], self.weights), reflection)


@dataclass(frozen=True)
class PSFProduct(DeblurSettings):
    """That sum, deblurred by a point-spread function.

    Called with a :class:`Problem`, it gives that problem's :class:`Deblurring`.

    Parameters
    ----------
    form, damping, inverse_damping, dip_filter, anchored, frozen, transmission, dip_weights
        As in :class:`DeblurSettings`.

    Notes
    -----
    A(F) is the X that solves X Γ = R M F.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 11 to 14.
    """

    def __call__(self, problem: Problem) -> Product:
        """A(F) for ``problem``."""
        if not problem.stations.ndim:  # One station leaves no gap, so its PSF is 1.
            return PlainProduct()(problem)
        problem.require_line("A PSF scheme", "use the standard scheme")
        require_one_sided(problem.survey)
        warn_of_stray_traces(problem.survey)
        warn_of_wide_gaps(problem.survey, problem.rays, problem.wavelength)
        return Deblurring(problem, problem.reflection(), settings=self)


class Sum(Product):
    """R M F, with the ``reflection`` that it was made of."""

    def __init__(self, linear: Any, reflection: Any) -> None:
        self.reflection = reflection
        super().__init__(linear)


def require_product(product: Any) -> None:
    own_class = isinstance(product, type) and issubclass(product, Product)
    if isinstance(product, ANY_OPERATOR) or not callable(product):
        raise InputError(
            f"product is a {type(product).__name__}: give a function of the problem that returns "
            "A, such as PSFProduct() or lambda problem: your_operator."
        )
    if isinstance(product, type) and not own_class:
        raise InputError(f"Give instances of this kind of product: {product.__name__}().")


def as_step(A: Any, problem: Any) -> Any:
    """An operator or a function as a :class:`Product`. Any other callable object stays itself."""
    if isinstance(A, Product):
        if not hasattr(A, "dims"):
            raise InputError(
                f"{type(A).__name__} has no linear part: pass one to Product.__init__."
            )
        if A.shape != problem.reverse.shape:
            raise InputError(f"A is {A}: build it on spectra of shape {problem.reverse.dims}.")
        if A.dims != problem.reverse.dims:  # Its linear part is on flat vectors.
            Product.__init__(A, problem.on_spectra(A.linear, "A"))
        return A
    if isinstance(A, ANY_OPERATOR):
        return Product(problem.on_spectra(A, "A"))
    if not callable(A):
        raise InputError(
            f"A is a {type(A).__name__}: give an operator or a function A(F, inverse)."
        )
    return linear_part(A, problem) if inspect.isroutine(A) or isinstance(A, partial) else A


def linear_part(A: Any, problem: Problem) -> Product:
    """Any step as an operator, for the fields that have no PSF of their own."""
    return A if isinstance(A, Product) else FunctionProduct(A, problem.reverse.dims, problem.dtype)


def product_record(product: Any, A: Any, problem: Problem) -> dict[str, Any]:
    """The settings of a product of ours, in numbers. Any other is marked as a replaced part."""
    if type(product).__call__ not in (PlainProduct.__call__, PSFProduct.__call__):
        problem.replaced |= {"A"}
    ours = isinstance(product, PlainProduct | PSFProduct)
    return as_record(getattr(A, "settings", product)) if ours else {}
