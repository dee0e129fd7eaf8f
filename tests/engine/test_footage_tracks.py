import numpy as np
import pytest

from footfall.engine.core.errors import FootfallError
from footfall.engine.io.tracks import read_tracks

FORMS = {
    "flat": "frame,nose_x,nose_y,nose_score,L_paw_x,L_paw_y,L_paw_score\n0,1,2,1.2,3,4,1\n2,5,6,1,,,\n",
    "flat from one": "Title\nFrame;Nose X;Nose Y;L_paw X (px);L_paw Y (px)\n3;5,0;6;NA;NA\n1;1;2;3;4\n",
    "sleap": "track,frame_idx,instance.score,nose.x,nose.y,nose.score,L_paw.x,L_paw.y,L_paw.score\n"
    ",0,nan,1,2,,3,4,\n,0,0.1,9,9,0.1,9,9,0.1\n,2,nan,5,6,,,,\n",
    "deeplabcut": "scorer,a,a,a,a,a,a\nbodyparts,nose,nose,nose,L_paw,L_paw,L_paw\n"
    "coords,x,y,likelihood,x,y,likelihood\n0,1,2,1,3,4,1\n1,,,,,,\n2,5,6,1,0,0,0\n",
    "labels": "scorer,,,a,a,a,a\nbodyparts,,,nose,nose,L_paw,L_paw\ncoords,,,x,y,x,y\n"
    "labeled-data,run2,img000.png,1,2,3,4\nlabeled-data,run2,img002.png,5,6,,\n",
    "old labels": "scorer,a,a,a,a\nbodyparts,nose,nose,L_paw,L_paw\ncoords,x,y,x,y\n"
    "labeled-data\\run2\\img000.png,1,2,3,4\nlabeled-data\\run2\\img002.png,5,6,,\n",
    "several": "scorer,a,a,a,a,a,a\nindividuals,cat,cat,dog,dog,dog,dog\nbodyparts,nose,nose,nose,nose,L_paw,L_paw\n"
    "coords,x,y,x,y,x,y\n0,7,8,1,2,3,4\n2,,,5,6,,\n",
}


def read(tmp_path, text, *arguments):
    (tmp_path / "points.csv").write_text(text)
    return read_tracks(tmp_path / "points.csv", *arguments)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_tracks(tmp_path, form):
    tracks, gap = read(tmp_path, FORMS[form]), [np.nan] * 2
    assert [name.lower() for name in tracks.names] == ["nose", "l_paw"]
    assert np.array_equal(tracks.points, [[[1, 2], [3, 4]], [gap, gap], [[5, 6], gap]], equal_nan=True)
    assert tracks.confidence.tolist() == [[1, 1], [0, 0], [1, 0]]


def test_choosing_an_animal(tmp_path):
    assert read(tmp_path, FORMS["several"], "cat").points[0].tolist() == [[7, 8]]
    with pytest.raises(FootfallError, match="cat, dog"):
        read(tmp_path, FORMS["several"], "cow")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n", "no keypoint columns"),
        ("a_x,a_y\n", "no keypoint positions"),
        ("a_x,a_y\n1,hoof\n", 'line 2 has "hoof"'),
        ("frame,a_x,a_y\n1.5,1,2\n", "line 2 has no usable frame"),
        ("frame,a_x,a_y\n1e9,1,2\n", "beyond the limit of 30,000"),
        ("a_x,a_y,a_score\n1,2,900\n", "confidence reaches 900"),
        ("a_x,a_y,a_x\n1,2,3\n", "two x columns"),
        ("a_x,a_y,b_x\n1,2,3\n", "only one of its"),
    ],
)
def test_bad_tables(tmp_path, text, cause):
    with pytest.raises(FootfallError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("form", FORMS)
def test_mangled_tables_give_tracks_or_a_message(tmp_path, form):
    random = np.random.default_rng(0)
    for _ in range(150):
        letters = list(FORMS[form])
        for place in random.integers(0, len(letters), 3):
            letters[place] = random.choice(["", ",", "\n", '"', "-", "9", "x", "."])
        try:
            tracks = read(tmp_path, "".join(letters))
            assert np.array_equal(np.isfinite(tracks.points).all(axis=2), tracks.confidence > 0)
        except FootfallError as error:
            assert "points.csv" in str(error)


def test_real_files(data):
    found = {path.name: read_tracks(path) for path in (data / "tracks").glob("*.csv")}
    assert found["horse_beach.vitpose.csv"].points[0, 2].tolist() == [226.724, 87.237]
    assert found["dlc_multi_mice.csv"].points.shape == (27, 12, 2) and found["tleap_cow_walk.csv"].first == 37
    assert np.isnan(found["dlc_labels_horse.csv"].points[4:6]).all() and len(found["sleap_minimal.analysis.csv"]) == 1
