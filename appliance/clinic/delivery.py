"""Brings the server into line with one record as it is now. Doing so twice changes nothing.

A request may be lost, or arrive after a later one. So a create is conditional on the identifier
and an update on the version that was read, and a chart is noted before anything is sent to it.
"""

from datetime import datetime

from appliance.clinic import resources
from appliance.clinic.client import Client, Resource
from appliance.clinic.faults import Held, Hold, Unavailable
from appliance.records import outbox
from appliance.records.database import Database
from appliance.records.outbox import Item
from appliance.settings import ANY_SYSTEM, ClinicSettings

_WITHDRAWN = resources.STATUSES["rejected"]


class Courier:
    def __init__(self, database: Database, settings: ClinicSettings, client: Client) -> None:
        self._database, self._settings, self._client = database, settings, client
        self._device_id: str | None = None

    def deliver(self, item: Item) -> None:
        """Raises Held or Unavailable if the server is not yet in line."""
        record = item.record
        if any(placement.url != self._client.url for placement in item.placements):
            raise Held(Hold.OTHER_SERVER)
        rejected = record["review_state"] == "rejected"
        if (
            record["simulated"]
            and not self._settings.test_server
            and (item.placements or not rejected)
        ):
            raise Held(Hold.SIMULATED)
        chart, held = None, None
        if not rejected:
            try:
                chart = self._chart_for(item)
            except Held as reason:
                held = reason  # it must still leave the wrong chart
        for old in dict.fromkeys(each.chart for each in item.placements if each.chart != chart):
            self._put(item, old, _WITHDRAWN)
        if held:
            raise held
        if chart is not None:
            self._put(item, chart, resources.STATUSES[record["review_state"]])

    def _chart_for(self, item: Item) -> str:
        record, settings = item.record, self._settings
        for placement in item.placements:
            if (placement.patient_id, placement.birth_year) == (
                record["patient_id"],
                record["birth_year"],
            ):
                return placement.chart
        needs_review = settings.hold_until_review or record.get("others_in_view")
        if needs_review and record["review_state"] == "pending":
            raise Held(Hold.AWAITING_REVIEW)
        if not record["clock_set"]:
            raise Held(Hold.TIME_UNKNOWN)
        chart = self._find_patient(record["patient_id"], record["birth_year"])
        if not self._client.clocks_agree:
            error_s = self._client.clock_error_s
            raise Unavailable(
                f"this kiosk's clock is {abs(error_s) / 60:.0f} min from the server's"
            )
        outbox.place(self._database, item, self._client.url, chart)
        return chart

    def _find_patient(self, patient_id: str, birth_year: int | None) -> str:
        system = self._settings.patient_system
        matches, more = self._client.search(
            "Patient", [(None if system == ANY_SYSTEM else system, patient_id)]
        )
        if len(matches) > 1 or more:
            raise Held(Hold.SEVERAL_MATCHES)
        if not matches:
            raise Held(Hold.NO_MATCH)
        (patient,) = matches
        merged = any(link.get("type") == "replaced-by" for link in patient.get("link", []))
        if merged or patient.get("active") is False:
            raise Held(Hold.CHART_CLOSED)
        if birth_year and (born := patient.get("birthDate")) and born[:4] != str(birth_year):
            raise Held(Hold.OTHER_YEAR)
        return patient["id"]

    def _put(self, item: Item, chart: str, status: str) -> None:
        wanted = resources.observations(item.record, chart, self._device(), status)
        stored = {_key(each): each for each in self._read_back(wanted)}
        for observation in wanted:
            # Even a withdrawn one is created: its original may be on the way, and must find it.
            current = stored.get(_key(observation)) or self._create(observation)
            if not _agree(current, observation):
                current = self._client.replace(current, observation) or self._read_one(observation)
                if current.get("status") != status:
                    raise Held(Hold.REFUSED, f"It kept the status {current.get('status')}.")

    def _device(self) -> str:
        if self._device_id is None:
            device = resources.device(outbox.kiosk_uuid(self._database), self._settings.kiosk_name)
            self._device_id = (self._read_back([device]) or [self._create(device)])[0]["id"]
        return self._device_id

    def _create(self, resource: Resource) -> Resource:
        created = self._client.create_once(resource)
        return created if created and "id" in created else self._read_one(resource)

    def _read_one(self, resource: Resource) -> Resource:
        if not (found := self._read_back([resource])):
            raise Unavailable("the server does not show what it has just accepted")
        return found[0]

    def _read_back(self, wanted: list[Resource]) -> list[Resource]:
        identifiers: list[tuple[str | None, str]] = [
            (resources.URI_SYSTEM, _key(each)) for each in wanted
        ]
        return self._client.search(wanted[0]["resourceType"], identifiers)[0]


def _key(resource: Resource) -> str:
    """A server may add identifiers of its own."""
    return next(
        own["value"] for own in resource["identifier"] if own.get("system") == resources.URI_SYSTEM
    )


def _agree(stored: Resource, wanted: Resource) -> bool:
    """`issued` changes with each review, so a change and its reversal still make a new version."""
    try:
        issued = datetime.fromisoformat(stored["issued"].replace("Z", "+00:00"))
    except (KeyError, ValueError):
        return False
    return stored.get("status") == wanted["status"] and issued == datetime.fromisoformat(
        wanted["issued"]
    )
