"""Video from a pipe."""

import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import pytest
from media import number_of, numbered, read_picture, write_video
from scenes import crossing, error

import bgmodel
from bgmodel.core.settings import Span
from bgmodel.io.sources import open_source

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture
def piped(monkeypatch):
    """Makes standard input a pipe that holds the data, and that ends unless it is `held`."""

    @contextmanager
    def pipe(data, held=False):
        def send():
            with suppress(BrokenPipeError), os.fdopen(inlet, "wb", buffering=0) as file:
                file.write(data)
                release.wait(30 * held)

        (outlet, inlet), release = os.pipe(), threading.Event()
        threading.Thread(target=send, daemon=True).start()
        with os.fdopen(outlet) as stdin:
            monkeypatch.setattr(sys, "stdin", stdin)
            try:
                yield
            finally:
                release.set()

    return pipe


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.ts", "libx264"), ("a.mkv", "ffv1"), ("a.h264", "libx264"), ("a.y4m", "rawvideo")],
)
def test_a_stream_is_read_once_with_its_times(tmp_path, piped, name, codec):
    with piped(write_video(tmp_path / name, numbered(40), codec).read_bytes()):
        source = open_source("-")
        frames = list(source.frames(Span(0.2)))
    assert [(f.index, number_of(f.picture())) for f in frames] == [(n, n) for n in range(5, 40)]
    assert [f.time for f in frames] == pytest.approx([n / 25 for n in range(5, 40)])
    assert (source.rate, source.rereadable) == (25, False)
    with pytest.raises(bgmodel.InputError, match="only once"):
        next(source.frames(Span()))


def test_frames_come_while_the_pipe_is_open(tmp_path, piped):
    path = write_video(tmp_path / "a.ts", numbered(200), options={"tune": "zerolatency"})
    with piped(path.read_bytes(), held=True):
        assert len(list(open_source("-").frames(Span(0, 197)))) == 197


def test_the_commands_take_a_stream(cli, tmp_path, piped, scene):
    data = write_video(tmp_path / "a.ts", crossing(scene)).read_bytes()
    with piped(data):
        assert cli("estimate", "-").err == ""
    assert error(read_picture("stream_background.png"), scene).mean() < 3
    with piped(data):
        assert cli("subtract", "-", "-o", "masks", "--start", "0.4s", "--json").json["frames"] == 14


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.ts", "libx264"),
        ("a.h264", "libx264"),
        ("a.nut", "rawvideo"),
        ("a.mkv", "ffv1"),
        ("a.y4m", "rawvideo"),
    ],
)
def test_a_stream_that_ends_in_mid_frame(cli, tmp_path, piped, scene, name, codec):
    data = write_video(tmp_path / name, crossing(scene), codec, options={"g": "1"}).read_bytes()
    with piped(data[: len(data) * 41 // 48]):
        run = cli("estimate", "-", "--json")
    assert (run.status, run.json["frames_read"]) == (0, pytest.approx(20, abs=3))
    assert "standard input: cut off in mid-frame" in run.err


def test_a_transport_stream_that_ends_within_a_packet(cli, tmp_path, piped):
    with piped(write_video(tmp_path / "a.ts", numbered(90)).read_bytes()[: 188 * 70 + 50]):
        assert "cut off in mid-frame" in cli("estimate", "-").err


@pytest.mark.parametrize("data", [b"", b"some words\n" * 999], ids=["empty", "text"])
def test_a_stream_that_is_not_video(cli, piped, data):
    with piped(data):
        assert cli("estimate", "-").refused(1, "standard input", "not a video")


def test_an_mp4_that_needs_seeking(cli, tmp_path, piped, scene):
    path = write_video(tmp_path / "a.mp4", crossing(scene), options={"g": "1", "crf": "1"})
    with piped(path.read_bytes()):
        assert cli("estimate", "-").refused(1, "give its file name")


@pytest.mark.parametrize(
    "content",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile {url}\n",
    ],
)
def test_a_playlist_opens_no_network_address(cli, piped, content):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        with piped(content.format(url=url).encode()):
            assert cli("estimate", "-").refused(1, "standard input")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_ctrl_c_ends_the_wait_for_a_silent_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "camera")
    command = [sys.executable, "-m", "bgmodel", "estimate", pipe]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as run, pipe.open("wb"):
        run.send_signal(signal.SIGINT)
        assert run.communicate(timeout=30)[1].strip() == b"error: interrupted"
