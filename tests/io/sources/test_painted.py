"""The masks that users make: labels, layers, and paint on a copy of a picture."""

import cv2
import numpy as np
import pytest
from media import write_folder, write_video
from PIL import Image
from scenes import backdrop, crossing, error, noisy, with_figure

import bgmodel
from bgmodel.io.sources import Region

SCENE = backdrop()
SCENE[:20] = 255  # a white sky, which is no paint
PAINTED = np.zeros(SCENE.shape[:2], bool)
PAINTED[24:80, 34:64] = True
LABELS = np.zeros(SCENE.shape[:2], np.uint8)
for number, left in enumerate((10, 50, 90), start=1):
    LABELS[22:78, left : left + 24] = number


def painted(picture, colour):
    return np.where(PAINTED[..., None], np.uint8(colour), picture)


@pytest.mark.parametrize("colour", [(255, 255, 255), (237, 28, 36), (0, 0, 0)])
@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_paint_on_a_copy_of_a_frame_means_the_paint_alone(tmp_path, suffix, colour):
    frame = noisy(with_figure(SCENE, 90))
    Image.fromarray(painted(frame, colour)).save(path := tmp_path / f"a.{suffix}", quality=92)
    assert (Region.of_picture(path, "").on(SCENE).shape != PAINTED).sum() <= 200 * (suffix == "jpg")


@pytest.mark.slow
def test_so_it_does_for_remove_and_roi():
    frames = noisy([with_figure(SCENE, 40)] * 5)
    result = bgmodel.estimate(frames, remove=painted(frames[0], 255))
    assert result.filled[PAINTED].all() and not result.filled[:, 75:].any()
    frames = crossing(SCENE)
    for colour, inside in (((0, 255, 0), PAINTED), (0, ~PAINTED)):
        seen = bgmodel.activity(frames, roi=painted(frames[0], colour)) > 0
        assert not seen[~inside].any() and seen[30:70, 5:-5][inside[30:70, 5:-5]].all()


def test_what_is_ambiguous_is_named(cli, video):
    twice = with_figure(painted(backdrop(), (255, 0, 0)), 90, colour=(0, 255, 0))
    on_white = painted(np.full_like(SCENE, 255), (255, 0, 0))
    for picture, cause in ((backdrop(), "no solid"), (twice, "several"), (on_white, "no black")):
        Image.fromarray(picture).save("mask.png")
        assert cli("estimate", video, "--remove", "mask.png").refused(1, "mask.png", cause)


@pytest.mark.parametrize(
    "values", [(1, 2, 3), (1, 85, 255), ((128, 0, 0), (0, 0, 128), (255, 255, 0))]
)
def test_all_labels_count(values):
    picture = np.array([np.zeros_like(values[0]), *values], np.uint8)[LABELS]
    assert np.array_equal(Region.of_picture(picture, "").shape, LABELS > 0)


@pytest.mark.parametrize("blur", [0.1, 1, 8])
@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_soft_and_lossy_edges_are_cut_at_half_their_height(tmp_path, suffix, blur):
    soft = cv2.GaussianBlur(PAINTED * np.uint8(255), (0, 0), blur)
    Image.fromarray(soft).save(path := tmp_path / f"a.{suffix}")
    assert (
        Region.of_picture(path, "").shape != (soft > soft.max() / 2)
    ).sum() < 0.03 * PAINTED.sum()


@pytest.mark.parametrize("form", ["labels", "array", "folder", "video"])
def test_ignored_labels_and_layers(tmp_path, form):
    frames = noisy([np.where(LABELS[..., None] > 0, 10, SCENE)] * 3)
    layers = np.array([np.dstack([SCENE * 0, np.uint8(255) * (LABELS > 0)])] * 3)
    masks = {
        "labels": lambda: write_folder(tmp_path, [LABELS] * 3),
        "array": lambda: layers,
        "folder": lambda: write_folder(tmp_path, layers),
        "video": lambda: write_video(tmp_path / "a.mkv", layers, "ffv1", "bgra", source="rgba"),
    }[form]()
    result = bgmodel.estimate(frames, ignore=masks, fill=False)
    assert result.filled[LABELS > 0].all()
    assert error(result.image, SCENE)[85:].mean() < 2
