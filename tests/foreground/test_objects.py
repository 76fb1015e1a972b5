import csv
import signal
import subprocess
import sys

import numpy as np
import pytest
from skimage.measure import label, regionprops

from bgmodel import OutputError
from bgmodel.foreground.objects import HEADER, Blob, drop_small, find_objects, open_table

BLOB = Blob(4.5, 2.25, 3, 1, 4, 3, 12)
WRITER = """
import sys
from pathlib import Path
from bgmodel.foreground.objects import Blob, open_table
with open_table(Path(sys.argv[1]), live=True) as table:
    for index in range(300):
        table.add(index, index / 25, [Blob(4.5, 2.25, 3, 1, 4, 3, 12)] * 3)
    print(flush=True)
    input()
"""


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


@pytest.mark.parametrize("live", [False, True])
def test_the_table_has_a_row_for_each_object(tmp_path, live):
    path = tmp_path / "new" / "objects.csv"
    with open_table(path, live=live) as table:
        table.add(0, 0.0, [])
        table.add(1, 0.04, [BLOB, BLOB])
        table.add(2, None, [BLOB])
        assert path.exists() == live
    assert table.rows == 3
    assert path.read_text().splitlines() == [
        "frame,time,x,y,left,top,width,height,area",
        *["1,0.040000,4.50,2.25,3,1,4,3,12"] * 2,
        "2,,4.50,2.25,3,1,4,3,12",
    ]


@pytest.mark.parametrize(("live", "frames"), [(False, 1), (True, 0)])
def test_a_run_that_fails_keeps_the_earlier_table(tmp_path, live, frames):
    path = tmp_path / "objects.csv"
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), open_table(path, live=live) as table:
        for index in range(frames):
            table.add(index, None, [BLOB])
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_live_table_is_whole_after_a_kill(tmp_path):
    path = tmp_path / "objects.csv"
    command = [sys.executable, "-c", WRITER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        writer.kill()
        writer.wait()
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert len(rows) == 900
    assert rows[-1]["area"] == "12"


def test_a_full_disk_leaves_whole_rows(tmp_path):
    resource = pytest.importorskip("resource")
    path = tmp_path / "objects.csv"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(HEADER) + 30, limits[1]))
    try:
        with pytest.raises(OutputError, match="objects"), open_table(path, live=True) as table:
            for index in range(2):
                table.add(index, None, [BLOB])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert path.read_bytes() == HEADER + b"0,,4.50,2.25,3,1,4,3,12\n"
