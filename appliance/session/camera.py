"""The camera's state machine: the face, then the palm, then the breathing. It sees no finger."""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from math import inf

from appliance.sample import Sample, Site
from appliance.session import rules
from appliance.session.attempt import Attempt, Outcome
from appliance.session.chest import Chest
from appliance.session.fusion import assess_together
from appliance.session.guidance import Guide
from appliance.session.messages import Guidance
from appliance.session.patient_selection import PASSED_OVER, PatientSelector
from appliance.session.result import Result, Routing
from appliance.session.schedule import Schedule
from appliance.session.setup import Setup
from appliance.session.status import Phase, Status, countdown, phase_of
from appliance.settings import Settings
from appliance.vitals.breathing.rate import Breathing
from appliance.vitals.reading import Reading, Reason

_ASK_FOR_PALM_BY_S = 12.0  # after the face is found
_NO_FACE_AFTER_S = 8.0
_NO_FACE_IN_FILE_AFTER_S = 1.0  # a short clip of a palm has no seconds to spare
_LOST_AFTER_S = 5.0
_STRANGER_FOR_S = 3.0
_JUMP_S = 1.0  # a sample so far past the end follows a jump in a file's times
_BREATHING_EVERY_S = 2.0


class _State(Enum):
    FACE = auto()
    PALM_AWAITED = auto()  # the face goes on recording, here and in the next
    PALM = auto()
    BREATHING = auto()  # the pulse is done, and only the chest may need longer
    DONE = auto()
    PERSON_CHANGED = auto()
    STOPPED = auto()


class CameraSession:
    """In a study, the face and then the palm are each measured to their end, and apart."""

    def __init__(self, settings: Settings, setup: Setup, start_s: float = 0.0) -> None:
        self.settings, self.setup, self._timing = settings, setup, settings.session
        self._interactive = interactive = setup.interactive
        self._live = setup.live or interactive
        may_route = self._timing.mode in ("auto", "finger") and not setup.study
        self._can_route = setup.has_palm and may_route
        site: Site = "palm" if self._timing.mode == "palm" else "face"
        self._state = _State.PALM_AWAITED if site == "palm" else _State.FACE
        self._attempts = {site: Attempt(site, settings, interactive)}
        self._routing = Routing(site)
        self._guide = Guide()
        self._schedule = Schedule(self._attempts, settings)
        self._chest = self._new_chest()
        self._selector = PatientSelector(settings, interactive)
        self._estimates: dict[Site, tuple[float, Outcome]] = {}  # each site's last, and its time
        self._face_is_judged = False  # for the first time, on whether it needs the palm
        self._face_was_sure = False  # then a passing doubt is no reason to ask for it
        self._earlier: dict[Site, Outcome] = {}  # what later frames may not blur
        self._breathing_due_s, self._stranger_since_s = 0.0, inf
        self._start_s, self._now_s, self._frames = start_s, start_s, 0
        self._palm_declined = self.pulse_is_over = False
        self.is_held = False  # it goes on with the breathing, though that needs no longer

    @property
    def wants_palm(self) -> bool:
        return "palm" in self._attempts and not self._palm_declined

    @property
    def is_over(self) -> bool:
        return self._state not in _STEPS

    def end_pulse(self) -> None:
        """Another site has read it."""
        if not self.pulse_is_over and not self.is_over:
            self._state = self._end_pulse()

    def finish(self) -> Result:
        """The result from what there is."""
        outcomes = self._outcomes()
        if self._state in _STEPS:
            self._state = _State.DONE
        return self._result(outcomes, self._chest.breathing)

    def so_far(self) -> Result | None:
        """The result from the last estimates, or None before the first. The session goes on."""
        outcomes = self._latest()
        return self._result(outcomes, self._chest.recent_breathing) if outcomes else None

    def _latest(self) -> tuple[Outcome, ...]:
        latest = {site: self._standing(outcome) for site, (_, outcome) in self._estimates.items()}
        return tuple((self._earlier | latest).values())

    def when_pulse_ended(self) -> Result:
        return self._result(tuple(self._earlier.values()), self._chest.breathing)

    def _result(
        self, outcomes: tuple[Outcome, ...], breathing: Callable[[float, bool], Breathing]
    ) -> Result:
        choice = rules.choose(outcomes)
        # A rate that was chosen is from before the stranger came.
        if self._state is _State.PERSON_CHANGED and isinstance(choice, Reason):
            choice = Reason.PERSON_CHANGED
        chosen = choice if isinstance(choice, Outcome) else None
        watched_s = self._now_s - self._start_s
        return Result(
            chosen=chosen,
            refusal=choice if isinstance(choice, Reason) else None,
            breathing=breathing(self._now_s, rules.shows_a_pulse(outcomes)),
            attempts=outcomes,
            routing=self._routing.ending_on(chosen.site if chosen else None),
            fps=(self._frames - 1) / watched_s if watched_s > 0 else None,
            duration_s=self._now_s,
            warnings=(PASSED_OVER,) * self._selector.passed_over,
            others_in_view=self._selector.others_in_view(),
        )

    @property
    def patient_key(self) -> int:
        return self._selector.patient_key

    def step(self, sample: Sample) -> Sample:
        """Returns the sample as it was recorded, with the patient's face as its face."""
        if sample.stops and self._state in _STEPS:
            self._state = _State.STOPPED
        self._palm_declined |= sample.declines_palm and self._state is _State.PALM_AWAITED
        if step := _STEPS.get(self._state):
            self._now_s, self._frames = sample.t_s, self._frames + 1
            sample = self._selector.as_patient(sample)
            unstarted = self._interactive and self._state is _State.FACE and not self._shown.clean_s
            if self._guide.waits_for_the_chest(sample, unstarted):
                return sample
            self._record(sample)
            self._state = _State.PERSON_CHANGED if self._is_stranger(sample) else step(self)
        return sample

    def _record(self, sample: Sample) -> None:
        overdue = partial(self._schedule.is_overdue, now_s=self._now_s - _JUMP_S)
        attempts = [*self._attempts.values()][-1 if self.setup.study else 0 :]
        recording = [each for each in attempts if not overdue(each)]
        for attempt in recording:
            attempt.add(sample)
        if (recording or self._state is _State.BREATHING) and not sample.adjusting:
            self._chest.add(sample)
        if sample.faces and (face := self._attempts.get("face")) and face in recording:
            self._selector.add(sample, face)
            may_change = self._state in (_State.FACE, _State.PALM_AWAITED)
            if may_change and (other := self._selector.other_patient(sample)):
                self._attempts["face"], self._earlier = other, {}
                self._face_is_judged = self._face_was_sure = False
                self._chest = self._new_chest()

    def _new_chest(self) -> Chest:
        return Chest(self._schedule.longest_s, self.settings.urgency, self._interactive)

    def _is_stranger(self, sample: Sample) -> bool:
        if not sample.stranger and not sample.repeated:
            self._stranger_since_s = inf
        elif sample.stranger:
            self._stranger_since_s = min(self._stranger_since_s, sample.t_s)
        return sample.t_s - self._stranger_since_s >= _STRANGER_FOR_S

    def _on_face(self) -> _State:
        face = self._attempts["face"]
        if self._has_ended(face):
            outcome = self._estimate(face)
            asks = self._can_route and rules.needs_the_palm(outcome)
            return self._ask_for_palm(outcome) if asks else self._end_pulse()
        must_judge = self._can_route and face.seen_for_s(self._now_s) >= _ASK_FOR_PALM_BY_S
        must_judge &= not self._face_was_sure or self._may_finish(face)
        if must_judge and not self._face_is_judged:
            self._face_is_judged = True
            self._schedule.plan_estimate(face, self._now_s)
        elif not self._schedule.estimate_is_due(face, self._now_s):
            return _State.FACE
        if not (self._live or must_judge or self._may_finish(face)):
            return _State.FACE
        outcome = self._estimate(face)
        self._face_was_sure |= must_judge and rules.looks_surely_even(outcome)
        # An uneven pulse is plain already, and may yet get its rate.
        waits = outcome.rhythm.value == "uneven" and not self._schedule.is_full(face)
        if must_judge and rules.needs_the_palm(outcome) and not waits:
            return self._ask_for_palm(outcome)
        return self._end_pulse() if self._is_over(face, outcome) else _State.FACE

    def _on_palm_awaited(self) -> _State:
        palm = self._attempts["palm"]
        face = None if self.setup.study else self._attempts.get("face")
        if self._now_s - palm.last_seen_s < _LOST_AFTER_S and not self._palm_declined:
            return self._on_palm()
        waited_out = self._palm_declined or (self._interactive and self._palm_wait_s() <= 0)
        if face is None or face.first_seen_s is None or self._has_ended(face, waited_out):
            overdue = partial(self._schedule.is_overdue, now_s=self._now_s)
            ran_out = overdue(palm) or (face and overdue(face) and self._face_stands(face))
            return self._end_pulse() if waited_out or ran_out else _State.PALM_AWAITED
        # Someone who never shows a palm may still be measured on the face.
        if self._schedule.estimate_is_due(face, self._now_s) and self._may_finish(face):
            outcome = self._estimate(face)
            gives_up = waited_out and self._schedule.is_full(face)
            if self._is_enough(face, outcome) or (gives_up and not rules.is_promising(outcome)):
                return self._end_pulse()
        return _State.PALM_AWAITED

    def _palm_wait_s(self) -> float:
        since_s = max(self._attempts["palm"].last_seen_s, self._routing.at_s or self._start_s)
        return max(0.0, self._timing.palm_wait_s - (self._now_s - since_s))

    def _on_palm(self) -> _State:
        palm = self._attempts["palm"]
        if self._schedule.is_overdue(palm, self._now_s):
            return self._end_pulse()
        if self._now_s - palm.last_seen_s >= _LOST_AFTER_S:
            return _State.PALM_AWAITED
        if self._schedule.estimate_is_due(palm, self._now_s) and (
            self._live or self._may_finish(palm)
        ):
            outcome = self._estimate(palm)
            if self._schedule.is_full(palm) and not rules.is_whole(outcome):
                outcome = max(outcome, self._together() or outcome, key=rules.worth)
            if self._is_over(palm, outcome):
                return self._end_pulse()
        return _State.PALM

    def _end_pulse(self) -> _State:
        if self.setup.study and "palm" not in self._attempts:
            return self._ask_for_palm(self._estimate(self._attempts["face"]))
        self.pulse_is_over = True
        self._palm_declined |= self._state is _State.PALM_AWAITED
        began = any(attempt.samples for attempt in self._attempts.values())
        if not self.setup.has_oximeter and (not began or self._on_breathing() is _State.DONE):
            return _State.DONE
        self._earlier = {outcome.site: outcome for outcome in self._outcomes()}
        return _State.BREATHING

    def _on_breathing(self) -> _State:
        if self._live and self._schedule.estimate_is_due(self._shown, self._now_s):
            self._estimate(self._shown)
        if self._now_s < self._breathing_due_s or self.is_held:
            return _State.BREATHING
        self._breathing_due_s = self._now_s + _BREATHING_EVERY_S
        alive = rules.shows_a_pulse(self._latest())
        waits = self._chest.needs_longer(self._now_s, self._start_s + self._timing.record_s, alive)
        return _State.BREATHING if waits else _State.DONE

    def _ask_for_palm(self, face: Outcome) -> _State:
        why = None if self.setup.study else face.rhythm.reason or Reason.IRREGULAR
        self._routing = Routing("palm", why, self._now_s)
        self._earlier = {"face": face}
        self._attempts["palm"] = Attempt("palm", self.settings, self._interactive)
        return _State.PALM_AWAITED

    def _face_stands(self, face: Attempt) -> bool:
        """Of a face whose recording has ended."""
        at_s, outcome = self._estimates.get("face", (-1.0, None))
        fresh = at_s >= face.last_seen_s - _JUMP_S
        return (outcome if outcome and fresh else self._estimate(face)).measured

    def _has_ended(self, face: Attempt, waited_out: bool | None = None) -> bool:
        """Its time is up, or it has been out of view for too long."""
        absent_s = self._now_s - max(face.last_seen_s, self._start_s)
        if waited_out is None:
            waited_out = self._interactive and absent_s >= self._timing.palm_wait_s
            if self._can_route and face.first_seen_s is None:
                unseen_s = _NO_FACE_AFTER_S if self._interactive else _NO_FACE_IN_FILE_AFTER_S
                return absent_s >= unseen_s
            waited_out |= self._can_route
        return self._schedule.is_overdue(face, self._now_s) or (
            waited_out and absent_s > _LOST_AFTER_S
        )

    def _may_finish(self, attempt: Attempt) -> bool:
        early = self._is_long_enough(attempt) and self._chest.seen
        return early or self._schedule.is_full(attempt)

    def _is_long_enough(self, attempt: Attempt) -> bool:
        return self._schedule.early_finish_in_s(attempt) <= 0

    def _estimate(self, attempt: Attempt) -> Outcome:
        with_hrv = self._is_long_enough(attempt) or self._has_ended(attempt)
        outcome = attempt.assess(with_hrv=with_hrv)
        if self._may_finish(attempt) and not self.pulse_is_over:  # made with or without `live`
            outcome = self._standing(outcome)
            # Before the end, an unsure answer would stand at the luckiest of many looks.
            is_sure = rules.is_even(outcome) and outcome.rhythm.sure
            is_read = outcome.measured or outcome.rhythm.value == "uneven"
            if is_sure or (is_read and self._schedule.is_full(attempt)):
                self._earlier[attempt.site] = outcome
        self._estimates[attempt.site] = (self._now_s, outcome)
        return outcome

    def _is_enough(self, attempt: Attempt, outcome: Outcome) -> bool:
        past_earliest_s = -self._schedule.early_finish_in_s(attempt)
        recorded_share = attempt.clean_s / self._schedule.planned_s(attempt)
        enough = rules.is_enough(outcome, past_earliest_s, recorded_share)
        return self._may_finish(attempt) and enough

    def _is_over(self, attempt: Attempt, outcome: Outcome) -> bool:
        gives_up = (
            self._interactive and self._schedule.is_full(attempt) and rules.is_hopeless(outcome)
        )
        return gives_up or self._is_enough(attempt, outcome)

    def _together(self) -> Outcome | None:
        face, palm = self._attempts.get("face"), self._attempts.get("palm")
        return assess_together(face, palm) if face and palm and not self.setup.study else None

    def _standing(self, outcome: Outcome) -> Outcome:
        return rules.unless_vaguer(outcome, self._earlier.get(outcome.site, outcome))

    def _outcomes(self) -> tuple[Outcome, ...]:
        outcomes = {}
        for site, attempt in self._attempts.items():
            at_s, outcome = self._estimates.get(site, (-1.0, None))
            fresh = at_s == self._now_s and self._state is _State.DONE
            outcomes[site] = self._standing(outcome if outcome and fresh else attempt.assess())
        if not any(map(rules.is_whole, outcomes.values())) and (both := self._together()):
            outcomes[both.site] = max(outcomes[both.site], both, key=rules.worth)
        return tuple(outcomes.values())

    @property
    def _shown(self) -> Attempt:
        on_face = "face" in self._attempts and not self.wants_palm
        return self._attempts["face" if on_face else "palm"]

    def status(self, sample: Sample) -> Status:
        attempt, phase, progress, remaining_s = self._shown, Phase.DONE, 1.0, 0.0
        if self._state in _STEPS:
            phase = phase_of(attempt, self._now_s)
            early = self._chest.seen and not self._palm_declined
            progress, remaining_s = countdown(attempt, self._schedule, self._now_s, early)
        awaits_palm = (
            self._interactive and self._state is _State.PALM_AWAITED and attempt.site == "palm"
        )
        _, latest = self._estimates.get(attempt.site, (0.0, None))
        return Status(
            self._now_s,
            phase,
            attempt.site,
            progress,
            remaining_s,
            Guidance.DEEP_BREATH
            if self._chest.asks_for_a_breath(self._now_s)
            else self._guide.advise(sample, attempt.site, attempt.moving),
            latest.heart_rate.value if latest and isinstance(latest.heart_rate, Reading) else None,
            latest,
            self._palm_wait_s() if awaits_palm else None,
        )


_STEPS = {
    _State.FACE: CameraSession._on_face,
    _State.PALM_AWAITED: CameraSession._on_palm_awaited,
    _State.PALM: CameraSession._on_palm,
    _State.BREATHING: CameraSession._on_breathing,
}
