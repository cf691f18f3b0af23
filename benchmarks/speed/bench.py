"""What the parts share: the folder, the standard clip, the table and a timed process."""

import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from appliance.simulation.scenario import Scenario
from benchmarks.speed.clips import VGA, drawn

CLIP_S = 50


@dataclass(frozen=True)
class Run:
    lines: list[dict[str, Any]]
    wall_s: float
    cpu_s: float
    peak_mb: float


@dataclass
class Bench:
    folder: Path
    recordings: Path
    weights: Path
    fell_short: bool = False

    def __post_init__(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # else each run compiles the source again
        os.environ["XDG_DATA_HOME"] = str(self.folder / "nothing")  # no installed weights
        os.environ["PULSEKIOSK_SETTINGS"] = str(self.settings(""))

    def clip(self, size: tuple[int, int] = VGA) -> Path:
        return drawn(self.folder / f"good-{size[1]}.avi", Scenario(duration_s=CLIP_S), size)

    def checkout(self, commit: str) -> Path:
        """A clean copy of the project."""
        shutil.rmtree(folder := self.folder / commit, ignore_errors=True)
        folder.mkdir()
        source = subprocess.check_output(["git", "archive", commit])
        subprocess.run(["tar", "x", "-C", folder], input=source, check=True)
        return folder

    def settings(self, text: str, name: str = "default") -> Path:
        (path := self.folder / f"{name}.toml").write_text(text)
        return path

    def row(self, figure: str, target: str, measured: str, met: bool | None = None) -> None:
        self.fell_short |= met is not None and not met
        verdict = "" if met is None else "met" if met else "**short**"
        print(f"| {figure} | {target} | {measured} | {verdict} |", flush=True)


def timed(*command: str | Path, folder: Path | None = None) -> Run:
    """A whole process, start-up included, that prints one JSON object a line."""
    started_s = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, cwd=folder)
    with process.stdout:
        lines = [json.loads(line) for line in process.stdout if line.startswith(b"{")]
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    wall_s = time.monotonic() - started_s
    return Run(lines, wall_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 1000)


def measure(*arguments: str | Path, checkout: Path | None = None) -> Run:
    command = sys.executable, "-m", "appliance", "measure", "--json"
    return timed(*command, *arguments, folder=checkout)
