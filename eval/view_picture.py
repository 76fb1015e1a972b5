"""Take docs/view.jpg, a screenshot of `bgmodel view`, with the Chromium that is on the path."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
ARGUMENTS = "view sample_data/visitors.mp4 --start 1s --end 5s --no-open"
BOX = (139, 105, 32, 141)

if __name__ == "__main__":
    command = [sys.executable, "-m", "bgmodel", *ARGUMENTS.split()]
    with (
        subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 580})
        page.goto(server.stdout.readline().strip())
        page.wait_for_selector("#frame[data-path]", state="attached")
        for field, number in zip(page.locator("#box-fields input").all(), BOX, strict=True):
            field.fill(str(number))
        page.fill("#slider", "30")
        page.wait_for_selector('#frame[data-path$="/30"]', state="attached")
        page.fill("#wipe", "24")
        page.locator("h1").click()
        page.screenshot(path=ROOT / "docs/view.jpg", quality=88)
        server.send_signal(signal.SIGINT)
