"""The choice of scheme, and its settings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from cyclopts import Parameter

import marchops as mo
from marchops.checks.faults import about_direct_wave
from marchops.checks.gain import warn_if_weak
from marchops.cli import mending
from marchops.cli.options import (
    SEVERAL,
    Band,
    CheckpointOptions,
    DeviceOptions,
    Iterations,
    Options,
    finite,
    group,
    not_negative,
    positive,
)
from marchops.cli.printing import say
from marchops.core.devices import device_named
from marchops.data.devices import run_on
from marchops.imaging.at_depth import by_scheme
from marchops.schemes import FullWavefieldRecurrence
from marchops.schemes.setup.settings import INITIALS, PRESETS

ITERATIVE = ("checkpoint", "preset")
PSF_ONLY = ("frozen", "damping")
DEBLURRING = (*ITERATIVE, *PSF_ONLY)
SCHEMES: dict[str, tuple[Callable[..., mo.Wavefields], tuple[str, ...]]] = {
    "standard": (mo.standard, ITERATIVE),
    "decomposed": (mo.decomposed, DEBLURRING),
    "full-wavefield": (mo.full_wavefield, DEBLURRING),
    "inversion": (mo.inversion, ("damping", "free_surface")),
    "sparse-inversion": (mo.sparse_inversion, ()),
    "surface-multiples": (mo.surface_multiples, ITERATIVE),
    "surface-multiples-psf": (partial(mo.surface_multiples, psf=True), DEBLURRING),
    "plane-wave": (mo.plane_wave, (*ITERATIVE, "tilts")),
}
"""Each scheme, and the options that not all schemes take."""
# The work of the way to the focal level, over that with the standard scheme. It includes the direct
# arrival and the deconvolution, which take three times as long as the standard series.
EFFORTS = {
    "decomposed": 1.4,
    "full-wavefield": 1.6,
    "inversion": 2.0,
    "sparse-inversion": 30.0,
    "surface-multiples": 1.4,
    "surface-multiples-psf": 2.5,
}
PARTICULAR = sorted({name for _, names in SCHEMES.values() for name in names})


SCHEME = group("The scheme", 3)
SETTINGS = group("Settings (default: from the data)", 4)


@dataclass(frozen=True, kw_only=True)
class SettingsOptions(mending.SurveyMendingOptions, mending.LossOptions):
    reconstruct: Annotated[bool, SETTINGS] = False
    """Fill the dead traces first, which is the most accurate."""
    delay: Annotated[float | None, SETTINGS, finite("SECONDS")] = None
    """When the wavelet of R peaks. Default: 0."""
    iterations: Annotated[Iterations, SETTINGS] = None
    """Default: until the series has settled."""
    wavelet: Annotated[float | None, SETTINGS, positive("HZ")] = None
    """The peak frequency of the Ricker wavelet."""
    band: Annotated[Band, SETTINGS] = None
    """In hertz."""
    window_offset: Annotated[float | None, SETTINGS, not_negative("SECONDS")] = None
    """From the window's end to the direct wave."""
    taper: Annotated[float | None, SETTINGS, not_negative("SECONDS")] = None
    """The length of the window's edge."""


@dataclass(frozen=True, kw_only=True)
class SchemeOptions(SettingsOptions, CheckpointOptions, DeviceOptions):
    scheme: Annotated[str | None, SCHEME, Parameter(metavar="NAME", choices=list(SCHEMES))] = None
    """Default: standard, after --reconstruct; but full-wavefield for dead sources or receivers with
    --preset, --frozen or --damping."""
    preset: Annotated[str | None, SCHEME, Parameter(metavar="NAME", choices=list(PRESETS))] = None
    """The published method, with none of our additions."""
    initial: Annotated[str | None, SCHEME, Parameter(metavar="NAME", choices=INITIALS)] = None
    """How f0 follows from the direct arrival."""
    frozen: Annotated[bool | None, SCHEME] = None
    """Deblur R once, and not in each iteration."""
    damping: Annotated[float | None, SCHEME, not_negative("SHARE")] = None
    """Of the deblurring. Default: chosen from the data."""
    free_surface: Annotated[bool | None, SCHEME] = None
    """R has surface multiples."""
    tilts: Annotated[list[float] | None, SCHEME, SEVERAL, Parameter(metavar="S/KM")] = None
    """The slownesses of the plane waves."""


def require_fitting(options: SettingsOptions, data: mo.Records | mo.Survey) -> None:
    """The frequencies and the times among the options must lie within the data's."""
    nyquist, end = 0.5 / data.dt, data.t[-1]
    for name, hertz in (("band", options.band and options.band[0]), ("wavelet", options.wavelet)):
        if hertz and hertz >= nyquist:
            raise mo.InputError(f"--{name} has {hertz:g} Hz: stay below the data's {nyquist:g} Hz.")
    for name, time in (("window-offset", options.window_offset), ("taper", options.taper)):
        if time and time >= end:
            raise mo.InputError(
                f"--{name} is {time:g}, and the data end at {end:g} s: give seconds."
            )


def settings(options: SettingsOptions) -> dict[str, Any]:
    return options.given("iterations", "wavelet", "band", "window_offset", "taper", "memory_limit")


def fills_by_default(options: SchemeOptions) -> bool:
    """With no scheme named or implied, reconstructing is the most accurate."""
    return not options.given("scheme", "preset", *PSF_ONLY)


def prepared(options: SettingsOptions, survey: mo.Survey, fill: bool = False) -> mo.Survey:
    say(survey)
    require_fitting(options, survey)
    if not options.no_conditioning and (notes := about_direct_wave(survey)):
        raise mo.InputError(f"{notes[0]} If it is R after all, give --no-conditioning.")
    complete, survey = survey.complete, mending.conditioned(options, survey)
    if abs(options.scale) == 1:  # The commonest slip is to forget --scale 2.
        warn_if_weak(survey)
    if options.delay:
        survey = survey.shifted(-options.delay)
    survey = mending.compensated(options, survey)
    # The scheme was chosen for a complete survey, so what conditioning killed in one is filled.
    if survey.complete or not (options.reconstruct or fill or complete):
        return survey
    say("Reconstructing the dead traces")
    return on_chosen_device(options, partial(mo.reconstruct, **options.given("memory_limit")))(
        survey
    )


def on_chosen_device(options: Options, function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of a survey that runs on ``--device``, and gives its result on the host."""
    return partial(run_on, device_named(getattr(options, "device", None)), function)


def choose(options: SchemeOptions, survey: mo.Survey | None) -> partial[mo.Wavefields]:
    """The scheme with its options, as a function of the survey and the direct arrival.

    None stands for a complete survey.
    """
    scheme, allowed = SCHEMES[_name(options, survey)]
    keywords = options.given(*PARTICULAR)
    for name in keywords.keys() - set(allowed):
        takers = ", ".join(key for key, (_, names) in SCHEMES.items() if name in names)
        raise mo.InputError(f"--{name.replace('_', '-')} goes with --scheme {takers}.")
    if "tilts" in keywords:
        keywords["tilts"] = [tilt / 1e3 for tilt in keywords["tilts"]]
    return partial(scheme, **keywords, **settings(options), **options.given("initial"))


def _name(options: SchemeOptions, survey: mo.Survey | None) -> str:
    one_sided = survey is not None and survey.live_sources.all() != survey.live_receivers.all()
    filled = options.reconstruct or fills_by_default(options)
    return options.scheme or ("full-wavefield" if one_sided and not filled else "standard")


def effort(options: SchemeOptions, survey: mo.Survey | None) -> float:
    return EFFORTS.get(_name(options, survey), 1.0)


def redatuming(
    options: SchemeOptions, survey: mo.Survey | None, double_focus: str | None
) -> Callable[..., mo.Survey]:
    """From the survey and the direct arrival to the response at the focal level."""
    scheme = choose(options, survey)
    if not double_focus:
        return on_chosen_device(options, partial(by_scheme, scheme))
    if options.device:
        raise mo.InputError("--double-focus runs on NumPy only: leave --device out.")
    if scheme.func not in (mo.standard, mo.decomposed, mo.full_wavefield):
        raise mo.InputError(
            "--double-focus goes with --scheme standard, decomposed, full-wavefield."
        )
    return partial(
        mo.double_focus,
        adaptive=double_focus == "adaptive",
        psf=scheme.func is not mo.standard,
        recurrence=FullWavefieldRecurrence() if scheme.func is mo.full_wavefield else None,
        **scheme.keywords,
    )
