"""Files that are no survey: other formats by name, and what ``info`` makes of the rest."""

import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file, savemat
from seismic_files import write, write_gathers, write_records

import marchops as mo
from marchops.cli import main

VELOCITY = (1500 + 3 * np.arange(300) + np.arange(200)[:, None]).astype("f4")
NOISE = np.random.default_rng(0).standard_normal((36, 40)).astype("f4")
X = 10.0 * np.arange(6)
RSF = 'sfspike\t/home:\tme@here\n\n\tn1=300\n\tn2=200\n\tesize=4\n\tin="{}"\n'


def netcdf(path):
    with netcdf_file(path, "w") as file:
        file.createDimension("x", 200), file.createDimension("z", 300)
        file.createVariable("v", "f", ("x", "z"))[:] = VELOCITY


def of_bytes(content):
    return lambda path: path.write_bytes(content)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (netcdf, "NetCDF.*xarray"),
        (lambda path: savemat(path, {"v": VELOCITY}, appendmat=False), "MATLAB.*loadmat"),
        (of_bytes(b"\x89HDF\r\n\x1a\n" + bytes(999)), "HDF5"),
        (of_bytes(RSF.format("v.rsf@").encode()), "RSF.*sfsegywrite"),
        (of_bytes(RSF.format("stdin").encode() + b"\f\f\4" + VELOCITY.tobytes()), "RSF"),
        (of_bytes(b"\x55\x3a\x01\x00" + bytes(28) + VELOCITY.tobytes()), "SEG-2"),
        (of_bytes(gzip.compress(NOISE.tobytes())), "gzip"),
        (of_bytes(VELOCITY.tobytes()), "raw floats.*fromfile"),
        (of_bytes(VELOCITY.astype(">f4").tobytes()), "raw floats"),
        (of_bytes(NOISE.tobytes()), "raw floats"),
        (of_bytes(np.pad(NOISE, ((0, 0), (99, 0))).tobytes()), "raw floats"),
        (of_bytes(VELOCITY.astype("f8").tobytes()), "raw floats"),
        (lambda path: savemat(path, {"v": VELOCITY}, False, "4"), "numpy.save"),
        # As SU, these bytes would be three whole traces of equal length.
        (of_bytes(np.full(3 * 17655, 1500, "<f4").tobytes()), "raw floats"),
    ],
)
@pytest.mark.parametrize("read", [mo.read_traces, mo.read_survey, mo.read_model])
def test_other_formats_are_named_with_their_cure(make, name, read):
    make(Path("a"))
    with pytest.raises(mo.InputError, match=name) as raised:
        read("a")
    assert "truncated" not in str(raised.value)


def test_segy_is_never_taken_for_another_format():
    raw = write("a", NOISE, segy=True).read_bytes()
    text = b"C 1 sfspike in=a.rsf n1=40".ljust(3200)
    Path("a").write_bytes(b" " + text[1:] + raw[3200:])
    np.testing.assert_array_equal(mo.read_traces("a").data, NOISE)
    for page in ("ascii", "cp037"):
        Path("a").write_bytes(text.decode().encode(page)[:2000])
        with pytest.raises(mo.InputError, match="truncated"):
            mo.read_traces("a")


def test_a_zipped_model_is_named():
    with zipfile.ZipFile("v.zip", "w") as archive:
        archive.write(write("v.sgy", VELOCITY, segy=True))
    with pytest.raises(mo.InputError, match="ZIP archive"):
        mo.read_model("v.zip")


def described(capsys, path):
    assert main(["info", str(path)]) == 0
    text = capsys.readouterr().out
    assert main(["info", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["kind"]
    return text


def test_info_describes_arrays(capsys):
    np.save("a.npy", NOISE), np.savez("b.npz", velocity=VELOCITY[:6, :6], x=X, z=X)
    np.savez("c.npz", one=NOISE, other=X)
    assert "(36, 40)" in described(capsys, "a.npy")
    assert "Model(x 0 to 50 m" in described(capsys, "b.npz")
    assert "one (36, 40), other (6,)" in described(capsys, "c.npz")


def test_info_describes_traces_and_says_what_is_wrong_with_them(capsys):
    faulty = np.where(np.arange(36)[:, None] == 7, np.nan, NOISE).reshape(6, 6, -1)
    text = described(capsys, write_gathers("a", faulty, X, X))
    assert "40 samples of 8 ms" in text and "trace 8: NaN" in text
    text = described(capsys, write("b", NOISE, sdepth=6, gelev=-9, gx=np.arange(36) // 2))
    assert "40 samples of 8 ms" in text and "It is no set of recordings" in text
    text = described(capsys, write("c", NOISE, sdepth=900))
    assert "40 samples of 8 ms" in text and "It is no direct arrival" in text


def test_info_knows_a_model_in_segy_and_a_checkpoint(tiny, capsys):
    model = write("v", VELOCITY, segy=True, dt=5000, cdpx=10 * np.arange(200))
    assert "1500 to 2596 m/s" in described(capsys, model)
    mo.write_traces("image.sgy", mo.Image(NOISE, np.arange(36.0), np.arange(40.0)))
    assert "36 × 40 cells" in described(capsys, "image.sgy")
    mo.standard(*tiny, 1, checkpoint="saved")
    assert "a checkpoint" in described(capsys, "saved/iteration-0001.npz")


@pytest.mark.parametrize("level", [1.5, -0.8, 372.0])
def test_depths_of_recordings_count_from_the_water_s_surface(level):
    records = mo.modelling.example_records(5, 32)
    elevations = {"selev": 100 * level, "gelev": 100 * (level - records.receiver_depth)}
    found = mo.read_records(write_records("a", records, **elevations))
    np.testing.assert_allclose(found.source_depth, records.source_depth)
    np.testing.assert_allclose(found.receiver_depth, records.receiver_depth)


def test_all_positions_of_arrays_are_taken_from_feet():
    np.savez("a.npz", reflection=NOISE.reshape(6, 6, -1), dt=0.004, x=X, receiver_x=X + 2)
    np.testing.assert_allclose(mo.read_survey("a.npz", units="ft").receiver_x, 0.3048 * (X + 2))


def test_no_file_of_the_user_s_is_lost_as_scratch_or_under_a_smoothed_model():
    Path("notes").write_text("mine")
    with pytest.raises(mo.InputError, match="would be lost"):
        mo.read_survey(write_gathers("a", NOISE.reshape(6, 6, -1), X, X), scratch="notes")
    np.savez("v.npz", velocity=VELOCITY[:6, :6], x=X, z=X)
    with pytest.raises(mo.InputError, match="is an input"):
        mo.read_model("v.npz").smoothed(5).save("v.npz")
