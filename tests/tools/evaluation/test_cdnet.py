import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from media import read_picture, write_folder
from PIL import Image
from scenes import backdrop, noisy, with_figure
from sklearn import metrics

import bgmodel
from bgmodel.tools.evaluation.cdnet import frame_numbers, scored_range
from bgmodel.tools.evaluation.mask_metrics import MaskScores, count, verdicts

SCENE = backdrop()
FRAMES = noisy([with_figure(SCENE, 9 * n) for n in range(12)])
TRUTHS = [with_figure(np.zeros(SCENE.shape[:2], np.uint8), 9 * n, colour=255) for n in range(12)]


def write_sequence(folder, scored="3 10"):
    write_folder(folder / "input", FRAMES, "in{:06}.jpg")
    write_folder(folder / "groundtruth", TRUTHS, "gt{:06}.png")
    Image.fromarray(np.full_like(SCENE, 255)).save(folder / "ROI.bmp")
    (folder / "temporalROI.txt").write_text(scored)
    return folder


def videos_of(run):
    return {video["video"]: video for video in run.json["settings"][0]["videos"]}


def test_the_metrics_agree_with_scikit_learn(tmp_path):
    random = np.random.default_rng(0)
    truth = random.choice(np.uint8([0, 50, 85, 170, 255]), (30, 40))
    mask = random.choice(np.uint8([0, 0, 127, 255]), (30, 40))
    write_folder(tmp_path, [truth, mask])
    scores = MaskScores.of(count(verdicts(tmp_path / "1.png", tmp_path / "2.png")))
    scored = ~np.isin(truth, (85, 170))
    pair = truth[scored] == 255, mask[scored] == 255
    recall, specificity = (metrics.recall_score(*pair, pos_label=label) for label in (True, False))
    assert vars(scores) == pytest.approx(
        {
            "recall": recall,
            "specificity": specificity,
            "fpr": 1 - specificity,
            "fnr": 1 - recall,
            "pwc": 100 * (1 - metrics.accuracy_score(*pair)),
            "precision": metrics.precision_score(*pair),
            "f_measure": metrics.f1_score(*pair),
        }
    )


@pytest.mark.slow
def test_a_generated_cdnet_tree_is_run_scored_and_resumed(cli):
    walk = write_sequence(Path("data/baseline/walk"))
    write_sequence(Path("data/shadow/typo"), "3 to 10")
    run = cli("evaluate", "data", "-o", "out", "--jobs", 2, "--json")
    assert (run.status, "temporalROI.txt: expected the first" in run.err) == (1, True)
    assert videos_of(run)["walk"]["scores"]["f_measure"] > 0.85
    assert json.loads(Path("out/scores.json").read_text()) == run.json

    files = sorted(Path("out/local/results/baseline/walk").iterdir())
    assert [file.name for file in files] == [f"bin{n:06}.png" for n in range(1, 13)]
    expected = [result.mask for result in bgmodel.subtract(walk / "input")]
    assert np.array_equal([read_picture(file) for file in files], expected)
    with Path("out/scores.csv").open(newline="") as file:
        assert list(next(csv.DictReader(file)))[4:-1] == list(MaskScores.columns)

    (walk / "input/in000012.jpg").unlink()
    videos = videos_of(cli("evaluate", "data", "-o", "out", "--json"))
    assert (videos["walk"]["skipped"], videos["typo"]["skipped"]) == (False, True)
    assert [file.exists() for file in files] == [True] * 11 + [False]


def test_the_report_names_the_sequences_that_the_segmenter_was_trained_on(cli):
    for name in ("baseline/office", "baseline/walk"):
        write_sequence(Path("data", name))
    (warning,) = cli("evaluate", "data", "-o", "out", "--json").json["warnings"]
    assert "trained on sequences named baseline/office, so" in warning
    assert warning in Path("out/report.html").read_text()


def test_another_tools_masks_are_scored_within_the_range(cli):
    masks = np.array(TRUTHS)
    masks[0] = 255  # before the range
    masks[6, :10, :10] = 255
    masks[8] = 0
    for name, theirs in {
        "a/flawed": masks,
        "a/ones": np.array(TRUTHS) // 255,
        "b/same": TRUTHS,
    }.items():
        write_sequence(Path("data", name))
        write_folder(Path("theirs/results", name), theirs, "bin{:06}.png")
    run = cli("evaluate", "data", "-o", "out", "--results", "theirs", "--json")
    flawed, area = videos_of(run)["flawed"], 50 * 18
    assert flawed["scores"]["recall"] == 7 / 8
    assert flawed["scores"]["precision"] == 7 * area / (7 * area + 100)
    assert flawed["worst_frames"] == [9, 7]
    assert run.json["settings"][0]["overall"]["recall"] == ((7 / 8 + 1) / 2 + 1) / 2
    page = Path("out/report.html").read_text()
    assert page.index("Frame 9") < page.index("900 wrong pixels") < page.index("100 wrong pixels")
    assert page.count("<img") == 4 * (2 + 1 + 1)


def test_what_is_black_in_the_roi_picture_is_not_scored(cli):
    walk = write_sequence(Path("data/baseline/walk"))
    lower = np.tile(np.arange(96)[:, None] >= 80, (1, 128)) * np.uint8(255)
    write_folder(Path("theirs/baseline/walk"), [each | lower for each in TRUTHS], "bin{:06}.png")
    Image.fromarray(255 - lower).save(walk / "ROI.bmp")
    run = cli("evaluate", "data", "--results", "theirs", "-o", "out", "--json")
    assert videos_of(run)["walk"]["scores"]["f_measure"] == 1


def test_what_cannot_be_scored_is_named(cli):
    for name in ("gap", "small", "partial", "hidden"):
        write_sequence(Path("data", name))
        write_folder(Path("theirs", name), TRUTHS, "bin{:06}.png")
    Path("theirs/gap/bin000005.png").unlink()
    Image.fromarray(TRUTHS[0][:50]).save("theirs/small/bin000005.png")
    Path("data/partial/groundtruth/gt000005.png").unlink()
    write_folder(Path("data/hidden/groundtruth"), np.full_like(TRUTHS, 170), "gt{:06}.png")
    run = cli("evaluate", "data", "-o", "out", "--results", "theirs", "--json")
    videos = videos_of(run)
    assert "no mask for frame 5" in videos["gap"]["error"]
    assert "is 128x50" in videos["small"]["error"]
    assert (videos["partial"]["status"], videos["hidden"]["status"]) == (
        "scored",
        "no ground truth",
    )
    assert "data/partial: no truth for 1 frame of 3 to 10" in run.err


def test_true_backgrounds_are_still_scored_beside_masks(cli):
    Image.fromarray(SCENE).save(write_sequence(Path("data/walk")) / "GT_background.png")
    write_folder(Path("theirs"), [SCENE], "walk.png")
    run = cli("evaluate", "data", "-o", "out", "--results", "theirs", "--json")
    assert run.json["settings"][0]["overall"]["age"] == 0
    assert "masks of data/walk are not scored" in run.err


def test_a_part_of_the_frames_is_refused(cli):
    write_sequence(Path("data/walk"))
    assert cli("evaluate", "data", "-o", "out", "--end", 5).refused(2, "temporalROI.txt")


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        (["in000002.jpg", "in000004.jpg"], [2, 4]),
        (["a0.png", "a1.png"], [1, 2]),
        (["v.mp4"], [1, 2]),
    ],
)
def test_frames_keep_the_numbers_of_cdnets_names(names, numbers):
    assert list(frame_numbers([Path(name) for name in names])[:2]) == numbers


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("range")


@given(
    first=st.integers(0, 10**9),
    more=st.integers(0, 10**9),
    form=st.sampled_from(["{} {}", " {}\t{}\r\n", "{}\n{}\n", "{}, {}"]),
    encoding=st.sampled_from(["ascii", "utf-8-sig", "utf-16"]),
)
def test_a_range_is_read_however_it_was_saved(folder, first, more, form, encoding):
    (folder / "temporalROI.txt").write_bytes(form.format(first, first + more).encode(encoding))
    assert scored_range(folder) == range(first, first + more + 1)


@given(
    st.binary()
    | st.text().map(str.encode)
    | st.text("0123456789 \n.-e٣").map(str.encode)
    | st.integers(1, 6000).map(lambda digits: b"1 " + b"9" * digits)
)
def test_any_range_file_gives_a_range_or_an_error(folder, data):
    (folder / "temporalROI.txt").write_bytes(data)
    try:
        scored = scored_range(folder)
    except bgmodel.InputError as error:
        assert "temporalROI.txt" in str(error) and "\n" not in str(error)
    else:
        assert len(scored) > 0
        assert [scored[0], scored[-1]] == [int(n) for n in re.findall(rb"[0-9]+", data)]
