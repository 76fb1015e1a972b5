import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
import tifffile
from media import read_picture, write_folder, write_video
from scenes import backdrop, crossing, error, noisy, with_figure
from serving import served

import bgmodel
from bgmodel.core import monitor
from bgmodel.foreground.export.rendering import tinted
from bgmodel.tools.view import scene as view_scene
from bgmodel.tools.view.commands import quoted
from bgmodel.tools.view.places import Place
from bgmodel.tools.view.server import LARGEST_REQUEST, listening_server
from bgmodel.tools.view.worker import Worker

BOX = [36, 20, 26, 60]
STROKES = [{"width": 30, "points": [[49, 25], [49, 75]]}]


class Client:
    def __init__(self, session, address):
        self.session, self.address = session, urlsplit(address)

    def request(self, method, path, body=None, headers=()):
        connection = HTTPConnection(self.address.netloc)
        path = path if path.startswith("/") else self.address.path + path
        body = body if body is None or isinstance(body, str) else json.dumps(body)
        connection.request(
            method, path, body, {"Content-Type": "application/json", **dict(headers)}
        )
        with connection.getresponse() as response:
            return response.status, response.read()

    def do(self, method="GET", path="state", body=None):
        """The state once all work is done."""
        status, answer = self.request(method, path, body)
        assert status == 200, answer
        for worker in self.session.workers.values():
            worker.wait()
        return json.loads(self.request("GET", "state")[1])

    def picture(self, path):
        status, data = self.request("GET", path)
        assert status == 200, data
        return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR_RGB)


@pytest.fixture
def view(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:

        def start(path, output=None, **options):
            client = Client(*stack.enter_context(served(path, output, **options)))
            client.do()
            return client

        yield start


@pytest.fixture
def sitting(tmp_path, scene):
    """Someone who is away only for the last two frames."""
    return write_video(
        tmp_path / "sit.mp4", noisy([with_figure(scene, 40)] * 38 + [scene] * 2)
    ).name


def is_repeated_by_its_command(client, cli):
    state = client.do("POST", "save")["scene"]
    saved = Path(state["output"]).read_bytes()
    Path(state["output"]).unlink()
    assert cli(*shlex.split(state["commands"]["sh"])[1:]).status == 0
    return Path(state["output"]).read_bytes() == saved


@pytest.mark.slow
def test_any_series_of_edits_is_repeated_by_its_command(view, cli, sitting, scene):
    client = view(sitting, remove=["100,10,10,10"], fill=False, start="1")
    for edit in (
        {"box": [0, 0, 20, 20]},
        {"strokes": STROKES},
        {"box": [70, 5, 9, 9], "frame": 39},
    ):
        edits = client.do("POST", "edits", edit)["scene"]["edits"]
    assert len(edits) == 4 and is_repeated_by_its_command(client, cli)
    assert read_picture("sit_background_mask.png")[50, 49] == 255
    for edit in edits[:3]:
        state = client.do("DELETE", f"edits/{edit['number']}")
    assert "--remove" not in state["scene"]["commands"]["sh"]
    assert is_repeated_by_its_command(client, cli)


@pytest.mark.slow
def test_a_pan_and_a_deep_stack_are_repeated_too(view, cli, tmp_path, scene):
    world = backdrop(120, 260)
    write_folder(tmp_path / "pan", noisy([world[:, x : x + 160] for x in range(0, 100, 5)]))
    tifffile.imwrite(
        "deep.tif", crossing(scene, 8)[..., 0] / np.float32(7), photometric="minisblack"
    )
    for name, options in (("pan", {"panorama": True}), ("deep.tif", {})):
        client = view(name, **options)
        state = client.do("POST", "edits", {"box": BOX})["scene"]
        assert is_repeated_by_its_command(client, cli)
        assert error(client.picture("frames/0"), client.picture("result"))[9:-9, 9:30].mean() < 5
    assert tifffile.imread(state["output"]).dtype == np.float32


@pytest.mark.slow
def test_parameters_change_the_overlay_and_the_events_are_those_of_their_command(
    view, cli, scene, tmp_path
):
    client = view(write_video(tmp_path / "a.mp4", [*noisy([scene] * 9), *crossing(scene)]))
    assert client.request("GET", "overlays/20")[0] == 400
    client.do("POST", "parameters", {})
    whole = client.picture("overlays/14")
    masks = client.do("POST", "parameters", {"regions": [[80, 0, 48, 96]], "min_area": 30})["masks"]
    assert error(whole, client.picture("overlays/14"))[30:70, 16:28].mean() > 40
    cli(*shlex.split(masks["commands"]["sh"])[1:])
    (row,), (event,) = Path("a_events.csv").read_text().splitlines()[1:], masks["events"]
    assert row.startswith(f"{event['start_frame']},{event['end_frame']},")


def test_only_the_printed_address_is_answered(view, sitting):
    client = view(sitting)
    assert client.address.hostname == "127.0.0.1" and len(client.address.path) > 30
    assert (
        client.request("GET", "", headers={"Origin": f"http://{client.address.netloc}"})[0] == 200
    )
    for path in ("/", "/state", "/wrong/state", client.address.path[:-2] + "/state", "/%ff/"):
        assert client.request("GET", path)[0] == 403
    for header in (
        {"Host": f"example.org:{client.address.port}"},
        {"Host": f"localhost:{client.address.port}"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert client.request("GET", "result", headers=header)[0] == 403
        assert client.request("POST", "save", headers=header)[0] == 403
    assert not Path("sit_background.png").exists()


def test_it_listens_on_loopback_alone_and_names_a_port_in_use(view, sitting):
    server, _ = listening_server(view(sitting).session)
    with server, pytest.raises(bgmodel.UnavailableError, match="give another --port"):
        assert server.socket.getsockname()[0] == "127.0.0.1"
        listening_server(None, server.socket.getsockname()[1])


def test_no_request_names_a_path_or_is_too_large_or_malformed(view, sitting):
    client = view(sitting)
    shutil.copy(sitting, "person")
    for path in (sitting, "../server.py", "..%2Fserver.py", "static/main.js", "frames/-1"):
        assert client.request("GET", path)[0] == 404
    for body in (
        {"name": sitting},
        {"name": "person"},
        {"name": 5},
        {"box": sitting},
        {"box": [120, 0, 20, 20]},
        {"box": BOX, "frame": "1s"},
        {"strokes": [{"width": 5, "points": [1, 2]}]},
        {"strokes": [{"width": 5, "points": [[1e99, 2]]}]},
        {"strokes": []},
        [],
        "[" * 100_000,
    ):
        assert client.request("POST", "edits", body)[0] == 400, body
    for body in ({"sensitivity": 2}, {"min_area": 0.5}, {"regions": [sitting]}, {"regions": 3}):
        assert client.request("POST", "parameters", body)[0] == 400, body
    assert client.request("GET", "frames/40")[0] == 400
    assert (
        client.request("POST", "edits", "", {"Content-Length": str(LARGEST_REQUEST + 1)})[0] == 413
    )
    assert client.do()["scene"]["edits"] == []


def test_an_edit_that_fails_is_explained_and_changes_nothing(view, sitting):
    state = view(sitting).do("POST", "edits", {"box": BOX, "frame": 99})
    assert "cannot take frame 99" in state["work"]["scene"]["error"]
    assert state["scene"]["edits"] == []


@pytest.mark.slow
def test_an_input_is_never_overwritten(view, cli, tmp_path, scene, sitting):
    photos = write_folder(tmp_path / "photos", crossing(scene, 4))
    assert cli("view", "photos", "-o", "photos/1.png", "--no-open").refused(1, "one of the inputs")
    client = view("photos", "late.png")
    Path("late.png").hardlink_to(photos / "1.png")
    assert b"one of the inputs" in client.request("POST", "save")[1]

    cv2.imwrite("o_mask.png", with_figure(np.zeros((96, 128), np.uint8), 90, colour=255))
    client = view(sitting, "o.png", remove=["o_mask.png"])
    client.do("POST", "edits", {"strokes": STROKES})
    assert client.do("POST", "save")["scene"]["saved"]["files"] == ["o.png", "o_mask2.png"]


def test_a_stream_is_refused(cli):
    assert cli("view", "-").refused(2, "save the stream")


def test_work_is_cancelled_at_its_next_step():
    def endless():
        while True:
            monitor.progress("Waiting", 0, None)

    worker = Worker()
    worker.start(endless)
    with pytest.raises(bgmodel.SettingError, match="still being made"):
        worker.start(endless)
    worker.cancel()
    worker.wait()
    assert worker.state() == {"task": None, "error": None, "cancelled": True, "started": 1}


@pytest.mark.skipif(not shutil.which("bash") or os.name != "posix", reason="needs bash")
def test_a_shell_reads_each_word_as_it_was():
    words = [
        "a b",
        "it's",
        '$(x) `y` "z" !',
        "new\nline",
        os.fsdecode(b"\xff"),
        "1,2",
        "*",
        "~",
        "\\",
    ]
    printed = subprocess.check_output(["bash", "-c", r"printf '%s\0' " + quoted(words, "sh")])
    assert [*map(os.fsdecode, printed.split(b"\0"))][:-1] == words


def test_powershell():
    words = ["--remove", "1,2,3,4", "it's 5%"]
    assert quoted(words, "PowerShell") == "--remove '1,2,3,4' 'it''s 5%'"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pwsh"), reason="needs PowerShell")
def test_powershell_reads_each_word_as_it_was():
    words = ["a b", "it's", "it’s", "$(x) `y` !", "1,2", "5:1,2,3,4", "@a", "--end", "1.5s", "a;b"]
    script = "import json, sys; print(json.dumps(sys.argv[1:]))"
    line = "& " + quoted([sys.executable, "-c", script, *words], "PowerShell")
    assert json.loads(subprocess.check_output(["pwsh", "-NoProfile", "-Command", line])) == words


@pytest.mark.slow
def test_the_overlays_are_the_commands_masks_and_have_their_frames_own_times(view, tmp_path, scene):
    frames = [
        *noisy([scene] * 9),
        *(each * np.float32(1 - n / 150) for n, each in enumerate(crossing(scene))),
    ]
    video = write_video(tmp_path / "a.mp4", np.uint8(frames))
    client = view(video, start="3")
    client.do("POST", "parameters", {})
    for each in bgmodel.subtract(video, start=3):
        picture, time = client.session.masks.overlay(each.index)
        assert np.array_equal(picture, tinted(each.frame, each.mask)) and time == each.time
    assert client.request("GET", "overlays/20?key=0")[0] == 409


def test_a_doubt_is_removed_by_its_shape(view, sitting, monkeypatch):
    shape = np.tri(96, 128, -70, dtype=bool)
    monkeypatch.setattr(view_scene, "doubts_of", lambda _: [Place.of(shape, "stirring")])
    client = view(sitting, method="median")
    client.do("POST", "edits", {"doubt": 0})
    assert np.array_equal(client.session.scene.result.background.filled, shape)
    assert client.request("POST", "edits", {"doubt": 1})[0] == 400
