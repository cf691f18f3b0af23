"""The pulse network's inputs: waves and facts taken from a stretch of skin colour.

A change here changes what the weights mean, so train them again with `make weights`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from appliance.common.arrays import Array
from appliance.vitals.dsp.filters import GRID_HZ, band_pass, local_mean
from appliance.vitals.dsp.grid import log_colour
from appliance.vitals.dsp.lockin import amplitude, phasor, side_amplitudes
from appliance.vitals.dsp.noise import NoiseFloor
from appliance.vitals.pulse.channel_mixer import ChannelMixer, Projection, calm_weights
from appliance.vitals.pulse.rate_tracker import CLEAR_EVIDENCE, RateTracker, Ridge, rough_evidence
from appliance.vitals.pulse.skin_signal import SkinSignal

USUAL_RATE_HZ = 1.3

_OTHER_COLOURS = np.array([(0.12, 1, 0.42), (0.58, 1, 0.9)])
_HEAD_START = 1.5
_ORDERS = (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4, 5)
_LOUDEST = 2.6  # deviations; camera noise has long tails
_PRE_EMPHASIS = 0.75
# Dither caps the signal-to-noise ratio, so that no trace is cleaner than those of training.
_LEAST_DITHER, _DITHER_SHARE = 1.5e-5, 0.05


@dataclass(frozen=True)
class Features:
    projection: Projection
    pulse: Array  # blood volume as a share of green
    ridge: Ridge  # the steadiest rhythm in it, whatever its cause
    waves: Array  # time x channels
    facts: Array  # about the whole stretch


class Whitened:
    """A pulse whose noise is the same at every rate and moment, ready to search for a rhythm."""

    def __init__(self, pulse: Array, valid: Array) -> None:
        self.weights = calm_weights(pulse, valid)
        self.floor = NoiseFloor(pulse, self.weights)
        self.wave = self.floor.whiten(pulse)

    def rough_evidence(self) -> float:
        return rough_evidence(self.wave.clip(-_LOUDEST, _LOUDEST), self.weights)

    @cached_property
    def tracker(self) -> RateTracker:
        return RateTracker(self.wave.clip(-_LOUDEST, _LOUDEST), self.weights)


def extract_features(colour: Array, signal: SkinSignal) -> Features:
    """`colour` is a blend of the patches of `signal`."""
    grid, valid = signal.grid, signal.grid.valid
    colour = _dithered(colour, valid)
    mixer = ChannelMixer(colour, valid)
    colours = np.vstack([mixer.likeliest_colour(), _OTHER_COLOURS])
    mixes = np.array([mixer.mix(each) for each in colours])
    pulses = -np.einsum("mtc,tc->tm", mixes, colour)
    best, chosen = _clearest(pulses, valid)
    whitened, weights, floor = chosen.wave, chosen.weights, chosen.floor
    ridge, pulse, blood = chosen.tracker.ridge(), pulses[:, best], colours[best]

    # No pulse shows along these two colours, so they tell a jolt from an early beat.
    blind = np.cross(blood, np.ones(3))
    others = colour @ np.column_stack([np.cross(blind, blood) / (blind @ blind), blind])
    views = np.column_stack([pulses, others])
    views[1:] -= _PRE_EMPHASIS * views[:-1]
    views = np.column_stack([band_pass(pulse, 0.35), whitened, band_pass(views, 0.35, 8)])
    sizes = 1.25 * np.average(np.abs(views), 0, weights) + 1e-7
    views /= sizes
    views = np.column_stack([views, _mean_beat(views[:, :2], ridge.cycles, weights)])
    turn = phasor(ridge.cycles)
    in_step = local_mean(views[:, 1] * turn.conj(), valid.astype(float), 0.6)
    rates_hz = np.maximum(np.gradient(ridge.cycles) * GRID_HZ, 0.3)
    waves = np.column_stack(
        [
            2 * np.arcsinh(views / 2) * valid[:, None],
            *(weights, valid, turn.real, turn.imag, (turn**2).real, (turn**2).imag),
            *(2 * in_step.real, 2 * in_step.imag, 2 * np.log(rates_hz / USUAL_RATE_HZ)),
            *_disturbances(signal),
        ]
    )
    seen_s = valid.sum() / GRID_HZ
    facts = [
        2 * np.log(max(ridge.rate_hz, 0.3) / USUAL_RATE_HZ),  # the network looks for it first
        np.log(seen_s / 25),
        np.log(30 * np.median(grid.gap_s)),
        np.arcsinh(ridge.evidence / 5),
        np.clip(ridge.evidence / 5, -2, 3),
        np.arcsinh(ridge.evidence / seen_s),
        np.log(ridge.spread_bpm + 0.1),
        np.log(sizes[0] / 1e-3) / 2,
        np.log(sizes[1]),
        *np.log(sizes[3:] / sizes[2]),
        *(4 * (blood[::2] - (0.3, 0.6))),
        *(np.log(floor.at(np.array([0.5, 2.5, 4.5])) / floor.at(1.3)) / 2),
        *np.arcsinh((chosen.tracker.model_evidence - ridge.evidence) / 4) / 2,
        *_shape_facts(whitened, ridge.cycles, valid),
        *_colour_facts(band_pass(colour, 0.4), ridge.cycles, weights),
        *(3 * np.diff(log_colour(signal.skin_rgb)) + 1),  # glare has the inverse of this colour
        signal.travel is not None,
        len(signal.key_frames_s) > 0,
    ]
    return Features(
        Projection(mixes[best], weights),
        pulse,
        ridge,
        waves.astype(np.float32),
        np.clip(facts, -6, 6).astype(np.float32),
    )


def _disturbances(signal: SkinSignal) -> tuple[Array, Array]:
    """How fast the head moves, and where a codec starts afresh. A colour trace shows neither."""
    grid = signal.grid
    at_key = np.diff(np.searchsorted(signal.key_frames_s, grid.t_s, "right"), prepend=0)
    return np.arcsinh(20 * signal.speed) * grid.valid, 3 * np.minimum(at_key, 1)


def _dithered(colour: Array, valid: Array) -> Array:
    chroma = band_pass(colour[:, 1] - colour[:, 0], 0.5)
    deviation = max(_LEAST_DITHER, _DITHER_SHARE * 1.25 * np.median(np.abs(chroma[valid])))
    return colour + np.random.default_rng(0).normal(0, deviation, colour.shape)


def _clearest(pulses: Array, valid: Array) -> tuple[int, Whitened]:
    """A weak pulse's colour shows only in how well a rhythm stands out along it."""
    first = Whitened(pulses[:, 0], valid)
    if first.tracker.evidence > CLEAR_EVIDENCE:
        return 0, first
    others = [Whitened(pulse, valid) for pulse in pulses.T[1:]]
    evidence = [first.tracker.rough_evidence + _HEAD_START]
    best = int(np.argmax(evidence + [each.rough_evidence() for each in others]))
    return best, [first, *others][best]


def _mean_beat(views: Array, cycles: Array, weights: Array) -> Array:
    """Each view as it would be if every cycle were alike: a shoulder is in it, and noise is not."""
    turns = np.outer(np.arange(1, 6), cycles)
    return np.asarray((phasor(turns).T @ amplitude(views, turns, weights)).real)


def _shape_facts(whitened: Array, cycles: Array, valid: Array) -> list[float]:
    """How far the rhythm's overtones and undertones stand out, and the overtones' phases."""
    lines = {order: amplitude(whitened, order * cycles, valid) for order in _ORDERS}
    noise = 2 / np.sqrt(valid.sum())
    facts = [np.arcsinh(abs(line) / noise / 2) for line in lines.values()]
    for order in (2, 3, 4, 5):
        relative = lines[order] * np.exp(-1j * order * np.angle(lines[1]))
        relative *= 2 * order / (abs(lines[1]) + noise)
        facts += [*np.arcsinh([relative.real, relative.imag])]
    return facts


def _colour_facts(colour: Array, cycles: Array, weights: Array) -> list[float]:
    """The colour of the rhythm and of its first overtone, and how well each is known."""
    facts = []
    axes = colour @ np.array([[1, 0, 0], [-1, 1, 0], [0, 1, -1], [0, 1, 0]]).T
    for order in (1, 2):
        lines = amplitude(axes, order * cycles, weights)
        sides = side_amplitudes(axes, order * cycles, weights)
        noise = np.sqrt(np.mean(np.abs(sides) ** 2, axis=0)) + 1e-8
        green = lines[3] / (abs(lines[3]) ** 2 + noise[3] ** 2)
        shares = lines[1:3] * green.conj()
        facts += [*np.arcsinh(np.abs(lines) / noise / 2), *np.arcsinh(3 * shares.real)]
        facts += [*np.arcsinh(3 * np.abs(shares.imag))]
    return facts
