"""The state machine, on samples made without a camera."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.pipeline import Listener, measure_trace
from appliance.sample import Sample
from appliance.session.guidance import Guide
from appliance.session.machine import Session
from appliance.session.messages import MESSAGES, Guidance
from appliance.session.setup import Setup
from appliance.session.status import Phase
from appliance.settings import Settings
from appliance.simulation.scenario import Scenario
from appliance.simulation.traces import pulse_trace
from appliance.vitals.quality.score import level_of
from appliance.vitals.quality.skin_tone import fitzpatrick_type, typology_angle_deg
from appliance.vitals.reading import Reason
from support.records import report
from support.sessions import skin, visit

pytestmark = pytest.mark.slow


def test_a_good_face_goes_through_each_step_with_a_live_rate():
    result, statuses = visit({})
    phases = list(dict.fromkeys(status.phase for status in statuses))
    assert phases == [Phase.SETTLING, Phase.CALIBRATING, Phase.RECORDING, Phase.DONE]
    assert next(status.t_s for status in statuses if status.live_rate_bpm) < 12
    assert np.diff([status.progress for status in statuses]).min() >= 0
    assert result.duration_s < 41 and result.routing.at_s is None
    assert result.heart_rate.start_s >= 4


@pytest.mark.parametrize("seed", range(4))
def test_a_hopeless_face_is_sent_to_the_palm_within_15_s(seed):
    result, _ = visit({"face_pulse": 0, "seed": seed}, {"rate_bpm": 88, "tone": "light"})
    assert result.routing.at_s <= 15 and result.routing.reason is Reason.NO_PULSE
    assert result.chosen.site == "palm"
    assert result.heart_rate.value == pytest.approx(88, abs=1)
    face, palm = result.attempts
    assert face.profile.ita_deg < palm.profile.ita_deg


@pytest.mark.parametrize("face_pulse", [0.002, 0.0005, 0])
def test_a_trace_gives_the_same_result_whether_or_not_its_progress_is_shown(face_pulse):
    rows = pulse_trace(Scenario(duration_s=60, face_pulse=face_pulse))
    unseen, shown = (measure_trace(rows, Settings(), listener) for listener in (None, Listener()))
    assert report(unseen) == report(shown)


def test_dark_skin_alone_routes_nobody():
    result, _ = visit({"tone": "dark"}, {})
    assert report(result)["skin_tone"]["fitzpatrick"] == "VI"
    assert result.chosen.site == "face" and result.routing.at_s is None


def test_when_both_sites_fail_there_is_no_number():
    result, _ = visit({"face_pulse": 0}, {"face_pulse": 0, "seed": 1})
    assert result.heart_rate is Reason.NO_PULSE and len(result.attempts) == 2


def test_the_wait_for_a_palm_times_out_at_a_camera_and_not_in_a_file():
    def late(sample):
        return sample if sample.t_s > 70 else replace(sample, palm=None)

    assert visit(None, {}, alter=late)[0].heart_rate is Reason.NOBODY
    assert visit(None, {}, interactive=False, alter=late)[0].chosen.site == "palm"


def test_a_face_that_comes_late_is_measured_if_no_palm_is_shown():
    result, _ = visit({}, interactive=False, alter=lambda s: s if s.t_s > 10 else Sample(s.t_s))
    assert result.chosen.site == result.routing.decision == "face"


def test_a_fixed_mode_never_switches():
    assert [each.site for each in visit({"face_pulse": 0}, {}, "face")[0].attempts] == ["face"]
    assert [each.site for each in visit({}, {}, "palm")[0].attempts] == ["palm"]


def test_frames_in_motion_are_set_aside_and_recording_extends():
    def fidget(sample):
        x = 1.0 * np.clip(sample.t_s - 15, 0, 2)
        return replace(sample, face=skin(sample.face.colour, x))

    result, statuses = visit({}, alter=fidget)
    times_s = result.chosen.recording.t_s
    assert not ((times_s > 15.1) & (times_s < 17)).any()
    assert 41 < result.duration_s < 44
    assert Guidance.HOLD_STILL in {status.guidance for status in statuses}


def test_endless_movement_ends_with_its_reason():
    def flail(sample):
        return replace(sample, face=skin(sample.face.colour, 2 * sample.t_s))

    result, _ = visit({}, mode="face", alter=flail)
    assert result.heart_rate is Reason.MOVEMENT
    assert result.duration_s == pytest.approx(4 + 2.5 * 35, abs=0.1)


def test_a_weak_pulse_records_for_longer():
    result, _ = visit({"face_pulse": 0.000075, "rmssd_ms": 15}, mode="face")
    assert result.duration_s > 43
    assert result.heart_rate.value == pytest.approx(72, abs=2)


def test_only_a_faint_pulse_is_refused_for_falling_under_the_amplitude_floor():
    def loud_calibration(sample):
        loud = 1 + 0.03 * np.sin(2 * np.pi * 2.5 * sample.t_s) * (sample.t_s < 9.2)
        return replace(sample, face=skin(sample.face.colour * (1, loud, 1)))

    faint, clear = (
        visit({"face_pulse": depth, "rmssd_ms": 15}, mode="face", alter=loud_calibration)[0]
        for depth in (0.00008, 0.001)
    )
    assert faint.heart_rate is Reason.LOW_AMPLITUDE
    assert clear.heart_rate.value == pytest.approx(72, abs=2)


def test_a_stranger_ends_the_session():
    def swap(sample):
        return sample if sample.t_s < 8 else Sample(sample.t_s, stranger=True, faces_seen=1)

    result, _ = visit({}, {}, alter=swap)
    assert result.heart_rate is Reason.PERSON_CHANGED and result.duration_s < 12


@pytest.mark.parametrize(
    ("site", "fields", "expected"),
    [
        ("face", {"face": skin((90, 60, 45)), "highlight": 200}, Guidance.GOOD),
        ("face", {"face": skin((45, 30, 25)), "highlight": 40}, Guidance.MORE_LIGHT),
        ("face", {"face": skin((190, 140, 115), share=0.1)}, Guidance.CLOSER),
        ("face", {"face": skin((190, 140, 115), share=0.9)}, Guidance.FURTHER),
        ("face", {"face": skin((190, 140, 115)), "faces_seen": 2}, Guidance.ONE_PERSON),
        ("palm", {}, Guidance.SHOW_PALM),
        ("palm", {"back_of_hand": True}, Guidance.TURN_HAND),
    ],
)
def test_guidance(site, fields, expected):
    assert Guide().advise(Sample(0, **fields), site, moving=False) is expected


def test_everything_has_a_short_message():
    assert set(MESSAGES) == {*Guidance, *Reason}
    assert max(map(len, MESSAGES.values())) <= 72


@pytest.mark.parametrize(
    ("ita_deg", "high", "medium"),
    [(40, 0.6, 0.4), (20, 0.55, 0.35), (0, 0.5, 0.3), (-40, 0.45, 0.25)],
)
def test_score_thresholds_by_skin_tone(ita_deg, high, medium):
    levels = [level_of(total, ita_deg) for total in (high, high - 0.01, medium, medium - 0.01)]
    assert levels == ["high", "medium", "medium", "low"]


def test_skin_tone():
    types = [fitzpatrick_type(ita_deg) for ita_deg in (56, 42, 29, 11, -29, -31)]
    assert types == ["I", "II", "III", "IV", "V", "VI"]
    # sRGB 200, 154, 122 is L* 67.2 and b* 23.2.
    assert typology_angle_deg(np.array([200, 154, 122])) == pytest.approx(36.6, abs=1)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["face", "palm", "nothing", "repeated", "stranger"]),
            st.integers(1, 250),
            st.sampled_from([0, 0.001, 1 / 30, 1 / 30, 0.2, 7, 1e9]),
        ),
        max_size=6,
    ),
    st.booleans(),
)
def test_any_run_of_noise_ends_in_a_reason(stretches, interactive):
    session, t_s, random = Session(Settings(), Setup(interactive)), 0.0, np.random.default_rng(0)
    for kind, frames, step_s in stretches:
        for _ in range(frames):
            seen = skin(random.normal((190, 140, 115), 0.1))
            fields = {} if kind == "nothing" else {kind: seen if kind in ("face", "palm") else True}
            assert 0 <= session.update(Sample(t_s, **fields)).progress <= 1
            t_s += step_s
    assert report(session.finish())["heart_rate"]["message"]
