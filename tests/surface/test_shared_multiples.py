"""The shared reservoir line and the measured plate, by their own scores."""

import pytest
from helpers import script

pytestmark = [pytest.mark.shared_line, pytest.mark.slow]


def test_the_processed_streamer(shared):
    scorer = script(shared / "reservoir/score.py").Scorer(shared / "reservoir/reservoir.npz")
    assert scorer.run("streamer")["left"] < 0.24


def test_the_time_lapse(shared):
    """The reference is 1.2 ms later than the line's own primaries, which alone costs 0.165."""
    scorer = script(shared / "reservoir/score.py").Scorer(shared / "reservoir/reservoir.npz")
    found = scorer.run("lapse")
    assert found["ms"] < 0.15 and found["target"] < 0.195


def test_the_plate(shared):
    with pytest.warns(UserWarning, match="hardly cancel"):  # Most of its loudness is noise.
        found = script(shared / "measured/score.py").run("plate")
    floors = {"first": 0.35, "second": 0.41, "back_wall": 0.02, "between": 0.5}
    assert all(found[name] < floor for name, floor in floors.items()), found
