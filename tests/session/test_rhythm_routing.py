"""What a session does about an uneven pulse, and about a chest that beats time."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from appliance.sample import TorsoPart
from appliance.session.rules import unless_vaguer
from appliance.vitals.pulse import estimate
from appliance.vitals.pulse.rhythm import HeartRhythm
from appliance.vitals.reading import Reason
from support.records import report
from support.sessions import skin, visit, with_breathing

pytestmark = pytest.mark.slow

FIBRILLATION = {"rhythm": "fibrillation", "rate_bpm": 90}


def test_a_plainly_uneven_face_needs_no_palm():
    result, _ = visit(FIBRILLATION, FIBRILLATION)
    assert result.rhythm.value == "uneven" and result.routing.at_s is None
    assert result.duration_s >= 39, "only an even pulse may finish early"


def faint_early_beats():
    """The first face that gives a rate, and looks uneven without settling it."""
    for seed in range(30):
        fields = {"rhythm": "early", "face_pulse": 0.00016, "seed": seed}
        result, _ = visit(fields, fields | {"face_pulse": 0.002})
        if result.routing.reason is Reason.MAYBE_UNEVEN:
            return fields, result
    raise AssertionError("no face was sent to the palm for its rhythm")


def test_a_face_that_looks_uneven_asks_for_the_palm_and_records_longer_without_one():
    fields, result = faint_early_beats()
    assert result.rhythm.value == "uneven" and report(result)["beats_s"]
    alone, _ = visit(fields, mode="face")
    assert alone.duration_s > 43 and alone.rhythm.value != "even"


def test_an_uneven_face_stands_even_if_the_palm_is_even():
    result, _ = visit(FIBRILLATION, {})
    palm, _ = visit(None, {}, mode="palm")
    both = replace(palm, attempts=(*result.attempts, *palm.attempts))
    assert both.rhythm.value == "uneven" and both.hrv.rmssd_ms is Reason.IRREGULAR
    assert both.shown.site == "face"


def with_chest(per_min):
    """Breathing that also tints the skin, in the colour of blood."""

    def alter(sample):
        turn = 2 * np.pi * per_min / 60 * sample.t_s
        torso = np.zeros((TorsoPart.COUNT, 2))
        torso[: TorsoPart.HEAD, 1] = 0.01 * (np.sin(turn) - np.sin(turn - np.pi * per_min / 900))
        tinted = sample.face.colours * (1 + 0.004 * np.sin(turn) * np.array([0.2, 1, 0.5]))
        return replace(sample, torso=torso, face=replace(sample.face, colours=tinted))

    return alter


def test_a_rhythm_that_the_chest_shares_is_not_the_pulse():
    result, _ = visit({"face_pulse": 0}, mode="face", alter=with_chest(54))
    assert result.heart_rate is Reason.MOVEMENT
    assert result.breathing.rate_per_min.value == pytest.approx(54, abs=1)


def test_the_pulse_is_found_under_it():
    result, _ = visit({"rate_bpm": 146, "rmssd_ms": 6}, mode="face", alter=with_chest(54))
    assert result.heart_rate.value == pytest.approx(146, abs=1)


@cache
def face_with_no_rhythm():
    """The first faint face that gives a rate but no rhythm, and its result with a palm."""
    for seed in range(30):
        fields = {"face_pulse": 0.00012, "seed": seed}
        result, statuses = visit(fields, fields | {"face_pulse": 0.002})
        if result.routing.reason is Reason.RHYTHM_UNCLEAR:
            return fields, result, statuses
    raise AssertionError("no face was sent to the palm for an unclear rhythm")


def test_a_rate_with_no_rhythm_asks_for_the_palm_before_the_recording_is_full():
    _, result, statuses = face_with_no_rhythm()
    unread = (each.t_s for each in statuses if each.live_rate_bpm and not each.latest.rhythm.value)
    assert result.routing.at_s <= next(t_s for t_s in unread if t_s > 24) + 0.1
    assert result.routing.at_s < 39 and result.rhythm.value == "even"


def test_the_rate_of_the_face_stands_if_no_palm_comes_and_the_face_is_then_drowned():
    (fields, asked, _), random = face_with_no_rhythm(), np.random.default_rng(0)

    def drowned(sample):
        noise = random.normal(0, 0.5, 3) * (sample.t_s > asked.routing.at_s)
        return replace(sample, face=skin(sample.face.colour + noise))

    result, _ = visit(fields, alter=drowned)
    assert result.chosen.site == "face" and result.heart_rate.value == pytest.approx(72, abs=3)


def test_a_clear_even_face_is_done_by_21_s_with_its_hrv():
    result, _ = visit({}, alter=with_breathing(breaths_per_min=16))
    line = report(result)
    assert result.duration_s < 21 and result.routing.at_s is None
    assert line["rmssd"]["value"] and line["urgency"]["level"] == "routine"


def test_a_passing_doubt_does_not_ask_a_sure_face_for_the_palm(monkeypatch):
    predict, breathing = estimate.predict, with_breathing(breaths_per_min=16)

    def doubting(waves, *rest):
        found = predict(waves, *rest)
        return replace(found, uneven_odds=0.5) if 9 * 30 < len(waves) < 15 * 30 else found

    monkeypatch.setattr(estimate, "predict", doubting)
    result, _ = visit({}, alter=breathing)
    assert result.duration_s < 21 and result.routing.at_s is None


def test_a_sure_even_pulse_stands_when_later_frames_only_raise_a_doubt():
    even = visit({})[0].chosen

    def later(rhythm):
        return replace(even, pulse=replace(even.pulse, rhythm=rhythm))

    doubt, uneven = later(HeartRhythm(None, Reason.MAYBE_UNEVEN)), later(HeartRhythm("uneven"))
    assert unless_vaguer(doubt, even) is even and unless_vaguer(uneven, even) is uneven
    assert unless_vaguer(doubt, later(HeartRhythm("even", sure=False))) is doubt


def test_a_head_that_looks_about_loses_no_frames():
    def looking_about(sample):
        glance = 0.3 * np.clip(sample.t_s - 15, 0, 0.5) - 0.3 * np.clip(sample.t_s - 22, 0, 0.5)
        return replace(sample, face=skin(sample.face.colour, glance))

    result, _ = visit({}, alter=looking_about)
    assert np.diff(result.chosen.recording.t_s).max() < 0.04
