"""Runs the pulse network: a small one-dimensional U-Net, trained on the simulator alone.

`training/network.py` is the same network in PyTorch, and `make weights` trains it.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import expit, log_softmax

from appliance.common.arrays import Array
from appliance.vitals.dsp.filters import GRID_HZ
from appliance.vitals.pulse.features import RIDGE_RATE_FACT, USUAL_RATE_HZ

BEAT_WIDTH_S = 0.05  # the network draws a bell of this deviation at each upstroke
BELL_AREA = float(np.sqrt(2 * np.pi) * BEAT_WIDTH_S * GRID_HZ)
BELL_STEPS = 7
RIDGE_FACTORS = (1, 1 / 2, 1 / 3, 2)  # a steady rhythm may be an overtone, or every other beat
# The dilation of each block in each stage, from 15 steps a second down to 3.75 and back.
STAGES = ((1, 2), (1, 2), (1, 2, 4), (1, 3), (1, 2), (1,))
RANGE_SCALE = 0.2  # of the outputs that bound the rate
_STEP = 8


@dataclass(frozen=True)
class Prediction:
    """Odds are natural logs."""

    causes: Array  # log chances of noise, of another rhythm, and of a heart
    uneven_odds: float  # if it is a heart, as is all that follows
    factors: Array  # log chances of each of RIDGE_FACTORS, and of none
    count_odds: float  # that `beats` gives the rate within 4 bpm
    bells: Array  # for each step
    beats: Array  # for each step: the chance of a beat where one peaks, else 0
    rate_range_bpm: tuple[float, float]  # the 3rd and the 97th percentile of the true rate


def predict(waves: Array, facts: Array, valid: Array) -> Prediction:
    count = len(waves)
    context = _relu(_dense("facts_2", _relu(_dense("facts_1", facts))))
    x = np.pad(waves, ((0, -count % _STEP), (0, 0)))
    skips: list[Array] = []
    summaries = [context]
    for stage, dilations in enumerate(STAGES):
        if stage < 3:
            x = _convolve(f"enter_{stage}", x, stride=2)
        elif stage > 3:
            x = _dense(f"enter_{stage}", x).reshape(2 * len(x), -1) + skips[5 - stage]
        steer = _dense(f"steer_{stage}", np.r_[context, _relu(x).mean(axis=0)])
        x = x * (1 + np.tanh(steer[: x.shape[1]])) + steer[x.shape[1] :]
        for block, dilation in enumerate(dilations):
            wide = _relu(_convolve(f"wide_{stage}_{block}", x, dilation))
            x = x + _dense(f"narrow_{stage}_{block}", wide)
        if stage < 3:
            skips.append(x)
        else:
            summaries += [_relu(x).mean(axis=0), x.max(axis=0) / 2]
    bells = expit(_dense("marks", x).reshape(-1, 2)[:count, 0]) * valid
    chances = uniform_filter1d(bells, BELL_STEPS, mode="constant") * BELL_STEPS / BELL_AREA
    beats = np.minimum(chances, 1) * (bells == maximum_filter1d(bells, BELL_STEPS, mode="constant"))
    # Per minute: the beats left uncounted, and those that could go either way.
    doubts = np.array([bells.sum() / BELL_AREA - (beats > 0.5).sum(), (beats * (1 - beats)).sum()])
    doubts = np.arcsinh(doubts * 30 * GRID_HZ / valid.sum())
    rate = 2 * np.log(((beats > 0.5).sum() + 0.5) * GRID_HZ / valid.sum() / USUAL_RATE_HZ)
    apart = np.arcsinh(abs(5 * (rate - facts[RIDGE_RATE_FACT])))
    hidden = _relu(_dense("verdict_1", np.concatenate([*summaries, doubts, [rate, apart]])))
    verdict = _dense("verdict_3", _relu(_dense("verdict_2", hidden)))
    counts = (bells.sum() / BELL_AREA + 1) * np.exp(RANGE_SCALE * verdict[5:7]) - 1
    lowest_bpm, highest_bpm = sorted(counts * 60 * GRID_HZ / valid.sum())
    return Prediction(
        log_softmax(verdict[:3]),
        float(verdict[3]),
        log_softmax(verdict[7:]),
        float(verdict[4]),
        bells,
        beats,
        (float(lowest_bpm), float(highest_bpm)),
    )


def _relu(x: Array) -> Array:
    return np.maximum(x, 0)


def _dense(name: str, x: Array) -> Array:
    return np.asarray(x @ _weights()[f"{name}.weight"].T + _weights()[f"{name}.bias"])


def _convolve(name: str, x: Array, dilation: int = 1, stride: int = 1) -> Array:
    taps = _weights()[f"{name}.weight"].shape[1] // x.shape[1]
    margin = np.zeros(((taps - 1) // 2 * dilation, x.shape[1]), x.dtype)
    padded = np.concatenate([margin, x, margin])
    shifted = [padded[tap * dilation :][: len(x) : stride] for tap in range(taps)]
    return _dense(name, np.concatenate(shifted, axis=1))


@cache
def _weights() -> dict[str, Array]:
    with (files(__package__) / "network.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
