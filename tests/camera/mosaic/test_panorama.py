import cv2
import numpy as np
import pytest
from filming import WIDE, aim, film, pan, scene_behind
from media import write_video
from PIL import Image
from scenes import backdrop, error, noisy, with_figure

import bgmodel
from bgmodel.camera.geometry.bars import within_bars
from bgmodel.camera.mosaic import canvas

SIZE = (160, 120)


def sweep(count=60):
    """To the right and back, with roll and zoom, past someone who stands for 60% of the time."""
    frames = []
    for time in np.linspace(0, 1, count):
        x = 200 - 110 * np.cos(4 * np.pi * time)
        pose = aim(x, 80, SIZE, 2 * np.sin(9 * time), 1.05 + 0.05 * np.sin(7 * time))
        place = 190 + round(1500 * max(0, time - 0.6))
        frames.append(film(with_figure(WIDE, place, 55), pose, SIZE))
    return noisy(frames)


@pytest.mark.slow
def test_a_panorama_is_all_that_was_seen_without_someone_who_lingers():
    result = bgmodel.estimate(sweep(), panorama=True)
    wrong = error(result.image, scene_behind(result.image, WIDE)).max(axis=2)
    assert abs(result.image.shape[1] - 382) <= 4
    assert 0.9 < result.coverage.mean() < 1
    assert (wrong[result.coverage] > 25).mean() < 0.002
    assert not result.image[~result.coverage].any()


@pytest.mark.slow
def test_someone_goes_though_the_place_is_seen_empty_only_down_to_their_knees():
    scene = backdrop(160, 400) // 2 + 100
    taken = scene.copy()
    taken[70:, 40:90] = 20
    there = [taken[40:160, x : x + 160] for x in [0] * 20 + list(range(0, 200, 10))]
    way_back = [(x, max(20, x // 2 - 60)) for x in range(200, -1, -10)]
    back = [scene[y : y + 120, x : x + 160] for x, y in way_back]
    with pytest.warns(bgmodel.BgmodelWarning, match="at the bottom left .*part of a ghost"):
        result = bgmodel.estimate(noisy(there + back), panorama=True)
    dark = (result.image.max(axis=2) < 60) & result.coverage
    assert not dark[:118].any()


@pytest.mark.parametrize("video", [False, True])
@pytest.mark.slow
def test_a_thin_shadow_that_never_leaves_its_cells_goes_but_a_crack_stays(tmp_path, video):
    scene = backdrop(240, 720) // 6 + 140
    scene[:70] = backdrop(70, 720, seed=1)
    scene[190:] = backdrop(50, 720, seed=2)
    scene[140:143] = 100
    frames = []
    for number in range(40):
        shaded, row = scene.astype(float), 120 + (0, 1, 2, 4, 6, 3, 1, -1, -4, -2)[number % 10]
        shaded[row : row + 5] *= 0.7
        frames.append(shaded[:, 8 * number : 8 * number + 400])
    frames = noisy(frames)
    footage = write_video(tmp_path / "pan.mp4", frames) if video else frames
    image = bgmodel.estimate(footage, panorama=True).image
    assert error(image, scene_behind(image, scene))[100:160, 100:600].mean(axis=(1, 2)).max() < 6


def test_without_the_option_it_is_the_usual_view():
    frames = np.concatenate([pan()[:1].repeat(20, axis=0), pan()])
    result = bgmodel.estimate(noisy(frames))
    assert (result.more_to_see, result.coverage) == (True, None)
    assert error(result.image, frames[0]).mean() < 0.7


@pytest.mark.parametrize("method", ["local", "median", "global"])
@pytest.mark.slow
def test_changes_of_exposure_leave_no_seams(method):
    frames = pan() * np.linspace(0.75, 1.25, 30)[:, None, None, None]
    image = bgmodel.estimate(noisy(frames), panorama=True, method=method).image
    columns = image[4:-4, 4:388].mean(axis=(0, 2)) / WIDE[24:136, 4:388].mean(axis=(0, 2))
    assert np.ptp(cv2.blur(columns, (1, 9))) < 0.04


@pytest.mark.slow
def test_the_exposure_is_that_of_the_frames_that_show_the_scene():
    """The camera opens up while someone dark stands in front of it."""
    scenes = [with_figure(WIDE, 130, 60, (100, 60)) * 1.2] * 36 + [WIDE] * 24
    places = np.rint(80 - 80 * np.cos(np.linspace(0, 6 * np.pi, 60))).astype(int)
    frames = [scene[20:140, x : x + 160] for scene, x in zip(scenes, places, strict=True)]
    image = bgmodel.estimate(noisy(frames), panorama=True).image
    assert image.mean() == pytest.approx(WIDE[20:140, :320].mean(), rel=0.03)


@pytest.mark.parametrize("video", [False, True])
@pytest.mark.slow
def test_a_burnt_out_sky_stays_white_when_the_exposure_is_levelled(tmp_path, video):
    frames = pan() * np.linspace(0.75, 1.25, 30)[:, None, None, None]
    frames[:, :24] = 300
    footage = write_video(tmp_path / "pan.mp4", noisy(frames)) if video else noisy(frames)
    assert bgmodel.estimate(footage, panorama=True).image[6:18, 6:380].min() > 245


@pytest.mark.slow
def test_a_cloud_that_dims_only_the_ground_does_not_burn_out_the_sky():
    sunny = WIDE.copy()
    sunny[:50] = WIDE[:50] // 4 + 180
    cloudy = np.vstack([sunny[:50], sunny[50:] * 0.55])
    places = np.rint(80 - 80 * np.cos(np.linspace(0, 4 * np.pi, 60))).astype(int)
    frames = [(sunny if n < 28 else cloudy)[20:140, x : x + 160] for n, x in enumerate(places)]
    image = bgmodel.estimate(noisy(frames), panorama=True).image
    assert error(image[4:26, 4:310], sunny[24:46, 4:310]).mean() < 3


@pytest.mark.parametrize("video", [False, True])
@pytest.mark.slow
def test_a_sky_that_was_seen_only_under_a_cloud_keeps_its_brightness(tmp_path, video):
    sunny = WIDE // 2 + 20
    sunny[:50] = WIDE[:50] // 16 + (195, 205, 215)
    cloudy = np.vstack([sunny[:50], sunny[50:] * 0.55])
    places = [*range(0, 80, 4), *range(80, 0, -4), *range(0, 240, 10)]
    frames = [(sunny if n < 42 else cloudy)[20:140, x : x + 160] for n, x in enumerate(places)]
    footage = write_video(tmp_path / "pan.mp4", noisy(frames)) if video else noisy(frames)
    image = bgmodel.estimate(footage, panorama=True).image
    assert error(image[4:24, 260:380], sunny[24:44, 260:380]).mean() < 8


@pytest.mark.slow
def test_a_white_balance_that_drifts_in_a_video_leaves_no_cast(tmp_path):
    tints = 1 + np.linspace(-0.12, 0.12, 30)[:, None, None, None] * (1, 0, -1)
    footage = write_video(tmp_path / "pan.mp4", noisy(pan() * 0.8 * tints))
    image = bgmodel.estimate(footage, panorama=True).image
    red, _, blue = (image[4:-4, 4:388].mean(axis=0) / WIDE[24:136, 4:388].mean(axis=0)).T
    assert np.ptp(cv2.blur(red / blue, (1, 25))) < 0.08


def test_handheld_photos_of_unlike_exposure_leave_no_band_at_the_rim():
    shots = [(14, 20, 1.0), (22, 26, 0.8), (6, 12, 1.2)]
    photos = noisy([WIDE[y : y + 120, x : x + 160] * gain for x, y, gain in shots])
    assert error(bgmodel.estimate(photos).image, WIDE[20:140, 14:174]).mean(axis=(0, 2)).max() < 3


@pytest.mark.slow
def test_a_loop_closes():
    scene, angles = backdrop(420, 480), np.linspace(0, 2.1 * np.pi, 60)
    poses = [aim(240 + 150 * np.cos(a), 210 + 140 * np.sin(a), SIZE, np.sin(5 * a)) for a in angles]
    frames = noisy([film(scene, pose, SIZE) for pose in poses], 3)
    result = bgmodel.estimate(frames, panorama=True, method="median")
    assert error(result.image, scene_behind(result.image, scene))[result.coverage].mean() < 2.5


def test_black_bars_and_a_caption_do_not_hold_the_camera():
    frames = np.pad(pan(), ((0, 0), (0, 0), (24, 24), (0, 0)))
    for frame in frames:
        cv2.putText(frame, "CAM 1  12:00:00", (30, 12), cv2.FONT_HERSHEY_PLAIN, 1, (255,) * 3)
    image = bgmodel.estimate(noisy(frames), panorama=True, method="median").image
    assert abs(image.shape[1] - 392) <= 8
    assert image[20:-4, 4:-4].min() > 30


def test_black_bars_are_found_though_compression_has_left_darker_specks():
    luma = np.pad(pan()[0, ..., 0], ((24, 24), (0, 0)), constant_values=16)
    clean = within_bars(luma)
    luma[40, 40] = 0
    assert within_bars(luma) == clean and clean[1] >= 24


@pytest.mark.parametrize("convert", [lambda f: f[..., 0] * np.uint16(16), lambda f: f / 255])
def test_depth_is_kept(convert):
    frames = convert(pan(20))
    result = bgmodel.estimate(frames, panorama=True, method="median")
    assert result.image.dtype == frames.dtype
    assert result.image[result.coverage].mean() == pytest.approx(frames.mean(), rel=0.03)


@pytest.mark.slow
def test_the_command_notes_a_pan_and_writes_the_unseen_as_transparent(cli, tmp_path):
    video = write_video(tmp_path / "pan.mp4", sweep(50))
    assert "--panorama" in cli("estimate", video, "-o", "usual.png").err
    assert cli("estimate", video, "-o", "all.png", "--panorama").status == 0
    alpha = np.asarray(Image.open("all.png"))[..., 3]
    assert (alpha.min(), alpha.max()) == (0, 255)


def test_a_fixed_camera_s_panorama_is_its_view():
    frames = noisy([WIDE] * 5)
    result = bgmodel.estimate(frames, panorama=True)
    assert result.coverage.all()
    assert np.array_equal(result.image, bgmodel.estimate(frames).image)


@pytest.mark.parametrize(("command", "output"), [("estimate", "all.png"), ("batch", "all")])
def test_a_command_says_why_a_panorama_is_only_one_view(cli, tmp_path, command, output):
    video = write_video(tmp_path / "still.mp4", pan(20, 0))
    assert "not seen to move" in cli(command, video, "-o", output, "--panorama").err


def test_a_panorama_needs_alignment():
    with pytest.raises(bgmodel.SettingError, match="no-align"):
        bgmodel.estimate(pan(), panorama=True, align=False)


def test_too_large_a_panorama_is_refused(monkeypatch):
    monkeypatch.setattr(canvas, "MOST_AREA_IN_FRAMES", 2)
    with pytest.raises(bgmodel.SettingError, match=r"would be 39\dx12\d.*--start and --end"):
        bgmodel.estimate(pan(), panorama=True)


@pytest.mark.slow
def test_a_long_series_of_tiles_is_taken_for_photos():
    slide = backdrop(330, 560)
    tiles = [slide[y : y + 120, x : x + 160] for y in range(0, 211, 70) for x in range(0, 401, 100)]
    result = bgmodel.estimate(noisy(tiles), panorama=True)
    assert result.frames_used == 20
    assert error(result.image, scene_behind(result.image, slide))[4:-4, 4:-4].mean() < 2.5


@pytest.mark.slow
def test_a_thermal_camera_that_pans_fast_is_followed():
    places = np.rint(110 - 110 * np.cos(np.linspace(0, 6 * np.pi, 70))).astype(int)
    frames = np.stack([WIDE[20:140, x : x + 160, 1] for x in places]).astype(np.uint16) + 8000
    image = bgmodel.estimate(frames, panorama=True).image
    assert error(image[:, :376] - 8000.0, WIDE[20:140, :376, 1]).mean() < 1.5


def turning(turns, scale=1):
    """A camera inside a cylinder, which is 880 steps round."""
    around, focal = backdrop(140 * scale, 880 * scale), 140 * scale
    y, x = np.mgrid[-48 * scale : 48 * scale, -80 * scale : 80 * scale].astype(np.float32)
    across, down = focal * np.arctan2(x, focal), focal * (y / np.hypot(x, focal) + 0.5)
    lookups = (across + scale * (100 + turn) for turn in turns)
    return [cv2.remap(around, x, down, cv2.INTER_LINEAR, None, cv2.BORDER_WRAP) for x in lookups]


@pytest.mark.slow
def test_too_wide_a_turn_is_refused_but_has_a_usual_view():
    frames = turning(range(0, 480, 8))
    with pytest.raises(bgmodel.SettingError, match="turns too far"):
        bgmodel.estimate(frames, panorama=True)
    image = bgmodel.estimate(frames, method="median").image
    assert min(error(image, frame).mean() for frame in frames) < 2.5


@pytest.mark.slow
def test_what_lies_behind_the_camera_is_not_laid_on_its_view():
    frames = turning(range(0, 880, 10), scale=2)
    image = bgmodel.estimate(frames, method="median").image
    assert min(error(image, frame).mean() for frame in frames) < 2.5


@pytest.mark.slow
def test_a_wide_turn_in_a_small_picture_is_not_taken_for_travel():
    result = bgmodel.estimate(turning([0] * 30 + [*range(0, 380, 10), *range(380, 500, 2)]))
    assert not result.warnings


def travelling(places):
    scene = backdrop(180, 600)
    y, x = np.mgrid[:180, :240].astype(np.float32)
    nearness = 1 + 2 * np.abs(y - 90) / 90  # a floor and a ceiling
    return [cv2.remap(scene, x + 2 * n * nearness, y, cv2.INTER_LINEAR) for n in places]


def test_a_camera_that_travels_is_named():
    with pytest.warns(bgmodel.BgmodelWarning, match=r"camera travels from about frame \d"):
        bgmodel.estimate(travelling(range(30)), method="median")


def test_travel_is_named_from_its_first_sign():
    frames = travelling([0, 3, 0, *[0, 0, 0, 1] * 6, *range(1, 10)])
    with pytest.warns(bgmodel.BgmodelWarning, match="travels from about frame 1 on"):
        bgmodel.estimate(frames, method="median")


def pan_over_a_changing_strip(seed):
    looks, frames = [backdrop(30, 400, 12 * seed + look) - 125.0 for look in range(12)], []
    for number in range(33):
        look, turn = number // 3, number % 3 * np.pi / 6
        scene = np.full((120, 400, 3), 125.0)
        scene[45:75] += np.cos(turn) * looks[look] + np.sin(turn) * looks[look + 1]
        frames.append(scene[:, 6 * number : 6 * number + 160])
    return noisy(frames, 0)


@pytest.mark.slow
def test_a_pan_keeps_its_pace_over_a_narrow_strip_that_keeps_changing():
    """No keyframe serves for long, and a step alone has too few corners to convince.

    Each step's zoom is a little off, so the width of a single panorama is partly chance.
    """
    pans = map(pan_over_a_changing_strip, range(10))
    results = [bgmodel.estimate(each, panorama=True, align=True, method="median") for each in pans]
    assert [result.frames_used for result in results] == [33] * 10
    errors = sorted(abs(result.image.shape[1] - 352) for result in results)
    assert errors[7] <= 6
    assert errors[-1] < 0.055 * 352


def pan_over_water(shore_in):
    """Only a shore has corners that last, and it shows in the frames `shore_in`."""
    frames = np.stack([backdrop(120, 160, seed) for seed in range(1, 49)])
    for number in shore_in:
        frames[number, 30:82] = WIDE[30:82, 4 * number : 4 * number + 160]
    return frames


@pytest.mark.slow
def test_a_pan_that_cannot_be_told_from_a_drifting_object_gets_a_warning():
    with pytest.warns(bgmodel.BgmodelWarning, match="no part of the view stays at rest.*align"):
        assert not bgmodel.estimate(pan_over_water(range(17, 33)), method="median").aligned
    assert not bgmodel.estimate(pan_over_water([]), method="median").warnings


def test_a_frame_that_is_recognised_only_by_something_that_has_moved_is_left_out():
    frames = pan(24, 3)
    frames[12] = 60
    frames[12, 50:110, 40:120] = frames[11, :60, 40:120]
    with pytest.warns(bgmodel.BgmodelWarning, match="1 frame could not be aligned.*frame 12"):
        result = bgmodel.estimate(frames, panorama=True, method="median")
    assert result.image.shape[0] == 120


def test_frames_that_are_recognised_only_by_something_far_from_its_place_are_left_out():
    frames = pan(24, 3)
    frames[12:15] = 60
    frames[12:15, 50:110, 70:150] = frames[11, :60, 40:120]
    with pytest.warns(bgmodel.BgmodelWarning, match="3 frames could not be aligned"):
        result = bgmodel.estimate(frames, panorama=True, method="median")
    assert result.image.shape[0] == 120


@pytest.mark.parametrize("shake", [0, 3])
def test_a_camera_may_leap_from_one_position_to_the_next_with_little_in_common(shake):
    frames = [
        WIDE[20 + n % 2 * shake :][:120, x : x + 160] for x in (0, 105, 210) for n in range(7)
    ]
    result = bgmodel.estimate(noisy(frames), panorama=True, method="median")
    assert result.frames_used == 21
    assert result.coverage.any(axis=0).sum() == 370
    assert result.image.shape[1] <= 372  # each side may gain a column, to be even


@pytest.mark.parametrize("panorama", [False, True])
@pytest.mark.slow
def test_a_camera_that_rests_in_three_positions_is_not_taken_for_fixed(panorama):
    scene = backdrop(120, 320)
    turns = np.concatenate([[0] * 20, [25, 50], [75] * 20, [100, 125], [150] * 20])
    frames = noisy([scene[:, x : x + 160] for x in turns])
    result = bgmodel.estimate(frames, panorama=panorama)
    assert result.frames_used == len(frames)
    assert abs(result.image.shape[1] - (310 if panorama else 160)) <= 2
    assert np.median(error(result.image, scene_behind(result.image, scene))) <= 1


@pytest.mark.filterwarnings("ignore:1 frame could not be aligned")
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_a_crowd_does_not_hide_that_the_camera_turns_to_another_position(seed):
    scene, random = backdrop(90, 200), np.random.default_rng(seed)
    turns = np.concatenate([[0] * 14, [20], [40] * 14, [60], [80] * 14, [60], [40] * 14, [20]])
    frames = np.stack([scene[:, x : x + 90] for x in [*turns, *[0] * 14]])
    for frame in (frame for number, frame in enumerate(frames) if number % 3):
        for x in random.choice(6, 3, replace=False) * 15:
            frame[:, x : x + 15] = backdrop(90, 15, seed=random.integers(1, 10**6))
    assert bgmodel.estimate(noisy(frames), method="median").more_to_see


def test_a_short_look_elsewhere_is_left_out_of_a_panorama_and_counted():
    frames = noisy([*pan(12, 0), *[backdrop(120, 160, seed=1)] * 6, *pan(12, 0)])
    with pytest.warns(bgmodel.BgmodelWarning, match="6 frames could not be aligned"):
        assert bgmodel.estimate(frames, panorama=True).frames_used == 24


@pytest.mark.slow
def test_doubt_of_a_persons_size_is_announced_however_wide_the_panorama():
    scene = backdrop(120, 960)
    red, blue = (with_figure(scene, 60, 30, (50, 40), c) for c in ((230, 30, 30), (30, 30, 230)))
    frames = [red[:, :160]] * 12 + [blue[:, :160]] * 12
    frames += [scene[:, x : x + 160] for x in range(100, 800, 20)]
    with pytest.warns(bgmodel.BgmodelWarning, match="doubtful, most of it at the left"):
        assert bgmodel.estimate(noisy(frames), panorama=True).image.shape[1] > 900


def test_a_railing_does_not_slip_by_a_bar_when_the_camera_starts_to_turn():
    scene = backdrop(120, 400)
    scene[62:] = np.tile(scene[62:, :25], (1, 16, 1))
    frames = [scene[:, x : x + 160] for x in [0] * 6 + [*range(30, 240, 30)] + [240] * 6]
    image = bgmodel.estimate(noisy(frames), panorama=True, align=True, method="median").image
    assert abs(image.shape[1] - 400) <= 2


@pytest.mark.slow
def test_a_slow_zoom_is_noticed():
    scene = backdrop(240, 320)
    frames = [film(scene, aim(160, 120, SIZE, zoom=z), SIZE) for z in np.geomspace(0.6, 2, 100)]
    assert bgmodel.estimate(noisy(frames), method="median").more_to_see


def test_a_passer_by_with_half_of_the_corners_is_not_taken_for_the_camera():
    coat, frames = backdrop(120, 70, seed=2) - 50, [WIDE[20:140, :160]] * 20
    for number in range(40):
        scene = WIDE.copy()
        scene[20:140, 230 - 3 * number : 300 - 3 * number] = coat
        frames.append(scene[20:140, 5 * number : 5 * number + 160])
    image = bgmodel.estimate(noisy(frames), panorama=True, method="median").image
    assert abs(image.shape[1] - 355) <= 2


@pytest.mark.slow
def test_someone_taller_than_the_frames_that_lack_them_is_removed():
    """Only their feet stay, whose place was never seen without them."""
    frames = []
    for time in np.linspace(0, 1, 50):
        pose = aim(200 - 90 * np.cos(4 * np.pi * time), 80 + 18 * np.sin(13 * time), SIZE)
        place = 150 + round(1500 * max(0, time - 0.65))
        frames.append(film(with_figure(WIDE, place, 50, (110, 24)), pose, SIZE))
    with pytest.warns(bgmodel.BgmodelWarning, match="at the bottom .*part of a ghost"):
        result = bgmodel.estimate(noisy(frames), panorama=True)
    wrong = error(result.image, scene_behind(result.image, WIDE)).max(axis=2) > 25
    assert (wrong & result.coverage)[:110].mean() < 0.002
