"""The steps from a streamer's records to a reflection response, in their order."""

from dataclasses import dataclass, replace

import numpy as np

from marchops.core.errors import quietly, warn
from marchops.core.progress import progress_bar
from marchops.data import Preparation, Records, Signature, Survey
from marchops.data.records import by_offset
from marchops.pieces.costs import MARGIN
from marchops.preparation import banded
from marchops.preparation.direct_wave import (
    CHANNELS,
    DirectWave,
    find_direct_wave,
    nearest_traces,
    remove_direct_wave,
    sea_floor,
)
from marchops.preparation.ghosts import deghost
from marchops.preparation.gridding import Steps, to_survey
from marchops.preparation.matching import Match, match_multiples
from marchops.preparation.multiples import remove_surface_multiples
from marchops.preparation.regular import regularised, stations
from marchops.preparation.settings import Settings, usual_depths
from marchops.preparation.signature import remove_signature
from marchops.preparation.spectra import RINGING
from marchops.preparation.spreading import to_line_source

DETERMINED = 0.02  # The least rise of the norm, for a scale wrong by half, that fixes the scale.
AGREEING = 0.25  # The relative difference up to which direct wave and multiples tell one signature.
# Up to this they refine a whole direct wave's. Whatever is wrongly interpolated makes the multiples
# ask for too weak a scale, so beyond it the direct wave is the better witness.
REFINING = 0.05
DOUBTFUL = 0.1  # The share by which the near and the far offsets may disagree on the signature.

# The multiples are matched on so many periods of the band's end, or so many bounces in the water.
MATCHED_PERIODS, BOUNCES = 160, 4


def prepare_streamer(
    records: Records, signature: Signature | None, settings: Settings, progress: bool | None
) -> tuple[Survey, Survey]:
    """The response, and the same with its surface multiples.

    The signature is found on a piece of the line, and then the whole line is prepared.
    """
    with progress_bar("preparation", progress, total=4) as bar:
        settings = replace(settings, spacing=float(np.diff(stations(records, settings)[:2])[0]))
        direct = find_direct_wave(records, settings, signature)
        settings = replace(
            settings, water_velocity=direct.water_velocity if direct else settings.velocity
        )
        start = direct.signature if direct else signature or Signature([1], records.dt)
        known = np.inf if signature else direct.clear if direct else 0.0
        there, depths = direct is not None, usual_depths(records)

        bar.update()
        trial = _with_sea_floor(records, start, there, settings, mute=there)
        if settings.water_depth not in (None, trial.water_depth):  # The headers' depth was wrong.
            return prepare_streamer(
                records, signature, replace(settings, water_depth=trial.water_depth), progress
            )
        with quietly():  # The whole line repeats them.
            sample = _mid_line(records, trial)
            piece = _Deghosting(start, there, depths, trial)(sample, stations(sample, trial))[0]
        match = match_multiples(piece, start, trial, known, scaled=there)
        del piece, sample
        signature, evidence = _verdict(match, start, direct, signature is not None)

        bar.update()
        settings = _with_sea_floor(records, signature, there, settings)
        watched = records.shots[_fullest_shot(records)]
        deghosting = _Deghosting(signature, there, depths, settings, watched)
        ringing, steps = to_survey(records, settings, deghosting, progress)
        bar.update()
        survey = remove_surface_multiples(ringing, settings)
        steps["No surface multiples"] = banded.middle_shot(survey, watched)
    survey.preparation = Preparation(
        settings.record(), signature, evidence, match.scales, match.norms, steps
    )
    return survey, ringing


@dataclass(frozen=True)
class _Deghosting:
    """The steps up to the surface multiples. It keeps the shot at ``watched`` after each.

    ``direct`` says whether the records hold their direct wave.
    """

    signature: Signature
    direct: bool
    depths: tuple[float, float]
    settings: Settings
    watched: float = np.nan

    def __call__(self, records: Records, x: np.ndarray) -> tuple[Survey, Steps]:
        signature, settings, steps = self.signature, self.settings, Steps()
        offsets = records.offset[records.live]
        side = int(np.sign(offsets.mean())) if records.layout == "end-on streamer" else 0

        def watch(name: str, data: Records | Survey) -> None:
            if not x[0] <= self.watched <= x[-1]:
                return
            if isinstance(data, Survey):
                steps[name] = banded.middle_shot(data, self.watched)
            else:
                own = by_offset(data, data.shot == np.abs(data.shots - self.watched).argmin())
                steps[name] = data.offset[own], data.data[own].astype(np.float32)

        watch("Recorded", records)
        if self.direct:
            watch("No direct wave", records := remove_direct_wave(records, signature, settings))
        watch("No signature", records := remove_signature(records, signature, settings))
        watch("Regular", survey := regularised(records, x, settings))
        del records
        if settings.spreading == "point":
            watch("Line source", survey := to_line_source(survey, settings))
        watch("No ghosts", survey := deghost(survey, *self.depths, settings, side))
        return survey, steps


def _with_sea_floor(
    records: Records, signature: Signature, direct: bool, settings: Settings, mute: bool = True
) -> Settings:
    """With the water's depth, and the ``mute`` above it if the wavelet's timing is known."""
    near = nearest_traces(records, CHANNELS)
    near = remove_direct_wave(near, signature, settings) if direct else near
    picked, deepest = sea_floor(near, settings, signature)
    depth, slack = settings.water_depth or picked, settings.velocity / settings.band[1]
    # Without its wavelet's timing, a pick may be late by any amount.
    if mute and not picked - slack < depth < deepest + slack:
        stated = depth == records.water_depth
        warn(
            f"The water's depth is {depth:g} m by {'swdep' if stated else 'water_depth'}, and "
            f"{picked:.0f} m by the first reflection. "
            + (
                "The latter is used: check swdep and its scalar."
                if stated
                else "Check it, or leave it out."
            )
        )
        depth = picked if stated else depth
    start = 2 * min(depth, picked) / settings.velocity - RINGING / settings.band[1]
    usual = max(start, 0.0) if mute else 0.0
    return replace(
        settings, water_depth=depth, mute=usual if settings.mute is None else settings.mute
    )


def _mid_line(records: Records, settings: Settings) -> Records:
    """The traces within the one piece that the multiples are matched on, for as long as needed."""
    bounces = BOUNCES * 2 * settings.water_depth / settings.velocity
    samples = int(max(MATCHED_PERIODS / settings.band[1], bounces) / records.dt)
    reach = np.abs(records.offset[records.live]).max()
    if samples < len(records.t):  # Further out, most of that time is before the first arrival.
        reach = min(reach, settings.velocity * samples * records.dt / 2)
    ends = np.stack([records.source_x, records.receiver_x])
    middle = np.median(ends.mean(axis=0)[records.live])
    inside = np.all(np.abs(ends - middle) <= (1 + MARGIN) * reach, axis=0)
    sample = records.select(inside & ((np.abs(records.offset) <= reach) | ~records.live))
    return replace(sample, data=sample.data[:, :samples])


def _fullest_shot(records: Records) -> int:
    """Of those with nearly the most live traces, the nearest to mid-line."""
    counts = np.bincount(records.shot, records.live)
    full = np.flatnonzero(counts >= 0.9 * counts.max())
    return int(full[np.abs(records.shots[full] - records.shots.mean()).argmin()])


def _verdict(
    match: Match, start: Signature, direct: DirectWave | None, given: bool
) -> tuple[Signature, str]:
    """The signature to go on with, and the evidence for it."""
    evidence = ["the given one"] * given + ["the direct wave"] * bool(direct)
    visible, whole = match.contrast >= DETERMINED, bool(direct and direct.clear == np.inf)
    sure = visible and match.doubt <= DOUBTFUL
    if whole and visible and match.change > AGREEING:
        warn(
            "The surface multiples do not confirm the direct wave's signature, which is kept: "
            f"their scale differs by {match.change:.0%}. Check the depths and the spreading, and "
            "that no gain was applied."
        )
    if not (whole or sure):
        warn(
            f"The {'scale' if given else 'signature'} is poorly determined: the direct wave is "
            f"{'cut short by the sea floor' if direct else 'muted'}, and the surface multiples "
            + (f"leave a doubt of {match.doubt:.0%}" if visible else "are too weak")
            + f". Give {'records with their direct wave' if given else 'the signature'}, or longer "
            "records, and check the result's figure."
        )
    if (whole and not (sure and match.change <= REFINING)) or (direct and not visible):
        return start, " and ".join(evidence)
    return match.signature, " and ".join([*evidence, "the surface multiples"])
