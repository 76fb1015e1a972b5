"""Regions mean what they look like, and nothing outside them counts."""

import numpy as np
import pytest
import tifffile
from media import read_picture, read_video, write_lossless
from PIL import Image
from scenes import backdrop, crossing, error, noisy, with_figure

import bgmodel
from bgmodel.io.sources import Region

LEFT = np.tile(np.arange(128) < 64, (96, 1))


def layer(paint, beneath):
    """The left half is painted. An editor may leave any colour under what is transparent."""
    return np.where(LEFT[..., None], [*paint, 255], [*beneath, 0]).astype(np.uint8)


@pytest.mark.parametrize("beneath", [(0, 0, 0), (255, 255, 255)])
@pytest.mark.parametrize("paint", [(0, 0, 0), (255, 255, 255), (255, 0, 0)])
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_paint_on_a_transparent_layer(tmp_path, suffix, paint, beneath):
    Image.fromarray(layer(paint, beneath)).save(path := tmp_path / f"layer.{suffix}")
    for picture in (path, layer(paint, beneath)):
        assert np.array_equal(Region.of_picture(picture, "a removal").shape, LEFT)
        roi = Region.of_picture(picture, "the roi", black_hides=True).shape
        assert np.array_equal(roi, LEFT if any(paint) else ~LEFT)


def test_an_roi_that_hides_everything_is_named(scene):
    with pytest.warns(bgmodel.BgmodelWarning, match="the roi is black all over"):
        results = list(bgmodel.subtract(crossing(scene), roi=np.zeros((96, 128))))
    assert not any(each.mask.any() for each in results)


def test_the_command_lists_that_warning_like_any_other(cli, video):
    Image.fromarray(np.zeros((96, 128), np.uint8)).save("black.png")
    run = cli("subtract", video, "--roi", "black.png", "-o", "out", "--json")
    (warning,) = run.json["warnings"]
    assert "the roi is black all over" in warning
    assert run.err == f"warning: {warning}\n"


def test_a_change_outside_the_roi_does_not_restart_a_live_scene(scene):
    inside = np.tile(np.arange(128) < 36, (96, 1))
    standing = with_figure(scene, 8)
    covered = np.where(inside[..., None], standing, 255 - 2 * (backdrop(seed=1) - 60) // 4)
    frames = noisy([scene] * 20 + [standing] * 5 + [covered] * 25)
    last = list(bgmodel.subtract(frames, live=True, roi=inside, align=False))[-1]
    assert np.count_nonzero(last.mask) == pytest.approx(900, abs=60)


def test_darker_erases_only_what_is_darker(cli, tmp_path, scene):
    bright = with_figure(scene, 95, colour=250)
    video = write_lossless(tmp_path / "in.mkv", noisy([scene] * 12 + [with_figure(bright, 15)]))
    cli("subtract", video, "-o", "out", "--show", "erased", "--darker")
    assert error(read_picture("out/erased_0000012.png"), bright).max() < 12


@pytest.mark.parametrize(
    ("dtype", "gain", "zero"), [("u2", 2, 6700), ("f4", 0.05, 290), ("i4", 3, 0)]
)
def test_deep_frames_are_shown_over_their_own_range(cli, scene, dtype, gain, zero):
    frames = crossing(scene)[..., 1] * np.float32(gain) + zero
    tifffile.imwrite("in.tif", frames.astype(dtype), photometric="minisblack")
    cli("subtract", "in.tif", "-o", "out.mkv", "--show", "overlay")
    shown = read_video("out.mkv")[0][..., 1]
    assert np.ptp(shown) > 120
    assert np.corrcoef(shown.ravel(), frames[0].ravel())[0, 1] > 0.99
