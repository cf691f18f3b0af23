"""Turns the network's marks into beats, and counts them."""

from dataclasses import dataclass

import numpy as np

from appliance.common.arrays import Array
from appliance.vitals.beats.timing import Beats
from appliance.vitals.dsp.filters import GRID_HZ
from appliance.vitals.dsp.grid import Grid
from appliance.vitals.pulse.network import BEAT_WIDTH_S, BELL_AREA, BELL_STEPS, Prediction
from appliance.vitals.pulse.rate_tracker import Ridge
from appliance.vitals.reading import Reading

_FEWEST_INTERVALS = 3
_SEEN_FROM = 0.65  # the chance of a beat
_DISTURBED_BELOW = 0.25  # weight
# The beats that an empty interval may hide: in all, or for each second.
_EMPTY_BELOW, _EMPTY_BELOW_HZ = 0.5, 0.3


@dataclass(frozen=True)
class BeatCount:
    beats: Beats  # `timed` marks those that were plainly seen
    rate_bpm: Reading
    longest_pause_s: float | None  # of the intervals in which a calm signal showed no beat

    def as_ridge(self, grid: Grid, evidence: float) -> Ridge:
        """A ridge that turns once for each beat, and at the mean rate in a gap and at the ends."""
        times_s, rate_hz = self.beats.times_s, self.rate_bpm.value / 60
        in_gaps = np.maximum(1, np.round(np.diff(times_s) * rate_hz))
        turns = np.where(self.beats.interrupted, in_gaps, 1)
        cycles = np.interp(grid.t_s, times_s, np.cumsum(np.r_[0, turns]))
        cycles += (grid.t_s - grid.t_s.clip(times_s[0], times_s[-1])) * rate_hz
        return Ridge(evidence, cycles, slice(*np.searchsorted(grid.t_s, times_s[[0, -1]])), 0.0)


def count_beats(prediction: Prediction, weights: Array, grid: Grid) -> BeatCount | None:
    """Intervals that span a gap in the recording are left out of the rate."""
    places = np.flatnonzero(prediction.beats[1:-1] > 0.5) + 1
    places = places[np.diff(places, prepend=-1) > 1]  # a flat top is one beat
    interrupted = np.diff(np.cumsum(~grid.valid)[places]) > 0
    if (~interrupted).sum() < _FEWEST_INTERVALS:
        return None
    before, peak, after = (prediction.bells[places + step] for step in (-1, 0, 1))
    between = (before - after) / (2 * np.minimum(before - 2 * peak + after, -1e-9))
    times_s = grid.t_s[places] + between.clip(-0.9, 0.9) / GRID_HZ  # a flat bell peaks anywhere
    seen = (prediction.beats[places] > _SEEN_FROM) & (weights[places] > _DISTURBED_BELOW / 2)
    intervals_s = np.diff(times_s)
    span_s = np.clip(times_s[[0, -1]] + np.array([-2, 2]) * BEAT_WIDTH_S, *grid.t_s[[0, -1]])
    empty_s = intervals_s[_are_empty(places, prediction.bells, weights) & ~interrupted]
    return BeatCount(
        Beats(times_s, seen, interrupted, 1 / GRID_HZ),
        Reading(float(60 / intervals_s[~interrupted].mean()), *map(float, span_s)),
        float(empty_s.max()) if len(empty_s) else None,
    )


def _are_empty(places: Array, bells: Array, weights: Array) -> Array:
    """For each interval: the signal was calm, and the network saw no sign of a beat in it."""
    starts, stops = places[:-1] + BELL_STEPS // 2, places[1:] - BELL_STEPS // 2
    bells, weights = np.cumsum(bells), np.cumsum(weights)
    allowed = np.maximum(_EMPTY_BELOW, _EMPTY_BELOW_HZ * (stops - starts) / GRID_HZ)
    empty = bells[stops] - bells[starts] < allowed * BELL_AREA
    calm = weights[stops] - weights[starts] >= 2 * _DISTURBED_BELOW * (stops - starts)
    return np.asarray(empty & calm)
