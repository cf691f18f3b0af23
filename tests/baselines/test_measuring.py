import pytest

from appliance.baselines.neural.checkpoint import read_checkpoint
from appliance.baselines.neural.graph import as_onnx
from appliance.baselines.neural.network import PulseNetwork
from appliance.settings import Settings
from appliance.sources import open_source
from support.baseline_outputs import METHODS, WEIGHTS
from support.face_models import tiny_parser_graph
from support.gpu_providers import EVERY_PROVIDER, offer_gpus_that_fail
from support.videos import FINE, write_video

pytestmark = pytest.mark.slow


def film(path, scenario):
    frames = open_source(f"simulated:{scenario},duration_s=10", Settings()).frames()
    return write_video(path, ((f.t_s, f.image[40:360, 160:480]) for f in frames), **FINE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Clips that no network was trained on, with an oximeter's log beside each."""
    folder = tmp_path_factory.mktemp("clips")
    for rate_bpm, look in ((57, "light,seed=3"), (118, "brown,seed=4,face_px=140")):
        film(folder / f"{rate_bpm}.mp4", f"{look},rate_bpm={rate_bpm},rmssd_ms=10")
        rows = "".join(f"{second},{rate_bpm}\n" for second in range(10))
        (folder / f"{rate_bpm}.csv").write_text(f"time,pulse\n{rows}")
    return folder


@pytest.mark.parametrize("method", METHODS)
def test_it_reads_unseen_clips(pulsekiosk, models, folder, method):
    network = ("--method", method, "--pulse-model", models[method])
    done = pulsekiosk("measure", folder / "57.mp4", folder / "118.mp4", "--json", *network)
    for line, rate_bpm in zip(done.lines, (57, 118), strict=True):
        assert line["comparison"]["method"] == method
        assert line["comparison"]["unchecked_rate_bpm"] == pytest.approx(rate_bpm, abs=3)
        assert line["heart_rate"]["value"] == line["comparison"]["unchecked_rate_bpm"]


def test_evaluate_scores_it_beside_the_others(pulsekiosk, models, folder, tmp_path):
    network = ("--method", "tscan", "--pulse-model", models["tscan"])
    done = pulsekiosk("evaluate", folder, "--json", "--jobs", 1, "--out", tmp_path, *network)
    rows = {row["method"]: row for row in done.lines if row["vital"] == "heart_rate"}
    assert {"adaptive", "pos"} < set(rows)
    assert rows["tscan"]["answered"] == 2 and rows["tscan"]["worst"] < 3


def test_its_number_for_a_photograph_is_only_a_comparison(pulsekiosk, models):
    network = ("--method", "tscan", "--pulse-model", models["tscan"])
    done = pulsekiosk("measure", "simulated:photo,duration_s=12,fps=15", *network)
    assert "no reading" in done.out.splitlines()[1] and "Unchecked   tscan says" in done.out


def test_a_network_that_disagrees_withholds_the_rate(measure, folder, tmp_path):
    weights = read_checkpoint(WEIGHTS / "deepphys.pth")
    weights["final_dense_2.weight"] *= 0
    (blind := tmp_path / "blind.onnx").write_bytes(as_onnx(weights, "deepphys"))
    result = measure(folder / "118.mp4", "--method", "deepphys", "--pulse-model", blind)
    assert result["heart_rate"]["reason"] == "method_disagrees" and result["site"] is None
    assert result["rhythm"]["value"] is None and result["urgency"]["level"] != "routine"


def test_what_does_not_go_together_is_named(pulsekiosk, models, tmp_path):
    (trace := tmp_path / "trace.csv").write_text("t,r,g,b\n0,1,1,1\n1,1,1,1\n")
    tscan = ("--method", "tscan", "--pulse-model")
    for arguments, message in (
        (("simulated", "--method", "tscan"), "needs --pulse-model"),
        (("simulated", "--pulse-model", models["tscan"]), "needs --method"),
        (("simulated", *tscan, models["deepphys"]), "use --method deepphys"),
        (("simulated", *tscan, WEIGHTS / "tscan.pth"), "'pulsekiosk models import' converts"),
        (("simulated", *tscan, tiny_parser_graph(tmp_path / "face.onnx")), "was not made by"),
        (("simulated", *tscan, models["tscan"], "--series"), "--series cannot"),
        ((trace, *tscan, models["tscan"]), "needs pictures"),
    ):
        done = pulsekiosk("measure", *arguments)
        assert done.status == 2 and message in done.err


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_it_asks_for_bisenets_providers_at_full_precision(models, monkeypatch):
    asked = offer_gpus_that_fail(monkeypatch)
    network = PulseNetwork(models["tscan"], "tscan", Settings().vision)
    (first, options), *rest = asked
    assert [first, *rest] == EVERY_PROVIDER and not options["trt_fp16_enable"]
    assert network.fallback.startswith("TS-CAN runs on cpu: tensorrt failed")
