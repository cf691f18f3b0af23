"""The face-then-palm state machine. It does no I/O, and its time comes from the samples."""

import numpy as np

from appliance.sample import Sample, Site
from appliance.session.attempt import SHORTEST_S, Attempt, Outcome
from appliance.session.chest import Chest
from appliance.session.guidance import Guide
from appliance.session.result import Result, Routing
from appliance.session.status import Phase, Status
from appliance.settings import Settings
from appliance.vitals.reading import Reading, Reason

ASK_FOR_PALM_BY_S = 24.0
_NO_FACE_AFTER_S = 8.0
_NO_FACE_IN_FILE_AFTER_S = 1.0  # a short clip of a palm has no seconds to spare
_LOST_AFTER_S = 5.0
_STRANGER_FOR_S = 3.0
_JUMP_S = 1.0  # a sample so far past the end follows a jump in a file's times
_LOOK_EVERY_S, _LATE_LOOK_EVERY_S = 2.0, 5.0
_FIRST_VERDICT_S = 15.0  # of clean signal
_EARLY_FINISH_SHARE = 0.8
_LONGEST_FOR_BREATHING = 1.5  # times the planned recording
_STRONG_EVIDENCE = 6.0
_PROMISING_EVIDENCE = 1.5
_HOPELESS_EVIDENCE = -2.0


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
        self._attempt = Attempt(site, settings, interactive)
        self._face: Attempt | None = None  # kept going while the palm is awaited
        self._outcomes: dict[Site, Outcome] = {}
        self._routing = Routing(site)
        self._guide = Guide()
        self._chest = Chest(self._timing.extension * self._timing.record_s)
        self._latest: Outcome | None = None
        self._look_due_s = 0.0
        self._stranger_since_s: float | None = None
        self._person_changed = self._verdict_given = self._face_is_strong = self._done = False
        self._now_s, self._frames = 0.0, 0

    @property
    def wants_palm(self) -> bool:
        return self._attempt.site == "palm"

    def update(self, sample: Sample) -> Status:
        if not self._done:
            self._now_s, self._frames = sample.t_s, self._frames + 1
            if not self._overdue(self._attempt, _JUMP_S):
                self._attempt.add(sample)
                self._chest.add(sample)
            self._watch_for_stranger(sample)
            if self._face is not None:
                self._keep_face_going(self._face, sample)
            if not self._done:
                self._advance()
        return self._status(sample)

    def finish(self) -> Result:
        """The result from what there is."""
        if not self._done or self._person_changed:
            for attempt in filter(None, (self._face, self._attempt)):
                self._outcomes[attempt.site] = attempt.assess()
        self._done = True
        outcomes = tuple(
            self._outcomes[site] for site in ("face", "palm") if site in self._outcomes
        )
        measured = [outcome for outcome in outcomes[::-1] if outcome.measured]
        chosen = max(measured, key=lambda each: each.rhythm.value is not None, default=None)
        return Result(
            chosen=chosen,
            refusal=None if chosen else self._refusal(outcomes),
            breathing=self._chest.breathing(self._now_s, alive=chosen is not None),
            attempts=outcomes,
            routing=self._routing.ending_on(chosen.site if chosen else None),
            fps=(self._frames - 1) / self._now_s if self._now_s > 0 else None,
            duration_s=self._now_s,
        )

    def _watch_for_stranger(self, sample: Sample) -> None:
        if sample.stranger and self._stranger_since_s is None:
            self._stranger_since_s = sample.t_s
        elif not sample.stranger and not sample.repeated:
            self._stranger_since_s = None
        since_s = self._stranger_since_s
        if since_s is not None and sample.t_s - since_s >= _STRANGER_FOR_S:
            self._person_changed = self._done = True

    def _keep_face_going(self, face: Attempt, sample: Sample) -> None:
        """Someone who never shows a palm may still be measured on the face."""
        if not self._overdue(face, _JUMP_S):
            face.add(sample)
        palm_in_view = self._now_s - self._attempt.last_seen_s < _LOST_AFTER_S
        due = self._now_s >= self._look_due_s and face.clean_s >= self._timing.record_s
        if self._overdue(face) or (due and not palm_in_view):
            self._look_due_s = self._now_s + _LATE_LOOK_EVERY_S
            outcome = self._outcomes["face"] = face.assess()
            # In a file nobody is asked, so a doubtful rhythm waits only while the face goes on.
            settled = not outcome.rhythm.suspect or (self._overdue(face) and not palm_in_view)
            self._done |= outcome.measured and settled
            if self._overdue(face):
                self._face = None

    def _advance(self) -> None:
        attempt = self._attempt
        if attempt.first_seen_s is None:
            if self._waited_out(self._now_s - (self._routing.at_s or 0.0)):
                self._close(attempt.assess())
            return
        absent_s = self._now_s - attempt.last_seen_s
        last_chance = (
            self._may_route() and not self._verdict_given and self._now_s >= ASK_FOR_PALM_BY_S
        )
        if self._overdue(attempt) or (absent_s > _LOST_AFTER_S and self._gives_up(absent_s)):
            self._close(attempt.assess())
        elif last_chance or (self._now_s >= self._look_due_s and attempt.clean_s >= SHORTEST_S):
            self._verdict_given |= last_chance
            self._look(attempt, last_chance)

    def _look(self, attempt: Attempt, last_chance: bool) -> None:
        full = attempt.clean_s >= self._timing.record_s
        # Each look is another chance for noise, so a recording that drags on gets fewer.
        self._look_due_s = self._now_s + (_LATE_LOOK_EVERY_S if full else _LOOK_EVERY_S)
        if not full:
            self._look_due_s = min(
                self._look_due_s, self._now_s + self._timing.record_s - attempt.clean_s + 0.01
            )
        early = attempt.clean_s >= _EARLY_FINISH_SHARE * self._timing.record_s
        may_finish = full or (early and self._chest.seen)
        in_doubt = self._may_route() and not self._face_is_strong
        may_give_up = last_chance or (in_doubt and attempt.clean_s >= _FIRST_VERDICT_S)
        if not (self._live or may_finish or may_give_up):
            return
        outcome = self._latest = attempt.assess(with_hrv=early)
        self._face_is_strong |= may_give_up and outcome.measured and _is_strong(outcome)
        may_close = may_finish or may_give_up or not self._may_route()
        if self._complete(outcome, early) or (may_close and self._hopeless(outcome, last_chance)):
            self._close(outcome)

    def _may_route(self) -> bool:
        return self._can_route and self._attempt.site == "face"

    def _waited_out(self, waited_s: float) -> bool:
        if self._may_route():
            return waited_s >= (_NO_FACE_AFTER_S if self._interactive else _NO_FACE_IN_FILE_AFTER_S)
        return self._interactive and waited_s >= self._timing.palm_wait_s

    def _gives_up(self, absent_s: float) -> bool:
        return self._may_route() or self._waited_out(absent_s)

    def _overdue(self, attempt: Attempt, by_s: float = 0.0) -> bool:
        if attempt.first_seen_s is None:
            return False
        allowed_s = attempt.settle_s + self._timing.extension * self._timing.record_s
        return self._now_s - attempt.first_seen_s >= allowed_s + by_s

    def _complete(self, outcome: Outcome, early: bool) -> bool:
        if not early:
            return False
        strong = _is_strong(outcome)
        sure = strong and outcome.rhythm.sure
        if outcome.clean_s < self._timing.record_s:
            return sure and outcome.measured and self._every_vital_sure(outcome)
        if outcome.measured and not outcome.rhythm.suspect and self._breathing_wants_longer():
            return False
        if outcome.rhythm.suspect:  # the palm may tell; failing that, a longer recording
            return self._may_route()
        if outcome.measured:
            # A weak pulse or a doubtful rhythm is given a little longer, to be sure of it.
            return sure or outcome.clean_s >= 1.25 * self._timing.record_s
        if outcome.rhythm.value == "uneven":  # with no rate yet
            return self._may_route() or outcome.clean_s >= 1.25 * self._timing.record_s
        return outcome.heart_rate is Reason.OUT_OF_RANGE and strong

    def _every_vital_sure(self, outcome: Outcome) -> bool:
        if not isinstance(outcome.hrv.rmssd_ms, Reading):  # which needs an even rhythm
            return False
        breathing = self._chest.breathing(self._now_s, alive=True)
        return isinstance(breathing.rate_per_min, Reading) and not breathing.wants_longer

    def _breathing_wants_longer(self) -> bool:
        return (
            self._now_s < _LONGEST_FOR_BREATHING * self._timing.record_s
            and self._chest.breathing(self._now_s, alive=True).wants_longer
        )

    def _hopeless(self, outcome: Outcome, last_chance: bool) -> bool:
        if outcome.measured or outcome.rhythm.value == "uneven" or outcome.rhythm.suspect:
            return False
        evidence = outcome.pulse.evidence if outcome.pulse else -np.inf
        faint = outcome.heart_rate in (Reason.NO_PULSE, Reason.RATE_UNCLEAR, Reason.TOO_DARK)
        promising = faint and evidence >= _PROMISING_EVIDENCE
        full = outcome.clean_s >= self._timing.record_s
        if not self._may_route():
            return self._interactive and full and not promising
        if last_chance or full:
            return not promising and outcome.heart_rate is not Reason.METHOD_DISAGREES
        return outcome.clean_s >= _FIRST_VERDICT_S and evidence < _HOPELESS_EVIDENCE

    def _close(self, outcome: Outcome) -> None:
        self._outcomes[outcome.site] = outcome
        settled = outcome.measured and not outcome.rhythm.suspect
        if settled or not self._may_route():
            if self._face is not None and not (outcome.measured and outcome.rhythm.value):
                self._outcomes["face"] = self._face.assess()
            self._done = True
            return
        rate = outcome.heart_rate
        why = (
            rate if isinstance(rate, Reason) and not outcome.rhythm.suspect else Reason.MAYBE_UNEVEN
        )
        self._routing = Routing("palm", why, self._now_s)
        self._look_due_s = self._now_s + _LATE_LOOK_EVERY_S
        self._face, self._latest = self._attempt, None
        self._attempt = Attempt("palm", self._settings, self._interactive)

    def _refusal(self, outcomes: tuple[Outcome, ...]) -> Reason:
        if self._person_changed:
            return Reason.PERSON_CHANGED
        reasons = [o.heart_rate for o in outcomes if isinstance(o.heart_rate, Reason)]
        if reasons == [Reason.NO_FACE, Reason.NO_PALM]:
            return Reason.NOBODY
        # What went wrong where there was something to measure says the most.
        telling = {Reason.NO_FACE: 0, Reason.NO_PALM: 0, Reason.TOO_SHORT: 1}
        telling |= {Reason.IRREGULAR: 3, Reason.OUT_OF_RANGE: 4}
        return max(reasons[::-1], key=lambda reason: telling.get(reason, 2))

    def _status(self, sample: Sample) -> Status:
        attempt, timing = self._attempt, self._timing
        if self._done:
            phase = Phase.DONE
        elif attempt.first_seen_s is None:
            phase = Phase.FINDING
        elif not attempt.settled(self._now_s):
            phase = Phase.SETTLING
        else:
            phase = Phase.RECORDING if attempt.calibrated else Phase.CALIBRATING
        total_s, done_s = timing.record_s, attempt.clean_s
        if self._interactive:
            total_s += attempt.settle_s
            if attempt.first_seen_s is not None:
                done_s += min(attempt.settle_s, self._now_s - attempt.first_seen_s)
        rate = self._latest.heart_rate if self._latest else None
        return Status(
            self._now_s,
            phase,
            attempt.site,
            1.0 if self._done else min(0.99, done_s / total_s),
            0.0 if self._done else max(0.0, total_s - done_s),
            self._guide.advise(sample, attempt.site, attempt.moving),
            rate.value if isinstance(rate, Reading) else None,
            self._latest,
        )


def _is_strong(outcome: Outcome) -> bool:
    return outcome.pulse is not None and outcome.pulse.evidence >= _STRONG_EVIDENCE
