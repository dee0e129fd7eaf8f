import cv2
import numpy as np
import pytest
from silhouette_clips import SIZE, box_of, filmed, matches, walk, written

from footfall.engine.core.errors import FootfallError
from footfall.engine.vision.extract import extract
from footfall.engine.vision.request import Request

STYLES = {
    "0 and 255": lambda mask: mask * np.uint8(255),
    "0 and 1": lambda mask: mask.astype(np.uint8),
    "16 bits": lambda mask: mask * np.uint16(300),
    "dark red": lambda mask: mask[..., None] * np.uint8((0, 0, 128)),
    "black on white": lambda mask: ~mask * np.uint8(255),
    "on a colour": lambda mask: np.where(mask[..., None], np.uint8((0, 230, 250)), np.uint8((84, 1, 68))),
    "alpha": lambda mask: np.dstack([mask * np.uint8(0)] * 3 + [mask * np.uint8(255)]),
    "twice the size": lambda mask: np.kron(mask, np.full((2, 2), 255, np.uint8)),
}


@pytest.fixture(scope="module")
def footage(tmp_path_factory):
    return filmed(tmp_path_factory.mktemp("ready") / "clip", walk(4)[0])


@pytest.mark.parametrize("style", STYLES)
def test_masks_are_taken_exactly_in_any_style(footage, tmp_path, style):
    masks = walk(4)[1]
    assert (
        matches(extract(footage, Request(masks=written(tmp_path / "masks", map(STYLES[style], masks)))), masks).min()
        == 1
    )


def test_masks_from_a_lossy_video_with_an_empty_frame(footage, tmp_path):
    masks, path = walk(4)[1], str(tmp_path / "masks.avi")
    masks[2][:] = False
    writer = cv2.VideoWriter(path, cv2.VideoWriter.fourcc(*"MJPG"), 24, SIZE)
    for mask in masks:
        writer.write(np.dstack([mask * np.uint8(255)] * 3))
    writer.release()
    found = extract(footage, Request(masks=path))
    assert matches(found, masks)[[0, 1, 3]].min() > 0.98 and not found.boxes[2].any()


def test_a_box_picks_one_label_even_where_they_touch(footage, tmp_path):
    masks = walk(4)[1]
    labels = [mask * np.uint8(2) for mask in masks]
    for picture in labels:
        picture[:, :70][picture[:, :70] == 0] = 1
    path = written(tmp_path / "masks", labels)
    assert matches(extract(footage, Request(masks=path, box=box_of(masks, 2))), masks).min() > 0.99
    assert matches(extract(footage, Request(masks=path)), [picture > 0 for picture in labels]).min() == 1


def test_masks_for_just_the_chosen_frames(footage, tmp_path):
    masks = walk(4)[1]
    found = extract(footage, Request(masks=written(tmp_path / "masks", masks[1:3]), frames=(1, 3)))
    assert list(matches(found, masks)) == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda masks: masks[:3], "holds 3 masks, but the footage has 4"),
        (lambda masks: [mask[:, :100] for mask in masks], "100 x 128"),
        (lambda masks: [mask & False for mask in masks], "every mask is empty"),
    ],
)
def test_masks_that_do_not_fit_say_how(footage, tmp_path, change, cause):
    with pytest.raises(FootfallError, match=cause):
        extract(footage, Request(masks=written(tmp_path / "masks", change(walk(4)[1]))))


@pytest.mark.parametrize("method", ["alpha", "network"])
def test_alpha_is_used_when_asked_for_and_by_default(tmp_path, method):
    pictures, masks = walk(3)
    cut_out = [np.dstack([picture, mask * np.uint8(255)]) for picture, mask in zip(pictures, masks, strict=True)]
    assert matches(extract(filmed(tmp_path / "clip", cut_out), Request(method)), masks).min() == 1


@pytest.mark.parametrize("color", [None, (20, 220, 10)])
def test_the_colour_key_leaves_out_shadow_logo_and_bars(tmp_path, color):
    pictures, masks = walk(3)
    for picture, mask in zip(pictures, masks, strict=True):
        picture[~mask] = (10, 220, 20)
        picture[100:][~mask[100:]] = (6, 130, 12)
        picture[4], picture[:, 0], picture[-1] = (5, 90, 8), (5, 90, 8), (5, 90, 8)
        picture[10:16, 10:40], picture[:, -9:], picture[:4] = 255, 0, 0
    assert matches(extract(filmed(tmp_path / "clip", pictures), Request("key", key_color=color)), masks).min() > 0.95
