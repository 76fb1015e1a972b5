from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from skimage.measure import label, regionprops

from bgmodel.foreground.objects import Blob, drop_small, find_objects


def speckled(seed):
    mask = np.zeros((40, 60), np.uint8)
    mask[5:33, 7:50] = 255 * (np.random.default_rng(seed).random((28, 43)) < 0.3)
    return mask


@pytest.mark.parametrize("seed", range(3))
def test_objects_are_measured_as_scikit_image_does(seed):
    mask = speckled(seed)
    expected = []
    for region in regionprops(label(mask)):
        top, left, bottom, right = region.bbox
        y, x = region.centroid
        expected.append((top, left, right - left, bottom - top, region.area, x, y))
    found = [(o.top, o.left, o.width, o.height, o.area, o.x, o.y) for o in find_objects(mask)]
    assert [each[:2] for each in found] == sorted(each[:2] for each in found)
    np.testing.assert_allclose(sorted(found), sorted(expected))


def test_an_empty_mask_has_no_objects_and_a_full_one_has_one():
    mask = np.zeros((4, 6), np.uint8)
    drop_small(mask, 5)
    assert find_objects(mask) == ()
    mask[:] = 255
    drop_small(mask, 24)
    assert find_objects(mask) == (Blob(2.5, 1.5, 0, 0, 6, 4, 24),)


@pytest.mark.parametrize("min_area", [1, 2, 7, 10**30])
def test_only_objects_below_the_least_area_are_dropped(min_area):
    mask = speckled(0)
    expected = np.zeros_like(mask)
    for region in regionprops(label(mask)):
        expected[tuple(region.coords.T)] = 255 * (region.area >= min_area)
    drop_small(mask, min_area)
    np.testing.assert_array_equal(mask, expected)


@pytest.mark.parametrize("seed", range(3))
def test_measures_are_those_of_regionprops(seed):
    mask = speckled(seed)
    frame = np.random.default_rng(seed).integers(0, 60_000, mask.shape).astype(np.uint16)
    found = {(blob.y, blob.x): blob for blob in find_objects(mask, frame)}
    for region in regionprops(label(mask), frame):
        blob = found[min(found, key=lambda centre: np.hypot(*np.subtract(centre, region.centroid)))]
        known = region.axis_major_length, region.axis_minor_length, region.intensity_mean
        assert (blob.major, blob.minor, blob.intensity) == pytest.approx(known, abs=1e-5)
        if blob.major > blob.minor + 1e-6:
            assert np.sin(np.radians(blob.angle) - region.orientation) == pytest.approx(0, abs=1e-6)


def test_measure_adds_four_columns_in_the_inputs_values(cli):
    frames = np.full((9, 80, 100), 3000, np.uint16)
    cv2.ellipse(frames[4], ((50, 40), (16, 50), -30), 900, cv2.FILLED)
    tifffile.imwrite("in.tif", frames, photometric="minisblack")
    cli("subtract", "in.tif", "--objects", "o.csv", "--measure", "--threshold", 500)
    header, row = (line.split(",") for line in Path("o.csv").read_text().splitlines())
    assert header[8:] == ["area", "angle", "major", "minor", "intensity"]
    assert [*map(float, row[9:])] == pytest.approx([30, 51, 17, 900], rel=0.05)
