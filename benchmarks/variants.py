"""The paper's method beside ours, and what each of our settings is worth, against the truth."""

import warnings
from dataclasses import replace

import numpy as np
from common import row
from truth import NAMES, SAME, Line

import marchops as mo
from marchops.modelling import live_pattern

PAPER = {"preset": "paper"}
COMPLETE = {
    "`standard`": {},
    '`standard`, `preset="paper"`': PAPER,
    '`standard`, `initial="reversed"`': {"initial": "reversed"},
    "`standard`, `upgoing_offset=None`": {"upgoing_offset": None},
}
HALF_DEAD = {
    "Uncorrected": (mo.standard, {}),
    'Uncorrected, `preset="paper"`': (mo.standard, PAPER),
    "`decomposed`": (mo.decomposed, {}),
    "`full_wavefield`": (mo.full_wavefield, {}),
    '`decomposed`, `preset="paper"`': (mo.decomposed, PAPER),
    '`full_wavefield`, `preset="paper"`': (mo.full_wavefield, PAPER),
    "`decomposed`, `frozen=True`": (mo.decomposed, {"frozen": True}),
    "`decomposed`, `anchored=False`": (mo.decomposed, {"anchored": False}),
    '… and `form="paper"`': (mo.decomposed, {"anchored": False, "form": "paper"}),
    '… or `transmission="series"`': (mo.decomposed, {"anchored": False, "transmission": "series"}),
    "`full_wavefield`, `anchored=False`": (mo.full_wavefield, {"anchored": False}),
}


def measure(name: str) -> dict[str, str]:
    line = Line(name)
    survey = line.survey.masked(live_pattern(len(line.survey.x), 0.5))
    found = {
        f"Complete, {label}": line.cell(mo.standard(line.survey, line.direct, **options, **SAME))
        for label, options in COMPLETE.items()
    }
    for label, (scheme, options) in HALF_DEAD.items():
        found[label] = line.cell(scheme(survey, line.direct, **options, **SAME))
    return found


def best_scale() -> None:
    """Whether one factor mends the uncorrected G⁻."""
    line = Line("layered")
    plain = mo.standard(line.survey.masked(live_pattern(121, 0.5)), line.direct)
    exact = mo.modelling.example_medium().wavefields(plain)
    errors = [
        mo.misfit(
            replace(plain, spectra={key: factor * value for key, value in plain.spectra.items()}),
            exact,
            times=(0, 1.1),
            whole=True,
        )["g_minus"]
        for factor in np.arange(1, 2.01, 0.1, dtype="f4")
    ]
    row("Uncorrected G⁻, and at its best scale", errors[0], min(errors))


def papers_sampling() -> None:
    """The preset at 10 m, against the standard scheme with that preset on complete data."""
    medium, x = mo.modelling.example_medium(), np.arange(-1000, 1001, 10.0)
    survey, direct = medium.survey(x, 0.008, 192), medium.direct_arrival(x, 0.008, 192, depth=500)
    gappy, same = survey.masked(live_pattern(len(x), 0.5)), {"wavelet": 16, **PAPER}
    complete, central = mo.standard(survey, direct, 6, **same), np.s_[50:151, 50:151]
    early = complete.t < direct.traveltime[central][..., None] - 0.07
    row("At 10 m", "G⁻", "f1⁻", "G⁺ before the direct wave")
    for scheme in (mo.standard, mo.decomposed, mo.full_wavefield):
        fields, errors = scheme(gappy, direct, 6, **same), []
        for name in ("g_minus", "f1_minus"):
            ours, true = (getattr(each, name)[central] for each in (fields, complete))
            errors.append(float(np.linalg.norm(ours - true) / np.linalg.norm(true)))
        g_plus = fields.g_plus[central]
        row(
            scheme.__name__, *errors, float(np.linalg.norm(g_plus * early) / np.linalg.norm(g_plus))
        )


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
            exact = medium.wavefields(fields, free_surface=free)
            errors.append(mo.misfit(fields, exact, times=(0, 0.9), whole=True)["g_minus"])
        row(f"Density {density}: with surface multiples, and full wavefield without", *errors)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mo.MarchopsWarning)
    columns = [measure(name) for name in NAMES]
    row("", *NAMES)
    for label in columns[0]:
        row(label, *(column[label] for column in columns))
    papers_sampling()
    best_scale()
    surface_multiples()
