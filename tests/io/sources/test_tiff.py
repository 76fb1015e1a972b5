"""The stacks that microscopes and their programs write."""

import numpy as np
import pytest
import tifffile
from media import number_of, numbered
from scenes import crossing, error

import bgmodel
from bgmodel.core.settings import Span
from bgmodel.io.sources import open_source

GREY = numbered(36)[..., 0]
CELLS = GREY.reshape(12, 3, *GREY.shape[1:])  # twelve times of three channels


def pictures(footage, channel=None):
    return [frame.picture() for frame in open_source(footage, channel).frames(Span())]


def numbers(footage, channel=None):
    return list(map(number_of, pictures(footage, channel)))


def write(path, planes, axes=None, **options):
    options.setdefault("metadata", {"axes": axes} if axes else {})
    tifffile.imwrite(path, planes, **{"photometric": "minisblack"} | options)
    return path


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "truncate": True},
        {"imagej": True, "truncate": True, "byteorder": ">"},
        {"truncate": True},
        {"bigtiff": True, "compression": "zstd"},
        {"metadata": None, "compression": "lzw", "predictor": True},
        {"ome": True, "axes": "ZYX", "tile": (16, 16), "compression": "packbits"},
        {"compression": "jpeg2000"},
    ],
    ids=str,
)
def test_every_layout_gives_all_frames(tmp_path, options):
    path = write(tmp_path / "a.tif", deep := GREY * np.uint16(250), **options)
    assert np.array_equal(pictures(path), deep)


def test_series_that_were_appended_follow_each_other(tmp_path):
    for part in np.split(GREY, [1, 20]):
        write(tmp_path / "a.tif", part, append=True)
    assert numbers(tmp_path / "a.tif") == list(range(36))


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}, {}], ids=str)
def test_a_channel_has_to_be_chosen(cli, tmp_path, options):
    write(tmp_path / "a.tif", CELLS, "TCYX" if options else None, **options)
    assert numbers("a.tif", 2) == list(range(2, 36, 3))
    assert cli("estimate", "a.tif").refused(1, "(12) and", "(3)", "--channel 0 to 2")
    assert cli("estimate", "a.tif", "--channel", 3).refused(2, "0 to 2")
    assert cli("estimate", "a.tif", "--channel", -1).refused(2, "0 or more")


def test_channels_wherever_they_are_stored(tmp_path):
    wanted = list(range(1, 36, 3))
    assert numbers(write(tmp_path / "a.ome.tif", CELLS.swapaxes(0, 1), "CTYX"), 1) == wanted
    pairs = write(tmp_path / "b.tif", CELLS[:, :2], planarconfig="separate")
    assert numbers(pairs, 1) == wanted
    (tmp_path / "times").mkdir()
    for time, planes in enumerate(CELLS):
        write(tmp_path / "times" / f"t{time}.tif", planes, "CYX", imagej=True)
    assert numbers(tmp_path / "times", 1) == wanted
    for footage in (pairs, tmp_path / "times"):
        with pytest.raises(bgmodel.InputError, match="choose a channel"):
            open_source(footage)


def test_time_and_depth_together_are_named(cli, tmp_path):
    write(tmp_path / "a.tif", CELLS, "TZYX", imagej=True)
    assert cli("estimate", "a.tif", "--channel", 0).refused(1, "time (12) and depth (3)")


def test_channel_is_refused_for_other_inputs(cli, video):
    assert cli("estimate", video, "--channel", 0).refused(2, "TIFF hyperstack")


def test_batch_redoes_a_result_for_another_channel(cli, tmp_path):
    (tmp_path / "in").mkdir()
    write(tmp_path / "in" / "a.tif", CELLS, "TCYX", imagej=True)
    runs = [cli("batch", "in", "-o", "out", "--json", "--channel", n) for n in (0, 1, 1)]
    assert [run.json["videos"][0]["skipped"] for run in runs] == [False, False, True]


def test_an_ome_series_in_several_files_is_read_once(tmp_path):
    names = ["run.ome.tif", "run_1.ome.tif"]
    data = "".join(
        f'<TiffData FirstT="{6 * n}" PlaneCount="18"><UUID FileName="{name}">urn:uuid:{n}</UUID>'
        "</TiffData>"
        for n, name in enumerate(names)
    )
    for n, name in enumerate(names):
        xml = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{n}"><Image ID="Image:0"><Pixels ID="Pixels:0" Type="uint8" '
            'DimensionOrder="XYCZT" SizeX="48" SizeY="32" SizeC="3" SizeZ="1" SizeT="12">'
            f"{data}</Pixels></Image></OME>"
        )
        write(tmp_path / name, GREY[18 * n : 18 * n + 18], description=xml, metadata=None)
    assert numbers(tmp_path, 1) == list(range(1, 36, 3))
    with pytest.warns(bgmodel.BgmodelWarning, match="18 planes.*not given"):
        assert numbers(tmp_path / names[1], 1) == list(range(19, 36, 3))


def test_other_series_are_named(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for position in np.split(GREY, 2):
            file.write(position, metadata={"axes": "TYX"})
    with pytest.warns(bgmodel.BgmodelWarning, match="holds 2 series"):
        assert numbers(tmp_path / "a.ome.tif") == list(range(18))


@pytest.mark.parametrize("imagej", [True, False])
def test_a_cut_off_hyperstack_keeps_its_frames_and_axes(tmp_path, imagej):
    path = write(tmp_path / "a.tif", CELLS, "TCYX", imagej=imagej)
    path.write_bytes(path.read_bytes()[: 21 * GREY[0].size])
    with pytest.warns(bgmodel.BgmodelWarning, match="cut off"):
        assert numbers(path, 1) == list(range(1, 20, 3))


@pytest.mark.parametrize("compression", [None, "lzw", "zstd"])
def test_compression_changes_no_colour(tmp_path, scene, compression):
    def read(values, **options):
        return pictures(write(tmp_path / "a.tif", values, compression=compression, **options))[0]

    deep = scene[..., 0] * np.uint16(257)
    assert np.array_equal(read(65535 - deep, photometric="miniswhite"), deep)
    with_alpha = np.dstack([scene, np.full_like(deep, 128, np.uint8)])
    assert np.array_equal(read(with_alpha, photometric="rgb"), scene)


def test_packed_bits_and_jpeg(tmp_path, scene):
    twelve = write(tmp_path / "a.tif", scene[..., 0] * np.uint16(16), bitspersample=12)
    assert np.array_equal(pictures(twelve)[0], scene[..., 0] * np.uint16(16))
    jpeg = write(tmp_path / "b.tif", scene, photometric="rgb", compression="jpeg")
    assert error(pictures(jpeg)[0], scene).mean() < 3


def test_a_sound_file_that_we_cannot_decode_is_not_called_damaged(cli, tmp_path):
    with tifffile.TiffFile(write(tmp_path / "a.tif", GREY[0]), mode="r+") as file:
        file.pages[0].tags["Compression"].overwrite(32809)
    assert cli("estimate", "a.tif").refused(1, "THUNDERSCAN", "not supported")


@pytest.mark.parametrize("method", ["local", "global", "median"])
def test_nan_is_left_out(tmp_path, scene, method):
    stack = crossing(scene)[..., 0].astype(np.float32)
    whole = bgmodel.estimate(stack, method=method).image
    for number, frame in enumerate(stack):
        frame[:, : 1 + number % 3] = np.nan
        frame[20 + number % 2 * 30 :][:20, 40:60] = np.inf
    image = bgmodel.estimate(write(tmp_path / "a.tif", stack), method=method).image
    assert np.array_equal(np.isnan(image), np.indices(image.shape)[1] == 0)
    assert np.abs(image - whole)[20:70, 1:60].mean() < (2 if method == "global" else 1)


def test_a_frame_of_only_nan_is_named(scene):
    stack = crossing(scene, 6).astype(np.float32)
    stack[2] = np.nan
    for footage in (stack, iter(stack)):
        with pytest.warns(bgmodel.BgmodelWarning, match="frame 2: holds only NaN"):
            assert bgmodel.estimate(footage, method="median").frames_read == 5
