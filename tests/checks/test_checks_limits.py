"""The cases that the constants of the checks exist for."""

import numpy as np
import pytest

import marchops as mo
from marchops.checks.gaps import warn_of_wide_gaps, wide_gaps
from marchops.core.text import LISTED
from marchops.geometry import Line
from marchops.geometry.rays import Rays

X = 10.0 * np.arange(101)


def with_gaps(*gaps):
    live = np.ones(101, bool)
    for first, last in gaps:
        live[first : last + 1] = False
    data = np.broadcast_to(np.arange(4, dtype="f4"), (101, 101, 4))
    return mo.Survey(data, 0.004, X, live)


def rays():
    return Rays(Line(X), Line(X), 200.0, np.hypot(X[:, None] - X, 200) / 2000)


def test_a_gap_is_wide_from_one_and_a_half_wavelengths():
    assert not wide_gaps(with_gaps((40, 52)), 100) and wide_gaps(with_gaps((40, 55)), 100)


def test_a_gap_harms_the_points_that_see_it_within_thirty_degrees():
    with pytest.warns(mo.MarchopsWarning, match="harms the focal points from .*290 to 710 m"):
        warn_of_wide_gaps(with_gaps((40, 60)), rays(), 100)


def test_a_message_names_a_few_places_and_counts_the_rest():
    survey = with_gaps(*[(first, first + 5) for first in range(5, 95, 10)])
    with pytest.warns(mo.MarchopsWarning, match="and in 5 narrower gaps") as caught:
        warn_of_wide_gaps(survey, rays(), 20)
    assert str(caught[0].message).count("which harms") == LISTED
