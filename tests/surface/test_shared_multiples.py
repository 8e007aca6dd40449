"""The shared reservoir line and the measured plate, by their own scores."""

import pytest
from helpers import script

pytestmark = [pytest.mark.shared_line, pytest.mark.slow]


@pytest.mark.parametrize(("case", "floor"), [("weak", 0.15), ("streamer", 0.28)])
def test_the_reservoir(case, floor, shared):
    scorer = script(shared / "reservoir/score.py").Scorer(shared / "reservoir/reservoir.npz")
    assert scorer.run(case)["left"] < floor


def test_the_plate(shared):
    found = script(shared / "measured/score.py").run("plate")
    floors = {"first": 0.35, "second": 0.41, "back_wall": 0.02, "between": 0.5}
    assert all(found[name] < floor for name, floor in floors.items()), found
