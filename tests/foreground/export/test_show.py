import csv

import cv2
import numpy as np
import pytest
import tifffile
from media import read_picture, read_video, write_lossless, write_video
from scenes import crossing, error, noisy, with_figure


@pytest.fixture
def shaded(scene, tmp_path):
    """A video whose last frame has a figure and its shadow, in brighter light."""
    shade = cv2.GaussianBlur(with_figure(np.ones((96, 128)), 58, 50, (30, 40), 0.7), (0, 0), 3)
    frames = noisy([scene] * 12 + [with_figure(scene * shade[..., None] * 1.2, 40)])
    return write_lossless(tmp_path / "in.mkv", frames)


def test_background_and_erased_are_the_scene_in_the_frames_light(cli, scene, shaded):
    for show in ("background", "erased"):
        cli("subtract", shaded, "-o", "out", "--show", show)
        assert error(read_picture(f"out/{show}_0000012.png"), scene * 1.2).max() < 10
    assert np.array_equal(read_picture("out/erased_0000003.png"), read_video(shaded)[3])


def test_a_difference_is_signed_in_tiff_and_about_mid_grey_elsewhere(cli, scene, shaded):
    for output in ("d.tif", "out", "d.mkv"):
        cli("subtract", shaded, "-o", output, "--show", "difference")
    signed = tifffile.imread("d.tif")
    assert (signed.shape, signed.dtype) == ((13, 96, 128, 3), np.float32)
    np.testing.assert_allclose(signed[12, 30, 48], (20, 25, 70) - scene[30, 48] * 1.2, atol=6)
    shifted = (signed[12] + 128).clip(0, 255)
    assert np.array_equal(read_picture("out/difference_0000012.png"), shifted)
    assert np.array_equal(read_video("d.mkv")[12], shifted)


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_a_deep_stack_keeps_its_values(cli, scene, dtype):
    frames = (crossing(scene)[..., 1].astype(np.float32) * 12).astype(dtype)
    tifffile.imwrite("in.tif", frames, photometric="minisblack")
    for show in ("background", "difference"):
        cli("subtract", "in.tif", "-o", f"{show}.tif", "--show", show)
    background = tifffile.imread("background.tif")
    assert background.dtype == dtype
    assert error(background, scene[..., 1] * 12.0).mean() < 12
    np.testing.assert_allclose(background + tifffile.imread("difference.tif"), frames, atol=0.01)


def test_a_difference_may_be_larger_than_a_signed_stack_can_hold(cli, scene):
    frames = np.stack([scene[..., 1] - np.int16(20_000)] * 12)
    frames[5, 30:50, 40:60] = 20_000
    tifffile.imwrite("in.tif", frames, photometric="minisblack")
    cli("subtract", "in.tif", "-o", "d.tif", "--show", "difference")
    assert tifffile.imread("d.tif")[5, 40, 50] == pytest.approx(39_870, abs=200)


def test_the_table_follows_a_variable_frame_rate(cli, tmp_path, scene):
    milliseconds = np.cumsum([0] + [20, 70, 40] * 5).tolist()
    frames = [with_figure(scene, 5 + 6 * number) for number in range(len(milliseconds))]
    write_video(tmp_path / "in.mp4", frames, milliseconds=milliseconds)
    cli("subtract", "in.mp4", "--objects", "o.csv", "--min-area", "100")
    rows = csv.DictReader((tmp_path / "o.csv").read_text().splitlines())
    assert [round(1000 * float(row["time"])) for row in rows] == milliseconds


def test_objects_alone_writes_no_masks(cli, tmp_path, scene):
    places = range(5, 105, 5)
    write_lossless(tmp_path / "in.mkv", noisy([with_figure(scene, x) for x in places]))
    report = cli("subtract", "in.mkv", "--objects", "o.csv", "--json").json
    assert (report["frames"], report["rows"], report["output"]) == (20, 20, None)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.mkv", "o.csv"]
    rows = list(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))
    centroids = [(float(row["x"]), float(row["y"])) for row in rows]
    np.testing.assert_allclose(centroids, [(x + 8.5, 49.5) for x in places], atol=0.3)
    assert (np.diff([float(row["time"]) for row in rows]) > 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give --output, --objects, or both"),
        (["--objects", "o.csv", "--show", "erased"], "show needs --output"),
        (["--objects", "o.mkv", "-o", "o.mkv"], "must be different files"),
    ],
)
def test_outputs_that_make_no_sense(cli, video, arguments, message):
    run = cli("subtract", video, *arguments)
    assert (run.status, message in run.err) == (2, True)


def test_a_ratio_corrects_a_flat_field(cli):
    field = np.linspace(500, 4000, 100) * np.ones((80, 1))
    frames = np.stack([field] * 9)
    frames[4, 20:30] *= 0.5
    tifffile.imwrite("in.tif", np.uint16(frames), photometric="minisblack")
    for output in ("r.tif", "out"):
        cli("subtract", "in.tif", "-o", output, "--show", "ratio")
    np.testing.assert_allclose(tifffile.imread("r.tif"), frames / field, atol=0.01)
    np.testing.assert_allclose(
        read_picture("out/ratio_0000004.png") / 2**15, frames[4] / field, atol=0.01
    )


def test_missing_values_stay_missing_in_a_stack(cli, scene):
    frames = crossing(scene, 8)[..., 0].astype(np.float32)
    frames[:, 3, 4] = np.nan
    tifffile.imwrite("in.tif", frames, photometric="minisblack")
    cli("subtract", "in.tif", "-o", "r.tif", "--show", "ratio")
    assert np.array_equal(np.isnan(tifffile.imread("r.tif")), np.isnan(frames))


@pytest.mark.parametrize("output", ["o.avi", "o.mkv", "o.webm"])
def test_a_rate_beyond_the_formats_is_lowered_with_a_warning(cli, video, output):
    run = cli("subtract", video, "-o", output, "--fps", 5000, "--threshold", 30)
    assert ("plays at 1000 frames a second" in run.err, len(read_video(output))) == (True, 24)
