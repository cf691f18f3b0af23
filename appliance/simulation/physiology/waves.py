"""The blood volume that a drawn heart gives, in one of many shapes."""

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from appliance.common.arrays import Array
from appliance.simulation.physiology.hearts import LEAD_S, Heart
from appliance.simulation.random_draws import Random, between, one_of

_RATE_HZ = 120
_FACE_LAG_S = 0.15  # a first-order lag that turns a finger's harmonics into a face's
# How often a kind of heart gets a shape that stretches with its interval. A pause does not stretch.
_OVERTONE_SHARES = {"even": 0.25, "dropped": 0.0, "paused": 0.0}
_BEFORE_S = 0.5
_SINCE_S = np.arange(-_BEFORE_S, 4, 1 / _RATE_HZ)


def draw_wave(random: Random, heart: Heart, t_s: Array, plain_share: float) -> tuple[Array, Array]:
    """The wave at the times `t_s`, and how steeply it rises at each beat against the usual.

    The rises are those at a finger, where the truth is counted. A face rounds the wave further.
    """
    if random.random() < _OVERTONE_SHARES.get(heart.kind, 0.1):
        sizes = (1, *(random.uniform(0, (0.55, 0.3, 0.14)) * random.uniform(0.3, 1)))
        spread = 1 if random.random() < 0.7 else 6
        phases = (0, *random.normal((2.0, -2.5, -0.7), spread * np.array((0.5, 0.7, 1))))
        return overtone_wave(heart, t_s, sizes, phases), heart.strokes
    fine_s = np.arange(-LEAD_S - 2, t_s[-1] + 3, 1 / _RATE_HZ)
    places = np.maximum((heart.times_s - fine_s[0]) * _RATE_HZ, 0)
    first, part = places.astype(int), places % 1
    kicks = np.bincount(first, heart.strokes * (1 - part), len(fine_s))
    kicks += np.bincount(first + 1, heart.strokes * part, len(fine_s))
    beat = _beat(random, heart.interval_s)
    beat_is_short = beat.sum() < 0.4 * _RATE_HZ * heart.interval_s
    if plain := random.random() < plain_share:
        bump = random.choice([0.3, 0.3, 1, random.random()])
        beat = plain_beat(_SINCE_S / min(1, heart.interval_s / 0.8), bump)
    upstroke = int(np.diff(beat).argmax())
    wave = signal.fftconvolve(kicks, beat)[upstroke:][: len(fine_s)]
    # Veins take up the slow part, so a pause does not drain the skin.
    if not plain and random.random() < 0.2:
        wave -= random.uniform(0.6, 1) * _lagging(wave, between(random, 0.25, 1.5))
    elif not plain and random.random() < 0.8:
        wave -= random.random() * _slow_part(wave, between(random, 0.3, 0.8))
    rises = maximum_filter1d(np.gradient(wave), _RATE_HZ // 10)[first]
    if random.random() < (0.25 if plain else 0.5 if beat_is_short else 0.6):
        lag_s = float(np.clip(random.normal(_FACE_LAG_S, 0.05), 0.03, 0.3))
        wave = _lagging(wave, lag_s)
        fine_s -= (np.diff(_lagging(beat, lag_s)).argmax() - upstroke) / _RATE_HZ
    wave = np.interp(t_s, fine_s, wave)
    return wave - wave.mean(), rises / np.percentile(rises, 75)


def overtone_wave(
    heart: Heart, t_s: Array, sizes: tuple[float, ...], phases: tuple[float, ...]
) -> Array:
    """A shape that stretches with its interval."""
    turns = np.arange(100) / 100
    orders = np.arange(1, len(sizes) + 1)
    shape = np.cos(2 * np.pi * np.outer(turns, orders) + phases) @ sizes
    shape = np.roll(shape, -int((np.roll(shape, -1) - shape).argmax()))
    cycles = np.interp(t_s, heart.times_s, np.arange(len(heart.times_s)))
    return np.interp(cycles, turns, shape, period=1) * np.interp(t_s, heart.times_s, heart.strokes)


def plain_beat(since_s: Array, second_bump: float) -> Array:
    """The simulated patient's own shape."""
    rise = 0.5 + 0.5 * np.tanh(since_s / 0.045)
    run_off = np.exp(-np.maximum(since_s - 0.06, 0) / 0.3)
    return rise * run_off + 0.6 * second_bump * _hump(since_s, 0.38, 0.06)


def _beat(random: Random, interval_s: float) -> Array:
    quickening = min(1.0, interval_s / 0.8)
    since_s = _SINCE_S / quickening ** random.uniform(0.3, 1)
    has_tall_bump = interval_s > 1.2 and random.random() < 0.3  # a slow heart leaves room for one
    families = {"hump": 0.13, "step": 0.12, "reservoir": 0.15, "saw": 0.1 if has_tall_bump else 0.6}
    family = one_of(random, families)
    if family == "hump":
        width_s = random.uniform(0.045, 0.11)
        beat = _hump(since_s, 0, width_s)
        beat += random.uniform(0, 0.5) * _hump(since_s, random.uniform(0.1, 0.3), 2 * width_s)
    elif family == "saw":  # stiff arteries: a broad top, then a straight or bulging fall
        width_s = random.uniform(0.035, 0.095)
        fall_s = interval_s * (random.choice([1, 1, 2]) + random.uniform(-0.15, 0.25))
        fallen = np.clip(_SINCE_S / min(fall_s, 3.9), 0, 1) ** random.uniform(0.9, 2.2)
        beat = (1 + np.tanh(since_s / width_s)) * (1 - fallen)
        beat += random.uniform(-0.2, 0.7) * _hump(since_s, 1.8 * width_s, 1.2 * width_s)
    elif family == "step":
        width_s = random.uniform(0.035, 0.1)
        run_off = np.maximum(since_s - width_s * random.uniform(1, 2), 0) / between(
            random, 0.15, 0.8
        )
        beat = (1 + np.tanh(since_s / width_s)) * np.exp(-(run_off ** random.uniform(1, 1.6)))
    else:
        ejection = np.clip(since_s / random.uniform(0.17, 0.36), 0, 1)
        inflow = np.sin(np.pi * ejection ** random.uniform(0.6, 1))
        beat = _lagging(inflow, between(random, 0.08, 0.9))
        beat += random.uniform(0, 0.6) * beat.max() * inflow
        width_s = 0.06
    beat /= beat.max()
    delay_s = random.uniform(0.15, 0.35) * quickening ** random.choice([0, 0.5, 1])
    height = random.uniform(0, 0.35) if random.random() < 0.82 else random.uniform(0.3, 0.65)
    height *= 0.3 if family == "saw" else 1
    if has_tall_bump:
        height, delay_s = random.uniform(0.4, 1), random.uniform(0.22, 0.44)
    bump_s = width_s * random.uniform(1.1, 2) * quickening ** random.random()
    if family != "saw" and random.random() < 0.45:  # a reflection of the whole beat
        beat += height * np.interp(_SINCE_S - delay_s, _SINCE_S, beat)
    else:
        beat += height * _hump(_SINCE_S, _SINCE_S[beat.argmax()] + delay_s, bump_s)
    if random.random() < 0.45:  # the dicrotic notch, which leaves a shoulder high on the fall
        notch_s = random.uniform(0.17, 0.33) * quickening ** random.uniform(0.3, 0.8)
        from_upstroke_s = _SINCE_S - _SINCE_S[np.diff(beat).argmax()]
        depth, notch_width_s = random.uniform(0.03, 0.24), random.uniform(0.035, 0.07)
        beat -= depth * beat * _hump(from_upstroke_s, notch_s, notch_width_s)
    return np.asarray(gaussian_filter1d(beat, between(random, 0.005, 0.04) * _RATE_HZ))


def _hump(t_s: Array, at_s: float, width_s: float) -> Array:
    return np.exp(-0.5 * ((t_s - at_s) / width_s) ** 2)


def _slow_part(values: Array, sigma_s: float) -> Array:
    kernel = signal.windows.gaussian(2 * round(3 * sigma_s * _RATE_HZ) + 1, sigma_s * _RATE_HZ)
    return np.asarray(signal.fftconvolve(values, kernel / kernel.sum(), "same"))


def _lagging(values: Array, lag_s: float) -> Array:
    kept = np.exp(-1 / (lag_s * _RATE_HZ))
    return np.asarray(signal.lfilter([1 - kept], [1, -kept], values))
