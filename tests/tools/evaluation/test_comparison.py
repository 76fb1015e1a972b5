import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from media import write_lossless, write_video
from PIL import Image
from scenes import backdrop, crossing

from bgmodel import Scores
from bgmodel.background import pipeline
from bgmodel.tools.batch.records import Records
from bgmodel.tools.evaluation.comparison import Comparison
from bgmodel.tools.evaluation.layouts import Video
from bgmodel.tools.evaluation.results import Setting, VideoResult

NAMES = ("a", "b")


@pytest.fixture(autouse=True)
def dataset(tmp_path):
    for seed, name in enumerate(NAMES):
        write_video(tmp_path / f"set/{name}.mp4", crossing(backdrop(seed=seed), 8))
        Image.fromarray(backdrop(seed=seed)).save(tmp_path / f"set/{name}_truth.png")


def rival(folder, error, names=NAMES):
    Path(folder).mkdir(parents=True)
    for seed, name in enumerate(names):
        Image.fromarray(backdrop(seed=seed) + error).save(f"{folder}/{name}.png")
    return folder


def table():
    rows = csv.DictReader(Path("out/comparison.csv").read_text("utf-8").splitlines())
    return {row["setting"]: row for row in rows}


def test_the_average_rank_is_the_mean_place_and_ties_share_theirs():
    figures = {"x": (1, 0, 0, 0.9, 30, 31), "y": (2, 0, 0, 0.8, 35, 30), "z": (3, 1, 0, 1, 20, 20)}
    video = Video("c", "v", Path(), ())
    settings = [
        Setting(name, [VideoResult(video, scores=Scores(*row))]) for name, row in figures.items()
    ]
    rows = Comparison.of(settings, Scores).rows
    assert [6 * row.average_rank for row in rows] == pytest.approx([9.5, 11.5, 15])
    assert rows[1].best == ("peps", "pceps", "psnr")


def test_rivals_stand_beside_methods_and_a_later_run_adds_its_rows(cli):
    rivals = ("--results", rival("exact", 0), "--results", rival("one/results", 30))
    run = cli("evaluate", "set", "-o", "out", "--method", "median", *rivals)
    assert (run.status, run.out.count("Average"), "*0.00" in run.out) == (0, 1, True)
    cli("evaluate", "set", "-o", "out", "--rank", 2, "--rank", 3, "--results", "exact")
    cli("evaluate", "set", "-o", "out", "--results", rival("two/results", 0, "a"))
    rows = table()
    assert [*rows] == [
        "median",
        "exact",
        "one/results",
        "global-rank2",
        "global-rank3",
        "two/results",
    ]
    assert "age" in rows["exact"]["best"] and float(rows["one/results"]["average_rank"]) > 4
    assert float(rows["median"]["seconds"]) > 0 and rows["exact"]["seconds"] == ""
    assert [row["same_videos"] for row in rows.values()] == ["True"] * 5 + ["False"]
    assert "| two/results † | 0.00 |" in Path("out/comparison.md").read_text("utf-8")
    assert r"exact & \textbf{0.00}" in Path("out/comparison.tex").read_text()
    assert Path("out/report.html").read_text("utf-8").count('alt="global-rank2"') == 4
    scores = json.loads(Path("out/scores.json").read_text())
    assert [setting["name"] for setting in scores["settings"]] == ["two/results"]


def test_the_papers_table_reads_each_video_once(cli, monkeypatch):
    read, read_clip = [], pipeline.read_clip
    monkeypatch.setattr(pipeline, "read_clip", lambda *given: read.append(1) or read_clip(*given))
    run = cli("evaluate", "set", "-o", "out", "--paper")
    assert (run.status, run.err) == (0, "")
    assert (len(table()), len(read)) == (12, 2)
    assert {
        "global-pca-paper",
        "global-gamma25-paper",
        "global-poisson-gamma0.04-paper",
    } < table().keys()
    page = Path("out/report.html").read_text("utf-8")
    assert "all 79 videos" in page and "9.38" in page


@pytest.mark.slow
def test_the_papers_procedure_uses_every_frame_and_aligns_none(cli):
    frames = [np.roll(backdrop(24, 32), number % 5, axis=1) for number in range(510)]
    write_lossless(Path("long.mkv"), frames)
    Path("long").mkdir()
    shutil.move("long.mkv", "long")
    cli("evaluate", "long", "-o", "out", "--paper")
    summaries = [record.summary for record in Records(Path("out")).all()]
    assert {(each["frames_used"], each["aligned"]) for each in summaries} == {(510, False)}


@pytest.mark.skipif(os.name != "posix", reason="needs any character in a name")
def test_names_stay_text(cli):
    cli("evaluate", "set", "-o", "out", "--results", rival(r"=\input{x}_50%|<b>", 0))
    assert r"=\textbackslash{}input\{x\}\_50\%\textbar{}" in Path("out/comparison.tex").read_text()
    assert r"| =\\input{x}\_50%\|\<b\> |" in Path("out/comparison.md").read_text("utf-8")
    assert [*table()] == [r"'=\input{x}_50%|<b>"]


def test_an_earlier_releases_row_is_kept_and_damaged_rows_are_named(cli):
    shutil.copytree(Path(__file__).parents[2] / "released/format_1/evaluate", "out")
    arguments = ("evaluate", "set", "-o", "out", "--results", rival("exact", 0))
    assert (cli(*arguments).err, [*table()]) == ("", ["local", "exact"])
    Path("out/.bgmodel/comparison/rows.json").write_text("{")
    assert "earlier runs are damaged" in cli(*arguments).err


def test_a_row_from_a_part_of_each_video_is_marked(cli):
    cli("evaluate", "set", "-o", "out", "--method", "median")
    cli("evaluate", "set", "-o", "out", "--rank", 2, "--end", 5)
    assert [row["same_videos"] for row in table().values()] == ["True", "False"]


def test_a_rows_name_tells_all_its_settings(cli):
    for flags in ("", "--no-align", "--max-frames 3 --start 0.04s"):
        cli("evaluate", "set", "-o", "out", "--method", "median", *flags.split())
    assert [*table()] == ["median", "median-noalign", "median-frames3-start0.04s"]
    assert all(Path("out", name, "results/set/a").is_dir() for name in table())


def test_earlier_rows_are_scored_again_when_a_truth_or_a_rivals_result_changes(cli):
    cli("evaluate", "set", "-o", "out", "--method", "median", "--results", rival("old", 0))
    for seed, name in enumerate(NAMES):
        Image.fromarray(backdrop(seed=seed) + 20).save(f"set/{name}_truth.png")
        Image.fromarray(backdrop(seed=seed) + 10).save(f"old/{name}.png")
    cli("evaluate", "set", "-o", "out", "--results", rival("new", 20))
    ages = {name: float(row["age"]) for name, row in table().items() if row["average_rank"]}
    assert ages == pytest.approx({"median": 20, "old": 10, "new": 0}, abs=2)


def test_a_row_of_footage_that_has_changed_is_named_and_not_ranked(cli):
    cli("evaluate", "set", "-o", "out", "--method", "median")
    write_video(Path("set/a.mp4"), crossing(backdrop(), 9))
    assert "the row median is not ranked" in cli("evaluate", "set", "-o", "out").err
    assert [row["average_rank"] for row in table().values()] == ["", "1.0"]


@pytest.mark.parametrize("partial", [True, False])
def test_nothing_is_best_unless_it_was_compared(cli, partial):
    rivals = [rival("one", 30, "a"), rival("two", 40, "a")] if partial else [rival("one", 30)]
    flags = [word for each in rivals for word in ("--results", each)] + ["--end", 6] * (not partial)
    run = cli("evaluate", "set", "-o", "out", "--method", "median", *flags)
    assert [row["best"] for row in table().values()] == [""] * (1 + len(rivals))
    assert "*" not in run.out.partition("Average")[2]
