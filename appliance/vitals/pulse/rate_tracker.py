"""Finds a rhythm in white noise, and says how far the data speak for it.

A hidden Markov model over rate and phase is run through the signal a second at a time. Its
forward pass sums over every way a heart could have beaten, so the result is a likelihood ratio
against noise that has already paid for the search. Phase must carry on from second to second,
which noise does not do.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.common.arrays import Array
from appliance.vitals.dsp.filters import GRID_HZ

CLEAR_EVIDENCE = 12.0  # noise never reaches it
SHORTEST_STRETCH_S = 15  # that gives a rate of its own, or shows that a rhythm is even
_PHASES = 32
# In one second, the rate number n moves the phase on by exactly n steps.
_RATE_NUMBERS = np.arange(15, 140)
_RATES_HZ = _RATE_NUMBERS / _PHASES
# Only near rates are worth the arithmetic. All further ones share one tiny chance.
_REACH, _BLOCK, _ANY_JUMP = 10, 25, 1e-14
# With these floors no product is too small for single precision, where it would be slow.
_LEAST_LOG_MATCH, _LEAST_MOVE = -25, 1e-6
_PATHS = 32
_SURE_CYCLES = 0.25
# order, size and phase of a usual pulse's overtones, once the noise is white
_SHAPE = np.array([(1, 1, 0), (2, 0.4, 2.1), (3, 0.2, -2.3)])
_HIGHEST_OVERTONE_HZ = 5.6  # codecs put lines of their own above this

# Each model is a signal-to-noise ratio per second, a drift of the rate in bpm and a jitter of the
# phase in cycles. The first two are steady hearts, and the last two lively ones.
_MODELS = np.array([(0.45, 0.9, 0.025), (1.3, 1.3, 0.03), (0.9, 2.8, 0.03), (3.5, 3.2, 0.045)])
_MIDDLING_MODEL = 1


@dataclass(frozen=True)
class Ridge:
    evidence: float  # natural log of the likelihood ratio against noise
    cycles: Array  # unwrapped phase at each sample; whole numbers are crests
    sure: slice  # the longest stretch in which no beat is likely to be miscounted
    spread_bpm: float  # how far equally good paths differ in their rate over that stretch

    @property
    def rate_hz(self) -> float:
        cycles = self.cycles[self.sure]
        return float((cycles[-1] - cycles[0]) / (len(cycles) - 1) * GRID_HZ)

    def scaled(self, factor: float) -> "Ridge":
        return replace(self, cycles=self.cycles * factor, spread_bpm=self.spread_bpm * factor)


class RateTracker:
    """`whitened` has unit noise where `weights` is 1, and is already multiplied by them."""

    def __init__(self, whitened: Array, weights: Array) -> None:
        self._count = len(whitened)
        self._beliefs, self._totals = _forward(whitened, weights)
        self.evidence = float(np.logaddexp.reduce(self._totals) - np.log(len(_MODELS)))

    @property
    def model_evidence(self) -> Array:
        """The evidence under each model of how clear and how steady the heart is."""
        return self._totals

    @property
    def rough_evidence(self) -> float:
        return float(self._totals[_MIDDLING_MODEL])

    def ridge(self) -> Ridge:
        best = int(self._totals.argmax())
        return _ridge_of(_sample_paths(self._beliefs[:, best], best), self._count, self.evidence)


def _ridge_of(paths: Array, count: int, evidence: float) -> Ridge:
    first, last = _sure_stretch(paths)
    counts = paths[last] - paths[first]
    typical = np.sort(counts)[_PATHS // 2]
    agreeing = paths[:, np.abs(counts - typical) < 0.5]
    central = agreeing[
        :, np.abs(np.diff(agreeing - agreeing.mean(1, keepdims=True), axis=0)).sum(0).argmin()
    ]
    path = central + ((agreeing - central[:, None] + 0.5) % 1 - 0.5).mean(axis=1)
    # The path has one point in the middle of each second. Beyond them it is only a guess, which
    # goes on at the rate of the nearest seconds and has no say in the rate.
    path = np.r_[2 * path[0] - path[2], path, 2 * path[-1] - path[-3]]
    centres = (np.r_[-2, : len(paths), len(paths) + 1] + 0.5) * GRID_HZ - 0.5
    return Ridge(
        evidence,
        np.interp(np.arange(count), centres, path),
        slice(first * GRID_HZ + GRID_HZ // 2, last * GRID_HZ + GRID_HZ // 2),
        float(np.sqrt(np.mean((counts - typical) ** 2)) / (last - first) * 60),
    )


def _sure_stretch(paths: Array) -> tuple[int, int]:
    seconds = np.arange(len(paths))
    together = np.cov(paths)
    variances = np.add.outer(together.diagonal(), together.diagonal()) - 2 * together
    lengths = np.subtract.outer(seconds, seconds).T * (variances < _SURE_CYCLES**2)
    first, last = np.unravel_index(lengths.argmax(), lengths.shape)
    if lengths.max() < max(SHORTEST_STRETCH_S, len(paths) / 2):
        return 0, len(paths) - 1
    return int(first), int(last)


def rough_evidence(whitened: Array, weights: Array) -> float:
    """As `RateTracker.evidence`, by one middling model alone: enough to choose between signals."""
    return float(_forward(whitened, weights, slice(_MIDDLING_MODEL, _MIDDLING_MODEL + 1))[1][0])


def _forward(whitened: Array, weights: Array, which: slice = slice(None)) -> tuple[Array, Array]:
    """Belief over models x rates x phases after each second, and each model's log likelihood.

    The beliefs are not scaled to sum to 1.
    """
    models, rate_blocks, phase_moves = (
        _MODELS[which],
        _rate_blocks()[which],
        _transitions()[1][which],
    )
    whole = len(whitened) // GRID_HZ * GRID_HZ  # a part of a second would let the phase slip
    seconds, weights = whitened[:whole].reshape(-1, GRID_HZ), weights[:whole]
    matches = seconds.astype(np.float32) @ _templates()
    best_matches = matches.max(axis=1)
    matches -= best_matches[:, None]
    amplitudes = np.sqrt(4 * models[:, 0] / GRID_HZ)
    scales = amplitudes[:, None].astype(np.float32)
    rows = np.arange(len(_RATES_HZ))[:, None] * _PHASES
    came_from = (rows + (np.arange(_PHASES) - _RATE_NUMBERS[:, None]) % _PHASES).ravel()

    beliefs = np.empty((len(seconds), len(models), len(_RATES_HZ), _PHASES), np.float32)
    sums = np.empty((len(seconds), len(models)), np.float32)
    expected = np.repeat(_rate_prior() / _PHASES, _PHASES).astype(np.float32)
    jittered = np.zeros((len(models), len(_RATES_HZ) + 2 * _REACH, _PHASES), np.float32)
    near = sliding_window_view(jittered, _BLOCK + 2 * _REACH, axis=1)[:, ::_BLOCK].swapaxes(2, 3)
    for second, belief in enumerate(beliefs):
        flat = belief.reshape(len(models), -1)
        fits = np.exp(np.maximum(scales * matches[second], _LEAST_LOG_MATCH))
        np.multiply(expected, fits, out=flat)
        flat.sum(axis=1, out=sums[second])
        scaled_moves = phase_moves / sums[second, :, None, None]
        np.matmul(belief, scaled_moves, out=jittered[:, _REACH:-_REACH])
        expected = (rate_blocks @ near).reshape(flat.shape).take(came_from, axis=1, mode="clip")
        expected += _ANY_JUMP
    taken_out = best_matches.sum(dtype=float) * amplitudes - weights.sum() * amplitudes**2 / 4
    return beliefs, np.log(sums).sum(axis=0, dtype=float) + taken_out


def _sample_paths(beliefs: Array, model: int) -> Array:
    """Seconds x paths of unwrapped cycles, drawn backwards from the posterior."""
    rate_moves, phase_moves = (moves[model] for moves in _transitions())
    chances = iter(np.random.default_rng(0).random((2 * len(beliefs), _PATHS, 1)))

    def draw(odds: Array) -> Array:
        running = odds.cumsum(axis=1)
        return (running >= next(chances) * running[:, -1:]).argmax(axis=1)

    rate = draw(np.tile(beliefs[-1].sum(axis=1), (_PATHS, 1)))
    phase = draw(beliefs[-1][rate])
    steps = [phase]
    for belief in beliefs[-2::-1]:
        advance = _RATE_NUMBERS[rate]
        jitter_odds = phase_moves[(phase - advance) % _PHASES]
        rate = draw((rate_moves[rate] + _ANY_JUMP) * (jitter_odds @ belief.T).astype(float))
        earlier = draw(belief[rate] * jitter_odds)
        jitter = (phase - advance - earlier + _PHASES // 2) % _PHASES - _PHASES // 2
        steps.append(steps[-1] - advance - jitter)
        phase = earlier
    return np.array(steps[::-1]) / _PHASES


def _rate_prior() -> Array:
    """Most hearts in a waiting room are near 75; the rest of the range keeps a fair share."""
    usual = np.exp(-0.5 * (np.log(_RATES_HZ * 60 / 75) / 0.3) ** 2) / _RATES_HZ
    return 0.8 * usual / usual.sum() + 0.2 / len(usual)


@cache
def _templates() -> Array:
    t_s = (np.arange(GRID_HZ) - (GRID_HZ - 1) / 2) / GRID_HZ
    cycles = t_s[:, None, None] * _RATES_HZ[:, None] + np.arange(_PHASES) / _PHASES
    orders, sizes, phases = _SHAPE.T[..., None]
    sizes = sizes * np.clip(_HIGHEST_OVERTONE_HZ - orders * _RATES_HZ, 0, 1)
    sizes /= np.linalg.norm(sizes, axis=0)
    waves = np.cos(2 * np.pi * cycles[..., None] * orders.ravel() + phases.ravel())
    return np.einsum("trpo,or->trp", waves, sizes).reshape(GRID_HZ, -1).astype(np.float32)


@cache
def _transitions() -> tuple[Array, Array]:
    rate_gaps_bpm = 60 * np.subtract.outer(_RATES_HZ, _RATES_HZ)
    steps = np.arange(_PHASES)
    phase_gaps = (np.subtract.outer(steps, steps) / _PHASES + 0.5) % 1 - 0.5

    def moves(gaps: Array, deviations: Array) -> Array:
        odds = np.exp(-np.minimum(0.5 * (gaps / deviations[:, None, None]) ** 2, 80))
        odds[odds < _LEAST_MOVE] = 0
        return (odds / odds.sum(axis=1, keepdims=True)).astype(np.float32)

    return moves(rate_gaps_bpm, _MODELS[:, 1]), moves(phase_gaps, _MODELS[:, 2])


@cache
def _rate_blocks() -> Array:
    """Models x blocks x rates x the rates within reach of that block."""
    moves = np.pad(_transitions()[0], ((0, 0), (0, 0), (_REACH, _REACH)))
    starts = range(0, len(_RATES_HZ), _BLOCK)
    return np.stack([moves[:, n : n + _BLOCK, n : n + _BLOCK + 2 * _REACH] for n in starts], axis=1)
