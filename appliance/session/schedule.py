"""How long each site is recorded, and when its next estimate is due."""

from appliance.sample import Site
from appliance.session.attempt import SHORTEST_S, Attempt
from appliance.settings import Settings

_ESTIMATE_EVERY_S, _LATE_ESTIMATE_EVERY_S = 2.0, 5.0
_ESTIMATE_EVERY_SHARE = 0.1  # of what is recorded, since less would add little to it
_EARLY_FINISH_SHARE = 0.465  # of 35 s, just what HRV needs
_BESIDE_A_FACE_SHARE = 0.68  # of the planned recording: a palm is clearer, and an arm tires
_ENOUGH_FOR_A_RHYTHM_S = 16.0
_PALM_ESTIMATE_SHARE = 0.126  # so that one falls just past the extra quarter that doubt is given


class Schedule:
    def __init__(self, attempts: dict[Site, Attempt], settings: Settings) -> None:
        self._attempts, self._record_s = attempts, settings.session.record_s
        self.longest_s = settings.session.extension * self._record_s
        self._due_s: dict[Site, float] = {"face": 0.0, "palm": 0.0}

    def planned_s(self, attempt: Attempt) -> float:
        face, record_s = self._attempts.get("face"), self._record_s
        beside = attempt.site == "palm" and face is not None and face.clean_s >= SHORTEST_S
        shorter_s = max(min(record_s, _ENOUGH_FOR_A_RHYTHM_S), _BESIDE_A_FACE_SHARE * record_s)
        return shorter_s if beside else record_s

    def is_full(self, attempt: Attempt) -> bool:
        return attempt.clean_s >= self.planned_s(attempt)

    def is_overdue(self, attempt: Attempt, now_s: float) -> bool:
        return attempt.seen_for_s(now_s) >= attempt.settle_s + self.longest_s

    def early_finish_in_s(self, attempt: Attempt) -> float:
        """A file keeps its settling frames, and is still watched for as long as a patient."""
        planned_s, kept_s = self.planned_s(attempt), attempt.settle_s * (not attempt.interactive)
        return min(_EARLY_FINISH_SHARE * self._record_s + kept_s, planned_s) - attempt.clean_s

    def estimate_is_due(self, attempt: Attempt, now_s: float) -> bool:
        """And if it is, the next is planned."""
        is_due = now_s >= self._due_s[attempt.site] and attempt.clean_s >= SHORTEST_S
        if is_due:
            self.plan_estimate(attempt, now_s)
        return is_due

    def plan_estimate(self, attempt: Attempt, now_s: float) -> None:
        left_s = self.planned_s(attempt) - attempt.clean_s
        # Each estimate is another chance for noise, so a recording that drags on gets fewer.
        wait_s = max(_ESTIMATE_EVERY_S, _ESTIMATE_EVERY_SHARE * attempt.clean_s)
        wait_s = min(wait_s, left_s + 0.01) if left_s > 0 else _LATE_ESTIMATE_EVERY_S
        if 0 < (early_in_s := self.early_finish_in_s(attempt)) < 1.5 * wait_s:
            wait_s = early_in_s + 0.01
        if attempt.site == "palm" and left_s <= 0:
            wait_s = min(wait_s, _PALM_ESTIMATE_SHARE * self.planned_s(attempt))
        self._due_s[attempt.site] = now_s + wait_s
