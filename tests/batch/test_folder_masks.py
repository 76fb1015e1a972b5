import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from time import sleep

import numpy as np
import pytest
from distributed import LocalCluster
from media import read_video, write_video
from scenes import backdrop, crossing

ALL = ("--masks", "--objects", "--events", "--activity")
OPTIONS = ("--measure", "--roi", "0,0,90,96", "--min-area", 20, "--gap", 4, "--start", 2)


@pytest.fixture
def videos(tmp_path):
    names = ("=a<b>.mp4", "c.mp4") if os.name == "posix" else ("=a.mp4", "c.mp4")
    return [
        write_video(tmp_path / "in" / n, crossing(backdrop(seed=i))) for i, n in enumerate(names)
    ]


def summary(folder="out"):
    return list(csv.DictReader(Path(folder, "summary.csv").read_text().splitlines()))


def times(folder="out"):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder).glob("c_*")}


def test_the_outputs_are_those_of_subtract_and_a_damaged_video_is_named(cli, videos):
    Path("in/broken.mp4").write_text("garbage")
    run = cli("batch", "in", "-o", "out", *ALL, *OPTIONS, "--jobs", 2, "--json")
    assert (run.status, "error: in/broken.mp4" in run.err) == (1, True)
    files = {"objects": "o.csv", "events": "e.csv", "activity": "a.png"}
    for video in (each for each in run.json["videos"] if not each["error"]):
        flags = [word for kind, file in files.items() for word in (f"--{kind}", file)]
        cli("subtract", video["input"], "-o", "m.mkv", *flags, *OPTIONS)
        assert all(Path(video[k]).read_bytes() == Path(f).read_bytes() for k, f in files.items())
        assert np.array_equal(read_video(video["masks"]), read_video("m.mkv"))

    first, broken, last = summary()
    assert (broken["status"], last["status"], last["frames"], last["events"]) == (
        "failed",
        "ok",
        "22",
        "1",
    )
    assert int(last["objects"]) == len(Path("o.csv").read_text().splitlines()) - 1
    assert first["background"].startswith("'=a")
    page = Path("out/summary.html").read_text()
    assert "a<b>" not in page and page.index("broken.mp4") < page.index("c.mp4")
    assert (page.count('src="data:image'), page.count("<svg"), page.count("src=")) == (4, 2, 4)


def test_a_rerun_adds_only_what_is_missing_or_out_of_date(cli, videos):
    def rerun(*flags):
        before = times("in")
        assert len(cli("batch", "in", "-o", "in", *flags, "--json").json["videos"]) == 2
        return {name for name, time in times("in").items() if before.get(name) != time}

    videos[0].rename("in/b.mp4")
    assert rerun("--masks", "--objects") == {"c_background.png", "c_masks.mkv", "c_objects.csv"}
    assert rerun("--masks", "--events") == {"c_events.csv"}
    assert rerun("--objects", "--events") == rerun() == set()
    assert summary("in")[1]["objects"] != ""
    Path("in/c_events.csv").write_text("damaged")
    for record in Path("in/.bgmodel/masks").iterdir():
        if "b_masks" in record.read_text():
            content = json.loads(record.read_text())
            record.write_text(json.dumps(content | {"summary": content["summary"] | {"events": 3}}))
    assert rerun("--masks", "--events", "--objects") == {"c_events.csv"}
    assert summary("in")[0]["events"] == "1"


def test_other_settings_redo_the_masks_but_not_the_background(cli, videos):
    cli("batch", videos[1], "-o", "out", "--objects", "--measure")
    assert cli("batch", videos[1], "-o", "out", "--events").err == ""
    assert "Kept out/c_obj" in cli("batch", videos[1], "-o", "out", "--objects", "--measure").out
    assert "Wrote out/c_obj" in cli("batch", videos[1], "-o", "out", "--objects").out
    before = times()
    run = cli("batch", videos[1], "-o", "out", "--events", "--min-area", 5000)
    assert "left c_objects.csv, of other settings" in run.err
    assert [name for name, time in times().items() if before[name] != time] == ["c_events.csv"]
    assert summary()[0]["events"] == "0"


@pytest.mark.skipif(os.name != "posix", reason="kills")
def test_a_killed_batch_resumes(cli, tmp_path, videos):
    for number in range(3):
        shutil.copy(videos[1], f"in/d{number}.mp4")
    arguments = ["batch", "in", "-o", "out", "--objects", "--json"]
    with subprocess.Popen([sys.executable, "-m", "bgmodel", *arguments]) as run:
        while run.poll() is None and not any(tmp_path.glob("out/.bgmodel/masks/*.json")):
            sleep(0.01)
        run.kill()
    resumed = cli(*arguments).json["videos"]
    assert resumed[0]["skipped"]
    assert len({Path(video["objects"]).read_bytes() for video in resumed[1:]}) == 1


def test_masks_on_a_cluster(cli, videos):
    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
        run = cli(
            "batch",
            "in",
            "-o",
            "out",
            "--objects",
            *OPTIONS,
            "--scheduler",
            cluster.scheduler_address,
        )
    cli("subtract", videos[1], "--objects", "o.csv", *OPTIONS[:5], *OPTIONS[7:])
    assert (run.status, Path("out/c_objects.csv").read_bytes()) == (0, Path("o.csv").read_bytes())


def test_a_summary_that_is_not_ours_is_left(cli, videos):
    Path("out").mkdir()
    Path("out/summary.csv").write_text("mine")
    assert "summary.csv: is not bgmodel's" in cli("batch", videos[1], "-o", "out").err
    assert Path("out/summary.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "flags", ["--darker", "--roi 0,0,5,5", "--events --measure", "--min-area 3"]
)
def test_options_for_masks_that_are_not_made_are_refused(cli, videos, flags):
    assert cli("batch", "in", "-o", "out", *flags.split()).refused(2, "--")
