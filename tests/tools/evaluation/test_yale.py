"""`evaluate` on generated subjects in the layout of Extended Yale B."""

import csv
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image
from skimage.metrics import structural_similarity

from bgmodel.tools.evaluation.face_metrics import ssim

LIGHTS = [(0, 0), (10, 0), (-10, 0), (0, 20), (25, 0), (-25, 0), (0, -20)]
LIGHTS += [(35, 15), (-50, 0), (70, 0), (-60, 20), (95, 0)]


@pytest.fixture(autouse=True)
def subjects(cli):
    down, across = np.mgrid[0.8:-0.8:40j, -0.8:0.8:36j]
    normals = np.dstack([across, down, np.sqrt(1.3 - across**2 - down**2)]) / 1.3**0.5
    for number in (1, 2):
        skin = cv2.GaussianBlur(np.random.default_rng(number).uniform(40, 250, (40, 36)), (3, 3), 0)
        (folder := Path("yale", f"yaleB0{number}")).mkdir(parents=True)
        for azimuth, elevation in LIGHTS:
            turn, rise = np.radians([azimuth, elevation])
            lamp = np.sin(turn) * np.cos(rise), np.sin(rise), np.cos(turn) * np.cos(rise)
            photo = Image.fromarray(np.uint8(skin * (normals @ lamp).clip(0.02)))
            photo.save(folder / f"{folder.name}_P00A{azimuth:+04}E{elevation:+03}.pgm")
        Image.new("L", (9, 9)).save(folder / f"{folder.name}_P00_Ambient.pgm")


def by_subset(setting):
    rows = csv.DictReader(Path("out/scores.csv").read_text().splitlines())
    return {r["category"]: r for r in rows if (r["setting"], r["level"]) == (setting, "category")}


@pytest.mark.slow
def test_the_input_the_default_and_the_papers_settings_are_compared(cli):
    run = cli("evaluate", "yale", "-o", "out", "--json")
    rows = {row["setting"]: row for row in run.json["comparison"]}
    assert [*rows] == ["input", "default", "pca-rank1", "gauss-rank1", "pca-rank5", "gauss-rank5"]
    assert rows["default"]["ssim"] > rows["input"]["ssim"]
    assert rows["default"]["dark"] < rows["input"]["dark"] / 5
    assert rows["default"]["recognition"] is None and "recognition" in rows["pca-rank5"]["best"]
    recognised = [row["recognition"] for row in by_subset("pca-rank5").values()]
    assert recognised[:3] == ["", "", "1.0"] and len(recognised) == 5
    assert Path("out/report.html").read_text("utf-8").count("<img") == 2 * 5 * 3
    assert "kept" in cli("evaluate", "yale", "-o", "out").err


def test_recognition_learns_only_from_the_first_two_subsets(cli):
    for light in ("A+035E+15", "A-050E+00"):
        first, second = (Path(f"yale/yaleB0{n}/yaleB0{n}_P00{light}.pgm") for n in (1, 2))
        shutil.copy(first, second)
    cli("evaluate", "yale", "-o", "out", "--rank", 5, "--no-align")
    assert by_subset("gauss-rank5-noalign")["subset3"]["recognition"] == "0.5"


def test_a_rival_is_scored_and_a_missing_result_is_named(cli):
    cli("shadows", "yale", "-o", "theirs")
    cli("evaluate", "yale", "-o", "out", "--results", "theirs", "--kernel", "pca")
    assert [r["ssim"] for r in by_subset("theirs").values()] == [
        r["ssim"] for r in by_subset("default").values()
    ]
    Path("theirs/yaleB02/yaleB02_P00A+095E+00.png").unlink()
    run = cli("evaluate", "yale", "-o", "out", "--results", "theirs")
    assert run.status == 1 and "no result for yaleB02_P00A+095E+00.pgm" in run.err


@pytest.mark.parametrize("flags", ["--method median", "--max-frames 3", "--kernel pca --gamma 2"])
def test_options_that_do_not_apply_are_refused(cli, flags):
    assert cli("evaluate", "yale", "-o", "out", *flags.split()).refused(2, "not apply")


def test_ssim_is_scikit_images():
    first, second = np.random.default_rng(0).uniform(50, 200, (2, 20, 30))
    matched = (first + second) * second.mean() / (first + second).mean()
    expected = structural_similarity(matched, second, data_range=255)
    assert ssim(first + second, second) == pytest.approx(expected)
