import json
import subprocess
import sys

import numpy as np
import pytest
from library_samples import filmed, library, newcomer, shape_error, skeletal, write_tracks

from footfall.cli import main
from footfall.engine.io.bvh_writer import bvh_text
from footfall.engine.io.markers import write_trc
from footfall.engine.library.root_frame import root_frame_of
from footfall.engine.library.takes import read_take


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    for clip in library().clips:
        write_trc(folder / "mocap" / f"{clip.name}.trc", clip.take)
    rows = [f"mocap/{clip.name}.trc;{clip.subject};{clip.gait};" for clip in library().clips]
    (folder / "index.csv").write_text("\n".join(["File;Subject;Gait;Speed", *rows]), "utf-16")
    write_trc(folder / "new.trc", newcomer("trot"))
    write_tracks(folder / "tracks.csv", filmed(newcomer("walk")))
    assert main(["library", "build", str(folder / "index.csv"), "--out", str(folder / "lib")]) == 0
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(line, code=0):
        capsys.readouterr()
        assert main(["library", *line.split()]) == code
        output = capsys.readouterr()
        return output.err if code else output.out

    return run


def test_recognize_and_search(run):
    for query, gait in (("new.trc", "trot"), ("tracks.csv", "walk")):
        answer = json.loads(run(f"recognize lib {query}"))
        assert (answer["gait"], answer["per_frame"]) == (gait, [gait] * 100)
    hit = json.loads(run("search lib new.trc --frames 10-40 --hit 2 --out hit.trc"))["hits"][1]
    assert (hit["gait"], len(read_take("hit.trc"))) == ("trot", hit["last"] - hit["first"] + 1)


def test_reconstruct_needs_no_blender(folder):
    code = "import sys; sys.modules['bpy'] = None; from footfall.cli import main; sys.exit(main(sys.argv[1:]))"
    line = "library reconstruct lib tracks.csv --fps 40 --out 3d.trc"
    subprocess.run([sys.executable, "-c", code, *line.split()], cwd=folder, check=True)
    assert shape_error(read_take(folder / "3d.trc"), newcomer("walk")) < 0.03


def test_speed_from_mocap_and_from_tracks(run):
    run("speed lib new.trc --to 3 --seconds 2 --out fast.trc")
    assert np.linalg.norm(np.ptp(read_take("fast.trc").at("withers"), axis=0)) == pytest.approx(6, rel=0.03)
    run("speed lib tracks.csv --fps 40 --from 1.2 --to 1.3 --in-place --out slow.trc")
    assert np.ptp(root_frame_of(read_take("slow.trc")).path, axis=0).max() < 0.1


def test_clips_come_and_go_and_a_skeleton_stays_one(run, folder):
    (folder / "bones.bvh").write_text(bvh_text(skeletal("trot").motion))
    run("add own bones.bvh new.trc --subject d --gait trot")
    run("remove own new")
    assert [clip["name"] for clip in json.loads(run("list own"))["clips"]] == ["bones"]
    run("speed own bones.bvh --to 2 --out slower.bvh")
    assert root_frame_of(read_take("slower.bvh")).speed.mean() == pytest.approx(2, rel=0.03)


def test_a_result_on_a_rig_file_can_join_a_library(run, scene, folder):
    from footfall.scene.rig.animals import add_animal
    from footfall.scene.rig.rig_files import export

    export(scene, add_animal(scene), folder / "rig.blend")
    run("reconstruct lib tracks.csv --fps 40 --rig rig.blend --out walk.blend")
    assert json.loads(run("recognize lib walk.blend"))["gait"] == "walk"
    assert "clips: 1" in run("add bakes walk.blend --subject horse --gait walk")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("recognize new.trc new.trc", "new.trc: is not a Footfall library"),
        ("recognize lib missing.trc", "missing.trc: No such file"),
        ("recognize lib index.csv", "index.csv"),
        ("build tracks.csv --out other", "has no column file"),
        ("build index.csv --out index.csv", "overwrite"),
        ("reconstruct lib new.trc --out a.trc", "new.trc: This motion is 3D already"),
        ("reconstruct lib tracks.csv --out a.glb", "give --rig"),
        ("reconstruct lib tracks.csv --second tracks.csv --cameras index.csv --out a.trc", "does not hold two cameras"),
        ("speed lib new.trc --from 2 --to nan --out a.trc", "above zero"),
        ("speed lib new.trc --to 3 --out new.trc", "overwrite"),
        ("remove lib nothing", 'no clip "nothing"'),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(run, folder, line, words):
    before = {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    message = run(line, code=2)
    assert words in message
    assert message.count("\n") == 1
    assert before == {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
