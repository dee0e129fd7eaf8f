"""Silhouettes against the true masks of DAVIS, from the first frame's box alone, and their cost against GrabCut.

FOOTFALL_DATA=... python scripts/benchmarks/bench_silhouette.py [--long]

`--long` measures instead how memory and time grow with generated 1080p footage of up to 3,000 frames.
"""

import argparse
import contextlib
import io
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from footfall import cli
from footfall.engine.io.footage.reader import open_footage, read_frames
from footfall.engine.synthetic.clips import clip_pictures, make_clip
from footfall.engine.vision.extract import extract
from footfall.engine.vision.model_file import find_model
from footfall.engine.vision.request import Box, Request

WALKERS = ("bear", "camel", "cows", "elephant")
JUMPER = "horsejump-low"


def scores(masks, truths):
    """Mean intersection over union of the whole animal, and of the lowest third of its true box."""
    rows = []
    for mask, truth in zip(masks, truths, strict=True):
        _, top, _, height = cv2.boundingRect(truth.view(np.uint8))
        parts = (slice(None), slice(top + 2 * height // 3, None))
        rows.append([(mask & truth)[part].sum() / (mask | truth)[part].sum() for part in parts])
    return np.mean(rows, axis=0)


def read_masks(folder):
    return [cv2.imread(str(file), cv2.IMREAD_GRAYSCALE) > 0 for file in sorted(folder.glob("*.png"))]


def half_size_grabcut(footage, box):
    """The yardstick: one round on the whole frame at half size, started from the previous result."""
    mask = None
    for frame in read_frames(footage):
        small = cv2.resize(frame, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        labels = np.full(small.shape[:2], cv2.GC_BGD, np.uint8)
        if mask is None or not mask.any():
            x0, y0, x1, y1 = (edge // 2 for edge in box)
            labels[y0:y1, x0:x1] = cv2.GC_PR_FGD
        else:
            labels[cv2.dilate(mask, np.ones((15, 15))) > 0] = cv2.GC_PR_BGD
            labels[mask > 0] = cv2.GC_PR_FGD
            labels[cv2.erode(mask, np.ones((9, 9))) > 0] = cv2.GC_FGD
        cv2.grabCut(small, labels, None, np.zeros((1, 65)), np.zeros((1, 65)), 1, cv2.GC_INIT_WITH_MASK)
        mask = labels & 1
        yield cv2.resize(mask * 255, footage.size) > 127


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def analyze(frames, box, out):
    with contextlib.redirect_stdout(io.StringIO()):
        if cli.main(["analyze", str(frames), "--box", ",".join(map(str, box)), "--out", str(out)]):
            sys.exit("analyze failed")


def accuracy(data, work):
    print("sequence        J  lowest third | no model: J  lowest third | GrabCut: J | ms a frame: analyze  GrabCut")
    rows, seconds = {}, np.zeros(2)
    for name in (*WALKERS, JUMPER):
        folder = data / "davis" / name
        footage, truths = open_footage(str(folder / "frames")), read_masks(folder / "masks")
        x, y, width, height = cv2.boundingRect(truths[0].view(np.uint8))
        box = (x, y, x + width, y + height)
        _, ours = timed(analyze, folder / "frames", box, work / name)
        cut, theirs = timed(list, half_size_grabcut(footage, box))
        rough = extract(footage, Request("mixture", Box(box)))
        row = rows[name] = (
            *scores(read_masks(work / name / "masks"), truths),
            *scores(map(rough.mask, range(len(rough))), truths),
            scores(cut, truths)[0],
        )
        seconds += ours, theirs
        pace = 1000 * np.array([ours, theirs]) / len(footage)
        print("{:13} {:.3f} {:9.3f} {:16.3f} {:9.3f} {:16.3f} {:17.0f} {:8.0f}".format(name, *row, *pace), flush=True)
    whole, lowest, without, *_ = np.mean([rows[name] for name in WALKERS], axis=0)
    print(f"mean J of the four walkers  {whole:.3f}  (target at least 0.92)")
    print(f"their lowest third          {lowest:.3f}  (target at least 0.80)")
    print(f"{JUMPER:27} {rows[JUMPER][0]:.3f}  (target at least 0.75)")
    print(f"the four without the model  {without:.3f}  (target at least 0.78)")
    print(f"analyze / half-size GrabCut {seconds[0] / seconds[1]:.2f}   (target at most 1; processor time)")


def growth(work):
    """A stride of 50 frames, linked into sequences of two lengths. The box is in the middle: both ways are tracked."""
    clip = make_clip("walk", 50, (1920, 1080), stride_frames=50, unevenness=0)
    for number, picture in enumerate(clip_pictures(clip)):
        cv2.imwrite(str(work / f"{number}.jpg"), picture)
    for length in (300, 3000):
        (folder := work / str(length)).mkdir()
        for number in range(length):
            os.link(work / f"{number % 50}.jpg", folder / f"{number:04}.jpg")
        request = Request(box=Box(tuple(clip.silhouettes.boxes[0]), length // 2))
        found, seconds = timed(extract, open_footage(str(folder)), request)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
        last = range(length - 50, length)
        match = scores(map(found.mask, last), map(clip.silhouettes.mask, range(50)))[0]
        print(
            f"{length} frames: {1000 * seconds / length:.0f} ms a frame, peak {peak:.2f} GB, last stride J {match:.3f}"
        )
    print("targets: under 1.5 GB, and the same time a frame")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true")
    if find_model() is None:
        sys.exit("The model is missing. Run `footfall fetch-model`.")
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as work:
        if parser.parse_args().long:
            growth(Path(work))
        else:
            accuracy(Path(os.environ["FOOTFALL_DATA"]), Path(work))


if __name__ == "__main__":
    main()
