"""The real command, in Chromium."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from media import read_picture, write_video
from playwright.sync_api import expect, sync_playwright
from scenes import noisy, with_figure, wrong_pixels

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
    command = [sys.executable, "-m", "bgmodel", "view", NAME, "--no-open", "--method", "median"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(command, cwd=tmp_path, **pipes) as server,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(executable_path=CHROMIUM)
            page, faults = browser.new_page(viewport={"width": 1280, "height": 640}), []
            page.on("pageerror", faults.append)
            page.on("console", faults.append)
            page.goto(server.stdout.readline().strip())
            expect(page.locator("#result")).to_be_visible()
            yield page
        finally:
            server.send_signal(signal.SIGINT)
        assert (server.wait(), faults) == (0, [])
        assert "Traceback" not in server.stderr.read()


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
    def overlay(dials):
        expect(page.locator(f'#overlay[data-path$="{dials}"]')).to_be_visible()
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


TINTED_PIXELS = """(image) => {
    const context = new OffscreenCanvas(128, 96).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, 128, 96);
    return data.filter((red, n) => n % 4 === 0 && red > data[n + 1] + 90).length;
}"""
