"""Whatever a file or a text holds, the outcome is a result or a BgmodelError."""

import struct
import zlib
from contextlib import suppress
from functools import partial

import av
import pytest
import tifffile
from hypothesis import example, given, settings
from hypothesis import strategies as st
from media import numbered, write_animation, write_dng, write_heic, write_video
from PIL import Image
from scenes import backdrop, crossing

import bgmodel
from bgmodel.core.settings import Span, WindowLength
from bgmodel.io.sources import open_source

FRAMES = crossing(backdrop(), 6)[:, :32, :48].copy()
PHOTOS = ("png", "jpg", "webp", "avif", "bmp", "jp2", "ppm")
WRITERS = {
    **{f"photo.{s}": lambda path, frames: Image.fromarray(frames[0]).save(path) for s in PHOTOS},
    **{f"animated.{suffix}": write_animation for suffix in ("png", "webp", "avif", "gif")},
    **{f"video.{suffix}": write_video for suffix in ("mkv", "ts", "avi", "h264", "flv")},
    "video.mp4": partial(write_video, muxing={"movflags": "faststart"}),
    "video.y4m": partial(write_video, codec="rawvideo"),
    "a.heic": lambda path, frames: write_heic(path, frames[0]),
    "a.dng": lambda path, frames: write_dng(path, frames[0]),
    "plain.tif": partial(tifffile.imwrite, metadata=None, compression="lzw"),
    "shaped.tif": tifffile.imwrite,
    "imagej.tif": partial(tifffile.imwrite, imagej=True, truncate=True),
    "a.ome.tif": partial(tifffile.imwrite, metadata={"axes": "TYXS"}, compression="zstd"),
}

REORDERED = 3  # frames before a cut, among which one that is stored later may be missing


def read(path):
    frames = open_source(path).reread(Span())
    return [zlib.crc32(frame.picture()) for frame in frames]


@pytest.fixture(scope="module", params=WRITERS)
def sound(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / request.param
    WRITERS[request.param](path, FRAMES)
    return path, path.read_bytes(), read(path)


@settings(max_examples=15)
@given(st.floats(0, 1) | st.integers(0, 400))
@example(1.0)
@pytest.mark.slow
def test_a_file_that_is_cut_at_any_length(sound, length):
    path, data, whole = sound
    path.write_bytes(data[: length if isinstance(length, int) else round(length * len(data))])
    try:
        pictures = read(path)
    except bgmodel.BgmodelError as error:
        assert path.name in str(error)
        assert path.stat().st_size < len(data)
    else:
        assert open_source(path).appearance.pixel_aspect == 1
        unmarked_end = path.suffix in (".ts", ".h264")  # nothing says where its last frame ends
        assert pictures
        kept = len(pictures) - unmarked_end
        assert pictures[: max(0, kept - REORDERED)] == whole[: max(0, kept - REORDERED)]
        if path.stat().st_size == len(data):
            assert pictures == whole
        assert len(set(pictures) - set(whole)) <= unmarked_end


@given(st.text() | st.from_regex(r"[0-9]{0,9}[.:]?[0-9]{0,3}[smh:]?", fullmatch=True))
@example("9" * 5000)
@example("9" * 400 + "s")
@example("9" * 400 + ":00")
def test_any_text_as_a_time_or_a_length(text):
    with suppress(bgmodel.SettingError):
        assert Span.parse(text, None).length(100, 25) <= 100
    with suppress(bgmodel.SettingError):
        assert bgmodel.estimate(iter(FRAMES[:1]), end=text, method="median").frames_read == 1
    with suppress(bgmodel.SettingError):
        assert WindowLength.parse(text).frames(25) >= 2


def huge_dng(path):
    with tifffile.TiffFile(write_dng(path, FRAMES[0]), mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength"):
            tiff.pages[0].tags[tag].overwrite(15000)


def huge_animation(path):
    data = bytearray(write_animation(path, FRAMES).read_bytes())
    struct.pack_into(">II", data, 16, 13000, 13000)
    struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    path.write_bytes(data)


def huge_webp(path):
    data = bytearray(write_animation(path, FRAMES).read_bytes())
    data[24:30] = (14000).to_bytes(3, "little") * 2
    path.write_bytes(data)


HUGE = {
    "a.heic": lambda path: write_heic(path, FRAMES[0], size=(13000, 13000)),
    "b.heic": lambda path: write_heic(path, FRAMES[0], size=(90000, 90000)),
    "a.dng": huge_dng,
    "a.png": huge_animation,
    "a.webp": huge_webp,
}


@pytest.mark.parametrize("name", HUGE)
def test_the_limit_on_size_holds_for_every_format(cli, tmp_path, name):
    HUGE[name](tmp_path / name)
    assert cli("estimate", name).refused(1, name, "160 megapixels")


@pytest.mark.parametrize("first", [50, 60])
def test_frames_that_a_transport_stream_has_lost_are_counted(tmp_path, first):
    path = write_video(tmp_path / "in.ts", numbered(150), options={"g": "25"})
    with av.open(path) as container:
        starts = [packet.pos for packet in container.demux() if packet.size]
    path.write_bytes(path.read_bytes()[: starts[first]] + path.read_bytes()[starts[first + 25] :])
    with pytest.warns(bgmodel.BgmodelWarning) as caught:
        read = bgmodel.estimate(path, method="median", align=False).frames_read
    assert read <= 125 and f"left out {150 - read} damaged frames" in str(caught[0].message)
