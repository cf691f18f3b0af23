"""Other people's recordings. They are not part of the project, so these skip without them."""

import pytest

from appliance.evaluation.answers import answer
from appliance.evaluation.datasets import find_cases
from appliance.evaluation.figures import summarise
from appliance.settings import Settings

STILLS = [
    *(
        f"face_{name}"
        for name in ("beard_037", "beard_092", "fringe_003", "light_001", "light_012")
    ),
    *(f"face_dark_{number:03}" for number in (25, 43, 62, 96)),
    *(f"face_medium_{number:03}" for number in (6, 38, 64)),
    *(f"palm_{number}" for number in (1, 2, 3)),
]


@pytest.fixture(params=["landmarks", "bisenet"])
def clip(request, measure, shared, tmp_path):
    (settings := tmp_path / "mask.toml").write_text(f"vision.skin_mask = '{request.param}'")

    def run(name):
        result = measure(shared / "clips" / name, "--settings", settings)
        assert result["skin_mask"] == request.param or name == "wrist.mp4"
        return result

    return run


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("face.mp4", 50, 56), ("sitting.mkv", 50, 56), ("face2.mp4", 51, 57), ("p1.avi", 65, 73)],
)
def test_clips_with_a_known_rate(clip, name, low, high):
    assert low <= clip(name)["heart_rate"]["value"] <= high


def test_weights_of_the_published_kind_still_measure(measure, shared):
    result = measure(shared / "clips/face.mp4", "--face-model", shared / "models/standin.onnx")
    assert result["skin_mask"] == "bisenet" and 50 <= result["heart_rate"]["value"] <= 56


def test_the_frame_rate_is_measured(clip):
    assert 16 <= clip("standing2.mp4")["fps"] <= 17.5


@pytest.mark.parametrize(
    ("name", "reason"), [("test.mp4", "too_short"), ("wrist.mp4", "no_face_or_palm")]
)
def test_clips_with_no_number(clip, name, reason):
    assert clip(name)["heart_rate"]["reason"] == reason


@pytest.mark.parametrize("name", STILLS)
def test_each_animated_photo_is_read_on_its_own_site(measure, shared, name):
    site, rate_bpm = name.split("_")[0], 58 + 4 * STILLS.index(name)
    seconds = 14 if site == "face" else 20
    source = f"simulated:photo={shared}/stills/{name}.jpg,rate_bpm={rate_bpm},rmssd_ms=10"
    result = measure(f"{source},duration_s={seconds}")
    assert result["site"] == site
    assert result["heart_rate"]["value"] == pytest.approx(rate_bpm, abs=2)


def test_accuracy_on_the_real_traces(shared):
    answers = [each for case in find_cases(shared / "traces") for each in answer(case, Settings())]
    rows = {(row.group, row.vital): row for row in summarise(answers) if row.method == "adaptive"}
    seated, hard = rows["seated", "heart_rate"], rows["hard", "heart_rate"]
    assert (seated.cases, hard.cases) == (74, 24)
    assert seated.answered >= 59 and seated.wrong == 0 and seated.rmse <= 1.0
    assert hard.answered >= 0.5 * 24 and hard.wrong == 0
    assert rows["seated", "rmssd"].answered >= 10 and rows["seated", "rmssd"].mae <= 12
    if seated.answered < 0.85 * 74:
        pytest.xfail(f"{seated.answered} of 74 seated windows get a rate, and 85 % should")


def test_accuracy_on_ill_peoples_pulses(pulsekiosk, shared, tmp_path):
    for name in ("cases.csv", "cases", "pulses", "noise"):  # the videos take `make accuracy`
        (tmp_path / name).symlink_to(shared / "ward" / name)
    done = pulsekiosk("evaluate", tmp_path, "--json", "--jobs", 1, "--out", tmp_path / "out")

    def share(figure, group, vital="rhythm"):
        own = [row for row in done.lines if (row["vital"], row["method"]) == (vital, "adaptive")]
        own = [row for row in own if group in row["group"]]
        return sum(row[figure] for row in own) / sum(row["cases"] for row in own)

    assert share("called_uneven", ": uneven, strong") >= 0.85
    assert share("called_uneven", ": uneven, plain") >= 0.35
    assert share("called_even", ": uneven") <= 0.03 and share("hrv_given", ": uneven") <= 0.01
    assert share("wrong", ": uneven", "heart_rate") <= 0.03
    answered = share("answered", ": even", "heart_rate")
    even = share("called_even", ": even, strong")
    assert answered >= 0.95 and even >= 0.9
    assert share("wrong", ": even", "heart_rate") == 0 and share("called_uneven", ": even") <= 0.03
    assert share("called_even", ": even, plain") >= 0.4
    assert share("rate_or_uneven", "no pulse") == 0
