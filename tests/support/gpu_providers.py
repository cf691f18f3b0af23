"""ONNX Runtime as it behaves with a broken GPU: it lists the providers, then uses the CPU."""

import onnxruntime

EVERY_PROVIDER = ["TensorrtExecutionProvider", "CUDAExecutionProvider", "CPUExecutionProvider"]


def offer_gpus_that_fail(monkeypatch):
    """Returns a list that gains the provider which each new session asks for first."""
    asked, real = [], onnxruntime.InferenceSession

    def on_the_cpu(path, options, providers, **keywords):
        asked.append(providers[0])
        return real(path, options, providers=["CPUExecutionProvider"], **keywords)

    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: EVERY_PROVIDER)
    monkeypatch.setattr(onnxruntime, "InferenceSession", on_the_cpu)
    return asked
