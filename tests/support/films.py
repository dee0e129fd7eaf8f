"""Small videos and pictures in which every frame shows its own number and which way is up."""

import struct
from fractions import Fraction

import av
import numpy as np

from footfall.engine.io.pictures import write_picture

WIDTH, HEIGHT = 96, 64


def card(number):
    """Grey, with a red top left corner, a blue top right one, and the number's bits across the middle."""
    picture = np.full((HEIGHT, WIDTH, 3), 120, np.uint8)
    picture[:16, :16], picture[:16, -16:] = (0, 0, 230), (230, 0, 0)
    picture[24:40] = np.repeat([235 * (number >> bit & 1) + 10 for bit in range(6)], WIDTH // 6)[:, None]
    return picture


def number_on(picture):
    """The number of an upright card of any size."""
    height, width = picture.shape[:2]
    assert picture[height // 8, width // 12, :3].argmax() == 2 and picture[height // 8, -width // 12, :3].argmax() == 0
    return sum(int(picture[height // 2, width * (2 * bit + 1) // 12, 1] > 128) << bit for bit in range(6))


def write_video(
    path, pictures, codec="libx264", layout="yuv420p", milliseconds=None, options=None, muxing=None, **settings
):
    """25 frames a second with B-frames, unless `milliseconds` gives each frame's time."""
    pictures = list(pictures)
    muxing = muxing or ({"movflags": "faststart"} if path.suffix == ".mp4" else {})
    with av.open(str(path), "w", options=muxing) as container:
        stream = container.add_stream(codec, 25, {"g": "8", **(options or {})})
        settings |= {"height": pictures[0].shape[0], "width": pictures[0].shape[1], "pix_fmt": layout}
        stream.codec_context.time_base = Fraction(1, 1000 if milliseconds else 25)
        for name, value in settings.items():
            setattr(stream.codec_context, name, value)
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), ("bgr24", "bgra")[picture.shape[2] - 3])
            frame.pts, frame.time_base = milliseconds[index] if milliseconds else index, stream.codec_context.time_base
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return str(path)


def write_cards(path, count=20, **settings):
    return write_video(path, map(card, range(count)), **settings)


def write_turned(path, matrix, count=3):
    """An MP4 whose display matrix (a, b, c, d) makes its stored frames upright."""
    a, b, c, d = matrix
    stored = (card(number)[:: b or d, :: c or a] for number in range(count))
    write_video(path, (picture.swapaxes(0, 1) if b else picture for picture in stored))
    data = bytearray(path.read_bytes())
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, *(value << 16 for value in (a, b, 0, c, d)))
    path.write_bytes(data)
    return str(path)


def write_sequence(folder, names):
    for number, name in enumerate(names):
        write_picture(folder / name, card(number))
    return str(folder)


def write_with_extra(path, kind, count=6):
    """Cards in a file that starts with another track: a "cover" of one picture, or an hour of "sound"."""
    with av.open(str(path), "w") as container:
        extra = container.add_stream(*(("mjpeg", 1) if kind == "cover" else ("pcm_s16le", 8000)))
        stream = container.add_stream("libx264", 25, width=WIDTH, height=HEIGHT)
        if kind == "cover":
            coder = extra.codec_context
            coder.width, coder.height, coder.pix_fmt = 320, 320, "yuvj420p"
            container.mux(extra.encode(av.VideoFrame.from_ndarray(np.zeros((320, 320, 3), np.uint8), "bgr24")))
        for second in (0, 3600) if kind == "sound" else ():
            sound = av.AudioFrame.from_ndarray(np.zeros((1, 160), np.int16), "s16", "stereo")
            sound.sample_rate, sound.pts, sound.time_base = 8000, 8000 * second, Fraction(1, 8000)
            container.mux(extra.encode(sound))
        for number in range(count):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(card(number), "bgr24")))
        container.mux(stream.encode())
    return str(path)
