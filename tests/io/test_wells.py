from pathlib import Path

import fine_layers as fine
import numpy as np
import pytest
from helpers import extra, relative
from seismic_files import write

import marchops as mo
from marchops.cli import main

DEPTH = np.arange(500, 700, 0.25)
VELOCITY, DENSITY = np.where(DEPTH < 600, 2000.0, 3000.0), np.where(DEPTH < 600, 2100.0, 2400.0)
OFFSHORE = "EKB.M 30 : Kelly bushing\nEGL.M -170 : Sea floor"


def las(curves=None, header=OFFSHORE, depth=("M", DEPTH), path="well.las"):
    extra("lasio")
    curves = curves or {"DT.US/F": 304800 / VELOCITY, "RHOB.G/C3": DENSITY / 1000}
    names = "\n".join(f"{name} :" for name in (f"DEPT.{depth[0]}", *curves))
    table = np.nan_to_num(np.column_stack([depth[1], *curves.values()]), nan=-999.25)
    rows = "\n".join(" ".join(f"{value:.6f}" for value in row) for row in table)
    text = (
        f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~P\n{header}\n~C\n{names}\n~A\n{rows}\n"
    )
    Path(path).write_text(text, "utf-8")
    return path


def at(well, depth):
    layer = np.searchsorted(well.interfaces, depth)
    return np.array([well.velocity[layer], well.density[layer]])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"curves": {"DTCO.usec/m": 1e6 / VELOCITY, "RHOZ.K/M3": DENSITY}},
        {"curves": {"Vp.km/s": VELOCITY / 1e3, "DEN.": DENSITY, "DTS.US/F": DENSITY}},
        {"depth": ("FT", DEPTH / 0.3048), "header": "KB. 98.4252 :\nWD.M 170 :"},
        {"depth": ("M", DEPTH[::-1]), "curves": {"VP.M/S": VELOCITY[::-1], "RHO.": DENSITY[::-1]}},
        {
            "depth": ("M", 1.2 * DEPTH),
            "curves": {"TVD.M": DEPTH, "VP.M/S": VELOCITY, "RHO.": DENSITY},
        },
        {"header": "EREF.M 0 :\nEKB. 30 m :\nEGL.M -999 :\nWD.M 170 :"},
        {"curves": {"TVDSS.M": 30 - DEPTH, "VP.M/S": VELOCITY, "RHOB_ED.": DENSITY}},
        {
            "curves": {
                "TVDKB.M": np.where(DEPTH < 550, DEPTH, np.nan),
                "VP.M/S": VELOCITY,
                "RHO.": DENSITY,
            }
        },
    ],
)
def test_units_names_and_the_datum(options):
    well = mo.read_well(las(**options))
    assert (well.interfaces[0], well.log_top) == pytest.approx((170, 470))
    found = at(well, [100, 171, 469, 568.5, 571.5])
    expected = [[1500, 1650, 2000, 2000, 3000], [1000, 1850, 2100, 2100, 2400]]
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_on_land_depths_count_from_the_ground():
    well = mo.read_well(las(header="EKB.M 810 :\nEGL.M 800 :"))
    assert well.log_top == pytest.approx(490) and well.velocity[0] == 1650
    assert mo.read_well(las(header=""), 0, elevation=4).log_top == pytest.approx(496)


def test_gaps_and_wild_values_reflect_nothing():
    sonic, density = 1e6 / VELOCITY, np.where(DEPTH < 540, np.nan, DENSITY)
    sonic[[40, 41, 90, 120]] = np.nan, np.nan, 5, -3
    well = mo.read_well(las({"DT.US/M": sonic, "RHOB.": density}))
    np.testing.assert_allclose(at(well, np.arange(471, 568)).T, [[2000, 2100]] * 97)
    alone = mo.read_well(las({"DT.US/M": sonic}))
    assert at(alone, 600)[1] == pytest.approx(310 * 3000**0.25)


def test_thin_beds_keep_the_speed_of_long_waves():
    beds = np.where(np.arange(len(DEPTH)) % 2, 2000.0, 4000.0)
    well = mo.read_well(las({"VP.M/S": beds, "RHOB.": 0 * beds + 2.3}))
    assert at(well, 550)[0] == pytest.approx(np.mean(beds**-2.0) ** -0.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"header": "EGL.M 0 :"}, "give water_depth"),
        ({"header": "EKB.M 30 :\nEGL.M 170 :"}, "give water_depth"),
        ({"header": "WD.M 900 :"}, "under 900 m of water"),
        ({"depth": ("MS", DEPTH)}, "export it in depth"),
        ({"curves": {"GR.API": VELOCITY}}, "no sonic curve with values among: DEPT, GR"),
        ({"curves": {"DT.US/F": DEPTH, "DTCO.US/F": DEPTH}}, "several sonic curves: DT, DTCO"),
        ({"curves": {"DT.": 1e6 / VELOCITY}}, "give sonic_unit"),
        ({"curves": {"DT.US/F": 1e6 / VELOCITY}}, "no rock's velocity in us/ft"),
    ],
)
def test_what_the_file_does_not_say_is_asked(options, words):
    with pytest.raises(mo.InputError, match=f"well.las: .*{words}"):
        mo.read_well(las(**options))


def test_the_options_settle_it():
    path = las({"A.": 1e6 / VELOCITY, "DT.US/F": DEPTH, "B.": DENSITY})
    well = mo.read_well(path, sonic="a", sonic_unit="us/m", density="B")
    np.testing.assert_allclose(at(well, 600), [3000, 2400])
    Path("other.las").write_text("x;y\n1;2\n")
    with pytest.raises(mo.InputError, match="no LAS file"):
        mo.read_well("other.las")


@pytest.mark.slow
def test_from_a_log_with_no_top_to_a_calibration_and_primaries(capsys):
    earth, depth = fine.earth(), np.arange(500, 1400, 0.5) + 0.25
    velocity, density = at(earth, depth)
    las({"DT.US/M": 1e6 / velocity, "RHOB.": density}, "", ("M", depth))
    traces = np.tile(fine.trace(earth), (3, 1))
    write("in.sgy", traces, segy=True, endian=">", dt=4000, cdp=np.arange(3))
    line = "calibrate in.sgy -o fit.npz --well well.las --water-depth 200"
    assert main(line.split()) == 0
    assert "The well gives the scale" in capsys.readouterr().out and Path("fit.png").exists()
    fit = mo.load("fit.npz")
    assert abs(fine.scale_error(fit)) < min(2 * fit.error, 0.08)
    assert fit.tie.shift < -0.005  # The made-up top is slower than the true one.
    for name, how in (("a", "--calibration fit.npz"), ("b", "--well well.las --water-depth 200")):
        assert main(f"demultiple in.sgy -o {name}.sgy --compensate {how}".split()) == 0
    assert relative(*(mo.read_traces(f"{name}.sgy").data for name in "ab")) < 1e-6
    assert main(["demultiple", "in.sgy", "-o", "c.sgy", "--water-depth", "200"]) == 2
