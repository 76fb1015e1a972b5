"""Masks, videos and tags, as other programs read them."""

import io
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
import tifffile
from media import number_of, numbered, read_picture, read_video
from PIL import Image, ImageCms

from bgmodel.core.filetypes import is_stamped
from bgmodel.core.frames import Appearance, Display
from bgmodel.core.monitor import Monitor
from bgmodel.io.outputs import LiveFiles, Transaction, encode_for, encode_mask, write_file
from bgmodel.io.outputs.muxing import CONTAINERS, Muxer
from bgmodel.io.outputs.video import VideoWriter

WIDE = Fraction(64, 45)


@pytest.mark.parametrize("width", [1, 4, 7, 8, 13])
def test_a_mask_reads_as_0_and_255(width):
    mask = np.random.default_rng(width).integers(0, 2, (5, width), np.uint8) * 255
    data = encode_mask(mask)
    by_opencv = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    for read in (by_opencv, read_picture(io.BytesIO(data)), *read_video(io.BytesIO(data), "gray")):
        assert read.dtype == np.uint8
        assert np.array_equal(read, mask)


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_a_video_keeps_its_times_and_its_pixels_shape(tmp_path, suffix):
    path, times = tmp_path / f"a{suffix}", np.array([0, 0.04, 0.08, 0.4, 0.44, 1.2, 3])
    look = Appearance(pixel_aspect=WIDE)
    with Transaction() as files, VideoWriter(Muxer(path, files), 25, look) as video:
        for picture, time in zip(numbered(7), times, strict=True):
            video.write(picture, 60 + time)
    with av.open(path) as container:
        stream = container.streams.video[0]
        shape = (round(48 * WIDE), 1) if suffix == ".webm" else (48, WIDE)
        assert (stream.width, stream.sample_aspect_ratio) == shape
        assert container.duration / 1e6 == pytest.approx(3.04, abs=0.002)
        assert [frame.time for frame in container.decode()] == pytest.approx(times, abs=0.002)


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize("live", [False, True])
def test_only_a_live_video_is_kept_after_ctrl_c(tmp_path, suffix, live):
    path = tmp_path / f"a{suffix}"
    with (
        pytest.raises(KeyboardInterrupt),
        LiveFiles() if live else Transaction() as files,
        VideoWriter(Muxer(path, files), 25) as video,
    ):
        for picture in numbered(9):
            video.write(picture)
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] * live
    assert not live or list(map(number_of, read_video(path))) == list(range(9))


def test_an_odd_size_is_playable_and_a_mask_exact(tmp_path):
    mask = np.random.default_rng(0).integers(0, 2, (49, 65), np.uint8) * 255
    for name, picture in (("mask.mp4", mask), ("overlay.mp4", np.dstack([mask] * 3))):
        with (
            Transaction() as files,
            VideoWriter(Muxer(tmp_path / name, files), None, exact=picture.ndim == 2) as video,
        ):
            video.write(picture)
    assert np.array_equal(read_video(tmp_path / "mask.mp4", "gray"), [mask])
    with av.open(tmp_path / "overlay.mp4") as container:
        context = container.streams.video[0].codec_context
        assert (context.profile, context.width, context.height) == ("High", 66, 50)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_a_picture_carries_its_tags(tmp_path, scene, suffix):
    path, date = tmp_path / f"a.{suffix}", "2020:01:02 03:04:05"
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    write_file(path, encode_for(path, scene, Appearance(profile, WIDE, date)))
    with Image.open(path) as image:
        assert (image.info["icc_profile"], image.getexif()[306]) == (profile, date)
        key = {"png": "aspect", "jpg": "jfif_density", "tif": "resolution"}[suffix]
        across, down = map(int, image.info[key])
        assert Fraction(down, across) == WIDE  # pixels to a unit of length
    assert is_stamped(path)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.jpg"])
@pytest.mark.parametrize("channels", [np.s_[..., 0], np.s_[...]], ids=["grey", "colour"])
def test_what_is_not_covered_is_transparent(tmp_path, scene, name, channels):
    coverage = np.indices(scene.shape[:2])[1] > 9
    data = encode_for(tmp_path / name, scene[channels], coverage=coverage)
    *colours, alpha = map(np.asarray, Image.open(io.BytesIO(data)).convert("RGBA").split())
    assert np.array_equal(alpha, 255 * (coverage | (name == "a.jpg")))
    assert np.abs(colours[0] - scene[..., 0].astype(int)).mean() < 1


def test_missing_values_stay_in_tiff_and_are_black_in_png(tmp_path):
    image, monitor = np.array([[np.nan, 1.0]], np.float32), Monitor(silent=True)
    with monitor:
        tiff, png = (io.BytesIO(encode_for(tmp_path / n, image)) for n in ("a.tif", "a.png"))
    assert np.array_equal(tifffile.imread(tiff), image, equal_nan=True)
    assert read_picture(png).tolist() == [[0, 65535]]
    assert "missing values" in monitor.warnings[0]


def test_deep_frames_share_one_scale():
    dim, bright = np.array([[100, 1000]], np.uint16), np.array([[100, 1100]], np.uint16)
    display = Display.of(dim)
    assert display.apply(dim).tolist() == [[25, 249]]
    assert display.apply(bright).tolist() == [[25, 255]]
