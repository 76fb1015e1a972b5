"""Frame n is the same picture, at the same time, however it is reached."""

import re
from contextlib import suppress

import av
import numpy as np
import pytest
from fields import write_fields
from hypothesis import given, settings
from hypothesis import strategies as st
from media import number_of, numbered, write_video

import bgmodel
from bgmodel.core.monitor import Monitor
from bgmodel.core.settings import Span
from bgmodel.io.sources import Skim, open_source

COUNT = 110
FRAMES = numbered(COUNT, width=128)
CONTAINERS = {
    "libx264": ["mp4", "mkv", "ts", "avi", "h264", "flv"],
    "libx265": ["mp4", "mkv", "ts", "hevc"],
    "mpeg2video": ["ts", "mpg", "mkv", "m2v"],
    "mpeg4": ["avi", "mp4", "mkv"],
    "libvpx": ["webm"],
    "libvpx-vp9": ["webm", "mp4"],
    "wmv2": ["wmv"],
    "mpeg1video": ["mpg"],
}


def read(path, span=Span(), skim=None, monitor=None):  # noqa: B008
    frames = open_source(path).frames(span, skim)
    with monitor or Monitor(silent=True):
        return [(f.index, round(f.time, 3), f.planes[0].tobytes()) for f in frames]


def plainly_decoded(path):
    with av.open(path) as container:
        for packet in container.demux(video=0):
            with suppress(av.InvalidDataError):
                for frame in packet.decode():
                    yield frame.to_ndarray()[: frame.height].tobytes()


def check_routes(path, starts):
    monitor = Monitor(silent=True)
    whole = read(path, monitor=monitor)
    assert [(n, luma) for n, _, luma in whole] == list(enumerate(plainly_decoded(path)))
    assert all(np.diff([time for _, time, _ in whole]) > 0)
    for start in (min(start, len(whole) - 1) for start in starts):
        assert read(path, Span(start)) == whole[start:]
        assert read(path, Span(whole[start][1] - 0.01, start + 3)) == whole[start : start + 3]
        skimmed = read(path, Span(start // 2), Skim(0.2, 20))
        assert skimmed
        assert skimmed == sorted(set(skimmed) & set(whole))
    return whole, monitor.warnings


@st.composite
def encodings(draw):
    codec = draw(st.sampled_from([*CONTAINERS, "libx264", "libx264", "libx265"]))
    group, b_frames = draw(st.sampled_from([1, 5, 12, 30, 500])), draw(st.integers(0, 3))
    options = {"g": str(group), "cpu-used": "8"}
    if codec in ("libx264", "libx265"):
        style = draw(st.sampled_from(["open-gop=0", "open-gop=1", "intra-refresh=1", "tff=1"]))
        line = f"keyint={group}:scenecut=0:bframes={b_frames}:b-adapt=0:{style}"
        line += ":log-level=none:pools=none" * (codec == "libx265")
        options = {"crf": "10", "preset": "superfast", f"{codec[3:]}-params": line}
    elif codec.startswith("mpeg"):
        options["bf"] = str(b_frames)
    return codec, draw(st.sampled_from(CONTAINERS[codec])), options


@settings(max_examples=25)
@given(encodings(), st.integers(1, COUNT - 1), st.floats(0, 0.3))
@pytest.mark.slow
def test_every_route_gives_the_same_frames(tmp_path_factory, encoding, start, cut):
    codec, suffix, options = encoding
    path = tmp_path_factory.mktemp("routes") / f"a.{suffix}"
    write_video(path, FRAMES, codec, options=options)
    whole, warnings = check_routes(path, [start])
    assert (len(whole), warnings) == (COUNT, [])

    if suffix == "ts" and not re.search("500|refresh.*pools", str(options)):  # it has more keys
        data = path.read_bytes()
        path.write_bytes(data[int(cut * len(data)) // 188 * 188 :])
        _, warnings = check_routes(path, [start])
        assert all("between key frames" in warning for warning in warnings)


def remux(source, path, keep=lambda packet: packet):
    with av.open(source) as given, av.open(path, "w") as output:
        stream = output.add_stream_from_template(given.streams.video[0])
        ticks = 0
        for packet in filter(None, (keep(p) for p in given.demux(video=0) if p.size)):
            if packet.pts is None:
                packet.pts = packet.dts = ticks
                ticks += packet.duration
            packet.stream = stream
            output.mux(packet)
    return path


@pytest.mark.parametrize("suffix", ["h264", "ts", "mkv", "mp4"])
def test_two_fields_are_one_frame(tmp_path, suffix):
    path = write_fields(tmp_path / "raw.h264", numbered(70))
    path = path if suffix == "h264" else remux(path, tmp_path / f"a.{suffix}")
    whole, warnings = check_routes(path, [33, 61])
    assert (len(whole), warnings) == (70, [])
    assert whole[50][1] == pytest.approx(2)
    frames = open_source(path).frames(Span(60))
    assert [number_of(frame.picture()) for frame in frames] == list(range(60, 70))


def test_a_clip_that_was_trimmed_without_recoding(tmp_path):
    """A phone hides the frames before the cut, with an edit list."""

    def earlier(packet):
        shift = int(0.6 / packet.time_base)
        packet.pts, packet.dts = packet.pts - shift, packet.dts - shift
        return packet

    path = write_video(tmp_path / "a.mp4", FRAMES, options={"crf": "5", "g": "10"})
    whole, warnings = check_routes(remux(path, tmp_path / "b.mov", earlier), [3, 70])
    assert (len(whole), whole[0][:2], warnings) == (COUNT - 15, (0, 0), [])


def test_a_raw_stream_whose_later_part_has_b_frames(tmp_path):
    options = [{"g": "10", "x264-params": f"bframes={n}:b-adapt=0"} for n in (0, 3)]
    parts = [write_video(tmp_path / "a.h264", FRAMES, options=o).read_bytes() for o in options]
    (tmp_path / "a.h264").write_bytes(b"".join(parts))
    whole, warnings = check_routes(tmp_path / "a.h264", [120, 200])
    assert (len(whole), warnings) == (2 * COUNT, [])


def test_a_lost_frame_is_reported_and_keeps_its_number(tmp_path):
    options = {"crf": "5", "x264-params": "keyint=10:scenecut=0:bframes=0"}
    path = write_video(tmp_path / "a.mp4", FRAMES, options=options)
    with av.open(path) as container:
        victim = list(container.demux())[19]
    data = bytearray(path.read_bytes())
    data[victim.pos : victim.pos + victim.size] = b"\xff" * victim.size
    path.write_bytes(data)
    with pytest.warns(bgmodel.BgmodelWarning, match="1 damaged frame"):
        whole = read(path, monitor=Monitor())
    assert [number for number, *_ in whole] == [*range(19), *range(20, COUNT)]
    assert read(path, Span(80)) == whole[79:]


@pytest.mark.parametrize(
    ("name", "codec", "rate"), [("a.h264", "libx264", 10), ("a.hevc", "libx265", 60)]
)
def test_a_raw_stream_has_its_own_rate(tmp_path, name, codec, rate):
    path = write_video(tmp_path / name, FRAMES, codec, rate=rate)
    assert open_source(path).rate == rate
    assert read(path, Span(1.0))[0][:2] == (rate, 1)


def test_an_avi_with_dropped_frames(tmp_path):
    path = write_video(tmp_path / "a.avi", FRAMES, "mpeg4", rate=30, step=3)
    source = open_source(path)
    assert (source.rate, source.expected_count(Span())) == (10, pytest.approx(COUNT, abs=1))
    assert read(path, Span(5.0))[0][:2] == (50, 5)


def test_time_goes_on_where_a_recorders_clock_was_reset(tmp_path):
    parts = [write_video(tmp_path / f"{n}.ts", FRAMES[n : n + 50]) for n in (0, 50)]
    (tmp_path / "a.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    whole, warnings = check_routes(tmp_path / "a.ts", [70])
    assert ([time for _, time, _ in whole], warnings) == ([n / 25 for n in range(100)], [])
