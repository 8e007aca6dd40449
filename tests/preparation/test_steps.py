"""Each step of a streamer's preparation, against exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_adjoint, banded, random, relative
from hypothesis import given, settings
from hypothesis import strategies as st
from marine_truth import GUN, error, images

import marchops as mo
from marchops import preparation as steps
from marchops.modelling import Layered, air_gun, example_records, example_sea
from marchops.operators import WavenumberFilter
from marchops.preparation import multiples

LINE = steps.Settings("line", (3, 42), 1500, 200, signature_damping=0.02, ghost_damping=0.03)
F = np.linspace(8, 32, 25)
X = np.arange(-40, 41) * 15.0
OFFSET = np.abs(np.subtract.outer(np.arange(81), np.arange(81)))


def towed(medium, gun=GUN, spreading="line", cable=None, samples=128, depths=(6, 9)):
    shots = np.arange(10) * 30.0
    receivers = shots[:, None] - (np.arange(60, 300, 15) if cable is None else cable)
    options = {"source_depth": depths[0], "receiver_depth": depths[1], "spreading": spreading}
    return medium.records(shots, receivers, gun, samples, **options)


@pytest.mark.parametrize("spreading", ["line", "point"])
def test_the_modeller_agrees_with_the_method_of_images(spreading):
    found = towed(Layered([250], [1500, 1500], [1000, 3000]), spreading=spreading, samples=75)
    water = towed(Layered([250], [1500, 1500], [1000, 1000]), spreading=spreading, samples=75)
    point = spreading == "point"
    mirrored = sum(
        a * b * images(found.offset, 0, 0, point, depth=250 - 3 * a - 4.5 * b)
        for a in (1, -1)
        for b in (1, -1)
    )
    assert relative(found.data - water.data, 0.5 * mirrored[:, :75]) < 0.015


@settings(max_examples=4)
@given(
    velocity=st.integers(1440, 1550),
    gain=st.sampled_from([-3e7, 2e-5]),
    delay=st.sampled_from([0.0, 0.045]),
    spreading=st.sampled_from(["line", "point"]),
)
def test_the_direct_wave_gives_the_water_and_the_gun(velocity, gain, delay, spreading):
    gun, sea = air_gun(0.008, delay=delay), Layered([320], [velocity, 1800], [1000, 1900])
    records = towed(sea, gun, spreading)
    records, asked = replace(records, data=gain * records.data), steps.Settings(spreading)
    found = steps.find_direct_wave(records, asked)
    assert found.water_velocity == pytest.approx(velocity, abs=3) and found.clear == np.inf
    assert relative(found.signature.spectrum(F), gain * gun.spectrum(F)) < 0.05
    fitted = steps.find_direct_wave(records, asked, mo.Signature(5 * gun.data, 0.008)).signature
    assert relative(fitted.spectrum(F), gain * gun.spectrum(F)) < 0.02
    left = steps.remove_direct_wave(records, fitted, replace(asked, water_velocity=velocity))
    water = towed(Layered([320], [velocity] * 2, [1000] * 2), gun, spreading).data
    assert relative(records.data - left.data, gain * water) < 0.02


def test_a_muted_direct_wave_is_not_found_and_a_wrong_signature_is_noticed():
    records = towed(example_sea())
    muted = replace(
        records, data=records.data * (records.t > np.hypot(0.22, records.offset / 1700)[:, None])
    )
    assert steps.find_direct_wave(muted, LINE) is None
    ghosted = mo.Signature(np.diff(GUN.data), GUN.dt, GUN.t0)
    with pytest.warns(mo.MarchopsWarning, match="misses the direct wave.*ghost"):
        steps.find_direct_wave(records, LINE, ghosted)


def test_the_signature_is_replaced_by_a_unit_impulse():
    data = np.roll(np.pad(GUN.data, (0, 50)), 30)[None] * [[1], [-2]]
    found = steps.remove_signature(mo.Records(data, 0.008, 0, [50, 60], 6, 9), GUN, LINE).data
    spike = np.arange(200) == 30 - round(GUN.t0 / 0.008)
    assert relative(banded(found), banded(spike * np.c_[[1, -2]] / 0.008)) < 0.015


@pytest.mark.parametrize("form", ["behind", "ahead", "split", "irregular"])
def test_records_come_to_regular_stations(form):
    shots, cable = np.arange(-15, 16) * 30.0, np.arange(60, 500, 12.5)
    cable = {"ahead": cable, "split": np.append(-cable, cable)}.get(form, -cable)
    rng = np.random.default_rng(0)
    shots = shots + rng.uniform(-3, 3, len(shots)) * (form == "irregular")
    source, offset = (each.ravel() for each in np.broadcast_arrays(shots[:, None], cable))
    data = images(offset, source + offset / 2, 0.1, point=False)
    data[np.isclose(source, shots[12]) | np.isclose(np.abs(offset), 210)] = 0
    order = rng.permutation(len(data))
    survey = steps.regularise(
        mo.Records(data, 0.008, source, source + offset, 6, 9).select(order), LINE
    )
    assert survey.dx == pytest.approx(15, rel=0.01) and survey.complete
    assert form == "irregular" or np.isin(shots, survey.x.round(6)).all()
    truth = images(survey.x - survey.x[:, None], (survey.x + survey.x[:, None]) / 2, 0.1, False)
    assert error(survey, truth) < 0.02 and error(survey, truth, reach=45) < 0.03
    assert not survey.data[~survey.live_traces].any() and 470 < survey.largest_offset < 500


@pytest.mark.parametrize("dip", [0, 0.1])
def test_point_sources_become_line_sources(dip):
    point, line = (
        images(X - X[:, None], (X + X[:, None]) / 2, dip, each) for each in (True, False)
    )
    survey = steps.to_line_source(mo.Survey(point, 0.008, X, live_traces=OFFSET <= 45), LINE)
    assert error(survey, line) < 0.03 and survey.largest_offset == 675


def test_both_ghosts_go_and_the_source_becomes_a_dipole():
    depths = {"source_depth": 6, "receiver_depth": 12, "spreading": "line"}
    whole, water = (
        medium.records(X, X, GUN, 160, **depths)
        for medium in (example_sea(), Layered([200], [1500] * 2, [1000] * 2))
    )
    data = steps.remove_signature(replace(whole, data=whole.data - water.data), GUN, LINE).data
    survey = mo.Survey(data.reshape(81, 81, -1), 0.008, X, live_traces=OFFSET <= 55)
    assert error(steps.deghost(survey, 6, 12, LINE, side=1), free_surface=True) < 0.05


@pytest.mark.parametrize("floor", [(1750, 1900), (3000, 2600)], ids=["soft", "hard"])
def test_surface_multiples_go(floor):
    sea = Layered([150, 330], [1500, floor[0], 3100], [1000, floor[1], 1700])
    survey = sea.survey(X, 0.008, 160, free_surface=True)
    truth = sea.survey(X, 0.008, 160).data
    assert (
        error(steps.remove_surface_multiples(survey, LINE), truth) < 0.05 < error(survey, truth) / 6
    )


def test_a_long_line_in_pieces_equals_the_whole(monkeypatch):
    survey = example_sea().survey(X, 0.008, 96, free_surface=True).masked(live_traces=OFFSET <= 20)
    pieces = steps.remove_surface_multiples(survey, LINE)
    monkeypatch.setattr(multiples, "MARGIN", 9)
    assert relative(pieces.data, steps.remove_surface_multiples(survey, LINE).data) < 0.03


def test_the_multiples_tell_the_scale():
    survey = example_sea().survey(X, 0.008, 160, free_surface=True).masked(live_traces=OFFSET <= 40)
    found = steps.match_multiples(survey.scaled(-40), mo.Signature([1], 0.008), LINE, scaled=False)
    assert relative(found.signature.spectrum(F), np.full(len(F), -40)) < 0.06
    assert found.doubt < 0.05 and found.contrast > 0.05 and found.scales[found.norms.argmin()] == 1


@pytest.mark.parametrize("axis", [1, 2])
def test_the_wavenumber_filter_is_adjoint(axis):
    assert_adjoint(WavenumberFilter((3, 7, 5), lambda k: random((3, len(k))), 10, 40, axis=axis))


def test_records_know_their_layout():
    assert [example_records(9, 16, nodes=each).layout for each in (False, True)] == [
        "end-on streamer",
        "nodes",
    ]
    feathered = mo.Records(np.eye(2), 0.004, 0, [-40, 80], 6, 9, receiver_y=[30, 60])
    assert feathered.layout == "gather" and feathered.offset.tolist() == [-50, 100]


def test_a_step_names_the_setting_that_it_lacks():
    survey = example_sea().survey(np.arange(9) * 20.0, 0.008, 64)
    with pytest.raises(mo.InputError, match="resolved"):
        steps.remove_surface_multiples(survey, steps.Settings())
    settings = steps.Settings(band=(5, 36), ghost_damping=0.1, signature_damping=0.1)
    with pytest.raises(mo.InputError, match="water_depth"):
        steps.match_multiples(survey, GUN, settings, known=0)


def test_the_recorded_side_decides_the_ghosts():
    x = np.arange(41) * 15.0
    data = example_sea().survey(x, 0.008, 96).data * np.where(x > x[:, None], 0.3, 1)[..., None]
    settings = steps.Settings(band=(5, 36), ghost_damping=0.1, signature_damping=0.1)
    behind, ahead = (
        steps.deghost(mo.Survey(data, 0.008, x), 6, 9, settings, side).data[20, 8:14]
        for side in (-1, 1)
    )
    assert np.linalg.norm(ahead) / np.linalg.norm(behind) == pytest.approx(0.3, abs=0.1)


def test_a_diffraction_is_kept_between_the_shots_and_at_a_dead_one():
    """Its common-offset sections are aliased, and half of it comes earlier at longer offsets."""

    def diffraction(sources, receivers):
        paths = np.hypot(sources - 400, 150) + np.hypot(receivers - 400, 150)
        phase = (np.pi * 14 * (np.arange(160) * 0.008 - paths[..., None] / 1500)) ** 2
        return ((1 - 2 * phase) * np.exp(-phase) / paths[..., None]).astype("f4")

    shots, offsets = np.delete(np.arange(41) * 25.0, 27), np.arange(2, 50) * 12.5
    sources, receivers = np.repeat(shots, len(offsets)), (shots[:, None] - offsets).ravel()
    records = mo.Records(diffraction(sources, receivers), 0.008, sources, receivers, 6, 9)
    found = mo.preparation.regularise(records, mo.preparation.Settings(band=(3, 38), spacing=12.5))
    x = found.x
    exact, used = diffraction(x[:, None], x), (x[:, None] - x > 50) & (x[:, None] - x < 500)
    for rows, limit in (((x > 200) & (x < 900), 0.05), (x == 675, 0.1)):
        chosen = used & rows[:, None] & (x > 100)
        assert relative(found.data[chosen], exact[chosen]) < limit
