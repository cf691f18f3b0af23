"""BiSeNet face parsing (Yu and others 2018) through ONNX Runtime."""

import hashlib
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np

from appliance.arrays import Array
from appliance.errors import InputError
from appliance.settings import VisionSettings
from appliance.text import require_file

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
                passed_over.append(f"{provider} failed ({' '.join(str(error).split())[:200]})")
                continue
            self.provider = provider
            break
        if passed_over:
            self.fallback = f"BiSeNet runs on {self.provider}: {', '.join(passed_over)}."
            log.warning(self.fallback)

    def _start(self, runtime: Any, weights: Path, provider: str, cache: Path) -> None:
        options = runtime.SessionOptions()
        options.log_severity_level = 4
        options.intra_op_num_threads = 1  # the frame loop needs the other cores
        options.enable_mem_pattern = False  # it holds one more block, and is no faster
        chain: list[Any] = list(_PROVIDERS.values())[list(_PROVIDERS).index(provider) :]
        if provider == "tensorrt":
            chain[0] = (chain[0], _tensorrt_options(weights, cache, runtime.__version__))
        # Left to itself, ONNX Runtime drops to the CPU in silence.
        self._session = runtime.InferenceSession(
            str(weights), options, providers=chain, enable_fallback=False
        )
        self._session.disable_fallback()
        if self._session.get_providers()[0] != _PROVIDERS[provider]:
            raise RuntimeError("its libraries did not load")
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


def _tensorrt_options(weights: Path, cache: Path, runtime_version: str) -> dict[str, Any]:
    # An engine is stale after a change of weights or TensorRT, so each mix gets its own folder.
    # ONNX Runtime itself puts the GPU's architecture into the engine's name.
    libraries = sorted(path.name for path in Path("/usr/lib").glob("*/libnvinfer.so.*"))
    key = hashlib.sha256(weights.read_bytes() + repr((runtime_version, libraries)).encode())
    folder = cache / "tensorrt" / key.hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.glob("*.engine")):
        log.warning("Building the TensorRT engine. This takes up to 10 minutes, once.")
    return {
        "trt_fp16_enable": True,
        "trt_engine_cache_enable": True,
        "trt_engine_cache_path": str(folder),
        "trt_timing_cache_enable": True,
        "trt_timing_cache_path": str(folder),
        "trt_max_workspace_size": 1 << 30,
    }
