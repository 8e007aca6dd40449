"""From recordings to a response, and on to an image."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import random, relative
from marine_truth import GUN, error
from matplotlib.image import imread
from seismic_files import write, write_records

import marchops as mo
from marchops.cli import main
from marchops.modelling import example_records, example_sea


@pytest.fixture(scope="module")
def records():
    clean = example_records(37, 160)
    noisy = clean.data + 0.01 * clean.data.std() * random(clean.data.shape, "float32")
    return replace(clean, data=-5e3 * noisy * (clean.shot != 14)[:, None])


@pytest.fixture(scope="module")
def blind(records):
    return mo.prepare(records, "line")


def test_without_a_signature(blind, records):
    found = blind.preparation
    assert error(blind) < 0.065 and np.isin(records.shots, blind.x).all()
    assert found.signature_from == "the direct wave and the surface multiples"
    assert found.settings["water_depth"] == pytest.approx(200, abs=7)
    assert list(found.steps)[::5] == ["Recorded", "No surface multiples"]


def test_with_a_signature_from_point_sources():
    assert error(mo.prepare(example_records(37, 160, spreading="point"), signature=GUN)) < 0.08


def muted(records):
    onset = np.hypot(0.17, records.offset / 1800)[:, None]
    return replace(records, data=records.data * np.clip((records.t - onset) / 0.04, 0, 1))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The nearest offset", "ignore:R is physically impossible")
@pytest.mark.parametrize(("shots", "samples"), [(17, 56), (29, 128)], ids=["none", "too few"])
def test_a_signature_that_the_multiples_cannot_tell_gets_a_warning(shots, samples):
    with pytest.warns(mo.MarchopsWarning, match="signature is poorly determined"):
        mo.prepare(muted(example_records(shots, samples)), "line")


def test_what_was_estimated_is_stored_drawn_and_repeated(blind, records):
    blind.save("a.npz")
    found = mo.load("a.npz").preparation
    assert found.settings == blind.preparation.settings
    np.testing.assert_array_equal(found.signature.data, blind.preparation.signature.data)
    assert len(mo.plotting.preparation(mo.load("a.npz")).axes) == len(found.steps) + 3
    assert relative(mo.prepare(records, **found.settings).data, blind.data) < 0.02
    assert len(mo.plotting.layout(records)[0].lines[1].get_xdata()) == 36


def test_a_long_line_holds_and_stores_only_its_offsets():
    near = np.abs(np.subtract.outer(*[np.arange(80)] * 2)) <= 5
    survey = mo.Survey(random((80, 80, 64), "float32") * near[..., None], 0.004, np.arange(80) * 10)
    survey.save("long.npz")
    assert Path("long.npz").stat().st_size < survey.data.nbytes / 6
    np.testing.assert_array_equal(mo.load("long.npz").scaled(-2).data, -2 * survey.data)
    assert relative(survey.shifted(0.008).data[..., 2:], survey.data[..., :-2]) < 1e-5


@pytest.mark.parametrize("scheme", [mo.decomposed, mo.full_wavefield])
def test_psf_schemes_fill_gaps_only_within_the_offsets(scheme):
    x, sea = np.arange(-20, 21) * 20.0, example_sea()
    whole, offsets = sea.survey(x, 0.008, 112), np.abs(x - x[:, None])
    limited = whole.masked(live_traces=offsets <= 400)
    direct = sea.direct_arrival(x, 0.008, 112, depth=420)
    found = scheme(limited.masked(mo.modelling.live_pattern(41, 0.3)), direct, 4).g_minus[15:26]
    within, beyond = (mo.standard(each, direct, 4).g_minus[15:26] for each in (limited, whole))
    assert relative(found, within) < 0.1 < 0.2 < relative(found, beyond)


@pytest.mark.parametrize("degrees", [0, 60, 200])
def test_reading(degrees, records):
    feathered = replace(records, receiver_y=0.05 * records.offset)
    order = np.random.default_rng(0).permutation(len(records.data))
    options = {"degrees": degrees, "east": 4e5, "north": 6e6, "swdep": 20_100, "wevel": 1495}
    found = mo.read_records(write_records("a", feathered, keep=order, **options))
    sign = -1 if degrees == 200 else 1
    expected = np.lexsort((sign * records.receiver_x, sign * records.source_x))
    np.testing.assert_array_equal(found.data, records.data[expected])
    np.testing.assert_allclose(found.offset, sign * feathered.offset[expected], atol=0.03)
    assert (found.depth, found.source_depth[0], found.live.sum()) == (9, 6, 36 * 36)
    assert (found.water_depth, found.water_velocity) == (201, 1495)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"sdepth": 0}, r"depth of the sources is missing \(sdepth.*--source-depth"),
        ({"gelev": 0}, "depth of the receivers is missing.*receiver_depth"),
        ({"gelev": 35_000, "selev": 35_000}, "land survey"),
        ({"gelev": -20_000}, "nodes, which need their geophones"),
    ],
)
def test_what_is_no_marine_line(words, message, records):
    with pytest.raises(mo.InputError, match=message):
        mo.prepare(mo.read_records(write_records("a", records, **words)))
    assert mo.read_records("a", source_depth=5, receiver_depth=8).depth == 8


def test_crooked_lines_and_unfit_signatures(records):
    bent = {
        f"{side}_y": np.abs(getattr(records, f"{side}_x")) / 3 for side in ("source", "receiver")
    }
    with pytest.raises(mo.InputError, match="crooked.*straight parts"):
        mo.prepare(mo.read_records(write_records("a", replace(records, **bent))))
    with pytest.raises(mo.InputError, match="feather"):
        mo.prepare(replace(records, receiver_y=0.4 * records.offset))
    with pytest.raises(mo.InputError, match="give one trace"):
        mo.prepare(records, "line", np.ones((2, 9)))


@pytest.mark.slow
def test_the_command_line(records, capsys):
    write_records("shots.sgy", records, degrees=30, east=4e5, north=6e6)
    write("gun.sgy", GUN.data[None], segy=True, delrt=1e3 * GUN.t0)
    assert main(["info", "shots.sgy"]) == 0
    assert "marine recordings (end-on streamer)" in capsys.readouterr().out
    line = ["--spreading", "line"]
    assert main(["prepare", "shots.sgy", "-o", "r.su", "--signature", "gun.sgy", *line]) == 0
    assert error(mo.read_survey("r.su")) < 0.07 and imread("r.png").std() > 0.1
    example_sea().model([-50, 2000], np.arange(0, 901, 10)).smoothed(20).save("model.npz")
    assert main(["image", "shots.sgy", "model.npz", "--depth", "600", "-o", "out", *line]) == 0
    image = mo.load("out/image.npz")
    assert image.z[image.data[len(image.x) // 2].argmax()] == pytest.approx(720, abs=12)
    assert Path("out/preparation.png").exists() and not capsys.readouterr().err
