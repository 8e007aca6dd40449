"""Dipping layers that another program modelled exactly."""

import sys

import pytest
from helpers import script

pytestmark = pytest.mark.shared_line


@pytest.fixture
def areal(shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "areal")
    yield script(shared / "areal" / "score.py")
    sys.modules.pop("exact")


@pytest.mark.parametrize(
    ("side", "case", "whole", "coda"),
    [
        (23, "standard", 0.045, 0.085),
        (15, "reconstructed", 0.095, 0.15),
        (15, "decomposed", 0.095, 0.15),
    ],
)
def test_the_score_on_a_small_area(side, case, whole, coda, areal):
    errors = areal.measure(areal.Earth(side), [case])[case]
    assert errors["whole"] < whole and errors["coda"] < coda, errors
