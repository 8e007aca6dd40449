import numpy as np
import pytest
from helpers import extra, relative
from matplotlib.figure import Figure
from scipy.special import j0

import marchops as mo
from marchops.modelling import Layered, deep_contrast_model, fd_green

DT = 0.008


def focused(survey, model, depth, x):
    return mo.standard(survey, mo.direct_arrival(survey, model, depth, x=x))


def under_wavelet(spectrum, fields, t):
    """The even traces of a (..., frequency) impulse response, as a function of frequency."""
    f = np.linspace(0, 0.5 / DT, 1025)
    wavelet = np.interp(f, fields.band.f, fields.wavelet.real, 0, 0) * DT
    return 2 * f[1] * (spectrum(f) * wavelet).real @ np.cos(2 * np.pi * np.outer(f, t))


def test_vertical_waves_in_layers():
    """A source in the second layer rings there, and is heard in the third."""
    density, speed = np.array([1000, 2600, 1300]), np.array([1800, 2000, 2400])
    earth = Layered([150, 450], speed, density)
    survey, model = earth.survey([0], DT, 256), earth.model([0], np.arange(0, 800, 1.0))
    source, receiver = (focused(survey, model, depth, None) for depth in (280, 650))
    Z = density * speed
    up, down = (Z[0] - Z[1]) / (Z[0] + Z[1]), (Z[2] - Z[1]) / (Z[2] + Z[1])

    def spectrum(f):
        def way(metres, layer=1):
            return np.exp(-2j * np.pi * f * metres / speed[layer])

        leaving = (1 + up * way(260)) / (1 - up * down * way(600))
        return 2 * Z[1] / 2 * leaving * way(170) * (1 + down) * way(200, 2)

    found = mo.homogeneous_green(source, receiver, model)
    assert relative(found.data[0, 0], under_wavelet(spectrum, source, found.t)) < 0.06
    swapped = mo.homogeneous_green(receiver, source, model)
    assert relative(swapped.data, found.data) < 0.05


def test_the_medium_above_buried_stations_does_not_count():
    earth = Layered([80, 400], [1500, 2400, 2400], [1000, 2200, 3000])
    survey, z = earth.survey([0], DT, 128, depth=200), np.arange(0, 800, 2.0)
    models = earth.model([0], z), Layered([400], [2400] * 2, [2200, 3000]).model([0], z)
    receiver, event = focused(survey, models[0], 600, None), np.eye(128)[[60]]
    found = [mo.homogeneous_green(event, receiver, model).data for model in models]
    assert relative(*found) < 1e-3


@pytest.fixture(scope="module")
def uniform():
    """Its one reflector is too weak to count."""
    earth = Layered([700], [2000, 2000], [1500, 1501])
    survey = earth.survey(np.arange(-600, 601, 20.0), DT, 128)
    return survey, earth.model(survey.x, np.arange(0, 600, 10.0))


@pytest.mark.filterwarnings("ignore:.*too weak")
def test_a_line_source_in_a_uniform_medium(uniform):
    survey, model = uniform
    source, receivers = (
        focused(survey, model, 400, [20]),
        focused(survey, model, [100, 150], [0, 80]),
    )
    found = mo.homogeneous_green(source, receivers, model)
    distances = np.linalg.norm(found.receivers - found.sources, axis=1)[:, None]

    def spectrum(f):
        return 1500 * np.pi * f * j0(2 * np.pi * f * distances / 2000)

    assert relative(found.data[0], under_wavelet(spectrum, source, found.t)) < 0.14
    drawn = mo.plotting.virtual_shot(found, ax=Figure().subplots()).images[0].get_array()
    np.testing.assert_array_equal(drawn, found.data[0][:, found.t >= 0].T)
    found.save("a.npz")
    np.testing.assert_array_equal(mo.load("a.npz").receivers, [[0, 100], [80, 150]])

    recorded = np.pad(
        (source.g_plus + source.g_minus)[0, :, source.samples - 1 :], ((0, 0), (5, 0))
    )
    event = mo.homogeneous_green(recorded * 1500 * 2000 / 2, receivers, model, origin_time=5 * DT)
    assert relative(event.data[..., np.abs(event.t) <= found.t[-1]], found.data) < 0.02

    shots = mo.snapshots(survey, model, (20, 400), [0.128, 0.152], [100, 150], [0, 80])
    wanted = found.data[0][:, np.isin(np.rint(found.t / DT), [16, 19])].T
    assert relative(shots.data[:, [0, 1], [0, 1]], wanted) < 0.05
    shots.save("b.npz")
    np.testing.assert_array_equal(mo.load("b.npz").source, [20, 400])
    panels = mo.plotting.snapshots(shots, axes=Figure().subplots(1, 2))
    np.testing.assert_array_equal(panels[1].images[0].get_array(), shots.data[1].T)
    film = mo.plotting.animation(shots, ax=Figure((2, 2)).subplots())
    assert film.to_jshtml().count("data:image/png") == 2


def test_bad_sources(tiny):
    fields = mo.standard(*tiny)
    model = mo.modelling.example_medium().model(tiny[0].x, [0, 700])
    event = np.ones((25, 96))
    for source, options, words in (
        (event.T, {}, r"give it as \(station, time\)"),
        (event * np.nan, {}, "NaN"),
        (event, {"origin_time": 40}, "origin_time"),
        (event[:, :20], {}, "records end before"),
        (fields, {"origin_time": 0.1}, "for a recorded event"),
        (mo.standard(*mo.modelling.example_line(21, 96)), {}, "other stations"),
    ):
        with pytest.raises(mo.InputError, match=words):
            mo.homogeneous_green(source, fields, model, **options)
    event = np.random.default_rng(0).standard_normal(event.shape) * (np.arange(25) < 5)[:, None]
    with pytest.raises(mo.InputError, match="20 of the event's 25 traces are dead"):
        mo.homogeneous_green(event, fields, model)
    with pytest.warns(mo.MarchopsWarning, match="focus both with one wavelet"):
        mo.homogeneous_green(fields, mo.standard(*tiny, wavelet=9), model)
    uneven = mo.Snapshots(np.ones((1, 2, 3)), np.zeros(1), np.arange(2), np.array([1, 2, 9]))
    with pytest.raises(mo.InputError, match="not evenly spaced"):
        mo.plotting.snapshots(uneven)
    with pytest.raises(mo.InputError, match="give earlier ones"):
        mo.snapshots(tiny[0], model, (0, 400), [300], [200])
    with pytest.raises(mo.InputError, match=r"give \(x, depth\)"):
        mo.snapshots(tiny[0], model, (0, 0, 400), [0.1], [200])


@pytest.mark.slow
def test_finite_differences_record_at_depth():
    extra("devito")
    model = deep_contrast_model(600)
    down, up = (
        fd_green(model, [x], DT, 64, point=at, depth=z)
        for x, z, at in ((50, 700, (0, 280)), (0, 280, (50, 700)))
    )
    assert relative(down, up) < 0.01


@pytest.fixture(scope="module")
def line():
    x, earth = 20.0 * np.arange(-25, 26), mo.modelling.example_medium()
    return earth.survey(x, DT, 128), earth.model(x, np.arange(0, 701, 10))


def pair(survey, model, x=0):
    return [focused(survey, model, [depth], [x]) for depth in (480, 280)]


def test_a_density_serves_smoothed_and_in_either_unit(line):
    fields, true = pair(*line), line[1]
    right = mo.homogeneous_green(*fields, true).data
    light = mo.Model(true.velocity, true.x, true.z, true.density / 1e3)
    assert relative(mo.homogeneous_green(*fields, light).data, right) < 1e-5
    assert relative(mo.homogeneous_green(*fields, true.smoothed(8)).data, right) < 0.04


@pytest.mark.parametrize("x", [420, 500])
def test_a_focal_point_near_the_end_has_the_scale_of_the_others(x, line):
    here, middle = (pair(*line, each)[0] for each in (x, 0))
    peaks = [
        np.abs(each.f1_plus[0, np.abs(each.x - each.focal_x).argmin()]).max()
        for each in (here, middle)
    ]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.1)


def test_the_dead_traces_of_an_event_are_interpolated(line):
    source, receiver = pair(*line)
    event = np.asarray(source.g_plus + source.g_minus)[0][:, source.t > -DT / 2]
    right = mo.homogeneous_green(event, receiver, line[1]).data
    event[::3] = 0
    assert relative(mo.homogeneous_green(event, receiver, line[1]).data, right) < 0.04
