"""A colour trace drawn at random: a heart or none, in noise, lamps and movement."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from appliance.common.arrays import Array
from appliance.simulation.physiology.hearts import Heart, draw_heart
from appliance.simulation.physiology.waves import draw_wave, overtone_wave
from appliance.simulation.random_draws import Random, between, one_of
from appliance.simulation.traces import pulseless_trace
from appliance.simulation.training_traces import noise
from appliance.simulation.training_traces.codec import compressed
from appliance.simulation.video.drawing import FACE_TONES
from appliance.vitals.dsp.filters import band_pass

_FRAME_RATES = (10, 12, 15, 15, 20, 24, 25, 25, 25, 25, *[30] * 14, 60)
_SCENES = {"heart": 0.765, "noise": 0.06, "rhythm": 0.075, "known fault": 0.06, "near miss": 0.04}
_RHYTHMS = {"lamp": 0.45, "rocking": 0.35, "breathing": 0.2}
_RHYTHMIC_FAULTS = ("flicker", "shaken photo")
_PALE_FROM_RED = 0.5
_LEAST_RISE = 0.13  # of a weak alternate beat, against the usual
_NEAR_MISS_SEEDS, _SEEDS_FOR_EACH = 10**9, 1000  # far from those of the benchmarks


@dataclass(frozen=True)
class Visit:
    rows: Array  # seconds, red, green and blue
    heart: Heart | None
    disturbed: bool  # a rhythm that is no pulse was put in
    travel: Array | None = None  # of the head, in its widths; a colour trace has none
    key_frames_s: Array | None = None


def draw_visit(seed: int, duration_s: float) -> Visit:
    random = np.random.default_rng([seed, 6])
    scene = one_of(random, _SCENES)
    if scene == "known fault":
        kind, rows = pulseless_trace(seed, duration_s)
        return Visit(rows, None, kind in _RHYTHMIC_FAULTS, _perhaps_still(random, rows))
    if scene == "near miss":
        rows = _near_miss(seed, duration_s)
        return Visit(rows, None, True, _perhaps_still(random, rows))
    t_s = np.arange(0, duration_s, 1 / (random.choice(_FRAME_RATES) * random.uniform(0.98, 1.02)))
    skin = np.array(FACE_TONES[random.choice(list(FACE_TONES))]) * random.uniform(0.75, 1.1, 3)
    blood = noise.draw_blood_colour(random)
    clean = random.random() < 0.24  # as a test signal is, or a still face under a good camera
    white = clean and random.random() < 0.8
    # A head that is perfectly still gives no pale pulse, unless make-up tints it.
    if white and blood[0] > _PALE_FROM_RED and random.random() < 0.75:
        blood = noise.draw_blood_colour(random, pale_share=0)
    change = noise.draw_noise(random, t_s, skin, white)
    travel = random.normal(0, between(random, 1e-4, 2e-3), (len(t_s), 2))  # landmarks jitter
    if not clean and random.random() < 0.45:
        shading, path = noise.draw_movement(random, t_s, skin)
        change += between(random, 1.5, 40) * _noise_along(blood, change, t_s) * shading
        travel += between(random, 0.004, 0.08) * path
    has_codec = not clean and random.random() < 0.3
    clearness_db = random.normal(4.5 if has_codec else 2.2, 4.4)
    if clean and random.random() < 0.85:
        clearness_db = random.uniform(5, 22) if random.random() < 0.7 else random.uniform(22, 42)
    size = _noise_along(blood, change, t_s) * 10 ** (max(clearness_db, -random.uniform(5, 9)) / 20)
    if size > 0.006 or random.random() < 0.7:  # the size of real pulses
        scale = min(random.lognormal(np.log(0.0017), 0.9), 0.014) / size
        change, size = change * scale, size * scale

    heart = None
    if scene == "heart":
        heart, pulse = _pulse(random, t_s, blood, clean)
        change -= size * pulse
        if random.random() < 0.008:  # two people in one trace
            change -= size * random.uniform(0.7, 1.3) * _pulse(random, t_s, blood, clean)[1]
    if random.random() < (0.25 if clean else 0.5):
        breath = noise.draw_breathing(random, t_s, skin, blood, between(random, 8, 30))
        change += size * between(random, 0.1, 2.5) * breath
    disturbed = scene == "rhythm" or (heart is not None and random.random() < 0.14)
    if disturbed:
        change += size * _other_rhythm(random, t_s, skin, blood, heart)
    if random.random() < 0.06:
        change += min(size * between(random, 4, 60), 0.05) * noise.draw_turning(random, t_s, skin)
    is_key = np.zeros(len(t_s), bool)
    if has_codec:
        change, is_key, delay_s = compressed(random, t_s, change, size)
        heart = heart and replace(heart, times_s=heart.times_s + delay_s)
    kept = _frames_kept(random, t_s)
    rows = np.column_stack([t_s, skin * np.exp(change.clip(-1, 1))])[kept]
    if random.random() < (0.25 if has_codec else 0.6):  # only the colour trace is left
        return Visit(rows, heart, disturbed)
    return Visit(rows, heart, disturbed, travel[kept], t_s[is_key & kept])


def _perhaps_still(random: Random, rows: Array) -> Array | None:
    """So that to have a head's travel at all says little of a heart."""
    jitter = random.normal(0, between(random, 1e-4, 2e-3), (len(rows), 2))
    return jitter if random.random() < 0.25 else None


def _near_miss(seed: int, duration_s: float) -> Array:
    """A lamp or a photograph whose colour is near that of blood. Chance alone draws too few."""
    for each in count(_NEAR_MISS_SEEDS + seed * _SEEDS_FOR_EACH):
        kind, rows = pulseless_trace(each, duration_s)
        if kind in _RHYTHMIC_FAULTS:
            swings = rows[:, 1:] / rows[:, 1:].mean(axis=0) - 1
            # Noise is new in each frame, so neighbouring frames share only the rhythm.
            shared = swings[1:].T @ swings[:-1, 1]
            red, _, blue = shared / shared[1]
            if 0 < red < 0.8 and 0.2 < blue < 1.15:
                break
    return rows


def _pulse(random: Random, t_s: Array, blood: Array, clean: bool) -> tuple[Heart, Array]:
    heart = draw_heart(random, t_s[-1], puzzling=clean)
    if heart.kind == "even" and random.random() < (0.45 if clean else 0.08):
        # Test signals, and skin that rounds a pulse off: only their colour speaks for them.
        if random.random() < (0.75 if clean else 0.2):
            clock_s = heart.times_s[0] + heart.interval_s * np.arange(2 * len(heart.times_s))
            heart = replace(heart, times_s=clock_s, strokes=0 * clock_s + 1, odd=clock_s == np.inf)
        loud = clean and 0.82 < heart.interval_s < 1.5 and random.random() < 0.4
        sizes = (1, random.uniform(0.8, 1.6) if loud else max(0, random.uniform(-0.1, 0.6)))
        wave = overtone_wave(heart, t_s, sizes, (0, random.uniform(0, 2 * np.pi)))
        colour = random.uniform((0.03, 1, 0.25), (0.56, 1, 0.9)) * between(random, 1, 3)
        return heart, np.outer(wave / wave.std(), colour if clean else blood)
    wave, rises = draw_wave(random, heart, t_s, plain_share=0.25 if clean else 0.03)
    if heart.kind == "alternating":
        if np.percentile(rises, 25) < _LEAST_RISE:  # it would teach beats that are not there
            return _pulse(random, t_s, blood, clean)
        rises = np.maximum(rises, 0.5)  # all count, since to miss them would halve the rate
    heart = replace(heart, strokes=rises)  # a weak beat on a steep run-off makes no pulse
    wave /= band_pass(wave, 0.5 * 30 * t_s[1]).std()
    for _ in range(random.choice([0, 0, 0, 0, 1, 2])):  # a swallow or a twitch moves blood too
        since = (t_s - random.uniform(0, t_s[-1])) / between(random, 0.05, 0.6)
        wave += random.normal(0, 1.2) * np.exp(-0.5 * since**2)
    # Each beat also nudges the head, and the colours come from different depths.
    nudge = random.choice([0, 0, 0, 0.12, 0.12, 0.4]) * random.normal(0.3, 1) * (not clean)
    nudged = np.interp(t_s - random.normal(0, 0.1), t_s, wave)
    lags_s = random.normal(0, 0.015, 3) * (1, 0, 1) * (random.random() < 0.5)
    pulse = np.column_stack([np.interp(t_s - lag_s, t_s, wave) for lag_s in lags_s]) * blood
    return heart, pulse + max(nudge, -0.4) * nudged[:, None]


def _other_rhythm(
    random: Random, t_s: Array, skin: Array, blood: Array, heart: Heart | None
) -> Array:
    kind = one_of(
        random, _RHYTHMS | ({"breathing": 1.5 if heart.interval_s < 0.6 else 0.25} if heart else {})
    )
    if kind == "lamp":
        return between(random, 0.5, 15) * noise.draw_lamp(random, t_s)
    if kind == "rocking":
        return between(random, 0.5, 15) * noise.draw_rocking(random, t_s, skin)
    fastest = min(65, 30 / heart.interval_s) if heart else 36
    per_min = fastest * random.uniform(0.55, 1)
    return between(random, 0.7, 5) * noise.draw_breathing(random, t_s, skin, blood, per_min)


def _noise_along(blood: Array, change: Array, t_s: Array) -> float:
    """The deviation that the best mix of channels would leave, at the rates of a heart."""
    scale = 30 * t_s[1]  # the filters count on 30 samples a second
    banded = band_pass(change, 0.8 * scale, min(3.5 * scale, 14))
    power = np.sum(banded**2 / banded.var(axis=0), axis=1)
    calm = banded[power <= np.percentile(power, 90)]
    return float((blood @ np.linalg.solve(calm.T @ calm / len(calm), blood)) ** -0.5)


def _frames_kept(random: Random, t_s: Array) -> Array:
    kept = np.ones(len(t_s), bool)
    if random.random() < 0.08 and t_s[1] < 0.05:
        kept = random.random(len(t_s)) > random.uniform(0.02, 0.35)
    for _ in range(random.choice([0, 0, 0, 0, 0, 0, 1, 1, 3, 6])):
        length_s = min(between(random, 0.3, 6), t_s[-1] / 12)
        kept &= np.abs(t_s - random.uniform(0, t_s[-1])) > length_s / 2
    kept[[0, -1]] = True
    return kept
