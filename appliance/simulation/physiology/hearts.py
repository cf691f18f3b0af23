"""Hearts drawn at random, well and ill, for the network to learn from."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from appliance.common.arrays import Array
from appliance.simulation.physiology import rhythms
from appliance.simulation.physiology.rhythms import Heartbeats
from appliance.simulation.physiology.sinus import sinus
from appliance.simulation.random_draws import Random, between, one_of, smooth_noise

LEAD_S = 8.0  # beats start this long before the recording
_WELL_VARIABILITY = {"quiet": 0.22, "usual": 0.32, "lively": 0.31, "respiratory": 0.15}
_ILL_VARIABILITY = {"quiet": 0.5, "usual": 0.45, "lively": 0.05}


@dataclass(frozen=True)
class Heart:
    kind: str
    times_s: Array
    strokes: Array
    odd: Array
    interval_s: float  # of the underlying clock


def draw_heart(random: Random, duration_s: float, puzzling: bool = False) -> Heart:
    """`puzzling` favours the rhythms that are easily read as half or double."""
    kind = one_of(random, {name: each.share for name, each in _KINDS.items()})
    if puzzling and random.random() < 0.24:
        kind = one_of(random, {"alternating": 0.32, "patterned": 0.28, "slow": 0.4})
    slow = kind == "slow"
    kind = one_of(random, {"even": 0.75, "fibrillation": 0.25}) if slow else kind
    rate_bpm = between(random, *_KINDS[kind].range_bpm)
    if random.random() < _KINDS[kind].usual_share:
        rate_bpm = float(np.clip(random.lognormal(np.log(74), 0.21), *_KINDS[kind].range_bpm))
    interval_s = 60 / (between(random, 28, 48) if slow else rate_bpm)
    variability = one_of(random, _WELL_VARIABILITY if kind == "even" else _ILL_VARIABILITY)
    intervals_s, breath = sinus(random, interval_s, 3.5 * (duration_s + LEAD_S), variability)
    beats = _KINDS[kind].draw(random, intervals_s, duration_s)
    times_s = beats.times_s - LEAD_S - random.random()
    size = len(times_s)
    swell = between(random, 0.02, 0.25) * breath[:size]
    swell += between(random, 0.02, 0.3) * smooth_noise(random, size, random.uniform(2, 10))
    strokes = beats.strokes * np.exp(swell + random.normal(0, between(random, 0.01, 0.12), size))
    kept = times_s < duration_s + 2
    return Heart(kind, times_s[kept], strokes[kept], beats.odd[kept], interval_s)


def _even(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    return Heartbeats.even(intervals_s)


def _alternating(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    weak = np.arange(len(intervals_s)) % 2 == 0
    # In a faster heart, a weaker beat would look just like the second bump of a usual one.
    weakest = np.interp(60 / intervals_s.mean(), (150, 190), (0.25, 0.5))
    strokes = np.where(weak, random.triangular(weakest, 0.62, 0.88), 1)
    return replace(Heartbeats.even(intervals_s), strokes=strokes)


def _fibrillation(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    empty_at = random.uniform(-1.5, 0.55) if random.random() < 0.4 else random.uniform(0, 0.55)
    return rhythms.fibrillation(intervals_s, random.uniform(0.12, 0.31), empty_at, random)


def _scattered(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    """Early beats alone, in pairs or in runs."""
    starts = random.random(len(intervals_s)) < between(random, 0.03, 0.25)
    longest = random.choice([1, 1, 1, 2, 4, 10])
    early = np.zeros(len(starts), bool)
    for start in np.flatnonzero(starts):
        if not early[max(0, start - 1)]:
            early[start : start + random.integers(1, longest + 1)] = True
    return _early(random, intervals_s, early, 0.0 if longest < 4 else 0.15)


def _patterned(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    """Every second, third or fourth beat is early, throughout or in spells."""
    every = random.choice([2, 2, 2, 3, 3, 4, 5])
    early = np.arange(len(intervals_s)) % every == 0
    if spells := random.random() < 0.3:
        early &= smooth_noise(random, len(early), 4) > random.uniform(-1, 0.5)
    return _early(random, intervals_s, early, 0.25 if every == 2 and not spells else 0.0)


def _early(random: Random, intervals_s: Array, early: Array, least_stroke: float) -> Heartbeats:
    count, usual = len(early), random.uniform(0.5, 0.82)
    coupling = np.minimum(usual + random.normal(0, between(random, 0.005, 0.08), count), 0.85)
    coupling = np.maximum(coupling, np.minimum(0.29 / intervals_s, 0.85))
    stroke = random.uniform(-0.1, 0.8) + 0.9 * (coupling - 0.65)
    stroke = np.clip(stroke + random.normal(0, between(random, 0.02, 0.2), count), least_stroke, 1)
    recovery = 1.0 if random.random() < 0.6 else random.uniform(0, 1.2)
    return rhythms.early_beats(intervals_s, early, coupling, recovery, stroke)


def _dropped(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    count = len(intervals_s)
    dropped = np.arange(count) % random.integers(3, 10) == 1
    if random.random() < 0.35:
        dropped = random.random(count) < between(random, 0.05, 0.3)
    return rhythms.dropped_beats(intervals_s, dropped)


def _paused(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    length_s = max(between(random, 2, 7), 2 * intervals_s.mean())
    at_s = LEAD_S + random.uniform(2, max(3, duration_s - length_s))
    return rhythms.pause(intervals_s, at_s, length_s)


def _changing(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    factor = between(random, 1.35, 2.2)
    factor = 1 / factor if intervals_s.mean() < random.uniform(0.45, 0.8) else factor
    at_s = LEAD_S + duration_s * random.uniform(0.2, 0.85)
    return rhythms.sudden_change(intervals_s, at_s, factor)


def _fast_run(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    """A few seconds of tachycardia in an even pulse."""
    fast_s = min(60 / random.uniform(125, 200), intervals_s.mean() / 1.5)
    length_s = min(between(random, 2, 9), duration_s / 2)
    at_s = LEAD_S + random.uniform(1, duration_s - length_s)
    stroke = random.uniform(0.35, 1)
    return rhythms.fast_run(intervals_s, at_s, max(4, round(length_s / fast_s)), fast_s, stroke)


def _changing_block(random: Random, intervals_s: Array, duration_s: float) -> Heartbeats:
    """Atrial flutter, of which every second, third or fourth wave is passed on."""
    switches = np.cumsum(random.random(len(intervals_s)) < between(random, 0.2, 0.8))
    blocks = random.choice([2, 3, 4], switches[-1] + 1, p=random.dirichlet((3, 2, 4)))[switches]
    return rhythms.changing_block(intervals_s, blocks, random.uniform(-1.5, 0.3))


@dataclass(frozen=True)
class _Kind:
    share: float
    draw: Callable[[Random, Array, float], Heartbeats]
    range_bpm: tuple[float, float] = (45, 160)
    usual_share: float = 0.65  # near 74 bpm; the rest are anywhere in the range


_KINDS = {
    "even": _Kind(0.57, _even, (26, 255)),
    "alternating": _Kind(0.008, _alternating, (70, 235), 0.05),
    "fibrillation": _Kind(0.15, _fibrillation, (29, 200), 0.4),
    "scattered": _Kind(0.11, _scattered),
    "patterned": _Kind(0.08, _patterned),
    "dropped": _Kind(0.03, _dropped),
    "paused": _Kind(0.02, _paused),
    "changing": _Kind(0.035, _changing),
    "fast run": _Kind(0.045, _fast_run, (48, 110)),
    "changing block": _Kind(0.015, _changing_block, (55, 88), 0),
}
