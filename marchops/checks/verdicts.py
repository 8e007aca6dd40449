"""The checks together: before a run, and after a series has diverged."""

import numpy as np

from marchops.checks.aliasing import about_aliasing
from marchops.checks.excess import Excess
from marchops.checks.faults import about_direct_wave, about_noise, about_reciprocity
from marchops.checks.gain import FAR_TOO_WEAK, TOO_STRONG, about_scale
from marchops.checks.probe import Probe
from marchops.checks.timing import about_survey
from marchops.core.errors import warn
from marchops.data import Survey
from marchops.kernels.blocks import norm
from marchops.operators import Operator

UNEVEN = 2.5  # The most that a true R's gain was seen to exceed its usual one by.
NARROW = 1.5  # The highest frequency over the lowest. A wrong scale is wrong in a wider band.


def warn_of_survey(survey: Survey, surface_multiples: bool = False) -> None:
    """Surface multiples raise the gain beyond 1."""
    probe = Probe.of(survey)
    unscaled = probe.gain < FAR_TOO_WEAK or (probe.gain > TOO_STRONG and not surface_multiples)
    notes = about_reciprocity(probe)
    if unscaled:
        notes += [" ".join([about_scale(probe.gain), *about_noise(probe)])]
    elif probe.gains.max() > TOO_STRONG and not (notes or surface_multiples or survey.preparation):
        notes = about_excess(Excess.of(survey), probe)
    for note in about_direct_wave(survey) or notes:
        warn(note)


def warn_of_operator(R: Operator) -> None:
    """Of one that stands in for R. A few products bound its gain from below."""
    field = np.exp(2j * np.pi * np.random.default_rng(0).random(R.dims, np.float32))
    for step in (R.forward, R.backward) * 2:
        field = step(field.astype(R.dtype, copy=False) / (norm(field) or 1.0))
    if (gain := norm(field)) > TOO_STRONG:
        warn(about_scale(gain))


def about_excess(excess: Excess, probe: Probe) -> list[str]:
    """What a wrong scale would not explain."""
    narrow = excess.band[1] < NARROW * excess.band[0]
    even = probe.gain > 1 and excess.gain < UNEVEN * probe.gain
    if not excess.impossible or (even and not narrow):
        return []
    if excess.survey.stations.ndim and excess.culprits():
        cure = "Noise or a bad station does that: use marchops.condition(survey), or kill them."
    elif narrow:
        cure = "Noise or ringing does that: use marchops.condition(survey), or a band without it."
    else:
        cure = "Check its scale, and that it holds no wavelet, ghosts, surface multiples or gain."
    return [f"{excess} {cure}"]


def cause_of_divergence(survey: Survey, high: float) -> str:
    """The likeliest that the data show, where ``high`` is the top of the run's band."""
    probe = Probe.of(survey)
    if notes := about_direct_wave(survey) or about_reciprocity(probe) or about_noise(probe):
        return notes[0]
    if any(edit.part == "applied_gain" for edit in survey.edits or ()):
        return "The data have a gain in time, which makes the late multiples too strong: undo it."
    excess = Excess.of(survey)
    scaled = [about_scale(probe.gain)] * (probe.gain > TOO_STRONG)
    notes = about_excess(excess, probe) + scaled + about_aliasing(survey, high)
    if notes := notes or about_survey(survey):
        return notes[0]
    if probe.gain > 1:
        return about_scale(probe.gain)
    cure = "use inversion, which needs no series" if survey.complete else "reconstruct the survey"
    return (
        f"R shows no fault, with a largest singular value of {max(probe.gain, excess.gain):.2g}. "
        f"So check the direct arrival, the window and any operator of your own, or {cure}."
    )
