"""What a camera adds to skin colour, drawn at random: time x RGB, as a share of the level."""

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from appliance.common.arrays import Array
from appliance.simulation.random_draws import Random, between, breathing_wave, one_of, smooth_noise

# Codecs carry colour along these two axes, and quantise them coarsely.
_CHROMA = np.array([[0.0, -0.2, 1.0], [1.0, -0.5, 0.0]])


def draw_noise(random: Random, t_s: Array, skin: Array, white: bool) -> Array:
    """The sensor; unless `white`, also the codec and a person who is not quite still."""
    count, level = len(t_s), between(random, 6e-5, 3e-3)
    if white:
        return level * random.normal(size=(count, 3)) * skin[1] / skin
    noise = _rough(random, count, 3) * (skin[1] / skin) ** random.random()
    noise *= np.exp(random.normal(0, 0.25, 3))
    noise += _rough(random, count, 1) * between(random, 0.1, 4) * _shade(random, skin)
    if random.random() < 0.75:
        sizes = between(random, 0.8, 12), between(random, 0.2, 2)
        noise += _rough(random, count, 2) * sizes @ (_CHROMA + random.normal(0, 0.2, (2, 3)))
    for _ in range(random.integers(1, 4)):
        noise += np.outer(_restless(random, t_s) * between(random, 0.5, 30), _shade(random, skin))
    for _ in range(random.integers(1, 4)):
        colour = random.normal(size=3) if random.random() < 0.6 else draw_blood_colour(random)
        noise += np.outer(_restless(random, t_s) * between(random, 0.2, 3), colour)
    for _ in range(random.choice([0, 0, 1, 1, 2])):
        colour = random.normal(size=3) if random.random() < 0.6 else _shade(random, skin)
        noise += np.outer(_events(random, t_s) * between(random, 2, 40), colour)
    if random.random() < 0.35:  # a codec treats every few frames alike
        every = random.choice([2, 3, 4, 4, 5, 6, 8])
        pattern = random.normal(size=(every, 3)) + random.normal(size=(every, 1))
        noise += between(random, 0.1, 1.5) * pattern[np.arange(count) % every]
    return level * noise


def draw_movement(random: Random, t_s: Array, skin: Array) -> tuple[Array, Array]:
    """Someone who looks about and pulls faces: the change of colour, and the head's travel.

    Turning changes the shade. An expression also moves lips, brows and folds under the patches,
    which have other colours, and hardly moves the head.
    """
    spells = smooth_noise(random, len(t_s), between(random, 0.3, 2) / t_s[1])
    moves = np.column_stack([_restless(random, t_s) for _ in range(4)])
    moves *= np.exp(random.uniform(0.2, 1.1) * spells)[:, None]
    moves[:, 2] += random.uniform(0, 0.5) * moves[:, 3]
    moves /= moves.std(axis=0)
    tints = random.normal(size=(4, 3)) * between(random, 0.02, 0.3) * [[0.5], [0.5], [1], [1]]
    tints[3] += between(random, 0.03, 0.6) * draw_blood_colour(random)  # as lips have
    colours = [_shade(random, skin) * random.normal() + tint for tint in tints]
    travel = moves[:, :2] + random.uniform(0, 0.5) * moves[:, 2:]
    return moves @ colours, gaussian_filter1d(travel, 0.06 / t_s[1], axis=0)


def draw_blood_colour(random: Random, pale_share: float = 0.2) -> Array:
    if random.random() < 0.25 * pale_share:  # make-up
        return random.uniform((0.3, 1, 0.3), (0.72, 1, 1))
    if random.random() < pale_share:  # the head's nudge at each beat makes it paler
        return np.array([random.triangular(0.42, 0.5, 0.78), 1, random.uniform(0.7, 1.08)])
    red = random.uniform(-0.03, 0.55)
    return np.array([red, 1, np.clip(random.normal(0.32 + 0.8 * red, 0.21), 0.05, 1.1)])


def draw_lamp(random: Random, t_s: Array) -> Array:
    """A light that flickers, blinks or beats against the frame rate. Its deviation is about 1."""
    tint = one_of(random, {"white": 0.35, "green": 0.3, "any": 0.35})
    colour: Array = 1 + random.uniform(-1, 1, 3) * between(random, 0.02, 0.4)
    if tint == "green":
        colour = np.array([random.normal(0, 0.09), 1, random.normal(0, 0.06)])
    elif tint == "any":
        colour = random.random(3) ** 2 if random.random() < 0.7 else random.normal(size=3)
    if _is_like_blood(colour):  # no trace could tell it from a pulse
        colour = colour[[1, 0, 2]]
    cycles = _cycles(random, t_s, random.choice([0, 0, 0, 0.01, 0.1]))
    shape = one_of(random, {"sine": 0.7, "square": 0.2, "ramp": 0.1})
    wave = np.sin(2 * np.pi * cycles)
    if shape == "square":
        wave = np.tanh((wave - random.uniform(-0.7, 0.7)) * between(random, 3, 30))
    elif shape == "ramp":
        wave = signal.sawtooth(2 * np.pi * cycles, random.choice([0, 0.5, 1]))
    return np.outer((wave - wave.mean()) / (wave.std() + 1e-9), colour / np.abs(colour).max())


def draw_rocking(random: Random, t_s: Array, skin: Array) -> Array:
    """Nodding, a tremor or a photograph in a hand: shade and glare follow one movement."""
    turn = 2 * np.pi * _cycles(random, t_s, between(random, 0.06, 0.3))
    depth = np.exp(between(random, 0.1, 0.6) * smooth_noise(random, len(t_s), 1 / t_s[1]))
    parts = [np.sin(turn + random.normal(0, 0.4)) * depth for _ in range(2)]
    parts[1] += random.normal(0, 0.4) * parts[1] ** 2
    colours = [random.normal(0, 1) * random.uniform(0.88, 1.12, 3), _shade(random, skin)]
    return np.column_stack(parts) @ colours


def draw_turning(random: Random, t_s: Array, skin: Array) -> Array:
    """Spells in which the head turns to and fro, so far that they leave no pulse to read."""
    spells = smooth_noise(random, len(t_s), between(random, 1, 4) / t_s[1])
    turning = spells > np.quantile(spells, random.uniform(0.5, 0.9))
    swings = draw_rocking(random, t_s, skin) + between(random, 0.01, 0.2) * _rough(
        random, len(t_s), 3
    )
    return swings * gaussian_filter1d(turning * 1.0, between(random, 0.03, 0.4) / t_s[1])[:, None]


def draw_breathing(random: Random, t_s: Array, skin: Array, blood: Array, per_min: float) -> Array:
    share = random.choice([0, 1, 1, random.random()])
    colour = share * blood + (1 - share) * _shade(random, skin)
    return np.outer(breathing_wave(random, t_s, per_min), colour)


def _is_like_blood(colour: Array) -> bool:
    red, _, blue = colour / colour[1]
    return bool(-0.05 < red < 0.6 and 0.17 < blue < 1)


def _cycles(random: Random, t_s: Array, wander: float) -> Array:
    steps = random.normal(0, np.sqrt(t_s[1]), len(t_s))
    return between(random, 0.45, 4.2) * t_s + wander * np.cumsum(steps) + random.random()


def _shade(random: Random, skin: Array) -> Array:
    """Movement changes shade, which scales all channels, and glare, which adds to each."""
    glare = random.normal(0, 0.5) * (skin[1] / skin - 1)
    return 1 + glare + random.normal(0, between(random, 0.01, 0.15), 3)


def _rough(random: Random, count: int, columns: int) -> Array:
    white = random.standard_t(random.choice([3, 5, 8, 50, 50]), (count, columns))
    memory = random.uniform(-0.1, 0.75)
    swell = np.exp(random.uniform(0, 0.35) * smooth_noise(random, count, between(random, 3, 60)))
    return np.asarray(
        signal.lfilter([1 - memory / 2], [1, -memory], white * swell[:, None], axis=0)
    )


def _restless(random: Random, t_s: Array) -> Array:
    """Power that falls with frequency, in calm and lively spells."""
    count = len(t_s)
    hz = np.fft.rfftfreq(2 * count, t_s[1])
    gain = (1 + (hz / between(random, 0.1, 1.2)) ** 2) ** -random.uniform(0.3, 1.2)
    if random.random() < 0.2:  # talking and chewing have a loose beat of their own
        apart = (hz / random.uniform(0.6, 4) - 1) / random.uniform(0.08, 0.3)
        gain *= 1 + between(random, 1, 6) * np.exp(-0.5 * apart**2)
    wave = np.fft.irfft(np.fft.rfft(random.normal(size=2 * count)) * gain)[:count]
    spells = smooth_noise(random, count, between(random, 0.3, 3) / t_s[1])
    return np.asarray(wave / wave.std() * np.exp(random.uniform(0, 0.9) * spells))


def _events(random: Random, t_s: Array) -> Array:
    """Blinks, jolts, and the steps of automatic exposure and white balance."""
    happens = random.random(len(t_s)) < t_s[1] / between(random, 1.5, 30)
    happens[0] = random.random() < 0.3
    kicks = happens * random.normal(random.choice([-1, 0, 1]), 0.6, len(t_s))
    rise, fall = (np.exp(-t_s[1] / between(random, *span_s)) for span_s in ((0.01, 0.3), (0.04, 5)))
    return np.asarray(signal.lfilter([1 - rise], np.convolve([1, -rise], [1, -fall]), kicks))
