"""The chime and the spoken prompts. Only the page's fixed texts can be spoken: no ID, no number."""

import io
import shutil
import subprocess
import wave
from functools import cache, lru_cache

import numpy as np
from flask import Response, abort

from kiosk_ui.languages import LANGUAGES, _fixed_texts

_RATE_HZ = 22050
_CHIME_HZ, _CHIME_STEP_S = (784, 659, 523), 0.35
_WORDS_PER_MIN = 140
_MOST_TEXTS = 8


def can_speak() -> bool:
    return shutil.which("espeak-ng") is not None


def chime() -> Response:
    return Response(_chime(), mimetype="audio/wav")


def speech(language: str, texts: list[str]) -> Response:
    known = language in LANGUAGES and _fixed_texts(language).issuperset(texts)
    if not known or not 0 < len(texts) <= _MOST_TEXTS:
        abort(404, "there is no such prompt")
    try:
        return Response(_spoken(language, tuple(texts)), mimetype="audio/wav")
    except (OSError, subprocess.SubprocessError, wave.Error, EOFError):
        abort(503, "espeak-ng is missing or failed")


@cache
def _chime() -> bytes:
    t_s = np.arange(0, 2, 1 / _RATE_HZ)
    since_s = np.maximum(t_s[:, None] - _CHIME_STEP_S * np.arange(len(_CHIME_HZ)), 0)
    notes = np.sin(2 * np.pi * since_s * _CHIME_HZ) * np.exp(-4 * since_s)
    return _wav((18000 * notes.sum(axis=1)).astype("<i2").tobytes(), _RATE_HZ)


@lru_cache(maxsize=16)
def _spoken(language: str, texts: tuple[str, ...]) -> bytes:
    command = ["espeak-ng", "-v", language, "-s", str(_WORDS_PER_MIN), "-b", "1", "--stdout"]
    text = "\n\n".join(texts).encode()
    sound = subprocess.run(command, input=text, capture_output=True, timeout=10, check=True).stdout
    # Written to a pipe, its header has no true length, which a browser needs.
    with wave.open(io.BytesIO(sound)) as file:
        return _wav(file.readframes(len(sound)), file.getframerate())


def _wav(samples: bytes, rate_hz: int) -> bytes:
    with wave.open(out := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, rate_hz, 0, "NONE", ""))
        file.writeframes(samples)
    return out.getvalue()
