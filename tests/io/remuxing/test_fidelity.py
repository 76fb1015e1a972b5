"""Videos and clips look as their input does, and hold nothing that was left out of it."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from media import click_at, read_picture, read_video, time_of_click, write_video, write_with_sound
from scenes import backdrop, error, with_figure

from bgmodel.io.remuxing.timecode import advanced

SCENE = backdrop(64, 64)
FAST = ("--threshold", 40, "--no-align", "--json")
X265 = {"x265-params": "log-level=none"}


def visit(count, start, end):
    return [
        with_figure(SCENE, 3 * (n - start), 9, (20, 12)) if start <= n < end else SCENE
        for n in range(count)
    ]


def remux(source, path, shift=0, prepare=None):
    """With a shift in seconds, MP4's edit list trims the start off, and its packets stay."""
    with av.open(source) as old, av.open(path, "w") as new:
        copies = [new.add_stream_from_template(stream) for stream in old.streams]
        if prepare:
            prepare(copies[0])
        for packet in (each for each in old.demux() if each.size):
            ticks = round(shift / packet.time_base)
            packet.pts, packet.dts = packet.pts - ticks, packet.dts - ticks
            packet.stream = copies[packet.stream_index]
            new.mux(packet)
    return path


def all_frames(path):
    with av.open(path, options={"ignore_editlist": "1"}) as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]


def header(path):
    with av.open(path) as container:
        stream = container.streams.video[0]
        frame = next(container.decode(stream))
        return {
            "tag": stream.codec_context.codec_tag,
            "bits": frame.format.components[0].bits,
            "shape": stream.sample_aspect_ratio,
            "colours": (frame.color_primaries, frame.color_trc, frame.colorspace),
            "timecode": stream.metadata.get("timecode"),
        }


@pytest.mark.parametrize("output", ["a.mp4", "a.mkv", "a.avi"])
@pytest.mark.slow
def test_sound_that_was_trimmed_off_stays_off(cli, output):
    remux(write_with_sound("whole.mp4", visit(100, 70, 85), click_at(1, 4)), "in.mp4", 2)
    cli("subtract", "in.mp4", "-o", output, "--show", "erased", *FAST)
    assert (time_of_click("whole.mp4"), time_of_click(output)) == (pytest.approx(1, abs=0.01), None)
    assert len(read_video(output)) == 50


@pytest.mark.parametrize("cause", ["start", "trimmed", "earlier visitor", "end"])
@pytest.mark.slow
def test_a_clip_hides_no_frame_that_was_left_out(cli, cause):
    frames = visit(130, 100, 115)
    frames[5:15] = frames[100:110] if cause == "earlier visitor" else frames[5:15]
    options = {"x264-params": "scenecut=0:b-adapt=0", "crf": "12"}
    write_video(Path("whole.mp4"), frames, options=options)
    remux("whole.mp4", "in.mp4", 2 * (cause == "trimmed"))
    flags = {"start": ["--start", 90], "end": ["--end", 110]}.get(cause, [])
    clip = cli("subtract", "in.mp4", "--clips", "c", *flags, *FAST).json["clips"][-1]
    assert len(all_frames(clip)) == {"start": 25, "end": 35}.get(cause, 40)


@pytest.mark.parametrize(
    ("output", "bits"), [("a.mov", 10), ("a.mp4", 10), ("a.mkv", 16), ("a.webm", 8)]
)
def test_dark_deep_video_keeps_its_levels_and_depth(cli, output, bits):
    frames = [frame // 6 * (n > 0) for n, frame in enumerate(visit(12, 4, 9))]
    write_video(Path("in.mov"), np.uint8(frames), "prores_ks", "yuv422p10le")
    cli("subtract", "in.mov", "-o", output, "--show", "erased", "--no-align")
    assert header(output)["bits"] == bits
    assert error(read_video(output)[-1], SCENE // 6).mean() < 2


def test_so_does_its_background_as_a_jpeg(cli):
    write_video(Path("in.mov"), [SCENE // 6] * 3, "prores_ks", "yuv422p10le")
    cli("estimate", "in.mov", "-o", "a.jpg")
    assert error(read_picture("a.jpg"), SCENE // 6).mean() < 2


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "options", "tag"),
    [
        ("in.mp4", "libsvtav1", "yuv420p", {"preset": "12"}, "av01"),
        ("in.mov", "libx265", "yuv420p", X265, "hvc1"),
        ("in.mov", "prores_ks", "yuv444p10le", {"profile": "4444"}, "ap4h"),
        ("in.webm", "libvpx-vp9", "yuv420p", {"deadline": "realtime"}, "vp09"),
        ("in.webm", "libvpx", "yuv420p", {"deadline": "realtime"}, None),
        ("in.mp4", "mpeg4", "yuv420p", {}, "mp4v"),
        ("in.mov", "mjpeg", "yuvj420p", {}, "jpeg"),
        ("in.mkv", "ffv1", "yuv420p", {}, None),
        ("in.mkv", "mpeg2video", "yuv420p", {}, None),
    ],
)
@pytest.mark.slow
def test_every_codec_is_copied_with_its_tag(cli, name, codec, pixels, options, tag):
    prepare = (lambda stream: setattr(stream, "codec_tag", tag)) if tag == "hvc1" else None
    # As root, SVT-AV1 gives its caller's thread real-time priority, which would starve later tests.
    with ThreadPoolExecutor(1) as pool:
        arguments = Path(name), visit(45, 30, 40), codec, pixels
        pool.submit(write_video, *arguments, options=options, prepare=prepare).result()
    (clip,) = cli("subtract", name, "--clips", "c", *FAST).json["clips"]
    assert tag in (None, header(clip)["tag"])
    assert any(np.array_equal(frame, read_video(name)[35]) for frame in read_video(clip))


def test_an_encoded_clip_of_hevc_is_hevc(cli):
    write_video(Path("in.mp4"), visit(45, 30, 40), "libx265", options=X265)
    (clip,) = cli("subtract", "in.mp4", "--clips", "c", "--start", 20, *FAST).json["clips"]
    assert (header(clip)["tag"], len(all_frames(clip))) == ("hvc1", 20)


def test_a_pixel_shape_that_only_the_container_holds_is_kept(cli):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    remux(write_video(Path("plain.mp4"), visit(45, 30, 40)), "in.mp4", prepare=widen)
    (clip,) = cli("subtract", "in.mp4", "--clips", "c", *FAST).json["clips"]
    assert header(clip)["shape"] == 2


@pytest.mark.parametrize("colours", [(1, 1, 1), (6, 6, 6)])
@pytest.mark.parametrize("show", ["erased", "cutout"])
@pytest.mark.slow
def test_timecode_and_colour_tags_are_kept(cli, show, colours):
    def tag(stream):
        context, stream.metadata["timecode"] = stream.codec_context, "10:20:30:00"
        context.color_primaries, context.color_trc, context.colorspace = colours

    write_video(Path("in.mov"), visit(60, 40, 50), prepare=tag)
    flags = "-o", "a.mov", "--show", show, "--clips", "c", "--start", 5
    (clip,) = cli("subtract", "in.mov", *flags, *FAST).json["clips"]
    found = [(header(each)["timecode"], header(each)["colours"]) for each in ("a.mov", clip)]
    assert found == [("10:20:30:05", colours), ("10:20:30:15", colours)]


def test_drop_frame_timecodes_skip_their_labels():
    assert advanced("00:00:59;29", 1, 29.97) == "00:01:00;02"
    assert advanced("00:09:59;29", 1, 29.97) == "00:10:00;00"
    assert advanced("00:00:00;00", 107_892, 29.97) == "01:00:00;00"
    assert advanced("00:00:00:00", -1, 25) == "23:59:59:24"


@given(st.integers(0, 10**6), st.integers(0, 10**6), st.sampled_from([":", ";"]))
def test_timecodes_add_up(first, second, mark):
    zero = f"00:00:00{mark}00"
    assert advanced(advanced(zero, first, 59.94), second, 59.94) == advanced(
        zero, first + second, 59.94
    )


@pytest.mark.parametrize("name", ["in.mov", "in.mkv"])
@pytest.mark.parametrize("rate", [Fraction(24000, 1001), Fraction(60000, 1001), 7])
@pytest.mark.slow
def test_a_constant_rate_stays_even(cli, name, rate):
    write_video(Path(name), visit(20, 5, 15), rate=rate)
    cli("subtract", name, "-o", "a.mp4", "--show", "overlay", *FAST)
    with av.open("a.mp4") as container:
        times = [each.pts * each.time_base for each in container.demux() if each.size]
    (step,) = set(np.diff(sorted(times)))
    assert 1 / step == pytest.approx(rate, rel=1e-4)


@pytest.mark.parametrize("codec", ["aac", "ac3"])
def test_a_live_mp4_keeps_the_sound_of_a_transport_stream(cli, codec):
    write_with_sound("in.ts", visit(50, 20, 30), click_at(1, 2), codec)
    assert cli("subtract", "in.ts", "-o", "a.mp4", "--show", "overlay", "--live").status == 0
    assert time_of_click("a.mp4") == pytest.approx(1, abs=0.06)
