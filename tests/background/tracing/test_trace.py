import json
from pathlib import Path

import numpy as np
import pytest
from filming import pan
from PIL import Image
from scenes import crossing, lingering, noisy

import bgmodel

FIXED = {"01_frames", "02_shots", "03_path", "06_views", "07_montage", "09_doubts"}


def pictures(folder):
    return {path.stem for path in folder.glob("*.png")}


def figures(folder):
    return json.loads((folder / "trace.json").read_text())


def test_a_trace_shows_why_a_figure_went_and_changes_nothing(scene, tmp_path):
    frames = lingering(scene)
    result = bgmodel.estimate(frames, trace=tmp_path)
    assert np.array_equal(result.image, bgmodel.estimate(frames).image)
    assert pictures(tmp_path) == FIXED
    trace = figures(tmp_path)
    assert [frame["index"] for frame in trace["frames"]["kept"]] == list(range(60))
    assert trace["registration"]["motion"] == "fixed"
    assert len(trace["montage"]["shares"]) > 1
    assert sum(trace["montage"]["shares"].values()) == pytest.approx(1)


@pytest.mark.slow
def test_a_pan_has_a_path_and_inliers_and_a_lost_frame_has_a_reason(tmp_path):
    frames = pan(24, 6)
    frames[12] = 60
    with pytest.warns(bgmodel.BgmodelWarning, match="could not be aligned"):
        bgmodel.estimate(noisy(frames), panorama=True, trace=tmp_path)
    assert pictures(tmp_path) == FIXED | {"04_inliers", "05_coverage"}
    poses = figures(tmp_path)["registration"]["frames"]
    assert poses[12] == {"index": 12, "left_out": "lost"}
    first, last = (np.array(poses[n]["from_usual"]) for n in (0, 23))
    assert first[0, 2] - last[0, 2] == pytest.approx(6 * 23, abs=1)


def test_the_fill_is_shown_and_does_not_outlast_its_run(scene, tmp_path):
    frames = lingering(scene, count=20, share=1)
    bgmodel.estimate(frames, remove=[(36, 20, 26, 60)], trace=tmp_path)
    assert "08_fill" in pictures(tmp_path)
    assert figures(tmp_path)["fill"]["filled"] == pytest.approx(26 * 60 / scene[..., 0].size, 0.3)
    bgmodel.estimate(frames, trace=tmp_path)
    assert pictures(tmp_path) == FIXED
    assert "fill" not in figures(tmp_path)


@pytest.mark.parametrize(
    "convert", [lambda f: f[..., 1], lambda f: f * np.uint16(9), lambda f: f / 255, lambda f: f[:1]]
)
@pytest.mark.slow
def test_any_footage_is_drawn_legibly(scene, tmp_path, convert):
    bgmodel.estimate(convert(crossing(scene)), trace=tmp_path)
    for name in ("01_frames", "07_montage", "09_doubts"):
        assert np.asarray(Image.open(tmp_path / f"{name}.png")).std() > 10


def test_each_window_has_a_folder(cli, video, tmp_path):
    assert cli("estimate", video, "--window", 12, "-o", "out", "--trace", "trace").status == 0
    first, second = sorted((tmp_path / "trace").iterdir())
    assert figures(first)["frames"]["kept"][0]["index"] == 0
    assert figures(second)["frames"]["kept"][0]["index"] == 12


def test_subtract_traces_its_background_if_it_estimates_one(cli, video, tmp_path):
    assert cli("subtract", video, "-o", "masks", "--trace", "trace").status == 0
    assert pictures(tmp_path / "trace") == FIXED
    assert cli("subtract", video, "-o", "live", "--live", "--trace", "t").refused(2, "trace")


def test_a_trace_is_not_written_among_the_inputs(cli, scene, tmp_path):
    (tmp_path / "photos").mkdir()
    for number, frame in enumerate(crossing(scene, 4)):
        Image.fromarray(frame).save(tmp_path / "photos" / f"{number}.png")
    assert cli("estimate", "photos", "--trace", "photos").status != 0
    assert len(list((tmp_path / "photos").iterdir())) == 4


def test_a_used_folder_holds_only_this_runs_trace(cli, video):
    def names(*flags):
        cli("estimate", video, "--trace", "trace", "--method", "median", *flags)
        return {path.name for path in Path("trace").iterdir()}

    whole = names()
    assert names("--window", 8) == {"stretch_00000", "stretch_00001", "stretch_00002"}
    assert names("--window", 12) == {"stretch_00000", "stretch_00001"}
    assert names() == whole
