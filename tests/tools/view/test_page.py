"""The page in Chromium. Its server is the real command, unless a test must steer it."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from media import read_picture, write_lossless, write_video
from playwright.sync_api import expect, sync_playwright
from scenes import WALL, backdrop, crossing, error, fidgeting, noisy, with_figure, wrong_pixels
from serving import served

from bgmodel.core import monitor
from bgmodel.removal.detection import hub
from bgmodel.tools.view import scene as view_scene
from bgmodel.tools.view.places import Place

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM or os.name != "posix", reason="needs Chromium on the path"),
]
NAME = "<i>a' b.mp4"
expect.set_options(timeout=30_000)


@pytest.fixture
def page(tmp_path, scene):
    """Of a video in which one figure nearly never leaves, and a faint one passes."""
    frames = [with_figure(scene, 20) if n < 38 else scene.copy() for n in range(40)]
    for number, frame in enumerate(frames[10:30]):
        frame[30:60, 60 + 2 * number : 76 + 2 * number] += 35
    write_video(tmp_path / NAME, noisy(frames))
    with opened(tmp_path, "--method", "median") as page:
        yield page


@contextmanager
def opened(folder, *flags):
    command = [sys.executable, "-m", "bgmodel", "view", NAME, "--no-open", *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as server:
        try:
            with browsed(server.stdout.readline().strip()) as page:
                expect(page.locator("#result")).to_be_visible()
                yield page
        finally:
            server.send_signal(signal.SIGINT)
        assert server.wait() == 0 and "Traceback" not in server.stderr.read()


@contextmanager
def browsed(address):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page, faults = browser.new_page(viewport={"width": 1280, "height": 640}), []
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Failed to load" in line.text or faults.append(line))
        page.goto(address)
        yield page
        assert faults == []


def drag(page, left, top, right, bottom):
    area = page.locator("#canvas").bounding_box()
    scale = area["width"] / 128
    page.mouse.move(area["x"] + scale * left, area["y"] + scale * top)
    page.mouse.down()
    page.mouse.move(area["x"] + scale * right, area["y"] + scale * bottom, steps=3)
    page.mouse.up()


def test_a_ghost_is_boxed_removed_and_saved_as_the_command_would(page, cli, scene):
    expect(page.locator("h1")).to_have_text(NAME)
    drag(page, 14, 20, 44, 80)
    page.get_by_role("button", name="Remove", exact=True).click()
    expect(page.locator("#edits li")).to_contain_text("Remove 14,20,30,60")
    page.keyboard.press("p")
    drag(page, 110, 80, 120, 85)
    page.keyboard.press("r")
    expect(page.locator("#edits li")).to_have_count(2)
    page.reload()
    expect(page.locator("#edits li")).to_have_count(2)
    page.keyboard.press("Control+z")
    expect(page.locator("#edits li")).to_have_count(1)

    page.get_by_role("button", name="Save").click()
    expect(page.locator("#saved")).to_contain_text("Saved")
    output = Path(NAME.replace(".mp4", "_background.png"))
    saved = output.read_bytes()
    assert wrong_pixels(read_picture(output), scene, 30) == 0
    output.unlink()
    page.select_option("#shell", "sh")
    assert cli(*shlex.split(page.input_value("#command"))[1:]).status == 0
    assert output.read_bytes() == saved


def test_sensitivity_and_a_region_change_the_overlay(page):
    def overlay(parameters):
        expect(page.locator(f'#overlay[data-path$="{parameters}"]')).to_be_visible()
        return page.locator("#overlay").evaluate(TINTED_PIXELS)

    page.keyboard.press("m")
    page.locator("#sensitivity").fill("1")
    most = overlay("%2C1%2C")
    expect(page.locator("#events li")).to_have_count(1)
    drag(page, 60, 10, 88, 90)
    assert 0 < overlay("%2C80") < 0.7 * most
    page.get_by_role("button", name="Delete").click()
    page.locator("#sensitivity").fill("0")
    assert overlay("%2C0%2C") < most
    assert "--sensitivity 0" in page.input_value("#command")


def test_a_quick_second_change_keeps_the_first(page):
    page.keyboard.press("m")
    expect(page.locator("#overlay[data-path]")).to_be_visible()
    drag(page, 60, 10, 88, 90)
    expect(page.locator("#regions li")).to_have_count(1)
    page.evaluate("""() => {
        document.querySelector("#regions button").click();
        const slider = document.getElementById("sensitivity");
        slider.value = 0;
        slider.dispatchEvent(new Event("input"));
    }""")
    expect(page.locator("#command")).to_have_value(re.compile("--sensitivity 0$"))
    expect(page.locator("#regions li")).to_have_count(0)


TINTED_PIXELS = """(image) => {
    const context = new OffscreenCanvas(128, 96).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, 128, 96);
    return data.filter((red, n) => n % 4 === 0 && red > data[n + 1] + 90).length;
}"""


def remove(page, *box):
    count = page.locator("#edits li").count()
    drag(page, *box)
    page.keyboard.press("r")
    expect(page.locator("#edits li")).to_have_count(count + 1)
    expect(page.locator("#selection rect")).to_have_count(0)


def saved_as_the_command_would(page, cli):
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#saved")).to_contain_text("Saved")
    output = Path(NAME.replace(".mp4", "_background.png"))
    saved = output.read_bytes()
    output.unlink()
    page.select_option("#shell", "sh")
    assert cli(*shlex.split(page.input_value("#command"))[1:]).status == 0
    assert output.read_bytes() == saved
    return read_picture(output)


def test_a_later_take_wins_and_the_wipe_is_labelled_and_closes(page, cli, scene):
    remove(page, 90, 66, 120, 90)
    page.locator("#slider").fill("39")
    expect(page.locator("#frame-label")).to_have_text("Frame 39")
    expect(page.locator("#result-label")).to_be_visible()
    drag(page, 90, 66, 110, 90)
    page.keyboard.press("t")
    expect(page.locator("#edits li")).to_have_count(2)
    expect(page.locator("#frame-label")).to_be_hidden()
    taken = np.s_[66:90, 90:108]
    assert error(saved_as_the_command_would(page, cli)[taken], scene[taken]).mean() < 5
    assert "--remove 110,66,10,24" in page.input_value("#command")


def test_undo_and_redo_leave_strokes_and_typing_their_own(page):
    edits = page.locator("#edits li")
    remove(page, 90, 66, 120, 90)
    remove(page, 90, 6, 120, 20)
    page.keyboard.press("Control+z")
    expect(edits).to_have_count(1)
    page.keyboard.press("Control+Shift+z")
    expect(edits).to_have_count(2)

    page.keyboard.press("p")
    drag(page, 60, 80, 70, 85)
    drag(page, 60, 10, 70, 15)
    page.keyboard.press("Control+z")
    expect(page.locator("#selection polyline")).to_have_count(1)
    page.keyboard.press("r")
    expect(edits.last).to_contain_text(re.compile(r"Remove the shape at \d+,7\d,"))
    left = page.locator("#box-fields input").first
    left.press_sequentially("12")
    left.press("Control+z")
    expect(left).not_to_have_value("12")
    edits.first.get_by_role("button").dblclick()
    expect(edits).to_have_count(2)
    expect(page.locator("#work")).to_be_hidden()
    expect(edits).to_contain_text(["Remove 90,6,30,14", "Remove the shape"])
    expect(page.locator("#error")).to_be_hidden()


def test_a_second_click_that_comes_before_the_answer_is_not_sent(page):
    remove(page, 90, 66, 120, 90)
    methods = []
    page.on("request", lambda request: methods.append(request.method))
    page.locator("#edits li button").evaluate("button => [button.click(), button.click()]")
    expect(page.locator("#edits li")).to_have_count(0)
    expect(page.locator("#error")).to_be_hidden()
    assert methods.count("DELETE") == 1


def test_saving_spares_an_earlier_runs_mask(page, cli):
    earlier = Path(NAME.replace(".mp4", "_background_mask.png"))
    earlier.write_bytes(b"")
    page.keyboard.press("p")
    drag(page, 110, 80, 120, 85)
    page.keyboard.press("r")
    expect(page.locator("#edits li")).to_have_count(1)
    saved_as_the_command_would(page, cli)
    assert earlier.read_bytes() == b"" and "_mask2.png" in page.input_value("#command")


def test_a_tab_that_is_behind_saves_nothing_and_catches_up(page, cli):
    page.clock.install()
    page.reload()
    expect(page.locator("#result[data-path]")).to_be_visible()
    page.clock.pause_at(datetime.now() + timedelta(seconds=5))
    page.wait_for_load_state("networkidle")
    assert page.request.post(f"{page.url}edits", data={"box": [90, 66, 20, 20]}).ok
    while page.request.get(f"{page.url}state").json()["work"]["scene"]["task"]:
        pass
    page.locator("#save").dispatch_event("click")
    expect(page.locator("#error")).to_contain_text("Another tab")
    expect(page.locator("#edits li")).to_have_count(1)
    assert not [*Path().glob("*.png")]


def test_a_stopped_server_shows_at_once_even_in_a_narrow_window(page):
    page.set_viewport_size({"width": 420, "height": 600})
    page.locator("#copy").scroll_into_view_if_needed()
    page.route("**/state", lambda route: route.abort())
    expect(page.locator("#error")).to_contain_text("The server has stopped")
    expect(page.locator("#error")).to_be_in_viewport()
    expect(page.locator("#save")).to_be_disabled()


def test_the_masks_follow_an_edit_and_take_a_gap_and_a_typed_region(page):
    page.keyboard.press("m")
    expect(page.locator("#events li")).not_to_have_count(0)
    page.keyboard.press("e")
    drag(page, 90, 66, 120, 90)
    page.keyboard.press("r")
    page.keyboard.press("m")
    expect(page.locator("#command")).to_have_value(re.compile("--remove 90,66,30,24"))
    expect(page.locator("#overlay")).to_be_visible()

    page.locator("#gap").fill("soon")
    page.locator("#gap").press("Enter")
    expect(page.locator("#error")).to_contain_text("must be a number of frames")
    expect(page.locator("#gap")).to_have_value("soon")
    page.locator("#gap").fill("5s")
    page.locator("#gap").press("Enter")
    expect(page.locator("#command")).to_have_value(re.compile("--gap 5s"))

    fields = page.locator("#box-fields input")
    for field, value in zip(fields.all(), ("60", "10", "500", "80"), strict=True):
        field.fill(value)
    fields.last.press("Enter")
    expect(page.locator("#error")).to_contain_text("outside")
    expect(fields.nth(2)).to_have_value("500")
    fields.nth(2).fill("28")
    fields.last.press("Enter")
    expect(page.locator("#regions li")).to_contain_text("60,10,28,80")


def test_a_box_can_start_outside_and_copying_is_confirmed(page):
    page.context.grant_permissions(["clipboard-write"])
    drag(page, -8, 10, 12, 30)
    expect(page.locator("#box-fields input").nth(2)).to_have_value("12")
    page.locator("#copy").click()
    expect(page.locator("#copied")).to_have_text("Copied.")
    assert page.evaluate("import('./dom.js').then((dom) => dom.clock(59.96))") == "1:00.0"


@pytest.fixture
def fidget(tmp_path):
    """Opens the default method's page on someone who never leaves."""
    with ExitStack() as stack:

        def start(*flags):
            write_lossless(tmp_path / NAME, fidgeting()[0])
            return stack.enter_context(opened(tmp_path, *flags))

        yield start


def test_what_was_removed_is_outlined_and_one_click_restores_it(fidget, cli):
    page = fidget()
    expect(page.locator("#marks polygon.removed")).to_have_count(1)
    expect(page.locator("#remarks")).to_contain_text("press Restore")
    page.locator("#removed button").click()
    expect(page.locator("#removed-section")).to_be_hidden()
    assert wrong_pixels(saved_as_the_command_would(page, cli), WALL) > 1000


def test_cancelling_says_so_and_keeps_the_painting(fidget):
    page = fidget()
    page.keyboard.press("p")
    drag(page, 100, 20, 120, 85)
    with page.expect_response("**/edits*"):
        page.keyboard.press("r")
    page.request.post(f"{page.url}cancel")
    expect(page.locator("#notice")).to_contain_text("Cancelled")
    expect(page.locator("#selection polyline")).to_have_count(1)


def test_a_frames_time_is_its_own_at_a_variable_rate(tmp_path, scene):
    times = [40 * n + (5000 if n >= 20 else 0) for n in range(30)]
    write_video(tmp_path / NAME, noisy([scene] * 30), milliseconds=times)
    with opened(tmp_path, "--method", "median") as page:
        page.locator("#slider").fill("20")
        expect(page.locator("#position")).to_have_text("20 · 0:05.8")


def test_one_click_removes_a_doubt_by_its_shape(tmp_path, scene, monkeypatch):
    shape = np.tri(96, 128, -70, dtype=bool)
    monkeypatch.setattr(view_scene, "doubts_of", lambda _: [Place.of(shape, "stirring")])
    video = write_video(tmp_path / NAME, noisy([scene] * 20))
    with served(video, method="median") as (session, address), browsed(address) as page:
        expect(page.locator("#marks polygon.doubt")).to_have_count(1)
        page.locator("#doubts button").click()
        expect(page.locator("#edits li")).to_have_count(1)
        assert np.array_equal(session.scene.result.background.filled, shape)


def test_cancelling_at_the_start_keeps_the_command_lines_edits(tmp_path, scene, monkeypatch):
    def until_cancelled(*_):
        for _ in monitor.track("Waiting", range(3000), None):
            time.sleep(0.01)

    video = write_video(tmp_path / NAME, noisy([scene] * 20))
    monkeypatch.setattr(view_scene.Scene, "apply", until_cancelled)
    with served(video, remove=["100,10,10,10"]) as (_, address), browsed(address) as page:
        expect(page.locator("#work-stage")).to_have_text("Waiting")
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("#waiting-text")).to_have_text("The work was stopped.")
        monkeypatch.undo()
        page.get_by_role("button", name="Start again").click()
        expect(page.locator("#edits li")).to_contain_text("Remove 100,10,10,10")


def test_a_first_download_is_named(tmp_path, scene, monkeypatch):
    has_arrived = threading.Event()

    def snapshot_download(*_, dry_run=False, **__):
        if dry_run:
            return [Mock(file_size=3 * 10**6, will_download=True)]
        has_arrived.wait(60)
        return tmp_path

    monkeypatch.setattr("huggingface_hub.snapshot_download", snapshot_download)
    monkeypatch.setattr("huggingface_hub.is_offline_mode", lambda: False)
    monkeypatch.setattr(view_scene.Scene, "apply", lambda *_: hub._download("a/b"))
    video = write_video(tmp_path / NAME, noisy([scene] * 20))
    with served(video, remove=["100,10,10,10"]) as (_, address), browsed(address) as page:
        expect(page.locator("#work-stage")).to_have_text("Downloading a/b (3 MB)")
        has_arrived.set()
        expect(page.locator("#result")).to_be_visible()


def test_a_frame_that_cannot_be_placed_hides_the_one_before(page):
    page.locator("#slider").fill("5")
    expect(page.locator('#frame[data-path="frames/5"]')).to_have_attribute("src", re.compile("."))
    refusal = {"error": "frame 6 could not be laid on the result; try another"}
    page.route("**/frames/6", lambda route: route.fulfill(status=400, json=refusal))
    page.locator("#slider").fill("6")
    expect(page.locator("#frame-label")).to_contain_text("Frame 6 could not be laid")
    assert page.locator("#frame").get_attribute("src") is None


def test_a_tab_that_is_behind_shows_no_overlay_of_the_others_settings(page):
    page.keyboard.press("m")
    expect(page.locator("#overlay[data-path]")).to_be_visible()
    page.route("**/state", lambda _: None)  # This tab hears no more news.
    assert page.request.post(f"{page.url}parameters", data={"sensitivity": 1}).ok
    with page.expect_response("**/overlays/5?*") as overlay:
        page.locator("#slider").fill("5")
    assert overlay.value.status == 409


def test_the_masks_tab_has_the_commands_warnings_and_events(tmp_path, scene, cli):
    write_video(tmp_path / NAME, [*crossing(scene, 40), *noisy([backdrop(seed=5)] * 12)])
    with opened(tmp_path) as page:
        page.keyboard.press("m")
        expect(page.locator("#remarks .warning").first).to_be_visible()
        page.locator("#sensitivity").fill("0.6")
        expect(page.locator("#command")).to_have_value(re.compile("--sensitivity 0.6"))
        expect(page.locator("#events")).to_have_attribute("data-empty", "None.")
        page.select_option("#shell", "sh")
        run = cli(*shlex.split(page.input_value("#command"))[1:])
        assert run.err.count("warning:") == page.locator("#remarks .warning").count() > 1
        rows = Path(NAME.replace(".mp4", "_events.csv")).read_text().splitlines()[1:]
        assert len(rows) == page.locator("#events li").count() > 0
