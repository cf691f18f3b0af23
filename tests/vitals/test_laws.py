"""What must hold for any pulse, whatever the network has seen."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.simulation.traces import sine_trace
from appliance.vitals.pulse import estimate
from appliance.vitals.pulse.decision import Gate, decide
from appliance.vitals.pulse.skin_signal import SkinSignal
from appliance.vitals.reading import Reading, Reason
from appliance.vitals.recording import Recording
from support.hearts import face_trace, wandering_intervals
from support.signals import measured

pytestmark = pytest.mark.slow

RATES_BPM = st.floats(42, 190)
PHASES = st.floats(0, 2 * np.pi)
SEEDS = st.integers(0, 999)
FEW = settings(max_examples=8)


@FEW
@given(st.floats(48, 130), st.floats(0.0003, 0.001), st.floats(2, 20), SEEDS)
def test_a_louder_or_cleaner_pulse_is_read_where_a_weaker_one_was(rate_bpm, depth, gain, seed):
    intervals_s = wandering_intervals(rate_bpm, 0.04, seed)
    weak, louder, cleaner = (
        measured(face_trace(intervals_s, depth=size, noise=noise, seed=seed)).heart_rate
        for size, noise in ((depth, 0.15), (gain * depth, 0.15), (depth, 0.15 / gain))
    )
    if isinstance(weak, Reading):
        assert (louder.value, cleaner.value) == pytest.approx((weak.value,) * 2, abs=3)


@FEW
@given(RATES_BPM, st.floats(0.1, 0.5), PHASES)
def test_the_phase_of_a_smaller_overtone_never_changes_the_rate(rate_bpm, size, phase):
    for turned in (phase, phase + np.pi):
        result = measured(sine_trace(rate_bpm, overtone=(size, turned), noise=0.01))
        assert result.heart_rate.value == pytest.approx(rate_bpm, abs=1)
        assert result.rhythm.value != "uneven"


@FEW
@given(RATES_BPM, st.floats(0, 0.55), st.floats(0.25, 0.9), SEEDS)
def test_no_real_pulse_colour_is_refused(rate_bpm, red, blue, seed):
    colour = (red, 1, blue)
    rounded = face_trace(wandering_intervals(rate_bpm, 0.01, seed), colour=colour, seed=seed)
    for rows in (rounded, sine_trace(rate_bpm, colour=colour, noise=0.02, seed=seed)):
        assert measured(rows).heart_rate.value == pytest.approx(rate_bpm, abs=3)


@pytest.fixture
def mislead_the_network(monkeypatch):
    def mislead(**fields):
        predict = estimate.predict
        monkeypatch.setattr(estimate, "predict", lambda *given: replace(predict(*given), **fields))

    return mislead


def test_a_clear_rhythm_in_the_colour_of_blood_needs_no_yes_from_the_network(mislead_the_network):
    mislead_the_network(causes=np.log([0.5, 0.4999, 0.0001]), count_odds=-3.0)
    assert measured(sine_trace(52)).heart_rate.value == pytest.approx(52, abs=1)
    assert measured(sine_trace(52, colour=(1, 1, 1))).heart_rate in (
        Reason.NO_PULSE,
        Reason.NOT_BLOOD,
    )


def test_a_likely_rate_is_withheld_if_the_count_of_beats_disagrees(mislead_the_network):
    mislead_the_network(factors=np.log([0.1, 1e-4, 1e-4, 0.9, 1e-4]), count_odds=-3.0)
    assert measured(sine_trace(66)).heart_rate is Reason.RATE_UNCLEAR


def test_an_overtone_is_never_the_rate_however_sure_the_network_is(mislead_the_network):
    mislead_the_network(factors=np.log([1e-4, 1e-4, 1e-4, 0.999, 1e-4]), count_odds=-3.0)
    result = measured(sine_trace(100, overtone=(0.4, 0)))
    [(lowest_bpm, _)] = result.rate_ranges_bpm
    assert result.heart_rate is Reason.RATE_UNCLEAR and lowest_bpm < 101


@pytest.mark.parametrize(("chance", "is_given"), [(0.03, True), (0.15, False)])
def test_a_rate_that_may_be_half_is_given_as_a_range(mislead_the_network, chance, is_given):
    mislead_the_network(factors=np.log([1 - chance, 1e-4, 1e-4, chance, 1e-4]))
    result = measured(face_trace(wandering_intervals(70, 0.01, 0)))
    assert isinstance(result.heart_rate, Reading) == is_given
    assert is_given or result.rate_ranges_bpm[0][1] > 138


def test_steady_beats_that_are_not_plain_do_not_make_a_rhythm_even(mislead_the_network):
    """An early beat can be too faint to see, and the rest then look steady."""
    mislead_the_network(uneven_odds=-0.8, count_odds=3.0)
    result = measured(face_trace(wandering_intervals(70, 0.01, 0)))
    assert result.heart_rate.value == pytest.approx(70, abs=3)
    assert result.rhythm.reason is Reason.RHYTHM_UNCLEAR


def test_a_rate_needs_a_known_rhythm_or_beats_that_were_counted(mislead_the_network):
    mislead_the_network(uneven_odds=1.0, count_odds=0.5)
    result = measured(face_trace(wandering_intervals(70, 0.01, 0)))
    assert result.heart_rate is Reason.RATE_UNCLEAR
    [(lowest_bpm, highest_bpm)] = result.rate_ranges_bpm
    assert lowest_bpm < 70 < highest_bpm


def test_an_uneven_pulse_stands_when_a_longer_look_only_blurs_it(monkeypatch):
    predict = estimate.predict

    def blurred(waves, *rest):
        odds = (2.5, 0.5) if len(waves) < 36 * 30 else (-0.5, 3.0)
        return replace(predict(waves, *rest), uneven_odds=odds[0], count_odds=odds[1])

    monkeypatch.setattr(estimate, "predict", blurred)
    result = measured(face_trace(wandering_intervals(70, 0.01, 0)))
    assert result.duration_s > 39 and result.rhythm.value == "uneven"


@pytest.mark.parametrize(("sway_widths", "rhythm"), [(0.001, "uneven"), (0.05, None)])
def test_a_moving_head_needs_more_odds_to_be_uneven(mislead_the_network, sway_widths, rhythm):
    mislead_the_network(uneven_odds=2.5, count_odds=2.0)
    rows = face_trace(wandering_intervals(70, 0.01, 0))
    travel = sway_widths * np.sin(np.outer(rows[:, 0], (1.6, 1.9)))
    signal = SkinSignal.of(Recording(rows[:, 0], ("skin",), rows[:, None, 1:], np.ones(1), travel))
    found = decide(signal, signal.shares, (30, 220), Gate()).rhythm
    assert found.value == rhythm and found.suspect == (rhythm is None)
