"""One patient at the kiosk, from "start" until the screen forgets them."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, replace
from typing import Any, Literal

from appliance import clock
from appliance.arrays import Array
from appliance.errors import InputError
from appliance.pipeline import Listener, measure_frames
from appliance.records import measurements
from appliance.records.database import StorageError
from appliance.records.patient import Patient, age_years
from appliance.sample import Sample, Site
from appliance.service.activity import Activity, Equipment
from appliance.service.feed import Feed, Stopped
from appliance.service.lease import Lease
from appliance.service.preview import PREVIEW_EVERY_S
from appliance.session.report import Report
from appliance.session.result import Result
from appliance.session.status import Phase, Status
from appliance.settings import Mode
from appliance.vision.observer import Observer
from appliance.vitals.ranges import BANDS, band_of
from appliance.vitals.reading import Reason

log = logging.getLogger(__name__)

Stage = Literal["waiting", "measuring", "done", "camera_fault", "fault", "gone"]
_WAIT_FOR_NURSE_S = 900
_WATCH_EVERY_S = 0.25
_JUST_SEEN_S = 2.0
_WAVE_POINTS = 240


class _WalkedAway(Exception):
    pass


class Visit(Activity, Listener):
    picture_every_s = PREVIEW_EVERY_S
    wants_live_rate = True

    def __init__(
        self,
        equipment: Equipment,
        lease: Lease,
        patient: Patient,
        mode: Mode,
        alert: Callable[[], None],
    ) -> None:
        super().__init__(equipment, lease)
        self._alert = alert
        self.patient, self.mode = patient, mode
        self._settings = equipment.settings.changed(session={"mode": mode})
        self.stage: Stage = "waiting"
        self.status: Status | None = None
        self.record_id: int | None = None
        self.watchers: set[str] = set()  # nurses whose watching is in the audit trail
        self._report: Report | None = None
        self._simulated = False
        self._now_s = 0.0
        self._seen_s: float | None = None
        self._face_in_view = False

    @property
    def running(self) -> bool:
        return self.stage in ("waiting", "measuring")

    @property
    def over(self) -> bool:
        return self.stage == "gone" or (self.stage != "measuring" and self._clears_in_s <= 0)

    @property
    def _clears_in_s(self) -> float:
        kept_s = _WAIT_FOR_NURSE_S if self.stage == "waiting" else self._settings.kiosk.result_s
        return kept_s - self.untouched_s

    def begin(self) -> None:
        self.stage = "measuring"
        super().begin()

    def state(self) -> dict[str, Any]:
        stage = self.stage
        state: dict[str, Any] = {"phase": stage, "simulated": self._simulated}
        if stage == "measuring":
            return state | self._progress()
        state["clears_in_s"] = round(self._clears_in_s)
        if stage == "done" and (line := self._report):
            age = age_years(self.patient.birth_year, clock.now().year)
            bands = {name: band_of(name, line[name]["value"], age) for name in BANDS}
            state["bands"] = {name: band and asdict(band) for name, band in bands.items()}
            state["result"] = line
        return state

    def on_status(self, status: Status) -> None:
        self.status = status

    def on_picture(self, site: Site, image: Array, mask: Array) -> None:
        self.picture = (image, mask)

    def on_sample(self, sample: Sample) -> None:
        self._now_s = sample.t_s
        if not sample.repeated:
            self._face_in_view = sample.face is not None
        there = sample.face or sample.palm or sample.back_of_hand
        if there or (sample.repeated and self._seen_s is not None):
            self._seen_s = sample.t_s
        elif self._absent_s > 2 * self._settings.kiosk.walk_away_s:  # a hand takes time to raise
            raise _WalkedAway

    @property
    def _absent_s(self) -> float:
        return 0.0 if self._seen_s is None else self._now_s - self._seen_s

    def _progress(self) -> dict[str, Any]:
        if (status := self.status) is None:
            return {"step": Phase.FINDING.value, "site": "palm" if self.mode == "palm" else "face"}
        pulse = status.latest.pulse if status.latest and status.live_rate_bpm else None
        return {
            "step": status.phase.value,
            "site": status.site,
            "switched": status.site == "palm" and self.mode == "auto",
            "progress": round(status.progress, 3),
            "remaining_s": round(status.remaining_s),
            "guidance": status.guidance.value,
            "live_rate_bpm": status.live_rate_bpm and round(status.live_rate_bpm),
            "wave": (100 * pulse.wave[-_WAVE_POINTS:]).round(3).tolist() if pulse else [],
        }

    def _run(self) -> None:
        try:
            self._measure()
        except Stopped:
            pass
        except StorageError as error:
            log.error("%s", error)
            self._end("fault", str(error))
        except Exception:
            log.exception("the measurement failed")
            self._end("fault", "the measurement failed; see the log")

    def _measure(self) -> None:
        try:
            with closing(self._feed()) as feed:
                self._simulated = feed.simulated
                result = measure_frames(feed, self._settings, self._equipment.parser, self)
                self.picture = None
                self._save(result)
                left = self._absent_s > _JUST_SEEN_S and not feed.ended
                self._end("gone" if left or result.refusal is Reason.PERSON_CHANGED else "done")
                if self.stage == "done" and self._face_in_view:
                    self._watch_until_gone(feed)
        except _WalkedAway:
            self._save(Result.unfinished(Reason.WALKED_AWAY, self._now_s))
            self._end("gone")
        except StorageError:
            raise
        except InputError as error:
            log.error("%s", error)
            if self.stage == "measuring":
                self._save(Result.unfinished(Reason.CAMERA_FAULT, self._now_s))
                self._end("camera_fault", str(error))

    def _save(self, result: Result) -> None:
        if self._stop.is_set():
            raise Stopped
        result = replace(result, source="kiosk", simulated=self._simulated)
        database = self._equipment.database
        self.record_id, self._report = measurements.save(database, self.patient, self.mode, result)
        age = age_years(self.patient.birth_year, clock.now().year)
        if measurements.concern_of(self._report, age) >= self._settings.board.call_from_concern:
            self._alert()
        outcome = result.refusal.value if result.refusal else "measured"
        log.info(
            "a session ended: %s",
            outcome,
            extra={"KIOSK_EVENT": "session", "KIOSK_OUTCOME": outcome},
        )

    def _end(self, stage: Stage, fault: str | None = None) -> None:
        self.touch()
        self.fault, self.stage = fault, stage

    def _watch_until_gone(self, feed: Feed) -> None:
        """The result is for the face that is there now, and leaves the screen when it does."""
        due_s = seen_s = self._now_s
        with closing(Observer(self._settings)) as observer:
            for frame in feed.frames():
                if frame.t_s < due_s:
                    continue
                due_s = frame.t_s + _WATCH_EVERY_S
                sample = observer.observe(frame)
                if sample.face or sample.repeated:
                    seen_s = frame.t_s
                elif frame.t_s - seen_s > (
                    1 if sample.stranger else self._settings.kiosk.walk_away_s
                ):
                    self._end("gone")
                    return
