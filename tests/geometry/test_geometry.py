import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from marchops.geometry import Line
from marchops.geometry.line import nearest_shares


@given(st.sets(st.integers(0, 30), min_size=1))
def test_shares_add_up_to_the_line_between_the_outer_sources(live):
    shares = nearest_shares(np.array(sorted(live), float))
    assert shares.sum() == max(live) - min(live) + 1 and shares.min() >= 1


@given(live=st.lists(st.booleans(), min_size=2, max_size=12), step=st.sampled_from([-5.0, 12.5]))
def test_gaps_hold_every_dead_point_and_no_other(live, step):
    gaps, found = Line(step * np.arange(len(live))).gaps(np.array(live)), np.ones(len(live), bool)
    for dead, width in gaps:
        assert width == abs(step) * (found[dead].sum() + 1) <= gaps[0][1]
        found[dead] = False
    assert found.tolist() == live


@pytest.mark.parametrize("step", [-10.0, 25.0])
def test_the_steepest_slope_ignores_a_stray_pick(step):
    line = Line(step * np.arange(200))
    times = line.delays(np.array([1e-4, -4e-4]))
    times[90] += 0.5
    assert line.steepest_slope(times) == pytest.approx(4e-4)
