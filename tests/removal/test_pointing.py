"""`remove` with a box or a mask, and `take`."""

from pathlib import Path

import numpy as np
import pytest
from figures import BOX, WIDE, inside, is_dark, panned, standing, window_around
from media import read_picture, write_folder, write_lossless, write_video
from scenes import error, in_every_depth, noisy, with_figure, wrong_pixels

import bgmodel
from bgmodel.removal import composing

FLAG = ",".join(map(str, BOX))


@pytest.mark.parametrize("method", ["local", "median", "global"])
def test_what_never_leaves_is_filled_and_marked(scene, method):
    frames = standing(scene)
    plain, result = (bgmodel.estimate(frames, method=method, remove=r) for r in (None, [BOX]))
    assert plain.filled is None
    assert np.array_equal(result.filled, inside())
    assert not is_dark(result.image).any()
    assert np.array_equal(result.image[~inside()], plain.image[~inside()])
    assert result.notes == (
        "no frame shows 12.3% of the picture, which is filled in from the rest",
    )
    if method == "local":
        assert result.confidence[inside()].max() == 0 < result.confidence[~inside()].min()


@pytest.mark.parametrize(
    "places",
    [[40] * 39 + [200], [200] + [40] * 39, [40] * 30 + [26] * 5 + [54] * 5],
    ids=["leaves", "comes", "sways"],
)
def test_real_pixels_come_first(scene, places):
    result = bgmodel.estimate(standing(scene, places), method="median", remove=BOX)
    assert result.filled.sum() < 0.05 * inside().sum()
    assert wrong_pixels(result.image, scene) < 10


def test_composing_in_bands_leaves_no_seams(scene, monkeypatch):
    frames = standing(scene, [40] * 30 + [26] * 5 + [54] * 5)
    whole = bgmodel.estimate(frames, method="median", remove=BOX).image
    monkeypatch.setattr(composing, "BAND_PIXELS", 3000)
    assert error(bgmodel.estimate(frames, method="median", remove=BOX).image, whole).max() <= 1


def test_one_frame_is_believed_though_it_shows_something_unexpected(scene):
    scene = with_figure(scene, 44, 40, (14, 10), (250, 250, 0))
    result = bgmodel.estimate(standing(scene, [40] * 30 + [200]), method="median", remove=BOX)
    assert not result.filled.any()
    assert wrong_pixels(result.image, scene) == 0


def test_passers_by_are_not_taken_for_the_scene(scene):
    taken = with_figure(scene, 40)
    frames = noisy([with_figure(taken, x, 10, (75, 30), (240, 60, 60)) for x in range(-30, 128, 4)])
    result = bgmodel.estimate(frames, remove=BOX)
    assert np.array_equal(result.filled, inside())
    assert result.image.max() < 215


def test_of_two_in_one_box_the_one_who_stays_is_filled(scene):
    frames = standing(with_figure(scene, 70), [40] * 28 + [200] * 2)
    result = bgmodel.estimate(frames, method="median", remove=(36, 21, 56, 58))
    assert not is_dark(result.image).any()
    assert result.filled[25:75, 70:88].all() and not result.filled[:, :60].any()


@in_every_depth
def test_any_depth(scene, convert):
    frames = convert(standing(with_figure(scene, 90), [40] * 19 + [200]))
    truth, other = convert(scene), (86, 21, 26, 58)
    result = bgmodel.estimate(frames, method="median", remove=[BOX, other])
    wrong = error(result.image, truth) / np.ptp(truth)
    assert result.image.dtype == frames.dtype
    assert np.array_equal(result.filled, inside(other))
    assert wrong[inside()].mean() < 0.02 and wrong[inside(other)].mean() < 0.2


@pytest.mark.parametrize("panorama", [False, True])
@pytest.mark.slow
def test_a_box_is_in_the_pixels_of_a_moving_cameras_result(panorama):
    plain = bgmodel.estimate(panned(), panorama=panorama)
    seen = plain.coverage if panorama else True
    box = window_around(is_dark(plain.image) & seen)
    result = bgmodel.estimate(panned(), panorama=panorama, remove=box)
    assert np.array_equal(result.filled, inside(box, plain.image.shape[:2]))
    assert not (is_dark(result.image) & seen).any()


def test_a_box_on_a_turned_video_is_upright(tmp_path, scene):
    frames = np.rot90(standing(scene), -1, axes=(1, 2))
    video = write_video(
        tmp_path / "turned.mp4", frames, prepare=lambda s: s.set_display_rotation(90)
    )
    box = window_around(is_dark(bgmodel.estimate(video).image))
    assert box[3] > box[2]
    assert not is_dark(bgmodel.estimate(video, remove=box).image).any()


def test_every_stretch_is_repaired(scene):
    frames = standing(scene, [40] * 39 + [200])
    first, last = bgmodel.backgrounds(iter(frames), window=20, method="median", remove=BOX)
    assert first.filled.any() and not last.filled.any()
    assert not is_dark(first.image).any() and wrong_pixels(last.image, scene) == 0


@pytest.fixture
def waiting(cli, scene):
    return write_lossless(Path("waiting.mkv"), standing(scene))


def test_boxes_and_masks_add_up_on_the_command_line(cli, waiting):
    corner = inside((100, 0, 10, 10))
    write_folder(Path(), [corner * np.uint8(255)], "mask.png")
    arguments = "--remove", FLAG, "--remove", "mask.png", "--confidence", "sure.png", "--json"
    run = cli("estimate", waiting, *arguments)
    assert run.json["filled"] == pytest.approx((inside() | corner).mean())
    assert (
        run.err == "note: no frame shows 13.1% of the picture, which is filled in from the rest\n"
    )
    assert np.array_equal(read_picture(Path("sure.png")) == 0, inside() | corner)
    assert cli("estimate", waiting, "--remove", "mask.png", "-o", "mask.png").refused(1, "inputs")


def test_a_file_wins_over_a_name(cli, waiting):
    write_folder(Path(), [inside() * np.uint8(255)], "mask.png")
    Path("mask.png").rename("person")
    assert (
        cli("estimate", waiting, "--remove", "person", "--json").json["filled"] == inside().mean()
    )


def test_without_fill_the_place_is_transparent(cli, waiting):
    assert "left transparent" in cli("estimate", waiting, "--remove", FLAG, "--no-fill").err
    picture = read_picture(Path("waiting_background.png"))
    assert np.array_equal(picture[..., 3] == 0, inside())
    assert not picture[inside()].any()


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--remove 120,0,10,10", 2, "outside the picture, which is 128x96"),
        ("--remove -1,0,10,10", 2, "outside"),
        ("--remove 1,2,3", 2, "LEFT,TOP,WIDTH,HEIGHT"),
        ("--remove 1,2,0,4", 2, "at least 1 wide"),
        ("--remove 0,0,128,96", 2, "nothing to fill it from"),
        ("--remove small.png", 1, "small.png is 8x6"),
        ("--remove black.png", 1, "black all over"),
        ("--remove missing.png", 1, "no such file"),
        ("--no-fill --method median", 2, "only with the local method, --remove or --ignore"),
        (f"--remove {FLAG} --no-fill -o out.jpg", 2, "transparency"),
        (f"--remove {FLAG} --no-fill --window 5 -o out.mp4", 2, "transparency"),
        (f"--remove {FLAG} --detector a/b", 2, "only if --remove is given a name"),
        (f"--remove {FLAG} --method median --device cuda", 2, "does not apply"),
        (f"--take {FLAG}", 2, "FRAME:LEFT"),
        (f"--take 20:{FLAG}", 2, "cannot take frame 20"),
        (f"--take 2:{FLAG} --start 5", 2, "cannot take frame 2"),
        ("--take 2:100,90,10,10", 2, "outside the picture"),
        ("--ignore a --ignore b", 2, "only once"),
    ],
)
def test_refusals(cli, waiting, arguments, status, words):
    write_folder(Path(), [np.ones((6, 8), np.uint8)], "small.png")
    write_folder(Path(), [np.zeros((96, 128), np.uint8)], "black.png")
    assert cli("estimate", waiting, *arguments.split()).refused(status, words)


def test_a_wrong_box_is_refused_at_a_streams_first_frame(scene):
    frames = iter(standing(scene))
    with pytest.raises(bgmodel.SettingError, match="outside"):
        bgmodel.estimate(frames, remove=(0, 0, 500, 5))
    assert len(list(frames)) == 19


@pytest.mark.parametrize("wrap", [list, iter])
def test_a_frame_is_taken_though_the_sample_lacks_it(scene, wrap):
    frames = standing(scene, [40] * 17 + [200] + [40] * 12)
    result = bgmodel.estimate(wrap(frames), max_frames=4, take=[(17, BOX)])
    assert error(result.image, frames[17])[inside()].max() <= 2
    assert result.filled is None
    with pytest.raises(bgmodel.SettingError, match="frame 30"):
        bgmodel.estimate(wrap(frames), take=[(30, BOX)])


def test_a_taken_frame_gets_the_results_exposure(scene):
    frames = np.concatenate([standing(scene), noisy([0.7 * scene])])
    assert wrong_pixels(bgmodel.estimate(frames, take=[(20, BOX)]).image, scene, 10) == 0


def test_a_frame_is_taken_by_its_time_and_only_into_its_own_stretch(cli, scene):
    write_lossless(Path("in.mkv"), standing(scene, [40] * 15 + [200] + [40] * 14), rate=10)
    cli("estimate", "in.mkv", "--take", f"0:01.5:{FLAG}", "--window", 10, "-o", "out")
    ghosts = [is_dark(read_picture(path)).any() for path in sorted(Path("out").iterdir())]
    assert ghosts == [True, False, True]


@pytest.mark.parametrize("panorama", [False, True])
@pytest.mark.slow
def test_a_moving_cameras_frame_is_registered_before_it_is_taken(panorama):
    frames = panned()
    frames[8] = noisy(WIDE[10:110, 48:198])
    plain = bgmodel.estimate(frames, panorama=panorama, method="median")
    box = window_around(is_dark(plain.image) & (plain.coverage if panorama else True))
    result = bgmodel.estimate(frames, panorama=panorama, method="median", take=[(8, box)])
    patch = result.image[inside(box, result.image.shape[:2])].reshape(58, 26, 3)
    assert error(patch, WIDE[31:89, 126:152]).mean() < 3


def test_a_frame_that_looks_elsewhere_is_not_taken():
    with pytest.warns(bgmodel.BgmodelWarning, match="frame 0 does not show any of the box"):
        bgmodel.estimate(panned(), panorama=True, take=[(0, (250, 20, 20, 20))])
