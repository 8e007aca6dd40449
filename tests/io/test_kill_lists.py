from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seismic_files import write_line

import marchops as mo
from marchops.cli import main


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "text",
    [
        "1, 2, 8, 9, 10, 16, 21",
        "1 2\r\n\r\n8-10\r\n16\r\n21\r\n",
        "Dead shots of line 7, côte sud\n\nstation\n1.0\n2.0\n8 – 10\n16\n21 # misfire\n",
        'sep=;\n"1";"2";"8-10"\n;;\n16;21;\n',
        "Kill list;;\nrow;Station;reason\n1;1-2;wet\n2;8-10;road 5\n;;\n3;16;\n4;21;\n",
        "reason,shot\nwet,1-2\nroad,8-10\nwet,16\nlate,21\n",
        ",station\n0,1\n1,2\n2,8-10\n3,16\n4,21\n",
    ],
)
def test_kill_lists(text, encoding):
    Path("kill").write_bytes(text.encode(encoding))
    assert mo.io.read_kill_list("kill", 21) == [1, 2, 8, 9, 10, 16, 21]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\n0\n", "line 2.*from 1"),
        ("3\n1500\n", "1 to 1400"),
        ("14-10", "rising"),
        ("Oct-14\n3", "date"),
        ("1,234\n", "one number or two"),
        ("1.000\n", "or have decimals"),
        ("dead: 3, 5\n7", "title or a list"),
        ("a,b\n1,2\n", "which column"),
        ("station\n", "names no station"),
        ("station,dead\n3,1\n7,0\n", "line 3: '0' in column 'dead' does not say"),
        ("shot;status\n3;dead\n7;OK\n", "line 3: 'OK' in column 'status'"),
        ("shot,live\n3,yes\n", "line 2.*column 'live'"),
        ("shot,remark\n3,wet\n7,good\n", "line 3: 'good'"),
        ("shot,Zustand\n3,tot\n7,gut\n", "line 2.*'Zustand'"),
        ("line,shot\n1,3\n2,7\n", "line 3.*another line"),
        ("reason,shot\nwet,3\nleak,7\nTotal,2\n", "line 4: 'Total' marks a total"),
        ("shot,reason\n3,wet\n7,leak\n10,Sum:\n", "line 4.*total"),
        ("reason,shot\nwet,3\nleak,7\nGesamt,2\n", "line 4.*could count the rows"),
        ("station\n3\n7\nTotal 2\n", "line 4: 'Total' is no station"),
        ("station\nS3\n7\n", "line 2: 'S3' is no station"),
        ("Dead shots\nn/a\n7\n", "line 2: 'n/a' is no station"),
        ("S3\n7\n12\n", "line 1: 'S3' is no station"),
        ("shot 3\n7\n", "line 1.*title or a list"),
        ("reason,shot\nwet,three\nleak,7\n", "line 2: 'three'"),
        ("reason,shot\nwet,\nleak,7\n", "line 2.*has no station"),
        ("station\n3\n#REF!\n7\n", "line 3: '#REF!'"),
        ("station\n3\n?\n7\n", "line 3: '\\?'"),
        ("station\n1²\n", "line 2.*no station"),
        ("first_shot,last\n3,5\n", "which column.*first rows are '3 5'.*--columns"),
        ("station,to\n3,5\n", "line 2.*ranges as 10-14"),
        ("station,reason\n3,5,wet\n", "line 2.*2 columns"),
        ("station reason\n3 5\n", "line 2.*could change"),
        ("# first last\n3 5\n", "line 1.*ranges"),
        ("# first and last dead shot\n3 5\n", "line 1.*ranges"),
        ("3,5\n10,14\n", "no header"),
        ("2 20 1\n5 80 1\n", "no header"),
        ("source_x,reason\n20,wet\n", "which column"),
        ("shot x (m)\n20\n40\n", "line 1.*positions"),
        ("# x\n20\n40\n", "line 1.*positions"),
        ("The shots that were lost, in metres\n20\n", "positions"),
        ("live shots\n1\n2\n", "kept"),
        ("shot index\n1\n2\n", "from 0"),
        ("Dead receivers\n1\n2\n", "other numbers"),
        ("Dead shots, line 7 south\n3, 7\n", "line 2.*could change"),
        ("station,,reason\n3,5,wet\n", "line 2.*could change"),
        ("station (m) reason\n20 wet\n", "which column"),
        ('station,reason\n3,"as at\n5"\n', "line 2.*quote that stays open"),
        ("Good shots\nShot\n3\n7\n", "line 1.*kept"),
        ("# These are the shots that we want to keep\n3\n7\n", "kept"),
        ("shot,remark\n3,OK after reshoot\n", "line 2"),
        ("3\n*9\n12\n", "line 2"),
        ("2.5e0\n", "no decimals"),
    ],
)
def test_ambiguous_kill_lists(text, message):
    Path("kill").write_text(text)
    with pytest.raises(mo.InputError, match=message):
        mo.io.read_kill_list("kill", 1400)


@pytest.mark.parametrize(
    "text",
    [
        "# station x\n3 40\n7 120\n",
        "# station,reason\n3,wet\n7,cable #2\n",
        "shot #,x (m),dead\n3,40,1\n7,120,TRUE\n",
        "Line,Shot No.,Status,Date\nL7,3,dead,1/2/2024\nL7,7,Killed,1/2/2024\n",
        "station reason\n3 wet road\n7 total loss of air\n",
        "Line 7\nDead shots\n3 7\n",
        "# dead shots\n3 7\n",
        "# lost in a gap of 200 m at the end of the line\n7\n#5\n3\n",
        "# stations, from 1\n3\n7\n",
        "x (m)\nstation\n3\n7\n",
        "station,reason\n3 # was 4,wet\n7\n",
    ],
)
def test_what_is_beyond_doubt(text):
    Path("kill").write_text(text)
    assert mo.io.read_kill_list("kill") == [3, 7]


@given(
    numbers=st.lists(st.integers(1, 900), min_size=3, max_size=9, unique=True).map(sorted),
    fmt=st.sampled_from(["%.18e", "%d", "%f", "%.3f", "%6g"]),
    delimiter=st.sampled_from(" ,\t"),
    header=st.sampled_from(["", "station", "dead shots"]),
    as_row=st.booleans(),
)
def test_what_numpy_saves(numbers, fmt, delimiter, header, as_row):
    np.savetxt("kill", [numbers] if as_row else numbers, fmt, delimiter, header=header)
    assert mo.io.read_kill_list("kill", 900) == numbers


def test_columns_name_those_of_a_kill_list(tiny):
    write_line(*tiny), Path("kill").write_text("2 3 60\n1 7 140\n")
    survey = mo.read_survey("reflection.su", kill="kill", columns="-, station")
    assert np.flatnonzero(~survey.live_sources).tolist() == [2, 6]


def test_stations_count_by_rising_position(tiny):
    np.savez("falling.npz", reflection=tiny[0].data, dt=0.008, x=tiny[0].x[::-1])
    survey = mo.read_survey("falling.npz", kill=[1, 2])
    assert survey.x[~survey.live_sources].tolist() == [-220, -240]
    assert mo.io.summarise("falling.npz", kill=[1, 2])["dead_sources"] == [1, 2]
    for kill in ([0], [2.5], ["3"], np.ones(25, bool)):
        with pytest.raises(mo.InputError, match="from 1 to 25"):
            mo.read_survey("falling.npz", kill=kill)


@pytest.mark.parametrize("command", ["info reflection.su", "convert reflection.su out.npz"])
def test_the_command_line_says_what_it_killed(command, tiny, capsys):
    write_line(*tiny), Path("kill").write_text("3, 7-9")
    assert main([*command.split(), "--kill", "kill"]) == 0
    assert "4 shots: stations 3, 7-9, at -200, -120 to -80 m" in capsys.readouterr().out


def test_a_file_far_too_large_for_a_list_is_refused_unread():
    Path("big.txt").write_bytes(b"1\n" * 2**22)
    with pytest.raises(mo.InputError, match="may have 2 MB"):
        mo.io.read_kill_list("big.txt")
