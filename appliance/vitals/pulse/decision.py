"""Decides on a rate, a rhythm or a reason. This is the one place where odds meet thresholds."""

from dataclasses import dataclass

import numpy as np

from appliance.common.arrays import Array
from appliance.vitals.dsp.filters import GRID_HZ
from appliance.vitals.pulse.artefacts import find_artefact
from appliance.vitals.pulse.estimate import (
    SAME_RATE_BPM,
    SURE_ODDS,
    SUSPECT_ODDS,
    Estimate,
    estimate_pulse,
)
from appliance.vitals.pulse.rate_tracker import CLEAR_EVIDENCE, SHORTEST_STRETCH_S
from appliance.vitals.pulse.rhythm import HeartRhythm
from appliance.vitals.pulse.skin_signal import SkinSignal
from appliance.vitals.reading import Reason, Vital

_BLOCKY_ODDS = 4.0  # that a heart must make up, since a codec makes patterns
_MOVING_WIDTHS_PER_S = 0.04


@dataclass(frozen=True)
class Gate:
    """The least log odds for each kind of answer. benchmarks/leave_one_out.py checks them."""

    least_evidence: float = 3.0  # of a heart, against every other explanation
    least_rate_odds: float = 0.25
    least_uneven_odds: float = 2.0
    least_even_odds: float = 2.1
    least_sure_odds: float = SURE_ODDS  # of an even rhythm, to end a visit early


@dataclass(frozen=True)
class Decision:
    estimate: Estimate  # at the pulse, or else at the strongest rhythm
    is_heart: bool
    rate_bpm: Vital
    rhythm: HeartRhythm
    rate_range_bpm: tuple[float, float] | None = None  # where a withheld rate surely lies


def decide(
    signal: SkinSignal, shares: Array, band_bpm: tuple[float, float], gate: Gate
) -> Decision:
    colour = signal.blend(shares)
    estimate = estimate_pulse(colour, signal)
    spare = estimate.heart_odds - gate.least_evidence - _BLOCKY_ODDS * signal.blocky
    if rival := _rival(signal, colour, estimate, spare):
        return Decision(estimate, False, rival, HeartRhythm(None, rival))

    uneven_odds = estimate.uneven_odds
    rate: Vital = estimate.rate.bpm
    bpm, range_bpm = estimate.rate.bpm.value, estimate.rate.range_bpm
    if estimate.rate.odds < gate.least_rate_odds:
        rate = Reason.RATE_UNCLEAR
    elif not band_bpm[0] - 0.5 <= bpm <= band_bpm[1] + 0.5:
        rate, range_bpm = Reason.OUT_OF_RANGE, (bpm - SAME_RATE_BPM, bpm + SAME_RATE_BPM)

    # Movement spoils some beats and leaves others, and so does a codec that stores differences.
    disturbed = len(signal.key_frames_s) or np.median(signal.speed) > _MOVING_WIDTHS_PER_S
    least_uneven_odds = gate.least_uneven_odds * (2.5 if disturbed else 1)
    is_short = signal.grid.valid.sum() < SHORTEST_STRETCH_S * GRID_HZ
    surely_even = uneven_odds <= -gate.least_sure_odds
    if uneven_odds >= least_uneven_odds and spare >= 1:
        rhythm = HeartRhythm(
            "uneven",
            longest_pause_s=estimate.count.longest_pause_s if estimate.count else None,
            sure=True,
        )
        rate = Reason.IRREGULAR if rate is Reason.RATE_UNCLEAR else rate
    elif uneven_odds >= SUSPECT_ODDS:
        rhythm = HeartRhythm(None, Reason.MAYBE_UNEVEN)
    elif is_short and uneven_odds <= -SURE_ODDS / 2:  # more beats are likely to settle it
        rhythm = HeartRhythm(None, Reason.TOO_FEW_BEATS, sure=surely_even)
    elif uneven_odds > -gate.least_even_odds:
        rhythm = HeartRhythm(None, Reason.RHYTHM_UNCLEAR)
    else:
        rhythm = HeartRhythm("even", sure=surely_even)
    return Decision(estimate, True, rate, rhythm, range_bpm)


def _rival(
    signal: SkinSignal, colour: Array, estimate: Estimate, spare_odds: float
) -> Reason | None:
    """What explains the rhythm better than a heart does."""
    steady = estimate.features.ridge.evidence > CLEAR_EVIDENCE
    if spare_odds >= 0 or steady:
        weights = estimate.features.projection.weights
        cycles = (estimate.rate.ridge if spare_odds >= 0 else estimate.features.ridge).cycles
        if cause := find_artefact(signal, colour, cycles, weights):
            return cause
    if spare_odds >= 0:
        return None
    if signal.blocky:
        return Reason.COMPRESSION
    return (
        Reason.NOT_BLOOD if steady and estimate.prediction.causes.argmax() == 1 else Reason.NO_PULSE
    )
