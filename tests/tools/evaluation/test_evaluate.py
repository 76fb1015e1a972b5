import csv
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from media import read_picture, write_folder, write_video
from PIL import Image
from scenes import backdrop

import bgmodel
from bgmodel.background import pipeline
from bgmodel.core.settings import Reading, model_grid
from bgmodel.subspace.lowrank.passes import CpuPasses
from bgmodel.tools.batch import runner
from bgmodel.tools.batch.backgrounds import BackgroundFile
from bgmodel.tools.evaluation import layouts
from bgmodel.tools.evaluation.layouts import find_videos

SCENE = backdrop()
HOSTILE = "=1+1 <script>[red]&amp;"


def save(path, image=SCENE):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(image).save(path, quality=100, subsampling=0)


@pytest.fixture
def sbmnet(tmp_path):
    """Each video's truths are off by these levels."""
    offsets = {
        "basic/one": [2],
        "basic/Candela_m1.10": [4],
        "basic/hidden": [],
        f"clutter/{HOSTILE}": [None, 12],
        "clutter/broken": [0],
    }
    for name, truths in offsets.items():
        folder = tmp_path / "data" / name
        write_folder(folder / "input", [SCENE] * 3, "in{:06}.png")
        for number, offset in enumerate(truths):
            truth = SCENE[::-1] if offset is None else SCENE + offset
            save(folder / f"GT_background{number}.jpg", truth)
    for frame in (tmp_path / "data/clutter/broken/input").iterdir():
        frame.write_text("garbage")
    return tmp_path / "data"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_a_generated_sbmnet_tree(cli, sbmnet):
    run = cli("evaluate", sbmnet, "-o", "out", "--jobs", 2)
    assert (run.status, "error: clutter/broken" in run.err, HOSTILE in run.out) == (1, True, True)

    (setting,) = json.loads(Path("out/scores.json").read_text())["settings"]
    videos = {video["video"]: video for video in setting["videos"]}
    assert (videos["hidden"]["status"], videos["broken"]["status"]) == ("no ground truth", "failed")
    assert videos[HOSTILE]["truth"].endswith("GT_background1.jpg")
    assert setting["categories"]["basic"]["age"] == pytest.approx(3, abs=0.1)
    assert setting["overall"]["age"] == pytest.approx((3 + 12) / 2, abs=0.1)

    assert len(list(Path("out/local/results").glob("*/*/RESULT_background.jpg"))) == 4
    with Image.open("out/local/results/basic/hidden/RESULT_background.jpg") as submission:
        assert [layer[1:3] for layer in submission.layer] == [(1, 1)] * 3  # no subsampling
        assert bgmodel.score(SCENE, np.asarray(submission)).age < 0.3

    with Path("out/scores.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert f"'{HOSTILE}" in [row["video"] for row in rows]
    assert (rows[-1]["level"], float(rows[-1]["age"])) == ("overall", setting["overall"]["age"])

    page = Page("out/report.html")
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert HOSTILE in page.text
    assert "script" not in [tag for tag, _ in page.tags]
    assert len(sources) == 3 * 4 + 2
    assert all(source.startswith("data:image/") for source in sources)

    again = cli("evaluate", sbmnet, "-o", "theirs", "--results", "out/local", "--json")
    assert again.json["settings"][0]["overall"]["age"] == pytest.approx(7.5, abs=0.1)
    assert again.json["failures"] == ["clutter/broken: no result in out/local"]


@pytest.mark.parametrize(
    ("footage", "truth"),
    [
        ("Hall", "GT/GT_Hall.png"),
        ("Hall/input", "GT/GT_Hall.png"),
        ("Hall", "Hall/GT/any.png"),
        ("Hall/input", "Hall/GT/any.png"),
        ("Hall.mp4", "Hall_truth.png"),
        ("Hall.mp4", "GT/Hall.png"),
        ("Hall/clip.mp4", "Hall/GT_background.jpg"),
    ],
)
def test_layouts(tmp_path, footage, truth):
    (write_video if "." in footage else write_folder)(tmp_path / footage, [SCENE] * 2)
    write_folder(tmp_path / "Hall" / "masks", [SCENE])
    save(tmp_path / truth)
    (video,) = find_videos(tmp_path)
    assert (video.name, video.footage, video.truths) == (
        "Hall",
        tmp_path / footage,
        (tmp_path / truth,),
    )


def test_a_flat_folder_is_not_listed_again_for_each_video(tmp_path, monkeypatch):
    for number in range(20):
        (tmp_path / f"{number}.mp4").touch()
        (tmp_path / f"{number}_truth.png").touch()
    listed = []
    for name in ("list_folder", "list_images"):
        real = getattr(layouts, name)
        monkeypatch.setattr(layouts, name, lambda path, f=real: listed.append(path) or f(path))
    assert [len(video.truths) for video in find_videos(tmp_path)] == [1] * 20
    assert 0 < len(listed) < 10


def test_settings_are_compared_and_equal_estimates(cli, video):
    save("data/walk_truth.png")
    video = video.rename("data/walk.mp4")
    options = "--method global --method median --kernel gauss --kernel pca --gamma 1 --gamma 5"
    run = cli("evaluate", "data", "-o", "data/out", *options.split(), "--json")
    names = [setting["name"] for setting in run.json["settings"]]
    assert names == ["global-gamma1", "global-gamma5", "global-pca", "median"]
    expected = bgmodel.estimate(video, method="global", gamma=5).image
    assert np.array_equal(
        read_picture("data/out/global-gamma5/backgrounds/data/walk.png"), expected
    )
    (again,) = cli("evaluate", "data", "-o", "data/out", "--method", "median", "--json").json[
        "settings"
    ]
    assert [video["skipped"] for video in again["videos"]] == [True]
    assert "kept 1 result" in cli("evaluate", "data", "-o", "data/out", "--method", "median").err


def test_settings_share_one_decoding_and_one_gram_matrix(tmp_path, video, monkeypatch):
    calls = []
    for module, name in ((pipeline, "read_clip"), (CpuPasses, "gram")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=real: calls.append(f.__name__) or f(*a))
    models = model_grid({"method": ["local", "global"], "kernel": ["gauss", "laplace"]}, {})
    products = tuple(BackgroundFile(f"{model.name}.png", model) for model in models)
    outcomes = runner._make(tmp_path, runner.Task("walk", video, products, Reading()))
    assert [outcome.error for outcome in outcomes] == [None] * 4
    assert calls == ["read_clip", "gram"]


@pytest.mark.parametrize(
    "options", ["--method median --gamma 2", "--method local --rank 2", "--results . --jobs 2"]
)
def test_no_option_is_ignored(cli, video, options):
    assert cli("evaluate", ".", "-o", "out", *options.split()).refused(2, "not apply")
