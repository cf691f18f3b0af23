"""Runs the pulse network: a small one-dimensional U-Net, trained on the simulator alone.

`training/network.py` defines it, and `make weights` trains it and writes `network.onnx`.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.special import log_softmax

from appliance.common.arrays import Array
from appliance.common.onnx_runtime import one_thread_options, onnx_runtime
from appliance.vitals.dsp.filters import GRID_HZ

BEAT_WIDTH_S = 0.05  # the network draws a bell of this deviation at each upstroke
BELL_AREA = float(np.sqrt(2 * np.pi) * BEAT_WIDTH_S * GRID_HZ)
BELL_STEPS = 7
RIDGE_FACTORS = (1, 1 / 2, 1 / 3, 2)  # a steady rhythm may be an overtone, or every other beat
_STEP = 8  # the network halves the length three times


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
    padding = (0, -len(waves) % _STEP)
    inputs = {
        "waves": np.pad(waves, (padding, (0, 0))),
        "facts": facts,
        "valid": np.pad(valid, padding),
    }
    batch = {name: values[None].astype(np.float32) for name, values in inputs.items()}
    bells, beats, verdict = (output[0].astype(float) for output in _session().run(None, batch))
    counts = (bells.sum() / BELL_AREA + 1) * np.exp(verdict[5:7]) - 1
    lowest_bpm, highest_bpm = sorted(counts * 60 * GRID_HZ / valid.sum())
    return Prediction(
        log_softmax(verdict[:3]),
        float(verdict[3]),
        log_softmax(verdict[7:]),
        float(verdict[4]),
        bells[: len(waves)],
        beats[: len(waves)],
        (float(lowest_bpm), float(highest_bpm)),
    )


@cache
def _session() -> Any:
    model = (files(__package__) / "network.onnx").read_bytes()
    return onnx_runtime().InferenceSession(model, one_thread_options(), ["CPUExecutionProvider"])
