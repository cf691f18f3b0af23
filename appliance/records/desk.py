"""All that a nurse can see and change. Every call is audited."""

import json
import sqlite3
import time
from dataclasses import asdict
from typing import Any

from appliance import clock
from appliance.errors import InputError
from appliance.records import audit, outbox
from appliance.records.database import Database
from appliance.records.measurements import VITALS, insert, priority_of
from appliance.records.patient import Patient, age_years, checked_text
from appliance.vitals.norms import rmssd_for_age
from appliance.vitals.ranges import BANDS, band_of

PAGE = 50
MANUAL_LIMITS = {"heart_rate": (20, 300), "breathing_rate": (2, 90)}
_SELECT = """SELECT measurements.*, coalesce(outbox.state, 'nothing_to_send') AS sync_state,
    (SELECT json_extract(report, '$.rhythm.value') FROM details
        WHERE details.measurement_id = id) AS rhythm,
    hold, hold_detail FROM measurements LEFT JOIN outbox ON measurement_id = id"""

Record = dict[str, Any]


class NoSuchRecord(InputError):
    pass


class Desk:
    def __init__(self, database: Database, nurse: str) -> None:
        self._database = database
        self.nurse = nurse

    def queue(self, skip: int = 0) -> list[Record]:
        """What is not yet reviewed: out of range and failed first, then the longest waiting."""
        return self._list("view_queue", "review_state = 'pending'", "priority DESC, id", (), skip)

    def held(self) -> list[Record]:
        """What has been reviewed but cannot reach the clinic, and so still needs a nurse."""
        where = "state != 'sent' AND state = 'held' AND review_state != 'pending'"
        return self._list("view_held", where, "id DESC", (), 0)

    def history(self, patient_id: str | None = None, skip: int = 0) -> list[Record]:
        """Newest first, for one patient or for everyone."""
        if patient_id is None:
            return self._list("view_history", "1", "id DESC", (), skip)
        return self._list("view_history", "patient_id = ?", "id DESC", (patient_id,), skip)

    def record(self, record_id: int) -> Record:
        with self._database.writing() as connection:
            record = _find(connection, record_id)
            line, wave = _details(connection, record_id)
            audit.note(connection, self.nurse, "view", record_id)
        norm = None
        if record["rmssd"] is not None and record["age_years"] is not None:
            norm = rmssd_for_age(record["rmssd"], record["age_years"])
        return record | {"report": line, "wave": wave, "rmssd_for_age": norm and asdict(norm)}

    def confirm(self, record_id: int) -> None:
        self._review(record_id, "confirmed", None)

    def reject(self, record_id: int, reason: object) -> None:
        self._review(record_id, "rejected", checked_text(reason, "the reason", 200))

    def correct_patient(self, record_id: int, patient: Patient) -> None:
        with self._database.writing() as connection:
            before = _find(connection, record_id)
            age = age_years(patient.birth_year, _year_of(before))
            priority = priority_of(_details(connection, record_id)[0], age)
            connection.execute(
                "UPDATE measurements SET patient_id = ?, birth_year = ?, priority = ? WHERE id = ?",
                (patient.id, patient.birth_year, priority, record_id),
            )
            outbox.enqueue(connection, record_id)
            was = asdict(Patient(before["patient_id"], before["birth_year"]))
            audit.note(
                connection, self.nurse, "correct_id", record_id, was=was, now=asdict(patient)
            )

    def add_manual(self, patient: Patient, values: dict[str, object]) -> int:
        """A reading taken by hand is a record of its own, confirmed by whoever took it."""
        line: Record = {name: {"value": None} for name in VITALS}
        for name, (low, high) in MANUAL_LIMITS.items():
            value = values.get(name)
            if value is not None and not (isinstance(value, int | float) and low <= value <= high):
                raise InputError(f"the {name.replace('_', ' ')} must be from {low} to {high}")
            line[name]["value"] = value
        if all(line[name]["value"] is None for name in MANUAL_LIMITS):
            raise InputError("enter a heart rate, a breathing rate or both")
        line |= {"simulated": False, "site": None, "notes": []}
        with self._database.writing() as connection:
            record_id = insert(connection, patient, "manual", line, clock.now())
            self._set_review(connection, record_id, "confirmed", None)
            audit.note(connection, self.nurse, "add_manual", record_id)
        return record_id

    def note(self, action: str, record_id: int | None = None, **detail: Any) -> None:
        with self._database.writing() as connection:
            audit.note(connection, self.nurse, action, record_id, **detail)

    def _list(
        self, action: str, where: str, order: str, values: tuple[str, ...], skip: int
    ) -> list[Record]:
        with self._database.writing() as connection:
            query = f"{_SELECT} WHERE {where} ORDER BY {order} LIMIT {PAGE} OFFSET ?"
            records = [_record(row) for row in connection.execute(query, (*values, skip))]
            audit.note(connection, self.nurse, action, shown=[each["id"] for each in records])
        return records

    def _review(self, record_id: int, state: str, reason: str | None) -> None:
        with self._database.writing() as connection:
            was = _find(connection, record_id)["review_state"]
            self._set_review(connection, record_id, state, reason)
            outbox.enqueue(connection, record_id)
            audit.note(connection, self.nurse, state, record_id, was=was, reason=reason)

    def _set_review(
        self, connection: sqlite3.Connection, record_id: int, state: str, reason: str | None
    ) -> None:
        connection.execute(
            """UPDATE measurements SET review_state = ?, review_reason = ?, reviewed_by = ?,
            reviewed_at = ? WHERE id = ?""",
            (state, reason, self.nurse, time.time(), record_id),
        )


def _find(connection: sqlite3.Connection, record_id: int) -> Record:
    row = connection.execute(f"{_SELECT} WHERE id = ?", (record_id,)).fetchone()
    if row is None:
        raise NoSuchRecord("there is no such record")
    return _record(row)


def _details(connection: sqlite3.Connection, record_id: int) -> tuple[Record, Record | None]:
    query = "SELECT report, wave FROM details WHERE measurement_id = ?"
    line, wave = connection.execute(query, (record_id,)).fetchone()
    return json.loads(line), wave and json.loads(wave)


def _year_of(record: Record) -> int:
    return clock.Moment(record["measured_at"], record["boot_id"], record["since_boot_s"]).year


def _record(row: sqlite3.Row) -> Record:
    record = dict(row)
    age = record["age_years"] = age_years(record["birth_year"], _year_of(record))
    bands = {name: band_of(name, record[name], age) for name in BANDS}
    return record | {"bands": {name: band and asdict(band) for name, band in bands.items()}}
