"""`remove` with a name, on generated scenes. A colour stands in for the models."""

import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from figures import BOX, COLOURS, ByColour, is_dark, panned, standing, window_around, write_model
from media import read_picture, write_lossless
from scenes import backdrop, error, noisy, with_figure, wrong_pixels

import bgmodel
from bgmodel.core.settings import Model, Reading
from bgmodel.removal import Removal
from bgmodel.removal.detection import finder, hub
from bgmodel.tools.batch.records import settings


@pytest.fixture
def models(tmp_path, monkeypatch):
    monkeypatch.setattr(finder, "_models", lambda *_: (ByColour(), ByColour()))
    monkeypatch.setattr(hub, "PACKAGES", ())
    folder = write_model(tmp_path / "model")
    return {"detector": folder, "outliner": folder}


@pytest.fixture
def flags(models):
    return ["--detector", models["detector"], "--outliner", models["outliner"]]


def test_only_the_named_kind_goes_with_what_it_carries(scene, models):
    scene = with_figure(scene, 90, 60, (15, 25), COLOURS["dog"])
    scene = with_figure(scene, 10, 60, (12, 10), COLOURS["handbag"])
    carrying = with_figure(scene, 58, 50, (12, 10), COLOURS["handbag"])
    result = bgmodel.estimate(standing(carrying), remove="Person", **models)
    assert result.filled[25:75, 40:58].all() and result.filled[50:62, 58:68].all()
    assert result.filled.mean() < 0.15
    assert wrong_pixels(result.image[~result.filled][None], scene[~result.filled][None]) == 0


def test_the_one_frame_that_shows_the_place_is_found(scene, models):
    frames = standing(scene, [40] * 17 + [90] * 3 + [40] * 20)
    result = bgmodel.estimate(frames, remove="person", method="median", **models)
    assert not result.filled.any()
    assert wrong_pixels(result.image, scene) == 0


@pytest.mark.slow
def test_a_shadow_goes_too_and_a_dark_wall_stays(models):
    ground = backdrop(160, 240) // 12 + 170
    ground[:30] //= 2
    shaded = ground.copy()
    shaded[88:100, 55:120] = shaded[88:100, 55:120] * 0.6
    result = bgmodel.estimate(standing(shaded, y=50), remove="person", **models)
    assert wrong_pixels(result.image, ground) == 0
    assert not result.filled[:35].any()


def test_someone_too_small_for_the_whole_picture_is_found_on_a_tile(models):
    frames = standing(backdrop(600, 640), [500] * 3, y=100, size=(40, 14))
    assert not is_dark(bgmodel.estimate(frames, remove="person", **models).image).any()


@pytest.mark.slow
def test_a_pans_panorama(models):
    result = bgmodel.estimate(panned(), panorama=True, remove=["person"], **models)
    assert not (is_dark(result.image) & result.coverage).any()
    assert 900 < result.filled.sum() < 1800


def test_a_name_that_is_not_found_gets_a_note(cli, video, flags):
    run = cli("estimate", video, "--remove", "dog", "--remove", "person", "--json", *flags)
    assert run.err == "note: found no dog in the picture, nor in 4 frames of the footage\n"
    assert run.json["filled"] == 0


def test_an_unknown_name_lists_the_nearest_before_any_frame_is_used(cli, video, flags):
    assert cli("estimate", video, "--remove", "persno", *flags).refused(2, "nearest are person")


def test_a_record_tells_names_and_models_apart(models):
    def recorded(**options):
        return settings(Model.of({}), Reading(), Removal.of(models | options))

    first = recorded(remove=["person", "dog"])
    assert first == recorded(remove=["dog", "person"])
    assert first != recorded(remove="dog")
    assert first != recorded(remove=["person", "dog"], detector="a/b")
    (models["detector"] / "model.safetensors").write_bytes(b"retrained")
    assert first != recorded(remove=["person", "dog"])


def test_a_missing_extra_is_named(cli, video, monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    assert cli("estimate", video, "--remove", "person").refused(1, "'detect' extra")


def test_weights_that_could_run_code_are_not_loaded(cli, video, models, flags):
    (models["detector"] / "model.safetensors").rename(models["detector"] / "pytorch_model.bin")
    assert cli("estimate", video, "--remove", "person", *flags).refused(1, "safetensors")


@pytest.mark.parametrize("named", [True, False])
def test_someone_who_stands_still_is_foreground(scene, models, named):
    frames, figure = standing(scene), is_dark(with_figure(scene, 40))
    options = {"remove": "person", **models} if named else {"remove": BOX}
    assert not any(each.mask.any() for each in bgmodel.subtract(frames))
    for each in bgmodel.subtract(frames, **options):
        assert each.mask[figure].mean() > 0.95 * 255
        assert not each.mask[cv2.dilate(figure.view(np.uint8), np.ones((15, 15))) == 0].any()


@pytest.mark.parametrize("more", [[], ["--window", "100"]])
def test_and_is_erased(cli, scene, flags, more):
    write_lossless(Path("in.mkv"), standing(scene))
    arguments = "-o", "out", "--show", "erased", "--remove", "person", *flags, *more
    assert "is filled in" in cli("subtract", "in.mkv", *arguments).err
    for path in Path("out").iterdir():
        assert not is_dark(read_picture(path)).any()
        assert error(read_picture(path), scene).mean() < 5


@pytest.mark.slow
def test_a_box_for_the_masks_of_a_pan_is_in_the_usual_view():
    box = window_around(is_dark(bgmodel.estimate(panned()).image))
    for each in bgmodel.subtract(panned(), remove=box):
        assert not is_dark(each.background[4:-4, 4:-4]).any()
        assert each.mask[:, 6:-6][is_dark(each.frame[:, 6:-6])].all()


@pytest.mark.parametrize("options", [{"live": True}, {"background": backdrop()}])
def test_remove_needs_a_first_pass(scene, options):
    with pytest.raises(bgmodel.SettingError, match="remove needs a background that is estimated"):
        bgmodel.subtract(noisy([scene] * 3), remove=BOX, **options)
