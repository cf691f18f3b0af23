"""What the intervals between beats say about the regularity of the rhythm."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.common.arrays import Array
from appliance.vitals.beats.timing import Beats

_FEWEST_INTERVALS = 9
_ODD_INTERVAL = 0.22  # from the intervals around it
# A healthy swing: its largest step from beat to beat (a natural log), and how much of its variance
# the breath or its own last two intervals must explain.
_LARGEST_HEALTHY_STEP, _EXPLAINED_SHARE = 0.42, 0.65
_LARGEST_RMSSD_S = 0.18  # a child's 120 ms, with room for timing noise
_LIVELY_STEP = 0.2
_FASTEST_SWING = -0.55  # the correlation of neighbours at three beats a breath


def usable_intervals(beats: Beats) -> Array:
    """Which intervals lie between two timed beats and are in step with their neighbours."""
    return _measured(beats) & (_swings_smoothly(beats) | ~_odd(beats))


def follows_breathing(beats: Beats, t_s: Array, chest: Array) -> bool:
    """Whether the intervals swing with the chest, as in respiratory sinus arrhythmia."""
    steps = _healthy_steps(beats)
    if steps is None:
        return False
    # The chest's height at the three beats around a step allows for any delay of the heart.
    heights = sliding_window_view(np.interp(beats.times_s, t_s, chest), 3)
    known = ~np.isnan(steps)
    return _explained_share(steps[known], heights[known]) >= _EXPLAINED_SHARE


def varies_healthily(beats: Beats) -> bool:
    """Whether every beat was seen, and the intervals change by small steps or in a smooth wave."""
    steps = _healthy_steps(beats)
    beside_a_gap = np.r_[beats.interrupted, False] | np.r_[False, beats.interrupted]
    if steps is None or not (beats.timed | beside_a_gap).all():
        return False
    # A sigh's swing builds up over several beats, while an early beat comes at once.
    before, step, after = sliding_window_view(np.pad(np.nan_to_num(steps), 1), 3).T
    alongside = np.maximum(np.sign(step) * before, np.sign(step) * after).clip(0)
    return bool(np.max(np.abs(step) - alongside) < _LIVELY_STEP or _swings_smoothly(beats))


def varies_too_much(beats: Beats) -> bool:
    """Whether the RMSSD is beyond any healthy heart's, as it is in slow fibrillation."""
    steps_s = np.diff(np.diff(beats.times_s))[_measured(beats)[1:] & _measured(beats)[:-1]]
    rough = len(steps_s) >= _FEWEST_INTERVALS and np.mean(steps_s**2) > _LARGEST_RMSSD_S**2
    return bool(rough and not _swings_smoothly(beats))


def _swings_smoothly(beats: Beats) -> bool:
    """Whether each change of interval follows from the last two, as it does in a wave."""
    steps = _healthy_steps(beats)
    if steps is None:
        return False
    runs = sliding_window_view(steps, 3)
    runs = runs[~np.isnan(runs).any(axis=1)]
    if len(runs) < _FEWEST_INTERVALS:
        return False
    alternates = runs[:, 0] @ runs[:, 1] < _FASTEST_SWING * (runs[:, 0] @ runs[:, 0])
    return not alternates and _explained_share(runs[:, 2], runs[:, :2]) >= _EXPLAINED_SHARE


def _healthy_steps(beats: Beats) -> Array | None:
    """The changes of log interval, NaN where unknown. None if few are known, or one is a jump."""
    steps = np.diff(log_intervals(beats))
    known = steps[~np.isnan(steps)]
    enough = len(known) >= max(_FEWEST_INTERVALS, 0.8 * len(steps))
    return steps if enough and np.abs(known).max() <= _LARGEST_HEALTHY_STEP else None


def _explained_share(values: Array, causes: Array) -> float:
    """The adjusted R squared of a linear fit."""
    causes = np.column_stack([causes, np.ones(len(values))])
    rest = values - causes @ np.linalg.lstsq(causes, values, rcond=None)[0]
    return float(1 - rest.var(ddof=causes.shape[1]) / (values.var(ddof=1) + 1e-18))


def log_intervals(beats: Beats) -> Array:
    """NaN where an interval was not measured."""
    return np.where(_measured(beats), np.log(np.diff(beats.times_s)), np.nan)


def _measured(beats: Beats) -> Array:
    return beats.timed[1:] & beats.timed[:-1] & ~beats.interrupted


def _odd(beats: Beats) -> Array:
    intervals_s = np.diff(beats.times_s)
    around = sliding_window_view(np.pad(intervals_s, 4, "reflect"), 9)
    usual_s = np.median(around, axis=1)
    return np.abs(intervals_s - usual_s) > np.maximum(_ODD_INTERVAL * usual_s, 4 * beats.noise_s)
