"""The accuracy floors, on a finite-difference line that another program modelled."""

import re

import numpy as np
import pytest

import marchops as mo

pytestmark = [
    pytest.mark.shared_line,
    pytest.mark.filterwarnings("ignore:The wavelet of R peaks"),  # The line was recorded late.
]


@pytest.fixture(scope="module", params=["decomposed", "full_wavefield"])
def corrected(request, score, syncline):
    return score.run(request.param, syncline)


def test_the_brightest_reflector_is_at_its_depth(target):
    image, z = target
    assert z[np.abs(image.mean(axis=0)).argmax()] == pytest.approx(1110, abs=15)


def test_the_late_recording_is_reported(score, syncline):
    (note,) = mo.diagnose(score.survey(syncline)).warnings
    assert re.search(r"peaks about [678]\.\d ms late", note)


def test_the_coda_is_the_true_one(scorer, complete):
    assert scorer.truth(complete) >= 0.86


def test_psf_schemes(score, syncline, scorer, corrected, target):
    errors = scorer.errors(corrected)
    assert errors["g_minus"] <= 0.08 and errors["g_plus"] <= 0.03 and errors["f1_minus"] <= 0.035
    assert score.misfit(score.target_image(syncline, corrected)[0], target[0]) <= 0.035
