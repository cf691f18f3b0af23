"""The face-then-palm state machine. It does no I/O, and its time comes from the samples."""

from collections.abc import Callable, Iterable
from enum import Enum, auto

import numpy as np

from appliance.sample import Sample, Site
from appliance.session import rules
from appliance.session.attempt import SHORTEST_S, Attempt, Outcome
from appliance.session.chest import Chest
from appliance.session.fusion import assess_together
from appliance.session.guidance import Guide
from appliance.session.patient_selection import PASSED_OVER, PatientSelector
from appliance.session.result import Result, Routing
from appliance.session.status import Phase, Status
from appliance.settings import Settings
from appliance.vitals.breathing.rate import Breathing
from appliance.vitals.reading import Reading, Reason

ASK_FOR_PALM_BY_S = 14.0  # after the face is found
_NO_FACE_AFTER_S = 8.0
_NO_FACE_IN_FILE_AFTER_S = 1.0  # a short clip of a palm has no seconds to spare
_LOST_AFTER_S = 5.0
_STRANGER_FOR_S = 3.0
_JUMP_S = 1.0  # a sample so far past the end follows a jump in a file's times
_LOOK_EVERY_S, _LATE_LOOK_EVERY_S = 2.0, 5.0
_LONGEST_FOR_BREATHING = 1.5  # times the planned recording
_BESIDE_A_FACE_SHARE = 0.68  # of the planned recording: a palm is clearer, and an arm tires
_ENOUGH_FOR_A_RHYTHM_S = 16.0
_PALM_LOOK_SHARE = 0.126  # so that a look falls just past the extra quarter that doubt is given
_BREATHING_LOOK_EVERY_S = 5.0
_PROGRESS_AT_EARLIEST_END = 0.85
_NO_PALM_HELPS = (Reason.METHOD_DISAGREES, Reason.OUT_OF_RANGE)


class _State(Enum):
    FACE = auto()
    PALM_AWAITED = auto()  # the face goes on recording, here and in the next
    PALM = auto()
    DONE = auto()
    PERSON_CHANGED = auto()


class Session:
    """Feed it samples until its phase is DONE or they run out; then call `finish`.

    `interactive`: someone is at the camera. The settling frames are dropped, since exposure is
    still moving, and waits time out. A file keeps every frame and waits to its end.
    `has_palm`: False for a colour trace, which has only one site.
    `live`: estimate the rate along the way for a file too. The result is the same.
    """

    def __init__(
        self,
        settings: Settings,
        interactive: bool = False,
        has_palm: bool = True,
        live: bool = False,
    ) -> None:
        self._settings, self._timing = settings, settings.session
        self._interactive = interactive
        self._live = live or interactive
        self._can_route = has_palm and self._timing.mode == "auto"
        site: Site = "palm" if self._timing.mode == "palm" else "face"
        self._state = _State.PALM_AWAITED if site == "palm" else _State.FACE
        self._attempts = {site: Attempt(site, settings, interactive)}
        self._routing = Routing(site)
        self._guide = Guide()
        self._chest = Chest(self._timing.extension * self._timing.record_s)
        self._company = PatientSelector(settings, interactive)
        self._looks: dict[Site, tuple[float, Outcome]] = {}  # the last at each site, and its time
        self._look_due_s: dict[Site, float] = {"face": 0.0, "palm": 0.0}
        self._verdict: Outcome | None = None  # the last look that could have asked for the palm
        self._stranger_since_s: float | None = None
        self._now_s, self._frames = 0.0, 0
        self._palm_declined = False
        self._breathing_look = (0.0, Breathing(Reason.TOO_SHORT))

    @property
    def wants_palm(self) -> bool:
        return "palm" in self._attempts and not self._palm_declined

    def decline_palm(self) -> None:
        """The patient cannot raise a hand. The face is measured to its end, if there is one."""
        if self._state is _State.PALM_AWAITED:
            self._palm_declined = True

    def update(self, sample: Sample) -> Status:
        return self._status(self._step(sample))

    def update_until_done(self, samples: Iterable[Sample]) -> None:
        """For a caller that shows no status, which is costly to make for every sample."""
        for sample in samples:
            self._step(sample)
            if self._state not in _STEPS:
                return

    def finish(self) -> Result:
        """The result from what there is."""
        outcomes = self._outcomes()
        if self._state is not _State.PERSON_CHANGED:
            self._state = _State.DONE
        limits = self._settings.urgency
        return self._result(
            outcomes, lambda alive: self._chest.final_breathing(self._now_s, alive, limits)
        )

    def so_far(self) -> Result | None:
        """The result from the last looks, or None before the first. The session goes on."""
        outcomes = tuple(outcome for _, outcome in self._looks.values())
        return self._result(outcomes, self._recent_breathing) if outcomes else None

    def _recent_breathing(self, alive: bool) -> Breathing:
        if self._now_s - self._breathing_look[0] >= _BREATHING_LOOK_EVERY_S:
            self._breathing_look = (self._now_s, self._chest.breathing(self._now_s, alive))
        return self._breathing_look[1]

    def _result(
        self, outcomes: tuple[Outcome, ...], breathing: Callable[[bool], Breathing]
    ) -> Result:
        choice = rules.choose(outcomes)
        # A rate that was chosen is from before the stranger came.
        if self._state is _State.PERSON_CHANGED and isinstance(choice, Reason):
            choice = Reason.PERSON_CHANGED
        chosen = choice if isinstance(choice, Outcome) else None
        return Result(
            chosen=chosen,
            refusal=choice if isinstance(choice, Reason) else None,
            breathing=breathing(chosen is not None),
            attempts=outcomes,
            routing=self._routing.ending_on(chosen.site if chosen else None),
            fps=(self._frames - 1) / self._now_s if self._now_s > 0 else None,
            duration_s=self._now_s,
            warnings=(PASSED_OVER,) * self._company.passed_over,
            others_in_view=self._company.others_in_view(),
        )

    @property
    def patient_key(self) -> int:
        return self._company.patient_key

    def _step(self, sample: Sample) -> Sample:
        """Returns the sample as it was recorded, with the patient's face as its face."""
        if step := _STEPS.get(self._state):
            self._now_s, self._frames = sample.t_s, self._frames + 1
            self._record(sample := self._company.as_patient(sample))
            self._state = _State.PERSON_CHANGED if self._is_stranger(sample) else step(self)
        return sample

    def _record(self, sample: Sample) -> None:
        recording = [each for each in self._attempts.values() if not self._overdue(each, _JUMP_S)]
        for attempt in recording:
            attempt.add(sample)
        if recording and not sample.adjusting:
            self._chest.add(sample)
        if sample.company and (face := self._attempts.get("face")) and face in recording:
            self._company.add(sample, face)
            if self._state is not _State.PALM and (other := self._company.other_patient(sample)):
                self._attempts["face"], self._verdict = other, None
                self._chest = Chest(self._timing.extension * self._timing.record_s)

    def _is_stranger(self, sample: Sample) -> bool:
        if sample.stranger and self._stranger_since_s is None:
            self._stranger_since_s = sample.t_s
        elif not sample.stranger and not sample.repeated:
            self._stranger_since_s = None
        since_s = self._stranger_since_s
        return since_s is not None and sample.t_s - since_s >= _STRANGER_FOR_S

    def _on_face(self) -> _State:
        face = self._attempts["face"]
        if self._has_ended(face):
            outcome = self._look(face)
            done = rules.is_settled(outcome) or not self._can_route
            return _State.DONE if done else self._ask_for_palm(outcome)
        seen_for_s = 0.0 if face.first_seen_s is None else self._now_s - face.first_seen_s
        must_judge = self._can_route and seen_for_s >= ASK_FOR_PALM_BY_S
        first_verdict = must_judge and self._verdict is None
        if not self._look_is_due(face) and not first_verdict:
            return _State.FACE
        in_doubt = must_judge and not (self._verdict and rules.is_strong(self._verdict))
        if not (self._live or in_doubt or self._may_finish(face)):
            return _State.FACE
        outcome = self._look(face)
        self._verdict = outcome if in_doubt else self._verdict
        full = face.clean_s >= self._timing.record_s
        if self._can_route:
            poor = rules.is_poor(outcome) and (first_verdict or not rules.is_promising(outcome))
            unsettled = not rules.is_settled(outcome) and outcome.heart_rate not in _NO_PALM_HELPS
            if (in_doubt and poor) or (full and unsettled):
                return self._ask_for_palm(outcome)
        return _State.DONE if self._is_over(face, outcome) else _State.FACE

    def _on_palm_awaited(self) -> _State:
        palm, face = self._attempts["palm"], self._attempts.get("face")
        if self._now_s - palm.last_seen_s < _LOST_AFTER_S and not self._palm_declined:
            return self._on_palm()
        waited_out = self._palm_declined or (self._interactive and self._palm_wait_s() <= 0)
        if face is None or face.first_seen_s is None or self._has_ended(face, waited_out):
            ran_out = self._overdue(palm) or (face and self._overdue(face) and self._face_stands())
            return _State.DONE if waited_out or ran_out else _State.PALM_AWAITED
        # Someone who never shows a palm may still be measured on the face.
        if self._look_is_due(face) and face.clean_s >= self._timing.record_s:
            outcome = self._look(face)
            if self._is_enough(face, outcome) or (waited_out and not rules.is_promising(outcome)):
                return _State.DONE
        return _State.PALM_AWAITED

    def _palm_wait_s(self) -> float:
        since_s = max(self._attempts["palm"].last_seen_s, self._routing.at_s or 0.0)
        return max(0.0, self._timing.palm_wait_s - (self._now_s - since_s))

    def _on_palm(self) -> _State:
        palm = self._attempts["palm"]
        if self._overdue(palm):
            return _State.DONE
        if self._now_s - palm.last_seen_s >= _LOST_AFTER_S:
            return _State.PALM_AWAITED
        if self._look_is_due(palm) and (self._live or self._may_finish(palm)):
            outcome = self._look(palm)
            if palm.clean_s >= self._planned_s(palm) and not rules.is_whole(outcome):
                outcome = max(outcome, self._together() or outcome, key=rules.worth)
            if self._is_over(palm, outcome):
                return _State.DONE
        return _State.PALM

    def _ask_for_palm(self, face: Outcome) -> _State:
        self._routing = Routing("palm", rules.why_the_palm(face), self._now_s)
        self._attempts["palm"] = Attempt("palm", self._settings, self._interactive)
        return _State.PALM_AWAITED

    def _face_stands(self) -> bool:
        """Of a face whose recording has ended."""
        face = self._attempts["face"]
        at_s, outcome = self._looks.get("face", (-1.0, None))
        fresh = at_s >= face.last_seen_s - _JUMP_S
        return (outcome if outcome and fresh else self._look(face)).measured

    def _has_ended(self, face: Attempt, waited_out: bool | None = None) -> bool:
        """Its time is up, or it has been out of view for too long."""
        absent_s = self._now_s - max(face.last_seen_s, 0.0)
        if waited_out is None:
            waited_out = self._interactive and absent_s >= self._timing.palm_wait_s
            if self._can_route and face.first_seen_s is None:
                unseen_s = _NO_FACE_AFTER_S if self._interactive else _NO_FACE_IN_FILE_AFTER_S
                return absent_s >= unseen_s
            waited_out |= self._can_route
        return self._overdue(face) or (waited_out and absent_s > _LOST_AFTER_S)

    def _overdue(self, attempt: Attempt, by_s: float = 0.0) -> bool:
        if attempt.first_seen_s is None:
            return False
        allowed_s = attempt.settle_s + self._timing.extension * self._timing.record_s
        return self._now_s - attempt.first_seen_s >= allowed_s + by_s

    def _planned_s(self, attempt: Attempt) -> float:
        face = self._attempts.get("face")
        beside = attempt.site == "palm" and face is not None and face.clean_s >= SHORTEST_S
        record_s = self._timing.record_s
        shorter_s = max(min(record_s, _ENOUGH_FOR_A_RHYTHM_S), _BESIDE_A_FACE_SHARE * record_s)
        return shorter_s if beside else record_s

    def _look_is_due(self, attempt: Attempt) -> bool:
        """And if it is, the next is planned."""
        if self._now_s < self._look_due_s[attempt.site] or attempt.clean_s < SHORTEST_S:
            return False
        left_s = self._planned_s(attempt) - attempt.clean_s
        # Each look is another chance for noise, so a recording that drags on gets fewer.
        wait_s = min(_LOOK_EVERY_S, left_s + 0.01) if left_s > 0 else _LATE_LOOK_EVERY_S
        if (early_in_s := self._early_finish_in_s(attempt)) > 0:
            wait_s = min(wait_s, early_in_s + 0.01)
        if attempt.site == "palm" and left_s <= 0:
            wait_s = min(wait_s, _PALM_LOOK_SHARE * self._planned_s(attempt))
        self._look_due_s[attempt.site] = self._now_s + wait_s
        return True

    def _early_finish_in_s(self, attempt: Attempt) -> float:
        """A file keeps its settling frames, and is still watched for as long as a patient."""
        planned_s = self._planned_s(attempt)
        least_s = rules.EARLY_FINISH_SHARE * planned_s + attempt.settle_s * (not self._interactive)
        return min(least_s, planned_s) - attempt.clean_s

    def _is_early_enough(self, attempt: Attempt) -> bool:
        return self._early_finish_in_s(attempt) <= 0

    def _may_finish(self, attempt: Attempt) -> bool:
        full = attempt.clean_s >= self._planned_s(attempt)
        return full or (self._is_early_enough(attempt) and self._chest.seen)

    def _look(self, attempt: Attempt) -> Outcome:
        outcome = attempt.assess(
            with_hrv=self._is_early_enough(attempt) or self._has_ended(attempt)
        )
        self._looks[attempt.site] = (self._now_s, outcome)
        return outcome

    def _is_enough(self, attempt: Attempt, outcome: Outcome) -> bool:
        return self._is_early_enough(attempt) and rules.is_enough(
            outcome,
            self._planned_s(attempt),
            lambda: self._chest.breathing(self._now_s, alive=True),
            breath_may_wait=self._now_s < _LONGEST_FOR_BREATHING * self._timing.record_s,
        )

    def _is_over(self, attempt: Attempt, outcome: Outcome) -> bool:
        full = attempt.clean_s >= self._planned_s(attempt)
        gives_up = self._interactive and full and rules.is_hopeless(outcome)
        return gives_up or self._is_enough(attempt, outcome)

    def _together(self) -> Outcome | None:
        face, palm = self._attempts.get("face"), self._attempts.get("palm")
        return assess_together(face, palm) if face and palm else None

    def _outcomes(self) -> tuple[Outcome, ...]:
        outcomes = {}
        for site, attempt in self._attempts.items():
            at_s, outcome = self._looks.get(site, (-1.0, None))
            fresh = at_s == self._now_s and self._state is _State.DONE
            outcomes[site] = outcome if outcome and fresh else attempt.assess()
        if not any(map(rules.is_whole, outcomes.values())) and (both := self._together()):
            outcomes[both.site] = max(outcomes[both.site], both, key=rules.worth)
        return tuple(outcomes.values())

    def _status(self, sample: Sample) -> Status:
        on_face = "face" in self._attempts and not self.wants_palm
        attempt = self._attempts["face" if on_face else "palm"]
        done = self._state not in _STEPS
        if done:
            phase = Phase.DONE
        elif attempt.first_seen_s is None:
            phase = Phase.FINDING
        elif not attempt.settled(self._now_s) or (attempt.adjusting and not attempt.clean_s):
            phase = Phase.SETTLING
        else:
            phase = Phase.RECORDING if attempt.calibrated else Phase.CALIBRATING
        progress, remaining_s = (1.0, 0.0) if done else self._countdown(attempt)
        awaits_palm = self._interactive and self._state is _State.PALM_AWAITED and not on_face
        _, latest = self._looks.get(attempt.site, (0.0, None))
        rate = latest.heart_rate if latest else None
        return Status(
            self._now_s,
            phase,
            attempt.site,
            progress,
            remaining_s,
            self._guide.advise(sample, attempt.site, attempt.moving),
            rate.value if isinstance(rate, Reading) else None,
            latest,
            self._palm_wait_s() if awaits_palm else None,
        )

    def _countdown(self, attempt: Attempt) -> tuple[float, float]:
        """The progress, and the seconds until the session may end.

        With the chest in view, a clear signal ends it early. Nobody can say whether it will, so
        the seconds run to that moment, and the progress goes on slowly from there.
        """
        total_s, done_s = self._planned_s(attempt), attempt.clean_s
        may_end_early = self._chest.seen and not self._palm_declined
        earliest_s = done_s + self._early_finish_in_s(attempt) if may_end_early else total_s
        if self._interactive:
            total_s, earliest_s = total_s + attempt.settle_s, earliest_s + attempt.settle_s
            if attempt.first_seen_s is not None:
                done_s += min(attempt.settle_s, self._now_s - attempt.first_seen_s)
        share = done_s / total_s
        if earliest_s < total_s:
            shares = (0, _PROGRESS_AT_EARLIEST_END, 1)
            share = float(np.interp(done_s, (0, earliest_s, total_s), shares))
        return min(0.99, share), max(0.0, earliest_s - done_s)


_STEPS = {
    _State.FACE: Session._on_face,
    _State.PALM_AWAITED: Session._on_palm_awaited,
    _State.PALM: Session._on_palm,
}
