"""Whole gathers against finite-difference Green's functions that other programs modelled."""

import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import pytest

import marchops as mo
from marchops.cli import main
from marchops.imaging.delay import wavelet_delay

pytestmark = pytest.mark.shared_line

PYLOPS, SYNCLINE, SHELF = range(3)


def assert_below(errors, whole, coda):
    assert errors["whole"] <= whole and errors["coda"] <= coda, errors


@pytest.mark.parametrize(
    ("index", "case", "whole", "coda"),
    [
        (PYLOPS, "standard", 0.053, 0.165),
        (PYLOPS, "reconstructed", 0.075, 0.28),
        (PYLOPS, "decomposed", 0.115, 0.42),
        (PYLOPS, "full_wavefield", 0.115, 0.42),
        (SHELF, "standard", 0.2, 0.235),
        (SHELF, "decomposed", 0.21, 0.27),
    ],
)
def test_whole_gathers(index, case, whole, coda, whole_score):
    line = whole_score.load(whole_score.LINES[index])
    too_wide = index == PYLOPS and case in ("decomposed", "full_wavefield")
    warned = pytest.warns(mo.MarchopsWarning, match="dead from 1290 to 1470 m")
    with warned if too_wide else nullcontext():
        fields = whole_score.run(case, line)
    assert_below(whole_score.errors(fields, line), whole, coda)


@pytest.mark.parametrize("index", [PYLOPS, SYNCLINE, SHELF])
def test_one_focal_point_from_the_model(index, whole_score):
    line = whole_score.load(whole_score.LINES[index])
    survey = mo.Survey(line["reflection"], line["dt"], line["x"])
    model = mo.Model(line["smooth_velocity"], line["model_x"], line["model_z"])
    assert wavelet_delay(survey, model) == 0

    middle = [len(line["true_green_x"]) // 2]
    line |= {name: line[name][middle] for name in ("true_green", "true_green_x")}
    fields = mo.standard(
        survey, mo.direct_arrival(survey, model, line["depth"], line["true_green_x"])
    )
    for name in ("g_plus", "g_minus"):  # The score looks a gather up by its station.
        setattr(fields, name, np.repeat(getattr(fields, name), len(survey.x), axis=0))
    assert_below(
        whole_score.errors(fields, line), *[(0.053, 0.165), (0.3, 0.3), (0.21, 0.24)][index]
    )


@pytest.mark.parametrize(
    ("arguments", "whole", "coda"),
    [
        ("su/reflection.su su/direct.su", 0.14, 0.18),
        ("su/reflection_gaps.su su/direct.su", 0.14, 0.19),
        ("su/reflection_gaps.su su/direct.su --scheme full-wavefield", 0.14, 0.2),
    ],
)
def test_the_main_job_runs_from_files(arguments, whole, coda, shared, whole_score, capsys):
    subprocess.run([sys.executable, shared / "syncline" / "write_su.py", "su"], check=True)
    lag = str(whole_score.RECORDING_LAG)
    options = ["--scale", "2", "--delay", lag, "--direct-delay", lag, "-o", "out"]
    assert main(["run", *arguments.split(), *options]) == 0 and not capsys.readouterr().err
    line = whole_score.load(whole_score.LINES[SYNCLINE])
    assert_below(whole_score.errors(mo.load("out/wavefields.npz"), line), whole, coda)
