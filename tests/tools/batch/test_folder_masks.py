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

from bgmodel.background.methods import Methods
from bgmodel.io.sources.video import VideoSource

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_other_settings_redo_the_masks_but_not_the_background(cli, videos):
    cli("batch", videos[1], "-o", "out", "--objects", "--measure")
    assert cli("batch", videos[1], "-o", "out", "--events").err == ""
    assert "Kept out/c_obj" in cli("batch", videos[1], "-o", "out", "--objects", "--measure").out
    assert "Wrote out/c_obj" in cli("batch", videos[1], "-o", "out", "--objects").out
    before = times()
    run = cli("batch", videos[1], "-o", "out", "--events", "--min-area", 5000)
    assert "have changed: c_objects.csv; add --objects" in run.err
    assert "c_objects.csv" in summary()[0]["warnings"]
    assert [name for name, time in times().items() if before[name] != time] == ["c_events.csv"]
    assert summary()[0]["events"] == "0"


@pytest.mark.skipif(os.name != "posix", reason="kills")
@pytest.mark.slow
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


@pytest.mark.slow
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


def test_a_failure_stays_listed_until_it_is_cured(cli, videos):
    def statuses():
        return {Path(row["input"]).name: row["status"] for row in summary()}

    for name in ("broken", "deleted"):
        Path(f"in/{name}.mp4").write_text("garbage")
    cli("batch", "in/broken.mp4", "in/deleted.mp4", "-o", "out")
    Path("in/deleted.mp4").unlink()
    assert cli("batch", videos[1], "-o", "out").status == 0
    assert statuses() == {"broken.mp4": "failed", "c.mp4": "ok"}
    shutil.copy(videos[1], "in/broken.mp4")
    cli("batch", "in/broken.mp4", "-o", "out")
    assert statuses() == {"broken.mp4": "ok", "c.mp4": "ok"}


@pytest.mark.slow
def test_outputs_that_no_longer_fit_their_input_or_settings_are_named(cli, videos):
    cli("batch", videos[1], "-o", "out", "--events")
    assert "c_events.csv; add --events" in cli("batch", videos[1], "-o", "out", "--end", 20).err
    assert [summary()[0][key] for key in ("status", "events")] == ["warning", ""]
    shutil.copy(videos[0], videos[1])
    assert "were made: c_background.png, c_events.csv" in cli("batch", videos[0], "-o", "out").err


@pytest.mark.slow
def test_clips_for_each_video_are_resumed(cli, videos):
    def run(*flags):
        return cli("batch", "in/c.mp4", "-o", "out", "--clips", *flags, "--json").json["videos"][0]

    assert run("--events")["clips"] == str(Path("out/c_clips"))
    (event,) = csv.DictReader(Path("out/c_events.csv").read_text().splitlines())
    (clip,) = Path("out/c_clips").iterdir()
    assert (event["file"], clip.stem) == (
        str(Path("in/c.mp4")),
        f"event_{event['start_frame']:0>7}",
    )
    assert run()["skipped"]
    clip.unlink()
    assert not run()["skipped"] and clip.exists()
    assert [run("--min-area", 5000)["skipped"] for _ in range(2)] == [False, True]
    assert not clip.exists()


def test_a_background_is_estimated_once_and_its_video_decoded_twice(cli, videos, monkeypatch):
    def counted(owner, name):
        calls, original = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or original(*given))
        return calls

    estimates, passes = counted(Methods, "draft"), counted(VideoSource, "frames")
    assert cli("batch", videos[1], "-o", "out", *ALL).status == 0
    assert (len(estimates), len(passes)) == (1, 2)


def test_one_box_cannot_mean_two_places(cli, videos):
    flags = "--panorama", "--remove", "5,5,9,9", "--objects"
    assert cli("batch", "in", "-o", "out", *flags).refused(2, "without --panorama")


@pytest.mark.slow
def test_a_long_videos_masks_are_those_of_subtract(cli, tmp_path, scene):
    video = write_video(tmp_path / "long/a.mp4", crossing(scene, 260))
    cli("batch", "long", "-o", "out", "--masks")
    cli("subtract", video, "-o", "own.mkv")
    assert np.array_equal(read_video("out/a_masks.mkv"), read_video("own.mkv"))
