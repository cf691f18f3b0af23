"""Functions that programs may call, and that the kiosk itself no longer does."""

import numpy as np
import pytest

from appliance.cli.options import load_parser
from appliance.settings import Settings
from appliance.vision.models.bisenet import FaceParser
from appliance.vitals.harmonics import beats_per_cycle
from appliance.vitals.projection import fit_projection
from appliance.vitals.reading import Reason
from appliance.vitals.search import Gate, search
from appliance.vitals.skin_signal import SkinSignal
from appliance.vitals.uneven import follow_uneven_beats
from appliance.vitals.witnesses import other_cause
from support.signals import measured, trace


def parts(**fields):
    signal = SkinSignal.of(measured(trace(**fields)).shown.recording)
    colour = signal.blend(signal.shares)
    return signal, colour, fit_projection(colour, signal.grid.valid).apply(colour)


def test_search_finds_the_pulse_and_follows_its_gate():
    signal, _, _ = parts()
    found = search(signal, signal.shares, (40, 200), Gate(6.0, 1.0, 1.6))
    assert found.refusal is None and 60 * found.rhythm.ridge.rate_hz == pytest.approx(72, abs=1)
    assert search(signal, signal.shares, (80, 200), Gate()).refusal is Reason.OUT_OF_RANGE
    assert search(signal, signal.shares, (40, 200), Gate(1e3)).refusal is not None


@pytest.mark.parametrize("beats", [1, 2, 1 / 2])
def test_beats_per_cycle(beats):
    signal, _, pulse = parts()
    assert beats_per_cycle(pulse, 1.2 * signal.grid.t_s / beats, np.ones(len(pulse))) == beats


def test_only_an_uneven_pulse_is_followed_beat_by_beat():
    signal, colour, pulse = parts(irregular=True)
    ridge = follow_uneven_beats(pulse, colour, signal.grid.valid)
    assert 60 * ridge.rate_hz == pytest.approx(72, abs=5)
    signal, colour, pulse = parts()
    assert follow_uneven_beats(pulse, colour, signal.grid.valid) is None


def test_other_cause_can_judge_colour():
    signal, colour, pulse = parts(face_pulse=0, flicker=0.01)
    cycles, weights = 1.2 * signal.grid.t_s, np.ones(len(pulse))
    assert other_cause(signal, colour, cycles, weights, 1.0) is Reason.NOT_BLOOD


def test_a_parser_is_loaded_from_all_the_settings():
    assert isinstance(load_parser(Settings()), FaceParser)
    assert load_parser(Settings().changed(vision={"skin_mask": "landmarks"})) is None
