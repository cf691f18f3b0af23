"""Zero-phase filters for signals on the even grid. Time is the first axis.

On signals this short, scipy's one-call versions spend most of their time on set-up.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from appliance.common.arrays import Array

GRID_HZ = 30
_LEAST_WEIGHT = 0.05


def band_pass(values: Array, low_hz: float, high_hz: float | None = None, order: int = 2) -> Array:
    """As `scipy.signal.sosfiltfilt` with 3 s of odd padding."""
    count, padding = len(values), min(len(values) - 1, 3 * GRID_HZ)
    stages = _butterworth(round(low_hz, 2), high_hz and round(high_hz, 2), order)
    rows = values.reshape(count, -1).T
    before = 2 * rows[:, :1] - rows[:, padding:0:-1]
    after = 2 * rows[:, -1:] - rows[:, -2 : -padding - 2 : -1]
    rows = np.concatenate([before, rows, after], axis=1)
    for _ in range(2):
        for numerator, denominator, at_rest in stages:
            rows = signal.lfilter(numerator, denominator, rows, zi=at_rest * rows[:, :1])[0]
        rows = rows[:, ::-1]
    return rows[:, padding : padding + count].T.reshape(values.shape)


def local_mean(values: Array, weights: Array, sigma_s: float) -> Array:
    """A weighted Gaussian mean over time. It fades where there is hardly any weight."""
    if np.iscomplexobj(values):
        parts = local_mean(np.stack([values.real, values.imag], axis=-1), weights, sigma_s)
        return parts[..., 0] + 1j * parts[..., 1]
    count = len(values)
    size, gain = _gaussian(count, sigma_s)
    rows = np.zeros((values.size // count + 1, size))
    rows[:-1, :count], rows[-1, :count] = values.reshape(count, -1).T * weights, weights
    sums = fft.irfft(fft.rfft(rows) * gain, size)[:, :count]
    return (sums[:-1] / np.maximum(sums[-1], _LEAST_WEIGHT)).T.reshape(values.shape)


@lru_cache(maxsize=16)
def _gaussian(count: int, sigma_s: float) -> tuple[int, Array]:
    """A transform's size with room for the kernel's tails, and the kernel's spectrum."""
    reach = round(3.5 * sigma_s * GRID_HZ)
    size = fft.next_fast_len(max(count, reach + 1) + reach, real=True)
    steps = np.minimum(np.arange(size), size - np.arange(size))
    kernel = np.exp(-0.5 * (steps / (sigma_s * GRID_HZ)) ** 2) * (steps <= reach)
    return size, fft.rfft(kernel / kernel.sum()).real


@lru_cache(maxsize=256)
def _butterworth(low_hz: float, high_hz: float | None, order: int) -> list[tuple[Array, ...]]:
    """Each stage's coefficients, and its state after a constant input of 1."""
    # A multiple of a fast rhythm in noise can pass what the grid holds.
    high_hz = high_hz and min(high_hz, 0.49 * GRID_HZ)
    band, kind = (low_hz, "highpass") if high_hz is None else ((low_hz, high_hz), "bandpass")
    sections = signal.butter(order, band, kind, fs=GRID_HZ, output="sos")
    # Fewer stages are faster, but one of more than two sections would lose precision.
    stages = [signal.sos2tf(sections[n : n + 2]) for n in range(0, len(sections), 2)]
    return [(*stage, signal.lfilter_zi(*stage)) for stage in stages]
