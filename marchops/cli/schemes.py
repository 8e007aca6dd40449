"""The choice of scheme, and its settings."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import marchops as mo
from marchops.checks.faults import about_direct_wave
from marchops.checks.gain import warn_if_weak
from marchops.cli import mending, values
from marchops.cli.common import given, say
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


def add_scheme(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("scheme").add_argument
    add(
        "--scheme",
        choices=SCHEMES,
        metavar="NAME",
        help=f"{', '.join(SCHEMES)}. Default: standard, after --reconstruct; but full-wavefield "
        "for dead sources or receivers with --preset, --frozen or --damping",
    )
    add("--preset", choices=PRESETS, help="paper: the published method, with none of our additions")
    add("--initial", choices=INITIALS, help="how f0 follows from the direct arrival")
    add("--frozen", action="store_true", default=None, help="deblur R once, not each iteration")
    add("--damping", type=float, help="of the deblurring; default: chosen from the data")
    add("--free-surface", action="store_true", default=None, help="R has surface multiples")
    add("--tilts", type=float, nargs="+", metavar="S/KM", help="slownesses of the plane waves")
    add(
        "--checkpoint", type=Path, metavar="FOLDER", help="save each iteration or piece, and resume"
    )
    add_settings(parser)


def add_settings(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("settings (default: from the data)").add_argument
    add("--reconstruct", action="store_true", help="fill the dead traces first: most accurate")
    add("--delay", type=float, metavar="SECONDS", help="when the wavelet of R peaks; default: 0")
    add("--iterations", type=int, metavar="N", help="default: until the series has settled")
    add("--wavelet", type=float, metavar="HZ", help="peak frequency of the Ricker wavelet")
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="in hertz")
    add("--window-offset", type=float, metavar="SECONDS", help="from its end to the direct wave")
    add("--taper", type=float, metavar="SECONDS", help="the length of the window's edge")
    add("--memory-limit", metavar="SIZE", help="such as 18GB; default: what is free")
    mending.add_arguments(parser)


def settings(arguments: argparse.Namespace) -> dict[str, Any]:
    names = "iterations", "wavelet", "band", "window_offset", "taper", "memory_limit", "initial"
    return given(arguments, *names)


def fills_by_default(arguments: argparse.Namespace) -> bool:
    """With no scheme named or implied, reconstructing is the most accurate."""
    return not given(arguments, "scheme", "preset", *PSF_ONLY)


def prepared(arguments: argparse.Namespace, survey: mo.Survey, fill: bool = False) -> mo.Survey:
    say(survey)
    values.require_fitting(arguments, survey)
    if not arguments.no_conditioning and (notes := about_direct_wave(survey)):
        raise mo.InputError(f"{notes[0]} If it is R after all, give --no-conditioning.")
    complete, survey = survey.complete, mending.conditioned(arguments, survey)
    if abs(arguments.scale) == 1:  # The commonest slip is to forget --scale 2.
        warn_if_weak(survey)
    if arguments.delay:
        survey = survey.shifted(-arguments.delay)
    survey = mending.compensated(arguments, survey)
    # The scheme was chosen for a complete survey, so what conditioning killed in one is filled.
    if survey.complete or not (arguments.reconstruct or fill or complete):
        return survey
    say("Reconstructing the dead traces")
    return mo.reconstruct(survey, **given(arguments, "memory_limit"))


def choose(arguments: argparse.Namespace, survey: mo.Survey | None) -> partial[mo.Wavefields]:
    """The scheme with its options, as a function of the survey and the direct arrival.

    None stands for a complete survey.
    """
    scheme, allowed = SCHEMES[_name(arguments, survey)]
    options = given(arguments, *PARTICULAR)
    for name in options.keys() - set(allowed):
        takers = ", ".join(key for key, (_, names) in SCHEMES.items() if name in names)
        raise mo.InputError(f"--{name.replace('_', '-')} goes with --scheme {takers}.")
    if "tilts" in options:
        options["tilts"] = [tilt / 1e3 for tilt in options["tilts"]]
    return partial(scheme, **options, **settings(arguments))


def _name(arguments: argparse.Namespace, survey: mo.Survey | None) -> str:
    one_sided = survey is not None and survey.live_sources.all() != survey.live_receivers.all()
    filled = arguments.reconstruct or fills_by_default(arguments)
    return arguments.scheme or ("full-wavefield" if one_sided and not filled else "standard")


def effort(arguments: argparse.Namespace, survey: mo.Survey | None) -> float:
    return EFFORTS.get(_name(arguments, survey), 1.0)


def redatuming(arguments: argparse.Namespace, survey: mo.Survey | None) -> Callable[..., mo.Survey]:
    """From the survey and the direct arrival to the response at the focal level."""
    scheme = choose(arguments, survey)
    if not arguments.double_focus:
        return partial(by_scheme, scheme)
    if scheme.func not in (mo.standard, mo.decomposed, mo.full_wavefield):
        raise mo.InputError(
            "--double-focus goes with --scheme standard, decomposed, full-wavefield."
        )
    return partial(
        mo.double_focus,
        adaptive=arguments.double_focus == "adaptive",
        psf=scheme.func is not mo.standard,
        recurrence=FullWavefieldRecurrence() if scheme.func is mo.full_wavefield else None,
        **scheme.keywords,
    )
