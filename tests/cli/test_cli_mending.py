"""Conditioning, losses and divergence on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import relative
from matplotlib.image import imread
from seismic_files import write_line, write_records

import marchops as mo
from marchops.cli import main
from marchops.modelling import example_records

MEND = ["reconstruct", "bad.npz", "-o", "out"]


@pytest.fixture
def bad(tiny):
    data = tiny[0].data.copy()
    data[:, 15] *= -1
    data[6] *= 2
    mo.Survey(data, tiny[0].dt, tiny[0].x).save("bad.npz")
    return data


def test_faults_are_mended_listed_and_drawn(bad, tiny, capsys):
    assert main(MEND) == 0 and main(["info", "out/survey.npz"]) == 0
    assert capsys.readouterr().out.count("Reversed the polarity of 1 receiver, at 60 m") == 2
    assert relative(mo.load("out/survey.npz").data, tiny[0].data) < 0.005
    assert imread("out/edits.png").std() > 0.05


@pytest.mark.parametrize(
    ("options", "parts"), [("--no-conditioning", None), ("--leave gains", ["polarity"])]
)
def test_parts_are_switched_off(bad, options, parts):
    assert main([*MEND, *options.split()]) == 0
    found = mo.load("out/survey.npz")
    assert (found.edits and [edit.part for edit in found.edits]) == parts
    np.testing.assert_array_equal(found.data[6, :15], bad[6, :15])


def test_a_changed_list_of_edits_is_done_as_it_stands(bad):
    assert main(MEND) == 0
    listed = json.loads(Path("out/edits.json").read_text())
    listed["edits"] = [listed["edits"][0] | {"indices": [3]}]
    Path("mine.json").write_text(json.dumps(listed), "utf-8-sig")
    assert main([*MEND, "--edits", "mine.json"]) == 0
    bad[:, 3] *= -1
    np.testing.assert_array_equal(mo.load("out/survey.npz").data, bad)
    assert main(["reconstruct", "out/survey.npz", "-o", "twice", "--edits", "mine.json"]) == 2
    assert main([*MEND, "--no-conditioning"]) == 0 and not Path("out/edits.json").exists()


@pytest.mark.parametrize("text", ["[1]", "{}", '{"edits": [{"colour": 1}]}', "edits"])
def test_a_file_that_is_no_list_of_edits(bad, text, capsys):
    Path("mine.json").write_text(text)
    assert main([*MEND, "--edits", "mine.json"]) == 2 and not Path("out").exists()
    assert "copy an edits.json" in capsys.readouterr().err


def test_losses_are_compensated(tiny):
    tiny[0].save("r.npz")
    assert main(["compress", "r.npz", "-o", "small.npz", "--quality", "90"]) == 0
    assert relative(mo.load("small.npz").data[:], mo.compensate_losses(tiny[0], 90).data) < 0.03


def test_a_series_that_diverges_fails_and_writes_nothing(tiny, capsys):
    assert main(["run", *write_line(*tiny), "--scale", "6", "-o", "out"]) == 2
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("marchops: error: The series diverges") and "scaled too high" in last
    assert not Path("out").exists()


def test_recordings_without_depths_are_refused_as_r(capsys):
    write_records("shots.sgy", example_records(17, 96), sdepth=0, gelev=0)
    assert main(["primaries", "shots.sgy", "-o", "out"]) == 2
    assert "raw recordings" in capsys.readouterr().err


def test_info_on_one_trace_is_valid_json(capsys):
    mo.modelling.example_line(1)[0].save("one.npz")
    assert main(["info", "one.npz", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert facts["stations"] == 1 and facts["quality"] is None
    assert main(["info", "one.npz"]) == 0 and "1-D" in capsys.readouterr().out
