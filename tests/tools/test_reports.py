"""The pages that `batch` and `evaluate` write, in Chromium."""

import shutil
from pathlib import Path

import pytest
import tifffile
from media import write_video
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from scenes import backdrop, crossing

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")]


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM).new_page()


def test_a_batch_labels_durations_and_puts_lost_frames_first(cli, tmp_path, scene, page):
    write_video(tmp_path / "in/a.mp4", crossing(scene))
    torn = tmp_path / "in/b.tif"
    with tifffile.TiffWriter(torn) as stack:
        for frame in crossing(scene):
            stack.write(frame, contiguous=False)
    torn.write_bytes(torn.read_bytes()[: torn.stat().st_size * 3 // 4])
    cli("batch", "in", "-o", "out", "--events")
    page.goto((tmp_path / "out/summary.html").as_uri())
    expect(page.locator("article h2")).to_have_text(["b.tif Frames lost", "a.mp4"])
    expect(page.locator("article").last).to_contain_text("Duration: 0.96 s")


def test_an_evaluation_is_sorted_by_rank_and_marks_each_videos_best(cli, tmp_path, scene, page):
    errors = {"worse": {"a": 9, "b": 1}, "better": {"a": 1, "b": 2}}
    for name in "ab":
        write_video(tmp_path / f"set/{name}.mp4", crossing(backdrop(), 8))
        Image.fromarray(scene).save(tmp_path / f"set/{name}_truth.png")
        for rival, levels in errors.items():
            Path(rival).mkdir(exist_ok=True)
            Image.fromarray(scene + levels[name]).save(f"{rival}/{name}.png")
    cli("evaluate", "set", "-o", "out", "--results", "worse", "--results", "better")
    page.goto((tmp_path / "out/report.html").as_uri())
    expect(page.locator("table").first.locator("tr.video th")).to_have_text(["better", "worse"])
    expect(page.locator("figcaption .best")).to_have_text(["better", "worse"])
    for rival, video in (("better", "a"), ("worse", "b")):
        table = page.locator("table", has=page.locator("caption", has_text=rival))
        expect(table.locator("tr.best th")).to_have_text([video])
