"""GPIO, disk, clock, temperature and the clinic."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from appliance import clock
from appliance.board.panel import Panel
from appliance.board.thermal import hottest_c
from appliance.doctor._clinic import clinic_findings
from appliance.doctor.finding import Finding, judge
from appliance.errors import InputError
from appliance.records.database import FILE_NAME, Database
from appliance.settings import Settings

_LEAST_FREE_MB = 500


def check_gpio(settings: Settings) -> Iterator[Finding]:
    try:
        with closing(Panel(settings.board)) as panel:
            stuck = panel.button_pressed
    except InputError as error:
        fix = "check the line's name, that this user is in the 'gpio' group, and stop the kiosk"
        yield Finding("gpio", "fail", str(error), fix)
        return
    found = (
        "the button reads as pressed"
        if stuck
        else ", ".join(settings.board.lines()) or "no pins are set"
    )
    yield judge("gpio", not stuck, found, "wire the button to ground, with a pull-up to 3.3 V")


def check_disk(folder: Path) -> Iterator[Finding]:
    folder = folder.expanduser().resolve()
    free_mb = (
        shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists())).free
        / 1e6
    )
    fix = "free some space, or shorten records.retention_days"
    yield judge("disk", free_mb > _LEAST_FREE_MB, f"{free_mb:,.0f} MB free for {folder}", fix)
    if (folder / FILE_NAME).exists():
        try:
            Database(folder).require_room()
            yield Finding("records", "ok", "the database is whole and can be written")
        except InputError as error:
            yield Finding("records", "fail", str(error), "see 'make restore'")


def check_clock() -> Iterator[Finding]:
    moment, fix = clock.now(), "give the device a time server, and a battery for its clock"
    if not moment.clock_set:
        yield Finding("clock", "fail", f"it reads {clock.iso(moment.at)}", fix)
        return
    try:
        command = ["timedatectl", "show", "--property=NTPSynchronized", "--value"]
        synced = subprocess.run(command, capture_output=True, timeout=5).stdout.strip() == b"yes"
    except (OSError, subprocess.TimeoutExpired):
        synced = False
    found = f"{clock.iso(moment.at)}, {'' if synced else 'not known to be '}synchronised"
    yield judge("clock", synced, found, fix, "warn")


def check_temperature(settings: Settings) -> Iterator[Finding]:
    if (now_c := hottest_c()) is None:
        yield Finding("temperature", "warn", "no sensor can be read", "keep the vents clear")
    else:
        yield judge(
            "temperature",
            now_c < settings.board.hot_c,
            f"{now_c:.0f} °C",
            "check the fan and the vents",
        )


def check_clinic(settings: Settings) -> Iterator[Finding]:
    """It searches for nobody, and writes nothing."""
    return clinic_findings(settings.clinic)
