from pathlib import Path

import numpy as np
import pytest
import reservoirs as r
from helpers import banded, relative

import marchops as mo
from marchops.cli import main

X = np.arange(0, 801, 20.0)
IDEAL = "--survey --quality inf --no-conditioning"


@pytest.fixture(scope="module")
def surveys():
    return r.survey(X), r.survey(X + 40, shift=0.003, overburden=0.004)


@pytest.fixture
def files(surveys):
    mo.write_traces("base.sgy", surveys[0])
    mo.write_traces("monitor.sgy", surveys[1].masked(np.arange(41) % 5 != 3))
    mo.write_traces("far.sgy", mo.Survey(surveys[0].data, r.DT, X + 9000))


@pytest.mark.slow
def test_isolate(files):
    Path("top.csv").write_text("x,twt (ms)\n0,350\n800,350")
    assert main(f"isolate base.sgy --top top.csv --bottom 0.71 -o out.sgy {IDEAL}".split()) == 0
    found, exact = mo.read_survey("out.sgy").data, r.alone(2, 3, X).data
    assert relative(banded(found[20, 15:26]), banded(exact[20, 15:26])) < 0.1
    assert Path("out.png").is_file()


@pytest.mark.slow
def test_time_lapse(files, capsys):
    line = f"time-lapse base.sgy monitor.sgy --above 0.45 --below 0.6 -o out {IDEAL}"
    assert main(line.split()) == 0
    assert "does not cover 2 of the base's stations" in capsys.readouterr().err
    table = np.genfromtxt("out/shifts.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["shift_ms"][12:30], 3, atol=0.2)
    assert mo.read_survey("out/monitor.sgy").x[0] == 40
    assert {path.name for path in Path("out").iterdir()} == {
        "base.sgy",
        "monitor.sgy",
        "shifts.csv",
        "time-lapse.png",
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("isolate base.sgy -o a.sgy", "--top, --bottom or both"),
        ("isolate base.sgy --top 0.3 -o a.txt", "does not show a format"),
        ("isolate base.sgy --top 0.3 -o base.sgy", "is an input"),
        ("isolate base.sgy --top 0.44 --bottom 0.46 -o a.sgy", "thinner than the wavelet"),
        ("time-lapse base.sgy far.sgy --above 0.45 --below 0.6 -o a", "do not overlap"),
        ("time-lapse base.sgy monitor.sgy --above 0.45 --below 0.6 -o .", "is an input"),
        ("time-lapse base.sgy monitor.sgy --above 0.45 --below 0.51 -o a", "thinner than"),
        ("time-lapse base.sgy monitor.sgy --above 0.4 --below 0.7 --use-multiples 2 -o a", "fewer"),
        (
            "time-lapse base.sgy monitor.sgy --above 0.45 --below 0.6 --top 0.5 -o a",
            "not hold both",
        ),
    ],
)
def test_they_refuse_before_the_work(line, words, files, capsys):
    assert main([*line.split(), "--survey"]) == 2
    assert words in capsys.readouterr().err
    assert len(list(Path().iterdir())) == 3


def test_dead_traces_can_be_left_out(surveys):
    near = surveys[0].masked(live_traces=np.abs(X - X[:, None]) <= 100)
    mo.write_traces("near.sgy", near, dead=False)
    assert len(mo.read_traces("near.sgy").data) == near.live_traces.sum()
    np.testing.assert_array_equal(
        mo.read_survey("near.sgy").data, near.data * near.live_traces[..., None]
    )
