from pathlib import Path

import flat_truth as truth
import pytest
from helpers import relative
from seismic_files import write

import marchops as mo
from marchops.cli import main

EARTH = [130, 290, 420], [1600, 1750, 1700, 1900], [1000, 2600, 1200, 2800]


@pytest.fixture
def multiples():
    source, receiver, data, multiples = truth.streamer(EARTH, 14, 20, 96, point=False)
    write("in.sgy", data, segy=True, endian=">", code=1, sx=source, gx=receiver, fldr=source)
    return multiples


@pytest.mark.slow
def test_from_segy_to_the_same_segy(multiples, capsys):
    Path("picks.csv").write_text("x;twt (ms)\n0;420\n325;420")
    line = "demultiple in.sgy -o out.sgy --multiples m.sgy --horizon picks.csv --spreading line"
    assert main(line.split()) == 0
    assert "Removed the internal multiples above the horizon" in capsys.readouterr().out
    given, kept, removed = (mo.read_traces(f"{name}.sgy").data for name in ("in", "out", "m"))
    assert relative(kept + removed, given) < 1e-6 and relative(removed, multiples) < 0.45
    assert Path("out.png").is_file()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("-o in.sgy", "is an input"),
        ("-o a.sgy --multiples a.sgy", "have one name"),
        ("-o a.npz", "input's format"),
        ("-o a.sgy --horizon missing.txt", "neither a file of picks"),
        ("-o a.sgy --horizon 450", "in seconds"),
        ("-o a.sgy --raw", "depth of the sources is missing"),
    ],
)
def test_it_refuses_before_the_work(line, words, multiples, capsys):
    assert main(["demultiple", "in.sgy", *line.split()]) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["in.sgy"]
