"""``marchops demo``."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import marchops as mo
from marchops.cli import common
from marchops.store import require_writable


def register(commands: Any) -> None:
    parser = common.add_command(commands, "demo", demo)
    parser.add_argument("-o", "--output", type=Path, default="marchops-demo", metavar="FOLDER")


def demo(arguments: argparse.Namespace) -> None:
    """Model a line, kill half of its shots, and compare the schemes."""
    picture = require_writable(arguments.output / "demo.png")
    complete, direct = mo.modelling.example_line()
    survey = complete.masked(mo.modelling.live_pattern(len(complete.x), dead=0.5))
    common.say(survey)
    reference = mo.standard(complete, direct)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*traces are dead")  # That is the point here.
        results = {"Uncorrected": mo.standard(survey, direct)}
    results["Decomposed"] = mo.decomposed(survey, direct)
    results["Full wavefield"] = mo.full_wavefield(survey, direct)
    results["Reconstructed"] = mo.standard(mo.reconstruct(survey), direct)
    common.say("Relative errors against the standard scheme on the complete data:")
    for label, fields in results.items():
        errors = (f"{name} {error:.3f}" for name, error in mo.misfit(fields, reference).items())
        common.say(f"  {label:16}" + "   ".join(errors))
    del results["Decomposed"]
    results["Reference"] = reference
    figure, axes = common.new_figure(len(results), (3.3 * len(results), 4.6))
    mo.plotting.panels(results, axes=list(axes))
    common.save_figure(figure, picture)
