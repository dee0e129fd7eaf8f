"""Travel on generated clips with a moving camera, and the time and memory of reading long footage.

python scripts/benchmarks/bench_footage.py
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import av
import cv2
import numpy as np

from footfall.engine.io.footage.changes import Changes
from footfall.engine.io.footage.reader import open_footage, read_frames
from footfall.engine.synthetic.clips import clip_pictures, make_clip
from footfall.engine.vision.extract import extract
from footfall.engine.vision.model import from_masks
from footfall.engine.vision.request import Request
from footfall.engine.vision.travel import find_travel

FRAMES, FPS, SIZE = 48, 30, (640, 360)


def write(path, pictures, size):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", FPS, {"preset": "ultrafast"}, width=size[0], height=size[1])
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "bgr24")))
        container.mux(stream.encode())


def film(path, clip, camera):
    """Write the clip as `camera` sees it, and return the true masks."""
    pictures, masks = list(clip_pictures(clip)), list(clip.masks.astype(np.uint8))
    if camera == "zoom, roll, shake":
        random = np.random.default_rng(0)
        for frame in range(FRAMES):
            warp = cv2.getRotationMatrix2D((320, 240), 3 * np.sin(frame / 5), 1.05 + 0.2 * frame / FRAMES)
            warp[:, 2] += random.normal(0, 2, 2)
            pictures[frame] = cv2.warpAffine(pictures[frame], warp, SIZE, borderMode=cv2.BORDER_REFLECT)
            masks[frame] = cv2.warpAffine(masks[frame], warp, SIZE, flags=cv2.INTER_NEAREST)
    if camera == "alongside":  # the ground moves in proportion to its distance below the horizon
        texture = cv2.GaussianBlur(np.random.default_rng(0).uniform(0, 255, (360, 2000, 3)).astype("u1"), (0, 0), 2)
        texture = cv2.normalize(texture, None, 0, 255, cv2.NORM_MINMAX)
        y, x = np.indices(SIZE[::-1], np.float32)
        nearness = np.maximum((y - 180) / (clip.view.origins[0, 1] - 180), 0.03)
        for frame, shift in enumerate(clip.travel * clip.view.scales - clip.view.origins[:, 0]):
            source = ((x + nearness * shift) % 2000).astype(np.float32)
            ground = cv2.remap(texture, source, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
            pictures[frame] = np.where(masks[frame][..., None], pictures[frame], ground)
    write(path, pictures, SIZE)
    return masks


def travel(folder):
    print("| gait | camera | true travel, body lengths | error, true masks | error, found masks | ms a frame |")
    print("|---|---|---|---|---|---|")
    for seed, gait in enumerate(("walk", "trot", "gallop")):
        clip = make_clip(gait, FRAMES, SIZE, FPS, seed=seed)
        boxes = clip.silhouettes.boxes
        truth = (clip.travel[-1] - clip.travel[0]) * clip.view.scales[0] / np.median(boxes[:, 2] - boxes[:, 0])
        for camera in ("pan", "zoom, roll, shake", "alongside"):
            masks = film(folder / "clip.mp4", clip, camera)
            footage, true_masks = open_footage(str(folder / "clip.mp4")), from_masks(masks)
            started = time.process_time()
            results = [find_travel(footage, true_masks)]
            cost = (time.process_time() - started) / FRAMES * 1000
            if camera == "pan":
                results.append(find_travel(footage, extract(footage, Request())))
            errors = ["unknown" if found.reason else f"{found.positions[-1, 0] / truth - 1:+.1%}" for found in results]
            print(f"| {gait} | {camera} | {truth:.2f} | {errors[0]} | {''.join(errors[1:])} | {cost:.1f} |", flush=True)


def long_footage(folder):
    """Sixty frames are encoded and their packets repeated, which is quicker than encoding them all."""
    pictures = clip_pictures(make_clip("gallop", 60, SIZE))
    write(folder / "short.mp4", (cv2.resize(picture, (1920, 1080)) for picture in pictures), (1920, 1080))
    for count in (600, 3000):
        with av.open(str(folder / "long.mp4"), "w") as target:
            for first in range(0, count, 60):
                with av.open(str(folder / "short.mp4")) as source:
                    stream = target.streams[0] if first else target.add_stream_from_template(source.streams[0])
                    for packet in source.demux():
                        if packet.size:
                            packet.pts = packet.dts = packet.pts + int(first / FPS / packet.time_base)
                            packet.stream = stream
                            target.mux(packet)
        started = time.process_time()
        footage, changes = open_footage(str(folder / "long.mp4")), Changes()
        opened = time.process_time()
        for frame in read_frames(footage):
            changes.add(frame)
        cost = (time.process_time() - opened) / len(footage) * 1000
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(
            f"{len(footage)} frames of 1080p: open {opened - started:.2f} s, {cost:.1f} ms a frame, peak {peak:.0f} MB"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        long_footage(Path(temporary))
        travel(Path(temporary))
