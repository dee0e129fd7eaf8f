"""How long `footfall animate` takes, start-up included, against half-size GrabCut on the same frames in the same run.

    FOOTFALL_DATA=... python scripts/benchmarks/bench_speed.py [--long]

`--long` runs the whole job on 300 to 3,000 frames of 1080p instead, for its memory and its growth in time.
"""

import argparse
import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path

import av
import truth
from bench_silhouette import half_size_grabcut

from footfall.cli import leave
from footfall.commands._common import empty_scene
from footfall.engine.core import jobs
from footfall.engine.core.files import cache_folder, cache_in
from footfall.engine.io.footage.reader import open_footage, read_frames
from footfall.engine.synthetic.clips import clip_pictures, make_clip, write_clip
from footfall.scene.animation.bake import animate_rig
from footfall.scene.common.running import Running
from footfall.scene.footage.drawings import set_box
from footfall.scene.footage.footage import load_footage
from footfall.scene.rig.animals import add_animal


def fresh_cache(work):
    folder = Path(tempfile.mkdtemp(dir=work))
    shutil.copy(cache_folder() / "u2netp.onnx", folder)
    return folder


def animate(clip, rig, cache, *flags):
    command = [sys.executable, "-P", "-m", "footfall", "animate", clip, "--rig", truth.data_folder() / "rigs" / rig]
    started, environment = time.perf_counter(), {**os.environ, "FOOTFALL_CACHE": str(cache)}
    subprocess.run([*command, "--out", cache / "out.blend", *flags], check=True, capture_output=True, env=environment)
    return time.perf_counter() - started


def by_stage(clip, box, cache):
    """Seconds by the words of the progress bar, as the button runs the job."""
    scene, seconds = empty_scene(), Counter()
    with cache_in(cache):
        jobs.run(load_footage(scene, clip))
        add_animal(scene, "quadruped")
        set_box(scene, box)
        running, done = Running(animate_rig(scene), "Animate Rig"), False
        while not done:
            began, text = time.perf_counter(), running.text
            done = running.advance()
            time.sleep(0.01)
            seconds[text] += time.perf_counter() - began
    return ", ".join(f"{text.lower()} {value:.1f}" for text, value in seconds.most_common(6))


def write_video(path, frames, size, fps, **options):
    with av.open(path, "w") as video:
        stream = video.add_stream("libx264", round(fps), options, width=size[0], height=size[1])
        for index, frame in enumerate(frames):
            frame.pts = index
            video.mux(stream.encode(frame))
        video.mux(stream.encode())


def video_frame(picture):
    return av.VideoFrame.from_ndarray(picture, "bgr24").reformat(format="yuv420p")


def ratios(work):
    data = truth.data_folder()
    clips = {"bear, walking": (data / "davis/bear/frames", (96, 214, 465, 435))}
    clips["cows, walking"] = data / "davis/cows/frames", (217, 125, 622, 396)
    with open(data / "clips/index.csv", encoding="utf-8") as index:
        boxes = {row["file"]: row["box"] for row in csv.DictReader(index)}
    for file in ("dog_gallop_forest.mp4", "cow_walk.mp4"):
        whole = open_footage(data / "clips" / file)
        write_video(work / file, map(video_frame, read_frames(whole, 0, 100)), whole.size, whole.fps, crf="16")
        clips[file] = work / file, tuple(map(int, boxes[file].split(",")))
    for gait in ("walk", "gallop"):
        box = write_clip(work / f"{gait}.mp4", gait, 100, (854, 480)).silhouettes.boxes[0]
        clips[f"generated {gait}"] = work / f"{gait}.mp4", tuple(box.tolist())
    for name, (clip, box) in clips.items():
        footage, cache, flags = open_footage(clip), fresh_cache(work), ("--box", ",".join(map(str, box)))
        first, second = (animate(clip, rig, cache, *flags) for rig in ("horse.glb", "cow.glb"))
        started = time.perf_counter()
        list(half_size_grabcut(footage, box))
        yardstick = time.perf_counter() - started
        print(
            f"{name}, {len(footage)} frames: {first:.1f} s, {first / yardstick:.2f} of GrabCut (target 1.5), "
            f"{first * footage.fps / len(footage):.1f} times its playing time; second rig {second / first:.2f} of that "
            f"(target 0.33)\n    {by_stage(clip, box, fresh_cache(work))}",
            flush=True,
        )


def memory_below(process):
    """Resident gigabytes of all that a process has started, on Linux. The command has a child of its own."""
    total = 0.0
    with suppress(OSError):
        for listing in Path(f"/proc/{process}/task").glob("*/children"):
            for child in listing.read_text().split():
                pages = int(Path(f"/proc/{child}/statm").read_text().split()[1])
                total += pages * os.sysconf("SC_PAGE_SIZE") / 1e9 + memory_below(child)
    return total


def growth(work):
    stride = list(clip_pictures(make_clip("walk", 30, (1920, 1080), stride_frames=30, unevenness=0)))
    frames = list(map(video_frame, stride))
    for count in (300, 690, 3000):  # 690 are the most that are held on disk
        write_video(work / "long.mp4", islice(cycle(frames), count), (1920, 1080), 30, preset="ultrafast")
        with ThreadPoolExecutor(1) as pool:
            running, peak = pool.submit(animate, work / "long.mp4", "horse.glb", fresh_cache(work)), 0.0
            while not running.done():
                peak = max(peak, memory_below(os.getpid()))
                time.sleep(0.1)
        seconds = running.result()
        print(f"{count} frames: {seconds:.0f} s, {1000 * seconds / count:.0f} ms a frame, {peak:.2f} GB (target 1.5)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--long", action="store_true")
    with tempfile.TemporaryDirectory() as folder:
        (growth if parser.parse_args().long else ratios)(Path(folder))
    leave(0)
