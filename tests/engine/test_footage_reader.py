import gc
import os
import struct
import wave
import zlib
from fractions import Fraction

import cv2
import numpy as np
import pytest
from films import HEIGHT, WIDTH, card, number_on, write_cards, write_sequence, write_turned, write_video

from footfall.cli import main
from footfall.engine.core.errors import FootfallError
from footfall.engine.io.footage import limits
from footfall.engine.io.footage.changes import Changes
from footfall.engine.io.footage.reader import open_footage, read_frames, read_picture, read_raw
from footfall.engine.io.pictures import write_picture

CONTAINERS = {
    "clip.mp4": {},
    "пёс 100%d.MOV": {"layout": "yuv420p10le"},
    "clip.mkv": {},
    "clip.ts": {},
    "clip.avi": {"codec": "mpeg4", "options": {"bf": "2"}},
    "clip.webm": {"codec": "libvpx-vp9"},
    "clip.gif": {"codec": "gif", "layout": "rgb8"},
}


def numbers(footage, *span):
    return [number_on(frame) for frame in read_frames(footage, *span)]


def png(width, height, colour_type, rows, *chunks):
    header = (b"IHDR", struct.pack(">IIBBBBB", width, height, 8, colour_type, 0, 0, 0))
    body = (header, *chunks, (b"IDAT", zlib.compress(b"".join(b"\0" + bytes(row) for row in rows))), (b"IEND", b""))
    packed = (
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data)) for name, data in body
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(packed)


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_frame_comes_once_and_in_order(tmp_path, name):
    footage = open_footage(write_cards(tmp_path / name, **CONTAINERS[name]))
    assert (footage.size, footage.fps, footage.has_alpha) == ((WIDTH, HEIGHT), 25, False)
    assert np.allclose(footage.times, np.arange(20) / 25)
    assert numbers(footage) == list(range(20))
    for start in (1, 7, 8, 15, 19):
        assert numbers(footage, start, start + 3) == list(range(start, min(start + 3, 20)))


@pytest.mark.parametrize(
    "matrix", [(a * k, b * (1 - k), a * (1 - k), b * k) for a in (1, -1) for b in (1, -1) for k in (0, 1)]
)
def test_rotation_and_mirror_flags(tmp_path, matrix):
    footage = open_footage(write_turned(tmp_path / "phone.mp4", matrix))
    assert footage.size == (WIDTH, HEIGHT) and numbers(footage) == [0, 1, 2]
    assert footage.plain == (matrix == (1, 0, 0, 1))


def test_variable_rate_keeps_its_times(tmp_path):
    milliseconds = [0, 400, 440, 480, 500, 560, 600, 640]
    footage = open_footage(write_cards(tmp_path / "a.mp4", 8, milliseconds=milliseconds))
    assert np.allclose(footage.times * 1000, milliseconds) and footage.fps == pytest.approx(25) and not footage.plain
    assert np.allclose(open_footage(footage.path, fps=50).times * 2000, milliseconds)


def test_wide_pixels_become_square(tmp_path):
    footage = open_footage(write_cards(tmp_path / "a.mp4", 3, sample_aspect_ratio=Fraction(3, 2)))
    assert footage.size == (144, HEIGHT) and next(read_frames(footage)).shape == (HEIGHT, 144, 3)


def test_interlace_leaves_no_comb(tmp_path):
    pictures = np.zeros((6, HEIGHT, WIDTH, 3), np.uint8)
    for number, picture in enumerate(pictures):
        for field in (0, 1):
            picture[field::2, 14 * number + 7 * field :][:, :7] = 255
    path = write_video(tmp_path / "a.ts", pictures, options={"x264-params": "tff=1", "crf": "5"})
    frames = list(read_frames(open_footage(path)))
    assert len(frames) == 6 and np.abs(np.diff(frames[3].astype(int), axis=0)).mean() < 3


@pytest.mark.parametrize(
    ("name", "codec", "layout"), [("a.mov", "prores_ks", "yuva444p10le"), ("a.webm", "libvpx-vp9", "yuva420p")]
)
def test_video_with_alpha(tmp_path, name, codec, layout):
    picture = np.dstack([card(5), np.full((HEIGHT, WIDTH), 255, np.uint8)])
    picture[48:] = 0
    footage = open_footage(write_video(tmp_path / name, [picture] * 2, codec, layout))
    assert footage.has_alpha and np.abs(next(read_frames(footage, alpha=True))[[8, 60], 8, 3] - [255.0, 0]).max() < 4
    assert np.abs(next(read_frames(footage))[60, 8] - 128.0).max() < 4


@pytest.mark.parametrize(("transfer", "white"), [(18, 191), (16, 148)])
def test_hdr_reference_white_is_equally_bright_in_hlg_and_pq(tmp_path, transfer, white):
    path = write_video(tmp_path / "a.mp4", [np.full((16, 16, 3), white, np.uint8)] * 2, color_trc=transfer)
    assert next(read_frames(open_footage(path))).mean() == pytest.approx(190, abs=6)


def test_sequence_without_padding_among_stray_files(tmp_path):
    folder = tmp_path / "gänge"
    write_sequence(folder, [f"Run_v2_{number}.PNG" for number in (8, 9, 10, 12, 13)])
    write_sequence(folder, ["poster.jpg", "mask_1.png", "mask_2.png"])
    for stray in ("Thumbs.db", "._Run_v2_11.PNG", "notes.txt"):
        (folder / stray).write_text("not a picture")
    for path in (folder, folder / "Run_v2_10.PNG"):
        footage = open_footage(str(path), fps=10)
        assert numbers(footage) == [0, 1, 2, 3, 4] and np.allclose(footage.times, [0, 0.1, 0.2, 0.4, 0.5])
        assert not footage.plain and "skips 1" in footage.notes[-1]
    assert [len(open_footage(str(folder / name))) for name in ("mask_2.png", "poster.jpg")] == [2, 1]


def test_a_picture_of_another_size_is_named(tmp_path):
    write_sequence(tmp_path, ["1.png", "2.png"])
    write_picture(tmp_path / "3.png", card(0)[:20])
    with pytest.raises(FootfallError, match=r"3\.png: the picture is 96 x 20"):
        list(read_frames(open_footage(str(tmp_path))))


def test_raw_values_survive(tmp_path):
    ones = np.eye(4, dtype=np.uint8)
    write_picture(tmp_path / "ones.png", ones)
    write_picture(tmp_path / "deep.png", ones.astype(np.uint16) * 300)
    (tmp_path / "palette.png").write_bytes(png(4, 4, 3, ones, (b"PLTE", b"\xff\xff\xff\x80\0\0")))
    for name, value in (("ones", 1), ("deep", 300), ("palette", 1)):
        assert np.array_equal(next(read_raw(open_footage(str(tmp_path / f"{name}.png")))), ones * float(value))
    assert read_picture(tmp_path / "palette.png")[0, :2].tolist() == [[0, 0, 128], [255, 255, 255]]


def test_a_colour_profile_does_not_crash(tmp_path):
    (tmp_path / "a.png").write_bytes(png(1, 1, 0, [[7]], (b"iCCP", b"name\0\0" + zlib.compress(bytes(200)))))
    assert read_picture(tmp_path / "a.png").tolist() == [[[7, 7, 7]]]
    gc.collect()


def cut(name, share):
    def write(path):
        noise = np.random.default_rng(0).integers(0, 255, (20, HEIGHT, WIDTH, 3), np.uint8)
        write_picture(path, noise[0]) if name is None else write_video(path, noise, **CONTAINERS[name])
        os.truncate(path, int(share * path.stat().st_size))

    return write


def sound(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(8000))


BAD = {
    "missing.mp4": (lambda path: None, "no such file"),
    "empty.mp4": (lambda path: path.touch(), "empty"),
    "text.mp4": (lambda path: path.write_text("words\n" * 500), "not a video"),
    "notes.txt": (lambda path: path.write_text("words\n" * 500), "not a video"),
    "sound.wav": (sound, "no picture"),
    "folder": (lambda path: path.mkdir(), "no pictures"),
    "head.mp4": (cut("clip.mp4", 0.002), "cut short"),
    "tail.mp4": (cut("clip.mp4", 0.97), "cut short"),
    "no_index.mov": (cut("clip.mp4", 0.6), "cut short"),
    **{f"half{name[4:]}": (cut(name, 0.5), "cut short") for name in ("clip.mkv", "clip.avi", "clip.gif")},
    "half.png": (cut(None, 0.5), "cut short"),
    "half.jpg": (cut(None, 0.5), "cut short"),
    "huge.png": (lambda path: path.write_bytes(png(15000, 15000, 0, [[0]])), "megapixels"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_footage_gets_one_line(tmp_path, capfd, name):
    write, cause = BAD[name]
    write(tmp_path / name)
    assert main(["analyze", str(tmp_path / name), "--out", str(tmp_path / "out")]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert cause in line.partition(f"{name}: ")[2]


@pytest.mark.parametrize("name", ["clip.mp4", "clip.mkv", "clip.avi", "clip.gif"])
def test_bytes_after_the_end_are_no_damage(tmp_path, name):
    with open(write_cards(tmp_path / name, **CONTAINERS[name]), "ab") as file:
        file.write(b"a phone's own notes")
    assert numbers(open_footage(file.name)) == list(range(20))


def test_limits_refuse(tmp_path, monkeypatch):
    paths = [write_cards(tmp_path / "a.mp4"), write_sequence(tmp_path / "b", [f"{n}.png" for n in range(11)])]
    monkeypatch.setattr(limits, "MAX_FRAMES", 10)
    for path in paths:
        with pytest.raises(FootfallError, match="limit of 10 frames"):
            open_footage(path)
    monkeypatch.setattr(limits, "MAX_PIXELS", 1000)
    with pytest.raises(FootfallError, match="96 x 64 pixels is above"):
        open_footage(paths[0])


@pytest.mark.parametrize("name", ["clip.mp4", "clip.mkv", "clip.gif", "clip.ts"])
def test_damaged_bytes_give_frames_or_a_message(tmp_path, capfd, name):
    path, random = tmp_path / name, np.random.default_rng(0)
    write_cards(path, 10, **CONTAINERS[name])
    whole = np.fromfile(path, np.uint8)
    for _ in range(int(os.environ.get("FOOTFALL_FUZZ", 15))):
        data = whole.copy()
        data[random.integers(0, len(data), 4)] = random.integers(0, 256, 4)
        data.tofile(path)
        try:
            footage = open_footage(str(path))
            assert [frame.shape[1::-1] for frame in read_frames(footage)] == [footage.size] * len(footage)
        except FootfallError as error:
            assert name in str(error)
    assert not capfd.readouterr().err


def test_repeats_cuts_and_blanks():
    random, changes = np.random.default_rng(0), Changes()
    first, second = (cv2.resize(random.uniform(0, 255, (9, 20, 3)), (400, 120)) for _ in range(2))
    shots = [first[:, 4 * step :][:, :200] for step in (0, 1, 2, 2, 3, 4, 4, 5)]
    shots += [second[:, 4 * step :][:, :200] for step in range(6)] + [np.zeros((120, 200, 3))] * 2
    for shot in shots:
        changes.add((shot + random.normal(0, 0.7, shot.shape)).clip(0, 255).astype(np.uint8))
    assert np.flatnonzero(changes.repeated()).tolist() == [3, 6, 15]
    assert np.flatnonzero(changes.cuts()).tolist() == [8, 14] and np.flatnonzero(changes.blank()).tolist() == [14, 15]


def test_a_small_slow_animal_is_not_a_repeat():
    changes = Changes()
    for step in range(10):
        changes.add(cv2.circle(np.full((720, 1280, 3), 110, np.uint8), (300 + step, 300), 14, (50, 60, 70), -1))
    assert not changes.repeated().any() and not changes.blank().any()


@pytest.mark.parametrize(
    ("name", "frames", "size"),
    [
        ("phone_vfr.mp4", 7, (1280, 720)),
        ("rotate_and_reflect.mp4", 30, (720, 1080)),
        ("phone_rot90_hevc10_hdr.MOV", 4, (720, 1280)),
        ("interlaced_576i.ts", 222, (1047, 576)),
        ("exr_seq", 3, (2048, 1556)),
    ],
)
def test_real_formats(data, capfd, name, frames, size):
    footage = open_footage(str(data / "formats" / name))
    assert (len(footage), footage.size) == (frames, size)
    assert next(read_frames(footage)).std() > 10 and not capfd.readouterr().err


def test_real_exif_and_deep_pictures(data):
    upright, *others = read_frames(open_footage(str(data / "formats" / "exif")))
    assert len(others) == 4 and all(cv2.absdiff(upright, other).mean() < 4 for other in others)
    for path in (data / "formats" / "png16").iterdir():
        assert np.abs(read_picture(path, alpha=True)[..., :3] - cv2.imread(str(path)).astype(int)).max() <= 2
