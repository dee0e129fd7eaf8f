"""Frame n is the same picture however it is reached."""

import cv2
import numpy as np
import pytest
from films import HEIGHT, WIDTH, card, number_on, write_video

from footfall.engine.io.footage import video
from footfall.engine.io.footage.reader import open_footage, read_frames

COUNT = 30
_H264 = "scenecut=0:b-adapt=0:bframes=3:threads=1:"
_HEVC = "log-level=none:pools=none:frame-threads=1:scenecut=0:b-adapt=0:bframes=3:min-keyint=1:keyint=8:"
CODECS = {
    "h264": {"options": {"x264-params": _H264 + "b-pyramid=normal"}},
    "h264 open": {"options": {"x264-params": _H264 + "open-gop=1"}},
    "h264 refresh": {"options": {"x264-params": _H264 + "intra-refresh=1"}},
    "hevc open": {"codec": "libx265", "options": {"preset": "ultrafast", "x265-params": _HEVC + "open-gop=1"}},
    "hevc radl": {"codec": "libx265", "options": {"preset": "ultrafast", "x265-params": _HEVC + "open-gop=0:radl=2"}},
    "mpeg4": {"codec": "mpeg4", "options": {"bf": "2"}},
    "mpeg2": {"codec": "mpeg2video", "options": {"bf": "2"}},
    "vp9": {"codec": "libvpx-vp9", "options": {"deadline": "realtime"}},
    "vp9 alpha": {"codec": "libvpx-vp9", "layout": "yuva420p", "options": {"deadline": "realtime"}},
    "mjpeg": {"codec": "mjpeg", "layout": "yuvj420p"},
    "prores": {"codec": "prores", "layout": "yuv422p10le"},
}
CONTAINERS = {
    "a.mp4": None,
    "fragments.mp4": {"movflags": "frag_keyframe+empty_moov"},
    "timed fragments.mp4": {"movflags": "empty_moov+default_base_moof", "frag_duration": "200000"},
    "a.mov": None,
    "unedited.mov": {"use_editlist": "0"},
    "negative.mov": {"movflags": "negative_cts_offsets"},
    "a.mkv": None,
    "live.mkv": {"live": "1"},
    "a.ts": None,
}
CASES = [(codec, name) for codec in list(CODECS)[:4] for name in CONTAINERS]
CASES += [(codec, "a.mkv") for codec in list(CODECS)[4:]] + [("hevc radl", "a.mp4"), ("vp9", "a.mp4")]
CASES += [(codec, "a.mov") for codec in ("mpeg4", "mpeg2", "mjpeg", "prores")]


def write(path, codec, name):
    """Cards over a drifting texture, so that a picture built on a wrong reference differs."""
    texture = cv2.resize(np.random.default_rng(0).integers(0, 255, (6, 40, 3), np.uint8), (WIDTH + COUNT, HEIGHT - 44))
    pictures = [card(number) for number in range(COUNT)]
    for number, picture in enumerate(pictures):
        picture[44:] = texture[:, number : number + WIDTH]
    return open_footage(write_video(path / name, pictures, muxing=CONTAINERS[name], **CODECS[codec]))


@pytest.mark.parametrize(("codec", "name"), CASES)
def test_any_start_gives_the_pictures_of_playing_through(tmp_path, codec, name):
    footage = write(tmp_path, codec, name)
    played = list(read_frames(footage))
    assert [number_on(picture) for picture in played] == list(range(COUNT))
    for start in range(1, COUNT, 1 if footage.stamps is not None else 9):
        assert np.array_equal(list(read_frames(footage, start, start + 2)), played[start : start + 2]), start


@pytest.mark.parametrize("codec", [codec for codec in CODECS if codec != "h264 refresh"])
def test_a_late_frame_is_sought_and_not_played_up_to(tmp_path, codec):
    footage = write(tmp_path, codec, "a.mkv")
    assert next(video._from_before(footage.path, footage.stamps, COUNT - 1)).pts >= footage.stamps[COUNT - 16]
