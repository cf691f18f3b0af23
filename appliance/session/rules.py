"""When a recording is enough, when it is hopeless, and which site's answer stands."""

from collections.abc import Sequence

import numpy as np

from appliance.session.attempt import Outcome
from appliance.vitals.reading import Reading, Reason

_DOUBT_SHARE = 1.25  # of the planned recording
_HRV_WAIT_S = 5.0  # past the earliest end
_STRONG_EVIDENCE, _PROMISING_EVIDENCE = 6.0, 1.5
_SITES_AGREE_BPM, _RATE_WITHIN_BPM = 12, 3
_ON_TIME_SHARE = 0.2
_UNSEEN_END_S = 0.6  # a beat is timed only once its wave has passed
_FAINT = (Reason.NO_PULSE, Reason.RATE_UNCLEAR, Reason.TOO_DARK)
_NO_PALM_HELPS = {Reason.METHOD_DISAGREES, Reason.OUT_OF_RANGE, Reason.TOO_FEW_BEATS}
# What went wrong where there was something to measure says the most.
_TELLING = {Reason.NO_FACE: 0, Reason.NO_PALM: 0, Reason.TOO_SHORT: 1}
_TELLING |= {Reason.IRREGULAR: 3, Reason.OUT_OF_RANGE: 4}


def is_strong(outcome: Outcome) -> bool:
    return outcome.evidence >= _STRONG_EVIDENCE


def is_promising(outcome: Outcome) -> bool:
    return outcome.heart_rate in _FAINT and outcome.evidence >= _PROMISING_EVIDENCE


def is_whole(outcome: Outcome) -> bool:
    return outcome.measured and outcome.rhythm.value is not None


def is_even(outcome: Outcome) -> bool:
    return outcome.measured and outcome.rhythm.value == "even"


def looks_surely_even(outcome: Outcome) -> bool:
    """Though it may have too few beats to be called so."""
    return outcome.measured and outcome.rhythm.sure and outcome.rhythm.value != "uneven"


def shows_a_pulse(outcomes: Sequence[Outcome]) -> bool:
    return any(outcome.measured for outcome in outcomes)


def needs_the_palm(face: Outcome) -> bool:
    return not is_whole(face) and not {face.heart_rate, face.rhythm.reason} & _NO_PALM_HELPS


def is_hopeless(outcome: Outcome) -> bool:
    found = outcome.measured or outcome.rhythm.value == "uneven" or outcome.rhythm.suspect
    return not found and not is_promising(outcome)


def is_enough(outcome: Outcome, past_earliest_s: float, recorded_share: float) -> bool:
    """`recorded_share` is of the planned recording."""
    sure = is_strong(outcome) and outcome.rhythm.sure
    if recorded_share < 1:
        waits = past_earliest_s < _HRV_WAIT_S and outcome.hrv.is_near
        return sure and is_even(outcome) and not waits and _beats_on(outcome)
    if outcome.rhythm.suspect:
        return False
    # A weak pulse or a doubtful rhythm is given a little longer, to be sure of it.
    had_longer = recorded_share >= _DOUBT_SHARE
    if outcome.measured:
        return sure or had_longer or (is_even(outcome) and is_strong(outcome))
    if outcome.rhythm.value == "uneven":  # with no rate yet
        return had_longer
    return outcome.heart_rate is Reason.OUT_OF_RANGE and is_strong(outcome)


def _beats_on(outcome: Outcome) -> bool:
    """The end may not hide a beat that is late, or the first of several early ones."""
    beats = outcome.pulse.beats if outcome.pulse else None
    if outcome.pulse is None or beats is None:
        return False
    intervals_s = np.diff(beats.times_s)
    usual_s = np.median(intervals_s)
    on_time = np.abs(intervals_s[-2:] / usual_s - 1).max() < _ON_TIME_SHARE
    return bool(on_time and outcome.pulse.t_s[-1] - beats.times_s[-1] < usual_s + _UNSEEN_END_S)


def worth(outcome: Outcome) -> tuple[bool, ...]:
    """An uneven spell is never given up for a calmer reading of the same time."""
    rhythm = outcome.rhythm
    return rhythm.value == "uneven", is_whole(outcome), outcome.measured, rhythm.suspect


def unless_vaguer(later: Outcome, earlier: Outcome) -> Outcome:
    """What was read stands if more frames only blurred it, as those with a hand going up can."""
    lows_bpm, highs_bpm = zip(_range_bpm(later), _range_bpm(earlier), strict=True)
    graver = later.rhythm.suspect and not earlier.rhythm.sure
    if graver or later.rhythm.value == "uneven" or max(lows_bpm) > min(highs_bpm):
        return later
    return max(later, earlier, key=worth)


def _range_bpm(outcome: Outcome) -> tuple[float, float]:
    if isinstance(rate := outcome.heart_rate, Reading):
        return rate.value - _RATE_WITHIN_BPM, rate.value + _RATE_WITHIN_BPM
    return (outcome.pulse and outcome.pulse.rate_range_bpm) or (0, np.inf)


def choose(outcomes: Sequence[Outcome]) -> Outcome | Reason:
    """The attempt that carried the most, or why there is no heart rate."""
    rates_bpm = [each.heart_rate.value for each in outcomes if isinstance(each.heart_rate, Reading)]
    if not rates_bpm:
        reasons = [each.heart_rate for each in outcomes if isinstance(each.heart_rate, Reason)]
        if reasons == [Reason.NO_FACE, Reason.NO_PALM]:
            return Reason.NOBODY
        return max(reasons[::-1], key=lambda reason: _TELLING.get(reason, 2))
    steady = all(each.rhythm.value != "uneven" and not each.rhythm.suspect for each in outcomes)
    if steady and max(rates_bpm) - min(rates_bpm) > _SITES_AGREE_BPM:
        return Reason.RATE_UNCLEAR  # the hand may be someone else's
    return max(
        (each for each in outcomes if each.measured),
        key=lambda each: (is_whole(each), isinstance(each.hrv.rmssd_ms, Reading), each.evidence),
    )
