"""The places in doubt, and the warnings that give them."""

import re
from dataclasses import asdict
from pathlib import Path

import cv2
import numpy as np
import pytest
from media import read_picture, write_lossless
from scenes import backdrop, crossing, noisy, with_figure, wrong_pixels

import bgmodel

WALL = backdrop() // 8 + 170
PLACE = r"x (\d+) to (\d+), y (\d+) to (\d+)"


def swaying(scene, shifts, left=50):
    """A checked coat, moved by fractions of a pixel."""
    coat = np.zeros((*scene.shape[:2], 2), np.float32)
    coat[30:70, left : left + 20, 0] = 1
    coat[30:70, left : left + 20, 1] = 20 + 90 * (np.indices((40, 20)) // 5).sum(axis=0) % 180
    moves = (np.float32([[1, 0, shift], [0, 1, shift / 2]]) for shift in shifts)
    coats = (cv2.warpAffine(coat, move, scene.shape[1::-1]) for move in moves)
    return noisy([scene * (1 - each[..., :1]) + each[..., 1:] for each in coats])


def holds(doubt, left, top, width, height):
    across = doubt.left <= left and left + width <= doubt.left + doubt.width
    return across and doubt.top <= top and top + height <= doubt.top + doubt.height


def test_a_clean_result_has_no_doubts(scene):
    assert bgmodel.estimate(crossing(scene)).doubts == ()


@pytest.mark.parametrize("turns", [0, 1])
@pytest.mark.slow
def test_someone_who_stirs_is_found_and_the_flag_removes_them(cli, turns):
    frames = np.rot90(swaying(WALL, np.linspace(-1.5, 1.5, 60)), -turns, axes=(1, 2))
    write_lossless(Path("in.mkv"), frames, prepare=lambda s: s.set_display_rotation(90 * turns))
    document = cli("estimate", "in.mkv", "--json", "--real-only").json
    (doubt,), (_,) = document["doubts"], document["warnings"]
    assert doubt["reason"] == "stirring" and holds(bgmodel.Doubt(**doubt), 50, 30, 20, 40)
    assert doubt["width"] * doubt["height"] < 3 * 20 * 40

    repaired = cli("estimate", "in.mkv", "--json", "--remove", "doubts").json
    assert repaired["doubts"] == repaired["warnings"] == []
    assert wrong_pixels(read_picture(Path("in_background.png")), WALL) == 0


def test_what_flutters_is_part_of_the_scene():
    shifts = np.random.default_rng(0).uniform(-1.5, 1.5, 60)
    assert bgmodel.estimate(swaying(WALL, shifts)).doubts == ()


@pytest.mark.slow
def test_the_doubt_of_someone_who_starts_to_leave_holds_all_of_them():
    frames = noisy([with_figure(WALL, x, 15, (66, 30)) for x in [20] * 97 + [23, 26, 29]])
    with pytest.warns(bgmodel.BgmodelWarning, match="add --remove doubts"):
        (doubt,) = bgmodel.estimate(frames).doubts
    for unwanted in (tuple(asdict(doubt).values())[:4], "doubts"):
        assert wrong_pixels(bgmodel.estimate(frames, remove=unwanted).image, WALL) == 0


@pytest.mark.slow
def test_the_place_in_a_pans_masks_is_in_the_pixels_of_its_usual_view():
    wide = backdrop(96, 300)
    red, blue = (with_figure(wide, 150, 30, (36, 36), c) for c in ((230, 30, 30), (30, 30, 230)))
    places = [*range(0, 100, 10), *[100] * 40, *range(100, 170, 10)]
    frames = noisy([(red if n < 30 else blue)[:, x : x + 128] for n, x in enumerate(places)])
    with pytest.warns(bgmodel.BgmodelWarning, match=PLACE) as caught:
        next(bgmodel.subtract(frames))
    box = [int(number) for number in re.search(PLACE, str(caught[0].message)).groups()]
    assert np.abs(np.subtract(box, (50, 86, 30, 66))).max() <= 4
