"""The colour of a rhythm."""

import numpy as np

from appliance.common.arrays import Array
from appliance.vitals.dsp.filters import GRID_HZ, band_pass
from appliance.vitals.dsp.lockin import amplitude
from appliance.vitals.pulse.features import Features

# The least and the most red, green and blue that real pulses have shown, against their green.
_BLOOD_COLOURS = np.array([(0, 1, 0.22), (0.55, 1, 0.9)])
_SLOWEST_BPM = 39.0  # a slower rhythm in the colour of blood may be breathing
_PURE_EVIDENCE_PER_S = 10.0  # shade and glare mix to that colour only where they nearly cancel


def rhythm_colour(colour: Array, cycles: Array, weights: Array) -> Array:
    """Complex red, green and blue against its green."""
    sizes = amplitude(band_pass(colour, 0.4), cycles, weights)
    return np.asarray(sizes / (sizes[1] + 1e-30))


def is_plainly_blood(features: Features, colour: Array) -> bool:
    """A test signal, or a very round pulse, has no shape to tell it from a lamp's wave."""
    ridge, weights = features.ridge, features.projection.weights
    seen_s = weights.sum() / GRID_HZ
    if ridge.evidence < _PURE_EVIDENCE_PER_S * seen_s or 60 * ridge.rate_hz < _SLOWEST_BPM:
        return False
    shares = rhythm_colour(colour, ridge.cycles, weights)
    return bool(np.abs(shares - shares.real.clip(*_BLOOD_COLOURS)).max() < 0.025)
