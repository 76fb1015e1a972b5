"""The default method on the scenes that defeat a median."""

from itertools import product

import cv2
import numpy as np
import pytest
from media import write_video
from scenes import backdrop, crossing, error, leaves, lingering, noisy, with_figure, wrong_pixels

import bgmodel
from bgmodel.background.local import composite
from bgmodel.core.medians import median, weighted_median


def background(frames, **options):
    return bgmodel.estimate(frames, **options).image


@pytest.mark.parametrize("colour", [(20, 25, 70), (245, 245, 235)], ids=["dark", "light"])
def test_someone_who_lingers_is_removed(scene, colour):
    frames = lingering(scene, share=0.8, colour=colour)
    assert wrong_pixels(background(frames, method="median"), scene) > 800
    assert wrong_pixels(background(frames), scene) == 0


def test_still_shoes_go_with_their_moving_owner(scene):
    frames = [
        with_figure(with_figure(scene, 50 + number % 5 * 2, 15), 50, 65, (10, 24), (10, 10, 10))
        for number in range(48)
    ]
    assert wrong_pixels(background(noisy(frames + [scene] * 12)), scene) == 0


def test_an_object_that_is_hidden_for_a_while_stays(scene):
    furnished = with_figure(scene, 60, 40, (12, 12), (240, 240, 240))
    frames = [furnished] * 40 + [with_figure(furnished, 55, size=(50, 24))] * 20
    assert wrong_pixels(background(noisy(frames)), furnished) == 0


def test_a_small_animal_at_rest_on_a_plain_floor_is_removed():
    floor = np.full((96, 128, 3), 200, np.uint8)
    assert wrong_pixels(background(lingering(floor, size=(3, 3))), floor) == 0


@pytest.mark.parametrize("kind", ["grey", "colour", "deep", "video"])
@pytest.mark.parametrize("shade", [60, 250])
@pytest.mark.slow
def test_an_insect_smaller_than_a_cell_goes_and_a_stain_stays(tmp_path, kind, shade):
    floor = with_figure(np.full((90, 1400), 160, np.uint8), 700, 40, (4, 6), shade)
    places = [127] * 27 + [300, 400, 500]
    frames = noisy([with_figure(floor, x, 41, (4, 6), shade) for x in places])
    if kind == "deep":
        image = background(frames * np.uint16(257)) / 257
    elif kind == "grey":
        image = background(frames)
    else:
        frames = np.stack([frames] * 3, axis=-1)
        footage = write_video(tmp_path / "fly.mp4", frames) if kind == "video" else frames
        image = background(footage)[..., 1]
    assert wrong_pixels(image, floor, levels=30) == 0


def test_a_stain_stays_although_something_plain_passes_over_it():
    floor = with_figure(np.full((90, 1400), 160, np.uint8), 700, 40, (4, 6), 60)
    frames = noisy([floor] * 27 + [with_figure(floor, 660, 10, (70, 90), 140)] * 3)
    assert wrong_pixels(background(frames), floor) == 0


def test_overexposed_frames_leave_no_flat_patch(scene):
    y, x = np.mgrid[:96, :128]
    scene[20:76, 30:98] = 175
    lit = scene + 65 * np.exp(-((x - 64) ** 2 + (y - 48) ** 2) / 60)[..., None]
    assert wrong_pixels(background(noisy([lit] * 50 + [lit * 1.35] * 8)), lit) == 0


@pytest.mark.slow
def test_cars_that_queue_in_turn_leave_no_whole_shadow():
    road = (backdrop(180, 320, seed=1) // 8 + 100).astype(np.uint8)
    colours = [(200, 30, 30), (230,) * 3, (60,) * 3, (30, 60, 160), (85,) * 3, (20,) * 3]
    frames = []
    for cycle, time in product(range(3), range(0, 220, 4)):
        frame, moved = road.copy(), min(time - 40, 0) * 15 + max(time - 180, 0) * 11
        for lane, place in product(range(2), range(3)):
            x, y = (480 - 105 * place - (7 * cycle + 5 * lane) % 17 + moved) // 2, 55 + 50 * lane
            frame[y + 10 : y + 31, max(x + 6, 0) : max(x + 46, 0)] //= 2
            frame = with_figure(frame, x, y, (20, 41), colours[(place + 3 * lane + cycle) % 6])
        frames.append(frame)
    assert wrong_pixels(background(noisy(frames), align=False), road, levels=25) < 21 * 40 / 4


def test_a_switched_light_gives_one_state(scene):
    lamp = np.linspace(0.2, 0.5, scene.shape[1])[:, None]
    frames = noisy(np.concatenate([crossing(scene, 28), crossing(scene, 32) * lamp]))
    assert error(background(frames), scene).mean() < 1


@pytest.mark.parametrize(
    "gains", [np.linspace(0.4, 1.2, 60), np.repeat([1, 0.9], [42, 18])], ids=["dawn", "step"]
)
def test_a_place_seen_only_in_other_light_leaves_no_patch(scene, gains):
    image = background(noisy(lingering(scene) * gains[:, None, None, None]))
    ratio = cv2.blur(image.mean(axis=2) / scene.mean(axis=2), (7, 7))
    assert np.ptp(ratio) < 0.03 * ratio.mean()


@pytest.mark.filterwarnings("ignore:.*doubtful")
@pytest.mark.slow
def test_sampling_keeps_the_few_clear_frames(scene):
    clear = {*range(101, 106), *range(203, 208), *range(322, 327)}  # between the multiples of 10
    frames = noisy([scene if number in clear else leaves(scene, number) for number in range(400)])
    result = bgmodel.estimate(frames, max_frames=40)
    assert result.frames_used == 40
    assert wrong_pixels(result.image, scene) == 0


@pytest.mark.filterwarnings("ignore:.*doubtful")
@pytest.mark.slow
def test_repeated_frames_do_not_count_as_still(scene):
    exposures = [scene if 30 <= number < 38 else leaves(scene, number) for number in range(60)]
    assert wrong_pixels(background(np.repeat(noisy(exposures), 4, axis=0)), scene) == 0


@pytest.mark.parametrize("places", [(10, 55, 100), (40, 40, 90), (5, 20, 35, 50, 65, 80, 95, 110)])
@pytest.mark.filterwarnings("ignore:.*doubtful")
def test_a_few_photos(scene, places):
    assert wrong_pixels(background(noisy([with_figure(scene, x) for x in places])), scene) == 0


def test_an_easy_scene_stays_close_to_the_median(scene):
    frames = crossing(scene, 100)
    assert error(background(frames), np.median(frames, axis=0)).mean() < 0.5


@pytest.mark.slow
def test_no_edges_along_cells_when_only_some_frames_are_used(monkeypatch):
    monkeypatch.setattr(composite, "AVERAGED_VALUES", 1)
    scene = backdrop(192, 512)  # cells of 8 pixels
    drift = np.linspace(0.97, 1.03, 80)[:, None, None, None]
    frames = noisy(lingering(scene, 80, size=(120, 90)) * drift)
    steps = np.abs(np.diff(background(frames).astype(float) - scene, axis=1)).mean(axis=(0, 2))
    assert steps[7::8].mean() < 1.1 * steps.mean()


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [("u2", 257, 0), ("u2", 16, 0), ("u2", 4, 20000), ("f4", 1 / 255, 0), ("f8", 1e3, -1e5)],
)
@pytest.mark.slow
def test_any_depth_is_as_accurate(scene, dtype, scale, offset):
    image = background((lingering(scene) * float(scale) + offset).astype(dtype))
    assert image.dtype == dtype
    assert error((image.astype(float) - offset) / scale, scene).mean() < 0.5


@pytest.mark.parametrize("kernel", ["gauss", "laplace", "poisson", "kurtosis", "pca"])
@pytest.mark.slow
def test_every_kernel_serves(scene, kernel):
    assert wrong_pixels(background(lingering(scene), kernel=kernel), scene) == 0


@pytest.mark.filterwarnings("ignore:.*doubtful")
@pytest.mark.slow
def test_kernel_and_gamma_decide_between_crowded_photos(scene):
    frames = noisy([scene, scene, *(leaves(scene, seed) for seed in range(8))])
    assert error(background(frames), scene).mean() < 2
    assert error(background(frames, gamma=0.001), background(frames)).any()
    assert (
        error(background(frames, kernel="pca"), scene).mean()
        != error(background(frames), scene).mean()
    )


def test_confidence_is_lower_where_someone_lingered(scene):
    confidence = bgmodel.estimate(lingering(scene, share=0.8)).confidence
    assert confidence.shape == scene.shape[:2]
    assert confidence[50, 48] < 0.7 < confidence[5, 5]


def test_a_region_that_is_never_seen_is_doubtful(scene):
    colours = np.random.default_rng(0).integers(0, 255, (40, 3))
    frames = noisy([with_figure(scene, 30, size=(50, 60), colour=colour) for colour in colours])
    with pytest.warns(bgmodel.BgmodelWarning, match="doubtful"):
        result = bgmodel.estimate(frames)
    assert result.confidence[50, 60] < 0.25


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("count", [1, 6, 301])
def test_medians_equal_numpys(dtype, count):
    random = np.random.default_rng(count)
    values = random.integers(0, 256, (count, 50)).astype(dtype)
    weights = random.integers(1, 256, (count, 50), np.uint8)
    expected = np.quantile(values, 0.5, 0, method="inverted_cdf", weights=weights.astype(int))
    assert np.array_equal(median(values), np.median(values, axis=0))
    assert np.array_equal(weighted_median(values, weights), expected)
