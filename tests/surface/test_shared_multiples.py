"""The shared reservoir line, the measured plates and the real logs, by their own scores."""

import pytest
from helpers import script

pytestmark = [pytest.mark.shared_line, pytest.mark.slow]


def test_the_processed_streamer(shared):
    scorer = script(shared / "reservoir/score.py").Scorer(shared / "reservoir/reservoir.npz")
    assert scorer.run("streamer")["left"] < 0.23


def test_the_time_lapse(shared):
    scorer = script(shared / "reservoir/score.py").Scorer(shared / "reservoir/reservoir.npz")
    found = scorer.run("lapse")
    assert found["ms"] < 0.15 and found["target"] < 0.07


@pytest.mark.parametrize(
    ("case", "first", "second"),
    [("plate", 0.33, 0.39), ("plate_blind", 0.34, 0.40), ("plate2", 0.68, 0.72)],
)
def test_the_plates(case, first, second, shared):
    found = script(shared / "measured/score.py").run(case)
    floors = {"first": first, "second": second, "back_wall": 0.01, "between": 0.15}
    assert all(found[name] < floor for name, floor in floors.items()), found


@pytest.mark.parametrize(
    ("case", "floors"),
    [
        ("blind", {"mean": 0.58, "worst": 0.92}),
        ("well", {"mean": 0.25}),
        ("tie", {"F03-02": 0.045, "L07-01": 0.06, "L-30": 0.2}),
        ("stack", {"left": 0.28}),
        ("redatum", {"short": 0.105, "long": 0.105, "double_focus": 0.01}),
    ],
)
def test_the_real_logs(case, floors, shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "logs")
    found = script(shared / "logs/score.py").run(case, 0)
    assert all(found[name] < floor for name, floor in floors.items()), found
