"""Time `bgmodel view` in Chromium, from an action until its picture is decoded. Linux only."""

import argparse
import random
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from common import print_table
from playwright.sync_api import Page, sync_playwright

TURNS = 12
BOX = (0.2, 0.25)  # of the picture's sides: 5% of it


def until_changed(page: Page, image: str, action: Callable[[], object]) -> float:
    before = page.get_attribute(image, "data-path")
    began = time.perf_counter()
    action()
    changed = "([image, before]) => (document.querySelector(image).dataset.path ?? null) !== before"
    page.wait_for_function(changed, arg=[image, before])
    return time.perf_counter() - began


def peak_megabytes(process: int) -> int:
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 // 10**6


def measure(page: Page, address: str, process: int) -> list[object]:
    chance = random.Random(0)
    page.goto(address)
    page.wait_for_selector("#frame[data-path]", state="attached")
    on_opening = peak_megabytes(process)
    width, height = page.locator("#result").evaluate("(i) => [i.naturalWidth, i.naturalHeight]")
    numbers = chance.sample(range(int(page.get_attribute("#slider", "max"))), 2 * TURNS)

    def frame(image: str) -> float:
        return until_changed(page, image, lambda: page.fill("#slider", str(numbers.pop())))

    def edit() -> float:
        box = [chance.uniform(0, 1 - BOX[0]), chance.uniform(0, 1 - BOX[1]), *BOX]
        for field, share, side in zip(fields, box, 2 * (width, height), strict=True):
            field.fill(str(int(share * side)))
        seconds = until_changed(page, "#result", page.locator("#remove").click)
        until_changed(page, "#result", lambda: page.keyboard.press("u"))
        return seconds

    def sensitivity(turn: int) -> float:
        return until_changed(
            page, "#overlay", lambda: page.fill("#sensitivity", f"0.{2 + turn % 3}")
        )

    fields = page.locator("#box-fields input").all()
    frames, edits = [frame("#frame") for _ in range(TURNS)], [edit() for _ in range(TURNS // 3)]
    until_changed(page, "#overlay", lambda: page.keyboard.press("m"))
    changes, overlays = [*map(sensitivity, range(TURNS))], [frame("#overlay") for _ in range(TURNS)]
    times = (frames, overlays, changes, edits)
    cells = [f"{statistics.median(each):.2f}, {max(each):.2f}" for each in times]
    return [*cells, f"{on_opening}, {peak_megabytes(process)}"]


def row(video: Path) -> list[object]:
    command = [sys.executable, "-m", "bgmodel", "view", video.absolute(), "--no-open"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, **pipes) as server,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(bypass_csp=True)  # which would refuse the waiting
            page.set_default_timeout(120_000)
            return [video.stem, *measure(page, server.stdout.readline().strip(), server.pid)]
        finally:
            server.send_signal(signal.SIGINT)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", type=Path, nargs="+")
    header = (
        "Seconds: median, worst",
        "A frame",
        "Its overlay",
        "Sensitivity",
        "An edit",
        "Peak MB: on opening, in all",
    )
    print_table(header, map(row, parser.parse_args().videos))
