import av
import numpy as np
import pytest
import tifffile
from media import (
    click_at,
    read_video,
    time_of_click,
    timed_frames,
    write_folder,
    write_with_sound,
)
from scenes import backdrop, with_figure

SCENE = backdrop(48, 64)
FAST = ("--threshold", 40, "--no-align", "--json")


def visits(count, *stretches):
    present = {number for stretch in stretches for number in range(*stretch)}
    return [
        with_figure(SCENE, 5 + n % 30, 9, (20, 12)) if n in present else SCENE for n in range(count)
    ]


def with_figures(path):
    return [time for time, picture in timed_frames(path) if (picture[..., 0] < 40).sum() > 150]


@pytest.mark.parametrize(
    ("name", "video", "codec", "delay", "is_copied"),
    [
        ("in.mp4", "libx264", "aac", 0, True),
        ("in.mp4", "libx264", "aac", 1.72, True),
        ("in.mkv", "libx264", "flac", 0, True),
        ("in.avi", "mpeg4", "pcm_s16le", 0, False),
        ("in.ts", "libx264", "mp2", 0, False),
    ],
)
@pytest.mark.slow
def test_a_clip_holds_its_event_with_a_lead_and_sound(
    cli, tmp_path, name, video, codec, delay, is_copied
):
    frames, sound = visits(250, (10, 20), (160, 185)), click_at(delay + 6.4, delay + 10)
    path = write_with_sound(tmp_path / name, frames, sound, codec, delay=delay, video=video, gop=60)
    first, second = cli("subtract", path, "--clips", "clips", *FAST).json["clips"]
    assert (first, second) == ("clips/event_0000010.mp4", "clips/event_0000160.mp4")
    assert with_figures(first)[:10] == pytest.approx(0.4 + np.arange(10) / 25, abs=0.01)
    assert with_figures(second) == pytest.approx(1 + np.arange(25) / 25, abs=0.01)
    assert time_of_click(second) == pytest.approx(1, abs=0.04)
    assert len(read_video(second)) <= 54
    assert np.array_equal(read_video(second)[30], read_video(path)[165]) == is_copied


def test_an_event_that_spans_two_files(cli, tmp_path):
    parts = visits(100, (45, 60))[:50], visits(100, (45, 60))[50:]
    sounds = np.zeros(96_000), click_at(0.2, 2)
    files = map(write_with_sound, (tmp_path / "1.mp4", tmp_path / "2.mp4"), parts, sounds)
    (clip,) = cli("subtract", *files, "--clips", "clips", *FAST).json["clips"]
    assert with_figures(clip) == pytest.approx(1 + np.arange(15) / 25, abs=0.01)
    assert time_of_click(clip) == pytest.approx(1.4, abs=0.04)


def test_clips_of_stills_may_overlap(cli, tmp_path):
    write_folder(tmp_path / "in", visits(60, (30, 35), (45, 50)))
    clips = cli("subtract", "in", "--clips", "clips", "--gap", 5, *FAST).json["clips"]
    assert [(len(read_video(c)), len(with_figures(c))) for c in clips] == [(30, 5), (30, 10)]


def test_a_copied_clip_stays_upright_and_can_be_silent(cli, tmp_path):
    source = write_with_sound(tmp_path / "flat.mp4", visits(60, (30, 40)), click_at(1, 2.4))
    with av.open(source) as old, av.open(tmp_path / "in.mp4", "w") as new:
        copies = [new.add_stream_from_template(stream) for stream in old.streams]
        copies[0].set_display_rotation(90)
        for packet in (each for each in old.demux() if each.size):
            packet.stream = copies[packet.stream_index]
            new.mux(packet)
    (clip,) = cli("subtract", "in.mp4", "--clips", "c", "--no-sound", *FAST).json["clips"]
    with av.open(clip) as container:
        assert (next(container.decode(video=0)).rotation, len(container.streams)) == (90, 1)


def test_clips_of_a_stream_are_refused(cli):
    assert cli("subtract", "-", "--clips", "clips").refused(2, "--clips", "stream")


@pytest.mark.parametrize("start", [58, 60, 61, 63])
@pytest.mark.slow
def test_open_groups_in_matroska_are_copied_with_any_sound(cli, tmp_path, start):
    frames, coding = visits(110, (start, 80)), {"x264-params": "open-gop=1:b-adapt=0:scenecut=0"}
    sound = click_at(2.5, 4)
    path = write_with_sound(
        tmp_path / "in.mkv", frames, sound, "mp3", gop=18, coding=coding, rate=12_000
    )
    (clip,) = cli("subtract", path, "--clips", "clips", *FAST).json["clips"]
    assert np.array_equal(read_video(clip)[: 105 - start], read_video(path)[start - 25 : 80])
    assert time_of_click(clip) == pytest.approx(3.5 - start / 25, abs=0.04)


def test_a_deep_clips_scale_holds_its_objects(cli):
    frames = np.full((40, 48, 64), 100, np.float32)
    frames[30:, 10:30, 10:50] = np.linspace(500, 4000, 40)
    tifffile.imwrite("in.tif", frames, photometric="minisblack")
    (clip,) = cli("subtract", "in.tif", "--clips", "clips", *FAST).json["clips"]
    assert np.all(np.diff(read_video(clip, "gray")[-1][20, 12:48:8].astype(int)) > 20)
