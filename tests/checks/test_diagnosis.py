import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import random

import marchops as mo
from marchops.checks.diagnosis import reciprocity_error
from marchops.cli import main
from marchops.core import memory
from marchops.modelling import example_medium, live_pattern

OFFSET = np.subtract.outer(np.arange(25), np.arange(25))


def test_diagnosis(line):
    live = np.ones(81, bool)
    live[1::2] = live[30:35] = False
    found = mo.diagnose(line[0].masked(live))
    assert found.largest_gap == 160 and found.slowness == pytest.approx(1 / 1900, rel=0.1)
    assert found.sufficient_frequency == pytest.approx(1900 / 2 / found.mean_spacing, rel=0.1)
    assert found.scale == "plausible" and found.gain == pytest.approx(
        mo.diagnose(line[0]).gain, rel=0.05
    )
    assert mo.diagnose(line[0].scaled(0.5)).scale == "weak"


@pytest.mark.filterwarnings("ignore:A PSF bridges")
def test_twice_too_strong_is_noticed_through_the_gaps(line):
    survey = line[0].masked(live_pattern(81, 0.75)).scaled(2)
    with pytest.warns(mo.MarchopsWarning, match="scaled too high.*factor 2"):
        mo.decomposed(survey, line[1], 0)


def test_the_scale_is_found_where_waves_reflect_totally():
    medium = mo.modelling.Layered([100], [1800, 3000], [1000, 2000])
    survey = medium.survey(np.arange(101) * 15, 0.008, 160).scaled(3)
    assert mo.diagnose(survey).scale_estimate == pytest.approx(1 / 3, rel=0.05)


@pytest.mark.parametrize(("velocity", "stations"), [(2500, 41), (1500, 81)])
def test_no_scale_is_estimated_without_total_reflection(velocity, stations, capsys):
    medium = mo.modelling.Layered([200], [1500, velocity], [1000, 2000])
    medium.survey(np.arange(stations) * 15, 0.008, 128).save("survey.npz")
    assert np.isnan(mo.diagnose(mo.load("survey.npz")).scale_estimate)
    assert main(["info", "survey.npz", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["scale_estimate"] is None


@pytest.mark.parametrize("scheme", [mo.standard, mo.surface_multiples, mo.inversion])
def test_a_far_too_weak_response_is_noticed(scheme, tiny):
    with pytest.warns(mo.MarchopsWarning, match="far too weak"):
        scheme(tiny[0].scaled(0.01), tiny[1])


def test_an_aliased_survey_is_noticed_and_its_cure_works():
    x = np.arange(31) * 70.0
    survey = example_medium().survey(x, 0.008, 192)
    direct = example_medium().direct_arrival(x, 0.008, 192, depth=500)
    assert "aliased: stations 70 m apart suffice up to 14" in mo.diagnose(survey).warnings[0]
    with pytest.warns(mo.MarchopsWarning, match=r"aliased.*band=\(0, 14"):
        mo.standard(survey, direct, 1)
    fields = mo.standard(survey, direct, band=(0, 14))
    assert mo.misfit(fields, example_medium().wavefields(fields))["g_plus"] < 0.12


def test_travel_times_of_another_point_are_noticed(tiny):
    direct = tiny[1]
    swapped = direct.traveltime[[*range(7), 13, *range(8, 25)]]
    for times, where in ((swapped, "index 7"), (direct.traveltime - 0.04, "40 ms")):
        with pytest.warns(mo.MarchopsWarning, match=f"travel times.*{where}"):
            mo.DirectArrival(direct.data, direct.dt, direct.x, 500, times)
    onsets = mo.DirectArrival(direct.data, direct.dt, direct.x, 500, direct.traveltime - 0.02)
    np.testing.assert_array_equal(onsets.traveltime, direct.traveltime - 0.02)


def test_limited_offsets_are_no_dead_traces(tiny):
    limited = tiny[0].masked(live_traces=np.abs(OFFSET) <= 15)
    assert (limited.largest_offset, limited.stray_traces, limited.dead_share) == (300, 0, 0)
    assert "offsets to 300 m" in repr(limited) and "but for" not in repr(limited)
    mo.standard(limited, tiny[1], 1), mo.decomposed(limited, tiny[1], 1)
    with pytest.warns(mo.MarchopsWarning, match="^5.* of the traces are dead"):
        mo.standard(limited.masked(np.arange(25) % 2 == 1), tiny[1], 1)
    with pytest.warns(mo.MarchopsWarning, match="one side of each shot"):
        mo.standard(limited.masked(live_traces=OFFSET > 0), tiny[1], 1)
    scattered = (random((25, 25), "float32") > 0) & (np.abs(OFFSET) < 22)
    assert tiny[0].masked(live_traces=scattered).largest_offset is None


@pytest.mark.parametrize(
    ("dt", "shown"), [(0.004, "4 ms"), (1e-4, "0.1 ms"), (62.5e-6, "62.5 µs"), (4e-8, "40 ns")]
)
def test_intervals_show_in_a_fitting_unit(dt, shown):
    data, x = random((2, 2, 9), "float32"), [0, 2000 * dt]
    assert f"of {shown}" in repr(mo.Survey(data, dt, x))
    assert f"of {shown}" in repr(mo.DirectArrival(data, dt, x, 1))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces these limits.")
def test_the_process_s_own_limits_count():
    script = """
import psutil, resource
from marchops.core import memory
for name, field, room in ("RLIMIT_AS", "vms", 4e8), ("RLIMIT_DATA", "data", 2e8):
    used = getattr(psutil.Process().memory_info(), field)
    resource.setrlimit(getattr(resource, name), (int(used + room), -1))
    print(round(memory.available() / 1e8))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"4", b"2"]


def test_a_batch_job_s_limit_counts(monkeypatch):
    Path("groups/job/step").mkdir(parents=True)
    Path("groups/job/memory.max").write_text("1000"), Path("own").write_text("0::/job/step\n")
    Path("groups/job/step/memory.max").write_text("max")
    monkeypatch.setattr(memory, "GROUP_LIMITS", {"": ("groups", "memory.max")})
    monkeypatch.setattr(memory, "OWN_GROUPS", Path("own"))
    assert memory.available() == 0


@pytest.mark.parametrize(
    ("controller", "limit", "use", "prefix"),
    [
        ("", "memory.max", "memory.current", ""),
        ("", "memory.high", "memory.current", ""),
        ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    ],
)
def test_what_others_use_of_a_container_counts(controller, limit, use, prefix, monkeypatch):
    """Cached files do not, since Linux gives them up."""
    Path("own").write_text(f"0:{controller}:/\n")
    Path(limit).write_text(str(100 * 10**9)), Path(use).write_text(str(100 * 10**9 - 1000))
    Path("memory.stat").write_text(f"anon 7\n{prefix}active_file 200\n{prefix}inactive_file 30\n")
    names = memory.GROUP_LIMITS[controller][1:]
    monkeypatch.setattr(memory, "GROUP_LIMITS", {controller: (".", *names)})
    monkeypatch.setattr(memory, "OWN_GROUPS", Path("own"))
    assert memory.available() == 1230


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has control groups.")
def test_the_pages_of_a_mapped_file_do_not_count(monkeypatch):
    Path("own").write_text("0::/\n"), Path("memory.max").write_text(str(4 * 10**9))
    monkeypatch.setattr(memory, "GROUP_LIMITS", {"": (".", "memory.max")})
    monkeypatch.setattr(memory, "OWN_GROUPS", Path("own"))
    np.ones(10**8, "u1").tofile("large")
    before, mapped = memory.available(), np.memmap("large", "u1", "r")
    assert mapped.max() == 1 and memory.available() > before - 3e7


def test_filled_traces_do_not_hide_the_error_of_the_recorded_ones(tiny):
    exact = tiny[0]
    gains = 1 + 0.05 * np.tri(len(exact.x), dtype="f4")[..., None]
    rough = mo.Survey(exact.data * gains, exact.dt, exact.x)
    filled = mo.reconstruct(rough.masked(np.arange(len(exact.x)) % 9 < 3))
    assert reciprocity_error(exact) == 0
    assert reciprocity_error(rough) == pytest.approx(0.05)
    assert 0.03 < reciprocity_error(filled) < 0.05  # Interpolated pairs still differ a little.
