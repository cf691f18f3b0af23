"""Looks in the mean beat for a weak beat that was not counted.

A beat's own second bump comes within 0.35 s of it, whatever the rate. A sharp rise that comes
later, and just halfway to the next beat, may be a weak alternate beat: the rate would be double.
"""

import numpy as np

from appliance.vitals.dsp.lockin import amplitude, phasor, side_amplitudes
from appliance.vitals.pulse.features import Features
from appliance.vitals.pulse.rate_tracker import Ridge

_LATEST_BUMP_S = 0.35
_UPSTROKE_HZ = 4.0  # with fewer harmonics than reach this, one upstroke rings like two
_LEAST_RISE = 0.27  # over the slope an eighth of a cycle to either side, against the upstroke
_SHARP_DEVIATIONS = 4.5  # of the noise


def has_a_beat_between(features: Features, ridge: Ridge) -> bool:
    if 1 / (2 * ridge.rate_hz) < _LATEST_BUMP_S:
        return False
    pulse, weights = features.pulse, features.projection.weights
    orders = np.arange(1, 1 + 2 * np.ceil(_UPSTROKE_HZ / (2 * ridge.rate_hz)))
    terms = 1j * orders * [amplitude(pulse, order * ridge.cycles, weights) for order in orders]
    slopes = (phasor(np.outer(np.arange(64) / 64, orders)) * terms).real  # phases x harmonics
    slopes = np.roll(slopes, -slopes.sum(axis=1).argmax(), axis=0)
    upstroke, _, _, before, halfway, after, _, _ = slopes[::8].sum(axis=1)
    # Two upstrokes in a cycle add up in its fourth harmonic. A round overtone has none.
    noise = 4 * side_amplitudes(pulse, 4 * ridge.cycles, weights).real.std()
    is_sharp = slopes[0, 3] > _SHARP_DEVIATIONS * noise
    rise = (halfway - max(before, after)) / upstroke
    return bool(is_sharp and rise > _LEAST_RISE)
