"""The photos, stacks and folders that people really have."""

import cv2
import numpy as np
import pytest
import tifffile
from media import number_of, numbered, read_picture, write_folder
from PIL import Image, ImageOps
from scenes import crossing, error, lingering

import bgmodel


def alone(path):
    return bgmodel.estimate(path).image


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "lzw.tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.slow
def test_exif_orientation(tmp_path, scene, suffix, orientation):
    image, path = Image.fromarray(scene), tmp_path / f"a.{suffix}"
    exif = image.getexif()
    exif[274] = orientation
    options = {"jpg": {"quality": 98}, "lzw.tif": {"compression": "tiff_lzw"}}.get(suffix, {})
    image.save(path, exif=exif, **options)
    assert error(alone(path), np.asarray(ImageOps.exif_transpose(image))).mean() < 2


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [
        *[(mode, suffix) for mode in ("L", "LA", "P", "RGBA", "1") for suffix in ("png", "tif")],
        *[("CMYK", "jpg"), ("CMYK", "tif"), ("L", "jpg"), ("L", "pgm"), ("RGB", "webp")],
    ],
)
@pytest.mark.slow
def test_colour_modes(tmp_path, scene, mode, suffix):
    image, path = Image.fromarray(scene).convert(mode), tmp_path / f"a.{suffix}"
    image.save(path, **({} if suffix == "tif" else {"quality": 98}))
    expected = np.asarray(image.convert("L" if mode in ("L", "LA", "1") else "RGB"))
    assert alone(path).shape == expected.shape
    assert error(alone(path), expected).mean() < 2


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("scale", [257, 16])
@pytest.mark.slow
def test_16_bits_in_and_out(cli, tmp_path, scene, suffix, scale):
    (tmp_path / "in").mkdir()
    for number, frame in enumerate(lingering(scene, 30)):
        cv2.imwrite(f"in/{number}.{suffix}", frame[..., ::-1].astype(np.uint16) * scale)
    assert cli("estimate", "in", "-o", f"out.{suffix}").err == ""
    image = cv2.imread(f"out.{suffix}", cv2.IMREAD_UNCHANGED)[..., ::-1]
    assert error(image / scale, scene).mean() < 0.7


@pytest.mark.parametrize(
    ("dtype", "options"),
    [("u2", {"imagej": True}), ("f4", {"compression": "zlib"}), ("i2", {"byteorder": ">"})],
)
def test_grey_tiff_stacks(tmp_path, scene, dtype, options):
    tifffile.imwrite(tmp_path / "a.tif", crossing(scene)[..., 0].astype(dtype), **options)
    result = bgmodel.estimate(tmp_path / "a.tif")
    assert (result.frames_read, result.image.dtype) == (24, dtype)
    assert error(result.image, scene[..., 0]).mean() < 0.7


def test_a_cut_off_tiff_stack(tmp_path):
    path = tmp_path / "a.tif"
    with tifffile.TiffWriter(path) as stack:
        for frame in numbered(10):
            stack.write(frame, contiguous=False)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.warns(bgmodel.BgmodelWarning, match="cut off"):
        assert bgmodel.estimate(path, method="median").frames_read == 7


def test_natural_order_and_stray_files(tmp_path):
    write_folder(tmp_path, numbered(12))
    (tmp_path / "7.png").rename(tmp_path / "7.PNG")
    for name in ("._1.png", ".DS_Store", "Thumbs.db", "run.log"):
        (tmp_path / name).write_bytes(b"\0\5\26\7")
    (tmp_path / "folder.png").mkdir()
    results = bgmodel.subtract(tmp_path, method="median")
    assert [number_of(each.frame) for each in results] == list(range(12))


@pytest.mark.parametrize("suffix", ["JPG", "png"])
def test_half_written_and_empty_images_are_named(cli, tmp_path, scene, suffix):
    folder = write_folder(tmp_path / "in", crossing(scene, 12), "{}." + suffix)
    half, empty = folder / f"3.{suffix}", folder / f"5.{suffix}"
    half.write_bytes(half.read_bytes()[: half.stat().st_size // 2])
    empty.write_bytes(b"")
    run = cli("estimate", folder, "--json", "--quiet")
    (warning,) = run.json["warnings"]
    assert (run.status, run.json["frames_used"], run.err) == (0, 10, f"warning: {warning}\n")
    assert half.name in warning
    assert empty.name in warning


def test_an_image_of_another_size_is_named(tmp_path, scene):
    write_folder(tmp_path, [scene[:40], *crossing(scene, 6)])
    for job in (bgmodel.estimate, bgmodel.remove_shadows):
        with pytest.warns(bgmodel.BgmodelWarning, match=r"1 frame of another size.*: 1\.png"):
            assert len(job(tmp_path).warnings) == 1


def test_a_grey_image_among_colour_ones_is_used(tmp_path, scene):
    result = bgmodel.estimate(write_folder(tmp_path, [scene[..., 0], scene, scene, scene]))
    assert result.frames_used == 4
    assert np.array_equal(result.image, scene)


@pytest.mark.parametrize("name", ["clean.png", "clean.jpg", "clean.tif"])
@pytest.mark.slow
def test_our_own_output_is_not_a_frame(cli, tmp_path, scene, name):
    folder = write_folder(tmp_path / "in", crossing(scene, 6))
    outputs = ("-o", folder / name, "--confidence", folder / "support.png", "--json")
    assert cli("estimate", folder, *outputs).json["frames_used"] == 6
    assert cli("estimate", folder, *outputs).json["frames_used"] == 6
    assert cli("estimate", *folder.iterdir(), *outputs).json["frames_used"] == 6
    assert error(read_picture(folder / name), scene).mean() < 1.5


@pytest.mark.parametrize("method", ["local", "global", "median"])
@pytest.mark.parametrize("count", [1, 2, 15])
@pytest.mark.parametrize("black", [False, True])
def test_tiny_and_degenerate_input(scene, method, count, black):
    frame = scene[:8, :8] * (not black)
    assert np.array_equal(bgmodel.estimate([frame] * count, method=method).image, frame)


def test_fewer_frames_than_the_rank(scene):
    frames = crossing(scene, 3)
    with pytest.warns(bgmodel.BgmodelWarning, match="rank 50 is above the number of frames, 3"):
        image = bgmodel.estimate(frames, rank=50).image
    assert np.array_equal(image, np.median(frames, axis=0))


@pytest.mark.parametrize(
    ("footage", "cause"),
    [
        ([], "no frames"),
        (np.zeros((0, 8, 8)), "no frames"),
        (np.zeros((40, 60, 3)), "single picture"),
        (np.full((2, 8, 8), np.nan), "NaN"),
        ([np.zeros((8, 8, 7))], r"\(8, 8, 7\)"),
        (42, "got int"),
    ],
)
def test_unsuitable_arrays(footage, cause):
    with pytest.raises(bgmodel.InputError, match=cause):
        bgmodel.estimate(footage)
