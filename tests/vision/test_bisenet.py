import hashlib
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

from appliance.common.errors import InputError
from appliance.settings import Settings
from appliance.sources import open_source
from appliance.vision.models import weights
from appliance.vision.models.bisenet import FaceParser
from appliance.vision.observer import Observer
from support.face_models import tiny_parser_graph
from support.gpu_providers import EVERY_PROVIDER, offer_gpus_that_fail

pytestmark = pytest.mark.slow


@pytest.fixture
def tiny(tmp_path):
    return tiny_parser_graph(tmp_path / "tiny.onnx")


def frames(scenario="default"):
    return open_source(f"simulated:{scenario}", Settings()).frames()


def test_the_mask_takes_a_fringe_out_of_the_forehead(tiny):
    frame = next(frames("fringe"))
    plain = Observer(Settings()).observe(frame).face
    masked = Observer(Settings(), FaceParser(tiny, Settings().vision)).observe(frame).face
    assert masked.segmented and not plain.segmented
    under_the_fringe, cheeks = slice(6), np.array(plain.regions) != "forehead"
    assert masked.pixels[under_the_fringe].sum() < 0.1 * plain.pixels[under_the_fringe].sum()
    assert masked.pixels[cheeks].sum() > 0.7 * plain.pixels[cheeks].sum()


def test_a_parser_that_sees_no_skin_leaves_the_landmarks_to_serve(tiny):
    face = (
        Observer(Settings(), FaceParser(tiny, Settings().vision)).observe(next(frames("dark"))).face
    )
    assert not face.segmented and face.pixels.all()


def test_a_camera_never_waits_for_the_parser(tiny):
    parser, release = FaceParser(tiny, Settings().vision), threading.Event()
    skin = parser.skin
    parser.skin = lambda crop: release.wait(60) and skin(crop)
    observer, source = Observer(Settings(), parser, realtime=True), frames()
    assert not any(observer.observe(next(source)).face.segmented for _ in range(10))
    release.set()
    assert any(observer.observe(frame).face.segmented for frame in source)
    observer.close()


def test_a_fall_back_is_logged_and_shown(tiny, measure, caplog):
    result = measure("simulated:duration_s=0.2", "--face-model", tiny)
    assert result["provider"] == "cpu"
    assert "tensorrt is not installed" in result["warnings"][0]
    assert result["warnings"][0] in caplog.text
    assert FaceParser(tiny, Settings().changed(vision={"provider": "cpu"}).vision).fallback is None


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_tensorrt_is_asked_for_and_a_silent_fall_back_is_caught(tiny, monkeypatch):
    asked = offer_gpus_that_fail(monkeypatch)
    parser = FaceParser(tiny, Settings().vision)
    (first, options), *rest = asked
    assert [first, *rest] == EVERY_PROVIDER
    assert options["trt_fp16_enable"] and options["trt_engine_cache_enable"]
    assert parser.provider == "cpu" and "tensorrt failed" in parser.fallback


def test_other_weights_are_named(tmp_path):
    with pytest.raises(InputError, match="not 19 classes"):
        FaceParser(tiny_parser_graph(tmp_path / "other.onnx", classes=5), Settings().vision)


@pytest.fixture
def published(tiny):
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tiny.parent))
    with ThreadPoolExecutor(1) as pool, server:
        pool.submit(server.serve_forever)
        data = tiny.read_bytes()
        url = f"http://127.0.0.1:{server.server_port}/{tiny.name}"
        yield replace(
            weights.PUBLISHED,
            url=url,
            size_bytes=len(data),
            sha256=hashlib.sha256(data).hexdigest(),
        )
        server.shutdown()


def test_downloaded_weights_replace_the_shipped_ones(published, pulsekiosk, measure, monkeypatch):
    monkeypatch.setattr(weights, "PUBLISHED", published)
    done = pulsekiosk("models")
    assert done.status == 0 and "non-commercial" in done.out
    assert "Already installed" in pulsekiosk("models").out
    assert measure("simulated:duration_s=0.2")["skin_mask"] == "bisenet"
    assert weights.weights_to_use(Settings().vision) == weights.installed_path()


@pytest.mark.parametrize(("suffix", "message"), [("", "wrong checksum"), (".gone", "404")])
def test_a_bad_download_installs_nothing(published, pulsekiosk, suffix, message):
    done = pulsekiosk("models", "--url", published.url + suffix)
    assert done.status == 2 and message in done.err
    assert not weights.installed_path().exists()
