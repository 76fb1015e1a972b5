import warnings
from itertools import cycle, islice

import cv2
import numpy as np
import pytest
from media import read_picture, read_video, write_lossless
from PIL import Image
from scenes import backdrop, crossing, lingering, noisy, with_figure

import bgmodel
from bgmodel.foreground import first_pass

FIGURE = with_figure(np.zeros((96, 128), bool), 40, colour=True)


def masks(frames, **options):
    return np.stack([each.mask for each in bgmodel.subtract(frames, **options)]) > 0


def overlap(mask, truth):
    return (mask & truth).sum() / (mask | truth).sum()


@pytest.mark.parametrize("depth", [np.uint8(1), np.uint16(16), np.float32(1 / 255)])
@pytest.mark.slow
def test_someone_who_stops_stays_foreground(scene, depth):
    found = masks(lingering(scene) * depth)
    assert min(overlap(mask, FIGURE) for mask in found[:42]) > 0.97
    assert not found[-1].any()


@pytest.mark.parametrize("gain", [1.3, 0.7])
@pytest.mark.parametrize("depth", [np.uint8(1), np.uint16(16)])
def test_a_step_in_exposure_is_not_foreground_even_where_it_burns_out(scene, gain, depth):
    bright = scene * 1.5
    assert not masks(noisy([bright] * 20 + [bright * gain] * 20) * depth).any()


@pytest.mark.parametrize(("light", "blur"), [(0.7, 4), (0.45, 0.5)], ids=["soft", "hard"])
def test_a_shadow_is_not_foreground_but_its_caster_is(scene, light, blur):
    shade = cv2.GaussianBlur(with_figure(np.ones((96, 128)), 58, 50, (30, 40), light), (0, 0), blur)
    frames = noisy([scene] * 12 + [with_figure(scene * shade[..., None], 40)])
    assert overlap(masks(frames)[-1], FIGURE) > 0.8
    assert overlap(masks(frames, threshold=15)[-1], FIGURE) < 0.6


def test_on_faint_asphalt_a_grey_car_stays_and_its_hard_shadow_goes():
    grain = np.random.default_rng(0).uniform(105, 125, (32, 43))
    road = cv2.resize(grain, (128, 96))
    shade = with_figure(np.ones_like(road), 58, 50, (30, 40), 0.5)
    frames = noisy([road] * 12 + [with_figure(road * shade, 40, colour=85)])
    assert overlap(masks(frames)[-1], FIGURE) > 0.8


def test_a_grey_animal_on_a_plain_floor_is_not_a_shadow():
    floor = np.full((96, 128), 200, np.uint8)
    frames = noisy([floor] * 12 + [with_figure(floor, 40, colour=140)])
    assert overlap(masks(frames)[-1], FIGURE) > 0.97


def test_an_insect_of_three_pixels_is_found(scene):
    frames = noisy([scene] * 12 + [with_figure(scene, 40, size=(3, 3))])
    assert masks(frames)[-1].sum() == 9


def test_ripples_are_not_objects_and_do_not_hide_a_fainter_one_elsewhere():
    frames = np.full((40, 96, 128, 3), 120.0)
    ripples = np.random.default_rng(0).uniform(-30, 30, (40, 24, 10))
    frames[:, :, 88:] += ripples.repeat(4, axis=1).repeat(4, axis=2)[..., None]
    frames[-1][FIGURE] += (22, 0, -22)  # fainter than the ripples
    found = masks(noisy(frames))
    assert overlap(found[-1], FIGURE) > 0.93
    assert not found[:-1].any()
    assert masks(noisy(frames), threshold=15)[:-1].any()


def test_a_black_animal_on_a_black_floor_is_found():
    floor = np.full((96, 128), 32, np.uint8)
    frames = noisy([with_figure(floor, x, colour=20) for x in range(0, 120, 5)])
    assert overlap(masks(frames)[8], FIGURE) > 0.9


def test_min_area_drops_small_objects_from_the_masks_too(scene):
    frame = with_figure(with_figure(scene, 40), 100, size=(5, 5))
    both, large = (
        next(bgmodel.subtract([frame], background=scene, min_area=area)) for area in (None, 30)
    )
    assert [each.area for each in both.objects] == [900, 25]
    assert [each.area for each in large.objects] == [900]
    assert np.array_equal(large.mask > 0, FIGURE)


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [
        ((1, 1), np.uint8),
        ((4, 1), float),
        ((1, 7, 3), np.int16),
        ((33, 5), bool),
        ((17, 301, 3), np.uint8),
    ],
)
@pytest.mark.parametrize("options", [{}, {"live": True}, {"threshold": 0.5, "window": 4}])
def test_frames_of_any_shape_and_type(shape, dtype, options):
    frames = (np.random.default_rng(0).uniform(0, 1.5, (9, *shape)) ** 4).astype(dtype)
    frames[-2:, :2] = 120
    with warnings.catch_warnings(action="ignore", category=bgmodel.BgmodelWarning):
        results = list(bgmodel.subtract(list(frames), **options))
    assert [each.index for each in results] == list(range(9))
    for each in results:
        assert (each.background.shape, each.background.dtype) == (shape, dtype)
        assert each.mask.shape == shape[:2]


def test_darker_brighter_and_roi(scene):
    light = np.roll(FIGURE, 50, axis=1)
    frames = noisy([with_figure(with_figure(scene, 40), 90, colour=250)])
    left = np.arange(128) < 64 + np.zeros((96, 1))
    for options, expected in (
        ({}, FIGURE | light),
        ({"darker": True}, FIGURE),
        ({"brighter": True}, light),
        ({"roi": left}, FIGURE),
    ):
        found = masks(frames, background=scene, threshold=30, **options)
        assert overlap(found[0], expected) > 0.97


def test_an_endless_stream_with_a_known_background(scene):
    stream = cycle([scene, with_figure(scene, 40)])
    results = islice(bgmodel.subtract(stream, background=scene, threshold=30), 4)
    assert [each.mask.any() for each in results] == [False, True, False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"darker": True, "brighter": True}, "exclude each other"),
        ({"threshold": -1}, "above 0"),
        ({"sensitivity": 1.1}, "from 0 to 1"),
        ({"sensitivity": float("nan")}, "from 0 to 1"),
        ({"sensitivity": 0, "threshold": 9}, "give one of them"),
        ({"background": backdrop(), "method": "median"}, "do not apply"),
        ({"background": backdrop(50, 60)}, "background is 60x50, but the frames are 128x96"),
        ({"min_area": 0}, "min_area must be"),
        ({"window": 1}, "at least 2 frames"),
        ({"window": "2s"}, "no timestamps"),
        ({"live": True, "method": "median"}, "read only once"),
        ({"live": True, "max_frames": 5}, "max_frames does not apply"),
        ({"roi": backdrop(50, 60)}, "roi is 60x50"),
    ],
)
def test_refusals(scene, options, message):
    with pytest.raises(bgmodel.BgmodelError, match=message):
        masks(crossing(scene), **options)


def test_mask_files_sort_in_frame_order(cli, tmp_path, video):
    assert cli("subtract", video, "-o", "masks", "--json").json["frames"] == 24
    written = [read_picture(path) for path in sorted((tmp_path / "masks").iterdir())]
    assert np.array_equal(written, masks(video) * 255)


@pytest.mark.parametrize("suffix", ["mkv", "avi", "mp4", "mov"])
@pytest.mark.parametrize("size", [(96, 128), (95, 127)])
@pytest.mark.slow
def test_mask_videos_are_exact(cli, tmp_path, suffix, size):
    frames = crossing(backdrop(*size), 12)
    cli("subtract", write_lossless(tmp_path / "in.mkv", frames), "-o", f"out.{suffix}")
    assert np.array_equal(read_video(f"out.{suffix}", "gray"), masks(frames) * 255)


def test_overlay_and_cutout(cli, tmp_path, scene):
    frame = with_figure(scene, 40)
    Image.fromarray(frame).save("frame.png")
    Image.fromarray(scene).save("scene.png")
    for show, output in (("overlay", "o"), ("cutout", "o"), ("cutout", "o.mp4")):
        cli("subtract", "frame.png", "--background", "scene.png", "--show", show, "-o", output)
    assert overlap((read_picture("o/overlay_0000000.png") != frame).any(axis=2), FIGURE) > 0.97
    cutout = read_picture("o/cutout_0000000.png")
    assert (tuple(cutout[50, 48]), tuple(cutout[5, 5])) == ((20, 25, 70, 255), (0, 0, 0, 0))
    np.testing.assert_allclose(read_video("o.mp4")[0][50, 48], (20, 25, 70), atol=4)


@pytest.mark.slow
def test_a_given_background_keeps_no_more_frames_than_an_estimated_one(scene, monkeypatch):
    kept, read_clip = [], first_pass.read_clip

    def counting(*arguments):
        kept.append(read_clip(*arguments))
        return kept[-1]

    monkeypatch.setattr(first_pass, "read_clip", counting)
    next(bgmodel.subtract(crossing(scene, 520), background=scene))
    assert len(kept[0]) == 500


def test_a_rank_only_sizes_the_scenes_subspace(scene):
    first = next(bgmodel.subtract(lingering(scene), rank=5))
    assert np.count_nonzero(first.mask) == pytest.approx(900, abs=60)
