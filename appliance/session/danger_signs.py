"""The `now` signs that a session has shown so far, for a visit that may never reach its result."""

from appliance.session import rules
from appliance.session.report import report
from appliance.session.result import Result
from appliance.settings import UrgencySettings
from appliance.vitals.reading import Reading
from appliance.vitals.triage.urgency import CAUSES, rate_text, urgency_of


class DangerSigns:
    def __init__(self, age_years: int | None, limits: UrgencySettings) -> None:
        self._age_years, self._limits = age_years, limits
        self._pulse: list[str] = []
        self._breathing: list[str] = []
        self._pulse_is_sure = self._breathing_is_sure = False

    @property
    def findings(self) -> str | None:
        """In words for staff, such as "Pulse high (165)". None if there is no sign."""
        return "; ".join(self._pulse + self._breathing) or None

    def note(self, result: Result) -> None:
        """A later reading replaces an earlier one, but losing the signal withdraws no sure sign."""
        line = report(result, self._age_years, self._limits)
        found: dict[str, list[str]] = {"heart_rate": [], "breathing_rate": []}
        for cause in urgency_of(line, self._age_years, self._limits).now_causes:
            vital = "breathing_rate" if cause.startswith("breathing") else "heart_rate"
            rate = None if found[vital] or cause == "pulse_pause" else rate_text(line[vital])
            found[vital].append(f"{CAUSES[cause]} ({rate})" if rate else CAUSES[cause])
        counted = isinstance(result.breathing.rate_per_min, Reading)
        if found["breathing_rate"] or counted or not self._breathing_is_sure:
            sure = result.breathing.sure or self._breathing_is_sure
            self._breathing_is_sure = bool(found["breathing_rate"]) and sure
            self._breathing = found["breathing_rate"]
        if found["heart_rate"] or result.chosen or not self._pulse_is_sure:
            strong = any(map(rules.is_strong, result.attempts))
            self._pulse_is_sure = bool(found["heart_rate"]) and (strong or self._pulse_is_sure)
            self._pulse = found["heart_rate"]
