"""`make test-device`: one guest's life, in order, from a bare system to decommissioning."""

import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import cv2
import pytest
from guest import PROJECT, Guest
from test_bisenet import tiny_parser_graph

BUNDLES = PROJECT / "out/bundles"
TARGET = "bookworm-x86_64"
START = """python3 -c 'import urllib.request as r
r.urlopen("http://127.0.0.1:8080/api/start",
    b"{\\"patient_id\\": \\"KEEP-ME\\", \\"mode\\": \\"palm\\"}")'"""


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    guest = Guest(tmp_path_factory.mktemp("guest"))
    try:
        subprocess.run(
            ["make", "bundle", f"TARGET={TARGET}", "WEIGHTS=none"], cwd=PROJECT, check=True
        )
        guest.wait_until(lambda: guest.run("hostname"))
        yield guest
    finally:
        guest.process.kill()


@pytest.fixture(scope="module")
def site(guest):
    return {
        "kiosk_weights": str(tiny_parser_graph(guest.folder / "tiny.onnx")),
        "kiosk_nurses": {"Day shift": "481516"},
        "kiosk_settings": "[session]\npalm_wait_s = 8\n[kiosk]\nresult_s = 3\n",
    }


def records(guest):
    return guest.run("kioskctl run /opt/pulsekiosk/current export --csv")


def test_provisioning_with_no_internet(guest, site):
    assert guest.make("provision", f"BUNDLE={BUNDLES}", **site).returncode == 0
    assert guest.run("kioskctl run /opt/pulsekiosk/current nurse list") == "Day shift"


def test_a_second_run_changes_nothing(guest, site):
    assert re.search(
        r"changed=0 .*failed=0", guest.make("provision", f"BUNDLE={BUNDLES}", **site).stdout
    )


def test_the_kiosk_and_its_screen_are_up_after_a_reboot(guest):
    boot = guest.run("cat /proc/sys/kernel/random/boot_id")
    guest.run("systemctl reboot")
    guest.wait_until(lambda: guest.run("cat /proc/sys/kernel/random/boot_id") not in ("", boot))
    guest.wait_until_healthy()

    def shows_the_start_button():
        picture = cv2.imread(str(guest.screenshot()))
        cv2.imwrite(str(PROJECT / "out/guest/screen.png"), picture)
        return (picture == (0x72, 0x66, 0x0A)).all(axis=2).mean() > 0.04

    guest.wait_until(shows_the_start_button, 180)
    before = guest.unit("pulsekiosk-screen")
    guest.run(
        f"kill -KILL $(cat /proc/{guest.unit('pulsekiosk-screen', 'MainPID')}/task/*/children)"
    )
    guest.wait_until(lambda: guest.unit("pulsekiosk-screen") not in ("", before), 60)
    guest.wait_until(shows_the_start_button, 180)
    assert guest.make("status").returncode == 0


def test_frames_go_through_the_real_v4l2_code(guest):
    guest.run(START)
    guest.wait_until(lambda: guest.run("journalctl -o cat KIOSK_EVENT=session"))
    assert re.search("KEEP-ME.*no_palm", records(guest)), "a test pattern has no pulse"
    assert "no_palm" in guest.run("journalctl -o cat KIOSK_EVENT=session KIOSK_OUTCOME=no_palm")
    assert "KEEP-ME" not in guest.make("logs").stdout
    assert re.search(r"frame rate +[\d.]+ frames/s", guest.make("doctor").stdout)


def test_a_camera_that_comes_back_under_a_new_name_is_found(guest):
    guest.wait_until_healthy()
    guest.run("echo vivid.0 > /sys/bus/platform/drivers/vivid/unbind")
    guest.wait_until(lambda: "camera" in guest.health()["problems"], 5)
    assert "/dev/video" not in guest.run("ls -l /proc/[0-9]*/fd"), "the lost camera is let go"
    guest.run("modprobe -r vivid; modprobe vivid vid_cap_nr=7")
    guest.wait_until_healthy()
    assert guest.run("ls /dev/video*") == "/dev/video7"


@pytest.mark.parametrize("signal", ["KILL", "STOP"])
def test_it_restarts_after_a_kill_and_after_a_hang(guest, signal):
    before = guest.unit("pulsekiosk")
    guest.run(f"systemctl kill --signal {signal} pulsekiosk")
    guest.wait_until(lambda: guest.unit("pulsekiosk") not in ("", before), 90)
    guest.wait_until_healthy()


def test_a_bad_update_goes_back_with_the_records_intact(guest, site):
    """This release migrates the database to a format of its own, and then cannot serve."""
    with tarfile.open(BUNDLES / TARGET / "bundle.tar") as bundle:
        name = next(name for name in bundle.getnames() if "pulsekiosk-0" in name)
        wheel = guest.folder / Path(name).name
        additions = {
            "appliance/records/schema.py": b'MIGRATIONS += (("DELETE FROM measurements",),)\n',
            "kiosk_ui/app.py": b"def create_app(kiosk): raise RuntimeError\n",
        }
        with zipfile.ZipFile(bundle.extractfile(name)) as good, zipfile.ZipFile(wheel, "w") as bad:
            for member in good.namelist():
                bad.writestr(member, good.read(member) + additions.get(member, b""))
    command = [sys.executable, PROJECT / "provisioning/bundle.py", TARGET, guest.folder / "bad"]
    subprocess.run([*command, "--offline", "--wheel", wheel], check=True)
    before, release = records(guest), guest.run("readlink /opt/pulsekiosk/current")
    done = guest.make("update", f"BUNDLE={guest.folder}/bad", **site)
    shutil.rmtree(guest.folder / "bad")
    assert done.returncode != 0 and "failed its health check" in done.stdout
    guest.wait_until_healthy()
    assert records(guest) == before and guest.run("readlink /opt/pulsekiosk/current") == release


def test_an_update_waits_for_an_idle_kiosk_and_can_be_rolled_back(guest, site):
    changed = site | {"kiosk_settings": site["kiosk_settings"] + "supervised = true\n"}
    assert guest.make("update", **changed).returncode == 0
    guest.run(START)
    assert "still in use" in guest.make("rollback", kiosk_idle_wait_s=2).stdout
    guest.run(START.replace("start", "cancel"))
    assert guest.make("rollback").returncode == 0
    assert "supervised" not in guest.run("cat /etc/pulsekiosk/settings.toml")


def test_backup_restore_and_decommission(guest, site):
    assert guest.make("backup", f"BACKUP={guest.folder}").returncode == 0
    (backup,) = guest.folder.glob("guest/*.sqlite3")
    before = records(guest)
    unreachable = '[clinic]\nurl = "http://127.0.0.1:8103/fhir"\npatient_system = "*"\n'
    assert guest.make("update", **site | {"kiosk_settings": unreachable}).returncode == 0
    save = "measure simulated:duration_s=12,fps=15 --save --patient UNSENT"
    guest.run(f"kioskctl run /opt/pulsekiosk/current {save}")
    assert "Results wait to be sent (1)" in guest.make("decommission", "CONFIRM=yes").stdout
    assert guest.make("restore", f"BACKUP={backup}").returncode == 0 and records(guest) == before
    assert guest.make("decommission", "CONFIRM=yes").returncode == 0
    assert guest.run("ls -d /opt/pulsekiosk /var/lib/pulsekiosk; id pulsekiosk") == ""
