"""The accuracy floors, on a finite-difference line that another program modelled."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import relative

import marchops as mo
from marchops.cli import main

pytestmark = pytest.mark.shared_line


@pytest.fixture(scope="module", params=["decomposed", "full_wavefield"])
def corrected(request, score, syncline):
    return score.run(request.param, syncline)


def test_the_brightest_reflector_is_at_its_depth(target):
    image, z = target
    assert z[np.abs(image.mean(axis=0)).argmax()] == pytest.approx(1110, abs=15)


def test_a_direct_arrival_from_the_model_serves(score, syncline, scorer, complete):
    survey = score.survey(syncline)
    model = mo.Model(syncline["smooth_velocity"], syncline["model_x"], syncline["model_z"])
    direct = mo.direct_arrival(survey, model, syncline["depth"])
    assert scorer.truth(mo.standard(survey, direct)) > scorer.truth(complete) - 0.05


def test_the_coda_is_the_true_one(scorer, complete):
    assert scorer.truth(complete) >= 0.86


def test_psf_schemes(score, syncline, scorer, corrected, target):
    errors = scorer.errors(corrected)
    assert errors["g_minus"] <= 0.25 and errors["g_plus"] <= 0.21 and errors["f1_minus"] <= 0.19
    assert score.misfit(score.target_image(syncline, corrected)[0], target[0]) <= 0.29


def test_the_main_job_runs_from_files(shared, score, syncline):
    subprocess.run([sys.executable, shared / "syncline" / "write_su.py", "su"], check=True)
    job = "run su/reflection_gaps.su su/direct.su --scale 2 --scheme full-wavefield -o out"
    assert main([*job.split(), "--iterations", "2"]) == 0
    direct = mo.DirectArrival(syncline["direct"], syncline["dt"], syncline["x"], syncline["depth"])
    survey = score.survey(syncline, live_sources=syncline["live_sources"])
    expected = mo.full_wavefield(survey, direct, 2)
    assert relative(mo.load("out/wavefields.npz").g_minus, expected.g_minus) < 0.01
