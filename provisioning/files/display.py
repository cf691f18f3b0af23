"""Keeps the monitor lit and turned, also one that wakes after X has started."""

import re
import subprocess

_OUTPUT = re.compile(r"^(\S+) connected (?:primary )?(\d+x\d+\S* )?(left|right|inverted)?", re.M)


def mending(listing: str, rotation: str) -> list[str]:
    """The xrandr arguments that put right what its `listing` shows; none if all is well."""
    outputs = _OUTPUT.findall(listing)
    lit = [output for output in outputs if output[1]]
    for name, mode, turned in (lit or outputs)[:1]:
        if not mode or (turned or "normal") != rotation:
            return ["--output", name, "--auto", "--primary", "--rotate", rotation]
    return []


def mend(rotation: str) -> None:
    listing = _xrandr("--current")
    if not any(mode for _, mode, _ in _OUTPUT.findall(listing)):
        listing = _xrandr("--query")  # it probes the cables, which can make a lit screen blink
    if arguments := mending(listing, rotation):
        _xrandr(*arguments)


def _xrandr(*arguments: str) -> str:
    return subprocess.run(["xrandr", *arguments], stdout=subprocess.PIPE, text=True).stdout
