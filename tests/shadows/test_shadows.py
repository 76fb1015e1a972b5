import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from media import read_picture, write_folder
from PIL import Image
from scenes import error

import bgmodel
from bgmodel.shadows.alignment import find_views

FACES = Path(__file__).parents[2] / "sample_data" / "faces"


@pytest.fixture
def faces():
    return np.stack([read_picture(path) for path in sorted(FACES.iterdir())])


def relit(photos, **options):
    return np.stack(bgmodel.remove_shadows(photos, **options).images)


def test_light_is_even_at_one_brightness_without_blotches(faces):
    images = relit(faces)
    assert (faces < 25).mean() > 0.15
    assert (images < 25).mean() < 0.01
    assert np.ptp(images.mean(axis=(1, 2))) < 2
    assert (error(images, np.median(images, axis=0)) > 20).mean() < 0.001


def test_a_hollow_that_most_lights_miss_comes_out_nearly_as_bright_as_the_rest():
    plate = np.random.default_rng(0).uniform(150, 170, (96, 96))
    photos, hollow = np.repeat(plate[None], 8, axis=0), np.s_[..., 36:60, 36:60]
    photos[3:][hollow] *= 0.1
    kept = relit(photos.astype(np.uint8))[hollow].mean() / plate.mean()
    assert photos[hollow].mean() / plate.mean() < 0.45 < 0.7 < kept


def test_black_photos_do_not_set_the_brightness(faces):
    faces[2:] = 0
    assert relit(faces, align=False).mean() == pytest.approx(faces[:2].mean(), rel=0.3)


def test_a_mark_survives_in_its_own_photo_only(faces):
    mark = np.s_[:, 70:75, 22:27]
    before = relit(faces)
    faces[5][mark[1:]] = 10
    darkening = (before.astype(float) - relit(faces))[mark].mean(axis=(1, 2))
    assert darkening[5] > 80
    assert np.abs(np.delete(darkening, 5)).max() < 3


def test_colour_and_depth_are_kept(faces):
    images = relit((faces[..., None] * [250, 180, 120]).astype(np.uint16))
    assert images.dtype == np.uint16
    np.testing.assert_allclose(
        images.mean(axis=(0, 1, 2)) / images[..., 0].mean(), [1, 0.72, 0.48], atol=0.02
    )


def test_rank_gives_the_plain_projection(faces):
    left, singular, right = np.linalg.svd(faces.reshape(12, -1).astype(float), full_matrices=False)
    expected = (left[:, :3] * singular[:3] @ right[:3]).clip(faces.min(), faces.max())
    assert error(relit(faces, rank=3, kernel="pca").reshape(12, -1), expected).max() < 0.51
    assert error(relit(faces, rank=3, gamma=30).reshape(12, -1), expected).max() > 2


def test_yale_b_as_distributed(cli, tmp_path, faces):
    for subject, ambient in (("yaleB01", faces[0, :50]), ("yaleB02", faces[0] // 50)):
        folder = write_folder(tmp_path / "yale" / subject, faces, "P00A+{:03}E+00.pgm")
        Image.fromarray(ambient).save(folder / f"{subject}_P00_Ambient.pgm")
        (folder / "WS_FTP.LOG").touch()
        (folder / "P00A+095E+00.pgm.bad").write_text("broken")
    run = cli("shadows", "yale", "-o", "out", "--json")
    assert [subject["photos"] for subject in run.json["subjects"]] == [12, 12]
    assert (run.status, run.err.count("Ambient.pgm")) == (0, 2)
    assert np.array_equal(read_picture("out/yaleB02/P00A+003E+00.png"), relit(faces)[2])
    sheet = read_picture("out/yaleB01/contact_sheet.png")
    assert np.array_equal(sheet[:112, :192, 0], np.hstack([faces[0], relit(faces)[0]]))


def test_equal_stems_do_not_overwrite_each_other(cli, tmp_path, faces):
    (tmp_path / "in").mkdir()
    for name, face in zip(("a.png", "a.bmp", "b.png", "contact_sheet.png"), faces, strict=False):
        Image.fromarray(face).save(tmp_path / "in" / name)
    cli("shadows", "in", "-o", "out")
    assert len(list((tmp_path / "out").iterdir())) == 5


def test_one_bad_subject_does_not_stop_the_others(cli, tmp_path):
    shutil.copytree(FACES, tmp_path / "all" / "good")
    (tmp_path / "all" / "bad").mkdir()
    (tmp_path / "all" / "bad" / "1.png").touch()
    run = cli("shadows", "all", "-o", "out")
    assert (run.status, "bad/1.png" in run.err) == (1, True)
    assert (tmp_path / "out" / "good" / "lamp01.png").exists()


def moved(pictures, reach=1.0):
    random, results = np.random.default_rng(0), []
    for picture in pictures:
        motion = cv2.getRotationMatrix2D((48, 56), reach * random.uniform(-3, 3), 1)
        motion[:, 2] += reach * random.uniform(-3, 3, 2)
        results.append(cv2.warpAffine(picture, motion, (96, 112), borderMode=cv2.BORDER_REPLICATE))
    return np.stack(results)


@pytest.mark.parametrize("options", [{}, {"rank": 3}])
def test_photos_out_of_line_are_aligned_and_stay_in_their_own_positions(faces, options):
    wanted = moved(relit(faces, **options))
    aligned, plain = (relit(moved(faces), align=each, **options) for each in (None, False))
    assert error(aligned, wanted).mean() < 0.5 * error(plain, wanted).mean()


def test_a_slight_misfit_is_worth_mending_only_where_that_blurs_nothing(faces):
    photos = moved(faces, reach=0.2)
    assert bgmodel.remove_shadows(photos).aligned
    assert not bgmodel.remove_shadows(photos, rank=3).aligned


def test_aligned_photos_are_not_resampled(faces):
    result = bgmodel.remove_shadows(faces)
    assert not result.aligned
    assert np.array_equal(result.images, relit(faces, align=False))


def test_a_photo_too_far_out_of_line_is_named(faces):
    faces[5] = np.roll(faces[5], (35, 28), (0, 1))
    with pytest.warns(bgmodel.BgmodelWarning, match="1 photo could not be aligned.*frame 5"):
        relit(faces)


def test_the_command_says_that_it_aligned(cli, tmp_path, faces):
    folder = write_folder(tmp_path / "in", moved(faces))
    assert "out of line" in cli("shadows", folder, "-o", "out").err
    assert not cli("shadows", folder, "-o", "out", "--no-align", "--json").json["subjects"][0][
        "aligned"
    ]


def test_the_direction_of_the_light_hardly_shifts_a_photo(faces):
    skin = np.random.default_rng(1).normal(1, 0.02, (224, 192))
    large = [(cv2.resize(face, (192, 224)) * skin).clip(0, 255).astype(np.uint8) for face in faces]
    shifts = np.random.default_rng(2).integers(-3, 4, (len(large), 2))
    photos = [np.roll(photo, shift, (1, 0)) for photo, shift in zip(large, shifts, strict=True)]
    views = find_views(photos, True)
    offsets = np.array([(view.matrix @ (96, 112, 1))[:2] for view in views]) - shifts
    assert np.abs(offsets - np.median(offsets, axis=0)).max() < 0.5


def test_a_mask_among_the_photos_is_left_out_and_named(faces):
    mask = np.zeros_like(faces[0])
    mask[20:-20, 20:-20] = 255
    with pytest.warns(bgmodel.BgmodelWarning, match="left out frame 12: .*a mask"):
        assert np.array_equal(relit([*faces, mask]), relit(faces))


def test_photos_of_someone_else_are_named_and_left_as_they_are(faces):
    strangers = faces[3:5, ::-1]
    with pytest.warns(bgmodel.BgmodelWarning, match="left unchanged: frame 12, frame 13"):
        images = relit([*faces, *strangers], align=False)
    assert np.array_equal(images[12:], strangers)
    assert np.array_equal(images[:12], relit(faces, align=False))


def test_two_photos_lit_from_opposite_sides_are_not_warped(faces):
    leaning = (faces[..., :48].astype(float) - faces[..., 48:]).mean(axis=(1, 2))
    assert not bgmodel.remove_shadows(faces[[leaning.argmin(), leaning.argmax()]]).aligned


def test_clipped_highlights_take_their_colour_from_other_photos():
    skin = np.random.default_rng(0).uniform(0.95, 1, (96, 96, 1)) * (200, 150, 110)
    across = np.linspace(-1, 1, 96)[:, None]
    lights = [0.5 + 1.5 * np.exp(-4 * (across - lamp) ** 2) for lamp in (-0.8, -0.3, 0.3, 0.8)]
    photos = np.uint8([(skin * light).clip(0, 255) for light in lights])
    red, green, _ = relit(photos, align=False)[photos[..., 1] == 255].mean(axis=0)
    assert green / red == pytest.approx(0.75, abs=0.03)


def test_a_projection_hands_out_its_subspace(faces):
    result = bgmodel.remove_shadows(faces, rank=3)
    projected = result.subspace.project(faces).clip(faces.min(), faces.max())
    assert error(projected, np.stack(result.images)).max() < 0.51
    assert bgmodel.remove_shadows(faces).subspace is None
