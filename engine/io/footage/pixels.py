"""A decoded frame as an array: with the values that the file holds, or as a player shows it."""

import functools
from fractions import Fraction

import cv2
import numpy as np
from av import VideoFrame
from av.filter import Graph

from ...core.arrays import Array
from ...core.errors import FootfallError

# Whether to swap the axes, then mirror left to right, then top to bottom.
Orientation = tuple[bool, bool, bool]

_PQ, _HLG = 16, 18  # transfer characteristics of ITU-T H.273
_BT2020_TO_BT709 = np.array([[1.1187, -0.1006, -0.0182], [-0.0083, 1.1329, -0.1246], [-0.0728, -0.5876, 1.6605]])  # BGR
# Colour matrices of H.273. FFmpeg converts only the common ones; some others are within a few levels of one of them.
_BT709, _BT2020, _YCGCO = 1, 9, 8
_COMMON_MATRICES = (0, 1, 2, 4, 5, 6, 7, 9)
_NEAREST_MATRIX = {10: _BT2020, 12: _BT709, 13: _BT709}
_UNREAD_MATRICES = {11: "SMPTE ST 2085", 14: "ICtCp", 15: "IPT-C2 (Dolby Vision)", 16: "YCgCo-Re", 17: "YCgCo-Ro"}
_UNSPECIFIED, _FULL_RANGE = 2, 2
_BACKDROP = 128.0  # behind transparent pixels; both dark and pale animals stand out from it


def orientation(frame: VideoFrame) -> Orientation:
    """From a video's display matrix or a picture's EXIF."""
    # PyAV's side data frees a colour profile's name twice, which crashes, and keeps its frame alive until the next
    # garbage collection. So it is read from a tiny copy without the profile.
    graph = Graph()
    graph.threads = 1
    source = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1))
    steps = (("sidedata", "mode=delete:type=ICC_PROFILE"), ("crop", "1:1:0:0:exact=1"), ("copy",), ("buffersink",))
    graph.link_nodes(source, *(graph.add(*step) for step in steps)).configure()
    graph.vpush(frame)
    matrix = graph.vpull().side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return False, False, False
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    return (True, c < 0, b < 0) if abs(b) > abs(a) else (False, a < 0, d < 0)


def check_colours(path: str, frame: VideoFrame) -> None:
    if name := _UNREAD_MATRICES.get(frame.colorspace):
        raise FootfallError(f"{path}: Footfall does not read the colour matrix {name}. Export it as BT.709 or BT.2020.")


def is_plain(frame: VideoFrame) -> bool:
    """True if the stored pixels need no turning, tone mapping, deinterlacing or rare colour matrix."""
    odd_colours = frame.color_trc in (_PQ, _HLG) or frame.colorspace not in _COMMON_MATRICES
    return not (any(orientation(frame)) or odd_colours or frame.interlaced_frame)


def is_transparent(frame: VideoFrame) -> bool:
    return _may_have_alpha(frame) and bool(shown(frame, alpha=True)[..., 3].min() < 255)


def shown(frame: VideoFrame, alpha: bool = False) -> Array:
    """8-bit BGR, or BGRA with `alpha`. Without it, what is transparent becomes grey."""
    if _is_float(frame):
        picture = _from_linear(_float_planes(frame))
    else:
        picture = _converted(frame, "bgra" if _may_have_alpha(frame) else "bgr24")
        if frame.color_trc in (_PQ, _HLG):
            picture[..., :3] = _tone_mapped(picture[..., :3], frame.color_trc)
    if picture.shape[2] == 4 and not alpha:
        picture = flatten(picture)
    elif picture.shape[2] == 3 and alpha:
        picture = cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA)
    return picture


def stored(frame: VideoFrame) -> Array:
    """Values as in the file: (H, W) grey levels or palette indices, or (H, W, 3 or 4) BGR or BGRA."""
    deep = frame.format.components[0].bits > 8
    if _is_float(frame):
        values = _float_planes(frame)
    elif frame.format.has_palette:
        values = _plane(frame, 0, "u1")
    elif len(frame.format.components) == 1:
        values = _converted(frame, "gray16le" if deep else "gray")
    elif deep:
        values = _converted(frame, "rgba64le")[..., [2, 1, 0, 3] if _may_have_alpha(frame) else [2, 1, 0]]
    else:
        values = _converted(frame, "bgra" if _may_have_alpha(frame) else "bgr24")
    return values


def flatten(picture: Array) -> Array:
    """BGRA over a grey backdrop, as BGR."""
    colour, opacity = cv2.cvtColor(picture, cv2.COLOR_BGRA2BGR), picture[..., 3]
    if opacity.min() == 255:
        return colour
    weight = opacity.astype(np.float32) / 255
    return cv2.blendLinear(colour, np.full_like(colour, _BACKDROP), weight, 1 - weight)


def _converted(frame: VideoFrame, layout: str) -> Array:
    if frame.colorspace not in _COMMON_MATRICES:
        frame = _with_common_matrix(frame)
    values = frame.to_ndarray(format=layout, threads=1)
    return values.copy() if frame.format.name == layout else values  # a GIF's next frame builds on this buffer


def _with_common_matrix(frame: VideoFrame) -> VideoFrame:
    matrix = frame.colorspace
    frame.colorspace = _NEAREST_MATRIX.get(matrix, _UNSPECIFIED)
    try:
        planar = frame.reformat(format="yuv444p", threads=1)
        if matrix != _YCGCO:
            same = VideoFrame.from_ndarray(planar.to_ndarray(), "yuv444p")
            same.colorspace, same.color_range = frame.colorspace, planar.color_range
            return same
        luma, green, orange = planar.to_ndarray() - np.array([0, 128, 128], np.float32)[:, None, None]
        bgr = np.dstack([luma - green - orange, luma + green, luma - green + orange])
        if planar.color_range != _FULL_RANGE:
            bgr = (bgr - 16) * (255 / 219)
        return VideoFrame.from_ndarray(np.rint(bgr).clip(0, 255).astype(np.uint8), "bgr24")
    finally:
        frame.colorspace = matrix  # a frame may be shown twice


def upright(picture: Array, turn: Orientation) -> Array:
    swap, mirror, flip = turn
    if swap:
        picture = cv2.transpose(picture)
    if mirror or flip:
        picture = cv2.flip(picture, -1 if mirror and flip else int(mirror))
    return np.ascontiguousarray(picture)


def _may_have_alpha(frame: VideoFrame) -> bool:
    return frame.format.has_palette or len(frame.format.components) in (2, 4)


def _is_float(frame: VideoFrame) -> bool:
    return frame.format.name.startswith(("gbrpf", "gbrapf", "grayf"))


def _plane(frame: VideoFrame, index: int, dtype: str) -> Array:
    return np.asarray(frame.planes[index]).view(dtype).reshape(frame.height, -1)[:, : frame.width]


def _float_planes(frame: VideoFrame) -> Array:
    dtype = f"{'>' if frame.format.is_big_endian else '<'}f{frame.format.components[0].bits // 8}"
    planes = [_plane(frame, index, dtype).astype(np.float32) for index in range(len(frame.planes))]
    values = planes[0] if len(planes) == 1 else cv2.merge([planes[1], planes[0], *planes[2:]])  # stored as G, B, R, A
    return np.nan_to_num(values, copy=False)


def _from_linear(values: Array) -> Array:
    """Linear light with premultiplied alpha, as in OpenEXR, to sRGB with straight alpha."""
    if values.ndim == 2:
        values = cv2.cvtColor(values, cv2.COLOR_GRAY2BGR)
    colour, opacity = values[..., :3], values[..., 3:].clip(0, 1)
    if opacity.size:
        colour = colour / np.maximum(opacity, 1e-3)
    encoded = _srgb_table()[(colour.clip(0, 1) * 65535).astype(np.uint16)]
    return np.concatenate([encoded, np.rint(opacity * 255).astype(np.uint8)], axis=2)


def _tone_mapped(picture: Array, transfer: int) -> Array:
    linear = cv2.LUT(np.ascontiguousarray(picture), _hdr_table(transfer))
    converted: Array = cv2.transform(linear, _BT2020_TO_BT709)
    return _srgb_table()[converted]


@functools.cache
def _srgb_table() -> Array:
    linear = np.linspace(0, 1, 65536)
    return np.rint(255 * np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)).astype("u1")


@functools.cache
def _hdr_table(transfer: int) -> Array:
    """An 8-bit BT.2100 signal to 16-bit linear light, with the highlights rolled off."""
    signal = np.linspace(0, 1, 256)
    if transfer == _HLG:
        scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
        nits = 1000 * scene**1.2
    else:
        power = signal ** (1 / 78.84375)
        nits = 10000 * (np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)) ** (1 / 0.1593017578125)
    light, peak = nits / 203, 1000 / 203  # 203 nits is reference white
    return np.rint(65535 * np.minimum(light * (1 + light / peak**2) / (1 + light), 1)).astype(np.uint16)
