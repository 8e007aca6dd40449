"""What a user may set of the deblurring."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marchops.core.errors import InputError, require_choice, require_number


@dataclass(frozen=True)
class DeblurSettings:
    """How the PSF schemes deblur.

    Parameters
    ----------
    form : {"reduced", "paper"}
        Solve X (Y M) = R M, or the paper's X Γ = R M F with Γ = Y M F. The first cancels the
        common factor M F, and is better conditioned.
    damping : float or array, optional
        Of that solve; an array has one value a frequency. By default it is chosen for each
        frequency, by predicting each live source from the others.
    inverse_damping : float
        Of the inverse Y of F.
    dip_filter : bool
        Keep the dips that Y cannot hold out of each iteration's deblurring.
    anchored : bool
        Deblur R once with a PSF for each range of dips, and use reciprocity. Each iteration's own
        PSF then deblurs only what that anchor leaves unexplained.
    frozen : bool
        Use the anchor alone. That takes one deblurring in all.
    transmission : {"inversion", "series"}
        Get the transmission response T by inverting f1⁺, or by a Neumann series about f0.
    dip_weights : bool, optional
        Damp steep dips in X the most. By default that goes with ``dip_filter``.
    """

    form: str = "reduced"
    damping: Any = None
    inverse_damping: float = 0.1
    dip_filter: bool = True
    anchored: bool = True
    frozen: bool = False
    transmission: str = "inversion"
    dip_weights: bool | None = None

    def __post_init__(self) -> None:
        require_choice("form", self.form, ("reduced", "paper"))
        require_choice("transmission", self.transmission, ("inversion", "series"))
        require_number("inverse_damping", self.inverse_damping, zero=True)
        for value in np.ravel(0 if self.damping is None else self.damping).tolist():
            require_number("damping", value, zero=True)
        if self.frozen and self.transmission == "series":
            raise InputError("A frozen PSF has no series for T: choose one of the two.")
