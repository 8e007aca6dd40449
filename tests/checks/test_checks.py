"""What is said of a survey that is impossible, has a bad station, or was never prepared."""

import re

import numpy as np
import pytest
from helpers import random
from hypothesis import given, settings
from hypothesis import strategies as st

import marchops as mo
from marchops.checks.excess import Excess
from marchops.checks.verdicts import cause_of_divergence
from marchops.modelling import air_gun, example_line, example_sea


def changed(survey, where, factor=1, plus=0):
    data = survey.data.copy()
    data[where] = factor * data[where] + plus
    return mo.Survey(data, survey.dt, survey.x)


def ringing(survey, frequency):
    return np.sin(2 * np.pi * frequency * survey.t) * np.hanning(len(survey.t))


@settings(max_examples=8)
@given(st.integers(0, 77), st.integers(0, 77), st.floats(3, 35))
def test_the_gain_is_the_largest_singular_value_wherever_it_is(line, shot, receiver, frequency):
    block = np.s_[shot : shot + 4, receiver : receiver + 4]
    survey = changed(line[0], block, plus=0.5 * ringing(line[0], frequency))
    matrix = survey.data @ np.exp(-2j * np.pi * frequency * survey.t) * survey.dt * survey.dx
    excess = Excess.of(survey)
    assert excess.gain == pytest.approx(np.linalg.norm(matrix, 2), rel=0.15)
    assert excess.band[0] < frequency < excess.band[1]
    for found, first in zip(excess.culprits(), (shot, receiver), strict=True):
        assert set(found) <= set(range(first, first + 4))


def test_diagnose_says_where(line):
    found = mo.diagnose(changed(line[0], np.s_[:3, :3], plus=ringing(line[0], 6.25)))
    assert found.gain > 10 and "shots at -800 to -760 m" in found.warnings[0]


@pytest.mark.parametrize(
    ("factor", "fault"), [(-1, "is reversed. Mend"), (0.1, "reversed, noisy, weak or late")]
)
def test_a_scheme_warns_of_a_bad_receiver(tiny, factor, fault):
    with pytest.warns(mo.MarchopsWarning, match=f"traces at 60 m differ.*{fault}"):
        mo.standard(changed(tiny[0], np.s_[:, 15], factor), tiny[1], 1)


@pytest.mark.filterwarnings("ignore:The wavelet of R")
def test_raw_recordings_are_not_taken_for_r():
    sea, x = example_sea(), np.arange(25) * 15.0
    records = sea.records(x, x, air_gun(0.008), 96, source_depth=6, receiver_depth=9)
    survey = mo.Survey(records.data.reshape(25, 25, -1), 0.008, x)
    with pytest.warns(mo.MarchopsWarning, match=r"raw recordings.*at 1[45]\d\d m/s"):
        mo.standard(survey, sea.direct_arrival(x, 0.008, 96, depth=420), 0)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda s: s.scaled(3), "^R is scaled too high"),
        (lambda s: changed(s, np.s_[:, 9], plus=random(128, "f4")), "^The traces at -220 m"),
        (
            lambda s: changed(s, ..., plus=ringing(s, 10) / 20),
            "^R is physically imp.*Noise or ring",
        ),
        (
            lambda s: changed(s, ..., plus=ringing(s, 1) * random((41, 41, 1), "f4")),
            "such as swell",
        ),
        (lambda s: s.shifted(0.03), "^The wavelet of R peaks about"),
        (lambda s: s, "^R shows no fault"),
    ],
    ids=["scale", "channel", "ringing", "swell", "delay", "none"],
)
def test_the_cause_of_a_divergence_follows_from_the_data(spoil, cause):
    assert re.search(cause, cause_of_divergence(spoil(example_line(41, 128)[0]), 36))
