import re
from pathlib import Path

import numpy as np
import pytest
from helpers import random, relative
from matplotlib.image import imread
from seismic_files import write, write_line

import marchops as mo
from marchops.cli import application, main


@pytest.fixture
def files(tiny_gappy):
    return write_line(*tiny_gappy)


@pytest.mark.slow
def test_demo(capsys):
    assert main(["demo", "-o", "out"]) == 0
    rows = [
        row.split("g_minus") for row in capsys.readouterr().out.splitlines() if "g_minus" in row
    ]
    errors = {label.strip(): float(rest.split()[0]) for label, rest in rows}
    assert max(errors["Decomposed"], errors["Full wavefield"]) < 0.4 * errors["Uncorrected"]
    assert errors["Complete data"] < 0.16
    assert imread("out/demo.png").std() > 0.1


@pytest.mark.parametrize("scheme", ["decomposed", "full-wavefield"])
def test_run_equals_the_python_call(scheme, files, tiny_gappy):
    assert main(["run", *files, "--scale", "2", "--scheme", scheme, "-o", "out"]) == 0
    survey, direct = tiny_gappy
    picked = mo.DirectArrival(direct.data, direct.dt, direct.x, direct.depth)
    expected = getattr(mo, scheme.replace("-", "_"))(survey, picked)
    assert relative(mo.load("out/wavefields.npz").g_minus, expected.g_minus) < 1e-4


@pytest.mark.parametrize(
    ("options", "scheme", "filled"),
    [
        ("", "standard", True),
        ("--frozen", "full-wavefield", False),
        ("--preset paper", "full-wavefield", False),
        ("--preset paper --scheme decomposed", "decomposed", False),
    ],
)
def test_the_scheme_that_runs(options, scheme, filled, files, capsys):
    assert (
        main(["run", *files, "--scale", "2", "--iterations", "2", "-o", "out", *options.split()])
        == 0
    )
    settings, said = mo.load("out/wavefields.npz").settings, capsys.readouterr()
    assert settings["scheme"] == scheme and ("Reconstructing" in said.out) == filled
    assert (settings["preset"] == "paper") == ("paper" in options) and not said.err


def test_delays_are_taken_out(tiny, capsys):
    survey, direct = tiny
    job = [
        "run",
        *write_line(survey.shifted(0.04), direct.shifted(0.096)),
        "--scale",
        "2",
        "-o",
        "out",
    ]
    assert main(job) == 0
    assert capsys.readouterr().err.count("ms late") == 2
    assert main([*job, "--delay", "0.04", "--direct-delay", "0.096"]) == 0
    assert not capsys.readouterr().err
    assert relative(mo.load("out/wavefields.npz").f1_minus, mo.standard(*tiny).f1_minus) < 1e-3


def test_a_forgotten_scale_and_dead_shots_get_a_line_each(files, capsys):
    assert main(["run", *files, "--scheme", "standard", "--iterations", "1", "-o", "out"]) == 0
    weak, dead = capsys.readouterr().err.splitlines()
    assert weak.startswith("marchops: warning:") and "--scale 2" in weak and "dead" in dead


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run missing.su direct.su -o out", "missing.su does not exist"),
        ("run empty.su direct.su -o out", "empty.su is empty"),
        ("run reflection.su reflection.su -o out", "no focal depth"),
        ("run reflection.su direct.su -o direct.su", "no folder"),
        ("run reflection.su direct.su -o out --scale 0", "scale"),
        ("run reflection.su direct.su -o out --scheme best", "Choose from"),
        ("run reflection.su direct.su -o out --scheme standard --frozen", "goes with --scheme"),
        ("info empty.su", "empty"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, message, files, capsys):
    Path("empty.su").touch()
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("out").exists()


@pytest.fixture
def model_file(tiny):
    model = mo.modelling.example_medium().model(tiny[0].x, np.arange(0, 701, 10))
    np.save("model.npy", model.smoothed(20).velocity)
    return ["model.npy", "--model-dx", "20", "--model-dz", "10", "--model-x0", "-240"]


def test_image(tiny, model_file, capsys):
    job = ["image", write_line(*tiny)[0], *model_file, "--scale", "2", "-o", "out"]
    assert main([*job, "--depth", "900"]) == 2
    assert "outside the model" in capsys.readouterr().err
    assert main([*job, "--depth", "500", "--conventional"]) == 0
    image = mo.load("out/image.npz")
    assert image.z[image.data[12].argmax()] == pytest.approx(620, abs=10)
    assert mo.load("out/conventional.npz").z[0] == 0 and imread("out/image.png").std() > 0.1


@pytest.mark.parametrize(
    "options",
    [
        "inversion --reconstruct --free-surface --iterations 40",
        "sparse-inversion --iterations 30",
        "surface-multiples --reconstruct",
        "surface-multiples-psf --frozen --checkpoint saved",
        "plane-wave --reconstruct --tilts -0.1 0.1",
    ],
)
def test_the_other_schemes(options, files, capsys):
    job = ["run", *files, "--scale", "2", "--iterations", "2", "-o", "out", "--export", "su"]
    assert main([*job, "--scheme", *options.split()]) == 0
    fields = mo.load("out/wavefields.npz")
    assert options.startswith(fields.settings["scheme"]) and not capsys.readouterr().err
    exported = mo.read_traces("out/g_plus.su").data
    assert relative(exported, fields.g_plus[..., fields.t >= 0].reshape(exported.shape)) < 1e-5


def test_reconstruct_primaries_and_convert(files, tiny, capsys):
    assert main(["reconstruct", files[0], "--scale", "2", "--estimate-error", "-o", "out"]) == 0
    assert "Expected relative error" in capsys.readouterr().out
    assert main(["convert", "out/survey.npz", "filled.sgy"]) == 0
    assert relative(mo.read_survey("filled.sgy").data, tiny[0].data) < 0.005
    assert main(["primaries", "filled.sgy", "--shots", "13", "--compensate", "-o", "out"]) == 0
    assert mo.load("out/primaries.npz").source_x.tolist() == [0]


def test_image_at_levels(files, model_file):
    job = ["image", files[0], *model_file, "--scale", "2", "--reconstruct", "-o", "out"]
    assert main([*job, "--levels", "580", "660", "40", "--condition", "correlation"]) == 0
    assert mo.load("out/image.npz").data[12].argmax() == 1


@pytest.mark.slow
def test_double_focusing_and_angle_gathers(capsys):
    survey = mo.modelling.example_line(stations=41, samples=128)[0].scaled(0.6)
    survey.masked(mo.modelling.live_pattern(41, 0.2)).save("shots.npz")
    mo.modelling.example_medium().model(survey.x, np.arange(0, 701, 10)).save("model.npz")
    job = ["image", "shots.npz", "model.npz", "-o", "out", "--double-focus", "--angles"]
    assert main([*job, "--depth", "500", "--scheme", "decomposed"]) == 0
    said = capsys.readouterr().out
    assert float(said.split("R times ")[1].split()[0]) == pytest.approx(1 / 0.6, rel=0.1)
    assert imread("out/angles.png").std() > 0.1
    assert mo.load("out/image.npz").data[20].max() == pytest.approx(0.147, rel=0.2)
    assert mo.load("out/angles.npz").data.shape[:2] == (41, 15)
    assert main([*job, "--levels", "500", "600", "50"]) == 2
    assert main([*job, "--depth", "500", "--scheme", "inversion"]) == 2


@pytest.mark.parametrize("flag", ["--help", "--help-all"])
def test_help_groups_the_options_and_starts_with_the_commands_own(flag, capsys):
    assert main(["image", flag]) == 0
    text = capsys.readouterr().out
    places = [
        text.index(each) for each in ("MODEL", "Redatum to", "--scheme", "--gun-delay", "--endian")
    ]
    assert places == sorted(places) and "Long jobs" in text and "At the shallowest shots" in text


def test_the_manual_shows_the_flags_that_are_taken_and_completed():
    pages = Path(mo.__file__).parents[1].glob("docs/**/*.md")
    text = "".join(page.read_text("utf-8") for page in pages if page.stem != "contributing")
    shown, taken = (
        set(re.findall(r"(?<![\w-])--[a-z][\w-]+", each))
        for each in (text, application().generate_completion(shell="zsh"))
    )
    assert len(shown) > 90 and shown - {"--image"} == taken  # That one is a score's.


def test_columns_go_to_the_table_that_they_fit(capsys):
    shot, channel = np.divmod(np.arange(36), 6)
    write("bare.su", random((36, 32), "f4"), fldr=shot + 1, tracf=channel + 1)
    np.savetxt("places", np.c_[shot + 1, channel + 1, 20 * shot, 20 * channel], "%d")
    Path("kill").write_text("9 2\n8 5\n")
    job = ["convert", "bare.su", "a.npz", "--positions", "places", "--kill", "kill"]
    assert main([*job, "--columns", "-, station", "--columns", "record, channel, sx, gx"]) == 0
    told, killed, _ = capsys.readouterr().out.splitlines()
    assert "36 traces from a table with record, channel, sx (metres), gx (metres)" in told
    assert "stations 2, 5" in killed and mo.load("a.npz").dx == 20
