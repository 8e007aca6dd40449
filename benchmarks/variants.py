"""The settings of the PSF schemes, and the paper's claims, with half of the shots dead."""

import warnings
from dataclasses import replace

import numpy as np
from common import MODELS, row, small_line
from scipy import fft

import marchops as mo
from marchops.modelling import fd_green, live_pattern
from marchops.schemes import Decomposed

NAMES = ("layered", "shallow", "deep", "lens")
VARIANTS = {
    "Decomposed, defaults": (mo.decomposed, {}),
    "`damping=0.01`": (mo.decomposed, {"damping": 0.01}),
    "`damping=0.03`": (mo.decomposed, {"damping": 0.03}),
    "`damping=0.1`": (mo.decomposed, {"damping": 0.1}),
    '`form="paper"`': (mo.decomposed, {"form": "paper"}),
    '`transmission="series"`': (mo.decomposed, {"transmission": "series"}),
    "`anchored=False`": (mo.decomposed, {"anchored": False}),
    "`anchored=False`, series": (mo.decomposed, {"anchored": False, "transmission": "series"}),
    "`anchored=False`, full wavefield": (mo.full_wavefield, {"anchored": False}),
}


def measure(name: str) -> dict[str, float]:
    complete, direct = small_line(name)
    survey = complete.masked(live_pattern(81, 0.5))
    same = {"band": (0, 40)}
    reference = mo.standard(complete, direct, **same)
    found = {
        label: mo.misfit(scheme(survey, direct, **options, **same), reference)["g_minus"]
        for label, (scheme, options) in VARIANTS.items()
    }
    full, plain = (each(survey, direct, **same) for each in (mo.full_wavefield, mo.standard))
    for label, times in (("before", (0, 0.8)), ("after", (0.8, 2))):
        found[f"Full wavefield, {label} 0.8 s"] = mo.misfit(full, reference, times=times)["g_minus"]
    ours, theirs = (each.spectra["g_minus"][:, 20:61, 20:61] for each in (plain, reference))
    best = float(np.vdot(ours, theirs).real / np.vdot(ours, ours).real)
    scaled = replace(plain, spectra={key: best * value for key, value in plain.spectra.items()})
    found["Uncorrected"] = mo.misfit(plain, reference)["g_minus"]
    found["Uncorrected, at its best scale"] = mo.misfit(scaled, reference)["g_minus"]
    scheme = Decomposed(complete, direct, **same)
    scheme.run(4)
    f = scheme.problem.band.f
    # The gain of a vertical plane wave through f1⁻, over the frequencies that matter.
    gain = np.abs(scheme.f1_minus[:, 40].sum(axis=1) / scheme.f0[:, 40].sum(axis=1))[
        (f > 8) & (f < 32)
    ]
    found["Least over largest gain of f1⁻"] = float(gain.min() / gain.max())
    return found


def lens_truth() -> None:
    """How the edge events of f0 affect the coda's correlation with the true Green's function."""
    survey, direct = small_line("lens")
    true = fd_green(MODELS["lens"](), survey.x, survey.dt, 176, point=(0, direct.depth))
    coda = (survey.t > direct.traveltime[40, :, None] + 0.08) & (np.abs(survey.x) <= 400)[:, None]
    for options in ({"direct_damping": 0.03, "mute": False}, {"mute": False}, {}):
        fields = mo.standard(survey, direct, **options)
        ours = (fields.gathers("g_plus", 40) + fields.gathers("g_minus", 40))[:, fields.t >= 0]
        wavelet = np.interp(fft.rfftfreq(512, survey.dt), fields.band.f, fields.wavelet, 0, 0)
        theirs = fft.irfft(fft.rfft(true, 512) * wavelet)[:, :176]
        row(f"Lens, {options or 'defaults'}", np.corrcoef(ours[coda], theirs[coda])[0, 1])


def surface_multiples() -> None:
    """The paper's proposal to avoid Y1, beside the scheme that it would replace."""
    x, live = np.arange(81) * 20.0, live_pattern(81, 0.5)
    for density in (1600, 3000):
        medium = mo.modelling.Layered([160, 340, 620], [2000] * 4, [1000, density, 1100, 1500])
        direct, errors = medium.direct_arrival(x, 0.008, 176, depth=500), []
        for free in (True, False):
            survey = medium.survey(x, 0.008, 176, free_surface=free).masked(live)
            fields = (
                mo.surface_multiples(survey, direct, psf=True)
                if free
                else mo.full_wavefield(survey, direct)
            )
            truth = medium.wavefields(fields, (4.4e-4, 4.9e-4), free_surface=free)
            errors.append(mo.misfit(fields, truth)["g_minus"])
        row(f"Density {density}: with surface multiples, and full wavefield without", *errors)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mo.MarchopsWarning)
    columns = [measure(name) for name in NAMES]
    row("", *NAMES)
    for label in columns[0]:
        row(label, *(f"{column[label]:.2f}" for column in columns))
    lens_truth()
    surface_multiples()
