"""Pictures and videos that are not what their name or their header suggests."""

import os
import shutil
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from films import HEIGHT, WIDTH, card, number_on, write_cards, write_sequence, write_with_extra

from footfall.engine.core.errors import FootfallError
from footfall.engine.io.footage import limits
from footfall.engine.io.footage.reader import open_footage, read_frames, read_picture

SAMPLES = Path(__file__).parents[1] / "samples"
STILLS = {
    "tiled_turned.heic": (150, 100),
    "odd_mirrored_alpha.heic": (93, 63),
    "turned_alpha.avif": (WIDTH, HEIGHT),
    "jpeg.tif": (WIDTH, HEIGHT),
}


def numbers(footage, *span):
    return [number_on(frame) for frame in read_frames(footage, *span)]


@pytest.mark.parametrize("name", STILLS)
@pytest.mark.parametrize("suffix", ["", ".jpg"], ids=["true name", "wrong name"])
def test_stills_are_whole_and_upright(tmp_path, capfd, name, suffix):
    path = shutil.copy(SAMPLES / name, tmp_path / f"é{name}{suffix}")
    picture, footage = read_picture(path, alpha=True), open_footage(str(path))
    assert picture.shape[1::-1] == footage.size == STILLS[name] and numbers(footage) == [21] and not footage.plain
    opaque = slice(0, len(picture) * 2 // 3)
    expected = cv2.resize(card(21), STILLS[name], interpolation=cv2.INTER_NEAREST_EXACT)
    assert cv2.absdiff(picture[opaque, :, :3], expected[opaque]).mean() < 6 and picture[opaque, :, 3].min() > 240
    assert footage.has_alpha == (picture[-4:, :, 3].max() < 15) == ("alpha" in name) and not capfd.readouterr().err


@pytest.mark.parametrize("name", ["moving.webp", "moving_alpha.webp", "moving.avif", "moving.png", "moving.gif"])
def test_animations_are_read_whatever_they_are_called(tmp_path, name):
    path = tmp_path / "moving 1.png"
    if name == "moving.png":
        os.rename(write_cards(tmp_path / "a.apng", 6, codec="apng", layout="rgb24"), path)
    elif name == "moving.gif":
        os.rename(write_cards(tmp_path / "a.gif", 6, codec="gif", layout="rgb8"), path)
    else:
        shutil.copy(SAMPLES / name, path)
    footage = open_footage(str(path))
    assert numbers(footage) == list(range(6)) and numbers(footage, 4) == [4, 5] and footage.fps == 25
    assert footage.has_alpha == ("alpha" in name) and not footage.plain and number_on(read_picture(path)) == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ((SAMPLES / "zstd.tif").read_bytes(), "TIFF with Zstandard"),
        (b"\xff\x0a" + bytes(99), "JPEG XL"),
        (b"8BPS" + bytes(99), "Photoshop"),
        (b"\0\5\x16\7" + bytes(99), "macOS"),
        ((SAMPLES / "moving.webp").read_bytes()[:-40], "animated WebP is damaged"),
        ((SAMPLES / "tiled_turned.heic").read_bytes()[:-40], "HEIC picture is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_refused_by_its_true_name(tmp_path, content, cause):
    (tmp_path / "a.png").write_bytes(content)
    for read in (read_picture, open_footage):
        with pytest.raises(FootfallError, match=cause):
            read(str(tmp_path / "a.png"))


@pytest.mark.parametrize("name", [*STILLS, "moving_alpha.webp"])
def test_damaged_pictures_give_frames_or_a_message(tmp_path, name):
    whole, random = np.fromfile(SAMPLES / name, np.uint8), np.random.default_rng(0)
    for _ in range(int(os.environ.get("FOOTFALL_FUZZ", 25))):
        data = whole.copy()
        data[random.integers(0, len(data), 3)] = random.integers(0, 256, 3)
        data.tofile(tmp_path / name)
        try:
            footage = open_footage(str(tmp_path / name))
            assert [frame.shape[1::-1] for frame in read_frames(footage)] == [footage.size] * len(footage)
        except FootfallError as error:
            assert name in str(error)


def test_a_jpeg_whose_last_block_is_missing_is_read(tmp_path):
    write_sequence(tmp_path, [f"{number}.jpg" for number in range(3)])
    (tmp_path / "1.jpg").write_bytes((tmp_path / "1.jpg").read_bytes()[:-8] + b"\xff\xd9")
    footage = open_footage(str(tmp_path))
    assert numbers(footage) == [0, 1, 2] and not footage.notes


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "bmp", "webp"])
def test_lost_pictures_count_as_dropped_frames(tmp_path, suffix):
    write_sequence(tmp_path, [f"{number}.{suffix}" for number in range(9)])
    os.truncate(tmp_path / f"0.{suffix}", 0)
    os.truncate(tmp_path / f"4.{suffix}", (tmp_path / f"4.{suffix}").stat().st_size // 2)
    (tmp_path / f"7.{suffix}").write_bytes(bytes((tmp_path / f"7.{suffix}").stat().st_size))
    footage = open_footage(str(tmp_path), fps=1)
    assert numbers(footage) == [1, 2, 3, 5, 6, 8] and np.allclose(footage.times, [0, 1, 2, 4, 5, 7])
    (note,) = footage.notes
    assert f"0.{suffix}" in note and "2 more" in note and not footage.plain


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_a_cover_is_not_the_video(tmp_path, name):
    footage = open_footage(write_with_extra(tmp_path / name, "cover"))
    assert numbers(footage) == list(range(6)) and footage.size == (WIDTH, HEIGHT) and not footage.plain


def test_length_is_counted_and_not_taken_from_the_header(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FRAMES", 10)
    assert len(open_footage(write_with_extra(tmp_path / "a.mkv", "sound"))) == 6
    path = write_cards(tmp_path / "a.webm", 6, codec="libvpx", milliseconds=range(0, 240, 40), framerate=1000)
    footage = open_footage(path)
    assert len(footage) == 6 and footage.fps == pytest.approx(25)


@pytest.mark.parametrize(
    ("matrix", "planes"),
    [(3, (118, 92, 171)), (8, (108, 120, 189)), (10, (118, 94, 169)), (12, (113, 96, 170))],
    ids=["reserved", "YCgCo", "BT.2020 constant luminance", "derived"],
)
def test_rare_colour_matrices(tmp_path, matrix, planes):
    """`planes` are one orange, worked out by each matrix; for constant luminance, by its nearest."""
    footage = open_footage(write_planes(tmp_path / "a.mkv", planes, matrix))
    assert np.abs(next(read_frames(footage))[8, 8] - np.array([46.0, 98, 188])).max() < 4


def test_a_colour_matrix_that_is_not_read_is_named(tmp_path):
    with pytest.raises(FootfallError, match="a.mkv: .*ICtCp"):
        open_footage(write_planes(tmp_path / "a.mkv", (100, 100, 100), 14))


def write_planes(path, planes, matrix):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 25, width=16, height=16, pix_fmt="yuv444p")
        frame = av.VideoFrame.from_ndarray(np.tile(np.uint8(planes)[:, None, None], (1, 16, 16)), "yuv444p")
        frame.colorspace = stream.codec_context.colorspace = matrix
        container.mux([*stream.encode(frame), *stream.encode()])
    return str(path)
