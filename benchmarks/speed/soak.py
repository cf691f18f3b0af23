"""Whether the service grows over 500 sessions, each with BiSeNet and a socket watching."""

import re
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import simple_websocket

from appliance.simulation.scenario import Scenario
from benchmarks.speed.bench import Bench
from benchmarks.speed.clips import drawn
from benchmarks.speed.service import Service, running

_SESSIONS, _WARM = 500, 20
_PALM_EVERY = 10
_FLAT_WITHIN = 0.03


def soak(bench: Bench) -> None:
    """The sessions are the shortest that the settings allow, and their frames come hurried."""
    clip = drawn(bench.folder / "soak.avi", Scenario(duration_s=25, fps=12))
    brief = bench.settings("[session]\nsettle_s = 0\nrecord_s = 15\npalm_wait_s = 5\n", "brief")
    with running(bench, clip, "hurried", "--settings", brief) as service:
        sizes = np.array([_session(service, number) for number in range(1, _SESSIONS + 1)])
        peak_mb = sum(_peak_mb(each.pid) for each in service.processes)
    np.savetxt(bench.folder / "soak.csv", sizes, "%g", ",", header="mb,threads,files,answered")
    early, late = (np.median(sizes[end - 10 : end], axis=0) for end in (_WARM + 5, _SESSIONS))
    bench.row(
        f"service memory, session {_WARM} and {_SESSIONS}",
        "700 MB, flat",
        f"{early[0]:.0f} and {late[0]:.0f} MB; at most {peak_mb:.0f} MB",
        peak_mb <= 700 and late[0] <= (1 + _FLAT_WITHIN) * early[0],
    )
    bench.row(
        "its threads; its open files",
        "flat",
        f"{early[1]:.0f} and {late[1]:.0f}; {early[2]:.0f} and {late[2]:.0f}",
        (late[1:3] <= early[1:3]).all(),
    )
    assert sizes[:, 3].mean() > 0.8, "most sessions must give a result"


def _peak_mb(pid: int) -> float:
    """The kernel's own high-water mark, which also sees what lies between two samples."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024e-6


def _session(service: Service, number: int) -> tuple[float, int, int, bool]:
    """Memory is taken as the result shows; threads and files once the kiosk is at rest."""
    mode = "auto" if number % _PALM_EVERY else "palm"  # which loads the hand model too
    address = str(service.client.base_url).replace("http", "ws") + "ws"
    with closing(simple_websocket.Client.connect(address)):
        service.client.post("/api/start", json={"patient_id": f"P{number}", "mode": mode})
        answered = service.result(poll_s=0.1)["heart_rate"]["value"] is not None
        memory_mb = sum(each.memory_info().rss for each in service.processes) / 1e6
        service.client.post("/api/finish", json={})
    if number <= _WARM + 5 or number > _SESSIONS - 10:
        time.sleep(1)
    threads = sum(each.num_threads() for each in service.processes)
    return memory_mb, threads, sum(each.num_fds() for each in service.processes), answered
