"""The file types of footage. Imports no decoder, so that operators may list them."""

VIDEO_SUFFIXES = (
    *(".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi", ".gif"),
    *(".mts", ".m2ts", ".ts", ".mpg", ".mpeg", ".wmv", ".ogv", ".mxf"),
)
PICTURE_DECODERS = {
    ".jpg": "mjpeg",
    ".jpeg": "mjpeg",
    ".png": "png",
    ".exr": "exr",
    ".tif": "tiff",
    ".tiff": "tiff",
    ".bmp": "bmp",
    ".webp": "webp",
    ".tga": "targa",
    ".dpx": "dpx",
}


def is_picture(path: str) -> bool:
    return path.lower().endswith(tuple(PICTURE_DECODERS))
