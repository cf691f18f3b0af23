"""One look at a stretch of skin colour: the odds of each cause, and the beats if it is a heart."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from appliance.arrays import Array
from appliance.vitals._clues import Clues, gather_clues
from appliance.vitals._network import BELL_AREA, BELL_STEPS, RIDGE_FACTORS, Opinion, opinion_on
from appliance.vitals.beats import Beats
from appliance.vitals.filters import GRID_HZ
from appliance.vitals.grid import Grid
from appliance.vitals.reading import Reading
from appliance.vitals.ridge import Ridge

_FEWEST_INTERVALS = 3
_PLAIN_COUNT_ODDS = 3.0
# The network met far more lamps than a waiting room has.
_RARER_ODDS = 1.0
_STEADY_ODDS = 3.0
_SAME_RATE_BPM = 6.0
_SEEN_FROM = 0.65  # the chance of a beat
_DISTURBED_BELOW = 0.25  # weight
_EMPTY_BELOW = 0.5  # beats that an interval may hide
_TIMING_NOISE_S, _UPSTROKE_S = 0.03, 0.1
_USUAL_SKIN_RGB = np.array([190.0, 140.0, 115.0])


@dataclass(frozen=True)
class Look:
    """Odds are natural logs."""

    clues: Clues
    opinion: Opinion
    beats: Beats | None  # one by one; `timed` marks those that were plainly seen
    ridge: Ridge  # whole cycles are beats
    rate_bpm: Reading
    rate_odds: float  # that the rate is right, if it is a heart
    heart_odds: float  # against every other cause
    uneven_odds: float  # if it is a heart


def look_at(colour: Array, grid: Grid, skin_rgb: Array, witnesses: int = 0) -> Look:
    """Plain beats are counted. Faint ones are followed by their rhythm, if they keep one.

    Each of the `witnesses` (the head, the room) would catch many of the other rhythms.
    """
    clues = gather_clues(colour, grid, skin_rgb)
    opinion = opinion_on(clues.waves, clues.facts, grid.valid)
    if mended := _mend_slip(clues, opinion, grid):
        clues = gather_clues(colour, grid, skin_rgb, mended)
        opinion = opinion_on(clues.waves, clues.facts, grid.valid)
    noise, other, heart = opinion.causes
    heart_odds = float(heart - np.logaddexp(noise, other - _RARER_ODDS * (1 + witnesses)))
    best = int(opinion.factors[:-1].argmax())
    ridge = clues.ridge.scaled(RIDGE_FACTORS[best])
    odds = float(opinion.factors[best] - logsumexp(np.delete(opinion.factors, best)))
    followed = Reading(60 * ridge.rate_hz, *map(float, grid.t_s[ridge.sure][[0, -1]]))
    beats = _beats(opinion, clues.projection.weights, grid)
    if beats is None:
        return Look(clues, opinion, None, ridge, followed, odds, heart_odds, opinion.uneven_odds)

    rate_hz = 1 / np.diff(beats.times_s)[~beats.interrupted].mean()
    span_s = np.clip(beats.times_s[[0, -1]] + (-_UPSTROKE_S, _UPSTROKE_S), *grid.t_s[[0, -1]])
    counted = Reading(float(60 * rate_hz), *map(float, span_s))
    uneven_odds = opinion.uneven_odds - _STEADY_ODDS * _steadiness(beats, clues, opinion, grid)
    uneven = uneven_odds > 1  # a rhythm would fill in the beats that never came
    if abs(counted.value - followed.value) > _SAME_RATE_BPM and not uneven:
        doubt = max(0.0, min(odds, opinion.count_odds))  # they cannot both be right
    else:
        doubt = 0.0
    if uneven or opinion.count_odds > min(odds, _PLAIN_COUNT_ODDS):
        ridge = _through(beats, rate_hz, grid, clues.ridge.evidence)
        return Look(
            clues,
            opinion,
            beats,
            ridge,
            counted,
            opinion.count_odds - doubt,
            heart_odds,
            uneven_odds,
        )
    return Look(clues, opinion, beats, ridge, followed, odds - doubt, heart_odds, uneven_odds)


def look_at_bare(colour: Array, valid: Array) -> Look:
    """For log colour that comes without its recording."""
    grid = Grid(np.arange(len(colour)) / GRID_HZ)
    grid.valid = valid
    return look_at(colour, grid, _USUAL_SKIN_RGB)


def longest_pause_s(look: Look, grid: Grid) -> float | None:
    """Of the intervals in which the signal was calm and showed no beat."""
    if look.beats is None:
        return None
    places = np.searchsorted(grid.t_s, look.beats.times_s)
    starts, stops = places[:-1] + BELL_STEPS // 2, places[1:] - BELL_STEPS // 2
    bells, weights = np.cumsum(look.opinion.bells), np.cumsum(look.clues.projection.weights)
    empty = bells[stops] - bells[starts] < _EMPTY_BELOW * BELL_AREA
    calm = weights[stops] - weights[starts] >= 2 * _DISTURBED_BELOW * (stops - starts)
    sure_s = np.diff(look.beats.times_s)[empty & calm & ~look.beats.interrupted]
    return float(sure_s.max()) if len(sure_s) else None


def _beats(opinion: Opinion, weights: Array, grid: Grid) -> Beats | None:
    places = np.flatnonzero(opinion.beats[1:-1] > 0.5) + 1
    interrupted = np.diff(np.cumsum(~grid.valid)[places]) > 0
    if (~interrupted).sum() < _FEWEST_INTERVALS:
        return None
    before, peak, after = (opinion.bells[places + step] for step in (-1, 0, 1))
    between = (before - after) / (2 * np.minimum(before - 2 * peak + after, -1e-9))
    between = between.clip(-0.9, 0.9)  # a flat bell's parabola peaks anywhere
    seen = (opinion.beats[places] > _SEEN_FROM) & (weights[places] > _DISTURBED_BELOW / 2)
    return Beats(grid.t_s[places] + between / GRID_HZ, seen, interrupted, _TIMING_NOISE_S, 0.0)


def _mend_slip(clues: Clues, opinion: Opinion, grid: Grid) -> Ridge | None:
    """A ridge that leaves plain, steady beats for a while looks like a sudden change of rate."""
    beats = _beats(opinion, clues.projection.weights, grid)
    if beats is None or beats.interrupted.any() or beats.timed.mean() < 0.9:
        return None
    intervals_s = np.diff(beats.times_s)
    turns = np.diff(np.interp(beats.times_s, grid.t_s, clues.ridge.cycles))
    followed = np.abs(turns - 1) < 0.1
    steady = np.abs(np.diff(np.log(intervals_s))).max() < 0.2
    left = np.abs(turns - 1).max() > 0.3
    if not (steady and left and followed.mean() > 0.75) or opinion.uneven_odds < -_STEADY_ODDS:
        return None
    ridge = _through(beats, 1 / intervals_s.mean(), grid, clues.ridge.evidence)
    offset = np.angle(np.exp(2j * np.pi * (clues.ridge.cycles - ridge.cycles)).mean()) / (2 * np.pi)
    return replace(ridge, cycles=ridge.cycles + offset)


def _steadiness(beats: Beats, clues: Clues, opinion: Opinion, grid: Grid) -> float:
    """From 0 to 1: every beat is plain, on time and like the next. The network undervalues that."""
    whole = ~beats.interrupted
    steps = np.diff(np.log(np.diff(beats.times_s)))[whole[1:] & whole[:-1]]
    around_s = beats.times_s[:, None] + (-_UPSTROKE_S, _UPSTROKE_S)
    rises = np.diff(np.interp(around_s, grid.t_s, clues.pulse)).ravel()
    alternation = abs(np.mean(np.diff(rises) * (-1) ** np.arange(len(rises) - 1)))
    shares = (
        np.interp(clues.ridge.evidence / grid.valid.sum() * GRID_HZ, (1.5, 4), (0, 1)),
        np.interp(opinion.count_odds, (1.5, 3), (0, 1)),
        np.interp(np.abs(steps).max(initial=0), (0.2, 0.3), (1, 0)),
        np.interp(alternation / (np.abs(rises).mean() + 1e-12), (0.12, 0.25), (1, 0)),
        np.interp(opinion.uneven_odds, (1, 2), (1, 0)),
    )
    return float(min(shares))


def _through(beats: Beats, rate_hz: float, grid: Grid, evidence: float) -> Ridge:
    """A ridge that turns once for each beat, and at the mean rate in a gap and at the ends."""
    times_s = beats.times_s
    turns = np.where(beats.interrupted, np.maximum(1, np.round(np.diff(times_s) * rate_hz)), 1)
    cycles = np.interp(grid.t_s, times_s, np.cumsum(np.r_[0, turns]))
    cycles += (grid.t_s - grid.t_s.clip(times_s[0], times_s[-1])) * rate_hz
    return Ridge(evidence, cycles, slice(*np.searchsorted(grid.t_s, times_s[[0, -1]])), 0.0)
