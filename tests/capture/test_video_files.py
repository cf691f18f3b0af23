from contextlib import closing

import numpy as np
import pytest

from appliance.capture.files.video import VideoFile
from appliance.common.errors import InputError
from support.videos import write_video

pytestmark = pytest.mark.slow


def pictures(times_s, size=(48, 64)):
    """Each is brighter than the last, with a red top left corner."""
    for number, t_s in enumerate(times_s):
        image = np.full((*size, 3), 20 + 5 * number, np.uint8)
        image[: size[0] // 3, : size[1] // 4] = (255, 0, 0)
        yield t_s, image


def read(path):
    with closing(VideoFile(path)) as video:
        return list(video.frames())


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.mp4", "libx264"), ("a.mov", "libx264"), ("a.mkv", "libx264"), ("a.webm", "libvpx-vp9")],
)
def test_frames_keep_their_own_uneven_times_whatever_the_header_says(tmp_path, name, codec):
    times_s = np.cumsum(np.tile([1 / 60, 1 / 15, 1 / 30], 10))
    frames = read(write_video(tmp_path / name, pictures(times_s), codec, rate=25))
    assert [frame.t_s for frame in frames] == pytest.approx(times_s - times_s[0], abs=0.002)


@pytest.mark.parametrize(("codec", "options"), [("libx264", {"bf": "3"}), ("mpeg4", {"bf": "2"})])
def test_avi_frames_and_times_are_in_viewing_order(tmp_path, codec, options):
    frames = read(write_video(tmp_path / "a.avi", pictures(np.arange(30) / 30), codec, options))
    assert len(frames) == 30
    assert np.diff([frame.t_s for frame in frames])[:25] == pytest.approx(1 / 30, abs=0.002)
    assert np.diff([frame.image[-8:, -8:].mean() for frame in frames]).min() >= 0


@pytest.mark.parametrize("quarter_turns", [1, 2, 3])
def test_the_rotation_tag_is_followed(tmp_path, quarter_turns):
    turned = [(t_s, np.rot90(image, -quarter_turns)) for t_s, image in pictures([0, 0.1])]
    image = read(write_video(tmp_path / "a.mp4", turned, rotation=90 * quarter_turns))[0].image
    assert image.shape == (48, 64, 3) and image[4, 4, 0] > 200


def test_4k_is_read_at_a_working_size(tmp_path):
    path = write_video(
        tmp_path / "a.mp4", pictures([0, 0.1], (2160, 3840)), options={"preset": "ultrafast"}
    )
    assert read(path)[0].image.shape == (720, 1280, 3)


@pytest.mark.parametrize(
    ("name", "muxer"),
    [("a.mp4", None), ("a.mp4", {"movflags": "faststart"}), ("a.mkv", None), ("a.avi", None)],
)
def test_a_cut_off_file_is_named_as_such(tmp_path, name, muxer):
    noise = np.random.default_rng(0).integers(0, 255, (30, 48, 64, 3), np.uint8)
    path = write_video(tmp_path / name, zip(np.arange(30) / 30, noise, strict=True), muxer=muxer)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="cut off"):
        read(path)


def test_a_live_recorders_file_with_no_length_is_whole(tmp_path):
    path = write_video(
        tmp_path / "a.webm", pictures(np.arange(9) / 30), "libvpx", muxer={"live": "1"}
    )
    assert len(read(path)) == 9


def test_an_odd_name_is_only_a_name(tmp_path):
    path = write_video(tmp_path / "a.mp4", pictures([0, 0.1])).rename(tmp_path / "concat:é %d.MP4")
    assert len(read(path)) == 2


def test_a_playlist_is_not_followed(tmp_path):
    write_video(tmp_path / "a.mp4", pictures([0, 0.1]))
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile a.mp4\n")
    with pytest.raises(InputError, match="not a readable video"):
        read(tmp_path / "list.mp4")


def test_a_video_past_the_length_limit_is_refused_before_it_is_read(tmp_path):
    path = write_video(tmp_path / "a.mkv", pictures(np.arange(14) * 3600.0))
    with pytest.raises(InputError, match="longer than the limit of 12 hours"):
        VideoFile(path)


def test_a_picture_past_the_size_limit_is_refused(tmp_path):
    path = write_video(tmp_path / "a.avi", pictures([0], (4000, 4000)), "mjpeg", pix_fmt="yuvj420p")
    with pytest.raises(InputError, match="4000x4000; the limit is 4K"):
        VideoFile(path)


def test_frames_are_read_to_the_end_when_only_their_iterator_is_kept(tmp_path):
    frames = VideoFile(write_video(tmp_path / "a.mp4", pictures(np.arange(30) / 30))).frames()
    assert sum(1 for _ in frames) == 30
