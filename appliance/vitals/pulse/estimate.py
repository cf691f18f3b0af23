"""Joins the network and the rate tracker into one estimate with its odds.

`benchmarks/pulse_rules.py` shows what gets worse without each rule.
"""

from dataclasses import dataclass, replace

import numpy as np

from appliance.common.arrays import Array
from appliance.vitals.beats.intervals import follows_breathing, varies_healthily
from appliance.vitals.dsp.grid import Grid
from appliance.vitals.pulse.beat_count import BeatCount, count_beats
from appliance.vitals.pulse.colour import is_plainly_blood
from appliance.vitals.pulse.features import Features, extract_features
from appliance.vitals.pulse.mean_beat import has_a_beat_between
from appliance.vitals.pulse.network import RIDGE_FACTORS, Prediction, predict
from appliance.vitals.pulse.rate_tracker import Ridge
from appliance.vitals.pulse.skin_signal import SkinSignal
from appliance.vitals.reading import Reading

SAME_RATE_BPM = 5.0
SUSPECT_ODDS = 0.8  # of an uneven rhythm: from here, only a count of its beats gives a rate
SURE_ODDS = 3.0  # of either rhythm

# The network met far more lamps and nods than a waiting room has. Each reference signal of a video
# (the head's movement, the room's light) would also have caught many of them, and adds 1.
_RARER_ARTEFACT_ODDS = 2.7
_PLAIN_COUNT_ODDS = 4.6  # from here every beat is taken to be seen
_AGREED_ODDS = 1.0  # that a rate gains when the tracker and the count agree
_LEFT_OUT_ODDS = 3.5  # that it loses, times the share of the time in which the tracker was unsure
_UNVOUCHED_ODDS = 2.2  # that a rate loses with no steady rhythm to vouch for its faint beats
_UNEVEN_COUNT_ODDS = 1.2  # that it loses as well, if the beats are surely uneven
_RIVAL_CHANCE = 0.08  # of half or double the rate, from which neither is given


@dataclass(frozen=True)
class Rate:
    ridge: Ridge  # whole cycles are beats
    bpm: Reading
    odds: float  # that it is right
    range_bpm: tuple[float, float]  # where it surely lies, even if it is not


@dataclass(frozen=True)
class Estimate:
    """Odds are natural logs. All but `heart_odds` take it that there is a heart."""

    features: Features
    prediction: Prediction
    count: BeatCount | None
    rate: Rate
    heart_odds: float  # against every other cause
    uneven_odds: float


def estimate_pulse(colour: Array, signal: SkinSignal) -> Estimate:
    """`colour` is a blend of the patches of `signal`."""
    features = extract_features(colour, signal)
    prediction = predict(features.waves, features.facts, signal.grid.valid)
    count = count_beats(prediction, features.projection.weights, signal.grid)
    uneven_odds = _uneven_odds(prediction, count, signal)
    rate = _rate(features.ridge, prediction, count, signal.grid, uneven_odds)
    if uneven_odds < SURE_ODDS and (rivals_bpm := _rivals_bpm(rate, features, prediction)):
        either_bpm = (*rate.range_bpm, *rivals_bpm)
        rate = replace(rate, odds=-np.inf, range_bpm=(min(either_bpm), max(either_bpm)))
    noise, artefact, heart = prediction.causes
    references = (signal.travel is not None) + (signal.background is not None)
    heart_odds = heart - np.logaddexp(noise, artefact - _RARER_ARTEFACT_ODDS - references)
    if is_plainly_blood(features, colour):
        heart_odds = max(heart_odds, 2 * SURE_ODDS)
    return Estimate(features, prediction, count, rate, float(heart_odds), uneven_odds)


def _uneven_odds(prediction: Prediction, count: BeatCount | None, signal: SkinSignal) -> float:
    """The network's odds, unless the intervals of plain beats speak for themselves."""
    odds = prediction.uneven_odds
    if count is None:
        return odds
    if signal.chest is not None and follows_breathing(count.beats, signal.grid.t_s, signal.chest):
        return min(odds, -SURE_ODDS)
    if prediction.count_odds < _PLAIN_COUNT_ODDS:
        return odds
    if (count.longest_pause_s or 0) > 2 * np.median(np.diff(count.beats.times_s)):
        return max(odds, SURE_ODDS)
    return min(odds, -SURE_ODDS) if odds < 0 and varies_healthily(count.beats) else odds


def _rate(
    tracked: Ridge, prediction: Prediction, count: BeatCount | None, grid: Grid, uneven_odds: float
) -> Rate:
    """Plain or uneven beats are counted. Faint, even ones follow a harmonic of `tracked`."""
    best = int(prediction.factors[:-1].argmax())
    ridge = tracked.scaled(RIDGE_FACTORS[best])
    others = np.logaddexp.reduce(np.delete(prediction.factors, best))
    odds = float(prediction.factors[best] - others)
    reading = Reading(60 * ridge.rate_hz, *map(float, grid.t_s[ridge.sure][[0, -1]]))
    doubt = _UNVOUCHED_ODDS + float(np.interp(uneven_odds, (0, SURE_ODDS), (0, _UNEVEN_COUNT_ODDS)))
    if count:
        turns = count.as_ridge(grid, ridge.evidence)
        spread = min(1.0, tracked.spread_bpm / SAME_RATE_BPM)
        # The count and the harmonic are both the network's, so they vouch for no overtone.
        must_count = uneven_odds >= SUSPECT_ODDS or RIDGE_FACTORS[best] > 1
        if not must_count and _agree(turns, ridge):
            # An uneven heart often has a steady stretch, which the tracker then picks out.
            left_out = 1 - len(grid.t_s[ridge.sure]) / len(grid.t_s)
            doubt = np.logaddexp(0, uneven_odds) + _LEFT_OUT_ODDS * left_out + spread - _AGREED_ODDS
        if must_count or prediction.count_odds > min(odds, _PLAIN_COUNT_ODDS):
            ridge, reading, odds = turns, count.rate_bpm, prediction.count_odds
            if uneven_odds <= -SURE_ODDS:  # the tracker cannot follow a quick swing
                doubt = min(doubt, spread)
    return Rate(ridge, reading, float(odds - doubt), prediction.rate_range_bpm)


def _rivals_bpm(rate: Rate, features: Features, prediction: Prediction) -> list[float]:
    """Half or twice the rate, where a weak beat cannot be told from a second bump."""
    if has_a_beat_between(features, rate.ridge):
        return [2 * rate.bpm.value]
    rates_bpm = 60 * features.ridge.rate_hz * np.array(RIDGE_FACTORS)
    octaves = np.rint(np.log2(rates_bpm / rate.bpm.value))
    return list(rates_bpm[(octaves != 0) & (np.exp(prediction.factors[:-1]) > _RIVAL_CHANCE)])


def _agree(ridge: Ridge, tracked: Ridge) -> bool:
    """Over the stretch in which `tracked` is sure."""
    return 60 * abs(replace(ridge, sure=tracked.sure).rate_hz - tracked.rate_hz) <= SAME_RATE_BPM
