"""Switches each of the pulse's rules off in turn, and prints the counts that change.

A rule stays only while some count gets worse without it. Each case is judged once, as a whole.
Run it as `python -m benchmarks.pulse_rules FOLDER`.
"""

import argparse
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from numpy import inf

from appliance.common.arrays import Array
from appliance.evaluation.case import Case
from appliance.evaluation.datasets import find_cases
from appliance.evaluation.reference import Reference
from appliance.simulation.physiology.vital_signs import physiology_of
from appliance.simulation.scenario import Scenario
from appliance.simulation.traces import pulse_trace, pulseless_trace, sine_trace
from appliance.vitals.pulse import decision, estimate
from appliance.vitals.pulse.skin_signal import SkinSignal
from appliance.vitals.reading import Reading
from appliance.vitals.recording import Recording
from benchmarks.other_noise import is_wrong
from tests.support import hearts

_BREATHS_PER_MIN = 18


def _never(*_: Any) -> bool:
    return False


# Each rule's module, a name in it, and the value that switches the rule off.
RULES = {
    "a weak beat halfway": (estimate, "has_a_beat_between", _never),
    "the chest explains a swing": (estimate, "follows_breathing", _never),
    "a chance of half or double": (estimate, "_RIVAL_CHANCE", 1),
    "healthy intervals": (estimate, "varies_healthily", _never),
    "more odds for an agreed rate": (estimate, "_AGREED_ODDS", 0),
    "less for a part of the time": (estimate, "_LEFT_OUT_ODDS", 0),
    "less for an uneven count": (estimate, "_UNEVEN_COUNT_ODDS", 0),
    "less for an unvouched rate": (estimate, "_UNVOUCHED_ODDS", 0),
    "a steady rhythm in the colour of blood": (estimate, "is_plainly_blood", _never),
    "artefacts are rarer": (estimate, "_RARER_ARTEFACT_ODDS", 0),
}


def made_cases(seed: int) -> Iterator[Case]:
    """One of each kind that the recordings lack."""
    draw = np.random.default_rng(seed).uniform

    def heart(kind: str, intervals_s: Array, **how: Any) -> Case:
        rows = hearts.face_trace(intervals_s, seed=seed, **{"noise": draw(0.05, 0.4)} | how)
        return Case(kind, kind, rows, Reference(hearts.beat_times_s(intervals_s) + 0.08))

    def simulated(kind: str, **fields: Any) -> Case:
        scenario = Scenario(duration_s=40, seed=seed, **fields)
        return Case(kind, kind, pulse_trace(scenario), Reference(physiology_of(scenario).beats_s))

    fast_s = hearts.wandering_intervals(draw(120, 170), 0.015, seed)
    yield heart("alternating", fast_s, heights=hearts.alternating(fast_s, draw(0.25, 0.45)))
    slow_s = hearts.wandering_intervals(draw(34, 40), 0.02, seed)
    yield heart("slow with a bump", slow_s, bump=(draw(0.7, 0.95), draw(0.34, 0.42)))
    yield heart("slow and scattered", hearts.scattered_intervals(draw(31, 40), 0.16, seed))
    yield heart("swing", hearts.breathing_intervals(draw(62, 108), _BREATHS_PER_MIN, draw(60, 110)))
    even_s = hearts.even_intervals(draw(60, 90))
    yield heart("change", np.r_[even_s[:25], 0.65 * even_s])
    yield heart("run", np.insert(even_s, 20, [draw(0.35, 0.42)] * 10), depth=draw(0.0007, 0.002))
    yield simulated("dropped", rhythm="dropped", rate_bpm=draw(50, 90), drop_every=3 + seed % 5)
    yield simulated("lamp", flicker=0.008, flicker_per_min=draw(50, 160), flicker_colour="green")
    yield simulated("panting", rate_bpm=draw(110, 160), breaths_per_min=draw(38, 58), breath_tint=3)
    one, other = (simulated("", rate_bpm=draw(*span)).recording for span in ((55, 75), (88, 120)))
    yield Case("two people", "two people", (one + other) / 2, Reference())
    for rate_bpm in draw(42, 190, 3):
        rows = sine_trace(rate_bpm, overtone=(draw(0, 0.5), draw(0, 6.3)), noise=0.01, seed=seed)
        yield Case("sine", "sine", rows, Reference(np.arange(0, 40, 60 / rate_bpm)))
    rows = sine_trace(rate_bpm, colour=(draw(0.45, 0.55), 1, draw(0.7, 0.9)), noise=0.01, seed=seed)
    yield Case("pale sine", "pale sine", rows, Reference(np.arange(0, 40, 60 / rate_bpm)))
    for _ in range(3):
        fast_s = hearts.wandering_intervals(draw(145, 170), 0.015, seed)
        heights = hearts.alternating(fast_s, draw(0.22, 0.3))
        yield heart("nearly halved", fast_s, heights=heights, noise=draw(0.02, 0.15))
    swing_s = hearts.breathing_intervals(draw(62, 108), _BREATHS_PER_MIN, draw(60, 110))
    yield heart("swing", swing_s, depth=draw(0.0006, 0.0012))
    for number in range(10 * seed, 10 * seed + 10):
        yield Case("no pulse", "no pulse", pulseless_trace(400_000 + number)[1], Reference())


def counted(case: Case) -> Counter[tuple[str, str]]:
    t_s, colours = case.recording[:, 0], case.recording[:, None, 1:]
    signal = SkinSignal.of(Recording(t_s - t_s[0], ("skin",), colours, np.ones(1)))
    if case.group == "swing":
        turns = _BREATHS_PER_MIN / 60 * signal.grid.t_s
        signal = replace(signal, chest=0.001 * np.sin(2 * np.pi * turns))
    found = decision.decide(signal, signal.shares, (30, 220), decision.Gate())
    rate, rhythm = found.rate_bpm, found.rhythm
    lowest_bpm, highest_bpm = found.rate_range_bpm or (0, inf)
    given = isinstance(rate, Reading)
    counts = {
        "a rate": given,
        "wrong": given and is_wrong(case, rate),
        "past a limit": not given and (lowest_bpm > 110 or highest_bpm < 41),
        "even": given and rhythm.value == "even",
        "surely even": given and rhythm.value == "even" and rhythm.sure,
        "maybe uneven": rhythm.suspect,
        "uneven": rhythm.value == "uneven",
    }
    return Counter((case.group, name) for name, holds in counts.items() if holds)


def changes_without_each_rule(case: Case) -> Iterator[tuple[str, Counter[tuple[str, str]]]]:
    costly = {name: _once(getattr(estimate, name)) for name in ("extract_features", "predict")}
    with patch.multiple(estimate, **costly):
        with_all = counted(case)
        for rule, switch in RULES.items():
            with patch.object(*switch):
                change = counted(case)
            change.subtract(with_all)
            yield rule, change


def _once(function: Callable[..., Any]) -> Callable[..., Any]:
    """It runs once for each array that it is given first."""
    known = {}

    def remembered(first: Array, *rest: Any) -> Any:
        if (key := first.tobytes()) not in known:
            known[key] = function(first, *rest)
        return known[key]

    return remembered


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="it holds traces, well and ward-faces")
    folder = parser.parse_args().folder
    cases = [case for seed in range(20) for case in made_cases(seed)]
    for name in ("traces", "well", "ward-faces"):
        for case in find_cases(folder / name):
            cases.append(replace(case, group=f"real, {case.reference.rhythm or 'even'}"))
    changes = defaultdict(Counter)
    for case in cases:
        for rule, change in changes_without_each_rule(case):
            changes[rule].update(change)
    print(f"| without | what changes, in {len(cases)} cases |\n|---|---|")
    for rule, change in changes.items():
        cells = (f"{group}: {name} {by:+}" for (group, name), by in sorted(change.items()) if by)
        print(f"| {rule} | {'; '.join(cells) or 'nothing'} |")


if __name__ == "__main__":
    main()
