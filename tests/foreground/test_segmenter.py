"""What the network finds and leaves, and the dial."""

import subprocess
import sys
from itertools import pairwise

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import backdrop, crossing, noisy, swarm, with_figure

import bgmodel
from bgmodel.foreground.segmenter import learned, network


def masks(frames, **options):
    return np.stack([each.mask for each in bgmodel.subtract(frames, **options)]) > 0


@pytest.mark.parametrize("options", [{}, {"live": True}, {"window": 10}])
@pytest.mark.slow
def test_a_higher_sensitivity_marks_all_that_a_lower_does_and_more(scene, options):
    spots = np.zeros((20, 96, 128, 1))
    for number, contrast in enumerate(np.geomspace(8, 120, 15)):
        spots[5 + number, 40:46, 8 * number : 8 * number + 6] = contrast
    frames = noisy([scene + cv2.blur(spot, (5, 5))[..., None] for spot in spots], 4)
    found = [masks(frames, sensitivity=each, **options) for each in (0, 0.25, 0.5, 0.75, 1)]
    for less, more in pairwise(found):
        assert not (less & ~more).any()
        assert more.sum() > less.sum()
    assert np.array_equal(found[2], masks(frames, **options))


def test_a_lane_that_is_hidden_half_of_the_time_is_no_blinder_than_a_quiet_one(scene):
    random = np.random.default_rng(0)
    colours, frames, truth = random.integers(0, 60, (9, 3)), [], []
    for number in range(40):
        frame, cars = scene, np.zeros((96, 128), bool)
        for car, colour in enumerate(colours):
            x = (36 * car + 7 * number) % 324 - 18
            frame = with_figure(frame, x, 40, (12, 16), colour)
            cars = with_figure(cars, x, 40, (12, 16), True)
        frames.append(frame)
        truth.append(cars)
    found, truth = masks(noisy(frames)), np.array(truth)
    assert found[truth].mean() > 0.95
    assert found[~truth].mean() < 0.005


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("live", [False, True])
@pytest.mark.slow
def test_a_swarm_is_found_and_is_not_the_camera(seed, live, recwarn):
    frames, truth = swarm(150, seed=seed)
    results = list(bgmodel.subtract(frames, live=live))[40:]
    assert np.array([each.mask > 0 for each in results])[truth[40:]].mean() > 0.85
    assert not any(each.aligned for each in results)
    assert all("were not aligned" in str(each.message) for each in recwarn)


@pytest.mark.parametrize("stored", [np.uint8, lambda f: np.uint16(f) * 4 + np.uint16(30000)])
def test_faint_particles_are_found_in_grey_and_thermal_frames(stored):
    frames, truth = swarm(40, radius=2, ground=128, colour=110)
    found = masks(stored(frames), align=False)
    assert found[truth].mean() > 0.7
    assert found[~truth].mean() < 0.02


@pytest.mark.parametrize("live", [False, True])
def test_a_lens_that_hunts_for_focus_marks_nothing(scene, live):
    blurred = [cv2.GaussianBlur(scene, (0, 0), sigma) for sigma in (1, 2, 2.5, 2, 1)]
    assert masks(noisy([scene] * 25 + blurred + [scene] * 5), live=live).mean((1, 2)).max() < 0.005


@pytest.mark.slow
def test_a_strip_that_a_knock_hid_follows_the_light_while_it_is_out_of_view():
    wide = backdrop(130, 170)
    places, light = [5] * 20 + [2] * 130 + [5] * 20, 0.7 + np.clip(np.arange(170) / 300, 0.1, 0.4)
    frames = [wide[at:, at:][:120, :160] * gain for at, gain in zip(places, light, strict=True)]
    assert not masks(noisy(frames), live=True)[150:].any()


@pytest.mark.parametrize(("option", "x"), [("darker", 40), ("brighter", 90)])
def test_darker_and_brighter_choose_among_the_networks_objects(scene, option, x):
    frames = noisy([scene] * 12 + [with_figure(with_figure(scene, 40), 90, colour=250)])
    wanted = with_figure(np.zeros((96, 128), bool), x, colour=True)
    assert (masks(frames, **{option: True})[-1] != wanted).sum() < 20


@pytest.mark.slow
def test_it_is_small_and_gives_the_same_without_torch_and_on_one_thread(scene, tmp_path):
    assert len(network.WEIGHTS.read_bytes()) < 10**6
    np.save(tmp_path / "in.npy", frames := crossing(scene, 40))
    script = """
import sys; sys.modules["torch"] = sys.modules["onnx"] = None
import bgmodel, numpy
from bgmodel.core.threads import limit_threads; limit_threads(1)
numpy.save("out", [each.mask for each in bgmodel.subtract(numpy.load("in.npy"))])
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert np.array_equal(np.load(tmp_path / "out.npy") > 0, masks(frames))


@pytest.mark.slow
def test_a_box_that_goes_through_the_network_in_bands_has_no_seams(monkeypatch):
    frames, heights = noisy(crossing(backdrop(288, 128), 12)), []
    whole = masks(frames)

    def predict(cells, blocks):
        heights.append(cells.shape[1])
        return network.predict(cells, blocks)

    monkeypatch.setattr(learned, "predict", predict)
    monkeypatch.setattr(learned, "_differing", lambda each: np.ones(each.size[::-1], np.uint8))
    monkeypatch.setattr(
        learned, "MOST_CELLS_AT_ONCE", 500
    )  # 8 rows, so that several cross the figure
    banded = masks(frames)
    assert max(heights) < 144 and (whole & banded).sum() > 0.99 * (whole | banded).sum()


@given(st.lists(st.integers(0, 70), min_size=3, max_size=3).map(sorted))
def test_the_networks_window_holds_its_box_and_starts_on_a_block(edges):
    start, stop, limit = edges[0], edges[1] + 1, edges[2] + 1
    window = learned._widened(slice(start, stop), limit)
    assert 0 <= window.start <= start and stop <= window.stop
    assert window.start % 2 == 0 and (window.stop - window.start) % network.STRIDE == 0
    assert window.stop <= limit + 1 or window.start == 0


@pytest.mark.slow
def test_a_soft_dark_animal_on_a_bright_floor_is_not_taken_for_a_shadow():
    bodies = np.zeros((30, 120, 160), np.float32)
    for number, body in enumerate(bodies):
        cv2.ellipse(body, (25 + 4 * number, 60), (24, 12), 12 * number, 0, 360, 1, cv2.FILLED)
        cv2.GaussianBlur(body, (0, 0), 1.5, dst=body)
    found = masks(noisy(215 - 185 * bodies), align=False)
    assert min(mask[body > 0.9].mean() for mask, body in zip(found, bodies, strict=True)) > 0.95
    assert found[bodies < 0.02].mean() < 0.002
