"""BiSeNet face parsing (Yu and others 2018) through ONNX Runtime."""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np

from appliance import _jetson
from appliance.arrays import Array
from appliance.errors import InputError
from appliance.settings import VisionSettings
from appliance.text import require_file
from appliance.vision._tensorrt import EngineCache, missing_libraries

log = logging.getLogger(__name__)

INPUT_PX = 512
MASK_STRIDE = 2
_CLASSES = 19
_SKIN_CLASSES = [1, 10]  # skin and nose
_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)
_PROVIDERS = {
    "tensorrt": "TensorrtExecutionProvider",
    "cuda": "CUDAExecutionProvider",
    "cpu": "CPUExecutionProvider",
}


class _DidNotLoad(Exception):
    pass


class FaceParser:
    """Runs on the best provider that works. `fallback` says why it is not a better one."""

    def __init__(self, weights: Path, settings: VisionSettings) -> None:
        self.fallback: str | None = None
        self.rest_factor = 1  # stretches the time between runs beside a live camera
        try:
            require_file(weights)
            self._load(weights, settings)
        except InputError as error:
            raise InputError(f"face model {weights}: {error}") from error

    def skin(self, crop: Array) -> Array:
        """Which pixels of a square RGB crop of INPUT_PX are skin, at every MASK_STRIDE."""
        scores = self._scores(crop)[0, :, ::MASK_STRIDE, ::MASK_STRIDE]
        return scores[_SKIN_CLASSES].max(axis=0) >= scores.max(axis=0)

    def _scores(self, crop: Array) -> Array:
        batch = ((crop.astype(np.float32) / 255 - _MEAN) / _DEVIATION).transpose(2, 0, 1)[None]
        feed = {self._session.get_inputs()[0].name: np.ascontiguousarray(batch)}
        return self._session.run([self._session.get_outputs()[0].name], feed)[0]

    def _load(self, weights: Path, settings: VisionSettings) -> None:
        runtime = _onnxruntime()
        order = list(_PROVIDERS)
        passed_over = []
        wants_gpu = _jetson.is_jetson() and settings.provider != "cpu"
        fault = _jetson.wait_for_gpu() if wants_gpu else None
        for provider in order[
            order.index(settings.provider) if settings.provider != "auto" else 0 :
        ]:
            if _PROVIDERS[provider] not in runtime.get_available_providers():
                passed_over.append(f"{provider} is not installed")
                continue
            try:
                self._start(runtime, weights, provider, settings.engine_cache)
            except InputError:
                raise
            except Exception as error:  # ONNX Runtime's errors share no base class
                if provider == "cpu":
                    raise InputError(
                        "the weights are damaged or are not a BiSeNet; run 'make models' again"
                    ) from error
                missing = ", ".join(missing_libraries(runtime, provider))
                why = f"missing {missing}" if missing else fault or " ".join(str(error).split())
                passed_over.append(f"{provider} failed ({why[:200]})")
                continue
            self.provider = provider
            break
        if passed_over:
            self.fallback = f"BiSeNet runs on {self.provider}: {', '.join(passed_over)}."
            log.warning(self.fallback)

    def _start(self, runtime: Any, weights: Path, provider: str, cache: Path) -> None:
        if provider != "tensorrt":
            self._open(runtime, weights, provider, None)
            return
        engines = EngineCache(weights, cache, runtime.__version__)
        try:
            self._open(runtime, engines.model, provider, engines)
        except (InputError, _DidNotLoad):
            raise
        except Exception:
            if not engines.discard():
                raise
            self._open(runtime, engines.model, provider, engines)

    def _open(self, runtime: Any, model: Path, provider: str, engines: EngineCache | None) -> None:
        options = runtime.SessionOptions()
        options.log_severity_level = 4
        options.intra_op_num_threads = 1  # the frame loop needs the other cores
        options.enable_mem_pattern = False  # it holds one more block, and is no faster
        chain: list[Any] = list(_PROVIDERS.values())[list(_PROVIDERS).index(provider) :]
        if engines:
            chain[0] = (chain[0], engines.options())
        # Left to itself, ONNX Runtime drops to the CPU in silence.
        self._session = runtime.InferenceSession(
            str(model), options, providers=chain, enable_fallback=False
        )
        self._session.disable_fallback()
        if self._session.get_providers()[0] != _PROVIDERS[provider]:
            raise _DidNotLoad("its libraries did not load")
        # The first run builds the engine, and shows up weights of another kind.
        scores = self._scores(np.full((INPUT_PX, INPUT_PX, 3), 128, np.uint8))
        if scores.shape != (1, _CLASSES, INPUT_PX, INPUT_PX):
            raise InputError(f"its output is {scores.shape}, not {_CLASSES} classes of 512x512")
        if not np.isfinite(scores).all():
            raise ValueError("the output is not finite")


def _onnxruntime() -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError("ONNX Runtime is missing; on a Jetson, install onnxruntime-gpu") from error
    onnxruntime.set_default_logger_severity(4)
    return onnxruntime
