"""What can be refused is refused before the work, and outputs change together or not at all."""

import errno
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import marchops as mo
from marchops import cli
from marchops.cli import main, mending

IMAGE = "image r.npz v.npz -o out --iterations 1"


@pytest.fixture(autouse=True)
def _inputs(tiny):
    survey, direct = tiny
    survey.save("r.npz"), direct.save("d.npz")
    mo.modelling.example_medium().model(survey.x, np.arange(0, 701, 25.0)).save("v.npz")
    mo.Survey(survey.data, 0.0080005, survey.x).save("odd.npz")


def test_a_full_disk_at_the_last_output_leaves_every_earlier_one(monkeypatch, capsys):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert main(f"{IMAGE} --depth 500 --export su".split()) == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    capsys.readouterr(), monkeypatch.setattr(Figure, "savefig", full)
    assert main(f"{IMAGE} --depth 400 --export su".split()) == 1
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    assert "Wrote" not in capsys.readouterr().out


def test_it_says_what_became_of_the_outputs(monkeypatch, capsys):
    def closed(text):
        raise BrokenPipeError

    assert main(["reconstruct", "r.npz", "-o", "out", "--export", "su"]) == 0
    assert main(["reconstruct", "r.npz", "-o", "out"]) == 0
    assert "An earlier run left out/survey.su," in capsys.readouterr().err
    monkeypatch.setattr(cli, "say", closed)
    assert main(["reconstruct", "r.npz", "-o", "new"]) == 1
    assert "The new outputs are complete" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{IMAGE} --levels 300 500 50 --export segy", "dt cannot hold 50000"),
        (f"{IMAGE} --depth 500 --band 40 5", "rising"),
        (f"{IMAGE} --depth 500 --memory-limit lots", "memory limit"),
        (f"{IMAGE} --depth 500 --tilts 0", "goes with --scheme"),
        (f"{IMAGE} --depth 500 --band 70 90", "below the data's 62.5 Hz"),
        (f"{IMAGE} --depth 500 --taper 30", "give seconds"),
        (f"{IMAGE} --depth 500 --checkpoint r.npz", "no folder"),
        (f"{IMAGE} --levels 500 inf 10", "two depths"),
        ("run r.npz d.npz -o out --iterations -1", "--iterations. Give 0 to"),
        (f"{IMAGE} --levels 100 600 1e-9", "over 10,000 levels"),
        (f"{IMAGE} --levels 100 600 50 --depth 500", "exclusive"),
        ("primaries r.npz -o out --kill d.npz --kill v.npz", "--kill specified multiple times"),
        ("primaries r.npz -o out --columns station", "there is none"),
        (IMAGE, "give --depth"),
        ("run r.npz d.npz -o out --workers 100000", "1 to 1,024"),
        ("primaries odd.npz -o out --export segy", "SEG-Y cannot hold dt"),
        ("primaries r.npz -o out --shots 26", "from 1 to 25"),
        ("compress r.npz -o small.sgy", "cannot hold a compressed survey"),
        ("compress r.npz -o small.npz --tolerance 5", "between 0 and 1"),
        ("reconstruct r.npz -o taken", "edits.png is a folder"),
    ],
)
def test_it_is_refused_before_any_work(command, cause, monkeypatch, capsys):
    Path("taken/edits.png").mkdir(parents=True)
    monkeypatch.setattr(mending, "conditioned", lambda *_: pytest.fail("The work has begun."))
    assert main(command.split()) == 2
    assert cause in capsys.readouterr().err and not Path("out").exists()


def test_shots_are_numbered_as_in_a_kill_list(tiny):
    mo.Survey(tiny[0].data, tiny[0].dt, tiny[0].x[::-1]).save("falling.npz")
    assert main(["primaries", "falling.npz", "-o", "out", "--shots", "3"]) == 0
    assert mo.load("out/primaries.npz").source_x == tiny[0].x[2]
