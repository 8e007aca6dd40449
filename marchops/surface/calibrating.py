"""The calibration of records or of a survey, in one call."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from marchops.core.errors import InputError
from marchops.core.memory import Bytes
from marchops.data import Calibration, Records, Signature, Survey
from marchops.data.devices import in_numpy
from marchops.pieces.job import job
from marchops.preparation.losses import Quality
from marchops.solvers.choice import SolverLike
from marchops.surface.request import Request


@in_numpy
def calibrate(
    data: Records | Survey,
    well: Any = None,
    *,
    well_x: float | None = None,
    spreading: str | None = None,
    processed: bool | None = None,
    quality: Quality | None = None,
    gain: float | None = None,
    window_offset: float | None = None,
    condition: bool | Mapping[str, Any] = True,
    signature: Signature | None = None,
    water_velocity: float | None = None,
    band: tuple[float, float] | None = None,
    spacing: float | None = None,
    solver: SolverLike = None,
    progress: bool | None = None,
    memory_limit: Bytes = None,
) -> Calibration:
    """Find the wavelet's amplitude with its scale, the losses, and the error of that scale.

    :func:`demultiple`, :func:`isolate`, :func:`double_focus` and :func:`prepare` take the result as
    ``calibration``, and otherwise find their own in this way.

    Parameters
    ----------
    data : Records or Survey
        Anything that :func:`demultiple` takes.
    well : modelling.Layered, optional
        The earth at one place from the surface down, as :func:`read_well` gives it. Its times may
        be some tens of milliseconds off. Without it, only the multiples tell the scale.
    well_x : float, optional
        The well's position along the line, as in ``data.x``. The default is where it ties best.
    spreading, processed, quality, gain, window_offset, condition, signature
        As in :func:`demultiple`.
    water_velocity, band, spacing, solver, progress, memory_limit
        Likewise.

    Returns
    -------
    Calibration

    Notes
    -----
    The nth term of the predicted multiples grows as the power 2 n of the scale b. With p the
    primaries that b leaves, its likelihood is exp(−Σ log ⟨p²⟩), where ⟨p²⟩ is their local power and
    the sum is over the independent samples.

    Examples
    --------
    >>> from marchops.modelling import example_medium
    >>> fit = calibrate(example_medium().survey([0], dt=0.008, samples=192).scaled(1000))
    >>> round(fit.scale, 4), fit.error < 0.1
    (0.001, True)
    """
    request = Request(
        data,
        spreading=spreading,
        processed=processed,
        quality=quality,
        gain=gain,
        window_offset=window_offset,
        condition=condition,
        signature=signature,
        water_velocity=water_velocity,
        band=band,
        spacing=spacing,
        solver=solver,
    )
    if well is not None and not hasattr(well, "log_top"):
        raise InputError(
            f"well is a {type(well).__name__}: give a modelling.Layered, as read_well makes it."
        )
    if well_x is not None and (well is None or not isinstance(well_x, Real)):
        raise InputError(f"well_x is {well_x!r}: give a number, and give the well too.")
    with job(progress=progress, memory_limit=memory_limit, costs=request.expected()[0]):
        return request.calibrate(progress, well, well_x)[1]
