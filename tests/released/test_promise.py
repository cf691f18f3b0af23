"""A program written against a release keeps working. Add each new release to RELEASES."""

import json
import os
import subprocess
import sys
from pathlib import Path

import griffe
import pytest

PROJECT = Path(__file__).parents[2]
RELEASES = ("fc61f63",)


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    command = ["git", "archive", request.param, "appliance", "kiosk_ui"]
    archive = subprocess.run(command, cwd=PROJECT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history does not hold {request.param}")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
    return folder


def breakages(package, old_folder, new_folder):
    old, new = (
        griffe.load(package, search_paths=[folder], try_relative_path=False, allow_inspection=False)
        for folder in (old_folder, new_folder)
    )
    # A corrected limit or default is no break.
    allowed = (griffe.AttributeChangedValueBreakage, griffe.ParameterChangedDefaultBreakage)
    found = griffe.find_breaking_changes(old, new)
    return [
        f"{each.obj.path}: {each.kind.value}" for each in found if not isinstance(each, allowed)
    ]


@pytest.mark.parametrize("package", ["appliance", "kiosk_ui"])
def test_its_names_and_arguments_remain(release, package):
    assert breakages(package, release, PROJECT) == []
    assert breakages(package, PROJECT, release) or package == "kiosk_ui", "the check can fail"


def test_its_routes_flags_settings_and_result_keys_remain(release):
    def surface_of(folder):
        command = [sys.executable, Path(__file__).with_name("surface.py")]
        printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(folder)})
        origin, names = json.loads(printed)
        assert origin.startswith(str(folder))
        return set(names)

    old = surface_of(release)
    assert {"POST /api/start", "measure --json", "result.heart_rate.start_s"} <= old
    assert old - surface_of(PROJECT) == set()
