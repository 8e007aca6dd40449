"""Files that a release stored keep opening."""

from pathlib import Path

import numpy as np
import pytest

import marchops as mo
from marchops.core import store

STORED = Path(__file__).with_name("stored")


def test_every_format_version_has_samples():
    versions = {f"v{number + 1}" for number in range(store.FORMAT_VERSION)}
    assert {folder.name for folder in STORED.iterdir()} == versions


@pytest.mark.parametrize(
    ("name", "kind", "array", "shape", "norm"),
    [
        ("survey", mo.Survey, "data", (4, 4, 40), 1.02049),
        ("direct", mo.DirectArrival, "data", (1, 4, 40), 1.81469),
        ("wavefields", mo.Wavefields, "g_minus", (1, 4, 79), 0.00353106),
        ("model", mo.Model, "density", (4, 7), 8740.27),
        ("image", mo.Image, "data", (4, 37), 0.00473436),
        ("primaries", mo.Primaries, "data", (1, 4, 40), 0.00784731),
    ],
)
@pytest.mark.parametrize("version", ["v1", "v2"])
def test_every_version_opens(version, name, kind, array, shape, norm):
    loaded = mo.load(STORED / version / f"{name}.npz")
    values = getattr(loaded, array)
    assert isinstance(loaded, kind) and values.shape == shape
    assert np.linalg.norm(values) == pytest.approx(norm, rel=1e-4)


@pytest.mark.parametrize("version", ["v1", "v2", "v3", "v4"])
def test_a_stored_checkpoint_resumes(version):
    survey, direct = (mo.load(STORED / "v1" / f"{name}.npz") for name in ("survey", "direct"))
    Path("saved").mkdir()
    Path("saved/iteration-0002.npz").write_bytes((STORED / version / "checkpoint.npz").read_bytes())
    steps = []
    resumed = mo.standard(survey, direct, 3, checkpoint="saved", callback=steps.append)
    assert len(steps) == 1
    np.testing.assert_allclose(resumed.g_minus, mo.standard(survey, direct, 3).g_minus, atol=1e-7)


def test_a_version_1_checkpoint_goes_on_under_its_own_window():
    survey, direct = (mo.load(STORED / "v1" / f"{name}.npz") for name in ("survey", "direct"))
    Path("saved").mkdir()
    Path("saved/iteration-0002.npz").write_bytes((STORED / "v1" / "checkpoint.npz").read_bytes())
    scheme, products = mo.schemes.Scheme(survey, direct, upgoing_offset=None), []
    step, scheme.step = scheme.step, lambda: products.append(step().iteration)
    resumed, straight = (
        scheme.run(3, checkpoint="saved"),
        mo.standard(survey, direct, 3, upgoing_offset=None),
    )
    assert products == [3]
    np.testing.assert_allclose(resumed.g_minus, straight.g_minus, atol=1e-7)


def test_a_stored_compressed_area_opens():
    loaded, exact = mo.load(STORED / "v2" / "compressed.npz"), mo.modelling.example_area(4, 40)[1]
    assert loaded.stations == exact.stations
    assert np.linalg.norm(loaded.data[:] - exact.data) < 0.05 * np.linalg.norm(exact.data)


def test_stored_angle_gathers_open():
    loaded = mo.load(STORED / "v2" / "angles.npz")
    assert loaded.data.shape == (4, 2, 37) and loaded.angles.tolist() == [0, 10]
    assert np.linalg.norm(loaded.data) == pytest.approx(0.548541, rel=1e-4)


def test_version_3_keeps_edits_and_the_compensation_of_losses():
    loaded = mo.load(STORED / "v3" / "survey.npz")
    assert loaded.edits == (mo.Edit("statics", "shot", [1], [0.004], places=[20]),)
    assert loaded.compensation == {"quality": 80, "start": 0, "reference": 20, "max_gain": 10}
    assert np.linalg.norm(loaded.data) == pytest.approx(1.12454, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "attribute", "values"),
    [
        ("well", "depth", [100, 130]),
        ("shifts", "nrms", [10, 11]),
        ("virtual", "sources", [[4, 5]]),
        ("snapshots", "source", [4, 5]),
    ],
)
def test_version_3_keeps_depths_shifts_and_virtual_sources(name, attribute, values):
    assert getattr(mo.load(STORED / "v3" / f"{name}.npz"), attribute).tolist() == values


def test_version_3_keeps_a_calibration():
    loaded = mo.load(STORED / "v3" / "calibration.npz")
    assert (loaded.scale, loaded.quality, loaded.window) == (0.5, np.inf, (0.04, 0.03))
    assert loaded.drift.tolist() == [0.9, 1.1] and loaded.tie.shift == 0.02


def test_version_2_keeps_misfits():
    for name in ("survey", "wavefields"):
        assert mo.load(STORED / "v2" / f"{name}.npz").misfits == {"f0": [[0.5, 0.25]]}
        assert mo.load(STORED / "v1" / f"{name}.npz").misfits == {}


@pytest.mark.parametrize("version", ["v3", "v4"])
def test_stored_settings_repeat_their_run(version):
    survey, direct = (mo.load(STORED / "v1" / f"{name}.npz") for name in ("survey", "direct"))
    stored = mo.load(STORED / version / "wavefields.npz")
    assert not stored.settings.keys() & {"margin", "replaced"}
    assert stored.settings["solver"] == {
        "f0": {"name": "Direct", "options": {}},
        "Y": {"name": "scipy.sparse.linalg._isolve.lsqr.lsqr", "options": {"iter_lim": 7}},
    }
    again = mo.standard(survey, direct, **stored.settings)
    assert stored.margin == pytest.approx(again.margin) and again.margin > 0.1
    # Version 3 has this focal point, at the end of its line, too strong.
    scale = 1.498 if version == "v3" else 1
    np.testing.assert_allclose(stored.g_minus, scale * again.g_minus, atol=1e-6)
