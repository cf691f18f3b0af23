"""Delivers by FHIR, in the way that the server allows."""

import math
import time
from contextlib import suppress

from appliance.clinic._abilities import Abilities
from appliance.clinic._create_only import CreateOnly
from appliance.clinic._way import require_this_server
from appliance.clinic.client import Client
from appliance.clinic.delivery import Courier, _DropsIdentifiers
from appliance.clinic.faults import Held, Unavailable
from appliance.records import outbox
from appliance.records.database import Database
from appliance.records.outbox import Item
from appliance.settings import ANY_SYSTEM, ClinicSettings

_ASK_AGAIN_S = 3600


def way_for(settings: ClinicSettings, abilities: Abilities) -> str:
    if settings.fhir_way != "auto":
        return settings.fhir_way
    return "create_only" if abilities.missing_for_the_full_way else "full"


class FhirWay:
    def __init__(self, database: Database, settings: ClinicSettings) -> None:
        self._database, self._settings = database, settings
        self._client = Client(settings)
        self._full = Courier(database, settings, self._client)
        self._create_only = CreateOnly(database, settings, self._client, self._abilities)
        self._known, self._asked_s = Abilities("", {}), -math.inf

    @property
    def good_replies(self) -> int:
        return self._client.good_replies

    def deliver(self, item: Item) -> None:
        require_this_server(self._database, item, self._settings)
        if item.record["review_state"] == "rejected" and not item.placements:
            return
        # A record keeps the way by which it first left.
        way = next((each.way for each in item.placements if each.way), None) or self._way()
        if way == "create_only":
            self._create_only.deliver(item)
            return
        try:
            self._full.deliver(item)
        except _DropsIdentifiers:
            outbox._drops_identifiers(self._database, self._client.url, learnt=True)
            outbox._set_way(self._database, item, "create_only")
            raise Unavailable(
                "the server drops our identifiers; it now gets creates only"
            ) from None

    def compare_clocks(self) -> None:
        system = self._settings.patient_system
        with suppress(Held):
            self._client.search("Patient", [(None if system == ANY_SYSTEM else system, "0")])

    def close(self) -> None:
        self._client.close()

    def _way(self) -> str:
        if self._settings.fhir_way != "auto":
            return self._settings.fhir_way
        if "Observation create" in self._abilities().missing_for_any_way:
            raise Unavailable("the server takes no Observations; send HL7 v2 instead")
        drops = outbox._drops_identifiers(self._database, self._client.url)
        return "create_only" if drops else way_for(self._settings, self._abilities())

    def _abilities(self) -> Abilities:
        if self._settings.fhir_way == "auto" and time.monotonic() - self._asked_s > _ASK_AGAIN_S:
            self._known, self._asked_s = Abilities.of(self._client), time.monotonic()
        return self._known
