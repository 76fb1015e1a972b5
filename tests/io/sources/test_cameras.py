"""What phones and cameras write: a result looks in a viewer as its input did."""

import io
import struct
import sys
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import tifffile
from media import (
    number_of,
    numbered,
    read_picture,
    write_animation,
    write_dng,
    write_folder,
    write_heic,
    write_video,
)
from PIL import ExifTags, Image, ImageCms, ImageOps
from scenes import crossing, error

import bgmodel
from bgmodel.core.settings import Span
from bgmodel.io.sources import of_size, open_picture, open_source

SRGB = ImageCms.createProfile("sRGB")
DATE = "2020:01:02 03:04:05"


def display_p3():
    """sRGB's profile with wider primaries."""
    profile = bytearray(ImageCms.ImageCmsProfile(SRGB).tobytes())
    primaries = [(0.5151, 0.2412, -0.0011), (0.2920, 0.6922, 0.0419), (0.1571, 0.0666, 0.7841)]
    for tag, xyz in zip((b"rXYZ", b"gXYZ", b"bXYZ"), primaries, strict=True):
        (offset,) = struct.unpack_from(">I", profile, profile.index(tag) + 4)
        struct.pack_into(">3i", profile, offset + 8, *(round(value * 65536) for value in xyz))
    return bytes(profile)


P3 = display_p3()


def in_p3(picture):
    return ImageCms.profileToProfile(Image.fromarray(picture), SRGB, io.BytesIO(P3))


def as_viewed(path):
    with Image.open(path) as image:
        profile = io.BytesIO(image.info["icc_profile"])
        return np.asarray(ImageCms.profileToProfile(image, profile, SRGB))


def frames_of(footage):
    return list(open_source(footage).frames(Span()))


@pytest.mark.parametrize("name", ["a.HEIC", "renamed.jpg"])
@pytest.mark.parametrize(("pixels", "turns"), [("yuv420p", 3), ("yuv420p10le", 0)])
def test_heic_is_upright_in_its_own_depth(tmp_path, scene, name, pixels, turns):
    image = bgmodel.estimate(write_heic(tmp_path / name, scene, pixels, turns)).image
    assert image.dtype == (np.uint8 if pixels == "yuv420p" else np.uint16)
    assert error(image / (np.iinfo(image.dtype).max / 255), np.rot90(scene, turns)).mean() < 2.5


@pytest.mark.parametrize("orientation", [2, 6, 7])
def test_avif_orientation(tmp_path, scene, orientation):
    image = Image.fromarray(scene)
    image.getexif()[274] = orientation
    image.save(tmp_path / "a.avif", exif=image.getexif().tobytes(), quality=100, speed=10)
    assert error(open_picture(tmp_path / "a.avif", ""), ImageOps.exif_transpose(image)).mean() < 2


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif_fills_16_bits(tmp_path, scene, bits):
    deep = (scene[..., ::-1] * ((2**bits - 1) / 255)).astype(np.uint16)
    cv2.imwrite(
        tmp_path / "a.avif", deep, [cv2.IMWRITE_AVIF_DEPTH, bits, cv2.IMWRITE_AVIF_QUALITY, 100]
    )
    assert error(open_picture(tmp_path / "a.avif", "") / 257, scene).mean() < 2


def test_raw_has_one_white_balance_and_its_own_brightness(tmp_path, scene):
    write_dng(tmp_path / "1.dng", dim := scene // 2)
    write_dng(tmp_path / "2.dng", dim, balance=(3, 1, 1))
    write_dng(tmp_path / "3.dng", dim, tags=[(274, "H", 1, 6)])
    first, second, turned = (frame.picture() for frame in frames_of(tmp_path))
    assert first.dtype == np.uint16
    assert error(first / 257, dim).mean() < 2
    assert np.array_equal(first, second)
    assert np.array_equal(np.rot90(turned), first)


def test_raw_without_its_extra_or_beside_its_jpeg(cli, tmp_path, scene, monkeypatch):
    write_dng(write_folder(tmp_path / "in", [scene] * 2, "{}.jpg") / "1.dng", scene)
    monkeypatch.setitem(sys.modules, "rawpy", None)
    assert cli("estimate", "in/1.dng").refused(1, "1.dng", "pip install", "[raw]")
    assert "left out 1.dng: RAW copies" in cli("estimate", "in").err


@pytest.mark.parametrize("output", ["a.jpg", "a.png", "a.tif"])
def test_profile_and_date_are_kept_and_the_location_is_not(cli, scene, output):
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: DATE}
    exif[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSMapDatum: "somewhere"}
    in_p3(scene).save("1.jpg", quality=98, icc_profile=P3, exif=exif)
    for number in (2, 3):  # the majority, which has to be converted
        Image.fromarray(scene).save(f"{number}.png")
    assert cli("estimate", ".", "-o", output, "--method", "median").err == ""
    assert error(as_viewed(output), scene).mean() < 0.7 < error(read_picture(output), scene).mean()
    with Image.open(output) as image:
        assert image.getexif()[306] == DATE
    assert b"somewhere" not in Path(output).read_bytes()


def test_batch_keeps_a_heic_photos_profile(cli, tmp_path, scene):
    write_heic(tmp_path / "a.heic", np.asarray(in_p3(scene)), profile=P3)
    assert cli("batch", "a.heic", "-o", "out").status == 0
    assert error(as_viewed("out/a_background.png"), scene).mean() < 2.5


@pytest.mark.parametrize(("transfer", "grey", "white"), [(18, 0.38, 0.75), (16, 0.38, 0.58)])
def test_hdr_is_tone_mapped(tmp_path, transfer, grey, white):
    """BT.2408 gives the signal for a grey card, at 26 nits or 100 in sRGB, and for white."""

    def label(stream):
        context = stream.codec_context
        context.color_primaries, context.color_trc = 9, transfer

    patches = np.array([[grey] * 3, [white] * 3, [1] * 3, [0.42, 0.36, 0.33]]) * 65535
    picture = np.tile(patches.repeat(16, axis=0), (16, 1, 1)).astype(np.uint16)
    path = tmp_path / "a.mkv"
    write_video(path, [picture] * 2, "ffv1", "yuv420p10le", source="rgb48le", prepare=label)
    image = bgmodel.estimate(path).image
    card, paper, peak, colour = image[8, 8::16] / 257
    assert image.dtype == np.uint16
    assert (card, paper, peak) == tuple(pytest.approx([n] * 3, abs=4) for n in (100, 241, 255))
    assert np.ptp(colour) > 1.3 * 255 * (0.42 - 0.33)

    frame = frames_of(path)[0]
    luma = frame.layout.planes(image)[0]
    assert error(luma, frame.planes[0])[:, [8, 24, 56]].max() <= 2


@pytest.mark.parametrize(("degrees", "shown"), [(0, Fraction(64, 45)), (90, Fraction(45, 64))])
def test_pixels_that_are_not_square(cli, tmp_path, scene, degrees, shown):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(64, 45)
        stream.set_display_rotation(degrees)

    write_video(tmp_path / "a.mp4", crossing(scene, 6), prepare=widen)
    assert cli("estimate", "a.mp4", "-o", "a.tif").status == 0
    with av.open("a.tif") as picture:
        assert picture.streams.video[0].sample_aspect_ratio == shown


@pytest.mark.slow
def test_a_recording_in_several_files(cli, tmp_path):
    frames = numbered(30)
    paths = [write_video(tmp_path / "in" / f"{9 + n}.mp4", frames[10 * n :][:10]) for n in range(3)]
    read = frames_of(paths[::-1])
    assert [number_of(frame.picture()) for frame in read][::10] == [20, 10, 0]
    assert [frame.time for frame in read] == pytest.approx([n / 25 for n in range(30)])

    (tmp_path / "in" / "12.mp4").write_bytes(paths[0].read_bytes()[:500])
    for _ in range(2):  # the first run's result is no part of the second's input
        run = cli("subtract", "in", "-o", "in/masks.mkv", "--json")
        assert (run.json["frames"], "12.mp4: its index" in run.err) == (30, True)


def test_files_of_one_recording_in_different_formats(tmp_path, scene):
    write_video(tmp_path / "1.mp4", crossing(scene))
    write_video(tmp_path / "2.avi", crossing(scene, 6), "ffv1", "bgr0")
    result = bgmodel.estimate(tmp_path, method="median")
    assert (result.frames_used, error(result.image, scene).mean() < 3) == (30, True)


def test_a_video_beside_a_folders_images_is_named(tmp_path, scene, video):
    write_video(write_folder(tmp_path, [scene] * 2) / "1.mov", [scene])
    with pytest.warns(bgmodel.BgmodelWarning, match="its images, and not walk.mp4;"):
        assert bgmodel.estimate(tmp_path).frames_read == 2


def test_a_videos_frames_of_another_size_are_scaled(tmp_path, scene):
    write_video(tmp_path / "1.mp4", [scene])
    write_video(tmp_path / "2.mp4", [cv2.resize(scene, None, fx=2, fy=2)])
    source = open_source(tmp_path)
    with pytest.warns(bgmodel.BgmodelWarning, match="scaled 1 frame"):
        first, second = of_size(frames_of(source), (128, 96), source)
    assert first.layout == second.layout
    assert error(second.picture(), scene).mean() < 4


def test_an_animation_has_its_own_times(tmp_path):
    path = write_animation(tmp_path / "a.png", numbered(4), duration=[40, 500, 40, 40])
    assert [frame.time for frame in frames_of(path)] == pytest.approx([0, 0.04, 0.54, 0.58])


def test_a_raw_file_that_is_named_as_a_tiff_gives_its_picture_and_not_its_preview(tmp_path, scene):
    with tifffile.TiffFile(write_dng(tmp_path / "a.dng", scene)) as dng:
        mosaic, own = dng.asarray(), dng.pages.first.tags
        tags = [own[code].astuple() for code in (50706, 33421, 33422, 50717, 50721, 50728)]
    with tifffile.TiffWriter(path := tmp_path / "a.TIF") as tiff:
        tiff.write(scene[::8, ::8], subfiletype=1, subifds=1, metadata=None, extratags=tags)
        tiff.write(mosaic, photometric="cfa", metadata=None, extratags=tags)
    pictures = [bgmodel.estimate(each).image for each in (path, tmp_path / "a.dng")]
    assert np.abs(pictures[0].astype(int) - pictures[1]).mean() < 16  # of 65,535
