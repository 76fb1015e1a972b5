"""The videos that people really have."""

import socket
import struct

import av
import numpy as np
import pytest
from media import number_of, numbered, write_lossless, write_video
from scenes import backdrop, crossing, error, leaves, lingering

import bgmodel
from bgmodel.core.settings import Reading, Span
from bgmodel.io.sampling import FrameStore, reading
from bgmodel.io.sources import open_source
from bgmodel.io.sources import packets as demuxing
from bgmodel.io.sources.source import Skim

EVERY_FRAME_A_KEY = {"crf": "12", "g": "1"}


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "options"),
    [
        ("a.mp4", "libx264", "yuv420p", None),
        ("a.mov", "libx264", "yuv422p", None),
        ("a.mkv", "libx264", "yuv444p", None),
        ("a.avi", "mpeg4", "yuv420p", {"bf": "2"}),
        ("mjpeg.avi", "mjpeg", "yuvj420p", None),
        ("packed.avi", "rawvideo", "yuyv422", None),
        ("a.webm", "libvpx-vp9", "yuv420p", {"cpu-used": "8"}),
        ("a.ts", "mpeg2video", "yuv420p", None),
        ("a.h264", "libx264", "yuv420p", None),
        ("interlaced.mp4", "libx264", "yuv420p", {"crf": "12", "flags": "+ildct+ilme"}),
    ],
)
@pytest.mark.slow
def test_containers_and_codecs(tmp_path, scene, name, codec, pixels, options):
    path = write_video(tmp_path / name, crossing(scene), codec, pixels, options=options)
    result = bgmodel.estimate(path)
    assert result.frames_read == 24
    assert error(result.image, scene).mean() < 3


def test_gif(tmp_path, scene):
    from PIL import Image

    first, *rest = (Image.fromarray(frame) for frame in crossing(scene))
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, duration=40)
    assert error(bgmodel.estimate(tmp_path / "a.gif").image, scene).mean() < 4


def test_odd_sizes(tmp_path):
    scene = backdrop(95, 127)
    path = write_video(tmp_path / "a.mkv", crossing(scene), "ffv1")
    assert error(bgmodel.estimate(path).image, scene).mean() < 2


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.slow
def test_rotation_and_mirror_are_applied(tmp_path, scene, degrees, mirror):
    def turn(stream):
        stream.set_display_rotation(degrees, hflip=mirror)

    path = write_video(tmp_path / "phone.mp4", crossing(scene), prepare=turn)
    shown = np.rot90(scene, degrees // 90)[:, :: -1 if mirror else 1]
    result = bgmodel.estimate(path)
    assert error(result.image, shown).mean() < 3
    assert result.confidence.shape == shown.shape[:2]
    assert next(bgmodel.subtract(path)).mask.shape == shown.shape[:2]


@pytest.mark.parametrize("full_range", [False, True])
@pytest.mark.parametrize(
    ("tag", "size", "red", "blue"),
    [
        (1, (48, 64), 0.2126, 0.0722),
        (6, (720, 1280), 0.299, 0.114),
        (2, (48, 64), 0.299, 0.114),
        (2, (720, 1280), 0.2126, 0.0722),
    ],
    ids=["709", "601 HD", "untagged SD", "untagged HD"],
)
def test_colours(tmp_path, tag, size, red, blue, full_range):
    colour = np.array([210, 60, 110])
    luma = colour @ [red, 1 - red - blue, blue]
    yuv = np.array([luma, (colour[2] - luma) / (2 - 2 * blue), (colour[0] - luma) / (2 - 2 * red)])
    yuv *= 1 if full_range else np.array([219, 224, 224]) / 255
    yuv += (0 if full_range else 16, 128, 128)
    pixels = size[0] * size[1]
    planes = np.repeat(yuv.round(), (pixels, pixels // 4, pixels // 4)).astype(np.uint8)

    def label(stream):
        stream.codec_context.colorspace = tag
        stream.codec_context.color_range = 2 if full_range else 1

    frames = [planes.reshape(-1, size[1])] * 2
    path = write_video(tmp_path / "a.mkv", frames, "ffv1", source="yuv420p", prepare=label)
    assert error(bgmodel.estimate(path).image, colour).max() <= 2


@pytest.mark.parametrize("pixels", ["yuv420p10le", "yuv444p12le", "gbrp16le"])
@pytest.mark.slow
def test_deep_video_keeps_its_depth(tmp_path, scene, pixels):
    frames = lingering(scene).astype(np.uint16) * 257
    path = write_video(tmp_path / "a.mkv", frames, "ffv1", pixels, source="rgb48le")
    image = bgmodel.estimate(path).image
    assert image.dtype == np.uint16
    assert error(image / 257, scene).mean() < 1


@pytest.mark.parametrize(("pixels", "dtype"), [("gray", "u1"), ("gray16le", "u2")])
def test_grey_video_stays_grey(tmp_path, scene, pixels, dtype):
    grey = scene[..., 0].astype(dtype)
    path = write_video(tmp_path / "a.mkv", [grey] * 3, "ffv1", pixels, source=pixels)
    image = bgmodel.estimate(path).image
    assert image.dtype == dtype
    assert np.array_equal(image, grey)


def test_times_follow_timestamps_at_a_variable_rate(tmp_path):
    times = [5000 + 10 * n for n in range(30)] + [6000 + 200 * n for n in range(10)]
    path = write_video(tmp_path / "a.mkv", numbered(40), milliseconds=times)
    results = bgmodel.subtract(path, start="1s", end="2s", method="median")
    assert [number_of(each.frame) for each in results] == [30, 31, 32, 33, 34]
    assert bgmodel.estimate(path, method="median").warnings == ()


@pytest.mark.parametrize("claimed", [5, 100_000])
@pytest.mark.filterwarnings("ignore:.*cut off")
def test_a_wrong_frame_count_still_gives_a_full_sample(tmp_path, claimed):
    path = write_lossless(tmp_path / "a.avi", numbered(100))
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"strh") + 40, claimed)
    path.write_bytes(data)
    result = bgmodel.estimate(path, method="median", max_frames=20)
    assert result.frames_used >= 10
    assert 40 <= number_of(result.image) < 60


@pytest.mark.parametrize("key_frames", ["25", "9999"])
def test_a_long_video_is_skimmed_as_far_as_its_key_frames_allow(tmp_path, monkeypatch, key_frames):
    monkeypatch.setattr(reading, "DEFAULT_FRAMES", 20)
    monkeypatch.setattr(demuxing, "LONGEST_GROUP", 100)
    options = {"crf": "5", "g": key_frames, "sc_threshold": "0"}
    result = bgmodel.estimate(
        write_video(tmp_path / "a.mp4", numbered(400), options=options), method="median"
    )
    assert result.frames_read < 130 if key_frames == "25" else result.frames_read == 400
    assert 160 <= number_of(result.image) < 240


@pytest.mark.parametrize("b_frames", ["1", "3", "3:b-pyramid=none"])
def test_frames_that_none_refers_to_are_left_out_but_never_two_in_a_row(tmp_path, b_frames):
    options = {"crf": "5", "x264-params": f"keyint=25:scenecut=0:b-adapt=0:bframes={b_frames}"}
    source = open_source(write_video(tmp_path / "a.mp4", numbered(100), options=options))
    frames = list(source.frames(Span(), Skim()))
    indices = [frame.index for frame in frames]
    assert (indices[0], indices[-1]) == (0, 99)
    assert len(indices) < 70 and np.diff(indices).max() == 2
    assert [number_of(frame.picture()) for frame in frames] == indices
    assert [frame.time for frame in frames] == pytest.approx([index / 25 for index in indices])


@pytest.mark.parametrize(
    ("busy", "max_frames", "kept"), [(False, None, 40), (False, 200, 200), (True, None, 200)]
)
@pytest.mark.slow
def test_only_calm_large_video_is_thinned(tmp_path, monkeypatch, scene, busy, max_frames, kept):
    monkeypatch.setattr(reading, "THINNING_BYTES", 0)
    frames = [leaves(scene, seed) for seed in range(200)] if busy else crossing(scene, 200)
    path = write_video(tmp_path / "a.mp4", frames)
    result = bgmodel.estimate(path, method="median", max_frames=max_frames, align=False)
    assert (result.frames_read, result.frames_used) == (200, kept)


def test_clear_views_of_three_frames_count_at_the_usual_rate(tmp_path, scene):
    """Motion measured two frames apart would find none of them still."""
    frames = [scene if n % 30 in (10, 11, 12) else leaves(scene, n) for n in range(90)]
    with FrameStore() as store:
        source = open_source(write_video(tmp_path / "a.mp4", frames))
        samples = reading.read_clip(source, Reading(), store).samples
    assert [s.index for s in samples if s.motion.mean() < 3] == [11, 41, 71]


def packets(path):
    with av.open(path) as container:
        return [(packet.pos, packet.size) for packet in container.demux() if packet.size]


@pytest.mark.parametrize("victim", [0, 10, 23])
@pytest.mark.parametrize("offset", [0, 40], ids=["header", "payload"])
@pytest.mark.slow
def test_a_damaged_packet_costs_one_frame(tmp_path, scene, victim, offset):
    path = write_video(tmp_path / "a.mp4", crossing(scene), options=EVERY_FRAME_A_KEY)
    position, size = packets(path)[victim]
    offset += 900 * (offset and victim == 0)  # past the encoder's signature
    data = bytearray(path.read_bytes())
    data[position + offset : position + size] = b"\xff" * (size - offset)
    path.write_bytes(data)
    with pytest.warns(bgmodel.BgmodelWarning, match="1 damaged frame"):
        result = bgmodel.estimate(path)
    assert result.frames_read == 23
    assert error(result.image, scene).mean() < 3


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.ts"])
@pytest.mark.slow
def test_a_cut_off_video_is_used_as_far_as_it_goes(tmp_path, scene, name):
    muxing = {"movflags": "faststart"} if name == "a.mp4" else None
    path = write_video(
        tmp_path / name, crossing(scene, 50), options=EVERY_FRAME_A_KEY, muxing=muxing
    )
    position, size = packets(path)[35]
    path.write_bytes(path.read_bytes()[: position + size // 2])
    with pytest.warns(bgmodel.BgmodelWarning, match="cut off|damaged"):
        result = bgmodel.estimate(path)
    assert 34 <= result.frames_read <= 36
    assert error(result.image, scene).mean() < 3


def test_a_change_of_size_leaves_out_the_rarer_one(tmp_path, scene):
    small = write_video(tmp_path / "small.h264", crossing(scene[:48, :64], 6))
    large = write_video(tmp_path / "large.h264", crossing(scene))
    (tmp_path / "a.h264").write_bytes(small.read_bytes() + large.read_bytes())
    with pytest.warns(bgmodel.BgmodelWarning, match="6 frames of another size than 128x96"):
        assert error(bgmodel.estimate(tmp_path / "a.h264").image, scene).mean() < 3
    with pytest.warns(bgmodel.BgmodelWarning, match="6 frames of another size"):
        assert len(list(bgmodel.subtract(tmp_path / "a.h264"))) == 30


def test_latin1_metadata(tmp_path, scene):
    def title(stream):
        stream.container.metadata["title"] = stream.metadata["title"] = "cafX"

    path = write_video(tmp_path / "a.avi", crossing(scene), prepare=title)
    path.write_bytes(path.read_bytes().replace(b"cafX", "café".encode("latin-1")))
    assert bgmodel.estimate(path).frames_read == 24


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n"),
        ("a.mp4", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n"),
        ("a.avi", "ffconcat version 1.0\nfile {url}\n"),
        ("{url}", None),
    ],
)
def test_no_name_or_content_opens_a_network_address(tmp_path, monkeypatch, name, content):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        if content:
            (tmp_path / name).write_text(content.format(url=url))
        with pytest.raises(bgmodel.InputError):
            bgmodel.estimate(name.format(url=url))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
