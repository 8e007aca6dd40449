"""Each step in pieces, against the same step in one run."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import flat_truth
import numpy as np
import pytest
from helpers import extra
from helpers import relative as error
from seismic_files import write_gathers, write_records

import marchops as mo
from marchops.cli import main
from marchops.modelling import air_gun, example_area, example_sea, live_pattern
from marchops.pieces import stage
from marchops.pieces.job import uncut
from marchops.pieces.parts import among
from marchops.pieces.plan import Plan

RINGING = [130, 290, 420, 640], [1600, 1750, 1700, 1900, 2000], [1000, 2600, 1200, 2800, 1900]


def whole(function, *arguments, **options):
    with uncut():
        return function(*arguments, **options)


def image(survey, model):
    return mo.migrate(mo.redatum_survey(survey, model, 420), model)


@pytest.mark.slow
def test_an_image_has_no_seams(long_survey, long_model, cut_into):
    due = whole(image, long_survey, long_model)
    cut_into(3)
    found = image(long_survey, long_model)
    assert 1e-4 < error(found.data, due.data) < 0.03
    assert max(map(error, found.data[10:-10], due.data[10:-10])) < 0.04


@pytest.mark.slow
def test_an_image_from_a_horizon(long_survey, long_model, cut_into):
    def below_horizon():
        horizon = 420 + 30 * np.sin(long_survey.x / 300)
        return mo.migrate(mo.redatum_survey(long_survey, long_model, horizon), long_model).data

    due = whole(below_horizon)
    cut_into(2)
    assert 1e-4 < error(below_horizon(), due) < 0.03


@pytest.mark.slow
def test_a_target_has_no_seams(long_survey, cut_into):
    target = partial(mo.isolate, long_survey, 0.52, 0.72, quality=np.inf, condition=False)
    due = whole(target)
    cut_into(2)
    near = np.abs(long_survey.x[:, None] - long_survey.x) <= 200
    assert 1e-4 < error(target().data[near], due.data[near]) < 0.05


@pytest.mark.slow
def test_the_other_images(long_survey, long_model, cut_into):
    jobs = (
        lambda: mo.angle_gathers(long_survey, long_model, [0, 10, 20], bottom=300),
        lambda: mo.image_levels(long_survey, long_model, [340, 360], iterations=4),
    )
    due = [whole(each).data for each in jobs]
    cut_into(2)
    for each, data in zip(jobs, due, strict=True):
        assert 0 < error(each().data, data) < 0.03


@pytest.mark.slow
def test_an_area_is_cut_along_both_axes(cut_into):
    earth, survey = example_area(19, 24)
    model = earth.model([-500, 500], np.arange(0, 101, 10), y=[-500, 500])
    due = whole(mo.migrate, survey, model)
    cut_into(2)
    assert 0 < error(mo.migrate(survey, model).data, due.data) < 0.03


def test_reconstruction(long_survey, cut_into):
    gappy, true = long_survey.masked(live_pattern(110, 0.3)), long_survey.data
    true = true * long_survey.live_traces[..., None]
    due = error(whole(mo.reconstruct, gappy).data, true)
    cut_into(3)
    filled = mo.reconstruct(gappy)
    assert filled.complete and error(filled.data, true) < 1.3 * due


def test_losses(long_survey, cut_into):
    due = whole(mo.compensate_losses, long_survey, 50)
    cut_into(3)
    assert error(mo.compensate_losses(long_survey, 50).data, due.data) < 1e-5


def test_conditioning_makes_one_list_that_repeats_the_run(long_records, cut_into):
    data, channel = long_records.data.copy(), np.arange(len(long_records.data)) % 22
    data[channel == 7] *= -1
    data[long_records.shot == 70] *= 0.01
    data[100, 90] = 30 * np.abs(data).max()
    faulty = replace(long_records, data=data)
    due = whole(mo.condition, faulty)
    cut_into(2)
    found = mo.condition(faulty)
    assert len(due.edits) == 3 and found.edits == due.edits
    assert error(found.data, due.data) < 1e-3 and np.array_equal(found.live, due.live)
    again = mo.condition(faulty, edits=found.edits, gains=False, statics=False)
    np.testing.assert_array_equal(again.data, found.data)


def test_conditioning_a_survey(long_survey, cut_into):
    data = long_survey.data.copy()
    data[:, 55] *= -1
    cut_into(3)
    found = mo.condition(mo.Survey(data, 0.008, long_survey.x, live_traces=long_survey.live_traces))
    assert [(edit.part, edit.indices) for edit in found.edits] == [("polarity", (55,))]
    assert error(found.data, long_survey.data * long_survey.live_traces[..., None]) < 1e-6


@pytest.mark.parametrize("count", [21, 22, 23])
def test_a_part_about_as_long_as_the_spread_is_complete(count, long_survey):
    assert among(long_survey, np.arange(count)).complete


def test_traces_stay_in_their_files(long_records, long_survey):
    write_records("a.sgy", long_records, keep=np.s_[::-1], code=1, delrt=16)
    read, filed = (mo.read_records("a.sgy", in_memory=each) for each in (True, False))
    np.testing.assert_array_equal(filed.data[[700, 3, 3], 10:], read.data[[700, 3, 3], 10:])
    x, kept = long_survey.x, long_survey.live_traces.ravel()
    write_gathers("b.su", long_survey.data, x, x, keep=kept)
    read, filed = (mo.read_survey("b.su", 2, in_memory=each) for each in (True, False))
    filed.shifted(0.01).save("b.npz")
    assert error(mo.load("b.npz").data, read.shifted(0.01).data) < 1e-6
    Path("b.su").write_bytes(Path("b.su").read_bytes()[:-4])
    with pytest.raises(mo.InputError, match="has changed or gone"):
        filed.data[0]


@pytest.mark.slow
def test_preparation(long_records, cut_into):
    due = whole(mo.prepare, long_records, "line", condition=False)
    cut_into(3)
    found = mo.prepare(long_records, "line", condition=False, checkpoint="work")
    assert 0 < error(found.data, due.data) < 0.03
    assert list(found.preparation.steps) == list(due.preparation.steps)


@pytest.mark.slow
def test_preparation_of_nodes(cut_into):
    x, depths = np.arange(130) * 20.0, {"source_depth": 6, "receiver_depth": 170}
    nodes = example_sea().records(x, x, air_gun(0.008), 160, spreading="line", nodes=True, **depths)
    nodes = nodes.select(np.abs(nodes.offset) <= 800)
    due = whole(mo.prepare, nodes, "line", condition=False)
    cut_into(2)
    found = mo.prepare(nodes, "line", condition=False, checkpoint="work")
    near = np.abs(x[:, None] - x) <= 300
    assert 0 < error(found.data[near], due.data[near]) < 0.03
    assert (found.largest_offset, found.depth) == (800, 170)
    assert list(found.preparation.steps) == list(due.preparation.steps)


@pytest.mark.slow
@pytest.mark.parametrize(("horizon", "depth"), [(None, np.inf), (0.42, 350)])
def test_demultiple_in_pieces_finds_the_exact_multiples(horizon, depth, cut_into):
    x = 25.0 * np.arange(90)
    offsets = np.abs(x[:, None] - x)

    def line(horizon):
        options = {"point": False, "dipole": True, "horizon": horizon}
        return flat_truth.traces(RINGING, x, 128, **options)[np.rint(offsets / 25).astype(int)]

    survey = mo.Survey(line(0), flat_truth.DT, x, live_traces=offsets <= 500)
    cut_into(3, workers=2)
    found, judged = mo.demultiple(survey, horizon), offsets <= 200
    judged[:15] = judged[-15:] = False
    assert error(found.multiples[judged, :115], (line(0) - line(depth))[judged, :115]) < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [None, 0.6])
def test_demultiple_of_a_survey(horizon, long_survey, cut_into):
    due = whole(mo.demultiple, long_survey, horizon)
    cut_into(3)
    found = mo.demultiple(long_survey, horizon)
    assert 0 < error(found.multiples, due.multiples) < 0.15
    assert error(found.data + found.multiples, long_survey.data) < 1e-6


@pytest.mark.slow
def test_the_command_goes_on_where_it_was_stopped(long_records, cut_into, monkeypatch, capsys):
    write_records("a.sgy", long_records)
    command = ["demultiple", "a.sgy", "--spreading", "line", "--multiples", "m.sgy", "-o", "p.sgy"]
    assert whole(main, command) == 0
    due = mo.read_traces("m.sgy").data
    cut_into(2)
    run, started = stage._run, []

    def stopping(limit, on_worker, task, path):
        started.append(path.name)
        if started.count(path.name) == 1 and path.name.startswith("prediction-1-of-2-2"):
            raise KeyboardInterrupt
        return run(limit, on_worker, task, path)

    monkeypatch.setattr(stage, "_run", stopping)
    assert main(command) == 130 and main(command) == 0
    assert len(started) == len(set(started)) + 1 and "Going on from" in capsys.readouterr().out
    multiples, primaries = (mo.read_traces(name).data for name in ("m.sgy", "p.sgy"))
    assert 0 < error(multiples, due) < 0.1
    assert error(multiples + primaries, long_records.data) < 1e-5
    assert not list(Path().glob(".*"))


def test_a_dry_run_writes_nothing(long_records, long_model, capsys, monkeypatch):
    monkeypatch.setattr("marchops.pieces.forecast.choose", lambda cost: Plan(cost, (2,)))
    write_records("a.sgy", long_records)
    long_model.save("model.npz")
    for command in (["image", "a.sgy", "model.npz", "--depth", "420"], ["demultiple", "a.sgy"]):
        assert main([*command, "-o", "out", "--dry-run", "--memory-limit", "40MB"]) == 0
        text = capsys.readouterr().out
        assert all(words in text for words in (" pieces", "Expected time", "memory", "disk"))
    assert sorted(path.name for path in Path().iterdir()) == ["a.sgy", "model.npz"]


@pytest.mark.slow
def test_on_dask_each_piece_is_one_task(long_survey, long_model, cut_into):
    distributed = extra("distributed")
    cut_into(3)
    due = mo.migrate(long_survey, long_model, bottom=250)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster),
        distributed.get_task_stream() as tasks,
    ):
        found = mo.migrate(long_survey, long_model, bottom=250)
    assert len(tasks.data) == 3 and error(found.data, due.data) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "dead"), [(mo.standard, 0), (mo.full_wavefield, 0.3)])
def test_each_focal_point_gets_its_aperture(scheme, dead, long_survey, long_model, cut_into):
    survey = long_survey.masked(live_pattern(110, dead)) if dead else long_survey
    arrive = partial(mo.direct_arrival, survey, long_model, 280, aperture=350)
    due = whole(scheme, survey, whole(arrive), 4)
    image = whole(lambda: mo.migrate(mo.redatum(due), long_model))
    cut_into(3)
    direct = arrive()
    assert not direct.data[0, 23:].any() and direct.data[0, 20].any()
    scheme(survey, direct, 4).save("fields.npz")
    found = mo.load("fields.npz")
    near = np.abs(survey.x[:, None] - survey.x) <= 300
    assert found.aperture == 420 and 0 < error(found.g_minus[near], due.g_minus[near]) < 0.05
    assert error(mo.migrate(mo.redatum(found), long_model).data, image.data) < 0.03
