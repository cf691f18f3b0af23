"""Lively healthy hearts, and ill hearts that are easily taken for calm ones."""

import numpy as np
import pytest

from appliance.capture.files.trace import read_trace
from appliance.vitals.beats.intervals import follows_breathing, varies_healthily
from appliance.vitals.beats.timing import Beats
from appliance.vitals.reading import Reading
from support import hearts
from support.records import report
from support.signals import measured


def judged(intervals_s, **how):
    """The report, once its rate has proved right or withheld."""
    result = measured(hearts.face_trace(intervals_s, **how))
    if isinstance(rate := result.heart_rate, Reading):
        assert rate.value == pytest.approx(hearts.true_rate_bpm(intervals_s, rate), abs=6)
    return report(result)


@pytest.mark.parametrize(
    ("rate_bpm", "breaths_per_min", "rmssd_ms"),
    [(58, 12, 110), (70, 16, 120), (84, 20, 100), (96, 24, 80), (108, 26, 60)],
)
def test_a_pulse_that_swings_with_the_breath_is_even(rate_bpm, breaths_per_min, rmssd_ms):
    line = judged(hearts.breathing_intervals(rate_bpm, breaths_per_min, rmssd_ms))
    assert line["heart_rate"]["value"] and line["rhythm"]["value"] == "even"
    assert line["rmssd"]["value"] == pytest.approx(rmssd_ms, rel=0.2)


@pytest.mark.parametrize(("seed", "rate_bpm"), list(enumerate([52, 64, 78, 95])))
def test_a_pulse_that_wanders_smoothly_is_even(seed, rate_bpm):
    line = judged(hearts.wandering_intervals(rate_bpm, 0.12, seed))
    assert line["heart_rate"]["value"] and line["rmssd"]["value"]
    assert line["rhythm"]["value"] == "even"


def test_the_chest_vouches_for_a_swing_and_not_for_scatter():
    def vouched(intervals_s):
        count, t_s = len(intervals_s), np.arange(-5, 90, 1 / 30)
        times_s = np.cumsum(intervals_s)
        beats = Beats(times_s, np.ones(count, bool), np.zeros(count - 1, bool), 0.01)
        return follows_breathing(beats, t_s, np.sin(2 * np.pi * 20 / 60 * t_s + 1))

    assert vouched(hearts.breathing_intervals(84, 20, 110))
    assert not vouched(hearts.breathing_intervals(84, 13, 110))
    assert not vouched(hearts.scattered_intervals(84, 0.1, 0))


@pytest.mark.parametrize(("seed", "rate_bpm"), list(enumerate([128, 150, 165, 185])))
@pytest.mark.parametrize("noise", [0.05, 0.3])
def test_a_fast_uneven_pulse_is_now_with_or_without_a_rate(seed, rate_bpm, noise):
    line = judged(hearts.scattered_intervals(rate_bpm, 0.2, seed), noise=noise, seed=seed)
    assert line["urgency"]["level"] == "now"
    assert line["heart_rate"]["value"] or line["heart_rate"]["over_bpm"] >= 110


@pytest.mark.parametrize("rate_bpm", [160, 180, 210])
@pytest.mark.parametrize("weak_share", [0.6, 0.8])
def test_very_fast_alternating_beats_are_now_and_never_halved(rate_bpm, weak_share):
    intervals_s = hearts.even_intervals(rate_bpm)
    heights = hearts.alternating(intervals_s, weak_share)
    assert judged(intervals_s, heights=heights)["urgency"]["level"] == "now"


@pytest.mark.parametrize(("seed", "rate_bpm"), list(enumerate([104, 118, 140, 162])))
@pytest.mark.parametrize("weak_share", [0.28, 0.42])
def test_weak_alternate_beats_are_never_left_out_of_the_rate(seed, rate_bpm, weak_share):
    intervals_s = hearts.wandering_intervals(rate_bpm, 0.015, seed)
    line = judged(intervals_s, heights=hearts.alternating(intervals_s, weak_share), seed=seed)
    assert line["urgency"]["level"] != "routine"
    for lowest_bpm, highest_bpm in line["heart_rate"].get("ranges_bpm", []):
        assert lowest_bpm < rate_bpm < highest_bpm + 3


@pytest.mark.parametrize(("seed", "rate_bpm"), list(enumerate([124, 138, 150, 166])))
def test_nor_are_they_in_a_noisy_picture(seed, rate_bpm):
    intervals_s = hearts.wandering_intervals(rate_bpm, 0.015, seed)
    line = judged(intervals_s, heights=hearts.alternating(intervals_s, 0.32), noise=0.35, seed=seed)
    assert line["urgency"]["level"] != "routine"


@pytest.mark.parametrize(("seed", "rate_bpm"), list(enumerate([31, 36, 39])))
@pytest.mark.parametrize("bump", [(0.6, 0.3), (0.85, 0.37)])
def test_a_slow_heart_with_a_tall_second_bump_is_now(seed, rate_bpm, bump):
    line = judged(hearts.wandering_intervals(rate_bpm, 0.02, seed), bump=bump, seed=seed)
    assert line["urgency"]["level"] == "now" and line["rhythm"]["value"] != "uneven"


@pytest.mark.parametrize(("seed", "rate_bpm"), list(enumerate([54, 68, 82, 94])))
def test_a_second_bump_is_not_taken_for_a_weak_beat(seed, rate_bpm):
    line = judged(hearts.wandering_intervals(rate_bpm, 0.03, seed), bump=(0.35, 0.26), seed=seed)
    assert line["heart_rate"]["value"] and line["rhythm"]["value"] == "even"


@pytest.mark.parametrize(("seed", "rate_bpm"), list(enumerate([58, 88, 126, 155])))
@pytest.mark.parametrize("colour", [(0.6, 1, 0.7), (0.63, 1, 0.85)])
def test_a_strong_pulse_is_read_through_make_up(seed, rate_bpm, colour):
    line = judged(hearts.wandering_intervals(rate_bpm, 0.02, seed), colour=colour, seed=seed)
    assert line["heart_rate"]["value"]


@pytest.mark.parametrize(
    ("rate_bpm", "run_bpm", "run_s", "at_s"), [(62, 140, 5, 12), (74, 165, 3, 22), (86, 180, 4, 17)]
)
@pytest.mark.parametrize("noise", [0.05, 0.3])
def test_a_short_fast_run_is_never_even(rate_bpm, run_bpm, run_s, at_s, noise):
    even_s, run = hearts.even_intervals(rate_bpm), [60 / run_bpm] * round(run_s * run_bpm / 60)
    line = judged(np.insert(even_s, round(at_s * rate_bpm / 60), run), noise=noise)
    assert line["rhythm"]["value"] != "even" and line["urgency"]["level"] != "routine"


@pytest.mark.parametrize(("seed", "atrial_bpm"), list(enumerate([250, 280, 310])))
def test_a_changing_block_is_counted_whole_or_not_at_all(seed, atrial_bpm):
    blocks = np.random.default_rng(seed).choice([2, 3, 4], 120)
    line = judged(blocks * 60 / atrial_bpm, heights=np.sqrt(blocks / 4))
    assert line["rhythm"]["value"] == "uneven"


@pytest.mark.parametrize(("seed", "rate_bpm"), list(enumerate([31, 34, 37])))
def test_slow_fibrillation_is_now_and_never_even(seed, rate_bpm):
    line = judged(hearts.scattered_intervals(rate_bpm, 0.16, seed))
    assert line["rhythm"]["value"] != "even" and line["urgency"]["level"] == "now"


@pytest.mark.parametrize(
    ("name", "rate_bpm", "needs_rate", "never", "levels"),
    [
        ("sine-66", 66, True, "uneven", {"routine"}),
        ("sinus-arrhythmia", 88, True, "uneven", {"routine"}),
        ("healthy-wander", 67, True, "uneven", {"routine"}),
        ("fast-uneven-not-now", 154, False, "even", {"now"}),
        ("fast-alternans-half", 200, False, "", {"now"}),
        ("fast-run-missed", 77, False, "even", {"soon", "now"}),
        ("uneven-undercounted", 91, False, "even", {"soon", "now"}),
        ("slow-af-even", 33, False, "even", {"now"}),
        ("half-rate", 132, False, "", {"soon", "now"}),
        ("dicrotic-slow", 34, False, "uneven", {"now"}),
        ("makeup", 142, True, "uneven", {"now"}),
    ],
)
def test_the_hearts_that_users_report(shared, name, rate_bpm, needs_rate, never, levels):
    line = report(measured(read_trace(shared / f"reports/{name}.csv")))
    if needs_rate or line["heart_rate"]["value"]:
        assert line["heart_rate"]["value"] == pytest.approx(rate_bpm, abs=4)
    assert line["rhythm"]["value"] != never and line["urgency"]["level"] in levels


def test_a_swing_that_builds_up_is_healthy_and_an_early_beat_is_not():
    def healthy(*middle_s):
        times_s = np.cumsum([*[0.85] * 12, *middle_s, *[middle_s[-1]] * 12])
        count = len(times_s)
        return varies_healthily(Beats(times_s, np.ones(count, bool), np.zeros(count - 1, bool), 0))

    assert healthy(0.78, 0.7, 0.8, 1.03)
    assert not healthy(0.72, 0.98, 0.85)
    assert not healthy(0.64)
