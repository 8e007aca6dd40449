"""The shared marine line, by its own score."""

import pytest
from helpers import script

pytestmark = pytest.mark.shared_line
BOUNDS = {"muted": {"r": 0.075, "g_minus": 0.17, "image": 0.13}}


def test_the_rough_line(shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "marine")
    rough = script(shared / "marine" / "rough.py")
    found = rough.measure(shared / "marine/shelf.npz", ["streamer", "nodes"])
    limits = {"r": 0.12, "g_minus": 0.3, "image": 0.15}
    assert all(found["streamer"][name] < limit for name, limit in limits.items()), found
    assert found["nodes"]["image"] < 0.055


def test_the_scores(shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "marine")
    found = script(shared / "marine" / "score.py").measure(
        shared / "marine/shelf.npz", list(BOUNDS)
    )
    for case, bounds in BOUNDS.items():
        assert all(found[case][name] < bound for name, bound in bounds.items()), found
