"""``marchops demo``."""

from dataclasses import dataclass
from pathlib import Path

from cyclopts import Parameter

import marchops as mo
from marchops.cli.options import (
    Options,
    OutputFolder,
)
from marchops.cli.outputs import Outputs
from marchops.cli.printing import new_figure, say
from marchops.core.errors import quietly


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class DemoOptions(Options):
    output: OutputFolder = Path("marchops-demo")
    """Where the picture goes. Default: marchops-demo."""


def demo(*, options: DemoOptions = DemoOptions()) -> None:
    """Model a line, kill half of its shots, and compare the schemes with the exact answer."""
    outputs = Outputs(options)
    picture = outputs.name(options.output / "demo.png")
    complete, direct = mo.modelling.example_line()
    survey = complete.masked(mo.modelling.live_pattern(len(complete.x), dead=0.5))
    say(survey)
    with quietly():  # It warns of the dead traces, which are the point here.
        results = {"Uncorrected": mo.standard(survey, direct)}
    results["Decomposed"] = mo.decomposed(survey, direct)
    results["Full wavefield"] = mo.full_wavefield(survey, direct)
    results["Reconstructed"] = mo.standard(mo.reconstruct(survey), direct)
    results["Complete data"] = mo.standard(complete, direct)
    exact = mo.modelling.example_medium().wavefields(results["Complete data"])
    # Later, the Green's functions would need reflections from beyond the record's end.
    times = (0, complete.t[-1] - direct.traveltime[len(direct.x) // 2].max())
    say(
        "Relative errors against the exact answer, with no rescaling: every receiver and dip, "
        f"to {times[1]:.2f} s, for the central half of the focal points."
    )
    for label, fields in results.items():
        errors = mo.misfit(fields, exact, times=times, whole=True)
        say(f"  {label:16}g_minus {errors['g_minus']:.3f}   g_plus {errors['g_plus']:.3f}")
    del results["Decomposed"]
    results["Exact"] = exact
    figure, axes = new_figure(len(results), (3 * len(results), 4.6))
    mo.plotting.panels(results, times=(0.1, 1.2), axes=list(axes))
    with outputs.writing():
        outputs.write_figure(figure, picture)
