"""The file types of footage. Imports no decoder, so that operators may list them."""

import os
import re

VIDEO_SUFFIXES = (
    *(".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi", ".gif", ".apng"),
    *(".mts", ".m2ts", ".ts", ".mpg", ".mpeg", ".wmv", ".ogv", ".mxf"),
)
PICTURE_KINDS = {
    **dict.fromkeys((".jpg", ".jpeg", ".jfif"), "JPEG"),
    ".png": "PNG",
    ".exr": "OpenEXR",
    **dict.fromkeys((".tif", ".tiff"), "TIFF"),
    ".bmp": "BMP",
    ".webp": "WebP",
    ".tga": "TGA",
    ".dpx": "DPX",
    **dict.fromkeys((".heic", ".heif", ".hif"), "HEIC"),
    ".avif": "AVIF",
}
HEAD_BYTES = 64  # enough for `picture_kind`
_SIGNATURES = {
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG",
    "WebP": rb"RIFF....WEBP",
    "GIF": rb"GIF8",
    "TIFF": rb"II\*\0|MM\0\*",
    "BigTIFF": rb"II\+\0|MM\0\+",
    "OpenEXR": rb"v/1\x01",
    "BMP": rb"BM....\0\0\0\0",
    "AVIF": rb"....ftyp(avi[fs]|m[is]f1(....){1,8}avif)",
    "HEIC": rb"....ftyp(hei[cxms]|mif[12])",
    "JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "JPEG 2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "Photoshop": rb"8BPS",
}


def is_picture(path: str) -> bool:
    return path.lower().endswith(tuple(PICTURE_KINDS))


def picture_kind(path: str, head: bytes) -> str | None:
    """By the file's first bytes, since pictures from the web often have the wrong extension; else by that."""
    signed = (kind for kind, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL))
    return next(signed, PICTURE_KINDS.get(os.path.splitext(path)[1].lower()))


def animation_kind(path: str) -> str | None:
    """The kind of picture if the file holds an animation, whatever its extension says."""
    with open(path, "rb") as file:
        head = file.read(HEAD_BYTES)
        kind = picture_kind(path, head)
        if kind == "PNG":
            file.seek(8)
            while len(chunk := file.read(12)) == 12 and chunk[4:8].isalpha() and chunk[4:8] != b"IDAT":
                if chunk[4:8] == b"acTL":
                    return kind if int.from_bytes(chunk[8:]) > 1 else None
                file.seek(int.from_bytes(chunk[:4]), os.SEEK_CUR)
        elif kind == "GIF":  # the extension that makes it loop
            return kind if b"NETSCAPE2.0" in head + file.read(4096) else None
    moves = head[8:16] == b"WEBPVP8X" and int.from_bytes(head[20:21]) & 2 or head[4:12] == b"ftypavis"
    return kind if moves else None
