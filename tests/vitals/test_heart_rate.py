"""The right rate, or a refusal with its cause, on simulated colour traces."""

import numpy as np
import pytest

from appliance.simulation.physiology.vital_signs import PULSE_COLOUR
from appliance.simulation.traces import pulseless_trace
from appliance.vitals.dsp.filters import band_pass
from appliance.vitals.dsp.grid import find_jumps, log_colour
from appliance.vitals.heart_rate import measure_pulse
from appliance.vitals.reading import Reading, Reason
from appliance.vitals.recording import Recording
from support.hearts import face_trace, wandering_intervals
from support.signals import error_of, measured, trace, truth

pytestmark = pytest.mark.slow

CLEAN = [
    *({"rate_bpm": rate, "rmssd_ms": 12} for rate in (41, 45, 61, 64, 67, 110, 155, 180, 198)),
    *({"rate_bpm": rate, "second_bump": 1} for rate in (45, 60, 75, 100)),
    *({"rate_bpm": rate, "alternate_beats": 0.6, "rmssd_ms": 10} for rate in (56, 72, 100)),
    {"rate_bpm": 80, "alternate_beats": 0.4, "rmssd_ms": 10},
    {"rate_bpm": 58, "rmssd_ms": 100},
    {"rate_bpm": 90, "flicker": 0.02},
    {"rate_bpm": 82, "flicker": 0.003},
    {"face_pulse": 0.0004, "tone": "dark"},
    {"fps": 15, "rate_bpm": 170, "rmssd_ms": 8},
    {"fps": 60},
    {"noise": 0},
    {"duration_s": 10},
]


@pytest.mark.parametrize("fields", CLEAN, ids=str)
def test_a_clean_pulse_is_read_within_one_bpm(fields):
    assert error_of(measured(trace(**fields)).heart_rate, truth(**fields).heart_rate) < 1


@pytest.mark.parametrize("rate_bpm", [27, 228, 240])
@pytest.mark.parametrize("second_bump", [0.3, 1])
def test_a_pulse_outside_the_band_is_never_folded_into_it(rate_bpm, second_bump):
    result = measured(trace(rate_bpm=rate_bpm, second_bump=second_bump, rmssd_ms=8))
    assert result.heart_rate in (Reason.OUT_OF_RANGE, Reason.RATE_UNCLEAR)


def test_the_band_can_be_widened_or_narrowed():
    wide = measured(trace(rate_bpm=230, rmssd_ms=8), pulse={"band_bpm": (30, 240)})
    narrow = measured(trace(rate_bpm=35, rmssd_ms=8), pulse={"band_bpm": (40, 200)})
    assert wide.heart_rate.value == pytest.approx(230, abs=1)
    assert narrow.heart_rate is Reason.OUT_OF_RANGE


@pytest.mark.parametrize("rate_bpm", [100, 125, 150])
@pytest.mark.parametrize("weak_share", [0.4, 0.6])
def test_much_weaker_alternate_beats_never_halve_the_rate(rate_bpm, weak_share):
    rate = measured(trace(rate_bpm=rate_bpm, alternate_beats=weak_share, rmssd_ms=8)).heart_rate
    withheld = rate in (Reason.RATE_UNCLEAR, Reason.IRREGULAR)
    assert withheld or rate.value == pytest.approx(rate_bpm, abs=1)


def sines(rate_bpm, parts, colour=PULSE_COLOUR):
    t_s = np.arange(0, 40, 1 / 30)
    turn = 2 * np.pi * rate_bpm / 60 * t_s
    blood = 0.002 * sum(size * np.sin(order * turn + phase) for order, size, phase in parts)
    noise = np.random.default_rng(1).normal(0, 0.05, (len(t_s), 3))
    return np.column_stack([t_s, (190, 140, 115) * (1 + np.outer(blood, colour)) + noise])


@pytest.mark.parametrize("phase", [0, 0.8, 1.6, 3.1, 4.7])
@pytest.mark.parametrize("rate_bpm", [48, 66])
def test_an_overtone_louder_than_the_beat_does_not_double_the_rate(rate_bpm, phase):
    result = measured(sines(rate_bpm, [(1, 1, 0), (2, 1.4, phase)]))
    assert result.heart_rate.value == pytest.approx(rate_bpm, abs=1)


@pytest.mark.parametrize("colour", [(0.15, 1, 0.45), (0.43, 1, 0.69), (0.3, 1, 0.8)])
def test_the_pulse_colours_of_other_cameras_are_accepted(colour):
    assert measured(sines(77, [(1, 1, 0)], colour)).heart_rate.value == pytest.approx(77, abs=1)


@pytest.mark.parametrize(
    "colour", [(1, 1, 1), (1, 0.9, 0.7), (0.7, 1, 1.3), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
)
def test_a_rhythm_of_another_colour_is_refused(colour):
    result = measured(sines(72, [(1, 5, 0)], colour))
    assert result.heart_rate in (Reason.NOT_BLOOD, Reason.NO_PULSE)


def test_two_pulses_of_like_size_are_refused():
    blended = (trace(rate_bpm=66) + trace(rate_bpm=95, seed=1)) / 2
    assert measured(blended).heart_rate is Reason.RATE_UNCLEAR


def test_four_seconds_are_too_short():
    assert measured(trace(duration_s=4)).heart_rate is Reason.TOO_SHORT


def test_too_few_frames_a_second_are_refused():
    assert measured(trace(fps=5, rate_bpm=190)).heart_rate is Reason.LOW_FRAME_RATE


def halved_rate(rows, random):
    return np.vstack([rows[:600], rows[600::2]])


def lost_frames(rows, random):
    return rows[random.random(len(rows)) > 0.3]


def repeated_frames(rows, random):
    source = np.maximum.accumulate(np.arange(len(rows)) * (random.random(len(rows)) > 0.25))
    return np.column_stack([rows[:, 0], rows[source, 1:]])


def repeated_times(rows, random):
    return np.column_stack([np.repeat(rows[::2, 0], 2), rows[:, 1:]])


def a_gap(rows, random):
    return rows[(rows[:, 0] < 15) | (rows[:, 0] > 18.4)]


def exposure_steps(rows, random):
    return rows * np.column_stack(
        [np.ones(len(rows)), *[random.uniform(0.9, 1.1, 8).repeat(150)] * 3]
    )


def colour_steps(rows, random):
    return rows * np.column_stack(
        [np.ones(len(rows)), random.uniform(0.9, 1.1, (8, 3)).repeat(150, 0)]
    )


def lasting_darkness(rows, random):
    return rows * np.where(rows[:, :1] > 12, (1, 0.4, 0.4, 0.4), 1)


@pytest.mark.parametrize(
    "fault",
    [
        *(halved_rate, lost_frames, repeated_frames, repeated_times, a_gap),
        *(exposure_steps, colour_steps, lasting_darkness),
    ],
)
def test_camera_faults_leave_the_rate_right(fault):
    rows = fault(trace(rate_bpm=83), np.random.default_rng(0))
    assert error_of(measured(rows).heart_rate, truth(rate_bpm=83).heart_rate) < 1


def test_an_upstroke_across_lost_frames_is_not_taken_for_a_change_of_exposure():
    rows = trace(rate_bpm=72, face_pulse=0.002)
    since_beat_s = np.subtract.outer(rows[:, 0], truth(rate_bpm=72).beats_s[5::7])
    rows = rows[np.abs(since_beat_s).min(axis=1) > 0.08]
    assert find_jumps(log_colour(rows[:, 1:])).any(), "their size alone marks them"
    assert not find_jumps(log_colour(rows[:, 1:]), rows[:, 0]).any()
    assert measured(rows).rhythm.value == "even"


def with_head_turns(rows, seed):
    """Two spells in which shade and glare swing by several per cent, at a pulse-like rate."""
    t_s, random = rows[:, 0], np.random.default_rng(seed)
    turning = (np.abs(t_s - 9) < 4) | (np.abs(t_s - 27) < 5)
    swings = np.sin(2 * np.pi * 0.8 * t_s[:, None] + random.normal(0, 0.2, 3))
    change = (0.04 * swings + random.normal(0, 0.004, swings.shape)) * turning[:, None]
    return np.column_stack([t_s, rows[:, 1:] * (1 + change)])


@pytest.mark.parametrize("seed", range(3))
def test_a_pulse_is_read_between_turns_of_the_head(seed):
    fields = {"rate_bpm": 83, "face_pulse": 0.001, "seed": seed}
    rows = with_head_turns(trace(**fields), seed)
    assert error_of(measured(rows).heart_rate, truth(**fields).heart_rate) < 2
    lifeless = with_head_turns(trace(face_pulse=0, seed=seed), seed)
    assert isinstance(measured(lifeless).heart_rate, Reason)


@pytest.mark.parametrize("rate_bpm", [70, 150])
def test_shade_and_glints_that_add_up_to_the_colour_of_blood_are_no_pulse(rate_bpm):
    t_s = np.arange(0, 40, 1 / 30)
    shake = np.sin(2 * np.pi * rate_bpm / 60 * t_s)
    glints = 0.01 * np.outer(np.maximum(shake, 0) ** 2, (0.75, 1, 1.05))
    shade = -0.002 * np.outer(shake, (1.1, 0.9, 1.1))
    noise = np.random.default_rng(0).normal(0, 0.02, glints.shape)
    result = measured(np.column_stack([t_s, (170, 125, 115) * (1 + glints + shade) + noise]))
    assert isinstance(result.heart_rate, Reason) and result.rhythm.value is None


@pytest.mark.parametrize("first_seed", range(0, 60, 15))
def test_traces_with_no_pulse_get_no_number(first_seed):
    rates = [measured(pulseless_trace(first_seed + step)[1]).heart_rate for step in range(15)]
    assert not [rate for rate in rates if isinstance(rate, Reading)]


@pytest.mark.parametrize(
    ("colour", "reason"),
    [
        ((180, 140, 120), Reason.FROZEN),
        ((255, 255, 255), Reason.FROZEN),
        ((0, 0, 0), Reason.NO_FACE),
    ],
)
def test_a_constant_trace_is_refused(colour, reason):
    assert measured([(step / 30, *colour) for step in range(1200)]).heart_rate is reason


def test_a_grey_trace_needs_colour():
    assert measured(trace()[:, [0, 2, 2, 2]]).heart_rate is Reason.NEEDS_COLOUR


@pytest.mark.parametrize("seed", range(3))
def test_noise_that_patches_share_is_cancelled(seed):
    """An expression reddens some patches and pales others, in the pulse's own colour."""
    random = np.random.default_rng(seed)
    rows = face_trace(wandering_intervals(76, 0.02, seed), depth=0.001, noise=0, seed=seed)
    twitches = band_pass(random.normal(size=len(rows)), 0.7, 4)
    tint = np.outer(0.0016 * twitches / twitches.std(), (0.35, 1, 0.6))
    patches = rows[:, None, 1:] * (1 + tint[:, None] * np.linspace(-0.6, 2, 12)[:, None])
    patches += random.normal(0, 0.1, patches.shape)
    recording = Recording(rows[:, 0], ("cheek",) * 12, patches, np.ones(12))
    profile = measured(rows).attempts[0].profile
    pulse = measure_pulse(recording, profile)
    assert pulse.rhythm.value == "even" and pulse.rate_bpm.value == pytest.approx(76, abs=2)
    assert measure_pulse(recording, profile, region_weights={"cheek": 1}).rhythm.value != "even"
