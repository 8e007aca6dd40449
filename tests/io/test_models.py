import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seismic_files import rotated, to_ibm, write, write_gathers

import marchops as mo

FOOT = 0.3048
X, Z = np.arange(-400, 601, 20.0), np.arange(0, 701, 25.0)
VELOCITY = (2200.5 + 0.5 * X[:, None] + 0.6 * Z).astype("f4")


def segy(velocity=VELOCITY, **words):
    return write("a", velocity, **{"segy": True, "cdpx": X, "dt": 25_000} | words)


def mapped(degrees, x=X, aside=0, **options):
    points = rotated(degrees, 5e5, 6e6 + aside)(x, x)
    return segy(cdpx=100 * points["gx"], cdpy=100 * points["gy"], scalco=-100, **options)


def test_models_from_segy():
    model = mo.read_model(segy(VELOCITY[::-1], cdpx=X[::-1], dt=12_500, delrt=-25))
    assert np.array_equal(model.velocity, VELOCITY) and np.array_equal(model.x, X)
    np.testing.assert_allclose(model.z, -25 + Z / 2)
    with pytest.raises(mo.InputError, match="give dz"):
        mo.read_model(segy(dt=0))
    for metres in (5, 100, 250):
        with pytest.warns(mo.MarchopsWarning, match=f"read as {metres} m: give dz"):
            assert mo.read_model(segy(dt=metres)).z[1] == pytest.approx(metres)
    assert mo.read_model(segy(dt=250, cdpx=5 * X, scalco=-100)).z[1] == 0.25  # A shallow site.
    with pytest.raises(mo.InputError, match="a: .*km/s"):
        mo.read_model(segy(VELOCITY / 1e3, cdpx=0), dx=20, x0=0, dz=5)


@pytest.mark.parametrize("grid", [{}, {"dx": 20}, {"x0": -400}, {"dx": 20, "x0": -400}])
def test_a_falling_model_is_not_mirrored(grid):
    np.savez("b.npz", velocity=VELOCITY[::-1], x=X[::-1], z=Z)
    write("c", VELOCITY[::-1], d1=25, d2=-20, f2=600, trid=130)
    for path in (segy(VELOCITY[::-1], cdpx=X[::-1]), "b.npz", "c"):
        model = mo.read_model(path, **grid)
        assert np.array_equal(model.velocity, VELOCITY) and np.array_equal(model.x, X)


@given(degrees=st.integers(-180, 180) | st.sampled_from([90, 90.7, 90.8]))
def test_a_wider_model_lies_under_its_survey(degrees):
    stations = np.arange(0, 301, 20.0)
    data = np.ones((16, 16, 2)) * [0, 1] * (1 + stations[:, None, None])
    place = rotated(degrees, 5e5, 6e6)
    mo.read_survey(write_gathers("r", data, stations, stations, scalco=-100, place=place)).save("s")
    mo.read_model(mapped(degrees)).smoothed(1e-3).save("m")
    survey = mo.load("s").scaled(1)
    model = mo.load("m").along(survey)
    under = np.interp(survey.x, model.x, model.velocity[:, 0])
    np.testing.assert_allclose(under, 2200 + survey.data[:, 0, 1] / 2, atol=0.2)


def test_imaging_places_the_model_itself(tiny):
    survey = tiny[0]
    write_gathers("r", survey.data, survey.x, survey.x, scalco=-100, place=rotated(-40, 5e5, 6e6))
    images = []
    for each, model in (
        (mo.read_survey("r"), mo.read_model(mapped(-40))),
        (survey, mo.Model(VELOCITY, X, Z)),
    ):
        mo.standard(each, mo.direct_arrival(each, model, 500), 1).save("fields.npz")
        images.append(mo.migrate(mo.redatum(mo.load("fields.npz")), model).data)
    np.testing.assert_allclose(*images, atol=2e-3 * np.abs(images[1]).max())


def test_a_model_of_another_line_is_questioned(tiny):
    x = tiny[0].x
    with pytest.warns(mo.MarchopsWarning, match="survey has no map coordinates.*x0"):
        mo.read_model(mapped(30)).along(tiny[0])
    assert mo.read_model("a", x0=-400).along(tiny[0]).x[0] == -400
    write_gathers("r", tiny[0].data, x, x, scalco=-100, place=rotated(30, 5e5, 6e6))
    with pytest.warns(mo.MarchopsWarning, match="866.* m beside the survey"):
        mo.read_model(mapped(30, aside=1000)).along(mo.read_survey("r"))
    with pytest.raises(mo.InputError, match="across the survey"):
        mo.read_model(mapped(100)).along(mo.read_survey("r"))


def test_positions_cut_to_whole_metres():
    np.testing.assert_allclose(mo.read_model(segy(cdpx=X // 8)).x, X / 8)


def test_feet():
    in_feet = VELOCITY / FOOT
    np.save("b.npy", in_feet)
    for model in (
        mo.read_model(segy(in_feet, binary={3255: 2})),
        mo.read_model(segy(binary={3255: 2}, value_unit=6)),
        mo.read_model(write("c", in_feet, d1=25, d2=20, f2=-400), units="ft"),
        mo.read_model("b.npy", units="ft", dx=20 * FOOT, x0=-400 * FOOT, dz=25 * FOOT),
    ):
        np.testing.assert_allclose(model.velocity, VELOCITY, rtol=1e-6)
        np.testing.assert_allclose([*model.x, *model.z], FOOT * np.append(X, Z), atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"velocity": VELOCITY / FOOT}, "9581.*ft/s"),
        ({"binary": {3255: 2}}, "binary header says feet"),
        ({"code": 1, "binary": {3225: 5}}, "IBM floats, give sample_format='ibm'"),
        ({"segy": False, "d1": 0.004, "d2": 20}, "in time"),
    ],
)
def test_unusual_models_are_questioned(options, message):
    with pytest.warns(mo.MarchopsWarning, match=message):
        mo.read_model(segy(**options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"binary": {3225: 1}}, "no rock has. If its samples are IEEE"),
        ({"velocity": 0 * VELOCITY + 1500, "binary": {3225: 1}}, "48000 m/s.*IEEE"),
        ({"velocity": 1000 * VELOCITY}, "no rock has"),
        ({"counit": 2}, "seconds of arc"),
        ({"trid": 111}, "spectra"),
        ({"cdpx": X + 20 * (X > 0)}, "trace 22: by cdpx and cdpy it stands 40 m"),
        ({"cdpx": X // 40}, "stands 0 m"),
        ({"delrt": X > 0}, "trace 22: its first depth"),
    ],
)
def test_impossible_models_are_refused(options, message):
    with pytest.raises(mo.InputError, match=message):
        mo.read_model(segy(**options))


def test_overrides_settle_it():
    path = segy(counit=2, code=1, samples=to_ibm(VELOCITY), binary={3225: 5})
    model = mo.read_model(path, dx=20, x0=-400, sample_format="ibm")
    np.testing.assert_allclose(model.velocity, VELOCITY, rtol=1e-6)


def test_an_su_model_that_runs_due_west():
    velocity = np.repeat(1500 + 10 * np.arange(21.0)[:, None], 30, axis=1)
    model = mo.read_model(write("v.su", velocity, d1=10, d2=20, gx=5000 - 20 * np.arange(21)))
    assert (model.x[0], model.velocity[0, 0]) == (4600, 1700)
