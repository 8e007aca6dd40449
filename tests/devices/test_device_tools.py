"""The processing tools, long lines and the commands."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import relative

import marchops as mo
from marchops.cli import main
from marchops.core.arrays import on_device
from marchops.core.digest import digest
from marchops.data.survey import with_traces
from marchops.modelling import example_sea
from marchops.pieces import job
from marchops.pieces.plan import Plan
from marchops.surface import prediction

pytestmark = pytest.mark.filterwarnings("ignore::marchops.MarchopsWarning")

AGREED = 0.002


def moved(survey, put):
    return with_traces(survey, put(survey.data))


@pytest.fixture(scope="module")
def sea():
    survey = example_sea().survey(20.0 * np.arange(21), 0.008, 112, (5, 30))
    return survey, {"calibration": mo.Calibration([0, 62.5], np.ones(2)), "condition": False}


@pytest.fixture(scope="module")
def cable():
    x, earth = 20.0 * np.arange(70), example_sea()
    survey = earth.survey(x, 0.008, 96, (5, 25)).masked(live_traces=np.abs(x[:, None] - x) <= 200)
    model = earth.model([-1000, 3000], np.arange(0, 301, 10)).smoothed(20)
    return survey, model


@pytest.fixture
def predicted_on_device(monkeypatch):
    """For each set of equations that is made, whether its survey is on a device."""
    found, surface = [], prediction.Predictor.surface

    def watched(self, shots):
        found.append(on_device((made := surface(self, shots)).survey.data))
        return made

    monkeypatch.setattr(prediction.Predictor, "surface", watched)
    return found


@pytest.mark.parametrize("horizon", [None, 0.5])
def test_demultiple(horizon, sea, put, assert_same, predicted_on_device):
    survey, options = sea
    found = mo.demultiple(moved(survey, put), horizon, **options)
    assert all(predicted_on_device)
    due = mo.demultiple(survey, horizon, **options)
    assert_same(found.multiples, due.multiples, AGREED)
    assert_same(found.data, due.data, AGREED)
    assert repr(found) == repr(due)


def test_isolate(sea, put, assert_same, predicted_on_device):
    survey, options = sea
    found = mo.isolate(moved(survey, put), 0.35, 0.7, **options)
    assert all(predicted_on_device)
    assert_same(found.data, mo.isolate(survey, 0.35, 0.7, **options).data, AGREED)


@pytest.mark.slow
def test_a_long_line_is_cut_as_on_numpy(cable, put, assert_same, monkeypatch):
    def in_two(cost):
        return Plan(cost, (2 if np.ptp(cost.ends) > sum(cost.halo) else 1,))

    survey, model = cable
    direct = mo.direct_arrival(survey, model, 150, aperture=200)
    gappy = survey.masked(np.arange(len(survey.x)) % 5 != 2)
    monkeypatch.setattr(job, "choose", in_two)
    found, due = (mo.standard(each, direct, 2) for each in (moved(survey, put), survey))
    assert found.aperture == due.aperture > 0
    assert_same(found.g_minus, due.g_minus, AGREED)
    assert_same(mo.redatum(found).data, mo.redatum(due).data, AGREED)
    found, due = (mo.reconstruct(each, iterations=2) for each in (moved(gappy, put), gappy))
    assert_same(found.data, due.data, AGREED)
    found, due = (mo.redatum_survey(each, model, 150) for each in (moved(survey, put), survey))
    assert_same(found.data, due.data, AGREED)


def test_other_tools_take_a_copy_to_the_host(tiny, put):
    survey, direct = tiny
    there = moved(survey, put)
    model = mo.Model(np.full((2, 31), 2000), x=[-2000, 2000], z=10.0 * np.arange(31))
    assert relative(mo.migrate(there, model).data, mo.migrate(survey, model).data) == 0
    assert str(mo.diagnose(there)) == str(mo.diagnose(survey))
    fields = mo.standard(there, direct, 2)
    assert max(mo.misfit(fields, mo.standard(survey, direct, 2)).values()) < AGREED
    mo.write_traces("shots.sgy", there)
    np.testing.assert_array_equal(mo.read_survey("shots.sgy").data, survey.data)
    mo.plotting.shot(there), mo.plotting.gather(fields), mo.plotting.panels({"one": fields})
    assert len(plt.get_fignums()) == 3


def test_a_checkpoint_knows_an_array_by_its_values(put):
    one, same, other = (digest(put(np.float32([1, value]))) for value in (2, 2, 3))
    assert one == same != other


def gpu(name):
    return pytest.param(name, marks=pytest.mark.gpu)


@pytest.fixture(params=["torch:cpu", "jax:cpu", gpu("cuda"), gpu("jax:gpu"), gpu("cupy")])
def device(request, tiny):
    try:
        assert on_device(tiny[0].to_device(request.param).data)
    except (ImportError, mo.InputError) as error:
        pytest.skip(str(error))
    return request.param


def test_the_commands_take_a_device(device, tiny_gappy, monkeypatch):
    tiny_gappy[0].save("survey.npz"), tiny_gappy[1].save("direct.npz")
    devices, step = [], mo.schemes.Scheme.step

    def watched(scheme):
        devices.append(on_device(scheme.f0))
        return step(scheme)

    monkeypatch.setattr(mo.schemes.Scheme, "step", watched)
    for name in (device, "cpu"):
        common = ["-o", name.replace(":", "-"), "--device", name, "--iterations", "2"]
        assert main(["run", "survey.npz", "direct.npz", *common]) == 0
        assert main(["reconstruct", "survey.npz", *common]) == 0
    assert devices == [True, True, False, False]
    for file, name in (("wavefields.npz", "g_minus"), ("survey.npz", "data")):
        both = (mo.load(f"{each}/{file}") for each in (device.replace(":", "-"), "cpu"))
        assert relative(*(getattr(each, name) for each in both)) < AGREED


def test_the_prediction_runs_on_a_named_device(device, sea, predicted_on_device):
    survey, options = sea
    found = mo.demultiple(survey, 0.5, device=device, **options)
    assert all(predicted_on_device) and isinstance(found.multiples, np.ndarray)
    assert relative(found.multiples, mo.demultiple(survey, 0.5, **options).multiples) < AGREED


@pytest.mark.parametrize("name", ["cuda:99", "quantum", "jax:cpu:9"])
def test_a_device_that_is_not_there_is_refused(name, tiny):
    pytest.importorskip("jax" if "jax" in name else "torch")
    with pytest.raises(mo.InputError, match="cannot be used.*such as"):
        tiny[0].to_device(name)


def test_a_compressed_survey_is_not_written_out_for_a_device(device, tiny):
    with pytest.raises(mo.InputError, match="Compressed runs on NumPy only"):
        mo.compress(tiny[0]).to_device(device)


def test_integer_samples_can_be_scaled(put, assert_same):
    data = np.arange(16, dtype="int16").reshape(2, 2, 4)
    assert_same(mo.Survey(put(data), 0.004, [0, 10]).scaled(0.5).data, np.float32(data / 2))


def test_jax_does_not_lower_the_precision_unseen(tiny):
    pytest.importorskip("jax")
    with pytest.raises(mo.InputError, match="jax_enable_x64"):
        mo.standard(tiny[0].to_device("jax:cpu"), tiny[1], 1, dtype="float64")
