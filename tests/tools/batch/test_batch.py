import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import cv2
import numpy as np
import psutil
import pytest
import tifffile
from bgmodel.cli.terminal import Terminal
from distributed import LocalCluster
from media import files_in, read_picture, write_folder, write_video
from scenes import backdrop, crossing, error
from threadpoolctl import threadpool_info

from bgmodel.core.threads import cores, thread_count
from bgmodel.tools.batch import workers

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and named pipes")


@pytest.fixture
def videos(tmp_path):
    names = ("a/cam.mp4", "b/cam.mp4", "b/cam.mkv")
    return [
        write_video(tmp_path / "in" / n, crossing(backdrop(seed=i))) for i, n in enumerate(names)
    ]


def by_input(run, key):
    return {Path(video["input"]).name: video[key] for video in run.json["videos"]}


def skipped(run):
    return [video["skipped"] for video in run.json["videos"]]


@pytest.mark.slow
def test_equal_names_do_not_collide_in_one_run_or_across_runs(cli, videos):
    (first,) = cli("batch", videos[0], "-o", "out", "--json").json["videos"]
    later = cli("batch", *videos[1:], videos[1], "-o", "out", "--json", "--jobs", 2).json["videos"]
    assert first["output"] == "out/cam_background.png"
    for seed, video in enumerate([first, *later]):
        assert error(read_picture(video["output"]), backdrop(seed=seed)).mean() < 3
    assert skipped(cli("batch", "in", "-o", "out", "--json")) == [True] * 3


def test_folders_are_searched_and_failures_named(cli, tmp_path, scene, video):
    write_folder(tmp_path / "photos", crossing(scene, 4))
    (tmp_path / "photos" / "5.png").touch()
    tifffile.imwrite("stack.tif", crossing(scene, 5))
    Path("broken.mp4").write_text("garbage")
    run = cli("batch", ".", "gone.mp4", "-o", "out", "--json", "--quiet")
    outputs = by_input(run, "output")
    assert sorted(filter(outputs.get, outputs)) == ["photos", "stack.tif", "walk.mp4"]
    assert run.status == 1
    assert all(text in run.err for text in ("error: broken.mp4", "error: gone.mp4", "5.png"))


@pytest.mark.slow
def test_a_rerun_redoes_only_what_changed(cli, videos):
    arguments = ("batch", *videos, "-o", "out", "--json")
    outputs = [video["output"] for video in cli(*arguments).json["videos"]]
    shutil.copy(videos[1], videos[0])
    Path(outputs[1]).write_text("damaged")
    assert skipped(cli(*arguments)) == [False, False, True]
    assert skipped(cli(*arguments, "--end", 9)) == [False] * 3


@pytest.mark.slow
def test_a_rerun_notices_another_removal(cli, tmp_path, video):
    def is_skipped(*flags):
        return skipped(cli("batch", video, "-o", "out", "--json", *flags)) == [True]

    mask = np.zeros((96, 128), np.uint8)
    mask[10:20, 10:20] = 255
    write_folder(tmp_path, [mask], "mask.png")
    for flags in ("", "--remove 5,5,9,9", "--remove 5,5,9,9 --no-fill", "--remove mask.png"):
        assert [is_skipped(*flags.split()) for _ in range(2)] == [False, True]
    write_folder(tmp_path, [mask[::-1]], "mask.png")
    assert not is_skipped("--remove", "mask.png")


def test_a_record_of_format_1_is_read_and_a_later_one_refused(cli, tmp_path, video):
    """This is the stored form, spelt out: later versions have to go on reading it."""
    os.utime(video, ns=(0, 10**18))
    state = f'[["walk.mp4", {video.stat().st_size}, {10**18}]]'
    nothing = dict.fromkeys(("gamma", "rank", "refine", "end", "max_frames", "align"))
    record = {
        "format_version": 1,
        "input": str(video),
        "fingerprint": sha256(state.encode()).hexdigest(),
        "settings": {"method": "local", "kernel": "laplace", "start": 0, **nothing},
        "outputs": {"walk_background.png": sha256(b"picture").hexdigest()},
        "summary": {"aligned": False, "warnings": ["an earlier doubt"]},
    }
    path = tmp_path / "out" / ".bgmodel" / f"{sha256(b'walk_background.png').hexdigest()[:24]}.json"
    path.parent.mkdir(parents=True)
    path.write_text(json.dumps(record))
    Path("out/walk_background.png").write_bytes(b"picture")
    run = cli("batch", video, "-o", "out", "--json")
    assert (skipped(run), "an earlier doubt" in run.err) == ([True], True)

    path.write_text(json.dumps(record | {"format_version": 2}))
    assert cli("batch", video, "-o", "out").refused(1, "format version 2", "upgrade")


def stuck_batch(tmp_path, videos):
    """A batch that has finished one video, and whose worker now waits on a named pipe."""
    os.mkfifo(pipe := tmp_path / "stuck.mp4")
    command = [sys.executable, "-m", "bgmodel", "batch", videos[0], pipe, videos[1], "-o", "out"]
    run = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    writer = pipe.open("wb")  # returns once the worker has opened the other end
    children = psutil.Process(run.pid).children()
    (worker,) = (child for child in children if "spawn_main" in " ".join(child.cmdline()))
    return run, worker, writer


@posix
@pytest.mark.parametrize("number", ["SIGKILL", "SIGINT"])
@pytest.mark.slow
def test_resuming_after_a_kill(cli, tmp_path, videos, number):
    run, _, writer = stuck_batch(tmp_path, videos)
    with writer:
        run.send_signal(getattr(signal, number))
        assert "Traceback" not in run.communicate(timeout=30)[1]  # ends when the worker has, too
    assert len(files_in(tmp_path / "out")) == 2  # one background and its record
    assert skipped(cli("batch", *videos[:2], "-o", "out", "--json")) == [True, False]


@posix
@pytest.mark.slow
def test_a_worker_that_dies_costs_one_video(tmp_path, videos):
    run, worker, writer = stuck_batch(tmp_path, videos)
    with writer:
        worker.kill()
        errors = run.communicate(timeout=30)[1]
    assert (run.returncode, "stuck.mp4: its worker died" in errors) == (1, True)
    assert len(list((tmp_path / "out").glob("*.png"))) == 2


def thread_counts(_):
    pools = [pool["num_threads"] for pool in threadpool_info()]
    return {thread_count(), cv2.getNumThreads(), *pools}


@pytest.mark.slow
def test_workers_share_the_cores():
    with closing(workers.LocalWorkers(cores())) as pool:
        assert pool.submit(thread_counts, None).result() == {1}


def loopback_cluster(count):
    return LocalCluster(
        n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_images(cli, tmp_path, videos):
    (tmp_path / "in" / "broken.mp4").write_text("garbage")
    with loopback_cluster(2) as cluster:
        run = cli("batch", "in", "-o", "out", "--scheduler", cluster.scheduler_address, "--json")
    local = cli("batch", "in", "-o", "local", "--json")
    assert (run.status, run.json["failures"]) == (1, local.json["failures"])
    images = sorted(Path("local").glob("*.png"))
    assert len(images) == 3
    assert all(image.read_bytes() == Path("out", image.name).read_bytes() for image in images)


@pytest.mark.slow
def test_a_cluster_without_workers_fails_by_name(cli, video, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.2)
    with loopback_cluster(0) as cluster:
        run = cli("batch", video, "-o", "out", "--scheduler", cluster.scheduler_address)
    assert (run.status, "walk.mp4: the cluster has no workers" in run.err) == (1, True)


@pytest.mark.slow
def test_workers_without_this_version_get_one_line(cli, videos, monkeypatch):
    monkeypatch.setattr(workers, "METHODS_VERSION", 99)
    with loopback_cluster(1) as cluster:
        run = cli("batch", "in", "-o", "out", "--scheduler", cluster.scheduler_address)
    (line,) = (line for line in run.err.splitlines() if line.startswith("error:"))
    assert (run.status, "lacks this version of bgmodel" in line) == (1, True)


@pytest.mark.slow
def test_a_scheduler_that_stops_gets_one_line(cli, videos, monkeypatch):
    with loopback_cluster(0) as cluster:
        monkeypatch.setattr(Terminal, "show_progress", lambda *_: cluster.close())
        monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
        run = cli("batch", "in", "-o", "out", "--scheduler", cluster.scheduler_address)
    assert run.refused(1, "lost the Dask scheduler")


def test_photos_beside_their_clips_give_one_more_picture(cli, tmp_path, scene):
    frames = crossing(scene, 5)
    for folder, count in (("street", 5), ("talk", 1)):
        write_folder(tmp_path / "trip" / folder, frames[:count], "IMG_{}.JPG")
        write_video(tmp_path / "trip" / folder / "IMG_1.MOV", frames[:1])
    run = cli("batch", "trip", "-o", "out", "--json", "--method", "median")
    assert [video["frames_read"] for video in run.json["videos"]] == [1, 5, 1]
    assert error(read_picture("out/street_background.png"), scene).mean() < 4
    assert f"note: skipped {Path('trip/talk/IMG_1.JPG')}" in run.err
