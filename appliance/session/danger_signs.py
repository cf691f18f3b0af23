"""The `now` signs that a session has shown so far, for a visit that may never reach its result."""

from appliance.session import rules
from appliance.session.report import report
from appliance.session.result import Result
from appliance.settings import UrgencySettings
from appliance.vitals.reading import Reading
from appliance.vitals.triage.urgency import CAUSES, rate_text, urgency_of


class _SignsOfOneVital:
    def __init__(self) -> None:
        self.findings: list[str] = []
        self._sure = False

    def note(self, findings: list[str], measured: bool, sure: bool) -> None:
        """A later reading replaces an earlier one, but losing the signal withdraws no sure sign."""
        if findings or measured or not self._sure:
            self._sure = bool(findings) and (sure or self._sure)
            self.findings = findings


class DangerSigns:
    def __init__(self, age_years: int | None, limits: UrgencySettings) -> None:
        self._age_years, self._limits = age_years, limits
        self._pulse, self._breathing = _SignsOfOneVital(), _SignsOfOneVital()

    @property
    def findings(self) -> str | None:
        """In words for staff, such as "Pulse high (165)". None if there is no sign."""
        return "; ".join(self._pulse.findings + self._breathing.findings) or None

    def note(self, result: Result) -> None:
        line = report(result, self._age_years, self._limits)
        found: dict[str, list[str]] = {"heart_rate": [], "breathing_rate": []}
        for cause in urgency_of(line, self._age_years, self._limits).now_causes:
            vital = "breathing_rate" if cause.startswith("breathing") else "heart_rate"
            rate = None if found[vital] or cause == "pulse_pause" else rate_text(line[vital])
            found[vital].append(f"{CAUSES[cause]} ({rate})" if rate else CAUSES[cause])
        strong = any(map(rules.is_strong, result.attempts))
        self._pulse.note(found["heart_rate"], result.chosen is not None, strong)
        counted = isinstance(result.breathing.rate_per_min, Reading)
        self._breathing.note(found["breathing_rate"], counted, result.breathing.sure)
