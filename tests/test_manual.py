"""Every `bgmodel` command and Python example of the README and the manual runs, and links hold."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from distributed import LocalCluster
from media import write_video

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
OTHER_PROGRAMS = ("pip ", "pytest", ".ci/run", "dask ", "python -m training.")
BGMODEL = [sys.executable, "-m", "bgmodel"]
VIDEOS = "video street arena square cage day trials/a night/a recordings/a shared/videos/a"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    """A folder with the sample data, and a short part of it under each name that examples use."""
    folder = tmp_path_factory.mktemp("manual")
    samples = shutil.copytree(ROOT / "sample_data", folder / "sample_data")
    with av.open(samples / "visitors.mp4") as video:
        decoded = islice(video.decode(video=0), 0, 80, 2)
        frames = [frame.to_ndarray(format="rgb24") for frame in decoded]
    for name in VIDEOS.split():
        write_video(folder / f"{name}.mp4", frames)
    write_video(folder / "camera.ts", frames)
    truth = cv2.imread(str(samples / "visitors_truth.png"))

    def write(path, picture):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        cv2.imwrite(str(folder / path), picture)

    write("arena.png", np.full(truth.shape[:2], 255, np.uint8))
    for path in ("sbi/GT/GT_a.png", "SBMnet_dataset/basic/a/GT.png", "mog2/a.png", "labgen/a.png"):
        write(path, truth[::4, ::4])
    for number, frame in enumerate(frames[::4], start=1):
        picture = frame[::4, ::4, ::-1]
        for place in ("photos", "sbi/a", "SBMnet_dataset/basic/a/input", "CDnet/dataset/b/a/input"):
            write(f"{place}/in{number:06}.png", picture)
        moving = cv2.absdiff(picture, truth[::4, ::4]).max(axis=2) > 30
        write(f"CDnet/dataset/b/a/groundtruth/gt{number:06}.png", moving * np.uint8(255))
    for number, photo in enumerate(sorted((samples / "faces").iterdir())):
        name = f"CroppedYale/yaleB01/yaleB01_P00A+{8 * number:03}E+00.pgm"
        write(name, cv2.imread(str(photo), cv2.IMREAD_GRAYSCALE))
    return folder


def run_command(cli, command):
    words = shlex.split(command.rpartition("|")[2], comments=True)
    assert words[0] == "bgmodel", f"this test cannot run {command}"
    if "|" in command:  # The stream is what FFmpeg would send.
        with Path("camera.ts").open("rb") as stream:
            subprocess.run([*BGMODEL, *words[1:]], stdin=stream, check=True)
    elif words[1] == "view":
        with subprocess.Popen([*BGMODEL, *words[1:], "--no-open"], stdout=subprocess.PIPE) as page:
            address = page.stdout.readline()
            page.kill()
        assert address.startswith(b"http://127.0.0.1:")
    else:
        with ExitStack() as stack:
            if "--scheduler" in words:
                cluster = LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None)
                words[words.index("--scheduler") + 1] = stack.enter_context(
                    cluster
                ).scheduler_address
            run = cli(*words[1:])
        assert run.status == 0, f"{command}\n{run.err}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=name_of
)
def test_the_examples_run_in_their_order(page, stand_ins, cli, tmp_path):
    shutil.copytree(stand_ins, tmp_path, dirs_exist_ok=True)
    script = ""  # A page's later Python examples build on its earlier ones.
    for language, text in EXAMPLE.findall(page.read_text("utf-8")):
        script += text if language == "python" else ""
        commands = re.split(r"\n| && ", text) if language == "sh" else ()
        for command in filter(None, commands):
            if not command.startswith(OTHER_PROGRAMS):
                run_command(cli, command)
    assert not script or subprocess.run([sys.executable, "-c", script], timeout=300).returncode == 0


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=name_of)
def test_every_link_leads_somewhere(page):
    def holds(path, anchor):
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors_of(target))

    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    assert [link for link in links if not holds(*link)] == []
