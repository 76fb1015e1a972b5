"""A figure flashes up in one frame as a click sounds. They must stay together."""

import av
import numpy as np
import pytest
from media import click_at, time_of_click, timed_frames, write_with_sound
from scenes import backdrop, with_figure

SCENE = backdrop(48, 64)
FRAME = 1 / 25
SHOW = ("--show", "overlay", "--threshold", 40, "--no-align")


def flashing(count, at):
    return [with_figure(SCENE, 10, 5, (30, 30), 255) if n == at else SCENE for n in range(count)]


def recording(path, codec="aac", delay=0, seconds=4, at=3, **more):
    frames, sound = flashing(25 * seconds, 25 * at), click_at(delay + at, delay + seconds)
    return write_with_sound(path, frames, sound, codec, delay=delay, **more)


def time_of_flash(path):
    return max(timed_frames(path), key=lambda each: each[1][..., 0].mean())[0]


def sound_of(path):
    with av.open(path) as container:
        streams = container.streams.audio
        packets = [bytes(p) for p in container.demux(*streams) if p.size] if streams else []
        return [stream.codec_context.name for stream in streams], packets


@pytest.mark.parametrize("output", ["o.mp4", "o.mov", "o.mkv", "o.avi", "o.webm"])
@pytest.mark.parametrize(
    ("name", "codec", "delay", "flags"),
    [
        ("in.mp4", "aac", 0, []),
        ("in.mp4", "aac", 1.72, []),
        ("in.mp4", "aac", 1.72, ["--start", "2.3s", "--end", "3.5s"]),
        ("in.mkv", "flac", 0.4, ["--start", 31, "--live"]),
        ("in.ts", "mp2", 0, ["--start", "2.5s"]),
    ],
)
@pytest.mark.slow
def test_sound_stays_in_step(cli, tmp_path, name, codec, delay, flags, output):
    run = cli("subtract", recording(tmp_path / name, codec, delay), "-o", output, *SHOW, *flags)
    assert (run.status, run.err) == (0, "")
    assert time_of_click(output) == pytest.approx(time_of_flash(output), abs=FRAME)


def test_a_late_picture_stays_late_and_packets_are_copied(cli, tmp_path):
    video = recording(tmp_path / "in.mp4", delay=1.72)
    cli("subtract", video, "-o", "o.mp4", *SHOW)
    assert time_of_flash("o.mp4") == pytest.approx(4.72, abs=FRAME)
    assert sound_of("o.mp4")[1][-200:] == sound_of(video)[1][-200:]


def test_sound_ends_with_the_span(cli, tmp_path):
    cli("subtract", recording(tmp_path / "in.mp4"), "-o", "o.mp4", "--end", "2s", *SHOW)
    assert len(sound_of("o.mp4")[1]) * 1024 / 48_000 == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("flags", [[], ["--start", "2.2s"], ["--live"]])
@pytest.mark.parametrize("seconds_of_sound", [1.5, 2.6])
@pytest.mark.slow
def test_sound_runs_on_through_several_files(cli, tmp_path, seconds_of_sound, flags):
    silence = np.zeros(int(48_000 * seconds_of_sound))
    first = write_with_sound(tmp_path / "1.mp4", [SCENE] * 50, silence)
    second = recording(tmp_path / "2.mp4", delay=0.4, seconds=2, at=1)
    cli("subtract", first, second, "-o", "o.mp4", *SHOW, *flags)
    assert time_of_click("o.mp4") == pytest.approx(time_of_flash("o.mp4"), abs=FRAME / 2)


@pytest.mark.parametrize("flags", [[], [*SHOW, "--no-sound"]])
def test_masks_have_none_and_it_can_be_left_out(cli, tmp_path, flags):
    run = cli("subtract", recording(tmp_path / "in.mp4", seconds=1, at=0), "-o", "o.mp4", *flags)
    assert (run.err, sound_of("o.mp4")) == ("", ([], []))


def test_sound_that_cannot_be_kept_is_mentioned(cli, tmp_path):
    video = recording(tmp_path / "in.ts", "mp2", seconds=2, at=1)
    assert "has no sound" in cli("subtract", video, "-o", "o.mp4", "--fps", 10, *SHOW).err
    video.write_bytes(2 * video.read_bytes())
    run = cli("subtract", video, "-o", "o.mp4", *SHOW)
    assert (run.status, "timestamps that jump back" in run.err) == (0, True)
