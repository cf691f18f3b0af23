"""The noise floor of a signal, which peaks do not raise."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from appliance.common.arrays import Array
from appliance.vitals.dsp.filters import GRID_HZ

_FIT_BAND_HZ = (0.28, 5.0)
_CLEARANCE_HZ = 0.2
_CLIP = 3.0
_CLIPPED_MEAN = 1 - np.exp(-_CLIP)  # of exponential noise with a mean of 1
# No camera resolves less; without it, rounding in a noiseless trace would look like a signal.
_LEAST_NOISE = 2e-5


class NoiseFloor:
    """Variance per sample of the white noise that would give the same power at each frequency."""

    def __init__(self, values: Array, weights: Array, clear_of_hz: Sequence[float] = ()) -> None:
        self._weights = weights
        taper = _taper(len(values))
        hz = fft.rfftfreq(len(values), 1 / GRID_HZ)
        power = np.abs(fft.rfft(values * taper * weights)) ** 2 / np.sum(taper**2 * weights)
        band = (hz >= _FIT_BAND_HZ[0]) & (hz <= _FIT_BAND_HZ[1])
        self._hz, power = hz[band], power[band] + _LEAST_NOISE**2
        used = np.ones(len(power), bool)
        for line_hz in clear_of_hz:
            used &= np.abs(self._hz - line_hz) > min(_CLEARANCE_HZ, line_hz / 5)
        self._level = _trend(self._hz, power, used)

    def at(self, hz: Array | float) -> Array:
        return np.asarray(np.interp(hz, self._hz, self._level))

    def whiten(self, values: Array) -> Array:
        """Weighted first, so that a burst does not ring into its quiet neighbours."""
        return self.flatten(values * self._weights)

    def flatten(self, values: Array) -> Array:
        size = fft.next_fast_len(len(values) + 2 * GRID_HZ)
        gain = self.at(fft.rfftfreq(size, 1 / GRID_HZ)) ** -0.5
        return fft.irfft(fft.rfft(values, size) * gain, size)[: len(values)]


@lru_cache(maxsize=4)
def _taper(count: int) -> Array:
    return np.asarray(signal.windows.tukey(count, 0.3))


def _trend(hz: Array, power: Array, used: Array) -> Array:
    """A parabola in log frequency, by Whittle's likelihood with peaks clipped."""
    basis = np.vander(np.log(hz), 3)
    known, power = basis[used], power[used]
    fit = np.linalg.pinv(known)
    terms = fit @ (np.log(power) + np.euler_gamma)
    for _ in range(6):
        excess = np.minimum(power * np.exp(known @ -terms), _CLIP)
        terms += fit @ (excess / _CLIPPED_MEAN - 1)
    return np.exp(basis @ terms)
