from functools import cache

import numpy as np
import pytest
from areas import area, direct_of, shuffled
from helpers import assert_adjoint, random, relative
from hypothesis import given, settings
from hypothesis import strategies as st

import marchops as mo
from marchops.cli import main
from marchops.data import compression
from marchops.kernels.tiled import Factors
from marchops.kernels.truncation import with_column
from marchops.modelling import live_pattern
from marchops.operators import MDC


@cache
def both():
    """With gains on the sources, so that it is not reciprocal."""
    survey = area(15, 56)[1]
    gains = (1 + survey.x / 2000)[:, None, None].astype("f4")
    survey = mo.Survey(survey.data * gains, survey.dt, survey.x, y=survey.y)
    return survey, mo.compress(survey, 0.01, latest=0.3)


def direct():
    return direct_of(both()[0], focal_x=[0, 50], focal_y=[25, 0])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 3), st.integers(1, 24), st.floats(0, 1), st.sampled_from([1e-4, 0.03, 0.3]))
def test_any_matrix_stays_within_its_tolerance(tiles, size, symmetry, tolerance):
    n = tiles * size
    A = random((n, n)) * 0.6 ** np.arange(n, dtype="f4") @ random((n, n), seed=1)
    A += np.float32(symmetry) * A.T
    matrix, allowed = Factors.empty(tiles, size, "f4"), (tolerance * np.linalg.norm(A) / tiles) ** 2
    for column, blocks in enumerate(A.reshape(tiles, size, tiles, size).transpose(2, 0, 1, 3)):
        matrix = with_column(matrix, column, blocks, allowed)
    unit = np.eye(n, dtype="c8").reshape(tiles, size, n)
    assert relative(matrix.multiply(unit).reshape(n, n), A) < 1.01 * tolerance
    assert relative(matrix.multiply(unit, transpose=True).reshape(n, n), A.T) < 1.01 * tolerance


def test_the_error_is_the_tolerance_and_reciprocity_saves():
    survey, small = both()
    assert 0.005 < relative(np.asarray(small.data), survey.data) < 0.0105
    assert relative(small.shifted(0.016).data[9, :, 2:], survey.data[9, :, :-2]) < 0.02
    assert small.nbytes < survey.nbytes / 2
    reciprocal = mo.compress(shuffled(area(15, 56)[1], 27)[0], 0.01, latest=0.3)
    assert reciprocal.nbytes < 0.85 * small.nbytes


@pytest.mark.parametrize("index", [7, -1, np.s_[3:40:9, 5], ([4, 2], [0, 9]), np.s_[..., 30]])
def test_it_is_indexed_as_an_array(index):
    data = both()[1].data
    np.testing.assert_allclose(data[index], np.asarray(data)[index], atol=1e-7)


@pytest.mark.parametrize("correlate", [False, True])
def test_its_mdc_is_the_dense_one(correlate):
    survey, small = both()
    tiled, dense = (
        MDC.from_traces(each.data, small.data.band, 625, 2, correlate=correlate)
        for each in (small, survey)
    )
    assert_adjoint(tiled)
    x = random(tiled.dims)
    assert relative(tiled @ x, dense @ x) < 0.011 and relative(tiled.H @ x, dense.H @ x) < 0.011


@pytest.mark.filterwarnings("ignore:.*traces are dead")
@pytest.mark.parametrize(
    "change",
    [
        lambda survey: survey.scaled(-0.5),
        lambda survey: survey.masked(live_pattern(225, 0.3)),
        lambda survey: survey.masked(live_receivers=live_pattern(225, 0.3)),
        lambda survey: survey.masked(live_traces=random((225, 225), "f4") > -1),
    ],
)
def test_a_scheme_gives_the_same(change):
    dense, tiled = (mo.standard(change(each), direct(), 4, band=(0, 33)) for each in both())
    assert relative(tiled.g_minus, dense.g_minus) < 0.02


@pytest.mark.slow
def test_it_saves_and_loads_through_the_command_line(capsys):
    both()[0].save("dense.npz")
    assert (
        main(["compress", "dense.npz", "-o", "small.npz", "--no-conditioning", "--latest", "0.3"])
        == 0
    )
    loaded = mo.load("small.npz")
    assert loaded.nbytes == both()[1].nbytes and loaded.stations == both()[0].stations
    np.testing.assert_array_equal(loaded.data[:3], both()[1].data[:3])
    assert main(["info", "small.npz"]) == 0 and "Compressed" in capsys.readouterr().out


def test_it_resumes(monkeypatch):
    columns, add = [], compression._add

    def failing(tiles, column, *blocks):
        if column == 2 and 3 not in columns:
            columns.append(3)
            raise KeyboardInterrupt
        columns.append(column)
        add(tiles, column, *blocks)

    monkeypatch.setattr(compression, "_add", failing)
    monkeypatch.setattr(compression, "SAVING", np.inf)
    with pytest.raises(KeyboardInterrupt):
        mo.compress(both()[0], latest=0.3, checkpoint="saved")
    columns[:] = [3]
    resumed = mo.compress(both()[0], latest=0.3, checkpoint="saved")
    assert set(columns) == {2, 3} and relative(resumed.data[:3], both()[1].data[:3]) < 1e-6
    with pytest.raises(mo.InputError, match="another survey, tolerance"):
        mo.compress(both()[0], 0.02, latest=0.3, checkpoint="saved")


def test_a_checkpoint_knows_every_shot():
    survey = mo.modelling.example_line(81, 64)[0]
    mo.compress(survey, 0.05, checkpoint="saved")
    unsampled = np.setdiff1d(range(81), survey.stations.spread(None, compression.SAMPLED))[20]
    data = survey.data.copy()
    data[unsampled] *= -1
    with pytest.raises(mo.InputError, match="another survey"):
        mo.compress(mo.Survey(data, survey.dt, survey.x), 0.05, checkpoint="saved")


def test_what_cannot_work_is_refused_or_warned_of():
    survey = area(5, 32)[1]
    with pytest.raises(mo.InputError, match="compress it with latest="):
        mo.standard(mo.compress(survey, 0.05, latest=0.05), direct_of(survey))
    with pytest.raises(mo.InputError, match="needs about"):
        mo.compress(survey, memory_limit=1000)
    with pytest.raises(mo.InputError, match="tolerance"):
        mo.compress(survey, 1)
    noise = mo.Survey(random(survey.data.shape, "f4"), 0.008, survey.x, y=survey.y)
    with pytest.warns(mo.MarchopsWarning, match="gained nothing"):
        mo.compress(noise)


@pytest.mark.filterwarnings("ignore:Compression has gained nothing")
def test_one_noisy_shot_is_held_to_the_tolerance_too(tiny):
    data = tiny[0].data.copy()
    data[13] += 3 * data.std() * np.random.default_rng(0).standard_normal(data[13].shape)
    small = mo.compress(mo.Survey(data, tiny[0].dt, tiny[0].x), 0.01)
    assert np.linalg.norm(small.data[:] - data) < 0.011 * np.linalg.norm(data)
