"""Every input of a batch ends as a result, or as an error that names it."""

import os
import signal
import sys
import time
from pathlib import Path

import pytest
from media import write_folder, write_video
from scenes import crossing

import bgmodel
from bgmodel.core.settings import Model, Reading
from bgmodel.tools.batch.backgrounds import BackgroundFile
from bgmodel.tools.batch.naming import name_inputs
from bgmodel.tools.batch.runner import Task, run_tasks
from bgmodel.tools.batch.workers import LocalWorkers


def test_a_search_takes_videos_of_any_name_and_only_plain_files(cli, scene):
    frames = crossing(scene)
    write_video(Path("in/camcorder.MOD"), frames, "mpeg2video", container="vob")
    write_video(Path("in/phone.mp4"), frames)
    write_folder(Path("in"), frames[::8])
    Path("in/go.mod").write_text("module example\n")
    Path("in/notes.dat").write_bytes(bytes(range(256)) * 40)
    if hasattr(os, "mkfifo"):
        os.mkfifo("in/live.ts")
    run = cli("batch", "in", "-o", "out", "--method", "median")
    assert (run.status, run.err) == (0, "")
    written = {path.name.removesuffix("_background.png") for path in Path("out").glob("*.png")}
    assert written == {"camcorder", "phone", "in"}


def test_a_folder_of_such_videos_is_one_recording(tmp_path, scene):
    for name in ("MOV001.MOD", "MOV002.MOD"):
        write_video(tmp_path / name, crossing(scene), "mpeg2video", container="vob")
    assert bgmodel.estimate(tmp_path, method="median").frames_read == 48


def test_two_batches_at_once_give_their_results_different_names(tmp_path, scene):
    one, other = (write_video(tmp_path / cam / "video.mp4", crossing(scene, 3)) for cam in "ab")
    out, model = tmp_path / "out", Model.of({})
    planned = [name_inputs([video], out)[0] for video in (one, other)]
    assert {each.background for each in planned} == {"video_background.png"}
    for each in planned:
        product = BackgroundFile(each.background, model, spare=each.spare)
        run_tasks([Task("", each.path, (product,), Reading())], out, None, None)
    names = [name_inputs([video], out)[0].background for video in (one, other)]
    assert names == ["video_background.png", planned[1].spare]
    assert {*names} == {path.name for path in out.glob("*.png")}


def test_a_search_leaves_out_earlier_clips_masks_and_traces(cli, scene):
    video = write_video(Path("in/walk.mp4"), crossing(scene))
    cli("subtract", video, "-o", "in/masks", "--clips", "in/seen", "--trace", "in/trace")
    cli("subtract", video, "-o", "in/erased.mp4", "--show", "erased")
    assert [each.path for each in name_inputs([Path("in")], Path("out"))] == [video]
    (clip,) = name_inputs([Path("in/seen")], Path("out"))
    assert clip.path.name.startswith("event_")


def told_to_end(_):
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(30)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_a_worker_that_is_told_to_end_costs_one_task():
    workers = LocalWorkers(1)
    try:
        stopped, following = workers.submit(told_to_end, None), workers.submit(abs, -3)
        assert "worker died" in str(stopped.exception(60))
        assert following.result(60) == 3
    finally:
        workers.close()
