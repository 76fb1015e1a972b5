"""What cameras and their programs do to files."""

import json

import numpy as np
import pytest
import tifffile
from media import number_of, numbered, write_video
from PIL import Image
from scenes import crossing, error

import bgmodel
from bgmodel.core.settings import Span
from bgmodel.io.sources import open_source


def read(footage, **options):
    return list(open_source(footage, **options).frames(Span()))


@pytest.mark.parametrize("later", [685, 1230])
def test_times_go_on_when_the_clock_is_set_back(tmp_path, later):
    parts = [
        write_video(
            tmp_path / f"{start}.ts",
            numbered(20),
            options={"crf": "12", "bf": "0"},
            milliseconds=[1000 * start + 40 * n for n in range(20)],
        ).read_bytes()
        for start in (1240, later)
    ]
    (tmp_path / "feed.ts").write_bytes(b"".join(parts))
    times = [frame.time for frame in read(tmp_path / "feed.ts")]
    np.testing.assert_allclose(times, np.arange(40) / 25, atol=0.045)


@pytest.mark.parametrize(
    "names", [("GH010155", "GH020155", "GH010156"), ("GOPR0155", "GP010155", "GOPR0156")]
)
def test_gopro_chapters_play_in_their_order(tmp_path, names):
    for part, name in enumerate(names):
        write_video(tmp_path / f"{name}.MP4", numbered(9)[3 * part :][:3])
    for footage in (tmp_path, sorted(tmp_path.iterdir())):
        assert [number_of(frame.picture()) for frame in read(footage)] == list(range(9))


@pytest.mark.parametrize("mode", ["RGB", "L"])
def test_a_torn_jpeg_is_named_and_a_grey_one_is_not(tmp_path, scene, mode):
    for number, picture in enumerate([scene, scene, np.full_like(scene, 128)]):
        Image.fromarray(picture).convert(mode).save(tmp_path / f"{number}.jpg")
    whole = (tmp_path / "1.jpg").read_bytes()
    (tmp_path / "1.jpg").write_bytes(whole[: len(whole) * 3 // 4] + b"\xff\xd9")
    with pytest.warns(bgmodel.BgmodelWarning, match=r"1 unreadable frame: .*1\.jpg: damaged"):
        assert [frame.index for frame in read(tmp_path)] == [0, 2]


@pytest.mark.parametrize("tags", [(1, 6, 1, 8, 6, 1, 3, 1), (6, 6, 8, 1, 6, 3, 6, 8)])
def test_the_tags_of_a_camera_that_points_down_do_not_split_its_photos(tmp_path, scene, tags):
    for number, (tag, frame) in enumerate(zip(tags, crossing(scene, 8), strict=True)):
        exif = Image.Exif()
        exif[274] = tag
        Image.fromarray(frame).save(tmp_path / f"{number}.jpg", quality=98, exif=exif)
    result = bgmodel.estimate(tmp_path)
    assert result.frames_used == 8
    assert error(result.image, scene if tags[0] == 1 else np.rot90(scene, -1)).mean() < 3


@pytest.mark.parametrize(("codec", "first"), [("libx264", 0), ("mjpeg", 0.5)])
def test_colour_lies_where_the_codec_sites_it(tmp_path, codec, first):
    def wave(x):
        return np.sin(2 * np.pi * x / 32)

    planes = np.full((96, 128), 128, np.uint8)
    planes[80:] = np.tile(np.rint(128 + 50 * wave(np.arange(first, 128, 2))), 32).reshape(16, 128)
    pixels = "yuv420p"

    def allow(stream):
        stream.codec_context.options = {"strict": "unofficial"} if codec == "mjpeg" else {}

    path = write_video(tmp_path / "a.mkv", [planes], codec, pixels, source=pixels, prepare=allow)
    x = np.arange(32, 96)
    red = read(path)[0].picture()[32, x, 0].astype(float)
    assert abs(np.arctan2(red @ wave(x + 8), red @ wave(x)) * 32 / (2 * np.pi)) < 0.1


def test_micro_managers_channels_are_told_apart_without_its_index(tmp_path):
    path = tmp_path / "run_NDTiffStack.tif"
    with tifffile.TiffWriter(path) as stack:
        for number in range(6):
            about = json.dumps({"Axes": {"time": number // 2, "channel": "GR"[number % 2]}})
            tag = (51123, "s", 0, about, False)
            stack.write(np.full((8, 8), number, np.uint16), extratags=[tag], metadata=None)
    with pytest.raises(bgmodel.InputError, match="--channel 0 to 1"):
        read(path)
    assert [frame.picture()[0, 0] for frame in read(path, channel=1)] == [1, 3, 5]
