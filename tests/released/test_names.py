"""The names that the manual has shown, up to commit 5383903. Others may be added, but none may go.

It makes `bgmodel` and `bgmodel.reduction` public, and all other modules internal.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import pytest
import typer
from bgmodel.cli.main import make_app
from media import write_folder
from scenes import crossing

import bgmodel
from bgmodel import reduction

MODEL = dict.fromkeys(["kernel", "gamma", "rank", "channel", "align", "progress"]) | {
    "device": "auto"
}
SCENE = MODEL | dict.fromkeys(
    ["method", "start", "end", "max_frames", "fps", "remove", "detector", "outliner", "trace"]
)
ESTIMATE = SCENE | {"refine": None, "panorama": False, "ignore": None, "take": None, "fill": True}
MASKS = dict.fromkeys(["background", "threshold", "roi", "min_area", "window", "sensitivity"]) | {
    "darker": False,
    "brighter": False,
}
FIT = {"n_components": 2, "max_iter": 30, "tol": 0.001, "device": "auto", "random_state": 0}
SAMPLED = FIT | {"max_samples": 2000}
SIGNATURES = {  # the positional arguments, and the defaults
    bgmodel.estimate: ("footage", ESTIMATE),
    bgmodel.backgrounds: ("footage", ESTIMATE | {"window": inspect.Parameter.empty}),
    bgmodel.subtract: ("footage", SCENE | MASKS | {"live": False}),
    bgmodel.events: ("footage", SCENE | MASKS | {"live": False, "gap": None}),
    bgmodel.activity: ("footage", SCENE | MASKS | {"live": False}),
    bgmodel.Subtractor: ("", MASKS | {"rate": None, "align": None}),
    bgmodel.Subtractor.apply: ("self frame", {}),
    bgmodel.remove_shadows: ("photos", MODEL | {"refine": None}),
    bgmodel.score: ("truth result", {}),
    reduction.MMDPCA: ("n_components", SAMPLED | {"bandwidth": None, "solver": "alternating"}),
    reduction.MomentPCA: (
        "n_components",
        SAMPLED | {"weights": (1, 1, 1, 1), "solver": "alternating"},
    ),
    reduction.WassersteinPCA: ("n_components", SAMPLED),
    reduction.SufficientReduction: (
        "n_components",
        FIT | {"task": "auto", "noise": 0.5, "tol": 0.02},
    ),
}
METRICS = "age peps pceps msssim psnr cqm"
BACKGROUND = (
    "image method frames_read frames_used aligned more_to_see device warnings confidence doubts "
    "filled notes eigenvalues mmd_lower_bound rounds coverage"
)
FIELDS = {
    "Background": BACKGROUND,
    "Stretch": f"{BACKGROUND} start time",
    "Doubt": "left top width height reason",
    "Foreground": "index time frame mask background objects aligned",
    "Blob": "x y left top width height area angle major minor intensity",
    "Event": "start_frame end_frame start end peak_frame left top width height",
    "Relit": "images originals names aligned appearance warnings",
    "Scores": METRICS,
}
ERRORS = {
    "BgmodelError": [Exception],
    "BgmodelWarning": [UserWarning],
    "InputError": [bgmodel.BgmodelError],
    "OutputError": [bgmodel.BgmodelError],
    "SettingError": [bgmodel.BgmodelError, ValueError],
    "UnavailableError": [bgmodel.BgmodelError, ImportError],
}

COMMON = (
    "--output -o --kernel --gamma --rank --device --channel --align --no-align --json --quiet -q"
)
READING = f"{COMMON} --method --start --end --max-frames --fps"
REMOVAL = "--remove --detector --outliner"
SCENES = f"{READING} {REMOVAL} --refine --panorama --no-fill"
OBJECTS = (
    "--background --threshold --sensitivity --darker --brighter --roi --min-area --window --live "
    "--objects --measure --events --gap --activity"
)
FLAGS = {
    "estimate": f"{SCENES} --confidence --window --ignore --take --trace",
    "view": "--output -o --confidence --port --no-open --start --end --remove --ignore --take",
    "subtract": f"{READING} {REMOVAL} {OBJECTS} --show --clips --no-sound --trace",
    "shadows": f"{COMMON} --refine",
    "score": "--json --quiet -q",
    "evaluate": f"{READING} --refine --results --jobs --scheduler --paper",
    "batch": f"{SCENES} {OBJECTS} --masks --jobs --scheduler",
}
CHOICES = {
    "--method": "local global median",
    "--kernel": "gauss laplace poisson kurtosis pca",
    "--refine": "mmd moments wasserstein",
    "--device": "auto cpu cuda mps",
    "--show": "mask overlay cutout background erased difference ratio",
}
SUMMARY = (
    "method width height frames_read frames_used aligned device eigenvalues mmd_lower_bound "
    "rounds warnings more_to_see"
)


def lacks(found, names):
    return set(names.split()) - set(found)


@pytest.mark.parametrize("function", SIGNATURES)
def test_arguments(function):
    positional, defaults = SIGNATURES[function]
    signature = inspect.signature(function)
    bound = signature.bind_partial(*positional.split())
    assert all(name == value for name, value in bound.arguments.items())
    assert {name: signature.parameters[name].default for name in defaults} == defaults
    signature.bind(**bound.arguments | defaults)  # nothing else has become necessary


@pytest.mark.parametrize("name", FIELDS)
def test_result_fields(name):
    result = getattr(bgmodel, name)
    assert not lacks([*dir(result), *(f.name for f in dataclasses.fields(result))], FIELDS[name])


def test_exports_and_errors():
    names = [*FIELDS, *ERRORS, "estimate", "subtract", "remove_shadows", "score"]
    names += ["backgrounds", "Subtractor", "events", "activity"]
    assert not lacks(bgmodel.__all__, " ".join(names))
    assert all(issubclass(getattr(bgmodel, n), base) for n in ERRORS for base in ERRORS[n])
    assert issubclass(bgmodel.Stretch, bgmodel.Background)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_fitted_estimator(scene):
    fitted = reduction.MMDPCA(1, max_iter=1).fit(points := scene[0, :12] / 255)
    assert not lacks(vars(fitted), "components_ converged_ history_ n_iter_")
    assert fitted.inverse_transform(fitted.transform(points)).shape == points.shape


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    parameters = typer.main.get_command(make_app()).commands[command].params
    flags = {flag: each for each in parameters for flag in each.opts + each.secondary_opts}
    assert not lacks(flags, FLAGS[command])
    for flag in CHOICES.keys() & FLAGS[command].split():
        assert not lacks(flags[flag].type.choices, CHOICES[flag])


@pytest.fixture
def photos(cli, tmp_path, scene):
    write_folder(tmp_path / "set" / "hall", crossing(scene, 6))
    write_folder(tmp_path / "set", [scene], "hall_truth.png")
    return "set/hall"


def test_estimate_and_score(cli, photos):
    assert not lacks(cli("estimate", photos, "--json").json, f"output {SUMMARY}")
    scores = cli("score", "set/hall_truth.png", "hall_background.png", "--json").json
    assert not lacks(scores, METRICS)


@pytest.mark.parametrize("show", CHOICES["--show"].split())
def test_subtract(cli, photos, show):
    document = cli("subtract", photos, "-o", "out", "--show", show, "--json").json
    assert not lacks(document, "output frames aligned warnings")
    assert Path(f"out/{show}_0000005.png").exists()


def test_shadows(cli, photos):
    document = cli("shadows", photos, "-o", "out", "--json").json
    assert not lacks(document, "subjects failures warnings")
    assert not lacks(document["subjects"][0], "input output photos")
    assert not lacks((path.name for path in Path("out").iterdir()), "6.png contact_sheet.png")


def test_batch(cli, photos):
    document = cli("batch", photos, "-o", "out", "--json").json
    assert not lacks(document, "videos failures warnings")
    assert not lacks(document["videos"][0], f"input output skipped error {SUMMARY}")
    assert Path("out/hall_background.png").exists()
    (record,) = (json.loads(path.read_text()) for path in Path("out/.bgmodel").iterdir())
    assert not lacks(record, "format_version input fingerprint settings outputs summary")


def test_evaluate(cli, photos):
    printed = cli("evaluate", "set", "-o", "out", "--json").json
    for document in (printed, json.loads(Path("out/scores.json").read_text())):
        assert not lacks(document, "format_version dataset settings failures warnings")
        (setting,) = document["settings"]
        assert not lacks(setting, "name overall categories videos")
        (video,) = setting["videos"]
        assert not lacks(video, "category video status skipped aligned result truth scores error")
        for scores in (setting["overall"], setting["categories"]["set"], video["scores"]):
            assert not lacks(scores, METRICS)
    header = f"setting level category video {METRICS} note".replace(" ", ",")
    assert Path("out/scores.csv").read_text("utf-8-sig").startswith(header)
    pictures = ["backgrounds/set/hall.png", "results/set/hall/RESULT_background.jpg"]
    assert all(Path("out", n).exists() for n in ["report.html", *(f"local/{p}" for p in pictures)])
