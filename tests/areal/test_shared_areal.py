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


def test_the_scores_on_a_small_area(areal):
    rows = areal.measure(areal.Earth(19), ["standard", "reconstructed", "decomposed"])
    for row in rows.values():
        assert row["whole"] < 0.06 and row["coda"] < 0.12, rows
