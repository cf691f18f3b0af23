"""The fast filters give what SciPy's and NumPy's plain ones give."""

import numpy as np
import pytest
from scipy import signal

from appliance.vitals.dsp.filters import GRID_HZ, band_pass
from appliance.vitals.dsp.lockin import phasor


@pytest.mark.parametrize("order", [2, 3, 5])
@pytest.mark.parametrize(("low_hz", "high_hz"), [(0.05, None), (0.07, 0.2), (0.7, 3.5), (0.8, 12)])
def test_the_band_pass_is_scipys(low_hz, high_hz, order):
    values = 5 + np.random.default_rng(0).normal(size=(900, 3)).cumsum(axis=0)
    band, kind = (low_hz, "highpass") if high_hz is None else ((low_hz, high_hz), "bandpass")
    sections = signal.butter(order, band, kind, fs=GRID_HZ, output="sos")
    wanted = signal.sosfiltfilt(sections, values, axis=0, padlen=3 * GRID_HZ)
    assert band_pass(values, low_hz, high_hz, order) == pytest.approx(wanted, abs=1e-5)


def test_a_phasor_keeps_its_precision_after_many_cycles():
    cycles = np.linspace(-5000, 5000, 9999)
    assert phasor(cycles) == pytest.approx(np.exp(2j * np.pi * cycles), abs=1e-6)
