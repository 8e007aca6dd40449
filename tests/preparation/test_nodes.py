from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_adjoint, banded, random, relative
from marine_truth import GUN
from pylops.waveeqprocessing import WavefieldDecomposition
from seismic_files import write_records

import marchops as mo
from marchops import preparation as steps
from marchops.modelling import Layered, example_sea
from marchops.operators import MDC, Band, Window
from marchops.schemes.solving.rayleigh import rayleigh_equations, velocities

X = np.arange(-30, 31) * 20.0
LINE = steps.Settings("line")


def recorded(medium=None, shots=X, depth=170, spreading="line"):
    options = {"source_depth": 6, "receiver_depth": depth, "spreading": spreading, "nodes": True}
    return (medium or example_sea()).records(shots, X, GUN, 176, **options)


@pytest.fixture(scope="module")
def nodes():
    clean = recorded()
    return replace(clean, data=-300 * clean.data, vertical=60 * clean.vertical)


def vertical_wave(data):
    """What the middle of the line returns of a vertical plane wave, after the first 0.1 s."""
    return banded(np.hanning(61) @ data[25:36].mean(axis=0))[12:125]


def test_calibration_and_separation(nodes):
    found = steps.calibrate(steps.gather_nodes(nodes, LINE), LINE)
    assert found.gain == pytest.approx(-5, rel=0.02)
    assert found.water_velocity == pytest.approx(1500, abs=4)
    f = np.linspace(8, 32, 9)
    assert relative(found.signature.spectrum(f), -300 * GUN.spectrum(f)) < 0.05
    water = steps.gather_nodes(recorded(Layered([200], [1500] * 2, [1000] * 2)), LINE)
    waves, steep = steps.separate(water, LINE), np.s_[30, 22:39]
    assert relative(banded(waves.down[steep]), banded(water.pressure[steep])) < 0.02
    np.testing.assert_allclose(
        (waves.up + waves.down)[steep][:, 9:90], water.pressure[steep][:, 9:90], atol=2e-4
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pylops")
def test_separation_agrees_with_pylops():
    gathers = steps.gather_nodes(recorded(), LINE)
    p, v = (each[30].astype(float) for each in (gathers.pressure, gathers.vertical))
    sizes = (176, 61, 0.008, 20.0, 1000.0, 1500.0)
    up, _ = WavefieldDecomposition(p, v / 1.5e6, *sizes, (256, 512), 95, 5, kind="analytical")
    steep = np.s_[22:39, 40:150]
    assert relative(banded(steps.separate(gathers, LINE).up[30])[steep], banded(up)[steep]) < 0.05


@pytest.mark.parametrize(
    ("options", "bound"), [({}, 0.06), ({"spreading": "point"}, 0.2), ({"depth": 199.9}, 0.08)]
)
def test_the_response_below_the_nodes(options, bound):
    records = recorded(**options)
    survey = mo.prepare(records, options.get("spreading", "line"))
    exact = example_sea().survey(X, 0.008, 176, depth=round(records.depth))
    assert survey.depth == records.depth and np.array_equal(survey.x, X)
    assert relative(vertical_wave(survey.data), vertical_wave(exact.data)) < bound


def test_each_node_s_own_gain_and_polarity(nodes):
    gains = np.random.default_rng(0).uniform(0.5, 1.5, (2, 61))
    gains[1, 17] *= -1
    p, v = np.tile(gains, 61)[..., None]
    found = steps.balance_nodes(
        replace(nodes, data=nodes.data * p, vertical=nodes.vertical * v), LINE
    )
    for ours, true in ((found.data, nodes.data), (found.vertical, nodes.vertical)):
        assert relative(ours * np.vdot(true, true) / np.vdot(ours, true), true) < 0.03


def test_a_component_that_is_not_vertical_is_noticed(nodes):
    with (
        pytest.warns(mo.MarchopsWarning, match="physically impossible.*geophones do not match"),
        pytest.warns(mo.MarchopsWarning, match="gain is poorly determined"),
    ):
        mo.prepare(replace(nodes, vertical=nodes.vertical * nodes.offset[:, None]), "line")


@pytest.mark.slow
def test_rayleigh_with_irregular_shots():
    shots = np.sort(np.random.default_rng(0).uniform(-620, 620, 90)).round()
    nodes = recorded(shots=np.unique(shots))
    model = example_sea().model(X, np.arange(0, 901, 5))
    direct = mo.direct_arrival(nodes, model.smoothed(10), 600)
    fields = mo.rayleigh(nodes, direct, spreading="line")
    expected = mo.standard(example_sea().survey(X, 0.008, 176, depth=170), direct)
    assert fields.history[0].status == "converged" and fields.settings["scheme"] == "rayleigh"
    images = [mo.migrate(mo.redatum(each), model).data[20:41] for each in (fields, expected)]
    assert relative(*images) < 0.2
    assert relative(fields.f1_minus[30, 20:41], expected.f1_minus[30, 20:41]) < 0.26


def test_the_rayleigh_equations_are_adjoint():
    band = Band.between(5, 30, dt=0.01, nfft=32)
    U, D = (MDC(random((len(band), 4, 3), seed=seed), 2) for seed in (1, 2))
    windows = (Window(band, np.full((4, 2), stop), start=-0.05) for stop in (0.1, 0.06))
    assert_adjoint(rayleigh_equations(U, D, *windows))


def test_components_pair_up_in_any_order(nodes):
    few = nodes.select(nodes.shot < 9)
    order = np.random.default_rng(0).permutation(len(few.data))
    write_records("p", few, trid=11), write_records("z", few, few.vertical, keep=order, trid=12)
    np.testing.assert_array_equal(mo.read_records("p", vertical="z").vertical, few.vertical)
    for options, message in [
        ({"keep": order[1:]}, "p, trace .* no partner"),
        ({"east": 7}, "no partner"),
        ({"dt": 4000}, "dt is 0.008 s and 0.004 s"),
        ({"data": few.vertical[:, :50]}, "176 and 50 samples"),
        ({"data": few.data}, "same samples"),
    ]:
        write_records("other", few, **{"data": few.vertical} | options)
        with pytest.raises(mo.InputError, match=f"do not pair up.*{message}"):
            mo.read_records("p", vertical="other")
    with pytest.raises(mo.InputError, match="holds the vertical component.*hydrophones first"):
        mo.read_records("z", vertical="p")
    with pytest.raises(mo.InputError, match="Records of nodes"):
        mo.rayleigh(mo.read_records("p"), None)


def test_point_sources_at_the_nodes_become_line_sources():
    point = steps.gather_nodes(recorded(shots=X[24:37], spreading="point"), steps.Settings())
    line = steps.gather_nodes(recorded(shots=X[24:37]), LINE)
    steep = np.s_[6, 25:36]
    assert relative(*(banded(each.pressure[steep])[:, :50] for each in (point, line))) < 0.05


@pytest.mark.parametrize(
    "response",
    [lambda s: s**2 / (s**2 + 1.4 * 12 * s + 12**2), lambda s: s / 20],
    ids=["a 12 Hz geophone", "an accelerometer"],
)
def test_a_sensor_that_is_not_flat_is_calibrated(nodes, response):
    gain = response(1j * np.fft.rfftfreq(2048, nodes.dt))
    real = replace(nodes, vertical=np.fft.irfft(np.fft.rfft(nodes.vertical, 2048) * gain)[:, :176])
    line = steps.Settings("line", water_velocity=1500)
    found, flat = (steps.calibrate(steps.gather_nodes(each, line), line) for each in (real, nodes))
    assert relative(*(banded(each.gathers.vertical)[..., :160] for each in (found, flat))) < 0.01


def test_components_that_share_a_file_with_a_dead_geophone_at_the_origin(nodes):
    order = np.repeat(np.arange(len(nodes.data)), 3)
    data = np.stack([nodes.data, nodes.vertical, -nodes.data], 1).reshape(len(order), -1)
    codes = np.tile([11, 12, 13], len(nodes.data))
    codes[(codes == 12) & (nodes.receiver_x[order] == 0)] = 2
    found = mo.read_records(write_records("a", nodes.select(order), data, trid=codes), "a")
    np.testing.assert_array_equal(found.data, nodes.data)
    np.testing.assert_array_equal(found.vertical, nodes.vertical * (nodes.receiver_x != 0)[:, None])


def test_navigation_in_a_folder_of_shots_is_passed_over(nodes, tmp_path):
    write_records("shots", nodes)
    (tmp_path / "line.p190").write_text("H0100 SURVEY AREA\nSLINE1 101 0.0\n")
    assert mo.read_records(tmp_path).data.shape == nodes.data.shape


def test_rayleigh_against_the_exact_wavefields(nodes):
    sea = example_sea()
    below = Layered(sea.interfaces - 170, sea.velocity, sea.density)
    arrival = below.direct_arrival(X, 0.008, 176, depth=430)
    direct = mo.DirectArrival(arrival.data, arrival.dt, X, 600, arrival.traveltime)
    fields = mo.rayleigh(nodes, direct, spreading="line", condition=False)
    exact = below.wavefields(replace(fields, depth=430))
    central = np.ix_(range(20, 41), fields.t < 0.8)
    for name, bound in {"g_minus": 0.2, "g_plus": 0.03, "f1_minus": 0.135, "f1_plus": 0.07}.items():
        assert relative(fields.gathers(name, 30)[central], exact.gathers(name, 30)[central]) < bound


def test_rayleigh_sums_over_the_velocity_that_the_geophones_record(nodes):
    """Flat layers accept any weight, but elsewhere only this one obeys reciprocity."""
    gathers = steps.calibrate(steps.gather_nodes(nodes, LINE), LINE).gathers
    survey = example_sea().survey(X, 0.008, 176, depth=170)
    direct = example_sea().direct_arrival(X, 0.008, 176, depth=430, focal_x=[0])
    problem = mo.schemes.Problem(survey, mo.DirectArrival(direct.data, direct.dt, [0], 600))
    U, D = velocities(steps.separate(gathers, LINE), GUN, problem, 1500)
    at = np.abs(problem.band.f - 20).argmin()
    recorded = np.fft.rfft(gathers.vertical[30], problem.band.nfft)[:, problem.band.start + at]
    # The plane waves of the middle shot, to 40° from the vertical.
    waves = np.hanning(61) * np.cos(2 * np.pi * 20 / 1500 * np.outer(np.linspace(0, 0.64, 9), X))
    ours, true = waves @ (D.kernel - U.kernel)[at, 30], waves @ recorded
    assert relative(ours * np.vdot(ours, true) / np.vdot(ours, ours), true) < 0.08


@pytest.mark.parametrize("missing", ["node", "shot"])
def test_a_gap_is_named_and_does_not_spoil_the_calibration(missing, nodes):
    places = nodes.receiver_x if missing == "node" else nodes.source_x
    gappy = nodes.select((places <= -100) | (places >= 140))
    with pytest.warns(mo.MarchopsWarning) as caught:
        found = mo.prepare(gappy, "line", condition=False).preparation
    assert f"No {missing} is live from -100 to 140 m" in str(caught[0].message)
    assert found.settings["water_velocity"] == pytest.approx(1500, abs=8)
    assert not any("poorly determined" in str(each.message) for each in caught)
