import numpy as np
import pytest

from marchops.modelling import air_gun, example_sea
from marchops.pieces import job
from marchops.pieces.plan import Plan


@pytest.fixture
def cut_into(monkeypatch):
    """From then on, every stage that can be cut is, into so many pieces on each axis."""

    def choose_always(count, workers=1):
        def choose(cost):
            fits = np.ptp(cost.ends, axis=0) > sum(cost.halo) + 2 * count * cost.blend
            return Plan(cost, tuple(np.where(fits, count, 1).tolist()), workers)

        monkeypatch.setattr(job, "choose", choose)

    return choose_always


@pytest.fixture(scope="session")
def long_survey():
    x = np.arange(110) * 20.0
    survey = example_sea().survey(x, 0.008, 128, (5, 30))
    return survey.masked(live_traces=np.abs(x[:, None] - x) <= 400)


@pytest.fixture(scope="session")
def long_model():
    return example_sea().model([-1000, 4000], np.arange(0, 601, 10)).smoothed(20)


@pytest.fixture(scope="session")
def long_records():
    x, gun = np.arange(90) * 20.0, air_gun(0.008, (5, 30))
    depths = {"source_depth": 6, "receiver_depth": 9, "spreading": "line"}
    return example_sea().records(x, x[:, None] - 40 - 20.0 * np.arange(22), gun, 144, **depths)
