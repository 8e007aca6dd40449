"""What is measured of the data: peaks, moveout, spectra, shots and spreads."""

from dataclasses import replace

import numpy as np
import pytest

import marchops as mo
from marchops.data.attenuation import top_slowness
from marchops.data.events import Events
from marchops.data.spectrum import plane_wave_spectrum

T = np.arange(256) * 0.008


def rickers(times, peak=15):
    square = (np.pi * peak * (T - np.asarray(times)[..., None])) ** 2
    return (1 - 2 * square) * np.exp(-square)


def test_a_peak_is_timed_to_a_small_part_of_a_sample():
    times = 0.5 + np.linspace(0, 0.008, 9)
    events = Events.of(rickers(times, 22), 0.008, 62)
    found = [events.peaks(trace)[0][0] for trace in range(9)]
    np.testing.assert_allclose(found, times, atol=2e-5)


def test_a_reflection_that_is_lost_near_its_apex_is_picked_anew():
    offsets = 25.0 * np.arange(48)
    gather = rickers(np.hypot(0.5, offsets / 1500) + 0.002 * (-1) ** np.arange(48))
    gather[6:] *= -1
    assert top_slowness([(gather, offsets)], 0.008, 40) == pytest.approx(1 / 1500, rel=0.03)


def test_a_spectrum_is_smoothed_over_fine_notches_and_keeps_its_shape():
    long = np.pad(rickers([0.3])[:, :128], ((0, 0), (0, 900)))
    f, amplitude = plane_wave_spectrum(long + np.roll(long, 400), 0.008, ndim=0)
    kept, ricker = (f > 8) & (f < 25), f**2 * np.exp(-((f / 15) ** 2))
    ratio = amplitude[kept] / ricker[kept]
    assert np.ptp(ratio) < 0.05 * ratio.mean()


@pytest.mark.parametrize(
    ("cable", "apart", "shots"), [(3000, 0.3, 1), (3000, 2, 2), (0.05, 1e-5, 1), (0.05, 1e-3, 2)]
)
def test_sources_are_one_within_what_a_survey_can_tell(cable, apart, shots):
    records = mo.Records(rickers([0.5, 0.5]), 0.008, [0, apart], [cable, cable], 0, 0)
    assert len(records.shots) == shots


def test_a_spread_ends_only_where_chance_cannot_explain_it():
    stations, x = np.arange(30), 12.5 * np.arange(30)
    offsets, data = np.abs(stations[:, None] - stations), np.ones((30, 30, 1)) * rickers(0.5)
    assert mo.Survey(data, 0.008, x, live_traces=offsets <= 12).largest_offset == 150
    some = np.random.default_rng(0).random((30, 30)) > 0.3
    assert mo.Survey(data, 0.008, x, live_traces=some & (offsets <= 27)).largest_offset is None
    rounded = mo.Survey(data, 0.008, 1.1 * x + 5000.3, live_traces=offsets <= 12)
    assert np.array_equal(rounded.within_reach, offsets <= 12)


def test_a_misfit_counts_gentle_dips_and_leaves_out_steep_ones(reference):
    steepest, f = reference.settings["slowness"], reference.band.f[:, None, None]
    spectra = reference.spectra

    def misfit(share):
        wave = np.exp(2j * np.pi * f * share * steepest * reference.stations.x[:, None])
        wave = wave * np.abs(spectra["g_minus"]).mean(axis=1, keepdims=True)
        other = replace(reference, spectra=spectra | {"g_minus": spectra["g_minus"] + wave})
        return mo.misfit(other, reference)["g_minus"]

    assert misfit(1.1) < 0.3 * misfit(0.5)
